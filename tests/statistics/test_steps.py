"""Each step over chunks, against the same step on an index of all events."""

from dataclasses import replace

import numpy as np
import pytest

import tempoblocks as tb
from tempoblocks.data.network import build_network
from tempoblocks.likelihood.activities import estimate_activities
from tempoblocks.likelihood.grid import cut_times
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.problem import State, build_problem, with_activities
from tempoblocks.statistics import cuts
from tempoblocks.statistics.blocks import Labels, Log
from tempoblocks.statistics.nodes import count_nodes, recount_nodes
from tests.fits import every_kind, faint_events
from tests.large import in_chunks


def both_ways(kind, penalty, resolution=0, chunk_rows=300):
    """Return one random model as an optimizer of the whole, and as a labels of the log in chunks."""
    events, options = faint_events(events=3000, **kind), kind.copy()
    corrected = options.pop("degree_corrected", False)
    options |= {"resolution": resolution, "exclude": [(300, 350)]}
    network, cut = (build_network(e, **options) for e in (events, in_chunks(events, chunk_rows)))
    activities = estimate_activities(network) if corrected else (None, None)
    problem, rng = with_activities(build_problem(network), activities), np.random.default_rng(0)
    group = rng.integers(2, size=network.n_nodes) + (0 if network.sides is None else 2 * network.sides)
    state = State(group, np.linspace(0, problem.last_cut, 6).astype(int), np.array([0, 1, 2, 0, 1]))
    sizes = Sizes(int(group.max()) + 1, 5, 3, penalty)
    labels = Labels(group, cut_times(network, problem.ticks, state.cuts), state.levels, sizes)
    return Optimizer(problem, sizes, state), Log(cut, activities, (problem.theta, None), None, 2), labels


@every_kind
def test_the_tables_and_the_score_are_those_of_all_events(kind):
    whole, log, labels = both_ways(kind, 3.0)
    table = count_nodes(log, labels)
    assert table.optimizer.score == pytest.approx(whole.score, rel=1e-12)
    assert log.by_time(labels, labels.boundaries).optimizer().score == pytest.approx(whole.score, rel=1e-12)
    ((_, scores),) = table.scores()
    # A node that is the only one free moves to its best group.
    for node in range(0, len(scores), 5):
        given = np.where(np.arange(len(scores)) == node, -1, labels.group).astype(np.int32)
        alone = Optimizer(replace(whole.problem, given=given), whole.sizes, whole.state)
        alone.move_nodes()
        assert alone.state.group[node] == scores[node].argmax()


@pytest.mark.parametrize("resolution", [0, 2])
@pytest.mark.parametrize("chunk_rows", [40, 700])
@pytest.mark.parametrize("penalty", [0.5, 2.0, 6.0])
def test_the_segment_step_joins_chunks_exactly(penalty, chunk_rows, resolution):
    whole, log, labels = both_ways({"directed": True}, penalty, resolution, chunk_rows)
    offered = cuts.offered_cuts(log.network, labels.group, whole.tables, penalty)
    blocks = log.by_time(labels, np.union1d(labels.boundaries, offered))
    joined = blocks.optimizer()
    for optimizer in (whole, joined):
        optimizer.place_segments()
    assert len(blocks.times) < whole.problem.last_cut
    assert joined.score == pytest.approx(whole.score, rel=1e-12)
    expected = cut_times(log.network.whole(), whole.problem.ticks, whole.state.cuts)
    assert blocks.labels_of(joined).boundaries.tolist() == expected.tolist()


def test_paths_that_have_met_offer_the_same_best_cuts():
    events, truth = tb.simulate(nodes=20, groups=1, segments=40, levels=4, events=30_000)
    network = build_network(events)
    problem, group, sizes = build_problem(network), np.zeros(20, int), Sizes(1, 1, 4, 5.0)
    at = np.searchsorted(network.time, truth.parameters.boundaries[1:-1])
    whole = Optimizer(problem, sizes, State(group, np.r_[0, at, problem.last_cut], truth.parameters.levels))
    offered = cuts.offered_cuts(build_network(in_chunks(events, 5 * cuts.MEETING)), group, whole.tables, 5.0)
    whole.place_segments()
    assert set(cut_times(network, problem.ticks, whole.state.cuts)) <= set(offered)
    assert len(offered) < 200


@every_kind
def test_a_table_that_is_brought_up_to_date_is_the_one_counted_afresh(kind):
    _, log, labels = both_ways(kind, 3.0)
    group, boundaries = labels.group.copy(), labels.boundaries.copy()
    group[4] ^= 1
    boundaries[2:4] += [9, -9]
    for changed in (
        labels._replace(boundaries=boundaries),
        labels._replace(group=group, boundaries=boundaries),
        labels,
    ):
        updated, fresh = recount_nodes(count_nodes(log, labels), changed), count_nodes(log, changed)
        assert np.array_equal(updated.counts, fresh.counts)
        assert np.array_equal(updated.blocks.counts, fresh.blocks.counts)
