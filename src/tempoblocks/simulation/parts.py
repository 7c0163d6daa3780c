"""A simulated log as Parquet parts, drawn as they are written, so that it need not fit in memory."""

import io
from collections.abc import Iterator

import numpy as np
import polars as pl

from tempoblocks.data.chunks import Chunk
from tempoblocks.data.indexing import pack_names
from tempoblocks.likelihood.scores import score_sums, sum_segments
from tempoblocks.model import Model
from tempoblocks.simulation import Plan
from tempoblocks.simulation.drawing import draw_network, draw_pieces, network_of
from tempoblocks.simulation.echoing import with_echoes

PART_ROWS = 2**20


class ParquetParts:
    def __init__(self, plan: Plan, echoes: bool) -> None:
        self._plan, (parameters, n_events, rng, _) = plan, plan
        if echoes:  # they reach across pieces
            rows = with_echoes(draw_network(parameters, n_events, rng), parameters, rng).rows
            self.n_events, self._pieces = rows.n_rows, iter([rows])
        else:
            self.n_events, self._pieces = draw_pieces(parameters, n_events, rng)
        self.n_parts = -(-self.n_events // PART_ROWS)
        self._counts = np.zeros((len(parameters.levels), *parameters.rates.shape[1:]))
        self._activities = np.zeros(len(parameters.levels))

    def __iter__(self) -> Iterator[bytes]:
        names, held = pack_names(self._plan.parameters.nodes), list[Chunk]()
        for piece in self._pieces:
            counts, activities = sum_segments(self._plan.parameters, network_of(self._plan.parameters, piece))
            self._counts, self._activities = self._counts + list(counts), self._activities + activities
            rows = Chunk.joined([*held, piece])
            while rows.n_rows >= PART_ROWS:
                yield _as_parquet(rows.select(slice(PART_ROWS)), names)
                rows = rows.select(slice(PART_ROWS, None))
            held = [rows]
        if held[0].n_rows:
            yield _as_parquet(held[0], names)

    def truth(self) -> Model:
        """Return the model, scored on the events, once every part has been taken."""
        parameters = self._plan.parameters
        return Model(
            parameters, score_sums(parameters, self._counts, self._activities), self._plan.provenance
        )


def _as_parquet(rows: Chunk, names: pl.Series) -> bytes:
    table = pl.DataFrame(
        {"source": names.gather(rows.source), "target": names.gather(rows.target), "time": rows.time}
    )
    table.write_parquet(file := io.BytesIO(), compression="lz4")
    return file.getvalue()
