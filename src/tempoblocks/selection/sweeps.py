"""Fitting a grid of sizes, each cell warm from the smaller cells beside it."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from tempoblocks.likelihood.structures import Sizes
from tempoblocks.parallel.workers import Workers
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.problem import Problem, State, prepared
from tempoblocks.search.thorough import run_thorough
from tempoblocks.selection.trials import CrossValidation, HeldOutFit


class SweepCell(NamedTuple):
    state: State
    trial: HeldOutFit


def is_within(small: Sizes, large: Sizes) -> bool:
    return all(a <= b for a, b in zip(small, large, strict=True))


def sweep_sizes(
    workers: Workers[Problem],
    grid: list[Sizes],
    corrected: bool,
    seed: int,
    effort: float,
    solver: str,
) -> Iterator[tuple[Optimizer, float]]:
    """Yield the fit and the held-out score of each of the sizes, which are in rising order."""
    cells: dict[Sizes, SweepCell] = {}
    quiet = replace(workers, progress=None)
    trials = CrossValidation(quiet, corrected, seed, effort)
    quiet = quiet.viewing(partial(prepared, corrected=corrected))
    for sizes in grid:
        workers.report("Sweeping", len(cells) / len(grid))
        smaller = [cell for other, cell in cells.items() if is_within(other, sizes)]
        warm = smaller and smaller[workers.problem.best([cell.state.score for cell in smaller])]
        optimizer = run_thorough(quiet, sizes, seed, effort, solver, [warm.state] if warm else []).optimizer
        trial = trials.run(sizes, warm.trial if warm else None)
        cells[sizes] = SweepCell(optimizer.state, trial)
        yield optimizer, trial.score
    workers.report("Sweeping", 1)
