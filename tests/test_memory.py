from types import SimpleNamespace

import numpy as np
import psutil
import pytest

import tempoblocks as tb
from tempoblocks import InputError, memory
from tempoblocks.data.network import build_network
from tempoblocks.statistics.sample import may_have_echoes


def test_only_what_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setattr(memory, "machine_memory", lambda: memory.GIB // 2)
    memory.require_memory(memory.GIB // 2, "This", "Ask for less.")
    with pytest.raises(InputError, match=r"This needs about 2.0 GiB.*has 0.5 GiB. Ask for less."):
        memory.require_memory(2 * memory.GIB, "This", "Ask for less.")


@pytest.mark.parametrize(
    ("own", "files", "limit"),
    [
        (None, {}, 4096**2),
        (None, {"memory.max": 1000}, 1000),
        ("0::/", {"memory.max": "max"}, 4096**2),
        (
            "0::/slurm/job_7/step_0",
            {"slurm/job_7/memory.max": 1000, "slurm/job_7/step_0/memory.max": "max"},
            1000,
        ),
        ("0::/user.slice/run.scope", {"user.slice/run.scope/memory.max": 1000, "other/memory.max": 5}, 1000),
        ("5:cpu,cpuacct:/\n4:memory:/slurm/job_7\n0::/", {"memory/slurm/memory.limit_in_bytes": 1000}, 1000),
        ("4:memory:/docker/unseen", {"memory/memory.limit_in_bytes": 1000}, 1000),
    ],
)
def test_the_limit_of_a_container_or_a_job_counts(tmp_path, monkeypatch, own, files, limit):
    monkeypatch.setattr(memory.psutil, "virtual_memory", lambda: SimpleNamespace(total=4096**2))
    monkeypatch.setattr(memory, "CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "OWN_CGROUPS", tmp_path / "own")
    for name, content in (files | ({"own": own} if own else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    assert memory.machine_memory() == limit


def test_the_tables_by_bin_count_against_the_cap_and_cost_threads():
    events, _ = tb.simulate(nodes=100, events=5000)
    with pytest.raises(tb.InputError, match=r"90 groups among [\d,]+ possible boundaries needs a --memory"):
        tb.fit(events, groups=90, segments=300, levels=2, directed=True, memory="600MB")
    with memory.capped(psutil.Process().memory_info().rss + 25 * 10**8):
        assert [memory.threads_with_room(8, n * 10**8) for n in (1, 10, 30)] == [8, 2, 1]


def scattered(n_rows, n_nodes):
    rng = np.random.default_rng(0)
    source, target = rng.integers(n_nodes, size=(2, n_rows))
    return tb.read_events({"source": source, "target": target, "time": np.sort(rng.random(n_rows))})


def test_looking_for_echoes_takes_no_room_for_nodes_that_it_does_not_see():
    network = build_network(scattered(600_000, 10**6))
    with memory.capped("600MB"):
        assert not may_have_echoes(network)


def test_the_first_request_for_memory_covers_the_later_stages(monkeypatch):
    events, sizes = scattered(3000, 1000), {"groups": 40, "segments": 4, "levels": 4}
    monkeypatch.setattr(memory, "RESERVED", 599 * 10**6)
    with pytest.raises(tb.InputError, match=r"A fit of [\d,]+ rows among \d+ nodes needs a --memory"):
        tb.fit(events, memory="600MB", **sizes)
