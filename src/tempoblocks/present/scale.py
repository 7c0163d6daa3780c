"""The unit and the range in which a model's rates are shown."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from tempoblocks.arrays import Floats
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.present.clock import DAY, HOUR, Clock
from tempoblocks.present.ticks import Tick
from tempoblocks.present.wording import number

WIDEST = 1e4  # the rate of a silent pair is the prior's, and would stretch the scale for nothing
PERIODS = ((DAY, "day"), (HOUR, "hour"), (60, "minute"), (1, "second"))
CROWDS = ("pair", "1,000 pairs", "million pairs", "billion pairs")


@dataclass(frozen=True)
class RateScale:
    """One logarithmic scale for all levels. A rate times `factor` is in `unit`, as `low` and `high` are."""

    factor: float
    unit: str
    low: float
    high: float

    @classmethod
    def of(cls, parameters: Parameters) -> Self:
        length, period = _period(Clock.of(parameters))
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

    def ticks(self) -> list[Tick]:
        return [Tick(float(self.position(np.array(mark))), number(mark)) for mark in self.marks()]

    def show(self, value: float) -> str:
        """Write the rate of a cell."""
        return "≈0" if value < self.high / WIDEST else number(value, 2)


def _period(clock: Clock) -> tuple[float, str]:
    if clock.axis.unit is None:
        return 1, "time unit"
    length, name = next((period for period in PERIODS if clock.seconds >= 10 * period[0]), PERIODS[-1])
    return length * clock.second, name
