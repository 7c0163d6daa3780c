"""Small logs that stand in for large ones, as the limits are lowered to match."""

from contextlib import ExitStack, contextmanager
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import polars as pl

from tempoblocks.data import blocks
from tempoblocks.passes import sample
from tests.fits import as_lists


@contextmanager
def as_if_large(block_rows=2000, sampled=4000):
    with ExitStack() as stack:
        stack.enter_context(patch.multiple(blocks, BLOCK_ROWS=block_rows, LARGE_ROWS=block_rows))
        stack.enter_context(
            patch.multiple(sample, SAMPLED=sampled, MOST_SAMPLED=4 * sampled, SCREENED=sampled // 2)
        )
        yield


def in_blocks(events, block_rows):
    source, target, time, count, _ = blocks.Blocks.of(events._rows, 2, block_rows).columns()
    return replace(events, source=source, target=target, time=time, count=count)


def frame_of(events):
    names = events.names
    return pl.DataFrame({"source": names[events.source], "target": names[events.target], "time": events.time})


def write_shards(frame, folder, n_shards, shuffled=False):
    folder.mkdir()
    frame = frame.sample(fraction=1, shuffle=True, seed=0) if shuffled else frame
    for n, part in enumerate(frame.iter_slices(-(-len(frame) // n_shards))):
        part.write_parquet(folder / f"part-{n}.parquet")
    return folder


def assert_same_model(model, expected):
    assert as_lists(model.parameters) == as_lists(expected.parameters)
    assert model.log_likelihood == expected.log_likelihood
    assert np.array_equal(model.findings.confidence, expected.findings.confidence)
    for table in ("segments", "boundaries", "changes", "surprises"):
        assert getattr(model, table).equals(getattr(expected, table))
