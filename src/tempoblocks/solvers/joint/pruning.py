"""Ruling out most cuts before the dynamic program, which is quadratic in them.

Cuts go a cell at a time. A cell goes when its ceiling is no better than a segmentation in hand, and the
highest of those that stay are split. The approximation also drops a cell that might be better, but by no more
than epsilon times the *cost*: the log-likelihood that the optimum loses against every tick's own rates.
"""

from math import inf, isqrt
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.errors import InputError
from tempoblocks.likelihood.structures import TOLERANCE, TimeGrid
from tempoblocks.solvers.joint.ceilings import Ceilings
from tempoblocks.solvers.joint.cells import Cells, cover
from tempoblocks.solvers.joint.program import JointProgram

MAX_EXACT_TICKS = 100_000
MIN_CELL_SIZE = 5  # on average; below it, further rounds would cost nearly as much as trying all the cuts
PIECES = 8  # into which a cell is split
GROWTH = 1.4  # of the number of cells, in a round that drops none
NEARBY = np.arange(-4, 5)


class Segmentation(NamedTuple):
    cuts: Ints
    bound: float  # how much log-likelihood it can lie below the optimum: at most epsilon times the cost
    cost: float  # its own loss against giving every tick its own rates


def segment_jointly(
    block: Ints, count: Floats, ticks: TimeGrid, n_segments: int, epsilon: float
) -> Segmentation:
    """Cut time into at most `n_segments` segments that each have their own rate for every block.

    `block` and `count` have one entry for each event. Counts are whole numbers, or empty if all are 1.
    """
    if epsilon == 0 and n_segments > 1:
        _require_short(ticks)
    program = JointProgram.on(block, count, ticks, n_segments)
    cuts, score = program.solve(np.array([0, program.last_cut]))
    saturated, dropped = program.saturated_score(), -inf
    if program.n_segments == 1:
        return Segmentation(cuts, 0.0, max(saturated - score, 0.0))

    grain = _first_grain(program, epsilon)
    n_grains = _grains_per_cell(program, grain)
    cells, bounds = cover(ticks.position, ticks.latest, grain * n_grains), Ceilings(program, n_grains)
    while cells.sizes.sum() > MIN_CELL_SIZE * len(cells):
        ceilings = bounds.of(cells)
        tried = _most_promising(cells, ceilings, program.n_segments, n_grains).split(n_grains)
        cuts, score = _sharpen(program, np.union1d(cuts, tried.first), tried.sizes.max())
        least_cost = max(saturated - max(ceilings.max(), dropped, score), 0)
        stays = ceilings > score + epsilon * least_cost - TOLERANCE
        dropped = ceilings[~stays].max(initial=dropped)
        cells = _split_highest(cells[stays], ceilings[stays], room=len(cells))
    cuts, score = program.solve(np.union1d(cuts, cells.split(cells.sizes).first))
    return Segmentation(cuts, max(float(dropped) - score, 0.0), max(saturated - score, 0.0))


def _require_short(ticks: TimeGrid) -> None:
    if (n_ticks := np.count_nonzero(np.diff(ticks.offset))) > MAX_EXACT_TICKS:
        raise InputError(
            f"The events have {n_ticks:,} distinct times, and the exact search, whose time can grow with "
            f"their square, takes up to {MAX_EXACT_TICKS:,}. "
            "Pass epsilon=0.001 for an answer with a proven bound."
        )


def _first_grain(program: JointProgram, epsilon: float) -> int:
    """Return how many cuts to take as one at first.

    Each boundary may then be credited with the cost of that many ticks, which in all uses a quarter of what
    epsilon allows. So the number of grains does not grow with the timeline.
    """
    allowed = int(min(epsilon, 1) * program.last_cut / (4 * program.n_segments))
    return max(allowed, program.last_cut // MAX_EXACT_TICKS, 1)


def _grains_per_cell(program: JointProgram, grain: int) -> int:
    """Balance the work within cells, between them, and on the most promising ones."""
    n_grains = program.last_cut // grain
    balanced = min(round((16 * n_grains) ** (1 / 3)), isqrt(n_grains // program.n_segments))
    return max(balanced, 2 * n_grains // program.max_places, 1)


def _most_promising(cells: Cells, ceilings: Floats, n_segments: int, n_grains: int) -> Cells:
    """Pick a cell for each boundary, and more while their grains are much fewer than the cells."""
    order = np.argsort(-ceilings, kind="stable")
    affordable = np.count_nonzero(np.minimum(cells.sizes[order], n_grains).cumsum() <= len(cells) // 2)
    return cells[np.sort(order[: max(n_segments, int(affordable))])]


def _split_highest(cells: Cells, ceilings: Floats, room: int) -> Cells:
    """Split the cells with the highest ceilings, until there are somewhat more than `room` cells.

    A cell around a burst sets it apart for one boundary, where the truth takes two. A few such cells raise
    the ceilings of all others, so splitting those alone is often enough.
    """
    order = np.argsort(-ceilings, kind="stable")
    added = np.minimum(cells.sizes[order], PIECES) - 1
    pieces = np.ones(len(cells), np.int64)
    pieces[order[added.cumsum() - added < GROWTH * room - len(cells)]] = PIECES
    return cells.split(pieces)


def _sharpen(program: JointProgram, cuts: Ints, spacing: int) -> tuple[Ints, float]:
    """Solve on cuts that lie `spacing` apart, then on ever closer ones around the boundaries found."""
    cuts, score = program.solve(cuts)
    while spacing > 1:
        spacing = -(-spacing // 3)
        cuts, score = program.solve(np.unique(np.add.outer(cuts, spacing * NEARBY).clip(0, program.last_cut)))
    return cuts, score
