"""What the pictures share: axes, panels, ticks, and users' text."""

from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib import font_manager, rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.patches import Patch

from tempoblocks.present.shapes.labels import AxisLabel
from tempoblocks.present.shapes.palette import level_colour

MOST_IN_LEGEND = 24
# Matplotlib's own font has no Chinese, Japanese, Korean or Indic letters.
WIDE_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "Noto Sans Devanagari", "Noto Sans Thai"),
    *("Arial Unicode MS", "Microsoft YaHei", "Malgun Gothic", "Nirmala UI"),
)


def axes(ax: Axes | None, width: float, height: float) -> Axes:
    """Return the caller's axes, or new ones on a figure of so many inches."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=(width, height), layout="constrained").add_subplot()
    return _opened(ax)


def inches(ax: Axes) -> tuple[float, float]:
    box = ax.get_window_extent()
    return box.width / ax.figure.dpi, box.height / ax.figure.dpi


def panels(ax: Axes, count: int, n_columns: int, gaps: tuple[float, float]) -> list[Axes]:
    """Fill the axes with smaller ones, row by row. The gaps across and down are shares of a panel."""
    n_rows = -(-count // n_columns)
    width, height = (1 / (n + (n - 1) * gap) for n, gap in zip((n_columns, n_rows), gaps, strict=True))
    ax.set_axis_off()
    made = []
    for index in range(count):
        row, column = divmod(index, n_columns)
        left, top = column * width * (1 + gaps[0]), 1 - row * height * (1 + gaps[1])
        made.append(_opened(ax.inset_axes((left, top - height, width, height))))
    return made


def literal() -> dict[str, Any]:
    """Return the properties under which text is drawn as it is written, with `$` and in any script."""
    installed = set(font_manager.get_font_names())
    families = [*rcParams["font.family"], *(name for name in WIDE_FONTS if name in installed)]
    return {"parse_math": False, "usetex": False, "family": families}


def set_ticks(axis: Axis, labels: Sequence[AxisLabel]) -> None:
    texts = [f"{label.text}\n{label.context}".strip() for label in labels]
    axis.set_ticks([label.position for label in labels], texts)


def level_legend(ax: Axes, levels: Iterable[int], *others: Any) -> None:
    """Set a legend above the axes, in as many rows as their width calls for."""
    handles = [Patch(color=level_colour(level), label=f"level {level}") for level in sorted(levels)]
    ax.legend(
        handles=[*handles[:MOST_IN_LEGEND], *others],
        loc="lower left",
        bbox_to_anchor=(0, 1.01),
        ncols=max(1, int(inches(ax)[0] / 0.85)),
        frameon=False,
        fontsize="small",
        borderaxespad=0,
        handlelength=1,
        handletextpad=0.5,
        columnspacing=1.2,
    )


def _opened(ax: Axes) -> Axes:
    ax.spines[["top", "right"]].set_visible(False)
    return ax
