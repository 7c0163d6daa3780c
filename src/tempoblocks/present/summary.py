"""A model summed up in the terminal."""

import string
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from tempoblocks.data.events import plural
from tempoblocks.findings.levels import describe_levels
from tempoblocks.model import Model
from tempoblocks.present.shapes.bands import UNOBSERVED, levels_at
from tempoblocks.present.shapes.palette import ink_on, level_colour
from tempoblocks.present.words import method, sentences
from tempoblocks.present.words.segments import describe_segments
from tempoblocks.wording.groups import describe_groups
from tempoblocks.wording.text import distinct, duration, percent
from tempoblocks.wording.timescale import TimeScale

MOST_ROWS = 12
WIDEST = 110
SYMBOLS = string.digits + string.ascii_letters  # one character for each level


def print_summary(model: Model, console: Console) -> None:
    """Print how the input was read, what was found, and what to try next."""
    summary = _Summary(model, min(console.width, WIDEST), console.encoding)
    blocks = [
        summary.opening,
        summary.strip,
        summary.groups,
        summary.levels,
        summary.segments,
        summary.closing,
    ]
    for index, block in enumerate(filter(None, (list(block()) for block in blocks))):
        if index:
            console.print()
        for part in block:
            # Sentences are left to the terminal to wrap, so that flags and paths can be copied whole.
            console.print(part, width=summary.width, soft_wrap=isinstance(part, Text))


class _Summary:
    """The blocks of a summary. All text goes through `text`, so that Rich never reads it as markup."""

    def __init__(self, model: Model, width: int, encoding: str) -> None:
        self.model, self.width, self.encoding = model, width, encoding

    def opening(self) -> Iterator[RenderableType]:
        model = self.model
        yield from self.lines([f"{sentences.reading(model)} {sentences.left_out(model)}".strip()], "dim")
        yield self.text(f"{sentences.extent(model)}. {sentences.resolution(model)}".strip())
        yield self.text(sentences.sizes(model), "bold") + self.text(f" ({sentences.kind(model)})")
        if model.gain_per_event is not None:
            gain = self.text(f"Gain per event {model.gain_per_event:z.3f}", "bold")
            yield gain + self.text(f" over one constant rate. {sentences.likelihood(model)}")

    def strip(self) -> Iterator[RenderableType]:
        levels = levels_at(self.model.parameters, (np.arange(self.width) + 0.5) / self.width).tolist()
        fill = "─" if self.encoding.startswith("utf") else "-"
        strip = Text()
        for before, level in zip([None, *levels], levels, strict=False):
            if level == UNOBSERVED:
                strip.append(".", "dim")
            else:
                strip.append(fill if level == before else _symbol(level), _style(level))
        yield strip
        timescale = TimeScale.of(self.model.parameters)
        start, end = timescale.show(timescale.start), timescale.show(timescale.end)
        yield self.text(f"{start} {end.rjust(self.width - len(start) - 1)}", "dim")

    def groups(self) -> Iterator[RenderableType]:
        parameters = self.model.parameters
        groups = describe_groups(parameters, MOST_ROWS, n_members=5)
        members = "members" if parameters.activity is None else "most active"
        rows = [
            (
                f"{group.name} ({group.side})" if group.side else group.name,
                f"{group.size:,}",
                ", ".join(group.members + ["..."] * (group.size > len(group.members))),
            )
            for group in groups
        ]
        yield self.table(("group", "nodes", members), rows, left=("group", members))
        yield from self.more(self.model.n_groups - len(groups), "smaller group")

    def levels(self) -> Iterator[RenderableType]:
        levels = describe_levels(self.model, MOST_ROWS)
        rows = [
            (
                _chip(level.number),
                f"{level.n_segments:,}",
                duration(level.typical, self.model.parameters.time) if level.n_segments else "-",
                percent(level.time_share),
                percent(level.event_share),
                level.pace,
            )
            for level in levels
        ]
        yield self.table(
            ("level", "segments", "typical", "time", "events", "pace"), rows, left=("level", "pace")
        )
        yield from self.more(self.model.n_levels - len(levels), "briefer level")

    def segments(self) -> Iterator[RenderableType]:
        n_segments, applied = self.model.n_segments, method.provenance_of(self.model).call == "apply"
        shown = range(n_segments if n_segments <= MOST_ROWS + 4 else MOST_ROWS)
        stretches = describe_segments(self.model, shown)
        columns = [column for column in stretches[0].fit if applied or column == "events"]
        rows: list[Sequence[str | Text]] = [
            (str(s.number), _chip(s.level), s.start, s.duration, *(s.fit[column] for column in columns))
            for s in stretches
        ]
        yield self.table(("segment", "level", "start", "duration", *columns), rows, left=("level", "start"))
        yield from self.more(n_segments - len(shown), "later segment")
        if "misfit" in columns:
            yield self.text(sentences.MISFIT, "dim")
            yield from self.lines([sentences.worst_fit(self.model)])

    def closing(self) -> Iterator[RenderableType]:
        model = self.model
        choices = method.choices(model)
        for choice in choices:
            yield self.text(f"{choice.title}: {choice.chosen}. ", "bold") + self.text(choice.reason)
        if choices:
            yield self.text("To repeat these choices: ") + self.text(method.repeating_flags(model), "bold")
        yield from self.lines([sentences.unseen_nodes(model), sentences.agreement(model)])
        for hint in distinct(method.provenance_of(model).hints):
            yield self.text("Hint: ", "bold") + self.text(hint)

    def text(self, words: str, style: str = "") -> Text:
        return Text.assemble((words.encode(self.encoding, "backslashreplace").decode(self.encoding), style))

    def lines(self, sentences: Iterable[str], style: str = "") -> list[Text]:
        return [self.text(sentence, style) for sentence in sentences if sentence]

    def more(self, count: int, noun: str) -> list[Text]:
        return self.lines([f"... and {plural(count, noun)}" if count else ""], "dim")

    def table(
        self, columns: Sequence[str], rows: Iterable[Sequence[str | Text]], left: Sequence[str]
    ) -> Table:
        table = Table(box=None, pad_edge=False, header_style="dim")
        for column in columns:
            table.add_column(column, justify="left" if column in left else "right", overflow="fold")
        for row in rows:
            table.add_row(*(self.text(cell) if isinstance(cell, str) else cell for cell in row))
        return table


def _symbol(level: int) -> str:
    return SYMBOLS[level] if level < len(SYMBOLS) else "+"


def _style(level: int) -> str:
    colour = level_colour(level)
    return f"{ink_on(colour)} on {colour}"


def _chip(level: int) -> Text:
    return Text.assemble((f" {level} ", _style(level)), f" {_symbol(level)}" if level > 9 else "")
