"""Written dates. A column may mix forms, but its order of day and month is settled once."""

import re
from typing import NamedTuple

import polars as pl

from tempoblocks.data.reading.forms import date_format
from tempoblocks.data.reading.options import ReadingOptions
from tempoblocks.data.reading.table import quote
from tempoblocks.data.reading.times.strptime import parse_fast, parse_given
from tempoblocks.data.zones import DAY
from tempoblocks.errors import InputError
from tempoblocks.shell import for_shell

MAX_FORMS = 24  # in one column
_END_OF_DAY = r"([ T])24(:00(?::00)?(?:$|[ Z+-]))"
_RESPELLINGS = {
    r"(:\d\d:\d\d),(\d)": "${1}.${2}",
    r"(?i)\bsept\b": "Sep",
    r"(\d)(?:st|nd|rd|th)\b": "${1}",
    r"(?i)([ap])\.m\.": "${1}m",
    r"\s+": " ",
}


class ParsedDates(NamedTuple):
    micros: pl.Series  # since 1970: in UTC where `zoned`, else on the wall clock; null if unreadable
    zoned: pl.Series
    forms: list[str]


def read_dates(text: pl.Series, options: ReadingOptions, where: str) -> ParsedDates:
    """Read a run of equal values only once: a log that counts in minutes or days is mostly such runs."""
    starts = text.ne_missing(text.shift())
    if starts.sum() > len(text) / 2:
        return _settle(text, options, where)
    micros, zoned, forms = _settle(text.filter(starts), options, where)
    run = starts.cum_sum() - 1
    return ParsedDates(micros.gather(run), zoned.gather(run), forms)


def _settle(text: pl.Series, options: ReadingOptions, where: str) -> ParsedDates:
    if options.time_format is not None:
        micros = parse_given(text, form := options.time_format)
        return ParsedDates(micros, micros.is_not_null() & _is_zoned(form), [form])
    dates = _read_forms(text, day_first=not options.month_first)
    if options.day_first or options.month_first or not any(re.search("%d.%m.%[Yy]", f) for f in dates.forms):
        return dates
    other = _read_forms(text, day_first=False)
    if other.micros.null_count() == dates.micros.null_count():
        if len(differing := text.filter(dates.micros.ne_missing(other.micros))):
            raise InputError(
                f"{where}: dates such as {quote(differing[0])} may have the day or the month first. "
                "Pass --day-first or --month-first."
            )
    elif other.micros.null_count() < dates.micros.null_count():
        dates = other
    _refuse_year_first(text, dates, where)
    return dates


def _read_forms(text: pl.Series, day_first: bool) -> ParsedDates:
    """Read all with the form of the first value, and then what is left with the forms found there."""
    first = date_format(text[0], day_first)
    micros = parse_fast(text, first) if first else pl.repeat(None, len(text), dtype=pl.Int64, eager=True)
    zoned, forms = micros.is_not_null() & _is_zoned(first or ""), [first] if first else []
    rows = micros.is_null().arg_true()
    rest = text.gather(rows)
    for pattern, spelling in _RESPELLINGS.items():
        rest = rest.str.replace_all(pattern, spelling)
    is_next_day = rest.str.contains(_END_OF_DAY)
    rest, next_days = rest.str.replace(_END_OF_DAY, "${1}00${2}"), rows.filter(is_next_day)
    examples = rest.filter(rest.str.replace_all(r"\d", "0").is_first_distinct()).head(5_000)
    found = dict.fromkeys(form for value in examples if (form := date_format(value, day_first)))
    for form in list(found)[:MAX_FORMS]:
        read = (values := parse_fast(rest, form)).is_not_null()
        micros.scatter(rows.filter(read), values.filter(read))
        zoned.scatter(rows.filter(read), _is_zoned(form))
        rows, rest = rows.filter(~read), rest.filter(~read)
        forms.append(form)
    return ParsedDates(micros.scatter(next_days, micros.gather(next_days) + DAY * 10**6), zoned, forms)


def _is_zoned(form: str) -> bool:
    return bool(re.search(r"%[#:]*z|%s|%\+|UTC|GMT|(?<!%)Z$", form))


def _refuse_year_first(text: pl.Series, dates: ParsedDates, where: str) -> None:
    """Object if 24-03-05 and its like lie far closer together with the year first."""
    form = re.sub(r"%[dm](.)%[dm].%y", r"%y\1%m\1%d", dates.forms[0])
    if form == dates.forms[0] or (micros := parse_fast(text, form)).null_count() > dates.micros.null_count():
        return
    span, other = (m.to_frame("t").select(pl.max("t") - pl.min("t")).item() for m in (dates.micros, micros))
    if span and other is not None and other < span / 10:
        raise InputError(
            f"{where}: dates such as {quote(text[0])} may have the year first. "
            f"Pass --time-format {for_shell(form, always_quoted=True)} if so, "
            "or else --day-first or --month-first."
        )
