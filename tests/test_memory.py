from types import SimpleNamespace

import psutil
import pytest

import tempoblocks as tb
from tempoblocks import InputError, memory


def test_only_what_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setattr(memory, "machine_memory", lambda: memory.GIB // 2)
    memory.require_memory(memory.GIB // 2, "This", "Ask for less.")
    with pytest.raises(InputError, match=r"This needs about 2.0 GiB.*has 0.5 GiB. Ask for less."):
        memory.require_memory(2 * memory.GIB, "This", "Ask for less.")


@pytest.mark.parametrize(("written", "limit"), [("1000\n", 1000), ("max\n", 4096**2), (None, 4096**2)])
def test_a_containers_limit_counts(tmp_path, monkeypatch, written, limit):
    monkeypatch.setattr(memory.psutil, "virtual_memory", lambda: SimpleNamespace(total=4096**2))
    monkeypatch.setattr(memory, "CONTAINER_LIMITS", [tmp_path / "limit"])
    if written:
        (tmp_path / "limit").write_text(written)
    assert memory.machine_memory() == limit


def test_the_tables_by_bin_count_against_the_cap_and_cost_threads():
    events, _ = tb.simulate(nodes=100, events=5000)
    with pytest.raises(tb.InputError, match=r"90 groups among [\d,]+ possible boundaries needs a --memory"):
        tb.fit(events, groups=90, segments=300, levels=2, directed=True, memory="600MB")
    with memory.capped(psutil.Process().memory_info().rss + 25 * 10**8):
        assert [memory.threads_with_room(8, n * 10**8) for n in (1, 10, 30)] == [8, 2, 1]
