"""A model summed up in a notebook. Styles are inline, since notebooks drop style sheets."""

from html import escape

from tempoblocks.findings.levels import LevelSummary, describe_levels
from tempoblocks.model import Model
from tempoblocks.present.shapes.bands import UNOBSERVED, bands
from tempoblocks.present.shapes.palette import ink_on, level_colour
from tempoblocks.present.words import method, sentences
from tempoblocks.wording.groups import describe_groups
from tempoblocks.wording.text import distinct
from tempoblocks.wording.timescale import TimeScale

MOST_BANDS = 400
MOST_LEVELS = 8
MOST_GROUPS = 12
FAINT = "opacity:.7;font-size:90%"


def as_html(model: Model) -> str:
    timescale, levels = TimeScale.of(model.parameters), describe_levels(model, MOST_LEVELS)
    ends = "".join(
        f"<span>{escape(timescale.show(time))}</span>" for time in (timescale.start, timescale.end)
    )
    remarks = [f"{choice.title}: {choice.chosen}. {choice.reason}" for choice in method.choices(model)]
    remarks += [sentences.unseen_nodes(model), *distinct(method.provenance_of(model).notices)]
    parts = [
        f"<div><b>{sentences.sizes(model)}</b> ({sentences.kind(model)})</div>",
        _line(f"{sentences.extent(model)}. {sentences.gain(model)}"),
        _strip(model),
        f'<div style="display:flex;justify-content:space-between;{FAINT}">{ends}</div>',
        *map(_level, levels),
        _line(
            f"... and {model.n_levels - len(levels):,} more" if model.n_levels > len(levels) else "", FAINT
        ),
        _line(_group_sizes(model)),
        *(_line(remark, FAINT) for remark in remarks),
    ]
    # These two classes keep MathJax from reading the text between two dollar signs as a formula.
    opening = '<div class="tex2jax_ignore mathjax_ignore" style="max-width:760px;line-height:1.5">'
    return opening + "".join(parts) + "</div>"


def _line(text: str, style: str = "") -> str:
    return f'<div style="margin-top:4px;{style}">{escape(text)}</div>' if text else ""


def _strip(model: Model) -> str:
    cells = (
        f'<div style="width:{end - start:.3%};background:{_fill(level)}"></div>'
        for start, end, level in bands(model.parameters, MOST_BANDS).runs()
    )
    return f'<div style="display:flex;height:22px;margin-top:8px">{"".join(cells)}</div>'


def _fill(level: int) -> str:
    return "none" if level == UNOBSERVED else level_colour(level)


def _level(level: LevelSummary) -> str:
    colour = level_colour(level.number)
    chip = f"background:{colour};color:{ink_on(colour)};padding:1px 7px;border-radius:4px"
    words = escape(f"{level.pace} It {level.recurrence}.")
    return f'<div style="margin-top:4px"><b style="{chip}">{level.number}</b> {words}</div>'


def _group_sizes(model: Model) -> str:
    groups = describe_groups(model.parameters, MOST_GROUPS, n_members=1)
    named = model.parameters.group_labels is not None
    sizes = [f"{group.size:,} ({group.name})" if named else f"{group.size:,}" for group in groups]
    return f"Nodes in each group: {'; '.join(sizes)}{'; ...' if model.n_groups > len(groups) else '.'}"
