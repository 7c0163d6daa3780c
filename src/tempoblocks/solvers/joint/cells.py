"""Runs of neighbouring cuts, which the search of the (K, R) model rules out together."""

from dataclasses import dataclass

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Cells:
    """Cell i holds the cuts from `first[i]` to `last[i]` inclusive. Cells are in order and share no cut."""

    first: Ints
    last: Ints

    def __len__(self) -> int:
        return len(self.first)

    def __getitem__(self, which: Flags | Ints) -> "Cells":
        return Cells(self.first[which], self.last[which])

    @property
    def sizes(self) -> Ints:
        sizes: Ints = self.last - self.first + 1
        return sizes

    def split(self, pieces: int | Ints) -> "Cells":
        """Cut each cell into that many even pieces, or into single cuts if it has fewer."""
        counts = np.minimum(pieces, self.sizes)
        rank = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        first, size, count = (np.repeat(column, counts) for column in (self.first, self.sizes, counts))
        return Cells(first + size * rank // count, first + size * (rank + 1) // count - 1)

    def between(self, start: int, end: int) -> "Cells":
        """Add a cell of one cut before these, and another after."""
        return Cells(
            np.concatenate(([start], self.first, [end])), np.concatenate(([start], self.last, [end]))
        )


def cover(position: Floats, latest: Ints, size: int) -> Cells:
    """Put every cut that can be an inner boundary into a cell of at most `size` cuts."""
    begin, stop = np.searchsorted(latest, 0), latest[-1] + 1
    # Cuts at one position stand alone, or a piece of no duration would make a ceiling infinite.
    tied = np.flatnonzero(np.diff(position) == 0)
    edges = np.unique(np.r_[np.arange(begin, stop, size), stop, tied, tied + 1, tied + 2])
    edges = edges[(begin <= edges) & (edges <= stop)]
    return Cells(edges[:-1], edges[1:] - 1)
