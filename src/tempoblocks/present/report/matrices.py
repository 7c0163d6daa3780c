"""The rates of each level, as the cells of a table."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.present.grid import Grid
from tempoblocks.present.palette import rate_colour
from tempoblocks.present.scale import RateScale

SHADES = [rate_colour(position) for position in np.linspace(0, 1, 48).tolist()]
MOST_GROUPS = 40
MOST_WITH_TIPS = 16


class Cell(NamedTuple):
    shade: int | None  # None if there is no such pair of nodes
    rate: str


class Matrices(NamedTuple):
    grid: Grid
    cells: dict[int, list[list[Cell]]]  # by level, row and column


def matrices(parameters: Parameters, levels: Iterable[int]) -> Matrices:
    grid, scale = Grid.of(parameters, MOST_GROUPS), RateScale.of(parameters)
    spelled = grid.size <= MOST_WITH_TIPS

    def cell(value: float, position: float) -> Cell:
        if np.isnan(value):
            return Cell(None, "")
        return Cell(round(position * (len(SHADES) - 1)), scale.show(value) if spelled else "")

    def table(level: int) -> list[list[Cell]]:
        values = grid.rates(level) * scale.factor
        rows = zip(values.tolist(), scale.position(values).tolist(), strict=True)
        return [list(map(cell, *row)) for row in rows]

    return Matrices(grid, {level: table(level) for level in levels})
