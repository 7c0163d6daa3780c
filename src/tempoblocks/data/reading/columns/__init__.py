"""The second part of reading: the columns are those asked for, else as their names or values say."""

from tempoblocks.data.reading.columns.guessing import (
    NEEDED,
    ColumnProfile,
    ambiguous,
    guess_roles,
    path_advice,
)
from tempoblocks.data.reading.headings import (
    END_RANK,
    START_END_RANK,
    end_pairs,
    is_calendar,
    is_hour,
    is_plainly_time,
    plain,
    time_rank,
)
from tempoblocks.data.reading.options import FILE, FOLDER, ROLES, Column, ReadingOptions
from tempoblocks.data.reading.table import CLOCK, Table, quote
from tempoblocks.errors import InputError, notify

FEW_TIMES = 21  # ratings run from -10 to 10 at most


def choose_columns(table: Table, options: ReadingOptions) -> dict[str, int]:
    """Return the index of the column for each role, and for `CLOCK` if the time of day stands apart."""
    profiles = [ColumnProfile(table, column) for column in range(len(table.sample))]
    chosen = _asked_for(table, options)
    if table.header and not {"source", "target"} <= chosen.keys():
        chosen |= _ends_by_name(table, table.header, profiles, chosen)
    if table.header and "time" not in chosen:
        chosen |= _time_by_name(table, table.header, profiles, chosen)
    if not set(NEEDED) <= chosen.keys():
        if table.sample:
            _refuse_matrix(table)
        time_is_known = "time" in chosen
        chosen |= guess_roles(table, profiles, chosen)
        if not time_is_known:
            _warn_of_guessed_time(table, chosen["time"], profiles[chosen["time"]])
    if options.time is None:
        chosen |= _day_and_clock(table, profiles, chosen)
        _warn_of_partial_time(table, chosen, profiles)
    return {role: chosen[role] for role in (*ROLES, CLOCK) if role in chosen}


def _refuse_matrix(table: Table) -> None:
    side, width = table.sample[0].drop_nulls().to_list(), len(table.sample)
    if 2 < len(side) == width - 1 and side == (table.header or [column[0] for column in table.sample])[1:]:
        raise InputError(
            f"{table.name} is a matrix of node by node, with no times. "
            "Give a row for each event, or in Python a list of such matrices."
        )


def _asked_for(table: Table, options: ReadingOptions) -> dict[str, int]:
    asked = options.columns
    if isinstance(time := options.time, str) and "+" in time and time not in (table.header or ()):
        asked["time"], _, asked[CLOCK] = time.partition("+")
    chosen: dict[str, int] = {}
    for role, column in asked.items():
        flag = "--time" if role == CLOCK else f"--{role}"
        index = _find(table, column, flag)
        if other := next((other for other in chosen if chosen[other] == index), None):
            raise InputError(f"--{other} and {flag} both name column {table.show(index)}. Give each its own.")
        chosen[role] = index
    return chosen


def _find(table: Table, column: Column, flag: str) -> int:
    header, text = table.header or [], str(column).strip().rstrip(",")  # as pasted from a message
    matches = [n for n, name in enumerate(header) if name == column]
    if not matches and text.isdecimal() and len(text) < 9:
        matches = [int(text) - 1] if 1 <= int(text) <= len(table.sample) else []
    elif not matches and text in (FILE, FOLDER):
        raise InputError(f"{flag} {text}: {table.name} has no path. Give files by their names, or a column.")
    elif not matches and plain(text):
        matches = [n for n, name in enumerate(header) if plain(name) == plain(text)]
    if len(matches) == 1:
        return matches[0]
    if matches:
        positions = " or ".join(str(n + 1) for n in matches)
        raise InputError(
            f"{flag}: {table.name} has several columns {quote(text)}. Give a position: {positions}."
        )
    raise InputError(
        f"{flag}: {table.name} has no column {quote(text)} among its {table.listing()}. "
        f"Give {'one of these names, or ' if header else ''}a position from 1."
    )


def _ends_by_name(
    table: Table, header: list[str], profiles: list[ColumnProfile], chosen: dict[str, int]
) -> dict[str, int]:
    def fits(role: str, column: int) -> bool:
        if role in chosen or column in chosen.values():
            return chosen.get(role) == column
        return not (profiles[column].has_dates or profiles[column].has_clocks)

    ranks: dict[tuple[int, int], int] = {}
    for rank, source, target in sorted(end_pairs(header)):
        if fits("source", source) and fits("target", target):
            ranks.setdefault((source, target), rank)
    ranks = {
        pair: rank for pair, rank in ranks.items() if all(len(profiles[n].values) for n in pair)
    } or ranks
    ranks = {
        (u, v): rank
        for (u, v), rank in ranks.items()
        if rank != START_END_RANK
        and not (profiles[u].is_id_beside(profiles[v]) or profiles[v].is_id_beside(profiles[u]))
    } or ranks
    timed = {n for n, name in enumerate(header) if time_rank(name) is not None}
    ranks = {  # "start" and "end" are nodes only if nothing else is, and something else is the time
        pair: rank
        for pair, rank in ranks.items()
        if rank != START_END_RANK or (len(ranks) == 1 and ("time" in chosen or timed - set(pair)))
    }
    best = [{"source": u, "target": v} for (u, v), rank in ranks.items() if rank == min(ranks.values())]
    if len(best) > 1:
        raise ambiguous(table, best)
    return best[0] if best else {}


