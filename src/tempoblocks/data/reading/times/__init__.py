"""The last part of reading: the column of times, whose form is settled once for all of its chunks."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace

import polars as pl

from tempoblocks.data.events import plural
from tempoblocks.data.reading.forms import CLOCK, COMMA, POINT, SPREADSHEET, fits, is_clock, is_number
from tempoblocks.data.reading.options import ReadingOptions
from tempoblocks.data.reading.table import quote, spread
from tempoblocks.data.reading.times.dates import read_dates
from tempoblocks.data.reading.times.offsets import zone_to_show
from tempoblocks.data.timeaxis import PER_SECOND, TimeAxis
from tempoblocks.data.values import as_numbers, as_times
from tempoblocks.data.zones import from_wall_clock
from tempoblocks.errors import InputError, notify

DATE_RANGE = (-30_610_224_000, 253_402_214_400)  # in seconds: the years 1000 to 9999
DAY = 86_400
SPREADSHEET_1970 = 25_569


@dataclass
class ParsedTimes:
    times: pl.Series  # null where a value cannot be read
    axis: TimeAxis
    form: str  # for people
    expected: str = "a number or a date"  # what an unreadable value should have been
    doubts: Counter[str] = field(default_factory=Counter)  # each warning, and the times that its {} counts

    def warn(self) -> list[str]:
        return [notify(plural(n, "time").join(doubt.rsplit("{}", 1))) for doubt, n in self.doubts.items()]


def read_times(
    parts: list[pl.Series], options: ReadingOptions, where: str, uses_semicolons: bool
) -> ParsedTimes:
    """Read parts that hold text, numbers or dates, and no nulls."""
    if options.time_format in (POINT, COMMA):
        return _from_numbers(parts, options, where, uses_semicolons)
    if options.time_format == SPREADSHEET:
        return _from_day_numbers(parts, options, where, uses_semicolons)
    if parts[0].dtype.is_temporal() and all(part.dtype == parts[0].dtype for part in parts):
        return _from_temporal(pl.concat(parts), options, where)
    kind = "date" if options.time_format else _usual_kind(parts)
    if kind == "number":
        return _from_numbers(parts, options, where, uses_semicolons)
    text = pl.concat(_as_text(part) for part in parts)
    parsed = _from_clocks(text, where) if kind == "clock" else _from_dates(text, options, where)
    if options.time_unit not in (None, "s") and parsed.times.null_count() < len(text):
        raise InputError(f"{where} holds {parsed.form}, and --time-unit is for numbers. Drop the flag.")
    return parsed


def _usual_kind(parts: list[pl.Series]) -> str:
    votes: Counter[str] = Counter()
    for part in parts:
        if part.dtype.is_numeric():
            votes["number"] += len(part)
            continue
        probes = _as_text(spread(part, 25))
        for value in probes:
            if any(map(str.isdigit, value)):
                kind = "number" if is_number(value) else "clock" if is_clock(value) else "date"
                votes[kind] += len(part) // len(probes)
    return max(votes, key=votes.__getitem__, default="number")


def _as_text(part: pl.Series) -> pl.Series:
    return part.cast(pl.String) if part.dtype != pl.Duration else as_times(part)[0].cast(pl.String)


def _from_numbers(
    parts: list[pl.Series], options: ReadingOptions, where: str, uses_semicolons: bool
) -> ParsedTimes:
    notation = options.time_format or POINT
    if texts := [_as_text(part) for part in parts if not part.dtype.is_numeric()]:
        has_points = any(part.dtype.is_float() for part in parts)
        notation = options.time_format or _find_notation(pl.concat(texts), where, has_points, uses_semicolons)
        parts = [p if p.dtype.is_numeric() else _read_numbers(_as_text(p), notation) for p in parts]
    dtype = pl.Float64 if any(part.dtype.is_float() for part in parts) else pl.Int64
    times = pl.concat(part.cast(dtype) for part in parts)
    if (unit := options.time_unit) is None:
        if options.timezone is not None:
            raise InputError(
                f"{where} holds numbers, and --timezone is for dates. "
                "Pass --time-unit as well if they are Unix times, or drop the flag."
            )
        return ParsedTimes(times, TimeAxis(), "numbers" + " with decimal commas" * (notation == COMMA))
    low, high = (float(max(min(limit * PER_SECOND[unit], 9e18), -9e18)) for limit in DATE_RANGE)
    times = pl.select(pl.when(times.cast(pl.Float64).is_between(low, high)).then(times)).to_series()
    axis = TimeAxis(unit, True, options.timezone or "UTC")
    return ParsedTimes(times, axis, f"Unix times in {unit}", f"a Unix time in {unit} (--time-unit)")


def _from_day_numbers(
    parts: list[pl.Series], options: ReadingOptions, where: str, uses_semicolons: bool
) -> ParsedTimes:
    """Read a spreadsheet's dates to the millisecond, which is all that their digits hold."""
    days = _from_numbers(parts, ReadingOptions(), where, uses_semicolons).times.cast(pl.Float64)
    seconds = _within_range((days - SPREADSHEET_1970) * DAY, options.timezone)
    parsed = _from_temporal((seconds * 1000).round().cast(pl.Int64).cast(pl.Datetime("ms")), options, where)
    return replace(parsed, form=f"day numbers as {parsed.form}", expected="a spreadsheet's day number")


def _within_range(seconds: pl.Series, zone: str | None) -> pl.Series:
    """Make null what could not be shown. In a zone, the last day of 9999 may reach into the next year."""
    last = DATE_RANGE[1] + (DAY - 1 if zone in (None, "UTC") else 0)
    return pl.select(pl.when(seconds.is_between(DATE_RANGE[0], last)).then(seconds)).to_series()


