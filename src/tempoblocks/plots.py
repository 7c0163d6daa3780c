"""The pictures of the report, drawn with Matplotlib.

Each function draws on `ax`, or else on a new pyplot figure, and returns the axes. A picture of several
panels fills `ax` with them: they are its `child_axes`.
"""

from tempoblocks.present.plots.blocks import groups, rates
from tempoblocks.present.plots.over_time import alluvial, folded, pair_rates, timeline
from tempoblocks.present.plots.roles import flows
from tempoblocks.present.plots.sizes import selection, sweep

__all__ = ["alluvial", "flows", "folded", "groups", "pair_rates", "rates", "selection", "sweep", "timeline"]
