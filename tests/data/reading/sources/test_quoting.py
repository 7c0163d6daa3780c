"""Whatever Python's `csv` writes is read as `csv` reads it, and nothing makes the sniffer hang."""

import random
import signal

import pytest

from tests.data.reading.sources.logs import as_csv_reads, outcomes, quoted_table, repetitive_text, sniff


@pytest.mark.parametrize("seed", range(6))
def test_both_paths_read_what_csv_does(seed):
    rng = random.Random(seed)
    for _ in range(6):
        content, separator = quoted_table(rng)
        fast, slow = outcomes(content)
        assert fast == slow, content
        assert (fast[0], fast[1].passed_over) == (repr(as_csv_reads(content, separator)), ()), content


@pytest.mark.skipif(not hasattr(signal, "SIGVTALRM"), reason="needs a timer of CPU time")
@pytest.mark.parametrize("seed", range(6))
def test_the_sniffer_comes_to_an_end(seed):
    rng = random.Random(seed)
    before = signal.signal(signal.SIGVTALRM, lambda *_: pytest.fail(f"it hangs on {content[:200]!r}"))
    signal.setitimer(signal.ITIMER_VIRTUAL, 30)  # only so that a hang ends
    try:
        for _ in range(4):
            content = repetitive_text(rng, 30_000)
            assert sniff(content) in ("read", "refused")
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
