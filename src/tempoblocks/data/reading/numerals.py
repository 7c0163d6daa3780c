"""Times that are written as numbers, with a decimal point or a decimal comma, or as a clock shows them."""

import polars as pl

from tempoblocks.data.reading.forms import CLOCK, COMMA_NUMBER, NUMBER, POINT_NUMBER
from tempoblocks.data.reading.table import quote
from tempoblocks.data.values import as_numbers
from tempoblocks.errors import InputError

POINT, COMMA = "decimal-point", "decimal-comma"  # also the values of --time-format that force one
_PATTERNS = {POINT: f"^(?:{NUMBER}|{POINT_NUMBER})$", COMMA: f"^(?:{COMMA_NUMBER})$"}


def plain_numbers(column: pl.Series) -> pl.Series | None:
    """Convert a part of a column, if no other part could change what its values mean."""
    if column.dtype == pl.String and as_numbers(head := column.head(64)).null_count() > head.null_count():
        return None
    numbers = as_numbers(column)
    if numbers.null_count() > column.null_count():
        return None
    if column.dtype == pl.String and numbers.dtype.is_float() and _fits(column.head(1000), COMMA).all():
        return numbers if _fits(column, COMMA).not_().any() else None  # 1.234 may be a thousand and more
    return numbers


def find_notation(text: pl.Series, where: str, has_points: bool, uses_semicolons: bool) -> str:
    """Settle the decimal mark from the values that fit only one, and `has_points` in other parts."""
    point, comma = _fits(text, POINT), _fits(text, COMMA)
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
        f"Pass --time-format {COMMA} or --time-format {POINT}."
    )


def read_numbers(text: pl.Series, notation: str) -> pl.Series:
    digits = text.str.replace_all(r"[,'\s]" if notation == POINT else r"[.'\s]", "").str.replace(",", ".")
    return as_numbers(pl.select(pl.when(_fits(text, notation)).then(digits)).to_series())


def read_clocks(text: pl.Series) -> pl.Series:
    """Return the seconds of h:mm or h:mm:ss, whose hours may pass 24 unless AM or PM follows."""
    hours, minutes, seconds, half = text.str.extract_groups(f"^{CLOCK}$").struct.unnest()
    hours, half = hours.cast(pl.Int64), half.str.to_lowercase()
    of_half = pl.when(hours.is_between(1, 12)).then(hours % 12 + 12 * (half == "pm").cast(pl.Int64))
    hours = pl.select(pl.when(half.is_null()).then(hours).otherwise(of_half)).to_series()
    return (
        3600 * hours + 60 * minutes.cast(pl.Int64) + as_numbers(seconds.str.replace(",", ".").fill_null("0"))
    )


def _fits(text: pl.Series, notation: str) -> pl.Series:
    return text.str.contains(_PATTERNS[notation])
