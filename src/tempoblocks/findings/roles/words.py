"""Roles by their members' names, and flows as sentences."""

import numpy as np

from tempoblocks.arrays import Ints
from tempoblocks.data.network import Network
from tempoblocks.findings.roles.flows import FADED, FoundFlow, Window
from tempoblocks.findings.roles.phases import Phases
from tempoblocks.findings.schedule import day_names, hour_name
from tempoblocks.model.findings import RoleFlow
from tempoblocks.wording.groups import heaviest_first
from tempoblocks.wording.text import contrast, listing, percent, plain, sentence
from tempoblocks.wording.timescale import WEEKDAYS, TimeScale

MOST_NAMES, LONGEST_NAME = 3, 30
REVERSES = "that reverses"


def role_names(network: Network, role: Ints) -> list[str]:
    """Name each role by its members with the most events."""
    events, names = np.add(*network.degrees()), []
    for members in (np.flatnonzero(role == own) for own in range(role.max() + 1)):
        shown = members[heaviest_first(events[members], MOST_NAMES + (len(members) == MOST_NAMES + 1))]
        more = [f"{len(members) - len(shown):,} more"] * (len(members) > len(shown))
        names.append(listing([plain(name, LONGEST_NAME) for name in network.names.gather(shown)] + more))
    return names


def kind_names(phases: Phases) -> list[str]:
    """Name each kind of day, unless there is only one."""
    if phases.shape[0] == 1:
        return [""]
    if phases.slots.first_weekday is None:
        return ["five days in seven", "two days in seven"]
    kind = phases.phase[:: phases.slots.per_day] // phases.slots.per_day
    weekend = set(phases.slots.weekdays[kind == 1].tolist())
    weekend = {4, 5} if 4 in weekend else {5, 6}  # a short log may have only one of the two
    return [day_names(list(set(range(7)) - weekend)), day_names(list(weekend))]


def time_names(phases: Phases) -> list[str]:
    """Name the start of each phase of a kind of day, and the end of the last."""
    slots, edges = phases.slots, range(phases.shape[1] + 1)
    if slots.per_day == 1:
        return [f"day {day % 7 + 1}" if slots.first_weekday is None else WEEKDAYS[day % 7] for day in edges]
    if slots.on_clock or slots.first_weekday is not None:
        return [hour_name(edge, slots.per_day) for edge in edges]
    return [percent(edge / slots.per_day) for edge in edges]


def _window_words(phases: Phases, window: Window) -> tuple[str, str]:
    """Return the days and the hours of a window. One of them may be empty."""
    slots, (kind, first, length), n = phases.slots, window, phases.shape[1]
    if slots.per_day == 1:
        days = [(first + day) % 7 for day in range(length)]
        numbered = f"day{'s' * (length > 1)} {listing([str(day + 1) for day in days])} of every seven"
        return numbered if slots.first_weekday is None else day_names(days), ""
    times = time_names(phases)
    hours = f"{times[first]} to {times[(first + length - 1) % n + 1]}"
    if not slots.on_clock:
        hours += " of the way through the cycle" if slots.first_weekday is None else " UTC"
    return "" if kind is None else kind_names(phases)[kind], hours * (length < n)


class FlowWriter:
    def __init__(self, phases: Phases, timescale: TimeScale, names: list[str], directed: bool) -> None:
        self.phases, self.timescale, self.names, self.directed = phases, timescale, names, directed

    def flow(self, found: FoundFlow, later: list[FoundFlow]) -> RoleFlow:
        """Describe a flow, and the way back if that is among the `later` ones and keeps other hours."""
        share, usual = contrast(*found.shares)
        words = f"{self._when(found)}, {share} of the events {self._who(*found.pair)}, "
        sentences = [f"{words}against {usual} at other times", self._dates(found)]
        for back in later:
            if back.pair == found.pair[::-1] and not (back.phases & found.phases).any():
                shares, era = " against ".join(contrast(*back.shares)), f", {self._era(back)}"
                alike = back.era == found.era
                sentences.insert(2 - alike, f"{self._when(back)} {REVERSES} ({shares}){era * (not alike)}")
        when = " ".join(filter(None, _window_words(self.phases, found.window)))
        description = " ".join(map(sentence, filter(None, sentences)))
        start, end = (self._midnight(day) for day in found.era)
        return RoleFlow(when, *found.pair, *found.shares, start, end, description)

    def _when(self, found: FoundFlow) -> str:
        days, hours = _window_words(self.phases, found.window)
        return f"{days and ('from ' if ' to ' in days else 'on ') + days} {hours and 'from ' + hours}".strip()

    def _who(self, source: int, target: int) -> str:
        first, second = (f"{self.names[role]} (role {role})" for role in (source, target))
        if source == target:
            return f"stay among {first}"
        if len(self.names) == 2:  # role 0 is the larger
            first, second = ("the others", second) if target else (first, "the others")
        return f"go from {first} to {second}" if self.directed else f"link {second} with {first}"

    def _midnight(self, day: int) -> float:
        time: float = self.phases.slots.edges[day * self.phases.slots.per_day].item()
        return time

    def _days(self, found: FoundFlow) -> tuple[str, str]:
        """Name the first and the last day of a flow. Each is empty if it is that of the log."""
        start, stop = found.era
        times = self._midnight(start), self._midnight(stop - self.timescale.has_hours)
        first, last = (self.timescale.moment(time, to_the_day=True) for time in times)
        return first * (start > 0), last * (stop < self.phases.slots.n_days)

    def _era(self, found: FoundFlow) -> str:
        first, last = self._days(found)
        return (
            f"{first and 'from about ' + first} {last and 'until about ' + last}".strip()
            or "throughout the log"
        )

    def _dates(self, found: FoundFlow) -> str:
        (first, last), (during, beyond) = self._days(found), contrast(*found.daily_shares)
        if (first or last) and found.daily_shares[1] >= FADED * found.daily_shares[0]:
            return f"It stands out only {self._era(found)}"
        if first and last:
            return f"It lasts {self._era(found)}, with {during} of a day's events, against {beyond} otherwise"
        if first:
            return f"It begins about {first}, rising from {beyond} of a day's events to {during}"
        return last and f"It ends about {last}, falling from {during} of a day's events to {beyond}"
