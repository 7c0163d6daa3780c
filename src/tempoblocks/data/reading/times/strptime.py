"""Dates in a given format, which means what it does in Python. Polars reads those that it reads alike."""

import re
from datetime import UTC, datetime

import polars as pl

from tempoblocks.data.reading.table import quote, spread
from tempoblocks.data.timeaxis import EPOCH, MICROSECOND
from tempoblocks.errors import InputError

PROBES = 1_000

_YEAR_1000 = -30_610_224_000 * 10**6
_DIRECTIVE = re.compile(r"%[-_0#.:\d]*.?", re.S)
_PYTHON = {f"%{letter}" for letter in "aAbBcdfGHIjmMpSuUVwWxXyYzZ%"}
_SHORTHANDS = {"%F": "%Y-%m-%d", "%T": "%H:%M:%S", "%R": "%H:%M", "%D": "%m/%d/%y", "%e": "%d", "%h": "%b"}
_ALIKE = re.compile(r"[Yy][mbB]d(HM(Sf?)?|IM(Sf?)?p)?")  # the fields that Polars joins as Python does
_FIELDS = "YymbBdHIMSfp"


def parse_given(text: pl.Series, form: str) -> pl.Series:
    """Return microseconds since 1970, or null where a value does not fit."""
    form = _DIRECTIVE.sub(lambda d: _SHORTHANDS.get(d[0]) or re.sub(r"%-(?=[dmHIMS])", "%", d[0]), form)
    directives = _DIRECTIVE.findall(form)
    written = text.str.replace(r"(:\d\d),(\d)", "${1}.${2}") if ":%S,%f" in form else text
    translated = re.sub(r"(?<=:%S),%f|\.%f", "%.f", form).replace("%z", "%#z")
    if not _PYTHON.issuperset(directives):  # such as %s, which only Polars has
        return parse_fast(written, translated)
    letters = [directive[1] for directive in directives if directive[1] not in "aAzZ%"]
    if len(set(letters)) < len(letters):
        raise _unusable(form, "it names a field twice")
    if len(letters) < 2 and not set(letters) & set("YycxX"):
        raise _unusable(form, "it names no date")
    is_alike = set(letters) <= set(_FIELDS) and _ALIKE.fullmatch("".join(sorted(letters, key=_FIELDS.index)))
    if is_alike and "%f" not in translated:
        micros = parse_fast(written, translated)
        if "y" in letters:  # 69 is 1969 to Python and 2069 to Polars
            micros = pl.select(pl.when(~text.str.contains("69")).then(micros)).to_series()
    else:
        micros = pl.repeat(None, len(text), dtype=pl.Int64, eager=True)
    rows = micros.is_null().arg_true()
    return micros.scatter(rows, parse_slowly(text.gather(rows), form)) if len(rows) else micros


def parse_fast(text: pl.Series, form: str) -> pl.Series:
    """Parse with a format in the dialect of Polars."""
    parse = pl.col("text").str.to_datetime(form, time_unit="us", strict=False, cache=False).to_physical()
    try:
        micros = text.to_frame("text").lazy().select(parse).collect(engine="streaming").to_series()
    except pl.exceptions.PolarsError as error:
        raise _unusable(form, str(error).partition("\n")[0].rstrip(".")) from None
    if "%Y" not in form:
        return micros
    return pl.select(pl.when(micros >= _YEAR_1000).then(micros)).to_series()  # %Y would take 24 for a year


def parse_slowly(text: pl.Series, form: str) -> pl.Series:
    if "%d" in form and not re.search("%[YyGcx]", form):  # from 3.15 on, Python no longer assumes the year
        text, form = text + " 1900", f"{form} %Y"

    def parse(value: str) -> int | None:
        try:
            moment = datetime.strptime(value, form)
        except (ValueError, OverflowError):
            return None
        except re.error as error:
            raise _unusable(form, str(error)) from None
        return (moment.replace(tzinfo=moment.tzinfo or UTC) - EPOCH) // MICROSECOND

    distinct = text.unique(maintain_order=True)
    if all(parse(value) is None for value in spread(distinct, PROBES)):  # a wrong format should fail at once
        return pl.repeat(None, len(text), dtype=pl.Int64, eager=True)
    return text.replace_strict(distinct, pl.Series(map(parse, distinct), dtype=pl.Int64))


def _unusable(form: str, reason: str) -> InputError:
    return InputError(f'--time-format: cannot use {quote(form)} ({reason}). Give one like "%d/%m/%Y %H:%M".')
