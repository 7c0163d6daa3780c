"""Following the level in force through ordered rows, and writing a record of whatever is settled."""

from collections.abc import Iterator
from math import inf, log
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.data.resolution import SLACK
from tempoblocks.findings.names import named
from tempoblocks.model import Model
from tempoblocks.watching import words
from tempoblocks.watching.forward import (
    LEADING,
    NOTHING,
    ONE_STEP,
    Bins,
    Thresholds,
    new_paths,
    new_surges,
    run_until_settled,
    with_newcomers,
)
from tempoblocks.watching.hypotheses import (
    Departure,
    calibrate,
    departures_from,
    least_factor,
    scopes_of,
    tabulate,
)
from tempoblocks.watching.nodes import LiveNodes
from tempoblocks.watching.ordering import NO_ROWS, Rows
from tempoblocks.watching.timetable import Stay, Timetable

RECENT_ROWS = 2**17  # kept to describe a surprise by
SURGE = 8  # a node's own rate strays more than a group's: its least surprising factor is so many times theirs
PATIENCE = 4  # surprises are one if they are at most so many times as far apart as one takes to show
CHECKS = 100  # a level that may be unusual is looked at again after one part in so many of its time
LEAST_ROUND, LONGEST_ROUND = 64, 2**16  # rows from one placing of the newcomers to the next


class Finding(NamedTuple):
    kind: str
    time: float
    known_at: float
    level: int
    description: str


class Episode(NamedTuple):
    """A departure that has been settled."""

    scope: Flags
    is_surge: bool
    patience: float  # how long it may fail to show without having ended


