"""What a number, a date and a time of day look like. Headers and columns are told apart by it too."""

import re

import polars as pl

from tempoblocks.data.timeaxis import PER_SECOND
from tempoblocks.data.values import as_numbers

NUMBER = r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
POINT_NUMBER = r"[+-]?[1-9][0-9]{0,2}(?:[,' \u00a0\u202f][0-9]{3})+(?:\.[0-9]*)?"  # 1,234.5
_COMMA_WHOLE = r"[+-]?(?:[0-9]+|[1-9][0-9]{0,2}(?:[.' \u00a0\u202f][0-9]{3})+)"
COMMA_NUMBER = rf"{_COMMA_WHOLE}(?:,[0-9]+)?(?:[eE][+-]?[0-9]+)?"  # 1.234,5
CLOCK = r"([0-9]{1,6}):([0-5][0-9])(?::([0-5][0-9](?:[.,][0-9]+)?))? ?([AaPp][Mm])?"
HOUR = r"([01]?[0-9]|2[0-4])(?:\.0+| ?h)?( ?[AaPp][Mm])?"
OFFSET = r"[+-][0-9]{2}(?::?[0-9]{2})?"
POINT, COMMA = "decimal-point", "decimal-comma"  # also the values of --time-format that force one
SPREADSHEET = "spreadsheet-days"  # the value of --time-format for days since 30 December 1899
_PATTERNS = {POINT: f"^(?:{NUMBER}|{POINT_NUMBER})$", COMMA: f"^(?:{COMMA_NUMBER})$"}
UNIX_RANGE = (3e8, 4e9)  # in seconds: 1979 to 2096

_MONTH = (
    r"(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)"
)
_WEEKDAY = re.compile(r"(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?(,? +)", re.I)
_TIME_OF_DAY = re.compile(
    r"(?P<before>,? +(?:at )?|[T_]|(?<=\d{4}):)\d\d?:\d\d(?P<seconds>:\d\d(?P<fraction>[.,]\d+)?)?"
    rf"(?P<half>\s?[AP]M)?(?P<gap> ?)(?P<zone>Z|(?:UTC|GMT)?{OFFSET}|UTC|GMT)?",
    re.I | re.ASCII,
)
_BASIC = re.compile(rf"\d{{8}}([T _])\d{{6}}(\.\d+)?(Z|{OFFSET})?")
_DATES = [
    (re.compile(pattern, re.I | re.ASCII), template)
    for pattern, template in (
        (r"\d{4}([-/.])\d\d?\1\d\d?", r"%Y\1%m\1%d"),
        (r"\d{4}-\d\d", r"%Y-%m"),
        (r"\d\d?([-/.])\d\d?\1\d{4}", r"<first>\1<second>\1%Y"),
        (r"\d\d?([-/.])\d\d?\1\d\d", r"<first>\1<second>\1%y"),
        (rf"\d\d?(\.? |[-/]|){_MONTH}([.,]? |[-/]|)\d{{4}}", r"%d\1%B\2%Y"),
        (rf"\d\d?([-/ ]|){_MONTH}\1\d\d", r"%d\1%B\1%y"),
        (rf"{_MONTH}(\.? +|[-/])\d\d?(,? +|[-/])\d{{4}}", r"%B\1%d\2%Y"),
        (rf"\d{{4}}([-/ ]){_MONTH}\1\d\d?", r"%Y\1%B\1%d"),
    )
]
_YEAR_LAST = re.compile(
    rf"{_MONTH} +\d\d?", re.I
)  # Mar 5 10:48:00 +0000 2024, or git's Mar 5 10:48:00 2024 +0000
_ANY_NUMBER = re.compile(f"{NUMBER}|{POINT_NUMBER}|{COMMA_NUMBER}")


def is_number(value: str) -> bool:
    return bool(_ANY_NUMBER.fullmatch(value))


def is_clock(value: str) -> bool:
    return bool(re.fullmatch(CLOCK, value))


def is_date(value: str) -> bool:
    return date_format(value) is not None


def looks_like_time(value: str) -> bool:
    return is_number(value) or is_clock(value) or is_date(value) or value.startswith("<[")


def date_format(value: str, day_first: bool = True) -> str | None:
    """Return the strptime format, in the dialect of Polars, of a date with or without a time of day."""
    if len(value) > 80:
        return None
    value = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b|(?<=\b[Ss]ep)t\b", "", value)
    if re.fullmatch(r"\d{9,10} [+-]\d{4}", value):  # git's raw dates
        return "%s %#z"
    if basic := _BASIC.fullmatch(value):
        return f"%Y%m%d{basic[1]}%H%M%S%.f{'%#z' if basic[3] else ''}"
    prefix = suffix = ""
    if weekday := _WEEKDAY.match(value):
        prefix, value = f"%A{weekday[1]}", value[weekday.end() :]
    if clock := _TIME_OF_DAY.search(value):
        value, rest, suffix = value[: clock.start()], value[clock.end() :], _clock_format(clock)
        if _YEAR_LAST.fullmatch(value) and (year := re.fullmatch(rf"( ?)\d{{4}}( {OFFSET})?", rest)):
            return f"{prefix}%B %d{suffix}{year[1]}%Y{' %#z' if year[2] else ''}"
        if rest and not (clock["zone"] and re.fullmatch(r" \([A-Za-z ]+\)", rest)):  # -0700 (PDT)
            return None
        suffix += rest
    first, second = ("%d", "%m") if day_first else ("%m", "%d")
    for pattern, template in _DATES:
        if date := pattern.fullmatch(value):
            return (
                prefix + date.expand(template).replace("<first>", first).replace("<second>", second) + suffix
            )
    return None


def _clock_format(clock: re.Match[str]) -> str:
    text = clock["before"] + ("%I:%M" if clock["half"] else "%H:%M")
    if clock["fraction"]:
        text += ":%S%.f"
    elif clock["seconds"]:
        text += ":%S"
    if clock["half"]:
        text += clock["half"][:-2] + "%p"
    zone = clock["zone"] or ""
    return text + clock["gap"] + re.sub(f"{OFFSET}$|^[Zz]$", "%#z", zone)


def plain_numbers(column: pl.Series) -> pl.Series | None:
    """Convert a part of a column, if no other part could change what its values mean."""
    if column.dtype == pl.String and as_numbers(head := column.head(64)).null_count() > head.null_count():
        return None
    numbers = as_numbers(column)
    if numbers.null_count() > column.null_count():
        return None
    if column.dtype == pl.String and numbers.dtype.is_float() and fits(column.head(1000), COMMA).all():
        return numbers if fits(column, COMMA).not_().any() else None  # 1.234 may be a thousand and more
    return numbers


def fits(text: pl.Series, notation: str) -> pl.Series:
    return text.str.contains(_PATTERNS[notation])


def unix_unit(low: float, high: float) -> str | None:
    """Return the unit in which these numbers would be Unix times of our age."""
    first, last = UNIX_RANGE
    return next((unit for unit, n in PER_SECOND.items() if first * n <= low and high <= last * n), None)
