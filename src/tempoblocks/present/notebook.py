"""A model summed up in a notebook. Styles are inline, since notebooks drop style sheets."""

from html import escape

from tempoblocks.model import Model
from tempoblocks.present.shapes.bands import UNOBSERVED, bands
from tempoblocks.present.shapes.marks import marks
from tempoblocks.present.shapes.palette import ink_on, level_colour
from tempoblocks.present.words import method, sentences
from tempoblocks.present.words.groups import describe_groups
from tempoblocks.present.words.levels import LevelLine, describe_levels, level_lines
from tempoblocks.present.words.opening import Headline, afterwords, headlines, next_step
from tempoblocks.wording.text import distinct
from tempoblocks.wording.timescale import TimeScale

MOST_BANDS = 400
MOST_LEVELS = 8
MOST_GROUPS = 12
MOST_MARKS = 10
SIGNS = {"change": "▼", "surprise": "◆"}
WARNING = "font-weight:700;border-left:4px solid #b42318;padding-left:8px"
FAINT = "opacity:.7;font-size:90%"


def as_html(model: Model) -> str:
    timescale, levels = TimeScale.of(model.parameters), describe_levels(model, MOST_LEVELS)
    ends = "".join(
        f"<span>{escape(timescale.show(time))}</span>" for time in (timescale.start, timescale.end)
    )
    remarks = [f"{choice.title}: {choice.chosen}. {choice.reason}" for choice in method.choices(model)]
    parts = [
        f"<div><b>{escape(sentences.extent(model))}.</b></div>",
        *map(_headline, headlines(model)),
        *(_line(notice, FAINT) for notice in distinct(method.provenance_of(model).notices)),
        _marks(model),
        _strip(model),
        f'<div style="display:flex;justify-content:space-between;{FAINT}">{ends}</div>',
        *map(_levels, level_lines(levels)),
        _line(
            f"... and {model.n_levels - len(levels):,} more" if model.n_levels > len(levels) else "", FAINT
        ),
        _line(next_step(model)),
        f"<details><summary>{sentences.sizes(model)} ({sentences.kind(model)})</summary>",
        *_groups(model),
        *map(_line, afterwords(model)),
        *(_line(remark, FAINT) for remark in [sentences.gain(model), *remarks]),
        "</details>",
    ]
    # These two classes keep MathJax from reading the text between two dollar signs as a formula.
    opening = '<div class="tex2jax_ignore mathjax_ignore" style="max-width:760px;line-height:1.5">'
    return opening + "".join(parts) + "</div>"


def _line(text: str, style: str = "") -> str:
    return f'<div style="margin-top:4px;{style}">{escape(text)}</div>' if text else ""


def _headline(line: Headline) -> str:
    items = "".join(f"<li>{escape(item)}</li>" for item in line.items)
    return _line(line.text, WARNING if line.warns else "") + (items and f'<ul style="margin:0">{items}</ul>')


def _marks(model: Model) -> str:
    signs = "".join(
        f'<span title="{escape(mark.text)}" style="position:absolute;left:{mark.middle:.3%};'
        f'transform:translateX(-50%);font-size:12px">{SIGNS[mark.kind]}</span>'
        for mark in marks(model, MOST_MARKS)
    )
    return signs and f'<div style="position:relative;height:10px;margin-top:6px">{signs}</div>'


def _strip(model: Model) -> str:
    cells = (
        f'<div style="width:{end - start:.3%};background:{_fill(level)}"></div>'
        for start, end, level in bands(model.parameters, MOST_BANDS).runs()
    )
    return f'<div style="display:flex;height:22px;margin-top:8px">{"".join(cells)}</div>'


def _fill(level: int) -> str:
    return "none" if level == UNOBSERVED else level_colour(level)


def _levels(line: LevelLine) -> str:
    return f'<div style="margin-top:4px">{" ".join(map(_chip, line.numbers))} {escape(line.words)}</div>'


def _chip(level: int) -> str:
    colour = level_colour(level)
    return (
        f'<b style="background:{colour};color:{ink_on(colour)};padding:1px 7px;border-radius:4px">{level}</b>'
    )


def _groups(model: Model) -> list[str]:
    groups = describe_groups(model, MOST_GROUPS, n_members=3)
    lines = [
        f"Group {group.name} ({group.nodes})"
        + (f", with {', '.join(group.members)}." if group.members else ".")
        + f" {group.facts} {group.habits}"
        for group in groups
    ]
    return [*map(_line, lines), _line("..." * (model.n_groups > len(groups)))]
