"""What roles found on one half of the log say of the other: whether they hold, how many, and which way."""

from itertools import islice

import numpy as np
from numpy.random import Generator

from tempoblocks.arrays import Floats
from tempoblocks.findings.evidence import ratio, sums_by
from tempoblocks.findings.roles.phases import Phases
from tempoblocks.findings.roles.sample import RoleSample
from tempoblocks.findings.roles.search import RoleFit, RoleSearch
from tempoblocks.likelihood.structures import TOLERANCE

MOST_ROLES = 6
# Higher values give fewer and surer roles. Set on the two logs of bike trips, and on logs of texts with none.
FURTHER_ROLE, AMPLE_GAIN = (
    1 / 8,
    0.02,
)  # each further role must add this share of the best gain, or this many nats
CONVINCING = 3  # standard errors, of a gain and of a flow


class UnseenTest:
    def __init__(self, sample: RoleSample, phases: Phases) -> None:
        seen = phases.seen[sample.slot]
        pair = np.unique(sample.pair, return_inverse=True)[1]
        rising = ratio(sums_by(pair, sample.weight * sample.rising), sums_by(pair, sample.weight))
        self.phases, self.seen, self.unseen = phases, sample.select(seen), sample.select(~seen)
        self.pair, self.phase = pair[~seen], phases.phase[self.unseen.slot]
        # For each unseen row, the share of its pair's events that run its way.
        self.same_way = np.where(self.unseen.rising, rising[self.pair], 1 - rising[self.pair])

    def best_fit(self, directed: bool, rng: Generator) -> RoleFit | None:
        """Return the roles of the seen half whose gain most exceeds their penalty, if that gain holds."""
        weight, growing = self.unseen.weight, RoleSearch(self.seen, self.phases, directed).grow(rng)
        first = next(growing)
        baseline, gains, held = self.timing_gains(first), [0.0], {}
        for n_added, fit in enumerate(islice(growing, MOST_ROLES - first.role.max()), 1):
            by_row = self.timing_gains(fit) - baseline
            gains.append(float(np.average(by_row, weights=weight)))
            if self._holds(by_row, weight):
                held[n_added] = fit
            if n_added - np.argmax(gains) == 2:  # two in a row have added nothing
                break
        penalty = min(AMPLE_GAIN, FURTHER_ROLE * max(gains))
        return held[max(held, key=lambda n_added: gains[n_added] - penalty * n_added)] if held else None

    def timing_gains(self, fit: RoleFit) -> Floats:
        """Return for each unseen row log P(its pair of roles | phase) - log P(that pair of roles)."""
        rows, chance = self.unseen, fit.chance.reshape(len(fit.chance), -1)
        cell = fit.role[rows.source] * len(fit.chance[0]) + fit.role[rows.target]
        usual = sums_by(cell, rows.weight, chance.shape[1]) / rows.weight.sum()
        gains: Floats = np.log(chance / (chance * usual).sum(1, keepdims=True))[self.phase, cell]
        return gains

    @property
    def runs_both_ways(self) -> bool:
        return bool((self.same_way < 1).any())

    def direction_holds(self, fit: RoleFit) -> bool:
        """Whether the phase says which way an event runs, beyond how its own pair's events usually do.

        A pair whose ends are always written in one order says nothing, and a random order loses.
        """
        source, target = fit.role[self.unseen.source], fit.role[self.unseen.target]
        forth, back = fit.chance[self.phase, source, target], fit.chance[self.phase, target, source]
        gains = np.log(forth / (self.same_way * forth + (1 - self.same_way) * back))
        return self._holds(gains, self.unseen.weight * (self.same_way < 1))

    def _holds(self, gains: Floats, weight: Floats) -> bool:
        """Whether the gain is clearly above 0. Its error is by pair, so one couple's habit is no role."""
        residuals = sums_by(self.pair, (gains - np.average(gains, weights=weight)) * weight)
        return bool((gains * weight).sum() > CONVINCING * np.sqrt((residuals**2).sum()) + TOLERANCE)
