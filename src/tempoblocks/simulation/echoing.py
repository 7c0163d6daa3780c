"""Turning some of the rows that were drawn into echoes of the others.

An echo stays in its segment and its pair of groups, so every count that the model expects stays as it is.
"""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from tempoblocks.arrays import Floats, Ints, Times
from tempoblocks.data.network import Network
from tempoblocks.errors import InputError
from tempoblocks.likelihood.echoes import LADDER, N_FAST, N_SCALES
from tempoblocks.likelihood.parameters import Parameters


def with_echoes(network: Network, parameters: Parameters, rng: Generator) -> Network:
    """Let each row be an occasion at the model's share, and else follow an occasion of its kind."""
    echoes, shares = parameters.echoes, parameters.occasion_shares
    if echoes is None or shares is None:
        raise InputError("--echoes needs a model that was fitted to a log with echoes. Give one, or drop it.")
    u, v, time = network.source, network.target, network.time
    segment = _segments(parameters, time)
    groups = parameters.groups_at(u, time), parameters.groups_at(v, time)
    kinds = np.ravel_multi_index((segment, *groups), (len(parameters.levels), *shares.shape[1:]))
    cause = _causes(kinds, shares[(parameters.levels[segment], *groups)], rng)

    chances = np.reshape(echoes.echo_mixture[:-1], (2, N_SCALES))[:, :N_FAST].ravel() + 1e-12
    of_node, scale = np.divmod(rng.choice(len(chances), len(u), p=chances / chances.sum()), N_FAST)
    lag = rng.exponential(echoes.reach * LADDER[scale]) * (cause != np.arange(len(u)))
    source, later = u[cause], _later(network, time[cause], lag)
    target = np.where((of_node == 1) & (v != source), v, v[cause])
    stays = (
        (_segments(parameters, later) == segment)
        & (np.searchsorted(parameters.observed.ravel(), later, "right") % 2 == 1)
        & (parameters.groups_at(source, later) == groups[0])
        & (parameters.groups_at(target, later) == groups[1])
    )
    target, later = np.where(stays, target, v[cause]), np.where(stays, later, time[cause])
    order = np.argsort(later, kind="stable")
    return replace(network, source=source[order], target=target[order], time=later[order])


def _segments(parameters: Parameters, time: Times) -> Ints:
    return np.searchsorted(parameters.boundaries[1:-1], time, "right" if parameters.resolution else "left")


def _causes(kinds: Ints, shares: Floats, rng: Generator) -> Ints:
    """Return for each row the occasion that it follows, or itself. Each kind has at least one occasion."""
    is_occasion = rng.random(len(kinds)) < shares
    is_occasion[np.unique(kinds, return_index=True)[1]] = True
    occasions = np.flatnonzero(is_occasion)
    occasions = occasions[np.argsort(kinds[occasions], kind="stable")]
    first, stop = (np.searchsorted(kinds[occasions], kinds, side) for side in ("left", "right"))
    return np.where(is_occasion, np.arange(len(kinds)), occasions[rng.integers(first, stop)])


def _later(network: Network, time: Times, lag: Floats) -> Times:
    """Add a lag, in whole steps where times are rounded."""
    if isinstance(network.resolution, str):  # days, months and years differ in length
        return network.time[np.searchsorted(network.time, time + lag, "right") - 1]
    if network.resolution:
        lag = np.round(lag / network.resolution) * network.resolution
    later: Times = time + lag.astype(time.dtype)
    return later
