"""The rows and columns of a matrix of rates."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.present.members import largest_groups
from tempoblocks.present.pairs import group_name

LONGEST_NAME = 16
MOST_WITH_NUMBERS = 6


@dataclass(frozen=True)
class Grid:
    parameters: Parameters
    rows: Ints
    columns: Ints
    possible: Flags  # a group of one node has no pair within it

    @classmethod
    def of(cls, parameters: Parameters, most: int) -> Self:
        """Take the largest of the groups that can be sources, and of those that can be targets."""
        sides = parameters.sides
        ends = [None if sides is None else np.unique(parameters.groups[sides == side]) for side in (0, 1)]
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
