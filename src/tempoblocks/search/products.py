"""The sparse product of the spectral start. SciPy's takes two passes, and is several times slower."""

from tempoblocks.arrays import Floats, Ints
from tempoblocks.kernels.compilation import kernel
from tempoblocks.kernels.lanes import LANES, add, load, multiply, spread, store


@kernel
def add_gram_product(starts: Ints, rows: Ints, values: Floats, points: Floats, result: Floats) -> None:
    """Add `matrix @ matrix.T @ points` to `result`, for a matrix stored by column and padded points."""
    for column in range(len(starts) - 1):
        for lane in range(0, points.shape[1], LANES):
            total = spread(0.0)
            for i in range(starts[column], starts[column + 1]):
                total = add(total, multiply(spread(values[i]), load(points, rows[i], lane)))
            for i in range(starts[column], starts[column + 1]):
                store(
                    result,
                    rows[i],
                    lane,
                    add(load(result, rows[i], lane), multiply(spread(values[i]), total)),
                )
