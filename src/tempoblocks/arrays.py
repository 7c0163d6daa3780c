"""Names for the kinds of array that the package passes around, and what NumPy lacks for them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[Any]  # the width varies: 32 bits where there is one entry for each event, else 64
Times = NDArray[Any]  # int64 or float64, so that integer times stay exact
Flags = NDArray[np.bool_]


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """Give a kernel the same type wherever an array came from, so that it is compiled once."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def numbered(labels: Ints) -> Ints:
    """Close the gaps between the labels that are in use."""
    numbers: Ints = (np.cumsum(np.bincount(labels) > 0) - 1)[labels]
    return numbers


def keep_largest(labels: Ints, weights: Floats, most: int) -> Ints:
    """Number the labels by their weight, and pool all of the lighter ones in the last of so many."""
    rank = np.argsort(np.argsort(-np.bincount(labels, weights).round(6), kind="stable"))
    pooled: Ints = np.minimum(rank, most - 1)[labels]
    return pooled


def sort_stably(keys: Ints) -> tuple[Ints, Ints]:
    """Return the order of the keys, and the keys in that order."""
    bits = len(keys).bit_length()
    if int(keys.max(initial=0)).bit_length() + bits > 63:
        order = np.argsort(keys, kind="stable")
        return order, keys[order]
    # Sorting each key with its row packed beside it is many times as fast as a stable sort.
    packed = np.sort(keys << bits | np.arange(len(keys)))
    return packed & (2**bits - 1), packed >> bits
