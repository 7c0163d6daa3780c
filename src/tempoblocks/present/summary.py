"""A model summed up in the terminal."""

import string
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np
from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from tempoblocks.arrays import Floats, Ints
from tempoblocks.data.events import plural
from tempoblocks.model import Model
from tempoblocks.present.printing import print_unpadded
from tempoblocks.present.shapes.bands import UNOBSERVED, levels_at, usual_week
from tempoblocks.present.shapes.marks import marks
from tempoblocks.present.shapes.palette import ink_on, level_colour
from tempoblocks.present.words import method, sentences
from tempoblocks.present.words.groups import describe_groups
from tempoblocks.present.words.levels import describe_levels, level_lines
from tempoblocks.present.words.opening import FEW_SEGMENTS, LINES, afterwords, headlines, next_step
from tempoblocks.present.words.segments import describe_segments
from tempoblocks.wording.text import distinct, percent, sentence
from tempoblocks.wording.timescale import WEEK, WEEKDAYS, TimeScale

MOST_ROWS = 12
MOST_SEGMENTS = 16  # more are left to the files
MOST_MARKS = 8
SIGNS = {"change": "^", "surprise": "!"}
HEIGHTS = {True: " ▁▂▃▄▅▆▇█", False: " _.-=*#"}  # by whether the terminal has Unicode
WIDEST = 110
SYMBOLS = string.digits + string.ascii_letters  # one character for each level


def print_summary(model: Model, console: Console, verbose: bool = False) -> None:
    """Print the first screen. If `verbose`, go on to the tables and to how the model was made."""
    summary = _Summary(model, min(console.width, WIDEST), console.encoding, verbose)
    details = [summary.levels, summary.afterwords, summary.groups, summary.segments, summary.method]
    sections = [summary.opening, summary.picture, *details * verbose, summary.closing]
    for index, section in enumerate(filter(None, (list(section()) for section in sections))):
        if index:
            console.print()
        for part in section:
            if isinstance(part, Text):  # left to the terminal to wrap, so that flags can be copied whole
                console.print(part, soft_wrap=True)
            else:
                print_unpadded(console, part, summary.width)


