"""The search on a real Dask cluster, which these tests start on the loopback interface."""

import socket
import sys
from contextlib import contextmanager

import polars as pl
import pytest

import tempoblocks as tb
from tempoblocks.data import chunks
from tempoblocks.data.reading import staging
from tempoblocks.parallel import cluster as cluster_module
from tempoblocks.parallel.shards import ShardStore
from tempoblocks.search.problem import Problem
from tests.fits import as_lists, faint_events
from tests.large import as_if_large, assert_same_model, fit_sampled, frame_of, restless, write_shards

dask = pytest.importorskip("dask", reason="needs the cluster extra")
distributed = pytest.importorskip("distributed", reason="needs the cluster extra")

SIZES = {"groups": 3, "segments": 5, "levels": 3}


@contextmanager
def local_cluster(n_workers, processes=False):
    """Yield a client that is not the active one. Even workers in this process are reached over TCP."""
    with (
        distributed.LocalCluster(
            host="127.0.0.1",
            protocol="tcp://",
            scheduler_port=0,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            n_workers=n_workers,
            threads_per_worker=1,
            processes=processes,
            silence_logs=50,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def client():
    with local_cluster(2, processes=True) as client:
        yield client


@pytest.fixture(scope="module")
def events():
    return faint_events()


def tasks_run(client):
    return client.cluster.scheduler.n_tasks


def assert_same(model, expected):
    assert as_lists(model.parameters) == as_lists(expected.parameters)
    assert model.provenance == expected.provenance


def once(action):
    """Return a progress callback that acts when the first result is in."""
    waiting = [action]
    return lambda stage, done, total: done and waiting and waiting.pop()()


@pytest.mark.parametrize("sizes", [SIZES | {"degree_corrected": True}, {}], ids=["given", "chosen"])
def test_a_scheduler_gives_the_model_of_a_local_run(client, events, sizes):
    before = tasks_run(client)
    expected = tb.fit(events, effort=0.1, **sizes)
    assert tasks_run(client) == before
    assert_same(tb.fit(events, scheduler=client.scheduler.address, effort=0.1, **sizes), expected)
    assert tasks_run(client) > before


def test_a_sweep_gives_the_table_of_a_local_run(client, events):
    sizes, before = {"groups": 2, "segments": 4, "levels": [1, 2, 3]}, tasks_run(client)
    assert tb.sweep(events, scheduler=client.scheduler.address, **sizes).equals(tb.sweep(events, **sizes))
    assert tasks_run(client) > before


def test_an_active_client_is_used_again_and_again_and_left_open(client, events):
    expected = tb.fit(events, **SIZES)
    with distributed.Client(client.scheduler.address) as active:
        for _ in range(3):
            before = tasks_run(client)
            assert_same(tb.fit(events, **SIZES), expected)
            assert tasks_run(client) > before
        assert active.status == "running"


def test_each_worker_is_sent_the_events_once(events, monkeypatch):
    arrivals = []

    def arrive(problem, state):
        arrivals.append(vars(problem).update(state))

    monkeypatch.setattr(Problem, "__setstate__", arrive, raising=False)
    with local_cluster(2) as client:
        client.amm.stop()  # Dask itself drops a copy that is idle for long, as on a busy machine
        tb.fit(events, scheduler=client.scheduler.address, **SIZES)
        assert tasks_run(client) > 2
    assert len(arrivals) == 2


def test_a_cluster_of_one_thread_does_the_work(events):
    with local_cluster(1) as client:
        tb.fit(events, scheduler=client.scheduler.address, **SIZES)
        assert tasks_run(client) > 0


def test_a_worker_killed_in_mid_run_does_no_harm(client, events):
    def workers():
        return set(client.nthreads())

    before, nanny = workers(), client.cluster.workers[0]
    kill = once(lambda: client.sync(nanny.process.process.kill))
    model = tb.fit(events, scheduler=client.scheduler.address, progress=kill, effort=3, **SIZES)
    assert len(before - workers()) == 1
    assert_same(model, tb.fit(events, effort=3, **SIZES))


def test_losing_every_worker_is_a_clear_error(events):
    with local_cluster(1) as client:
        close = once(lambda: client.sync(client.cluster.workers[0].close))
        with pytest.raises(tb.InputError, match=r"cluster at .* could not finish"):
            tb.fit(events, scheduler=client.scheduler.address, progress=close, effort=3, **SIZES)


def test_losing_the_scheduler_is_a_clear_error(events, monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", 1)
    with dask.config.set({"distributed.comm.timeouts.connect": "1s"}), local_cluster(1) as client:
        close = once(lambda: client.sync(client.cluster.scheduler.close))
        with pytest.raises(tb.InputError, match=r"cluster at .* could not finish"):
            tb.fit(events, scheduler=client.scheduler.address, progress=close, effort=3, **SIZES)


def test_a_cluster_with_no_worker_is_a_clear_error(events, monkeypatch):
    monkeypatch.setattr(cluster_module, "WORKER_SECONDS", 0.2)
    with local_cluster(0) as client, pytest.raises(tb.InputError, match="has no worker"):
        tb.fit(events, scheduler=client.scheduler.address, **SIZES)


def test_workers_of_another_version_are_refused(client, events, monkeypatch):
    monkeypatch.setattr(cluster_module, "__version__", "99")
    with pytest.raises(tb.InputError, match=f"has version {tb.__version__} of tempoblocks. Install 99"):
        tb.fit(events, scheduler=client.scheduler.address, **SIZES)


def test_an_unreachable_scheduler_is_a_clear_error(events, monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", 0.5)
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"tcp://127.0.0.1:{server.getsockname()[1]}"
    with pytest.raises(tb.InputError, match=f"cannot reach {address}"):
        tb.fit(events, scheduler=address, **SIZES)


def test_a_scheduler_without_dask_names_the_extra(client, events, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(tb.InputError, match="`cluster` extra"):
        tb.fit(events, scheduler=client.scheduler.address, **SIZES)


def test_workers_take_the_same_sample_as_a_local_run(client):
    events = faint_events(events=30_000)
    remote = fit_sampled(events, **SIZES, scheduler=client.scheduler.address)
    assert as_lists(remote.parameters) == as_lists(fit_sampled(events, **SIZES).parameters)


@pytest.fixture
def shards(tmp_path):
    """A folder of shards, one of which has a bad row, and the model of a local run."""
    frame = frame_of(tb.simulate(nodes=100, events=12_000, **SIZES)[0])
    folder = write_shards(frame.with_columns(source=pl.col("source").replace("7", None)), tmp_path / "log", 4)
    with as_if_large():
        yield folder, fit_sampled(folder, **SIZES, effort=0.1)


def test_workers_read_and_keep_the_shards(client, shards, monkeypatch):
    (folder, expected), held = shards, []
    monkeypatch.setattr(staging, "clean_chunks", None)  # the workers are processes of their own

    def look(stage, done, total):
        if stage == "Drawing a sample":
            held.extend(map(len, client.has_what().values()))

    model = fit_sampled(folder, scheduler=client.scheduler.address, **SIZES, effort=0.1, progress=look)
    assert_same_model(model, expected)
    assert model.provenance == expected.provenance
    assert model.provenance["input"]["rows_skipped"] > 0
    assert sum(held) > 0  # which worker keeps which is up to Dask


def test_nodes_are_followed_on_the_workers(client, tmp_path, monkeypatch):
    folder = write_shards(frame_of(restless()[0]), tmp_path / "log", 4)
    with as_if_large():
        expected = fit_sampled(folder, effort=0.1)
        monkeypatch.setattr(chunks.Chunks, "whole", None)
        model = fit_sampled(folder, scheduler=client.scheduler.address, effort=0.1)
    assert expected.parameters.spells
    assert_same_model(model, expected)


def test_the_shards_of_a_lost_worker_are_read_again(shards):
    folder, expected = shards
    with local_cluster(2) as client:
        waiting = [lambda: client.cluster.sync(client.cluster.workers[0].close)]

        def lose(stage, done, total):
            if stage == "Moving the nodes" and waiting:
                waiting.pop()()

        model = fit_sampled(folder, scheduler=client.scheduler.address, **SIZES, effort=0.1, progress=lose)
        assert len(client.nthreads()) == 1
    assert_same_model(model, expected)


def test_shards_that_only_the_client_has_are_read_there(client, shards, monkeypatch):
    folder, expected = shards
    monkeypatch.setattr(ShardStore, "reaches", lambda *_: False)
    monkeypatch.setattr(ShardStore, "make", None)
    assert_same_model(fit_sampled(folder, scheduler=client.scheduler.address, **SIZES, effort=0.1), expected)


def test_a_bad_row_on_a_worker_is_named(client, tmp_path):
    for n, time in enumerate(["3", "soon"]):
        (tmp_path / f"part-{n}.csv").write_text(f"source,target,time\na,b,1\nb,c,2\nc,a,{time}\n")
    with pytest.raises(tb.InputError, match=r"part-1.csv, line 4: cannot read \"soon\""):
        fit_sampled(tmp_path, scheduler=client.scheduler.address)
