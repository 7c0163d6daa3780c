"""The model as users hold it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.scores import Scores, baseline
from tempoblocks.model import tables


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """Groups of nodes, segments of time, and the rates of each level.

    Get one from `fit`, `segment`, `apply`, `simulate` or `load`.
    """

    parameters: Parameters
    scores: Scores = field(default_factory=Scores)
    provenance: Mapping[str, Any] = field(default_factory=dict)

    @property
    def groups(self) -> pl.DataFrame:
        """One row for each node: its name and group, and its side and activities if it has any."""
        return tables.groups(self.parameters)

    @property
    def segments(self) -> pl.DataFrame:
        """One row for each segment: its times, its level, and how well that level fits it."""
        return tables.segments(self.parameters, self.scores.segment_fit)

    @property
    def rates(self) -> pl.DataFrame:
        """One row for each level and pair of groups: events for one pair in one unit of time."""
        return tables.rates(self.parameters)

    @property
    def n_groups(self) -> int:
        return self.parameters.n_groups

    @property
    def n_segments(self) -> int:
        return len(self.parameters.levels)

    @property
    def n_levels(self) -> int:
        return self.parameters.n_levels

    @property
    def n_events(self) -> int | None:
        return self.scores.events

    @property
    def log_likelihood(self) -> float | None:
        """The log-likelihood of the events, with no prior or penalty in it."""
        return self.scores.log_likelihood

    @property
    def normalized_log_likelihood(self) -> float | None:
        """The log-likelihood over that of one constant rate. It depends on the unit of time."""
        return self.scores.normalized_log_likelihood

    @property
    def gain_per_event(self) -> float | None:
        """The log-likelihood gained over one constant rate for all pairs, for each event."""
        if self.log_likelihood is None or not self.n_events:
            return None
        return (self.log_likelihood - baseline(self.parameters, self.n_events)) / self.n_events

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write model.json. An earlier file is replaced whole or not at all."""
        from tempoblocks.model.file import save

        save(self, path)

    def __repr__(self) -> str:
        return f"Model(groups={self.n_groups}, segments={self.n_segments}, levels={self.n_levels})"

    def _repr_html_(self) -> str:
        from tempoblocks.present.notebook import as_html

        return as_html(self)
