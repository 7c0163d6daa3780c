"""The stages of `compare`: the log under its options, and what differs on the two sides of a time."""

from typing import Any

import numpy as np
import polars as pl

from tempoblocks.data.network import build_network
from tempoblocks.data.observed import elapsed
from tempoblocks.data.timeaxis import Instant
from tempoblocks.errors import InputError
from tempoblocks.findings.differences import differences
from tempoblocks.model import Model
from tempoblocks.pipeline.opening import opened
from tempoblocks.pipeline.options import FitOptions


def compared(events: Any, at: Instant, model: Model | None, options: FitOptions) -> pl.DataFrame:
    directed, bipartite, self_loops = map(bool, (options.directed, options.bipartite, options.self_loops))
    if model:
        parameters = model.parameters
        directed, bipartite = directed or parameters.directed, bipartite or parameters.sides is not None
        self_loops = self_loops or parameters.self_loops
    with opened(events, options) as log:
        network = build_network(
            log,
            directed=directed,
            bipartite=bipartite,
            self_loops=self_loops or not bipartite,
            start=options.start,
            end=options.end,
            exclude=options.exclude,
            resolution=None,
        )
        time, (first, last) = log.axis.instant(at, "--at"), network.observed.ravel()[[0, -1]].tolist()
        if not (
            first < time < last and np.diff(elapsed(network.observed, np.array([first, time, last]))).all()
        ):
            raise InputError(
                f"--at is {log.axis.show(time)}, but the observed time runs from {log.axis.show(first)} to "
                f"{log.axis.show(last)}. Give a time with some of that on each side."
            )
        return differences(network, time, self_loops, model)
