"""Telling the columns apart by their values, where no name does.

Each way to assign the roles gets points. The best is taken only if it is clearly ahead of the next.
"""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from functools import cache, cached_property
from itertools import islice, product

import polars as pl

from tempoblocks.data.reading.forms import HOUR, is_clock, is_date, is_number, looks_like_time, unix_unit
from tempoblocks.data.reading.headings import is_index, is_measure, is_quantity, time_rank
from tempoblocks.data.reading.options import FILE, FOLDER
from tempoblocks.data.reading.sources.paths import names_in_path, time_in
from tempoblocks.data.reading.table import FEWEST_IDS, MAX_SEARCHED, Table, spread
from tempoblocks.errors import InputError, notify
from tempoblocks.shell import for_shell

PROBES = 40
MAX_CANDIDATES = 16
CLEAR_LEAD = 0.5
CLEAR_LEAD_OF_TIME_FIRST = 1.25  # a file that is sorted by its source looks much the same
SHARED_VALUES = 0.2
NEEDED = ("source", "target", "time")


class ColumnProfile:
    def __init__(self, table: Table, column: int) -> None:
        self._table, self._column = table, column

    @property
    def sample(self) -> pl.Series:
        return self._table.sample[self._column]

    @cached_property
    def values(self) -> pl.Series:
        return self.sample.drop_nulls()

    @cached_property
    def has_times(self) -> bool:
        return self._mostly(looks_like_time)

    @cached_property
    def has_dates(self) -> bool:
        return self._mostly(is_date)

    @cached_property
    def has_clocks(self) -> bool:
        return self._mostly(is_clock)

    @cached_property
    def has_hours(self) -> bool:
        return self._mostly(lambda value: bool(re.fullmatch(HOUR, value)))

    @cached_property
    def has_days(self) -> bool:
        """Whether these are dates with no time of day."""
        return self._mostly(
            lambda value: is_date(value) and len(value.removesuffix(" 00:00:00")) < 19
        ) and not (self.values.str.strip_suffix(" 00:00:00").str.contains(r":|\dT\d").any())

    @cached_property
    def numbers(self) -> pl.Series:
        if not self._mostly(is_number):
            return pl.Series(dtype=pl.Float64)
        numbers = self.values.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
        return numbers.filter(numbers.is_finite())

    @cached_property
    def has_fractions(self) -> bool:
        return bool((self.numbers != self.numbers.floor()).any())

    @cached_property
    def is_unix(self) -> bool:
        ordered = self.numbers.sort()
        strays = len(ordered) // 10
        return len(ordered) > 0 and unix_unit(ordered[strays], ordered[-1 - strays]) is not None

    @cached_property
    def is_sorted(self) -> bool:
        """Whether the numbers nearly always rise, or nearly always fall."""
        steps = self.numbers.diff()
        up, down = int((steps > 0).sum()), int((steps < 0).sum())
        return min(up, down) < 0.05 * max(up, down)

    @cached_property
    def counts_rows(self) -> bool:
        steps = self.numbers.diff().drop_nulls()
        return len(steps) > 1 and self.numbers[0] in (0, 1) and steps.n_unique() == 1 and steps[0] >= 1

    @cached_property
    def n_distinct(self) -> int:
        return self.values.n_unique()

    def overlap(self, other: "ColumnProfile") -> float:
        """Return the share of values that are also in the other column, in the direction where it is less."""
        pairs = (self.values, other.values), (other.values, self.values)
        return min(int(a.is_in(b.implode()).sum()) / max(len(a), 1) for a, b in pairs)

    def is_id_beside(self, other: "ColumnProfile") -> bool:
        """Tell whether these may be ids of rows: none comes twice, and the other end has none of them."""
        is_distinct = FEWEST_IDS <= self.n_distinct == len(self.values)
        return is_distinct and not self.values.is_in(other.values.implode()).any()

    def _mostly(self, test: Callable[[str], bool]) -> bool:
        probes = spread(self.values, PROBES)
        return 0 < len(probes) <= 2 * sum(map(test, probes))


