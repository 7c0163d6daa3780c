"""What may hold at any moment: one of the model's levels, or a departure from the level in force.

A departure multiplies the rates of some pairs of groups, its *scope*, by a factor. To the segment step it is
one more level. A surprise is a segment of a departure.
"""

from math import log
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.errors import notify
from tempoblocks.kernels.lanes import padded
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.scores import SegmentFit

LEAST_FACTOR = 2  # a smaller departure is no surprise, however sure
SPREADS = 5  # nor one within so many spreads of the model's own; it gains from about half as many
TOLERATED = 0.25  # the power of the least factor up to which a drift raises no more alarms than chance
FURTHER = 6  # each departure has a twin that goes so many times as far
MOST_PAIRS = 150  # of groups, each with departures of its own: their cost is paid at every tick
BY_CHANCE = 0.001  # that independent events are taken for clumped ones
ECHO_DISPERSION = 3  # that of all events, at most, over their rows for each occasion


class Calibration(NamedTuple):
    """What the model's own events say about the worth of new ones."""

    rates: Floats  # [level, group, group], of occasions
    occasions: Floats  # [level, group, group] that the rates rest on
    dispersion: float
    spread: float  # how far a log rate strayed from its level's from segment to segment, chance aside
    penalty: float  # of a boundary

    @property
    def caution(self) -> float:
        """What the evidence for a surge is divided by once more, since clumps have long tails."""
        return 2 - 1 / self.dispersion


class Departure(NamedTuple):
    scope: Flags  # [group, group]
    factor: float
    tolerated: float = 1  # the factor that it must beat, as a slight drift is no surprise
    worth: float = 1  # of its evidence


class Hypotheses(NamedTuple):
    """The levels and then the departures, padded. A last group holds the nodes that are not yet placed."""

    log_rates: Floats  # [source group * (groups + 1) + target group, hypothesis]
    volume: Floats  # [1, hypothesis]: the occasions expected in a unit of time
    n_levels: int
    n_all: int


def calibrate(model: Parameters, fit: SegmentFit | None, false_alarms: float) -> Calibration:
    mass, span = model.pair_mass(), float(model.durations.sum())
    rows_per_occasion = model.echoes.rows_per_occasion if model.echoes else 1
    rates = model.occasion_rates
    held = np.bincount(model.levels, model.durations, model.n_levels)[:, None, None]
    overall = (rates * held).sum(axis=0) / span
    exposure = np.where(held > 0, held, span) * mass
    # Where a level had no event, its rate is unknown rather than nil: one event must not outvote all others.
    half_an_occasion = np.divide(0.5, exposure, out=np.zeros_like(rates), where=exposure > 0)
    rates = np.maximum(rates, np.minimum(half_an_occasion, overall + half_an_occasion * held / span))
    occasions = rates * exposure

    dispersion, spread = float(model.dispersion), 0.0
    n_pairs = np.count_nonzero(np.triu(mass) if model.symmetric else mass)
    if fit is not None and (freedom := (len(model.levels) - np.count_nonzero(held)) * n_pairs):
        deviance = 2 * float(fit.misfit.sum())
        if model.echoes:
            by_chance = freedom * ECHO_DISPERSION * rows_per_occasion
            spread = (max(deviance - by_chance, 0) / max(fit.events.sum(), 1)) ** 0.5
        elif deviance > chdtri(len(model.levels) * n_pairs, BY_CHANCE) and deviance > freedom * dispersion:
            # A clump that is shared among pairs of groups shows in full only in the volume.
            of_volume = float(((fit.events - fit.expected) ** 2 / np.maximum(fit.expected, 1)).sum())
            dispersion = max(deviance, of_volume * n_pairs) / freedom
            notify(
                "The model's events vary more than independent ones would, and it discounts no echoes, so "
                "--false-alarms is only a guide. If rows come in clumps, fit with --echoes."
            )
    # Of n likelihood ratios, one from each occasion on, n / exp(penalty) at most ever reach exp(penalty).
    n_tries = float((overall * mass).sum()) * span / dispersion * model.n_levels
    return Calibration(rates, occasions, dispersion, spread, max(log(max(n_tries, 1) / false_alarms), 3))


def scopes_of(model: Parameters) -> list[Flags]:
    """List the whole network, each pair of groups, each group, and all that is within or between groups."""
    possible, each = model.pair_mass() > 0, np.eye(model.n_groups, dtype=bool)
    pairs: Ints = np.argwhere(np.triu(possible) if model.symmetric else possible)
    if len(pairs) > MOST_PAIRS:
        pairs = pairs[pairs[:, 0] == pairs[:, 1]]
    blocks = [np.outer(each[source], each[target]) for source, target in pairs]
    if model.symmetric:
        blocks = [block | block.T for block in blocks]
    groups = [np.logical_or.outer(group, group) for group in each]
    scopes = (scope & possible for scope in [possible, *blocks, *groups, each, ~each])
    return list({scope.tobytes(): scope for scope in scopes if scope.any()}.values())


def least_factor(calibration: Calibration, occasions: float) -> float:
    """Return the least surprising factor of a rate that rests on so many occasions."""
    variance = calibration.spread**2 + calibration.dispersion / (occasions + calibration.dispersion)
    return max(LEAST_FACTOR, float(np.exp(SPREADS * variance**0.5)))


def departures_from(level: int, scopes: list[Flags], calibration: Calibration) -> list[Departure]:
    departures = []
    for scope in scopes:
        least = least_factor(calibration, calibration.occasions[level][scope].sum())
        tolerated = least**TOLERATED
        for factor in (least, least * FURTHER):
            departures.append(Departure(scope, factor, tolerated, 1 / calibration.caution))
            departures.append(Departure(scope, 1 / factor, 1 / tolerated))
    return departures


def tabulate(rates: Floats, level: int, departures: list[Departure], mass: Floats) -> Hypotheses:
    tiny, n_all = np.finfo(float).tiny, len(rates) + len(departures)
    log_rates, volume = np.zeros((len(mass) + 1, len(mass) + 1, padded(n_all))), np.zeros(padded(n_all))
    volume[: len(rates)] = (rates * mass).sum(axis=(1, 2))
    log_rates[:] = np.log(np.maximum(volume, tiny))  # a node with no group yet speaks of the volume alone
    log_rates[:-1, :-1, : len(rates)] = np.log(np.maximum(rates, tiny)).transpose(1, 2, 0)
    if departures:
        scope, factor, tolerated, worth = map(np.array, zip(*departures, strict=True))
        in_scope, beyond = (scope * (rates[level] * mass)).sum(axis=(1, 2)), slice(len(rates), n_all)
        share, gain = in_scope / max(volume[level], tiny), np.log(factor / tolerated)
        of_unplaced = np.log1p(share * (factor - 1)) - np.log1p(share * (tolerated - 1))
        log_rates[:, :, beyond] = log_rates[:, :, level, None] + worth * of_unplaced
        log_rates[:-1, :-1, beyond] = log_rates[:-1, :-1, level, None] + worth * gain * scope.transpose(
            1, 2, 0
        )
        volume[beyond] = volume[level] + worth * (factor - tolerated) * in_scope
    return Hypotheses(log_rates.reshape(-1, len(volume)), volume[None], len(rates), n_all)
