"""Logs with planted roles, and fits that look for nothing else."""

from functools import cache

import numpy as np
import polars as pl

import tempoblocks as tb
from benchmarks import commuters

TIDES = commuters.tides(2, 5)
ONLY_ROLES = {"groups": 1, "segments": 1, "levels": 1, "roles": True, "effort": 0.05, "jobs": 1}


def draw(habit=TIDES, **sizes):
    return commuters.draw(habit, **{"nodes": 24, "groups": 2, "days": 28, "events": 6000} | sizes)


def frame(log):
    names = pl.Series([f"n{node}" for node in range(len(log.role))])
    return pl.DataFrame(
        {"source": names[log.source], "target": names[log.target], "time": pl.from_epoch(pl.Series(log.time))}
    )


def fitted(rows, **options):
    return tb.fit(rows, **ONLY_ROLES | options)


@cache
def tidal():
    return fitted(frame(draw()))


def agreement(labels, table):
    """Return the share of the pairs of nodes that both put together, or both apart."""
    true, found = labels[table["node"].str.slice(1).cast(int).to_numpy()], table["role"].to_numpy()
    return np.mean((true[:, None] == true) == (found[:, None] == found))


def hints_direction(model):
    return any("--directed" in hint for hint in model.provenance["hints"])
