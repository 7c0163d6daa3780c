"""Turning a column of any library and type into names, times or counts. What cannot be one becomes null."""

import math
import re
from decimal import Decimal
from typing import Any

import numpy as np
import polars as pl

from tempoblocks.data.indexing import pack_names
from tempoblocks.data.timeaxis import PER_SECOND, TimeAxis
from tempoblocks.errors import InputError

MAX_COUNT = 10**12
COUNT_RULE = "a whole number from 0 to 10^12"

_IDLE_ZEROS = r"\.0+$|(\.\d*[1-9])0+$"
_SEVERAL = (list, set, np.ndarray)  # a tuple is one name, as in NetworkX


def as_series(values: Any, label: str) -> pl.Series:
    """Convert a sequence, or a column of NumPy, pandas or Polars, with no need for pyarrow."""
    if isinstance(values, pl.Series):
        return values
    if hasattr(values, "isna") and not isinstance(values.dtype, np.dtype):
        return _from_pandas(values.array, label)
    if hasattr(values, "__array__"):
        array = np.asarray(values)
        if array.ndim != 1:
            raise InputError(f"{label} has the shape {array.shape}. Give one value for each event.")
        if array.dtype.kind in "mM":
            fine = np.datetime_data(array.dtype)[0] == "ns"
            return pl.Series(array if fine else array.astype(f"{array.dtype.kind}8[us]"))
        if array.dtype.kind in "iuf":
            return pl.Series(array.astype(array.dtype.newbyteorder("="), copy=False))
        values = values.to_numpy(object, na_value=None) if hasattr(values, "isna") else array
        return _from_objects(values.tolist())
    if isinstance(values, str | bytes) or not hasattr(values, "__iter__"):
        raise InputError(f"{label} is a single {type(values).__name__}. Give one value for each event.")
    return _from_objects(list(values))


def _from_pandas(array: Any, label: str) -> pl.Series:
    """Convert the types that pandas adds to those of NumPy."""
    if (zone := getattr(array, "tz", None)) is None:
        return _from_objects(array.astype(object).tolist(), array.isna())
    moments = as_series(np.asarray(array.tz_convert(None)), label).dt.replace_time_zone("UTC")
    return moments.dt.convert_time_zone(getattr(zone, "key", None) or getattr(zone, "zone", None) or "UTC")


def _from_objects(values: list[Any], absent: Any = ()) -> pl.Series:
    for row in np.flatnonzero(absent):
        values[row] = None
    kinds = set(map(type, values)) - {type(None)}
    if kinds <= {str}:
        return pl.Series(values, dtype=pl.String)
    if any(issubclass(kind, _SEVERAL) for kind in kinds):
        lists = (value if isinstance(value, _SEVERAL) else [value] for value in values)
        return pl.Series([list(map(_as_text, items)) for items in lists], dtype=pl.List(pl.String))
    if len(kinds) == 1 and not issubclass(kinds.pop(), tuple | dict | bytes | Decimal):
        try:
            if (series := pl.Series(values)).dtype != pl.Object:
                return series
        except (TypeError, ValueError, OverflowError, pl.exceptions.PolarsError):
            pass
    return pl.Series(map(_as_text, values), dtype=pl.String)


def _as_text(value: object) -> str | None:
    if isinstance(value, float | np.floating):
        return None if np.isnan(value) else str(value).removesuffix(".0")
    if isinstance(value, Decimal):
        return None if value.is_nan() else re.sub(_IDLE_ZEROS, r"\1", f"{value:f}")
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    return None if value is None else str(value)


def as_names(column: pl.Series) -> pl.Series:
    """Return text or packed integers. The float 7.0 is the name 7: pandas makes floats of ids with gaps."""
    if column.dtype.is_float():
        column = column.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    elif column.dtype.is_decimal():
        column = column.cast(pl.String).str.replace(_IDLE_ZEROS, "${1}")
    elif column.dtype.is_nested() or column.dtype in (pl.Object, pl.Binary, pl.Duration):
        column = pl.Series(map(_as_text, column.to_list()), dtype=pl.String)
    elif not column.dtype.is_integer():
        column = column.cast(pl.String)
    column = pack_names(column)
    return column.replace("", None) if column.dtype == pl.String else column


def are_finite(floats: pl.Series) -> bool:
    """A sum is the quickest test. One that overflows says no, which only costs a closer look."""
    return math.isfinite(floats.sum())


def as_numbers(column: pl.Series) -> pl.Series:
    """Return Int64 if each number is written as an integer, so that none is rounded, and else Float64."""
    if column.dtype == pl.Int64:
        return column
    if column.dtype.is_decimal():
        column = column.cast(pl.String)
    if not (column.dtype.is_numeric() or column.dtype == pl.String):
        return pl.repeat(None, len(column), dtype=pl.Float64, eager=True)
    floats = column.cast(pl.Float64, strict=False)
    if not are_finite(floats):
        floats = pl.select(pl.when(floats.is_finite()).then(floats)).to_series()
    if not column.dtype.is_float():
        for rows in (8, len(column)):  # the first few usually settle it
            integers = column.head(rows).cast(pl.Int64, strict=False)
            if integers.null_count() > floats.head(rows).null_count():
                return floats
        return integers
    return floats


def as_counts(column: pl.Series) -> pl.Series:
    numbers = as_numbers(column.cast(pl.Int64) if column.dtype == pl.Boolean else column)
    valid = numbers.is_between(0, MAX_COUNT) & (numbers == numbers.floor())
    return pl.select(pl.when(valid).then(numbers).cast(pl.Int64)).to_series()


def as_times(column: pl.Series) -> tuple[pl.Series, TimeAxis]:
    """Return numbers as they are, and dates and durations as seconds."""
    if column.dtype == pl.Date:
        column = column.cast(pl.Datetime("ms"))
    elif column.dtype == pl.Time:
        column = column.cast(pl.Duration("ns"))
    if not isinstance(column.dtype, pl.Datetime | pl.Duration):
        return as_numbers(column), TimeAxis()
    axis = TimeAxis("s", column.dtype == pl.Datetime, getattr(column.dtype, "time_zone", None))
    ticks, per_second = column.to_physical(), PER_SECOND[column.dtype.time_unit]
    seconds, rest = ticks // per_second, ticks % per_second
    return (seconds + rest / per_second if (rest != 0).any() else seconds), axis
