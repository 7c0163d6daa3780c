"""What the choice of the timeline measures, and what it leaves alone."""

from dataclasses import replace

import numpy as np
import pytest

import tempoblocks as tb
from tempoblocks.likelihood.criterion import Scatter, scatter
from tempoblocks.selection.dispersion import temporal_dispersion
from tempoblocks.statistics.blocks import Labels
from tests.fits import context_of, faint_events
from tests.large import in_chunks


@pytest.mark.parametrize("chunk_rows", [300, 10**6])
def test_windows_taken_together_disagree_as_they_do_two_at_a_time(chunk_rows):
    events, rng = faint_events(), np.random.default_rng(0)
    events = replace(events, count=rng.geometric(0.3, len(events)))
    network, group, total = context_of(events, {}).network, rng.integers(3, size=30), Scatter()
    degrees, window = np.zeros((30, 40)), np.arange(len(network.time)) * 40 // len(network.time)
    for ends in (network.source, network.target):
        np.add.at(degrees, (ends, window), network.count)
    for first in range(39):
        total = total.plus(scatter(degrees[:, first : first + 2], group))
    assert total.dispersion > 2
    log = context_of(in_chunks(events, chunk_rows), {}).log
    assert temporal_dispersion(log, group, 40) == pytest.approx(2 * total.dispersion - 1)


@pytest.mark.parametrize(
    ("rise", "is_poisson", "n_levels"), [(1.04, True, 3), (1.04, False, 2), (1.6, False, 3)]
)
def test_a_slight_drift_beside_a_great_change_is_a_level_only_if_counts_are_poisson(
    rise, is_poisson, n_levels
):
    source, target, time = np.mgrid[:4, 4:8, :100].reshape(3, -1)
    count = np.select([time < 20, time < 60], [round(500 * rise), 500], 100)
    context = context_of(tb.Events.from_arrays(source, target, time, count=count), {"resolution": 1})
    choice = context.timeline.chosen(context.log, Labels.of(np.zeros(8, int), context.network), is_poisson)
    assert len(set(choice.labels.levels)) == n_levels


def test_many_groups_have_the_timeline_of_their_volume():
    rng = np.random.default_rng(0)
    time = rng.uniform(0, 20, 30_000)
    time = time[(time.astype(int) % 2 == 0) | (rng.random(len(time)) < 0.2)]
    source = rng.integers(300, size=len(time))
    events = tb.Events.from_arrays(source, (source + 60 * rng.integers(1, 5, len(time))) % 300, time)
    model = tb.fit(events, known_groups={str(node): node % 60 for node in range(300)}, effort=0.1)
    assert (model.n_groups, model.n_segments, model.n_levels) == (60, 20, 2)
