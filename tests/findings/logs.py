"""Logs with a known history, drawn an hour at a time, and models of them that need no search."""

import numpy as np
import polars as pl

import tempoblocks as tb

HOUR, DAY = 3600, 86_400
MONDAY = 1_709_510_400  # 4 March 2024
NODES = 24
TEAMS = {f"n{node:02}": "ab"[node % 2] for node in range(NODES)}


def office(days, seed=0, per_hour=25):
    """Return `[hour, (within a, within b, across)]` for working days from 9 to 17, which differ by chance."""
    hours = np.arange(24 * days)
    working = (hours // 24 % 7 < 5) & (hours % 24 >= 9) & (hours % 24 < 17)
    luck = np.repeat(np.random.default_rng([seed, 1]).lognormal(0, 0.12, days), 24)
    return np.outer(np.where(working, 1, 0.05) * luck * per_hour, [0.4, 0.4, 0.2])


def steady(days, per_hour=12):
    return np.tile(per_hour * np.array([0.4, 0.4, 0.2]), (24 * days, 1))


def frame(means, seed=0, repeats=0):
    """Draw rows. Each contact leaves a geometric number of further rows, of mean `repeats`."""
    rng = np.random.default_rng(seed)
    hour, kind = np.divmod(np.repeat(np.arange(means.size), rng.poisson(means).ravel()), 3)
    source = rng.integers(NODES // 2, size=len(hour))
    target = (source + rng.integers(1, NODES // 2, len(hour))) % (NODES // 2)
    source, target = 2 * source + (kind == 1), 2 * target + (kind > 0)
    rows = np.repeat(np.arange(len(hour)), rng.geometric(1 / (1 + repeats), len(hour)))
    time = (MONDAY + hour * HOUR + rng.integers(HOUR - 60, size=len(hour)))[rows] + rng.integers(
        60, size=len(rows)
    )
    names = pl.Series(list(TEAMS))
    return pl.DataFrame(
        {"source": names.gather(source[rows]), "target": names.gather(target[rows]), "time": time}
    )


def fitted(rows, time_unit="s", timezone=None, **options):
    events = tb.read_events(rows, time_unit=time_unit, timezone=timezone)
    return tb.fit(events, known_groups=TEAMS, jobs=1, **{"segments": 1, "levels": 1, "effort": 0.1} | options)


def day_of(time):
    return (time - MONDAY) / DAY
