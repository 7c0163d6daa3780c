"""Small logs that stand in for large ones, as the limits are lowered to match."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import polars as pl

import tempoblocks as tb
from tempoblocks.data import chunks
from tempoblocks.likelihood.spells import Spells
from tempoblocks.pipeline.fitting import fit_model
from tempoblocks.pipeline.options import FitOptions
from tempoblocks.search.tuning import SampleSizes
from tests.fits import as_lists


def as_if_large(chunk_rows=5000):
    """Keep even a small log in chunks."""
    return patch.multiple(chunks, CHUNK_ROWS=chunk_rows, LARGE_ROWS=chunk_rows)


def fit_sampled(events, sampled=4000, **options):
    """Fit as `tb.fit` does a log that is far larger than its samples."""
    return fit_model(events, FitOptions.among(options | {"samples": SampleSizes(sampled, sampled, sampled)}))


def restless(nodes=120, events=40_000, seed=0, **kind):
    """Simulate two groups a side in which a tenth of the nodes join, a tenth leave and a tenth move."""
    p = tb.simulate(nodes=nodes, events=10, seed=seed, **kind)[1].parameters
    rng, rates = np.random.default_rng(seed), np.array([[[8.0, 1], [1, 8]], [[9, 3], [3, 20]]])
    rates = rates if p.sides is None else np.kron([[0, 1], [0, 0]], rates)
    groups = np.arange(nodes) % 2 + (0 if p.sides is None else 2 * p.sides)
    rows = []
    for k, node in enumerate(rng.permutation(nodes)[: 3 * nodes // 10].tolist()):
        time, group = 10.0 * rng.integers(25, 75), groups[node]
        before, after = (node, 0.0, time, group), (node, time, 1000.0, group ^ (k % 3 == 2))
        rows += [[after], [before], [before, after]][k % 3]
    spells = Spells.gathered(Spells(*map(np.array, zip(*rows, strict=True))))
    timeline = {"boundaries": np.array([0.0, 200, 500, 800, 1000]), "levels": np.array([0, 1, 0, 1])}
    model = tb.Model(replace(p, groups=groups, rates=rates, spells=spells, **timeline))
    return tb.simulate(model, events=events, seed=seed)


def in_chunks(events, chunk_rows):
    source, target, time, count, _ = chunks.Chunks.of(events._rows, 2, chunk_rows).columns()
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
