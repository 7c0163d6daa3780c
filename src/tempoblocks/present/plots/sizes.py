"""The pictures of scores against sizes."""

import numpy as np
import polars as pl
from matplotlib import colormaps
from matplotlib.axes import Axes

from tempoblocks.errors import InputError
from tempoblocks.model import Model
from tempoblocks.present.plots import canvas
from tempoblocks.present.shapes.palette import INK, RAMP
from tempoblocks.present.words.method import ChoiceSummary, choices

SIZES = {"levels": "H", "segments": "K", "groups": "R"}
SCORES = {
    "log_likelihood": "log-likelihood",
    "normalized_log_likelihood": "normalized log-likelihood",
    "held_out": "held-out gain per event",
    "bic": "BIC",
}
MOST_IN_LEGEND = 12


def selection(model: Model, *, ax: Axes | None = None) -> Axes:
    """Draw the evidence for the candidates behind each size that was chosen.

    Args:
        model: A model from `fit` with at least one size left out.
        ax: The axes to draw on; by default those of a new pyplot figure.

    Returns:
        The axes. Its `child_axes` are the panels, one for each choice.

    Raises:
        InputError: If none of the model's sizes was chosen from the data.

    Examples:
        >>> import tempoblocks as tb
        >>> events, _ = tb.simulate(groups=2, segments=4, levels=2, events=500)
        >>> model = tb.fit(events, groups=2, segments=4, effort=0.1)
        >>> tb.plots.selection(model).child_axes[0].get_xlabel()
        'levels'
    """
    scored = [choice for choice in choices(model) if choice.candidates]
    if not scored:
        raise InputError("The model holds no scores: none of its sizes was chosen. Leave one out of `fit`.")
    ax = canvas.axes(ax, 0.5 + 2.9 * len(scored), 2.8)
    panels = canvas.panels(ax, len(scored), len(scored), gaps=(0.45, 0))
    for panel, choice in zip(panels, scored, strict=True):
        _draw_choice(panel, choice)
        panel.set_ylabel(choice.measure, **canvas.literal())
    return ax


def sweep(table: pl.DataFrame, *, score: str = "log_likelihood", ax: Axes | None = None) -> Axes:
    """Draw a column of the table that `tempoblocks.sweep` returns, against the size that varies the most.

    Args:
        table: What `tempoblocks.sweep` returned. Each combination of the other sizes gets a line of its own.
        score: The column to draw: `log_likelihood`, `normalized_log_likelihood`, `held_out` or `bic`.
        ax: The axes to draw on; by default those of a new pyplot figure.

    Returns:
        The axes.

    Raises:
        InputError: If the table lacks the sizes or that score.

    Examples:
        >>> import tempoblocks as tb
        >>> events, _ = tb.simulate(groups=2, segments=4, levels=2, events=500)
        >>> table = tb.sweep(events, groups=2, segments=4, levels=[1, 2], effort=0.1)
        >>> tb.plots.sweep(table).get_xlabel()
        'levels (H)'
    """
    if score not in SCORES:
        raise InputError(f"score: cannot draw {score!r}. Give one of {', '.join(SCORES)}.")
    if not isinstance(table, pl.DataFrame) or table.is_empty() or not {*SIZES, score} <= set(table.columns):
        raise InputError(f"Cannot draw this table. Give one from `sweep`, with its sizes and {score}.")
    across, others = _varying_sizes(table)
    ordered = table.sort(*others, across)
    lines = ordered.partition_by(others) if others else [ordered]
    ax = canvas.axes(ax, 7, 4.2)
    colours = colormaps["viridis"](np.linspace(0, 0.75, len(lines)))
    step = -(-len(lines) // MOST_IN_LEGEND)
    for index, (line, colour) in enumerate(zip(lines, colours, strict=True)):
        label = (
            ", ".join(f"{SIZES[size]} = {line[size][0]}" for size in others) if index % step == 0 else None
        )
        scores = line[score].cast(float).to_numpy()
        ax.plot(
            line[across].to_numpy(), scores, "o-", color=colour if others else INK, markersize=4, label=label
        )
    if others:
        ax.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    fixed = [f"{size}: {table[size][0]}" for size in reversed(SIZES) if table[size].n_unique() == 1]
    ax.set_title(", ".join(fixed), loc="left", size="medium")
    ax.set(xlabel=f"{across} ({SIZES[across]})", ylabel=SCORES[score])
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.yaxis.set_major_formatter("{x:,.12g}")
    ax.grid(axis="y", color=RAMP[1], linewidth=0.5)
    return ax


def _varying_sizes(table: pl.DataFrame) -> tuple[str, list[str]]:
    """Return the size with the most values, and the others that vary on their own."""
    capped = pl.min_horizontal("segments", pl.col("levels").max())
    levels_follow = table.select((pl.col("levels") == capped).all()).item()
    free = [size for size in SIZES if not (size == "levels" and levels_follow)]
    across = max(free, key=lambda size: table[size].n_unique())
    return across, [size for size in reversed(free) if size != across and table[size].n_unique() > 1]


def _draw_choice(ax: Axes, choice: ChoiceSummary) -> None:
    labels, scores, errors, chosen = zip(*choice.candidates, strict=True)
    ax.errorbar(range(len(scores)), scores, errors, fmt="o-", color=RAMP[3], markersize=3.5, linewidth=1)
    best = np.flatnonzero(chosen)
    ax.plot(best, np.take(scores, best), "o", color=INK, markersize=11, fillstyle="none", clip_on=False)
    named = choice.labelled(7)
    ax.set_xticks(named, [labels[index] for index in named], **canvas.literal())
    ax.set(xlabel=choice.title.lower(), xlim=(-0.5, len(scores) - 0.5))
    ax.tick_params(labelsize="small")
