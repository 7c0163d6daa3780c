"""A small, lifelike week at an office, with the model that made it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from tempoblocks.arrays import Floats, Ints
from tempoblocks.data.events import Events, Origin
from tempoblocks.data.timeaxis import TimeAxis
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.model import Model
from tempoblocks.simulation import simulate

HOUR = 3600
AXIS = TimeAxis("s", dates=True)
MONDAY = int(AXIS.instant("2024-03-04", "--start"))

TEAMS = {
    "engineering": "Ada Bo Chen Dara Emil Farah Goran Hana Ivo Jun Kofi Lena Malik Nora Omar Priya",
    "sales": "Quinn Rosa Sami Tomas Uma Vera Wei Ximena Yusuf Zoe Amir Bea",
    "support": "Carl Dina Eli Femi Greta Hugo Ines Jonas Kira Luis",
    "design": "Mei Nils Olga Pavel Rania Sven Tara Ugo",
}


class Regime(NamedTuple):
    """Events an hour for one pair of people: in one team, in two, and for the teams that differ."""

    within: float
    across: float
    exceptions: dict[tuple[str, str], float]


REGIMES = {
    "night": Regime(0.006, 0.002, {("support", "support"): 0.5}),
    "desk work": Regime(1.2, 0.04, {("engineering", "design"): 0.35, ("sales", "support"): 0.3}),
    "meetings": Regime(
        0.25, 0.03, {("engineering", "support"): 1.6, ("sales", "design"): 2.4, ("design", "design"): 1.5}
    ),
    "lunch": Regime(0.9, 0.7, {("support", "support"): 0.3}),
}
LEVEL_NAMES = tuple(REGIMES)  # in order of first appearance, as a fit numbers them

# The hour at which each regime begins, from Monday to Friday. The weekend is one long night.
_PLAIN_DAY = {8.5: "desk work", 12: "lunch", 13.25: "desk work", 18: "night"}
WEEK = (
    _PLAIN_DAY | {10: "meetings"},
    _PLAIN_DAY,
    _PLAIN_DAY | {15: "meetings", 16.5: "desk work"},
    _PLAIN_DAY,
    {8.5: "desk work", 12: "lunch", 14: "meetings", 16: "night"},
)


def demo_week(seed: int = 0) -> tuple[Events, Model]:
    """Return a week of contacts between four teams, and the true model. `LEVEL_NAMES` names its levels."""
    team_of = {name: team for team, names in enumerate(TEAMS.values()) for name in names.split()}
    names = sorted(team_of)
    boundaries, levels = _schedule()
    parameters = Parameters(
        nodes=pl.Series(names),
        groups=np.array([team_of[name] for name in names]),
        observed=boundaries[None, [0, -1]],
        boundaries=boundaries,
        levels=levels,
        rates=np.array([_rates(regime) for regime in REGIMES.values()]),
        group_labels=tuple(TEAMS),
        time=AXIS,
    )
    events, truth = simulate(Model(parameters), seed=seed)
    return replace(events, origin=Origin("a simulated week at an office")), truth


def _schedule() -> tuple[Ints, Ints]:
    begins = {0: "night"} | {
        24 * day + hour: regime for day, hours in enumerate(WEEK) for hour, regime in sorted(hours.items())
    }
    boundaries = MONDAY + (np.array([*begins, 7 * 24]) * HOUR).astype(np.int64)
    return boundaries, np.array([LEVEL_NAMES.index(regime) for regime in begins.values()])


def _rates(regime: Regime) -> Floats:
    rates = np.where(np.eye(len(TEAMS), dtype=bool), regime.within, regime.across)
    for teams, rate in regime.exceptions.items():
        one, other = map(list(TEAMS).index, teams)
        rates[one, other] = rates[other, one] = rate
    return rates / HOUR