class Tracker:
    """Takes whole ticks in order. What it finds does not depend on how many it takes at once."""

    def __init__(self, model: Model, nodes: LiveNodes, false_alarms: float, step: float, origin: int) -> None:
        self._model, self._nodes = named(model), nodes
        self._calibration = calibrate(model.parameters, model.scores.segment_fit, false_alarms)
        self._scopes, self._sentences = scopes_of(model.parameters), words.level_sentences(model)
        self.timetable = Timetable(model.parameters, self._calibration, false_alarms, origin)
        self.step = step
        self._stay, self._due = Stay(inf), inf  # the level in force, and when to ask next if it is unusual
        self._untimely_scores = np.zeros(model.n_levels)  # of each level, since that one became untimely
        self._heard_at = self._silent_since = -inf  # when the last tick ended, and the last silence began
        self.now = self._placed_at = -inf
        self._recent = self._unplaced = NO_ROWS
        self._episode: Episode | None = None
        self._unended: dict[int, Episode] = {}  # by the level that ended while it lasted
        self._n_rows, self._next_placing = 0, LEAST_ROUND
        self._last_time = self._surprised_at = self._same_surge_until = -inf
        usual = np.max([nodes.node_rates(rates) for rates in self._calibration.rates], axis=0)
        factor = SURGE * least_factor(self._calibration, inf)
        penalty = (self._calibration.penalty + log(len(usual))) * self._calibration.caution
        self._surges = new_surges(usual / self._calibration.dispersion, factor, penalty)

    def take(self, rows: Rows, occasions: Floats, until: float) -> Iterator[Finding]:
        """Take some ticks, and the time that passes `until` the next."""
        bins, known_at = self._bins(rows, occasions, until)
        if self.now == -inf:
            self._begin(bins.edges[0])
        self._surges = with_newcomers(self._surges, len(self._nodes.names))
        self._recent, n_before = self._recent.followed_by(rows), len(self._recent.time)
        first, n_bins = 0, len(known_at)
        heard_at = self._last_heard(bins)
        is_silence = self.timetable.are_silences(heard_at, bins.edges[1:]) | (heard_at == self._silent_since)
        silences = np.r_[np.flatnonzero(is_silence), n_bins]
        while first < n_bins:
            stop = min(self._next_stop(bins, first, rows), int(silences[silences.searchsorted(first)]))
            if stop == first:
                stop, self._heard_at = first + 1, float(heard_at[first])
                yield from self._silence(float(bins.edges[stop]), float(known_at[first]))
            else:
                stop, settled, surging = self._run(bins, first, stop)
                self._heard_at = float(heard_at[stop - 1])
                end = n_before + bins.offset[stop]
                seen = self._recent.take(slice(max(end - RECENT_ROWS, 0), end))
                yield from self._findings(settled, surging, seen, float(known_at[stop - 1]))
            self._note(rows.take(slice(bins.offset[first], bins.offset[stop])))
            first = stop
        self._recent = self._recent.take(slice(-RECENT_ROWS, None))

    def close(self, known_at: float) -> Iterator[Finding]:
        """Give the likeliest opening level, if the log has ended before that was settled."""
        if self.now > -inf and self._paths.level == NOTHING:
            yield self._enter(int(self._paths.trellis.running[0].argmax()), known_at)

    def _bins(self, rows: Rows, occasions: Floats, until: float) -> tuple[Bins, Floats]:
        """Let each tick last until the next, or under a resolution for one step, with silence after it."""
        offset: Ints = np.flatnonzero(np.diff(rows.time, prepend=-inf, append=inf))
        edges = np.r_[rows.time[offset[:-1]], until]
        known_at = edges[1:]
        if self.step:
            gaps = np.flatnonzero(np.diff(edges) > (1 + SLACK) * self.step)
            known_at, offset = (
                np.insert(known_at, gaps, known_at[gaps]),
                np.insert(offset, gaps + 1, offset[gaps + 1]),
            )
            edges = np.insert(edges, gaps + 1, edges[gaps] + self.step)
        if -inf < self.now < edges[0]:  # the clock took over from the last tick
            edges, offset, known_at = np.r_[self.now, edges], np.r_[0, offset], np.r_[edges[0], known_at]
        weight = occasions / self._calibration.dispersion
        return Bins(np.maximum(edges, self.now), offset, rows.source, rows.target, weight), known_at

    def _run(self, bins: Bins, first: int, stop: int) -> tuple[int, int, int]:
        """Take bins until something is settled, or the level in force is due to be looked at."""
        stop = min(stop, max(int(bins.edges.searchsorted(self._due)), first + 1))
        state = self._nodes.group, self._hypotheses, self._paths, self._surges, self._thresholds
        stop, settled, surging = run_until_settled(bins, first, stop, *state, ONE_STEP)
        self.now = float(bins.edges[stop])
        self._score_untimely(bins, first, stop)
        return stop, settled, surging

    def _last_heard(self, bins: Bins) -> Floats:
        """Return for each bin when the last tick up to it ended."""
        ends = np.minimum(bins.edges[:-1] + self.step, bins.edges[1:])
        return np.maximum.accumulate(np.where(np.diff(bins.offset) > 0, ends, self._heard_at))

    def rewind(self, time: float) -> None:
        """Go back to rows that came after the clock, or a wrong date, had passed them."""
        self.now = self._placed_at = min(self.now, time)
        self._last_time, self._surprised_at = min(self._last_time, time), min(self._surprised_at, time)
        np.minimum(self._paths.since, self.now, out=self._paths.since)
        self._heard_at, self._silent_since = min(self._heard_at, time), -inf
        self._recent = self._recent.take(self._recent.time <= time)
        if self._paths.level != NOTHING and self._stay.start > time:
            self._begin_stay(self._paths.level, time)

    def _begin(self, start: float) -> None:
        self.now = self._placed_at = self._last_time = self._heard_at = float(start)
        open_by = start + np.median(self._model.durations)
        least = float(self._model.min_duration or 0)
        self._thresholds = Thresholds(float(self._calibration.dispersion), least, float(open_by))
        self._restart(NOTHING)

    def _restart(self, level: int) -> None:
        """Commit to a level: no path that avoids it is weighed again."""
        self._departures: list[Departure] = []
        if level != NOTHING:
            self._departures = departures_from(level, self._scopes, self._calibration)
        self._tabulate(level)
        self._paths = new_paths(self._hypotheses, level, self.now, self._calibration.penalty)

    def _findings(self, settled: int, surging: int, seen: Rows, known_at: float) -> Iterator[Finding]:
        if settled >= self._model.n_levels:
            yield from self._surprise(settled, seen, known_at)
        elif settled != NOTHING:
            yield self._enter(settled, known_at)
        if surging != NOTHING and not self._paths.muted.any():
            yield from self._surge(surging, seen, known_at)
        if self.now >= self._due:
            yield from self._overstay(known_at)

    def _enter(self, level: int, known_at: float) -> Finding:
        if self._paths.level != NOTHING:
            self._last_time, left = max(self._paths.since[level], self._last_time), self._paths.level
            self._unended.pop(left, None)
            # The path of a level begins anew for as long as a departure displaces it.
            if self._episode and self._paths.since[left] >= self._last_time - self._episode.patience:
                self._unended[left] = self._episode
        self._episode = None
        self._begin_stay(level, self._last_time)
        self._restart(level)
        return Finding("level", self._last_time, known_at, level, self._sentences[level])

    def _surprise(self, hypothesis: int, seen: Rows, known_at: float) -> Iterator[Finding]:
        """Report a departure, unless it only takes up again one that a level had interrupted."""
        paths, n_levels = self._paths, self._model.n_levels
        (scope, factor, *_), since = self._departures[hypothesis - n_levels], paths.since[hypothesis]
        patience = max(PATIENCE * (self.now - since), np.median(self._model.durations) / 10)
        episode = Episode(scope, factor > 1, patience)
        is_new = paths.muted.any() or not (since < self._surprised_at or self._goes_on(episode, since))
        self._episode = episode
        # Until this surprise is over, only the whole network, and in a new direction, can add to it.
        for h, other in enumerate(self._departures, n_levels):
            is_same = other.scope is scope and (other.factor > 1) == (factor > 1)
            paths.muted[h] |= is_same or other.scope is not self._scopes[0]
        if is_new:
            if factor < 1 and not self.step:  # a lull is dated by the last row before it
                seen = seen.take(seen.time != since)
            self._surprised_at, stretch = self.now, self._stretch(seen, since)
            said = words.describe_departure(self._model, self._nodes, paths.level, scope, *stretch)
            yield Finding("surprise", since, known_at, paths.level, said)

    def _silence(self, end: float, known_at: float) -> Iterator[Finding]:
        """Report a silence once, and pass over its time: it is no evidence for the quietest level."""
        yield from self.close(known_at)
        start, level = self._heard_at, self._paths.level
        if start != self._silent_since and self._surprised_at <= start:
            said = words.describe_silence(self._model, self.timetable, start, end)
            yield Finding("surprise", start, known_at, level, said)
        self.now, self._last_time, self._silent_since = end, end, start
        self._begin_stay(level, end)
        self._paths = new_paths(self._hypotheses, level, end, self._calibration.penalty)

    def _begin_stay(self, level: int, start: float) -> None:
        self._stay, self._untimely_scores[:] = self.timetable.stay(level, start), 0
        self._due = min(self._stay.too_long_at, self._stay.untimely_at)

    def _score_untimely(self, bins: Bins, first: int, stop: int) -> None:
        if (length := self.now - max(self._stay.untimely_from, bins.edges[first])) > 0:
            first = max(first, int(bins.edges.searchsorted(self._stay.untimely_from - self.step)))
            rows = slice(bins.offset[first], bins.offset[stop])
            group, levels = self._nodes.group, slice(self._model.n_levels)
            blocks = group[bins.source[rows]] * (self._model.n_groups + 1) + group[bins.target[rows]]
            self._untimely_scores += (
                bins.weight[rows, None] * self._hypotheses.log_rates[blocks, levels]
            ).sum(axis=0)
            self._untimely_scores -= (
                length * self._hypotheses.volume[0, levels] / self._calibration.dispersion
            )

    def _overstay(self, known_at: float) -> Iterator[Finding]:
        """Report the level in force if it is unusual by now.

        It may only linger because its end is slow to show. So it must still lead, and at an unusual time it
        must pay the penalty again, with the events of that time alone.
        """
        stay, level, timetable = self._stay, self._paths.level, self.timetable
        lead = self._untimely_scores[level] - self._untimely_scores[~timetable.alike[level]].max(initial=-inf)
        is_untimely = (
            self.now >= stay.untimely_at and lead >= self._calibration.penalty * self._calibration.caution
        )
        since, self._due = stay.untimely_from if is_untimely else stay.start, inf
        if self._surprised_at > min(stay.untimely_from, stay.too_long_at) or self._paths.muted.any():
            return
        if self._paths.trellis.running[0, level] < -LEADING or not (
            is_untimely or self.now >= stay.too_long_at
        ):
            self._due = self.now + (self.now - stay.start) / CHECKS
        elif self._heard_at <= since:
            yield from self._silence(self.now, known_at)
        elif is_untimely and timetable.cycle:
            yield Finding("surprise", since, known_at, level, words.describe_time(level, timetable.cycle))
        else:
            said = words.describe_length(self._model, timetable, level, self.now - since)
            yield Finding("surprise", since, known_at, level, said)

    def _goes_on(self, episode: Episode, since: float) -> bool:
        """Tell whether a departure is there from the start of this level, and like one that never ended."""
        return since <= self._paths.held_since + episode.patience and any(
            earlier.is_surge == episode.is_surge
            and (earlier.scope & episode.scope).any()
            and (episode.scope is not self._scopes[0] or earlier.scope is episode.scope)
            for earlier in self._unended.values()
        )

    def _surge(self, node: int, seen: Rows, known_at: float) -> Iterator[Finding]:
        """Report a node, unless it rose together with one that has been reported."""
        if (since := self._surges.since[node]) > self._same_surge_until:
            yield from self.close(known_at)
            self._same_surge_until, level = self.now + PATIENCE * (self.now - since), self._paths.level
            said = words.describe_surge(self._model, self._nodes, level, node, *self._stretch(seen, since))
            yield Finding("surprise", since, known_at, level, said)

    def _stretch(self, seen: Rows, since: float) -> tuple[Rows, float]:
        """Return the rows since a time and how long that is, as far back as they are kept."""
        if self._n_rows > RECENT_ROWS and len(seen.time):
            since = max(since, seen.time[0])
        return seen.take(seen.time >= since), self.now - since

    def _note(self, rows: Rows) -> None:
        """Count the rows, and after each round of them place the newcomers anew."""
        nodes = self._nodes
        if len(nodes.names) > nodes.n_known:
            of_newcomers = rows.take(np.maximum(rows.source, rows.target) >= nodes.n_known)
            self._unplaced = self._unplaced.followed_by(of_newcomers)
        self._n_rows += len(rows.time)
        if self._n_rows < self._next_placing:
            return
        self._next_placing = self._n_rows + max(min(self._n_rows // 32, LONGEST_ROUND), LEAST_ROUND)
        level = self._paths.level
        rates = self._model.rates.mean(axis=0) if level == NOTHING else self._model.rates[level]
        nodes.pass_time(self.now - self._placed_at, rates)
        self._placed_at = self.now
        if len(self._unplaced.time) or nodes.present[nodes.n_known :].any():
            nodes.place(self._unplaced, rates)
            self._unplaced = NO_ROWS
            self._tabulate(level)

    def _tabulate(self, level: int) -> None:
        self._hypotheses = tabulate(self._calibration.rates, level, self._departures, self._nodes.pair_mass())

    def _next_stop(self, bins: Bins, first: int, rows: Rows) -> int:
        """Bring the nodes up to date for a bin, and return the next one before which they may change."""
        nodes, offset = self._nodes, bins.offset
        stop = min(
            np.searchsorted(offset, offset[first] + self._next_placing - self._n_rows), len(offset) - 1
        )
        if self._model.spells is None:
            return int(stop)
        at_hand = rows.take(slice(offset[first], offset[first + 1]))
        if nodes.next_move <= bins.edges[first] or nodes.away(at_hand).any():
            nodes.move(bins.edges[first], at_hand)
            self._tabulate(self._paths.level)
        returns = offset[first] + np.flatnonzero(nodes.away(rows.take(slice(offset[first], offset[stop]))))
        return int(
            min(
                stop,
                np.searchsorted(bins.edges, nodes.next_move),
                *np.searchsorted(offset, returns[:1], "right") - 1,
            )
        )
