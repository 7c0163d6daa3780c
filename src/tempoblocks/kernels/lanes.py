"""Eight floats at a time, for use inside kernels.

Our innermost loops run over segments or groups: too few, and their number known too late, for LLVM
to vectorise them by itself. These operations name the vectors outright. An axis that is read in lanes
must be `padded`. Here is what each means in NumPy; compiled code uses its namesake in `vectors.py`.
"""

from typing import Any

import numpy as np

LANES = 8

_EACH = np.arange(LANES)


def padded(length: int) -> int:
    return -(-length // LANES) * LANES


def load(matrix: Any, row: Any, column: Any) -> Any:
    return matrix[row, column : column + LANES].copy()


def store(matrix: Any, row: Any, column: Any, values: Any) -> None:
    for lane in range(LANES):
        matrix[row, column + lane] = values[lane]


def store_where(matrix: Any, row: Any, column: Any, bits: Any, values: Any) -> None:
    store(matrix, row, column, choose(bits, values, load(matrix, row, column)))


def spread(value: Any) -> Any:
    return np.full(LANES, value, np.float64)


def add(left: Any, right: Any) -> Any:
    return left + right


def multiply(left: Any, right: Any) -> Any:
    return left * right


def exceeds(left: Any, right: Any) -> Any:
    """Return a byte with one bit for each lane, set where left > right."""
    return int(((left > right) << _EACH).sum())


def larger(left: Any, right: Any) -> Any:
    return np.where(left > right, left, right)


def largest(values: Any) -> Any:
    return values.max()


def choose(bits: Any, where_set: Any, elsewhere: Any) -> Any:
    return np.where(bits >> _EACH & 1, where_set, elsewhere)


def prefetch(matrix: Any, row: Any, column: Any) -> None:
    """Begin to bring a cell into the cache, so that a loop over a large table need not wait for each."""
