"""The nodes of a live log: the model's, and newcomers, which are placed by their events so far."""

import re
import unicodedata
from math import inf

import numpy as np
import polars as pl

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.data.reading.table import quote
from tempoblocks.likelihood.activities import PSEUDO_COUNT
from tempoblocks.likelihood.exposure import block_mass
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.watching.ordering import Rows
from tempoblocks.watching.tally import UNSEEN, Tally


class LiveNodes:
    """Numbers the nodes, the model's first. A newcomer's group is `n_groups` until it has been placed."""

    def __init__(self, model: Parameters, origin: int, tally: Tally) -> None:
        self._model, self._tally = model, tally
        self.names: list[str] = model.nodes.to_list()
        self.side = np.zeros(len(self.names), int) if model.sides is None else model.sides
        self.group = model.groups.astype(np.int32)
        self.out, self.into = (weights.astype(float) for weights in model.weights())
        self.present, self._moves = np.ones(len(self.names), bool), _moves(model, origin)
        keys = list(zip(self.side.tolist(), self.names, strict=True))
        self._numbers = {(side, _composed(name)): n for n, (side, name) in enumerate(keys)}
        self._numbers |= {key: n for n, key in enumerate(keys)}
        self.n_known = len(keys)
        # For each newcomer as a source and as a target: its events, and their log rates in each group.
        self._events, self._fit = np.zeros((0, 2)), np.zeros((0, model.n_groups))
        self._expected = np.zeros((2, model.n_groups))  # of a node of weight 1, since the watch began

    def number(self, names: pl.Series, source: Ints, target: Ints) -> tuple[Ints, Ints]:
        """Turn places among `names` into numbers. Newcomers get theirs in the order of their rows."""
        n_sides, listed = 1 if self._model.sides is None else 2, names.to_list()
        keys = [(side, name) for side in range(n_sides) for name in listed]
        ends = np.column_stack([source, target + len(listed) * (n_sides - 1)]).ravel()
        numbers = np.array([self._numbers.get(key, -1) for key in keys], np.int32)
        strangers, first = np.unique(ends[numbers[ends] < 0], return_index=True)
        new_sides = []
        for place in strangers[first.argsort()].tolist():
            side, name = keys[place]
            numbers[place] = number = self._numbers.setdefault((side, _composed(name)), len(self.names))
            self._numbers[side, name] = number
            if number == len(self.names):
                self.names.append(name)
                new_sides.append(side)
        if new_sides:
            self._make_room(new_sides)
        return numbers[ends[::2]], numbers[ends[1::2]]

    def _make_room(self, sides: list[int]) -> None:
        more = (0, len(sides))
        self.side, self.present = np.r_[self.side, sides], np.pad(self.present, more)
        self.group = np.pad(self.group, more, constant_values=self._model.n_groups)
        self.out, self.into = np.pad(self.out, more), np.pad(self.into, more)
        self._events, self._fit = np.pad(self._events, (more, (0, 0))), np.pad(self._fit, (more, (0, 0)))
        self._tally.add(UNSEEN, len(sides), f"such as {quote(self.names[-1])}")

    def pass_time(self, duration: float, rates: Floats) -> None:
        self._expected += duration * self.flows(rates)

    def flows(self, rates: Floats) -> Floats:
        """Return how often a node of weight 1 in each group is a source, and how often a target."""
        here, share = self.present, self._model.shares[0]
        out, into = (np.bincount(self.group[here], w[here], len(rates)) for w in (self.out, self.into))
        flows: Floats = share * np.stack([(rates * into).sum(axis=1), (rates.T * out).sum(axis=1)])
        return flows

    def node_rates(self, rates: Floats) -> Floats:
        """Return how often each node takes part in an event."""
        sent, received = np.pad(self.flows(rates), ((0, 0), (0, 1)))[:, self.group]
        by_node: Floats = self.out * sent + self.into * received
        return by_node

    def place(self, rows: Rows, rates: Floats) -> None:
        """Add these rows to what is known of the newcomers, and move each to its likeliest group."""
        model, new = self._model, slice(self.n_known, None)
        log_rates = np.pad(np.log(np.maximum(rates, np.finfo(float).tiny)), (0, 1))
        roles = (rows.source, rows.target, log_rates.T), (rows.target, rows.source, log_rates)
        for role, (node, partner, by_partner) in enumerate(roles):
            own = node >= self.n_known
            newcomer, count = node[own] - self.n_known, rows.n_events[own]
            np.add.at(self._events[:, role], newcomer, count)
            np.add.at(self._fit, newcomer, count[:, None] * by_partner[self.group[partner[own]], :-1])

        has_role = np.ones((1, 2), bool) if model.sides is None else self.side[new, None] == [0, 1]
        expected = (has_role[:, :, None] * self._expected).sum(axis=1) + np.finfo(float).tiny
        events = self._events.sum(axis=1, keepdims=True)
        activity = np.ones_like(self._fit)
        if model.activity is not None:
            activity = (events + PSEUDO_COUNT) / (expected + PSEUDO_COUNT)
        gain = self._fit + events * np.log(activity) - activity * expected
        on_side = [
            np.isin(range(model.n_groups), model.groups[self.side[: self.n_known] == s]) for s in (0, 1)
        ]
        group = np.where(np.array(on_side)[self.side[new]], gain, -np.inf).argmax(axis=1)

        has_come = events[:, 0] > 0
        weights = has_role * (has_come * activity[np.arange(len(group)), group])[:, None]
        if model.in_activity is not None:
            by_role = (self._events + PSEUDO_COUNT) / (self._expected.T[group] + PSEUDO_COUNT)
            weights = has_come[:, None] * by_role
        self.group[new], self.present[new] = np.where(has_come, group, model.n_groups), has_come
        self.out[new], self.into[new] = weights.T

    def pair_mass(self) -> Floats:
        here = self.present
        return block_mass(
            self.group[here], self.out[here], self.into[here], self._model.n_groups, self._model.shares
        )

    @property
    def next_move(self) -> float:
        """When the next of the model's spells begins or ends."""
        return self._moves[-1][0] if self._moves else inf

    def away(self, rows: Rows) -> Flags:
        """Mark the rows of the model's nodes that are away."""
        is_away = ~self.present & (self.group < self._model.n_groups)
        marked: Flags = is_away[rows.source] | is_away[rows.target]
        return marked

    def move(self, now: float, rows: Rows) -> None:
        """Follow the model's spells up to now. A node that is away returns with these rows."""
        while self.next_move <= now:
            _, comes, node, group = self._moves.pop()
            self.present[node], self.group[node] = comes, group
        for ends in (rows.source, rows.target):
            self.present[ends[ends < self.n_known]] = True


def _moves(model: Parameters, origin: int) -> list[tuple[float, bool, int, int]]:
    """List when each node comes to a group or leaves it, the last first. After the model's time none does."""
    moves, (first, last) = [], model.boundaries[[0, -1]].tolist()
    for node, start, end, group in model.spells.rows() if model.spells else ():
        moves.append((-inf, False, node, int(model.groups[node])))
        if start < end:
            moves.append((start - origin if start > first else -inf, True, node, group))
            moves += [(end - origin, False, node, group)] * (end < last)
    return sorted(moves, reverse=True)


def _composed(name: str) -> str:
    """A few live rows cannot show that 7.0 is a column's way to write 7, so here it always may be."""
    return re.sub(r"^(-?\d+)\.0+$", r"\1", unicodedata.normalize("NFC", name).strip())
