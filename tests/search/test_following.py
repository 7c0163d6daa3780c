"""The sweeps over all paths."""

import numpy as np
import pytest

import tempoblocks as tb
from tempoblocks.search.following import Follower
from tempoblocks.spells.clocks import SpellClock
from tests.fits import context_of


@pytest.mark.parametrize("first", [0, 1])
def test_sweeps_that_swing_between_two_states_soon_end_in_the_better(first, monkeypatch):
    events, truth = tb.simulate(nodes=20, groups=2, segments=1, levels=1, events=3000)
    context = context_of(events, {})
    setting = SpellClock(context.network, context.windows).path_problem(context.problem, True, True)
    groups, sweeps = [truth.parameters.groups, np.arange(20) % 2], []

    def swing(follower, choosing=True):
        if choosing:
            sweeps.append(1 - sweeps[-1] if sweeps else 1 - first)
            follower.path[:] = groups[sweeps[-1]][setting.node]

    follower = Follower(setting, groups[first], False)
    monkeypatch.setattr(Follower, "follow", swing)
    follower.settle()
    assert len(sweeps) == 2
    assert np.array_equal(follower.homes(), groups[0])
    assert follower.log_likelihood == pytest.approx(Follower(setting, groups[0], False).log_likelihood)
