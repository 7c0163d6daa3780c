"""Groups that split or merge for good: two that are alike at one end of the log, and apart in the rest."""

from itertools import pairwise

import numpy as np
from scipy.special import xlogy

from tempoblocks.arrays import Floats
from tempoblocks.likelihood.pooling import group_merge_losses
from tempoblocks.likelihood.spells import Presence, Spells
from tempoblocks.policy import POLICY
from tempoblocks.search.tuning import BLOCK_SIZES, MOST_KNOTS
from tempoblocks.spells.model import SpellModel
from tempoblocks.statistics.intervals import count_cells

N_ERAS, PARTS_OF_AN_ERA = 10, 4  # eras show a change, and parts date it
N_PARTS = N_ERAS * PARTS_OF_AN_ERA


def with_splits_and_merges(model: SpellModel, dispersion: float) -> Spells:
    """Return the spells in which the smaller of two groups is in the larger for as long as they are alike.

    The whole model must bear out that little is lost. It does not where groups mix only in one of the levels.
    """
    log, spells, n_groups = model.setting.log, model.spells, model.n_groups
    if not 1 < n_groups <= max(BLOCK_SIZES) or len(log.network.time) < N_PARTS:
        return spells
    cuts, members = np.linspace(0, len(log.network.time), N_PARTS + 1).astype(int), np.bincount(spells.group)
    nearest = model.cuts[np.abs(model.cuts - cuts[:, None]).argmin(axis=1)]
    cuts = np.where(2 * np.abs(nearest - cuts) < cuts[1], nearest, cuts)  # a boundary dates a change exactly
    presence = Presence.roughly(spells, *model.weights, n_groups, log.shares, cuts, MOST_KNOTS)
    counts = count_cells(log.network, spells, cuts, np.arange(N_PARTS), N_PARTS, n_groups)
    tables, number = np.array([counts, presence.exposure(cuts)]), np.tile(np.arange(n_groups), (N_PARTS, 1))
    at_stake = 0.0
    for _ in range(n_groups):
        if (kin := _closest_kin(tables)) is None:
            break
        (small, large), parts = sorted(kin[0], key=members.__getitem__), kin[1]
        at_stake += kin[2]
        number[parts][number[parts] == small] = large
        for by_group in (np.moveaxis(tables[:, parts], axis, 0) for axis in (2, 3)):
            by_group[large], by_group[small] = by_group[large] + by_group[small], 0
    if (number == np.arange(n_groups)).all():
        return spells
    pieces = (
        spells._replace(start=spells.start.clip(*part), end=spells.end.clip(*part), group=own[spells.group])
        for part, own in zip(pairwise(cuts), number, strict=True)
    )
    rival, free = model.with_spells(Spells.gathered(*pieces)), np.zeros((log.network.n_nodes, 2))
    loss = model.criterion(free, dispersion) - rival.criterion(free, dispersion)
    return rival.spells if loss * dispersion < POLICY.alike * at_stake else spells


def _closest_kin(tables: Floats) -> tuple[list[int], slice, float] | None:
    """Return two groups that split or merge, the parts in which they are one, and the nats at stake there.

    `tables` has the counts and the exposure by `[part, source group, target group]`.
    Two groups are alike in an era if they meet each other at least half as readily as themselves, and lose
    far less as one than at the rate of their most distinct era.
    """
    eras = tables.reshape(2, N_ERAS, PARTS_OF_AN_ERA, *tables.shape[2:]).sum(axis=2)
    counts, exposure = np.stack([eras, eras.swapaxes(2, 3)], axis=2)
    losses = np.nan_to_num(np.array(list(map(group_merge_losses, counts, exposure))), posinf=0)
    both = counts.sum(axis=1)
    events, within = both.sum(axis=2), both.diagonal(axis1=1, axis2=2)
    lesser = np.minimum(events[:, :, None], events[:, None])
    due = lesser * (losses / (lesser + 1)).max(axis=0)
    do_mix = 4 * both**2 > (within[:, :, None] + 1) * (within[:, None] + 1)
    is_alike = (losses + POLICY.significant < POLICY.alike * due) & do_mix
    is_apart = (losses > POLICY.alike * due) & ~do_mix
    # One era lies between the two, and in any others one of the groups may be empty.
    era, none = np.arange(N_ERAS)[:, None, None], np.array([N_ERAS, -1])
    (alike_from, alike_to), (apart_from, apart_to) = (
        (np.where(marks, era, none[0]).min(axis=0), np.where(marks, era, none[1]).max(axis=0))
        for marks in (is_alike, is_apart)
    )
    is_unclear = (lesser > 0) & ~is_alike & ~is_apart
    is_lasting = ((alike_to < apart_from) | (apart_to < alike_from)) & (is_unclear.sum(axis=0) <= 2)
    evidence = (due * is_alike).sum(axis=0) * is_lasting * (apart_to >= 0)
    if not evidence.any():
        return None
    a, b = divmod(int(evidence.round(6).argmax()), len(evidence))
    cut = _change_point(tables[0, :, a, b] + tables[0, :, b, a], tables[0, :, a, a] + tables[0, :, b, b])
    parts = slice(cut) if alike_to[a, b] < apart_from[a, b] else slice(cut, None)
    return [a, b], parts, float(evidence[a, b])


def _change_point(between: Floats, within: Floats) -> int:
    """Return the likeliest part from which the events of two groups are shared in another way."""
    before = np.cumsum([between, within], axis=1)
    sides: list[Floats] = [before[:, :-1], before[:, -1:] - before[:, :-1]]
    fits = sum(xlogy(side, side.clip(1e-9) / side.sum(axis=0).clip(1e-9)).sum(axis=0) for side in sides)
    return 1 + int(np.round(fits, 6).argmax())
