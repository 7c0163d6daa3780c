"""Warnings that the column which was chosen as the time may not be the right one."""

from tempoblocks.data.reading.profiles import Profile
from tempoblocks.data.reading.table import CLOCK, Table
from tempoblocks.data.reading.vocabulary import is_calendar, plain
from tempoblocks.errors import notify

FEW_TIMES = 21  # ratings run from -10 to 10 at most


def doubt_guessed_time(table: Table, column: int, profile: Profile) -> None:
    if profile.has_dates or profile.has_clocks or profile.is_unix or profile.is_sorted:
        return
    if table.header and table.header[column]:
        reason = "no column is named as a time"
    elif profile.n_distinct <= min(FEW_TIMES, len(profile.values) / 5):
        reason = "it has so few distinct values that it may be a weight"
    else:
        return
    message = f"{table.name}: column {table.show(column)} was taken for the time, but {reason}."
    table.notices.append(notify(f"{message} Pass --time to confirm it or to choose another."))


def doubt_whole_time(table: Table, chosen: dict[str, int], profile: Profile) -> None:
    """Warn if the time may be spread over columns such as year, month and hour."""
    header = table.header or []
    parts = [n for n, name in enumerate(header) if is_calendar(name) and n not in chosen.values()]
    if profile.has_dates:
        parts = [n for n in parts if profile.has_days and CLOCK not in chosen and plain(header[n]) == "hour"]
    if parts and not (profile.is_unix or profile.is_sorted):
        message = (
            f"{table.name}: the time is column {table.show(chosen['time'])} alone, without "
            f"{', '.join(map(table.show, parts))}. Join them into one column, or pass --time to confirm."
        )
        table.notices.append(notify(message))
