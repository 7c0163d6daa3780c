"""Fitting a grid of sizes, each cell warm from the smaller cells beside it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from tempoblocks.parallel.workers import Workers
from tempoblocks.search.climber import Climber
from tempoblocks.search.problem import Sizes, State
from tempoblocks.search.thorough import run_thorough
from tempoblocks.selection.trials import Candidate, Trial, Trials


class Cell(NamedTuple):
    state: State
    trial: Trial


def is_within(small: Sizes, large: Sizes) -> bool:
    return all(a <= b for a, b in zip(small, large, strict=True))


def sweep_sizes(
    workers: Workers, grid: list[Sizes], seed: int, effort: float, solver: str
) -> Iterator[tuple[Climber, float]]:
    """Yield the fit and the held-out score of each of the sizes, which are in rising order."""
    cells: dict[Sizes, Cell] = {}
    corrected = workers.activities[0] is not None
    quiet = replace(workers, progress=None)
    trials = Trials(quiet.weighted((None, None)), seed, effort)
    for sizes in grid:
        workers.report("Sweeping", len(cells) / len(grid))
        smaller = [cell for other, cell in cells.items() if is_within(other, sizes)]
        warm = smaller and smaller[workers.problem.best([cell.state.score for cell in smaller])]
        climber = run_thorough(quiet, sizes, seed, effort, solver, [warm.state] if warm else []).climber
        trial = trials.run("", Candidate(sizes, corrected), *([warm.trial] if warm else []))
        cells[sizes] = Cell(climber.state, trial)
        yield climber, trial.score
    workers.report("Sweeping", 1)