def _from_clocks(text: pl.Series, where: str) -> ParsedTimes:
    parsed = ParsedTimes(
        _read_clocks(text), TimeAxis("s"), "hours, minutes and seconds", "a time like 13:05:00"
    )
    if (parsed.times.diff() < -12 * 3600).any():
        message = f"{where} holds times of day with no dates, so all events were put in one day."
        parsed.doubts[f"{message} If another column has the dates, pass --time DATE+TIME."] = 1
    return parsed


def _from_dates(text: pl.Series, options: ReadingOptions, where: str) -> ParsedTimes:
    micros, zoned, forms = read_dates(text, options, where)
    doubts: Counter[str] = Counter()
    zone = options.timezone
    if zone is not None:
        local, doubts = _localize(pl.select(pl.when(~zoned).then(micros)).to_series(), zone, where)
        micros = micros.zip_with(zoned, local)
    elif zoned.any():
        zone, doubt = zone_to_show(text, micros)
        if n_bare := int((~zoned & micros.is_not_null()).sum()):
            message = f"{where}: some times have a zone, so UTC was assumed for {{}} without."
            doubts[f"{message} Pass --timezone if that is wrong."] = n_bare
        elif doubt:
            doubts[f"{where}: {doubt}"] = 1
    order = re.search("%d.%m|%m.%d(?=.%[Yy])", " ".join(forms))
    form = "dates" + ("" if order is None else ", day first" if order[0][1] == "d" else ", month first")
    if options.time_format:
        expected = f'a date of the form "{options.time_format}"'
    else:
        expected = f"a date ({form.removeprefix('dates, ')})" if order else "a number or a date"
    if options.timezone:
        expected += f" that exists in {zone}"
    times = _within_range(as_times(micros.cast(pl.Datetime("us")))[0], zone)
    if times.null_count() > micros.null_count():
        expected += ", in the years 1000 to 9999"
    return ParsedTimes(
        times, TimeAxis("s", True, zone), form + (f", in {zone}" if zone else ""), expected, doubts
    )


def _from_temporal(column: pl.Series, options: ReadingOptions, where: str) -> ParsedTimes:
    times, axis = as_times(column)
    if not axis.dates:
        return ParsedTimes(times, axis, "durations")
    doubts: Counter[str] = Counter()
    if options.timezone is not None and axis.zone is None:
        micros, doubts = _localize(column.cast(pl.Datetime("us")).to_physical(), options.timezone, where)
        times = as_times(micros.cast(pl.Datetime("us")))[0]
    zone = options.timezone or axis.zone
    times = _within_range(times, zone)
    expected = "a date" + (f" that exists in {zone}" if zone else "")
    return ParsedTimes(
        times, TimeAxis("s", True, zone), "dates" + (f", in {zone}" if zone else ""), expected, doubts
    )


def _localize(micros: pl.Series, zone: str, where: str) -> tuple[pl.Series, Counter[str]]:
    """Turn wall-clock times into instants. Those that the clocks skipped become null."""
    walls = (micros // 10**6).fill_null(0).to_numpy()
    seconds, n_shown = from_wall_clock(walls, zone)
    earliest = pl.select(
        pl.when(pl.Series(n_shown > 0)).then(micros + pl.Series(seconds - walls) * 10**6)
    ).to_series()
    if not (n_twice := int((n_shown > 1).sum())):
        return earliest, Counter()
    message = f"{where}: the clocks of {zone} went back, so {{}} came twice."
    return earliest, Counter({f"{message} The earlier was taken. Write offsets to tell them apart.": n_twice})


def _find_notation(text: pl.Series, where: str, has_points: bool, uses_semicolons: bool) -> str:
    """Settle the decimal mark from the values that fit only one, and `has_points` in other parts."""
    point, comma = fits(text, POINT), fits(text, COMMA)
    for_point, for_comma = int((point & ~comma).sum()), int((comma & ~point).sum())
    if has_points or for_point or for_comma:
        return COMMA if for_comma > for_point and not has_points else POINT
    either = text.filter(point & text.str.contains("[.,]"))
    if either.is_empty():
        return POINT
    has_commas = either.str.contains(",").any()
    if text.str.contains(r"^\d{4,}$").any():  # so thousands are not marked
        return COMMA if has_commas else POINT
    if not has_commas and not (uses_semicolons and text.str.contains(r"^\d{2,3}$").any()):
        return POINT
    raise InputError(
        f"{where}: the mark in {quote(either[0])} may set off decimals or thousands. "
        f"Pass --time-format {COMMA} or --time-format {POINT} to say which."
    )


def _read_numbers(text: pl.Series, notation: str) -> pl.Series:
    digits = text.str.replace_all(r"[,'\s]" if notation == POINT else r"[.'\s]", "").str.replace(",", ".")
    return as_numbers(pl.select(pl.when(fits(text, notation)).then(digits)).to_series())


def _read_clocks(text: pl.Series) -> pl.Series:
    """Return the seconds of h:mm or h:mm:ss, whose hours may pass 24 unless AM or PM follows."""
    hours, minutes, seconds, half = text.str.extract_groups(f"^{CLOCK}$").struct.unnest()
    hours, half = hours.cast(pl.Int64), half.str.to_lowercase()
    of_half = pl.when(hours.is_between(1, 12)).then(hours % 12 + 12 * (half == "pm").cast(pl.Int64))
    hours = pl.select(pl.when(half.is_null()).then(hours).otherwise(of_half)).to_series()
    return (
        3600 * hours + 60 * minutes.cast(pl.Int64) + as_numbers(seconds.str.replace(",", ".").fill_null("0"))
    )
