"""Numbering names and ordering rows, so that neither depends on the order of the input."""

import numpy as np
import polars as pl

from tempoblocks.arrays import Ints, Times
from tempoblocks.data.spellings import unify_spellings

SMALL_NUMBER = 2**24  # names below this are looked up in an array


def pack_names(names: pl.Series) -> pl.Series:
    """Hold names as small integers, which are far cheaper than text, if that loses nothing."""
    if names.dtype == pl.UInt32:
        return names
    if names.head(8).cast(pl.UInt32, strict=False).null_count() == names.head(8).null_count():
        numbers = names.cast(pl.UInt32, strict=False)
        if numbers.null_count() == names.null_count() and (
            # 007 and +7 are longer than 7, and no way to write it is shorter.
            names.dtype.is_integer() or names.str.len_bytes().cast(pl.Int64).sum() == _digits(numbers)
        ):
            return numbers
    return names.cast(pl.String)


def _digits(numbers: pl.Series) -> int:
    values = numbers.drop_nulls().to_numpy()
    powers = range(1, len(str(values.max(initial=0))))
    return len(values) + sum(int(np.count_nonzero(values >= 10**power)) for power in powers)


def index_names(source: pl.Series, target: pl.Series) -> tuple[pl.Series, Ints, Ints]:
    """Return the distinct names, sorted as text, and the place among them of each source and target."""
    if source.dtype != target.dtype:
        source, target = source.cast(pl.String), target.cast(pl.String)
    ends = pl.concat([source, target], rechunk=False).alias("name")
    if ends.dtype == pl.UInt32 and (size := int(ends.to_frame().max().item()) + 1) <= len(ends) + 2**20:
        names, places = _index_by_table(ends, size)
    else:
        names, places = _index_by_join(ends)
    return names, places[: len(source)], places[len(source) :]


def _index_by_table(ends: pl.Series, size: int) -> tuple[pl.Series, Ints]:
    """Index small integers by looking them up in an array, a piece at a time to stay in the cache."""
    step = 2**16
    pieces = [chunk.to_numpy() for chunk in ends.get_chunks()]
    pieces = [piece[start : start + step] for piece in pieces for start in range(0, len(piece), step)]
    used = np.zeros(size, np.bool_)
    for piece in pieces:
        used[piece.astype(np.intp)] = True
    numbers = np.flatnonzero(used)
    names = pl.Series("name", numbers).cast(pl.String)
    order = names.arg_sort()
    place_of = np.zeros(size, np.int32)
    place_of[numbers[order.to_numpy()]] = np.arange(len(numbers))
    places = np.empty(len(ends), np.int32)
    start = 0
    for piece in pieces:
        place_of.take(piece, out=places[start : start + len(piece)], mode="clip")
        start += len(piece)
    return names.gather(order), places


def _index_by_join(ends: pl.Series) -> tuple[pl.Series, Ints]:
    rows = ends.to_frame().lazy()
    distinct = rows.unique().sort(pl.col("name").cast(pl.String)).collect(engine="streaming")
    numbered = distinct.lazy().with_columns(place=pl.int_range(pl.len(), dtype=pl.Int32))
    places = rows.join(numbered, on="name", how="left", maintain_order="left").select("place")
    return distinct["name"].cast(pl.String), places.collect(engine="streaming")["place"].to_numpy(
        writable=True
    )


class NameSet:
    """The distinct names among columns that come one after another."""

    def __init__(self) -> None:
        self._is_used = np.zeros(0, bool)  # [small number]
        self._others = [pl.Series("name", [], pl.String)]

    def add(self, *columns: pl.Series) -> None:
        for column in columns:
            if _are_small(column):
                numbers = column.to_numpy()
                if (more := int(numbers.max(initial=0)) + 1 - len(self._is_used)) > 0:
                    self._is_used = np.pad(self._is_used, (0, more))
                self._is_used[numbers.astype(np.intp)] = True
            else:
                self._others.append(column.unique().cast(pl.String).alias("name"))
        if sum(map(len, self._others)) > 2 * len(self._others[0]):
            # Text that is picked out of a column keeps all of the column in memory, until it is rewritten.
            self._others = [pl.concat(self._others).unique() + ""]

    def parts(self) -> list[pl.Series]:
        return [pl.Series("name", np.flatnonzero(self._is_used), pl.UInt32), *self._others]

    def numbered(self) -> tuple[pl.Series, pl.DataFrame]:
        """Return the names of the nodes in order, and a table for `places_of`."""
        written = pl.concat([part.cast(pl.String) for part in self.parts()]).unique().sort()
        spelled = unify_spellings(written)
        places = spelled.rank("dense").cast(pl.Int32) - 1
        if any(map(len, self._others)):
            return spelled.unique().sort(), pl.DataFrame({"name": written, "place": places})
        by_number = np.zeros(len(self._is_used), np.int32)
        by_number[written.cast(pl.UInt32).to_numpy()] = places.to_numpy()
        return written, pl.DataFrame({"place": by_number})


def places_of(names: pl.Series, lookup: pl.DataFrame) -> Ints:
    if "name" not in lookup.columns:
        return lookup["place"].to_numpy().take(names.to_numpy(), mode="clip")
    rows = names.cast(pl.String).to_frame("name")
    return rows.join(lookup, "name", "left", maintain_order="left")["place"].to_numpy()


def _are_small(names: pl.Series) -> bool:
    return names.dtype == pl.UInt32 and not (names >= SMALL_NUMBER).any()


def sort_rows(source: Ints, target: Ints, time: Times, count: Ints | None, n_names: int) -> None:
    """Sort in place by time, then source, target and count. Most logs only need their ties sorted."""
    columns = [source, target] if count is None else [source, target, count]
    if (time[1:] < time[:-1]).any():
        order = np.argsort(time)
        for column in (time, *columns):
            column[:] = column[order]
        del order
    repeats = np.concatenate([[False], time[1:] == time[:-1]])
    tied = repeats | np.roll(repeats, -1)
    key = np.cumsum(~repeats[tied], dtype=np.int64)  # numbers the runs of equal times
    if len(key) == 0:
        return
    bits = n_names.bit_length()
    if count is None and int(key[-1]).bit_length() + 2 * bits < 64:
        # One packed key sorts many times faster than three.
        for column in columns:
            key <<= bits
            key |= column[tied]
        key.sort()
        for column in reversed(columns):
            column[tied] = key & (2**bits - 1)
            key >>= bits
    else:
        order = np.lexsort([*(column[tied] for column in reversed(columns)), key])
        for column in columns:
            column[tied] = column[tied][order]