def guess_roles(table: Table, profiles: list[ColumnProfile], known: Mapping[str, int]) -> dict[str, int]:
    """Fill in whichever of the source, the target and the time are not `known`."""
    header = table.header or [""] * len(profiles)
    searched = enumerate(profiles[:MAX_SEARCHED])
    filled = (n for n, profile in searched if n not in known.values() and len(profile.values))
    free = list(islice(filled, MAX_CANDIDATES))
    if table.header:
        free = [n for n in free if header[n] == "" or not is_index(header[n])]
    columns = free
    times = [n for n in free if profiles[n].has_times and not is_measure(header[n])]
    ends = [n for n in free if not (profiles[n].has_dates or profiles[n].has_clocks)]
    ends = [n for n in ends if time_rank(header[n]) is None and not is_quantity(header[n])]
    if table.header and header[0] == "" and profiles[0].counts_rows:
        times, ends = ([n for n in columns if n] for columns in (times, ends))
    if not times and "time" not in known:
        raise _not_found(table, "time", "--time")

    pair_points = cache(lambda source, target: _pair_points(profiles[source], profiles[target]))
    time_points = {n: _time_points(profiles, n, times) for n in times}
    in_order = "source" not in known and "target" not in known

    def rate(ends: list[int], free: list[int]) -> dict[tuple[int, int, int], float]:
        choices = ([known[r]] if r in known else c for r, c in zip(NEEDED, (ends, ends, times), strict=True))
        return {
            (u, v, t): pair_points(u, v) + time_points.get(t, 0) + _order_points(profiles, free, u, v, t)
            for u, v, t in product(*choices)
            if len({u, v, t}) == 3 and (u < v or not in_order)
        }

    points = rate(ends, free)
    while points:  # set row ids aside, for as long as other columns can serve
        u, v, t = max(points, key=points.__getitem__)
        ids = [a for a, b in ((u, v), (v, u)) if a in ends and profiles[a].is_id_beside(profiles[b])]
        ends, free = ([n for n in columns if n not in ids] for columns in (ends, free))
        fewer = (
            {
                way: score
                for way, score in rate(ends, free).items()
                if way[2] == t and _can_serve(profiles, way[:2], ids, (u, v))
            }
            if ids
            else {}
        )
        if not fewer:
            break
        points = fewer
    if not points:
        if "time" not in known and len(profiles) < 3:
            raise _not_found(table, "time", "--time")
        raise _not_found(table, "source and target", "--source and --target")
    best, *others = sorted(points, key=points.__getitem__, reverse=True)
    lead = CLEAR_LEAD_OF_TIME_FIRST if best[2] < best[0] and "time" not in known else CLEAR_LEAD
    rivals = [other for other in others if points[best] - points[other] < lead]
    shared = profiles[best[0]].overlap(profiles[best[1]]) >= SHARED_VALUES
    is_named = any(header[n] for n in columns)
    if is_named:  # under a header, the order of the columns proves nothing
        least = pair_points(*best[:2]) - CLEAR_LEAD if shared else -math.inf
        rivals += [(u, v, t) for u, v, t in others if t == best[2] and pair_points(u, v) > least]
    chosen = dict(zip(NEEDED, best, strict=True))
    if guessed := [chosen[role] for role in ("source", "target") if role not in known]:
        spare = [n for n in columns if n not in best and not profiles[n].counts_rows]
        is_customary = not is_named and (not spare or _order_points(profiles, free, *best) >= 0)
        if not _look_like_nodes([profiles[n] for n in guessed], shared, is_customary, bool(spare)):
            raise _not_found(table, "two columns that look like nodes", "--source and --target")
        if is_named and spare and not rivals and any(len(profiles[n].numbers) for n in guessed):
            _warn_of_guessed_ends(table, *best[:2])
    if rivals:
        raise ambiguous(table, [chosen, *(dict(zip(NEEDED, way, strict=True)) for way in rivals)])
    return chosen


def _look_like_nodes(ends: list[ColumnProfile], shared: bool, is_customary: bool, has_spare: bool) -> bool:
    """Measurements never do. Ids of rows, and a handful of codes, do only where the layout says so."""
    if not shared and any(end.has_fractions for end in ends):
        return False
    are_ids = not shared and any(end.n_distinct == len(end.values) for end in ends)
    are_codes = any(end.n_distinct < min(FEWEST_IDS, len(end.values) / 2) for end in ends)
    is_sure = len(ends[0].values) >= FEWEST_IDS
    return is_customary or not ((are_ids and (is_sure or has_spare)) or (are_codes and has_spare))


