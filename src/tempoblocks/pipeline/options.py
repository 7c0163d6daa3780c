"""The options that `fit`, `segment`, `sweep` and `apply` share, checked in one place."""

import os
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from datetime import timedelta
from numbers import Integral, Real
from typing import Any, Self

import numpy as np

from tempoblocks.data.events import plural
from tempoblocks.data.observed import Gap
from tempoblocks.data.timeaxis import Duration, Instant
from tempoblocks.errors import InputError
from tempoblocks.forks import refuse_if_forked
from tempoblocks.memory import read_size, require_memory
from tempoblocks.search.tuning import SampleSizes

CHOICES = {"search": ("thorough", "published"), "solver": ("linear", "smawk", "quadratic")}
SWITCHES = (
    "directed",
    "bipartite",
    "self_loops",
    "degree_corrected",
    "echoes",
    "pair_effects",
    "turnover",
    "switching",
    "roles",
)
MAX_PRIOR = 1e100
MAX_EFFORT = 1_000_000  # weeks of search, where an effort of 1 takes seconds
# The seed has its own field, and the others change no result.
NOT_RECORDED = ("seed", "jobs", "memory", "scheduler", "progress", "samples")


@dataclass(frozen=True)
class FitOptions:
    groups: int | None = None
    segments: int | None = None
    levels: int | None = None
    scale: int | None = None
    degree_corrected: bool | None = None
    echoes: bool | None = None
    pair_effects: bool | None = None
    turnover: bool | None = None
    switching: bool | None = None
    roles: bool | None = None
    known_groups: Any = None
    attributes: Any = None
    min_duration: Duration | None = None
    theta: float | None = None
    eta: float | None = None
    epsilon: float | None = None
    directed: bool = False
    bipartite: bool = False
    self_loops: bool = False
    roster: Any = None
    start: Instant | None = None
    end: Instant | None = None
    exclude: Iterable[Gap] = ()
    merge_repeats: Duration | None = None
    resolution: Duration | None = None
    seed: int = 0
    effort: float = 1
    search: str = "thorough"
    solver: str = "linear"
    jobs: int | None = None
    memory: int | str | None = None
    scheduler: str | None = None
    progress: Callable[[str, int, int], object] | None = None
    samples: SampleSizes = field(default_factory=SampleSizes)  # no public function takes these

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Self:
        """Pick the options out of a function's arguments."""
        given = {option.name: arguments[option.name] for option in fields(cls) if option.name in arguments}
        given["exclude"] = _gaps(given.get("exclude"))
        if isinstance(given.get("jobs"), Integral) and given["jobs"] == -1:
            given["jobs"] = None  # joblib's way to say all cores
        return cls(
            **{name: v.item() if isinstance(v, np.number | np.bool) else v for name, v in given.items()}
        )

    def __post_init__(self) -> None:
        refuse_if_forked()
        self._require_valid_values()
        self._require_agreement()
        self._require_room()

    @property
    def chooses_sizes(self) -> bool:
        return not ((self.groups or self.known_groups is not None) and self.segments and self.levels)

    def record(self) -> dict[str, Any]:
        """Return the options that were given, as JSON values."""
        defaults = {option.name: option.default for option in fields(self) if option.name not in NOT_RECORDED}
        return {
            name: _plain(name, value)
            for name, value in self._given(*defaults)
            if defaults[name] is None or value != defaults[name]
        }

    def _given(self, *names: str) -> list[tuple[str, Any]]:
        return [(name, getattr(self, name)) for name in names if getattr(self, name) is not None]

    def _require_valid_values(self) -> None:
        require_whole("seed", self.seed, 0)
        if self.scale is not None:
            require_whole("scale", self.scale, 0)
        if self.memory is not None:
            read_size(self.memory)
        for name, value in self._given("groups", "segments", "levels", "jobs"):
            require_whole(name, value, 1)
        for name, value in self._given(*SWITCHES):
            if not isinstance(value, int):
                raise InputError(f"--{name.replace('_', '-')} is {value!r}. Give True or False.")
        for name, choices in CHOICES.items():
            if getattr(self, name) not in choices:
                raise InputError(
                    f'--{name}: there is no "{getattr(self, name)}". Use {" or ".join(choices)}.'
                )
        for name, value in self._given("theta", "eta"):
            if not (_is_finite(value) and 0 <= value < MAX_PRIOR):
                raise InputError(f"--{name} is {value!r}. Give a small number, 0 or more.")
        if not (_is_finite(self.effort) and 0 < self.effort <= MAX_EFFORT):
            raise InputError(
                f"--effort is {self.effort!r}. Give a number above 0 and up to {MAX_EFFORT}, such as 1 or 10."
            )
        if not (self.progress is None or callable(self.progress)):
            raise InputError(f"progress is {self.progress!r}. Give a function of (stage, done, total).")

    def _require_agreement(self) -> None:
        if self.bipartite and self.groups == 1:
            raise InputError(
                "--groups 1 contradicts --bipartite, whose sides share no group. Give 2 or more."
            )
        if self.scale is not None and (self.groups or self.known_groups is not None):
            other = "--groups" if self.groups else "--known-groups"
            raise InputError(f"--scale contradicts {other}, as each sets the groups. Drop one of the flags.")
        for name in ("pair_effects", "turnover", "switching") if self.search == "published" else ():
            if getattr(self, name):
                raise InputError(
                    f"--search published knows no --{name.replace('_', '-')}. Drop one of the flags."
                )
        if self.search == "published" and self.chooses_sizes:
            raise InputError(
                "--search published does not choose sizes. Give -R, -K and -H, or drop the flag."
            )

    def _require_room(self) -> None:
        """Refuse what no data could make room for. Sizes too large only for these data are capped."""
        groups, segments = self.groups or 1, self.segments or self.levels or 1
        levels = min(self.levels or 1, segments)
        require_memory(
            min(1000 * segments + 8 * levels * groups**2, 10**30),
            f"A model of {plural(groups, 'group')}, {plural(segments, 'segment')} "
            f"and {plural(levels, 'level')}",
            "Ask for fewer, or leave -R, -K and -H out to have them chosen.",
        )


def require_whole(name: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        shown = repr(value) if isinstance(value, str) else value
        raise InputError(f"--{name} is {shown}. Give a whole number, {least} or more.")


def _gaps(given: Any) -> tuple[Gap, ...]:
    """Keep the gaps, which may come from an iterator. Each is checked when the events are known."""
    if isinstance(given, np.ndarray):
        given = [tuple(gap) if np.ndim(gap) else gap for gap in given]
    if given is None:
        return ()
    return tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)


def _is_finite(value: object) -> bool:
    return isinstance(value, Real) and abs(value) <= sys.float_info.max  # type: ignore[operator]


def _plain(name: str, value: Any) -> Any:
    if name in ("roster", "known_groups", "attributes"):
        return os.fspath(value) if isinstance(value, str | os.PathLike) else "<in memory>"
    if name == "exclude":
        return [gap if isinstance(gap, str) else "..".join(map(str, gap)) for gap in value]
    if isinstance(value, timedelta):
        return f"{value.total_seconds():f}".rstrip("0").rstrip(".") + "s"
    return value if isinstance(value, int | float | str) else str(value)
