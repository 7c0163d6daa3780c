"""The model as users hold it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from tempoblocks.atomic import write_files
from tempoblocks.display import HTML_VIEWS
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.scores import Scores, baseline
from tempoblocks.model import tables
from tempoblocks.model.file import document_text, read_file
from tempoblocks.model.findings import Findings


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """Groups of nodes, segments of time, and the rates of each level.

    Get one from `fit`, `segment`, `apply`, `simulate` or `load`. Its tables are Polars frames, and at the end
    of a notebook's cell it shows a summary. Its sizes may be smaller than those asked for. In a fit, groups
    are numbered from 0 by size and levels by first appearance; known groups keep their labels.

    Attributes:
        provenance: How the model came about: the version, the call and its options, how the input was read,
            why each size was chosen, and any notices and hints.

    Examples:
        >>> import tempoblocks as tb
        >>> events, model = tb.simulate(nodes=20, groups=2, segments=4, levels=2, events=500)
        >>> model
        Model(groups=2, segments=4, levels=2)
        >>> model.groups.columns
        ['node', 'group']
        >>> model.segments["events"].sum()
        500
    """

    parameters: Parameters
    scores: Scores = field(default_factory=Scores)
    provenance: Mapping[str, Any] = field(default_factory=dict)
    findings: Findings | None = None

    @property
    def groups(self) -> pl.DataFrame:
        """One row for each node: its name and group, and its side and activities if it has any.

        A node that changes group is listed where it has the most events.
        """
        return tables.groups(self.parameters)

    @property
    def memberships(self) -> pl.DataFrame:
        """One row for each spell of a node in a group, and one for a node that stays. Between, it is away."""
        return tables.memberships(self.parameters, self.findings.confidence if self.findings else None)

    @property
    def segments(self) -> pl.DataFrame:
        """One row for each segment: its times, its level, and how well that level fits it."""
        return tables.segments(self.parameters, self.scores.segment_fit)

    @property
    def rates(self) -> pl.DataFrame:
        """One row for each level and pair of groups: events for one pair in one unit of time."""
        return tables.rates(self.parameters)

    @property
    def levels(self) -> pl.DataFrame:
        """One row for each level: `when` it holds, a `description`, its `segments` and `time_share`."""
        return tables.levels(self.parameters, self.findings or Findings())

    @property
    def changes(self) -> pl.DataFrame:
        """One row for each lasting change, the greatest first, with its `kind`: volume or structure."""
        return tables.changes(self.parameters, self.findings or Findings())

    @property
    def surprises(self) -> pl.DataFrame:
        """One row for each short stretch unlike what was expected, the greatest first."""
        return tables.surprises(self.parameters, self.findings or Findings())

    @property
    def group_names(self) -> pl.DataFrame:
        """One row for each `group`: the `name` that sentences and pictures give it, and a `description`."""
        return tables.group_names(self.parameters, self.findings or Findings())

    @property
    def pairs(self) -> pl.DataFrame:
        """One row for each of the 1,000 pairs with the most `events`, and what the model `expected`."""
        return tables.pairs(self.parameters, self.findings or Findings())

    @property
    def node_findings(self) -> pl.DataFrame:
        """One row for each stretch in which a `node` was unlike its own past, the greatest first.

        Its `kind` is `more` or `fewer` events, or other `partners`.
        """
        return tables.node_findings(self.parameters, self.findings or Findings())

    @property
    def boundaries(self) -> pl.DataFrame:
        """One row for each inner boundary: its `time`, and a 90% interval from `low` to `high`."""
        return tables.boundaries(self.parameters, self.findings or Findings())

    @property
    def scales(self) -> pl.DataFrame:
        """One row for each scale of `groups`, coarsest first, with its `unseen_gain` and if it is `chosen`.

        There are no rows if the groups were known, or if all three sizes were given.
        """
        return tables.scales(self.parameters, self.findings or Findings())

    @property
    def nesting(self) -> pl.DataFrame:
        """One row for each node and `scale`, with its `group`, which lies within one of the scale above."""
        return tables.nesting(self.parameters, self.findings or Findings())

    @property
    def roles(self) -> pl.DataFrame:
        """One row for each node, with its `role`: when it sends and receives. No rows if there are none."""
        return tables.roles(self.parameters, self.findings or Findings())

    @property
    def flows(self) -> pl.DataFrame:
        """One row for each pair of roles that stands out at some time of the cycle, the greatest first."""
        return tables.flows(self.parameters, self.findings or Findings())

    @property
    def n_groups(self) -> int:
        """The number of groups (the paper's R)."""
        return self.parameters.n_groups

    @property
    def n_segments(self) -> int:
        """The number of segments (the paper's K)."""
        return len(self.parameters.levels)

    @property
    def n_levels(self) -> int:
        """The number of levels (the paper's H)."""
        return self.parameters.n_levels

    @property
    def resolution(self) -> int | float | str:
        """The width of a tick: a number, `"day"`, `"month"` or `"year"`. With 0, events are instants."""
        return self.parameters.resolution

    @property
    def n_events(self) -> int | None:
        """How many events were scored. Like the scores, it is None in a model written without them."""
        return self.scores.events

    @property
    def log_likelihood(self) -> float | None:
        """The log-likelihood of the events, with no prior or penalty in it."""
        return self.scores.log_likelihood

    @property
    def normalized_log_likelihood(self) -> float | None:
        """The paper's score: the log-likelihood over that of one constant rate, lower being better.

        It depends on the unit of time, and means nothing unless both are negative.
        """
        return self.scores.normalized_log_likelihood

    @property
    def gain_per_event(self) -> float | None:
        """The log-likelihood gained over one constant rate for all pairs, for each event. It has no unit."""
        if self.log_likelihood is None or not self.n_events:
            return None
        return (self.log_likelihood - baseline(self.parameters, self.n_events)) / self.n_events

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as JSON. An earlier file is replaced whole or not at all.

        Args:
            path: The file to write, in a folder that exists.

        Raises:
            OSError: If the file cannot be written.

        Examples:
            >>> import tempfile
            >>> import tempoblocks as tb
            >>> _, model = tb.simulate(events=500)
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     model.save(f"{folder}/model.json")
        """
        write_files({Path(path): as_json(self).encode()})

    def __repr__(self) -> str:
        return f"Model(groups={self.n_groups}, segments={self.n_segments}, levels={self.n_levels})"

    def _repr_html_(self) -> str:
        return HTML_VIEWS["Model"](self)


def as_json(model: Model) -> str:
    return document_text(model.parameters, model.scores, model.provenance, model.findings)


def load(path: str | os.PathLike[str]) -> Model:
    """Read a model that was saved by this or any earlier version.

    Args:
        path: A file from `Model.save`, or the `model.json` that a command wrote.

    Returns:
        The model, with its tables, scores and provenance.

    Raises:
        InputError: If the file is missing, cut short, damaged, not a model, or of a newer format.

    Examples:
        >>> import tempfile
        >>> import tempoblocks as tb
        >>> _, model = tb.simulate(groups=2, segments=4, levels=2, events=500)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     model.save(f"{folder}/model.json")
        ...     tb.load(f"{folder}/model.json")
        Model(groups=2, segments=4, levels=2)
    """
    return Model(*read_file(path))
