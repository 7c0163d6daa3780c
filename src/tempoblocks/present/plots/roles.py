"""The picture of roles over the day, and of the flows between them."""

import numpy as np
from matplotlib.axes import Axes

from tempoblocks.arrays import Floats
from tempoblocks.errors import InputError
from tempoblocks.findings.evidence import ratio
from tempoblocks.model import Model
from tempoblocks.model.findings import Roles
from tempoblocks.present.plots import canvas
from tempoblocks.present.shapes.palette import HUES, INK, RAMP
from tempoblocks.wording.text import plain

MOST_FLOWS = 4
THIN = 0.003  # of the busiest hour's events: a share of fewer is mostly noise, and is not drawn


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
    ax = canvas.axes(ax, 9, 1.5 * (len(roles.names) + 1) + 0.4)
    *above, last = panels = canvas.panels(ax, len(roles.names) + 1, 1, gaps=(0, 0.5))
    for role, panel in enumerate(above):
        _draw_role(panel, roles, role)
    _draw_flows(last, roles)
    for panel in panels:
        _label_times(panel, roles, with_days=panel is last)
        panel.set_ylim(bottom=0)
        for text in panel.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False).get_texts():
            text.set(size="small", **canvas.literal())
    return ax


def _draw_role(ax: Axes, roles: Roles, role: int) -> None:
    sent, received = roles.events[..., role, :].sum(-1), roles.events[..., role].sum(-1)
    curves = {"out": (sent, INK, "-"), "in": (received, RAMP[2], "--")}
    if not roles.directed:
        curves = {"with a member": (sent + received - roles.events[..., role, role], INK, "-")}
    for label, (values, colour, dashes) in curves.items():
        if values.any():
            _draw_curve(ax, values, label, colour, dashes)
    ax.set_title(f"role {role}: {plain(roles.names[role])}", loc="left", size="medium", **canvas.literal())
    ax.set_ylabel("events", size="small")


def _draw_flows(ax: Axes, roles: Roles) -> None:
    totals = roles.events.sum((2, 3))
    for flow, colour in zip(roles.flows[:MOST_FLOWS], HUES, strict=False):
        shares = 100 * ratio(roles.events[..., flow.source_role, flow.target_role], totals)
        label = (
            f"{flow.source_role} {'→' if roles.directed else '↔'} {flow.target_role}, {plain(flow.when, 60)}"
        )
        _draw_curve(ax, np.where(totals > THIN * totals.max(), shares, np.nan), label, colour, "-")
    ax.set_title("the greatest flows between roles", loc="left", size="medium")
    ax.set_ylabel("% of the events", size="small")


def _draw_curve(ax: Axes, values: Floats, label: str, colour: str, dashes: str) -> None:
    """Draw `values[kind of day, time]` as steps, with a gap between the kinds."""
    parted = np.pad(values, ((0, 0), (0, 1)), constant_values=np.nan).ravel()[:-1]
    ax.stairs(parted, baseline=None, label=label, color=colour, linestyle=dashes, linewidth=1.5)


def _label_times(ax: Axes, roles: Roles, with_days: bool) -> None:
    n, by_day = len(roles.times), len(roles.times) == 7 and len(roles.days) == 1
    shown = [(kind, k) for kind in range(len(roles.days)) for k in range(0, n, 1 if by_day else -(-n // 4))]
    labels = [
        plain(roles.times[k], 20) + f"\n{plain(roles.days[kind], 30)}" * (with_days and k == 0)
        for kind, k in shown
    ]
    places = [kind * (n + 1) + k + by_day / 2 for kind, k in shown]
    ax.set_xticks(places, labels, size="small", **canvas.literal())
    for kind in range(1, len(roles.days)):
        ax.axvspan(kind * (n + 1) - 1, kind * (n + 1), color=RAMP[1], linewidth=0)
    ax.set_xlim(0, len(roles.days) * (n + 1) - 1)
    ax.tick_params(axis="y", labelsize="small")
