"""A matrix of rates as it is shown: its rows and columns, its unit and its range."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.present.shapes.labels import AxisLabel
from tempoblocks.wording.groups import group_name, largest_groups
from tempoblocks.wording.text import number
from tempoblocks.wording.timescale import DAY, HOUR, TimeScale

WIDEST = 1e4  # the rate of a silent pair is the prior's, and would stretch the scale for nothing
PERIODS = ((DAY, "day"), (HOUR, "hour"), (60, "minute"), (1, "second"))
CROWDS = ("pair", "1,000 pairs", "million pairs", "billion pairs")
LONGEST_NAME = 16
MOST_WITH_NUMBERS = 6


@dataclass(frozen=True)
class RateScale:
    """One logarithmic scale for all levels. A rate times `factor` is in `unit`, as `low` and `high` are."""

    factor: float
    unit: str
    low: float
    high: float

    @classmethod
    def of(cls, parameters: Parameters) -> Self:
        length, period = _period(TimeScale.of(parameters))
        rates = parameters.rates[:, parameters.pair_mass() > 0] * length
        highest = float(rates.max(initial=0)) or 1.0
        thousands = min(max(math.ceil(-math.log10(highest) / 3), 0), len(CROWDS) - 1)
        lowest = min(max(float(rates.min(initial=highest)), highest / WIDEST), highest / 2)
        crowd = 1000.0**thousands
        return cls(
            length * crowd, f"events per {CROWDS[thousands]} per {period}", lowest * crowd, highest * crowd
        )

    def position(self, values: Floats) -> Floats:
        positions: Floats = np.log(np.maximum(values, self.low) / self.low) / np.log(self.high / self.low)
        return np.minimum(positions, 1)

    def marks(self) -> list[float]:
        powers = range(math.floor(math.log10(self.low)), math.ceil(math.log10(self.high)) + 1)
        for sizes in ((1,), (1, 3), (1, 2, 5), (1, 1.5, 2, 3, 5, 7)):
            marks = [m for p in powers for size in sizes if self.low <= (m := size * 10.0**p) <= self.high]
            if len(marks) >= 3:
                break
        return marks

    def labels(self) -> list[AxisLabel]:
        return [AxisLabel(float(self.position(np.array(mark))), number(mark)) for mark in self.marks()]

    def show(self, value: float) -> str:
        """Write the rate of a cell."""
        return "≈0" if value < self.high / WIDEST else number(value, 2)


def _period(timescale: TimeScale) -> tuple[float, str]:
    if timescale.axis.unit is None:
        return 1, "time unit"
    length, name = next((period for period in PERIODS if timescale.seconds >= 10 * period[0]), PERIODS[-1])
    return length * timescale.second, name


@dataclass(frozen=True)
class RateGrid:
    parameters: Parameters
    rows: Ints
    columns: Ints
    possible: Flags  # a group of one node has no pair within it

    @classmethod
    def of(cls, parameters: Parameters, most: int) -> Self:
        """Take the largest of the groups that can be sources, and of those that can be targets."""
        sides = parameters.sides
        spells = parameters.memberships
        ends = [
            None if sides is None else np.unique(spells.group[sides[spells.node] == side]) for side in (0, 1)
        ]
        rows, columns = (largest_groups(parameters, most, among) for among in ends)
        return cls(parameters, rows, columns, parameters.pair_mass()[np.ix_(rows, columns)] > 0)

    @property
    def size(self) -> int:
        return max(len(self.rows), len(self.columns))

    @property
    def n_groups(self) -> int:
        return len(np.union1d(self.rows, self.columns))

    @property
    def has_room_for_numbers(self) -> bool:
        return self.size <= MOST_WITH_NUMBERS

    def names(self, groups: Ints) -> list[str]:
        return [group_name(self.parameters, group, LONGEST_NAME) for group in groups.tolist()]

    def rates(self, level: int) -> Floats:
        """Return the rates of a level, with NaN where no pair of nodes could have one."""
        return np.where(self.possible, self.parameters.rates[level][np.ix_(self.rows, self.columns)], np.nan)
