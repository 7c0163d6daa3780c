"""Moves that take the segments and their levels out of a local optimum."""

import numpy as np
from numpy.random import Generator

from tempoblocks.arrays import Ints
from tempoblocks.likelihood.grid import runs
from tempoblocks.likelihood.rates import expected_between
from tempoblocks.search.moves.profiles import agglomerate, favour, free_label, halve, join_neighbours
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.tuning import MAX_CLUSTERED


def cluster_segments(optimizer: Optimizer, rng: Generator) -> None:
    """Segment the timeline with no limit on the levels, then cluster the segments into levels."""
    sizes, counts, durations = optimizer.sizes, optimizer.tables.by_bin, np.diff(optimizer.grid.position)
    n_segments = min(int(max(sizes.segments, sizes.levels) * rng.uniform(1, 1.5)), MAX_CLUSTERED)
    firsts = join_neighbours(counts, durations, max(n_segments, sizes.levels))
    levels = np.arange(len(firsts))
    if len(firsts) > sizes.levels:
        levels = agglomerate(
            np.add.reduceat(counts, firsts), np.add.reduceat(durations, firsts), sizes.levels
        )
    optimizer.assign(level=np.repeat(levels, np.diff(firsts, append=len(counts))))
    optimizer.charge(10**6 + 50 * counts.size)


def reseed_level(optimizer: Optimizer, rng: Generator) -> None:
    """Free a level, and give it the rates of a random window of time."""
    level, freed = free_level(optimizer, rng)
    width = max(int((len(level) / 2) ** rng.random()), 1)
    first = rng.integers(len(level) - width + 1)
    level[first : first + width] = freed
    optimizer.assign(level=level)


def reseed_misfit(optimizer: Optimizer, rng: Generator) -> None:
    """Free a level, and give it the rates of a window that its own level fits badly."""
    tables = optimizer.tables
    width = int((len(tables.level) / 4 + 1) ** rng.random())
    firsts = np.arange(rng.integers(width) - width + 1, len(tables.level), width).clip(0)
    seen = np.add.reduceat(tables.by_bin, firsts)
    expected = expected_between(optimizer.grid, tables, firsts)
    ratio = np.maximum(seen, 1e-9) / np.maximum(expected, 1e-3)
    misfit = (seen * np.log(ratio) - seen + expected).sum(axis=1)
    first = firsts[favour(-misfit, rng, 0.3)]
    level, freed = free_level(optimizer, rng)
    level[first : first + width] = freed
    optimizer.assign(level=level)


def split_level(optimizer: Optimizer, rng: Generator) -> None:
    """Free a level, and refill it with the segments that stand apart in another."""
    cuts, _ = runs(optimizer.tables.level)
    level, freed = free_level(optimizer, rng)
    members = np.flatnonzero(level[cuts[:-1]] == level[cuts[rng.integers(len(cuts) - 1)]])
    counts = np.add.reduceat(optimizer.tables.by_bin, cuts[:-1])[members]
    chosen = np.zeros(len(cuts) - 1, bool)
    chosen[members] = halve(counts, np.diff(optimizer.grid.position[cuts])[members], rng)
    level[np.repeat(chosen, np.diff(cuts))] = freed
    optimizer.assign(level=level)


def shift_segment(optimizer: Optimizer, rng: Generator) -> None:
    """Put one segment in another level."""
    level = optimizer.tables.level.copy()
    cuts, _ = runs(level)
    k = rng.integers(len(cuts) - 1)
    level[cuts[k] : cuts[k + 1]] = (
        level[cuts[k]] + rng.integers(1, optimizer.sizes.levels)
    ) % optimizer.sizes.levels
    optimizer.assign(level=level)


def free_level(optimizer: Optimizer, rng: Generator) -> tuple[Ints, int]:
    tables = optimizer.tables
    return free_label(
        tables.level, tables.by_level, tables.duration, np.ones(len(tables.duration), bool), rng
    )
