"""Draw a log whose nodes have both a group and a role, which cut across each other. It needs only NumPy.

The groups say who meets whom: a node meets its own six times as often as others. The roles say when.
"""

from typing import NamedTuple

import numpy as np

from benchmarks.lifelike import DAY, START

HOUR = 3600
CLOCK = np.arange(24)
VOLUME = 0.1 + np.exp(-(((CLOCK - 13) / 6) ** 2))
MORNING, EVENING = (CLOCK >= 7) & (CLOCK < 10), (CLOCK >= 16) & (CLOCK < 19)


class Commuters(NamedTuple):
    source: np.ndarray
    target: np.ndarray
    time: np.ndarray  # Unix seconds, from a Monday
    group: np.ndarray  # [node]
    role: np.ndarray


def tides(n_roles, strength):
    """Return `[hour, role, role]`: events run to later roles in the morning, and back in the evening."""
    onward = np.triu(np.ones((n_roles, n_roles)), 1)
    return 1 + (strength - 1) * (MORNING[:, None, None] * onward + EVENING[:, None, None] * onward.T)


def shifts(n_roles, strength):
    """Return `[hour, role, role]`: each role is more active, both ways, in its own part of the day."""
    own = (CLOCK[:, None] - 6) * n_roles // 14 == np.arange(n_roles)
    activity = 1 + (strength - 1) * own
    return activity[:, :, None] * activity[:, None, :]


def draw(habit, *, nodes=120, groups=4, days=56, events=40_000, sizes=None, lasting=None, seed=0):
    """Draw from a habit of `tides` or `shifts`, which holds on weekdays: all, or those among `lasting`."""
    rng, n_roles = np.random.default_rng(seed), habit.shape[1]
    role = rng.permutation(
        np.searchsorted(np.cumsum(sizes or [1 / n_roles] * n_roles), (np.arange(nodes) + 0.5) / nodes)
    )
    group, activity = rng.permutation(nodes) % groups, rng.lognormal(0, 0.5, nodes)
    habit = habit / np.average(habit, 0, VOLUME)  # so that no pair's total depends on its roles
    kind = group * n_roles + role
    weight, of_group = np.bincount(kind, activity, groups * n_roles), np.arange(groups * n_roles) // n_roles
    mass = np.outer(weight, weight) * np.where(of_group[:, None] == of_group, 6, 1)
    weekday = np.arange(days) % 7 < 5
    holds = weekday & np.isin(np.arange(days), range(days) if lasting is None else lasting)
    pace = np.where(weekday, 1, 0.4) * rng.lognormal(0, 0.15, days)
    means = np.where(holds[:, None, None, None], np.tile(habit, (1, groups, groups)), 1) * mass
    means *= np.outer(pace, VOLUME)[..., None, None]
    counts = rng.poisson(means * events / means.sum())
    day, hour, *kinds = np.unravel_index(np.repeat(np.arange(counts.size), counts.ravel()), counts.shape)
    order = np.argsort(kind, kind="stable")
    before, passed = np.cumsum(weight) - weight, np.cumsum(activity[order])
    source, target = (
        order[np.searchsorted(passed, before[k] + rng.random(len(k)) * weight[k])] for k in kinds
    )
    time, apart = START + day * DAY + hour * HOUR + rng.integers(HOUR, size=len(day)), source != target
    return Commuters(source[apart], target[apart], time[apart], group, role)
