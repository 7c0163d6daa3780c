"""How a model came about. Users and model.json hold this as a mapping, in which anything may be absent."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, is_dataclass
from types import UnionType
from typing import Any, Self, get_args, get_origin, get_type_hints


@dataclass(frozen=True)
class InputRecord:
    description: str = ""
    files: list[str] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=dict)
    columns: dict[str, Any] = field(default_factory=dict)
    rows_skipped: int = 0
    left_out: dict[str, int] = field(default_factory=dict)  # events, by cause


@dataclass(frozen=True)
class SearchRecord:
    tasks: int = 0
    agreeing: int | None = None  # the tasks that came close to the best


@dataclass(frozen=True)
class SampleRecord:
    """The part of a large log that was searched."""

    nodes: int = 0
    events: int = 0


@dataclass(frozen=True)
class ChoiceRecord:
    """A size or a switch that was chosen from the data."""

    chosen: Any = None
    reason: str = ""
    # For each candidate its `value`, its score under the name of the measure, and that score's `error`.
    scores: list[dict[str, float]] = field(default_factory=list)


@dataclass(frozen=True)
class UnseenNodes:
    count: int = 0
    names: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Provenance:
    version: str = ""
    call: str = ""
    options: dict[str, Any] = field(default_factory=dict)
    seed: int | None = None
    input: InputRecord | None = None
    iterations: int | None = None
    search: SearchRecord | None = None
    sample: SampleRecord | None = None
    selection: dict[str, ChoiceRecord] | None = None
    ties: float | None = None  # the variance of a pair's total is this much above its mean, in means
    looked_for: dict[str, bool] | None = None  # turnover and switching, whether or not any was found
    contradicted: bool | None = None  # by the groups of short windows of the log
    unseen_nodes: UnseenNodes | None = None
    notices: list[str] = field(default_factory=list)
    hints: list[str] = field(default_factory=list)
    bound: float | None = None
    cost: float | None = None

    @classmethod
    def read(cls, mapping: Mapping[str, Any]) -> Self:
        """Take whatever has the right type, since a file may be written by hand or by a later version."""
        return _typed(mapping, cls) or cls()

    def as_mapping(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value is not None}


def _typed(value: Any, kind: Any) -> Any:
    """Return the value as the annotated type, less the parts that do not fit it, or else None."""
    origin, inner = get_origin(kind), get_args(kind)
    if origin is UnionType:
        return _typed(value, inner[0])
    if origin is list and isinstance(value, list | tuple):
        return [part for item in value if (part := _typed(item, inner[0])) is not None]
    if isinstance(value, Mapping) and (origin is dict or is_dataclass(kind)):
        kinds = dict.fromkeys(value, inner[1]) if origin else get_type_hints(kind)
        parts = {str(name): _typed(value.get(name), of) for name, of in kinds.items()}
        return kind(**{name: part for name, part in parts.items() if part is not None})
    fits = kind is Any or (origin is None and isinstance(value, int | float if kind is float else kind))
    return value if fits else None
