"""The picture of roles over the day, and of the flows between them."""

import numpy as np
from matplotlib.axes import Axes

from tempoblocks.errors import InputError
from tempoblocks.model import Model
from tempoblocks.present.plots import canvas
from tempoblocks.present.shapes.roles import DayPanel, day_labels, flow_panel, role_panel


def flows(model: Model, *, ax: Axes | None = None) -> Axes:
    """Draw what each role sends and receives over an average day, and below that the greatest flows.

    Args:
        model: The model to draw.
        ax: The axes to draw on; by default those of a new pyplot figure.

    Returns:
        The axes. Its `child_axes` are the panels: one for each role, and last that of the flows.

    Raises:
        InputError: If the model has no roles.

    Examples:
        >>> import tempoblocks as tb
        >>> from datetime import datetime
        >>> trips = [
        ...     (*ends, datetime(2024, 3, day, hour))
        ...     for day in range(1, 29)
        ...     for home in "abcdef"
        ...     for ends, hour in [((home, "office"), 8), (("office", home), 17)]
        ... ]
        >>> model = tb.fit(trips, groups=1, segments=1, levels=1, roles=True)
        >>> tb.plots.flows(model).child_axes[1].get_title("left")
        'role 1: office'
    """
    if not isinstance(model, Model):
        raise InputError(f"Cannot draw a {type(model).__name__}. Give a Model, from fit or load.")
    if (roles := model.findings.roles if model.findings else None) is None:
        raise InputError(
            "This model has no roles to draw: none held on unseen days, or none were looked for. "
            "A fit that is given all of its sizes looks for them only with --roles."
        )
    panels = [*(role_panel(roles, role) for role in range(len(roles.names))), flow_panel(roles)]
    ax = canvas.axes(ax, 9, 1.5 * len(panels) + 0.4)
    labels = day_labels(roles)
    for own, panel in zip(canvas.panels(ax, len(panels), 1, gaps=(0, 0.5)), panels, strict=True):
        _draw_panel(own, panel)
        texts = [label.text + f"\n{label.context}".rstrip() * (panel is panels[-1]) for label in labels]
        own.set_xticks([label.position for label in labels], texts, size="small", **canvas.literal())
    return ax


def _draw_panel(ax: Axes, panel: DayPanel) -> None:
    for label, colour, values, dashed in panel.curves:
        edges = np.linspace(0, 1, len(values) + 1)
        dashes = "--" if dashed else "-"
        ax.stairs(values, edges, baseline=None, label=label, color=colour, linestyle=dashes, linewidth=1.5)
    ax.set_title(panel.title, loc="left", size="medium", **canvas.literal())
    ax.set_ylabel(panel.unit, size="small")
    ax.set(xlim=(0, 1), ylim=(0, None))
    ax.tick_params(axis="y", labelsize="small")
    for text in ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False).get_texts():
        text.set(size="small", **canvas.literal())