def _time_by_name(
    table: Table, header: list[str], profiles: list[ColumnProfile], chosen: dict[str, int]
) -> dict[str, int]:
    ranks = {n: rank for n, name in enumerate(header) if (rank := time_rank(name)) is not None}
    ranks = {n: rank for n, rank in ranks.items() if n not in chosen.values()}
    # If a well-named column holds no times, its first value makes the clearest error.
    ranks = {
        n: rank
        for n, rank in ranks.items()
        if profiles[n].has_times or (rank <= 1 and len(profiles[n].values))
    } or ranks
    best = [n for n, rank in ranks.items() if rank == min(ranks.values())]
    best = [n for n in best if profiles[n].has_times] or best
    if exact := [
        n for n in best if profiles[n].is_unix or (profiles[n].has_dates and not profiles[n].has_days)
    ]:
        best = exact
    elif days := [n for n in best if profiles[n].has_days]:
        # Plain numbers under "time" may be the finer times, but those under "air_time" are not.
        best = days + [n for n in best if n not in days and ranks[n] <= 1 and not profiles[n].has_clocks]
    if len(best) == 1 and profiles[best[0]].has_dates and not is_plainly_time(header[best[0]]):
        # A date that recurs far more than another may be that of a case or an account, and not of the event.
        least = 2 * profiles[best[0]].n_distinct
        best += [
            n
            for n in ranks
            if ranks[n] < END_RANK and profiles[n].has_dates and profiles[n].n_distinct > least
        ]
    if len(best) > 1:
        raise ambiguous(table, [{"time": n} for n in best])
    return {"time": best[0]} if best else {}


def _day_and_clock(table: Table, profiles: list[ColumnProfile], chosen: dict[str, int]) -> dict[str, int]:
    """Pair a column of days with the nearest one of times of day or of hours, or the other way round."""
    time = chosen["time"]
    if not (profiles[time].has_days or profiles[time].has_clocks):
        return {}
    others = [n for n in range(len(profiles)) if n not in chosen.values()]
    if (header := table.header) and time_rank(header[time]) is not None:
        others = [n for n in others if time_rank(header[n]) not in (None, END_RANK)]
    else:
        others = [n for n in others if abs(n - time) == 1]
    for other in sorted(others, key=lambda n: (abs(n - time), -n)):
        for day, clock in ((time, other), (other, time)):
            if profiles[day].has_days and profiles[clock].has_clocks:
                return {"time": day, CLOCK: clock}
    hours = [n for n, name in enumerate(header or ()) if is_hour(name) and n not in chosen.values()]
    is_hourly = len(hours) == 1 and profiles[time].has_days and profiles[hours[0]].has_hours
    return {CLOCK: hours[0]} if is_hourly else {}


def _warn_of_guessed_time(table: Table, column: int, profile: ColumnProfile) -> None:
    if profile.has_dates or profile.has_clocks or profile.is_unix or profile.is_sorted:
        return
    if table.header and table.header[column]:
        reason = "no column is named as a time"
    elif profile.n_distinct <= min(FEW_TIMES, len(profile.values) / 5):
        reason = "it has so few distinct values that it may be a weight"
    else:
        return
    message = f"{table.name}: column {table.show(column)} was taken for the time, but {reason}."
    table.notices.append(
        notify(f"{message} Pass --time to confirm it or to choose another.{path_advice(table)}")
    )


def _warn_of_partial_time(table: Table, chosen: dict[str, int], profiles: list[ColumnProfile]) -> None:
    """Warn if the time may be spread over columns such as year, month and hour."""
    header, profile = table.header or [], profiles[chosen["time"]]
    parts = [n for n, name in enumerate(header) if is_calendar(name) and n not in chosen.values()]
    if profile.has_dates:
        is_coarse = profile.has_days and not (CLOCK in chosen and profiles[chosen[CLOCK]].has_clocks)
        parts = [n for n in parts if is_coarse and plain(header[n]) in ("hour", "minute")]
    if parts and not (profile.is_unix or profile.is_sorted):
        used = "+".join(table.show(chosen[role]) for role in ("time", CLOCK) if role in chosen)
        message = (
            f"{table.name}: the time is column {used} alone, without "
            f"{', '.join(map(table.show, parts))}. Join them into one column, or pass --time to confirm."
        )
        table.notices.append(notify(message))
