"""The pictures of groups, and of the rates between them."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.image import AxesImage

from tempoblocks.errors import InputError
from tempoblocks.findings.names import named
from tempoblocks.model import Model
from tempoblocks.present.plots import canvas
from tempoblocks.present.shapes.palette import RAMP, ink_on, level_colour, rate_colour
from tempoblocks.present.shapes.rates import RateGrid, RateScale
from tempoblocks.present.words.groups import describe_groups
from tempoblocks.present.words.levels import longest_levels
from tempoblocks.wording.text import number

MOST_GROUPS = 100
MOST_LEVELS = 12
NAMES_PER_INCH = 7


def rates(model: Model, *, levels: Sequence[int] | None = None, ax: Axes | None = None) -> Axes:
    """Draw the rates between groups at each level, all on one logarithmic scale.

    Args:
        model: The model to draw.
        levels: The levels to draw; by default all, or the 12 that last the longest.
        ax: The axes to draw on; by default those of a new pyplot figure.

    Returns:
        The axes. Its `child_axes` are the panels, one for each level.

    Raises:
        InputError: If the model has no such level.

    Examples:
        >>> import tempoblocks as tb
        >>> events, model = tb.simulate(groups=2, segments=4, levels=2, events=500)
        >>> tb.plots.rates(model, levels=[1]).child_axes[0].get_title()
        'level 1'
    """
    parameters = named(model)
    shown = list(levels or longest_levels(parameters, MOST_LEVELS))
    if unknown := [level for level in shown if level not in range(model.n_levels)]:
        raise InputError(f"levels: the model has no level {unknown[0]!r}. Give 0 to {model.n_levels - 1}.")
    grid, scale = RateGrid.of(parameters, MOST_GROUPS), RateScale.of(parameters)
    n_rows = -(-len(shown) // 4)
    n_columns = -(-len(shown) // n_rows)
    margin = 0.07 * max(map(len, grid.names(grid.rows)))
    ax = canvas.axes(ax, 1.3 + margin + 2.2 * n_columns, 0.4 + margin + 2.4 * n_rows)
    panels = canvas.panels(ax, len(shown), n_columns, gaps=(0.08, 0.2))
    for index, (panel, level) in enumerate(zip(panels, shown, strict=True)):
        image = _draw_matrix(panel, grid, scale, level)
        panel.tick_params(labelleft=index % n_columns == 0, labelbottom=index + n_columns >= len(shown))
    if not parameters.symmetric:
        panels[0].set_ylabel("source group", size="small")
        panels[-1].set_xlabel("target group", size="small")
    bar_axes = panels[n_columns - 1].inset_axes((1.06, 0, 0.06, 1))
    bar = ax.figure.colorbar(image, cax=bar_axes)
    bar.set_label("\nper ".join(scale.unit.rsplit(" per ", 1)), size="small")
    bar.set_ticks(scale.marks(), labels=list(map(number, scale.marks())), size="small")
    bar.minorticks_off()
    return ax


def groups(model: Model, *, ax: Axes | None = None) -> Axes:
    """Draw the number of nodes that are ever in each group, or in the 100 largest.

    Args:
        model: The model to draw.
        ax: The axes to draw on; by default those of a new pyplot figure.

    Returns:
        The axes.

    Raises:
        InputError: If `model` is not a `Model`.

    Examples:
        >>> import tempoblocks as tb
        >>> events, model = tb.simulate(groups=2, segments=4, levels=2, events=500)
        >>> tb.plots.groups(model).get_xlabel()
        'nodes'
    """
    if not isinstance(model, Model):
        raise InputError(f"Cannot draw a {type(model).__name__}. Give a Model, from fit or load.")
    shown = describe_groups(model, MOST_GROUPS, n_members=1)
    ax = canvas.axes(ax, 5, 0.9 + 0.24 * len(shown))
    bars = ax.barh(range(len(shown)), [group.size for group in shown], color=RAMP[2])
    ax.bar_label(bars, [f"{group.size:,}" for group in shown], padding=3, size="small")
    names = [f"{group.name} ({group.side})" if group.side else group.name for group in shown]
    ax.set_yticks(range(len(shown)), names, **canvas.literal())
    ax.set(xlabel="nodes", ylabel="group", ylim=(len(shown) - 0.4, -0.6))
    ax.locator_params(axis="x", integer=True, nbins=6)
    return ax


def _draw_matrix(ax: Axes, grid: RateGrid, scale: RateScale, level: int) -> AxesImage:
    values = grid.rates(level) * scale.factor
    image = ax.imshow(
        np.maximum(values, scale.low),
        cmap=LinearSegmentedColormap.from_list("rates", RAMP),
        norm=LogNorm(scale.low, scale.high),
        interpolation="nearest",
    )
    if grid.has_room_for_numbers:
        for row, column in np.argwhere(grid.possible).tolist():
            value = values[row, column]
            ink = ink_on(rate_colour(float(scale.position(value))))
            size = "small" if grid.size <= 4 else "xx-small"
            ax.text(column, row, scale.show(value), color=ink, size=size, ha="center", va="center")
    for axis, members, length in zip(
        (ax.xaxis, ax.yaxis), (grid.columns, grid.rows), canvas.inches(ax), strict=True
    ):
        step = int(len(members) / (length * NAMES_PER_INCH)) + 1
        names = grid.names(members[::step])
        upright = axis is ax.xaxis and max(map(len, names)) * len(names) > 8 * length
        positions = range(0, len(members), step)
        axis.set_ticks(positions, names, rotation=90 * upright, size="small", **canvas.literal())
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    colour = level_colour(level)
    chip = {"facecolor": colour, "linewidth": 0, "boxstyle": "round,pad=0.25"}
    ax.set_title(f"level {level}", color=ink_on(colour), size="medium", bbox=chip, pad=8)
    return image