def _warn_of_guessed_ends(table: Table, source: int, target: int) -> None:
    """Any two columns of small numbers share values, so that says little."""
    flags = f"--source {table.argument(source)} --target {table.argument(target)}"
    message = f"{table.name}: no names tell the source and the target, so they were guessed from the values."
    table.notices.append(notify(f"{message} Pass {flags} to confirm them, or choose others."))


def _can_serve(
    profiles: list[ColumnProfile], pair: Sequence[int], ids: list[int], before: Sequence[int]
) -> bool:
    """Tell whether a pair may replace one with ids. Numbers that follow both ends may be ratings instead."""
    source, target = (profiles[n] for n in pair)
    if any(end.has_fractions or end.is_unix or end.n_distinct == 1 for end in (source, target)):
        return False
    is_rating = any(len(profiles[n].numbers) for n in pair if n not in before) and min(before) < min(
        ids
    ) < max(pair)
    return not is_rating or source.overlap(target) >= SHARED_VALUES


def _pair_points(source: ColumnProfile, target: ColumnProfile) -> float:
    """The two ends draw on one set of names, but seldom agree within a row."""
    n_rows = len(source.sample)
    copies = n_rows > 5 and int((source.sample == target.sample).sum()) > 0.9 * n_rows
    odd = sum(4 * end.has_fractions + (end.n_distinct == 1 < n_rows) for end in (source, target))
    return 4 * math.sqrt(source.overlap(target)) - 4 * copies - odd - 4 * (source.is_unix != target.is_unix)


def _time_points(profiles: list[ColumnProfile], column: int, candidates: list[int]) -> float:
    profile = profiles[column]
    n_rows = len(profile.values)
    points = 10 * profile.has_dates + 6 * profile.has_clocks + 3 * profile.is_unix
    points -= 3 * (profile.n_distinct == 1 < n_rows)
    points -= 3 * any(_ends_what_starts(profile, profiles[n]) for n in candidates if n < column)
    variety = 2 * math.log(profile.n_distinct) / math.log(max(n_rows, 2))
    order = 2 * min(1, (n_rows - 1) / 10) * profile.is_sorted
    is_row_number = column == 0 and len(profiles) > 3 and profile.counts_rows
    return points + variety + order - 3.5 * is_row_number


def _ends_what_starts(end: ColumnProfile, start: ColumnProfile) -> bool:
    if end.is_unix and start.is_unix and len(end.numbers) == len(start.numbers):
        return bool((end.numbers >= start.numbers).all())
    return end.has_dates and start.has_dates and not start.has_days


def _order_points(
    profiles: list[ColumnProfile], free: list[int], source: int, target: int, time: int
) -> float:
    """By custom the ends are side by side and before everything else, except perhaps the time."""
    before = [n for n in free if n < min(source, target) and n != time]
    passed_over = sum(not (profiles[n].counts_rows or profiles[n].has_dates) for n in before)
    is_apart = target < source or any(source < n < target for n in (*free, time))
    return (time > target) - 2 * is_apart - 1.5 * passed_over


def ambiguous(table: Table, ways: list[dict[str, int]]) -> InputError:
    roles = [role for role in ways[0] if len({way[role] for way in ways}) > 1]
    flags = dict.fromkeys(" ".join(f"--{role} {table.argument(way[role])}" for role in roles) for way in ways)
    return InputError(
        f"{table.name}: cannot tell which column is the {' and which the '.join(roles)}. "
        f"Pass {', or '.join(list(flags)[:6])} to settle it."
    )


def _not_found(table: Table, what: str, flags: str) -> InputError:
    if len(table.sample) < 3:
        advice = "Give a table with a source, a target and a time (--time) in each row, or check --separator."
    else:
        advice = f"Pass {flags} with a name, or a position from 1."
    in_path = path_advice(table) if flags == "--time" or len(table.sample) < 3 else ""
    if not in_path and table.container:
        in_path = f" {FILE} and {FOLDER} stand for the name of each row's file and folder."
    return InputError(f"{table.name}: found no {what} among its {table.listing()}. {advice}{in_path}")


def path_advice(table: Table) -> str:
    for column, name in names_in_path(table).items():
        if (time := time_in(name)) and (table.container or len(time) >= 4):
            return f" If the time is {time}, as in the {column[1:]}'s name, pass --time {for_shell(column)}."
    return ""
