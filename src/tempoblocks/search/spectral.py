"""Groups from the leading singular vectors of the levels' adjacency matrices, set side by side."""

import numpy as np
from numpy.random import Generator
from scipy.sparse import csc_array, csr_array

from tempoblocks.arrays import Floats, Ints
from tempoblocks.kernels.compilation import kernel
from tempoblocks.kernels.lanes import LANES, add, load, multiply, padded, spread, store
from tempoblocks.parallel.workers import checkpoint
from tempoblocks.search.tuning import KMEANS_STEPS, MAX_DIMENSIONS, POWER_STEPS


def embed(
    starts: Ints, partner: Ints, channel: Ints, weight: Floats, n_groups: int, rng: Generator
) -> Floats:
    """Give each node a point on a sphere, near those of the nodes with like partners in like channels.

    The links `starts[2u]:starts[2u + 2]` are those of node u. A channel is a level, with a direction if any.
    """
    matrix, n_nodes = _side_by_side(starts, partner, channel, weight), len(starts) // 2
    starts, rows = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32)
    # In sparse data each node's likeness to itself would drown the rest, so it is taken out.
    itself = np.bincount(rows, matrix.data**2, n_nodes)[:, None]
    n_dimensions = min(n_groups + bool(n_groups % LANES), MAX_DIMENSIONS)
    points = np.zeros((n_nodes, padded(n_dimensions)))
    points[:, :n_dimensions] = rng.normal(size=(n_nodes, n_dimensions))
    for _ in range(POWER_STEPS):
        checkpoint()
        image = -itself * points
        add_gram_product(starts, rows, matrix.data, points, image)
        points[:, :n_dimensions] = _orthonormal(image[:, :n_dimensions])
    return on_sphere(points[:, :n_dimensions])


def on_sphere(points: Floats) -> Floats:
    unit: Floats = points / (np.sqrt((points**2).sum(axis=1, keepdims=True)) + 1e-12)
    return unit


def kmeans(points: Floats, n_clusters: int, rng: Generator) -> Ints:
    """Run k-means++. SciPy's calls BLAS, whose results can depend on its threads."""
    distances, cluster = np.full(len(points), 4.0), np.zeros(len(points), int)
    for c in range(n_clusters):
        centre = points[rng.choice(len(points), p=(distances + 1e-12) / (distances + 1e-12).sum())]
        to_centre = ((points - centre) ** 2).sum(axis=1)
        cluster[to_centre < distances] = c
        distances = np.minimum(distances, to_centre)
    for _ in range(KMEANS_STEPS):
        sums = np.array([np.bincount(cluster, axis, n_clusters) for axis in points.T])
        centres = sums / np.maximum(np.bincount(cluster, minlength=n_clusters), 1)
        cluster = ((centres**2).sum(axis=0) - 2 * np.einsum("id,dc->ic", points, centres)).argmin(axis=1)
    return cluster


def _side_by_side(starts: Ints, partner: Ints, channel: Ints, weight: Floats) -> csc_array:
    """Return a row for each node and a column for each partner and channel, damped and scaled."""
    n_nodes, n_channels = len(starts) // 2, int(channel.max()) + 1
    columns = partner.astype(np.int64) * n_channels + channel
    matrix = csr_array((weight, columns, starts[::2].copy()), (n_nodes, n_nodes * n_channels)).tocsc()
    matrix.sum_duplicates()
    np.log1p(matrix.data, out=matrix.data)
    sums: list[Floats] = [matrix.sum(axis=1), matrix.sum(axis=0)]
    by_row, by_column = (1 / np.sqrt(each + each[each > 0].mean()) for each in sums)
    matrix.data *= by_row[matrix.indices]
    matrix.data *= np.repeat(by_column, np.diff(matrix.indptr))
    return matrix


def _orthonormal(vectors: Floats) -> Floats:
    rows = vectors.T.copy()
    for i, row in enumerate(rows):
        row -= np.einsum("ji,j->i", rows[:i], np.einsum("ji,i->j", rows[:i], row))
        row /= np.sqrt((row**2).sum()) + 1e-12
    return rows.T


@kernel
def add_gram_product(starts: Ints, rows: Ints, values: Floats, points: Floats, result: Floats) -> None:
    """Add `matrix @ matrix.T @ points` to `result`, for a matrix stored by column and padded points.

    SciPy's product takes two passes, and is several times slower.
    """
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
