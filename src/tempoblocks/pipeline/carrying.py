"""Carrying a model's spells over to new events, for `apply`."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.data.chunks import Chunk
from tempoblocks.data.network import Network
from tempoblocks.data.network.windows import Windows, event_spans
from tempoblocks.likelihood.activities import Activities
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.spells import AWAY, Spells
from tempoblocks.model import Model
from tempoblocks.model.provenance import Provenance
from tempoblocks.pipeline.context import FitContext
from tempoblocks.spells.clocks import in_time
from tempoblocks.spells.follower import follow
from tempoblocks.spells.model import Imposed, PathSetting, SpellModel

LEAST_SHARE = 1e-9  # of the highest rate: stands in for a rate of 0


def looks_for_moves(model: Model) -> bool:
    """Whether the model did. One that does not say so, as if written by hand, did if it has any."""
    if (looked_for := Provenance.read(model.provenance).looked_for) is not None:
        return looked_for.get("switching", False)
    spells = model.parameters.memberships
    return bool(spells.moves.any())


def carry_spells(old: Parameters, before: Ints, group: Ints, context: FitContext) -> Spells:
    """Continue each node's first and last state outwards. `before` numbers the nodes in the old model.

    One that is away returns with its next event. If the model has spells, that is also when an unseen one
    joins its `group`.
    """
    network, spells = context.network, old.memberships
    (first, last), (old_first, old_last) = network.observed.ravel()[[0, -1]], old.boundaries[[0, -1]]
    number, unseen = np.zeros(len(old.nodes), int), np.flatnonzero(before < 0)
    number[before[before >= 0]] = np.flatnonzero(before >= 0)
    lasting = spells.start < spells.end
    start = np.where(lasting & (spells.start == old_first), first, spells.start).clip(first, last)
    end = np.where(lasting & (spells.end == old_last), last, spells.end).clip(first, last)
    until = np.full(len(unseen), last if old.spells is None else first)
    parts = (
        (number[spells.node], start, end, spells.group),
        (unseen, np.full_like(until, first), until, group[unseen]),
    )
    # Spells that have become empty stay for now, since they say which group a node was last in.
    spells = Spells(*map(np.concatenate, zip(*parts, strict=True)))
    spells = spells.select(np.lexsort((spells.end, spells.start, spells.node)))
    kept = spells.select((spells.start < spells.end) | spells.lasts)
    return _within(Spells.gathered(kept, _returns(spells, network)), context.windows)


def with_new_moves(
    spells: Spells,
    since: float,
    context: FitContext,
    segments: tuple[Ints, Ints],
    known: tuple[Floats, Activities],
    seen: Flags,
) -> Spells:
    """Let nodes move after the time `since`, under `known` rates and activities.

    `segments` has the boundaries as rows, and the levels between them.
    """
    network, (first, last) = context.occasions, context.network.observed.ravel()[[0, -1]]
    if network.time[-1] <= since:
        return spells
    next_row = np.searchsorted(network.time, [since], "right")
    split = first if first >= since else event_spans(network, next_row)[0][0]
    row = int(np.searchsorted(network.time, split))
    observed = network.observed.clip(split, last)
    later = replace(
        network.derived(partial(_since, split)), observed=observed[observed[:, 0] < observed[:, 1]]
    )

    # After the model's time a node has one spell at most, which becomes its window.
    final = spells.select(spells.lasts)
    times = np.stack([final.start, final.end], axis=1).clip(later.observed[0, 0], last)
    windows, (cuts, levels) = Windows(times, np.ones(times.shape, bool)), segments
    imposed = Imposed(
        known[0].clip(LEAST_SHARE * known[0].max() + 1e-300), known[1], np.where(seen, final.group, -1)
    )
    setting = PathSetting(
        replace(context.log, network=later), windows.rows(later), windows.stated, False, True, imposed
    )
    start, lasting = final._replace(start=setting.windows[:, 0], end=setting.windows[:, 1]), cuts[1:] > row
    cuts = np.r_[0, cuts[1:][lasting] - row]
    found = follow(
        SpellModel(setting, start, cuts, levels[lasting], False, np.zeros(len(seen), bool))
    ).model.spells
    earlier = spells._replace(end=np.minimum(spells.end, later.observed[0, 0]))
    return Spells.gathered(earlier.select(earlier.start < earlier.end), in_time(found, later, windows))


def _since(time: float, rows: Chunk) -> Chunk:
    return rows.select(slice(np.searchsorted(rows.time, time), None))


def _first_while_away(chunks: Iterator[Chunk], spells: Spells, last: float, n_rows: int) -> tuple[Ints]:
    """Return the first row in each absence, or `n_rows`: for each spell the one before it, then after."""
    broken_at, lasting = np.full(2 * len(spells.node), n_rows), Spells.gathered(spells)
    for chunk in chunks:
        for ends in chunk[:2]:
            rows = np.flatnonzero(lasting.holding(ends, chunk.time, closed_at=last) == AWAY)
            spell = spells.latest_begun(ends[rows], chunk.time[rows])
            is_after = (spells.start[spell] <= chunk.time[rows]) & (spells.start[spell] < last)
            np.minimum.at(broken_at, 2 * spell + is_after, chunk.first + rows)
    return (broken_at,)


def _returns(spells: Spells, network: Network) -> Spells:
    """Return a spell for each absence that an event breaks: from that event until the absence ends."""
    last, n_rows = network.observed[-1, 1], len(network.time)
    spells = spells.select((spells.start < last) | spells.firsts)
    (broken_at,) = network.chunks.sum(_first_while_away, spells, last, n_rows, joins=[np.minimum])
    absence = np.flatnonzero(broken_at < n_rows)
    spell, is_after = np.divmod(absence, 2)
    next_start = np.where(spells.lasts, last, np.roll(spells.start, -1))
    since = event_spans(network, broken_at[absence])[0]
    start = np.where(is_after, np.maximum(since, spells.end[spell]), since)
    end = np.where(is_after, next_start[spell], spells.start[spell])
    return Spells(spells.node[spell], start, end, spells.group[spell])


def _within(spells: Spells, windows: Windows) -> Spells:
    """Cut the spells to a roster's windows, and stretch the outer ones to the edges that it states."""
    (since, until), (has_start, has_end) = windows.times[spells.node].T, windows.stated[spells.node].T
    start = np.where(spells.firsts & has_start, since, spells.start).clip(since, until)
    end = np.where(spells.lasts & has_end, until, spells.end).clip(since, until)
    return Spells.gathered(spells._replace(start=start, end=end))
