"""How hard to search, and where."""

from dataclasses import dataclass
from typing import Annotated

from tempoblocks.cli.flags.groups import Flags, Panel

PANEL = Panel("Search")

Seed = Annotated[int, PANEL.value("N", "The same seed gives the same result.")]
Effort = Annotated[float, PANEL.value("N", "Scale the work of the search.")]
Jobs = Annotated[int | None, PANEL.value("N", "Threads; by default one for each core.")]
Memory = Annotated[str | None, PANEL.value("SIZE", "The most memory to use, such as 2GB.")]


@dataclass(frozen=True)
class Search(Flags):
    seed: Seed = 0
    effort: Effort = 1
    search: Annotated[str, PANEL.value("NAME", "thorough, or published for one run of the paper's loop.")] = (
        "thorough"
    )
    solver: Annotated[str, PANEL.value("NAME", "The segment step: linear, smawk or quadratic.")] = "linear"
    jobs: Jobs = None
    scheduler: Annotated[str | None, PANEL.value("ADDRESS", "Search on this Dask cluster.")] = None
