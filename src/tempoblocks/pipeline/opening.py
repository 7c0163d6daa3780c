"""Deciding where the events of a fit are kept: in memory, on disk, or on the workers of a cluster."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from tempoblocks.data.events import Events
from tempoblocks.data.reading import read_for_network
from tempoblocks.data.reading.skipped import SkipLog
from tempoblocks.data.reading.sources import files_of, shards_of, size_of
from tempoblocks.memory import capped, spare_memory
from tempoblocks.parallel.cluster import reach_cluster
from tempoblocks.parallel.shards import ShardStore
from tempoblocks.parallel.spill import SpillStore
from tempoblocks.parallel.stores import Store
from tempoblocks.parallel.workers import n_threads
from tempoblocks.pipeline.options import FitOptions

SWELLING = 10  # bytes of memory for each byte of a file, at most, if it is compressed well


@contextmanager
def opened(
    data: Any, options: FitOptions, read: Callable[..., Events] = read_for_network
) -> Iterator[Events]:
    """Yield the events under the cap on memory. Those on a cluster last only until the context ends."""

    def report(stage: str, share: float) -> None:
        if options.progress:
            options.progress(stage, int(100 * share), 100)

    with ExitStack() as stack:
        stack.enter_context(capped(options.memory))
        jobs = n_threads(options.jobs)
        if not isinstance(data, Events):
            store = _on_cluster(data, options, stack) or _on_disk(data, options, jobs)
            data = read(data, store=store, report=report)
        yield data._in_chunks_if_large(jobs, options.chooses_sizes)


def _on_cluster(data: Any, options: FitOptions, stack: ExitStack) -> Store | None:
    if not files_of(data) or not (cluster := stack.enter_context(reach_cluster(options.scheduler))):
        return None
    store, paths = ShardStore(cluster), [shard.path for shard in shards_of(data, SkipLog())]
    return store if paths and store.reaches(paths) else None


def _on_disk(data: Any, options: FitOptions, jobs: int) -> Store | None:
    is_tight = options.memory is not None or SWELLING * size_of(data) > max(spare_memory(), 2**28)
    return SpillStore(jobs) if is_tight else None
