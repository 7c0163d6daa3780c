"""The rates of each level as squares of one colour, which is denser for higher rates."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.present.shapes.layout import LETTER_WIDTH
from tempoblocks.present.shapes.rates import RateGrid, RateScale

MOST_GROUPS = 40
MOST_SPELLED = 3000  # cells of all levels: with more, none tells its rate when it is pointed at
N_SHADES = 32
PALEST = 0.05
LARGEST_CELL = 52


class RateCell(NamedTuple):
    row: int
    column: int
    shade: float
    rate: str


class RateMatrix(NamedTuple):
    paths: dict[float, str]  # by shade
    cells: list[RateCell]


class MatrixFrame(NamedTuple):
    """The layout of a matrix, whose top left corner is the origin."""

    width: int  # of the whole picture
    height: int  # of the cells
    left: int  # room for the names
    top: int
    cell: int
    font: int


class RateMatrices(NamedTuple):
    grid: RateGrid
    scale: RateScale
    frame: MatrixFrame
    by_level: dict[int, RateMatrix]


def rate_matrices(parameters: Parameters, levels: list[int]) -> RateMatrices | None:
    """A matrix of one cell would only repeat the timeline."""
    grid, scale = RateGrid.of(parameters, MOST_GROUPS), RateScale.of(parameters)
    if grid.possible.sum() <= 1:
        return None
    is_spelled = len(levels) * grid.possible.sum() <= MOST_SPELLED

    def matrix(level: int) -> RateMatrix:
        values = grid.rates(level) * scale.factor
        shades = PALEST + (1 - PALEST) * np.round(scale.position(values) * N_SHADES) / N_SHADES
        paths: dict[float, str] = defaultdict(str)
        cells = []
        for row, column in np.argwhere(grid.possible).tolist():
            shade = round(float(shades[row, column]), 2)
            paths[shade] += f"M{column} {row}h1"
            if is_spelled:
                cells.append(RateCell(row, column, shade, scale.show(values[row, column])))
        return RateMatrix(dict(paths), cells)

    return RateMatrices(grid, scale, _frame(grid), {level: matrix(level) for level in levels})


def _frame(grid: RateGrid) -> MatrixFrame:
    width, font = (330, 11) if grid.size <= 12 else (500, 10 if grid.size <= 30 else 9)
    left, top = (
        8 + round(LETTER_WIDTH * font * max(map(len, grid.names(groups))))
        for groups in (grid.rows, grid.columns)
    )
    cell = min(LARGEST_CELL, (width - left) // grid.size)
    spare = width - left - cell * len(grid.columns)
    return MatrixFrame(width, cell * len(grid.rows), left + spare // 2, top, cell, font)