class _Summary:
    """The sections of a summary. All text goes through `text`, so that Rich never reads it as markup."""

    def __init__(self, model: Model, width: int, encoding: str, verbose: bool) -> None:
        self.model, self.width, self.encoding, self.verbose = model, width, encoding, verbose

    def opening(self) -> Iterator[RenderableType]:
        yield self.wrapped(
            f"{sentences.extent(self.model)}. {sentences.left_out(self.model)}".strip(), "bold"
        )
        for line in headlines(self.model, 3 * LINES if self.verbose else LINES):
            yield self.wrapped(line.text, "bold red" if line.warns else "")
            if line.items:
                items = Table.grid("", "", padding=(0, 1, 0, 0))
                items.columns[1].overflow = "fold"
                for item in line.items:
                    items.add_row(" -", self.text(item))
                yield items

    def picture(self) -> Iterator[RenderableType]:
        unicode, found = self.encoding.startswith("utf"), marks(self.model, MOST_MARKS)
        if self.model.findings and (volume := self.model.findings.volume) is not None:
            yield self.text(_sparkline(self.model, volume, self.width, HEIGHTS[unicode]).rstrip(), "dim")
        # With many segments, a strip would only show where its columns happen to fall.
        is_crowded = self.model.n_segments > FEW_SEGMENTS
        week = usual_week(self.model.parameters, self.width) if is_crowded and self.verbose else None
        if week is None and (self.verbose or not is_crowded) and self.model.n_segments > 1:
            yield self.strip(levels_at(self.model.parameters, (np.arange(self.width) + 0.5) / self.width))
        timescale = TimeScale.of(self.model.parameters)
        start, end = timescale.show(timescale.start), timescale.show(timescale.end)
        if found:
            signs = {
                min(int(mark.middle * self.width), self.width - 1): SIGNS[mark.kind]
                for mark in reversed(found)
            }
            yield self.text("".join(signs.get(column, " ") for column in range(self.width)).rstrip(), "bold")
        key = "  ".join(f"{SIGNS[kind]} {kind}" for kind in dict.fromkeys(mark.kind for mark in found))
        room = self.width - len(start) - len(end) - 2
        yield self.text(f"{start} {(key if len(key) <= room else '').center(room)} {end}", "dim")
        if week is not None:
            yield self.text("The commonest level at each time of the week:", "dim")
            yield self.strip(week)
            yield self.text("".join(day.ljust(len(week) // 7) for day in WEEKDAYS).rstrip(), "dim")

    def strip(self, levels: Ints) -> Text:
        fill, strip = "─" if self.encoding.startswith("utf") else "-", Text()
        for before, level in pairwise([None, *levels.tolist()]):
            if level is None or level == UNOBSERVED:
                strip.append(".", "dim")
            else:
                strip.append(fill if level == before else _symbol(level), _style(level))
        return strip

    def levels(self) -> Iterator[RenderableType]:
        levels = describe_levels(self.model, MOST_ROWS)
        rows = [
            (
                Text().join(map(_chip, line.numbers)),
                percent(line.time_share),
                percent(line.event_share),
                line.words,
            )
            for line in level_lines(levels)
        ]
        columns = ("level", "time", "events", "when, and what sets it apart")
        yield self.table(columns, rows, left=columns[::3])
        yield from self.more(self.model.n_levels - len(levels), "briefer level")

    def afterwords(self) -> Iterator[RenderableType]:
        yield from (self.wrapped(text, "") for text in afterwords(self.model))

    def groups(self) -> Iterator[RenderableType]:
        groups = describe_groups(self.model, MOST_ROWS, n_members=4)
        members = "Most active" if self.model.findings and self.model.findings.sightings else "Members"
        sure = ["sure"] * (groups[0].confidence is not None and len(groups) > 1)
        rows = []
        for group in groups:
            names = ", ".join(group.members) + (", ..." if group.size > len(group.members) else ".")
            words = [
                sentence(group.ends),
                group.facts,
                group.habits,
                f"{members}: {names}" * bool(group.size),
            ]
            name = f"{group.name} ({group.side})" if group.side else group.name
            name = name if group.label == group.name else f"{group.label}: {name}"
            rows.append(
                (
                    name,
                    f"{group.size:,}",
                    *(percent(group.confidence or 0) for _ in sure),
                    " ".join(filter(None, words)),
                )
            )
        yield self.table(("group", "nodes", *sure, "who they are"), rows, left=("group", "who they are"))
        yield from self.more(self.model.n_groups - len(groups), "smaller group")

    def segments(self) -> Iterator[RenderableType]:
        n_segments, applied = self.model.n_segments, method.provenance_of(self.model).call == "apply"
        if n_segments <= MOST_SEGMENTS:
            stretches = describe_segments(self.model, range(n_segments))
            columns = [column for column in stretches[0].fit if applied or column == "events"]
            rows: list[Sequence[str | Text]] = [
                (str(s.number), _chip(s.level), s.start, s.duration, *(s.fit[column] for column in columns))
                for s in stretches
            ]
            yield self.table(
                ("segment", "level", "start", "duration", *columns), rows, left=("level", "start")
            )
        if applied and self.model.scores.segment_fit:
            yield self.text(sentences.MISFIT, "dim")
            yield from self.lines([sentences.worst_fit(self.model)])

    def method(self) -> Iterator[RenderableType]:
        model = self.model
        yield self.text(sentences.sizes(model), "bold") + self.text(f" ({sentences.kind(model)})")
        if model.gain_per_event is not None:
            gain = self.text(f"Gain per event {model.gain_per_event:z.3f}", "bold")
            yield gain + self.text(f" over one constant rate. {sentences.likelihood(model)}")
        reading = [sentences.reading(model), sentences.resolution(model)]
        yield from self.lines([" ".join(filter(None, reading))])
        choices = method.choices(model)
        for choice in choices:
            yield self.text(f"{choice.title}: {choice.chosen}.", "bold") + self.text(
                f" {choice.reason}".rstrip()
            )
        if choices:
            yield self.text("To repeat these choices: ") + self.text(method.repeating_flags(model), "bold")
        yield from self.lines([sentences.pair_effects(model), sentences.agreement(model)])

    def closing(self) -> Iterator[RenderableType]:
        if not self.verbose:
            yield self.text(f"{sentences.sizes(self.model)}. --verbose describes them, and says why.", "dim")
        if step := next_step(self.model):
            yield self.text("Next: ", "bold") + self.text(step)
        for hint in distinct(method.provenance_of(self.model).hints)[1:] * self.verbose:
            yield self.text("Hint: ", "bold") + self.text(hint)

    def text(self, words: str, style: str = "") -> Text:
        return Text.assemble((words.encode(self.encoding, "backslashreplace").decode(self.encoding), style))

    def wrapped(self, words: str, style: str) -> RenderableType:
        """Break a sentence between its words, which the terminal would not."""
        return Group(self.text(words, style))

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


def _sparkline(model: Model, volume: Floats, width: int, heights: str) -> str:
    """Draw the events of equal parts of the timeline."""
    timescale, middles = TimeScale.of(model.parameters), (np.arange(width) + 0.5) / width
    # Columns of a long log span whole weeks, or the weekends would draw a comb.
    weeks = timescale.seconds / WEEK if timescale.has_hours else 0
    reach = (np.ceil(weeks / width) / weeks if weeks > 14 else 1 / width) / 2
    edges, ends = np.linspace(0, 1, len(volume) + 1), np.clip([middles - reach, middles + reach], 0, 1)
    totals = np.diff(np.interp(ends, edges, np.cumsum([0, *volume])), axis=0)[0] / (ends[1] - ends[0])
    steps = np.ceil(totals / (totals.max() or 1) * (len(heights) - 1) - 0.05).astype(int)
    return "".join(heights[step] for step in steps)


def _symbol(level: int) -> str:
    return SYMBOLS[level] if level < len(SYMBOLS) else "+"


def _style(level: int) -> str:
    colour = level_colour(level)
    return f"{ink_on(colour)} on {colour}"


def _chip(level: int) -> Text:
    return Text.assemble((f" {level} ", _style(level)), f" {_symbol(level)}" if level > 9 else "")
