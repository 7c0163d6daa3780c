"""Planted models with live logs, and ways to disturb them."""

from functools import cache

import numpy as np
import polars as pl

import tempoblocks as tb


def as_frame(events):
    ends = {"source": events.names.gather(events.source), "target": events.names.gather(events.target)}
    return pl.DataFrame(ends | {"time": events.time})


@cache
def planted(**kind):
    """Return a model of the times 0 to 1000, and a log that it has not seen."""
    _, model = tb.simulate(nodes=40, groups=4, segments=5, levels=3, events=8000, seed=1, **kind)
    return model, as_frame(tb.simulate(model, seed=5)[0])


def with_burst(log, names, n_rows, start, end, partners=None):
    rng = np.random.default_rng(0)
    source, target = (rng.choice(list(some), n_rows).tolist() for some in (names, partners or names))
    burst = pl.DataFrame({"source": source, "target": target, "time": rng.uniform(start, end, n_rows)})
    return pl.concat([log, burst]).sort("time")


def in_pieces(log, n_pieces, seed=0):
    cuts = np.sort(np.random.default_rng(seed).integers(len(log), size=n_pieces - 1)).tolist()
    return [log[start:stop] for start, stop in zip([0, *cuts], [*cuts, len(log)], strict=True)]


def watched(model, *batches, **options):
    return list(tb.watch(model, batches, **options))


def of_kind(kind, records):
    return [record for record in records if record["kind"] == kind]


def levels(records):
    return [record["level"] for record in of_kind("level", records)]
