"""Which sizes the unseen pairs support, which of them is reported, and which are listed beside it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Floats, Ints, numbered
from tempoblocks.grouping.agreement import overlaps
from tempoblocks.grouping.searches import GroupCandidate
from tempoblocks.likelihood.criterion import supported
from tempoblocks.policy import POLICY

MOST_SCALES = 5
LEAST_RATIO = 1.5  # of the groups of one scale to those of the next coarser


class Scale(NamedTuple):
    """A candidate's groups on all pairs."""

    candidate: GroupCandidate
    group: Ints
    agreement: float  # the mean adjusted Rand index of the searches with these groups
    recurrence: Floats  # [node]: see `agreement.recurrence`

    @property
    def n_groups(self) -> int:
        return int(self.group.max()) + 1


Agreed = Callable[[GroupCandidate], Scale]


def beats(finer: GroupCandidate, coarser: GroupCandidate, is_exact: bool) -> bool:
    """Whether finer groups predict the unseen pairs better. See docs/method.md, equation 5.

    The median fold decides, so that one search that went wrong does not.
    """
    gains = np.sort(finer.nats - coarser.nats)
    least = POLICY.significant + (0 if is_exact else POLICY.least_share * coarser.nats.sum())
    return bool(len(gains) * gains[(len(gains) - 1) // 2] > least)


def supported_groups(candidates: Sequence[GroupCandidate], is_exact: bool) -> list[GroupCandidate]:
    """Keep no groups, and the communities and block models that beat all coarser ones of their kind."""
    none, *others = candidates
    kinds = [[c for c in others if c.keeps_to_itself == kind] for kind in (True, False)]
    kept = [c for kind in kinds for c in supported([none, *kind], lambda a, b: beats(a, b, is_exact))[1:]]
    return [none, *(c for c in others if c in kept)]


def finest(candidates: Sequence[GroupCandidate], is_exact: bool) -> GroupCandidate:
    """Return the finest groups that are supported, of either kind."""
    return supported(candidates, lambda finer, coarser: beats(finer, coarser, is_exact))[-1]


def most_merit(candidates: Sequence[GroupCandidate], agreed: Agreed, is_poisson: bool) -> GroupCandidate:
    """Return the supported groups with the most gain that searches agree on. See docs/method.md, equation 6.

    This is the rule of resolution, for groups that nest: finer ones then go on gaining, ever less steadily.
    """
    discount = 1 if is_poisson else POLICY.block_model_discount

    def merit(candidate: GroupCandidate, agreement: float = 1) -> float:
        steadiness = min(max(agreement, 0) / POLICY.full_agreement, 1) ** POLICY.agreement_power
        return float(candidate.gain * steadiness * (1 if candidate.keeps_to_itself else discount))

    few = [c for c in candidates[1:] if c.n_groups <= POLICY.most_groups] or candidates[1:2]
    best, most = candidates[0], 0.0
    for candidate in sorted(few, key=merit, reverse=True):
        if merit(candidate) > most and (own := merit(candidate, agreed(candidate).agreement)) > most:
            best, most = candidate, own
    return best


def listed(
    candidates: Sequence[GroupCandidate], chosen: Scale, agreed: Agreed, is_exact: bool
) -> list[Scale]:
    """Return a few scales from the coarsest: the chosen one, the best predictor, and those at bends between.

    A bend is where the gain stands above the straight line between its neighbours, against the entropy of the
    groups. Four equal groups can be paired off in three ways, none a finding, and those lie on it.
    """
    scales, others = [chosen], [c for c in candidates[1:] if c is not chosen.candidate]
    least = POLICY.least_share * max(candidate.gain for candidate in [chosen.candidate, *candidates])

    def rise(candidate: GroupCandidate) -> float:
        points = sorted((c.entropy, c.gain) for c in [candidates[0], *(scale.candidate for scale in scales)])
        return candidate.gain - float(
            np.interp(candidate.entropy, [x for x, _ in points], [y for _, y in points])
        )

    while others and len(scales) < MOST_SCALES and rise(best := max(others, key=rise)) > least:
        others.remove(best)
        is_supported = best.n_groups < chosen.n_groups or beats(best, chosen.candidate, is_exact)
        if is_supported and _is_apart(best.n_groups, scales) and _is_apart(agreed(best).n_groups, scales):
            scales.append(agreed(best))
    return sorted(scales, key=lambda scale: scale.n_groups)


def nested(groups: Sequence[Ints], chosen: int) -> list[Ints]:
    """Change the scales, from the chosen one outwards, so that each group lies in one of the scale above.

    A group goes whole to the coarser one that has most of it. A finer group is cut where its members have
    different groups, and a node that this leaves alone joins the largest of its siblings.
    """
    tree = list(groups)
    for scale in range(chosen - 1, -1, -1):
        tree[scale] = numbered(overlaps(tree[scale + 1], tree[scale]).argmax(axis=1)[tree[scale + 1]])
    for scale in range(chosen + 1, len(tree)):
        parent, own, shared = tree[scale - 1], tree[scale], overlaps(tree[scale - 1], tree[scale])
        is_stray = (shared[parent, own] == 1) & (shared.sum(axis=0)[own] > 1)
        tree[scale] = numbered(
            parent * shared.shape[1] + np.where(is_stray, shared.argmax(axis=1)[parent], own)
        )
    return tree


def _is_apart(size: float, scales: list[Scale]) -> bool:
    return all(max(size, s.n_groups) >= LEAST_RATIO * min(size, s.n_groups) for s in scales)
