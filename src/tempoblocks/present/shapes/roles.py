"""The roles over an average day, and the greatest flows between them, as panels of step curves."""

from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Floats
from tempoblocks.findings.evidence import ratio
from tempoblocks.model.findings import Roles
from tempoblocks.present.shapes.labels import AxisLabel
from tempoblocks.present.shapes.palette import HUES
from tempoblocks.wording.text import plain

MOST_FLOWS = 4
THIN = 0.003  # of the busiest hour's events: a share of fewer is mostly noise, and is not drawn
OUT, IN = HUES[0], HUES[5]


class DayCurve(NamedTuple):
    label: str
    colour: str
    values: Floats  # in equal steps, with a NaN between two kinds of day
    dashed: bool = False


class DayPanel(NamedTuple):
    title: str
    unit: str
    curves: list[DayCurve]


def role_panel(roles: Roles, role: int) -> DayPanel:
    sent = roles.events[..., role, :].sum(-1)
    received = roles.events[..., role].sum(-1)
    curves = [DayCurve("out", OUT, _in_a_row(sent)), DayCurve("in", IN, _in_a_row(received), dashed=True)]
    if not roles.directed:
        curves = [DayCurve("with a member", OUT, _in_a_row(sent + received - roles.events[..., role, role]))]
    used = [curve for curve in curves if np.nansum(curve.values)]
    return DayPanel(f"role {role}: {plain(roles.names[role])}", "events", used)


def flow_panel(roles: Roles) -> DayPanel:
    totals = roles.events.sum((2, 3))
    arrow = "→" if roles.directed else "↔"
    curves = []
    for flow, colour in zip(roles.flows[:MOST_FLOWS], HUES, strict=False):
        shares = 100 * ratio(roles.events[..., flow.source_role, flow.target_role], totals)
        label = f"role {flow.source_role} {arrow} {flow.target_role}, {plain(flow.when, 60)}"
        drawn = np.where(totals > THIN * totals.max(), shares, np.nan)
        curves.append(DayCurve(label, colour, _in_a_row(drawn)))
    return DayPanel("the greatest flows between roles", "% of the events", curves)


def day_labels(roles: Roles, per_day: int = 4) -> list[AxisLabel]:
    """Name some times of each kind of day, and the kind under the first."""
    n_times = len(roles.times)
    n_steps = len(roles.days) * (n_times + 1) - 1
    by_day = n_times == 7 and len(roles.days) == 1
    return [
        AxisLabel(
            (kind * (n_times + 1) + k + by_day / 2) / n_steps,
            plain(roles.times[k], 20),
            plain(day, 30) * (k == 0),
        )
        for kind, day in enumerate(roles.days)
        for k in range(0, n_times, 1 if by_day else -(-n_times // per_day))
    ]


def _in_a_row(values: Floats) -> Floats:
    return np.pad(values, ((0, 0), (0, 1)), constant_values=np.nan).ravel()[:-1]
