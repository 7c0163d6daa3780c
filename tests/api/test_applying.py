from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tempoblocks as tb
from tempoblocks.data.timeaxis import TimeAxis
from tempoblocks.simulation.recovery import level_matches
from tests import naive, naive_segments
from tests.fits import assert_sound, events_of, every_kind, network_of
from tests.shared import DATA, needs_shared
from tests.strategies import parameters_for, small_cases


def simulated(**kind):
    return tb.simulate(nodes=30, groups=3, segments=6, levels=3, events=8000, **kind)


def group_of(model):
    """Map each node, with its side if it has one, to its group."""
    table = model.groups
    return dict(zip(table.select("^(node|side)$").rows(), table["group"], strict=True))


@settings(max_examples=60)
@given(small_cases(max_events=8), st.sampled_from([None, 1, 2, 4]), st.sampled_from([0, 0.31]), st.data())
def test_the_segments_are_the_best_that_exhaustive_search_finds(case, segments, shortest, data):
    events, options = case
    network = network_of(events, options)
    shortest *= float(np.diff(network.observed).sum())
    old = replace(data.draw(parameters_for(network)), boundary_price=0.2, min_duration=shortest)
    timeline = {name: options[name] for name in ("start", "end", "exclude", "resolution") if name in options}
    model = tb.apply(tb.Model(old), events, segments=segments, **timeline)
    assert_sound(model, network)

    start, end = network.observed.ravel()[[0, -1]].tolist()
    times, penalty = [start, *sorted({*network.time.tolist(), end})], 0 if segments else 0.2

    def best_level(first, last):
        inside = network.select(
            (network.time <= times[last]) & ((network.time > times[first]) | (first == 0))
        )
        alone = replace(old, boundaries=np.array([times[first], times[last]]))
        in_level = (replace(alone, levels=np.array([level])) for level in range(old.n_levels))
        return max(naive.log_likelihood(p, inside) for p in in_level) - penalty

    latest = naive_segments.latest_starts(
        [naive.duration(network.observed, start, t) for t in times], shortest
    )
    best = naive_segments.best_score(cache(best_level), latest, segments or len(times))
    assert model.log_likelihood - penalty * model.n_segments == pytest.approx(best, abs=1e-5)


@every_kind
def test_the_model_is_kept_and_its_levels_are_found_in_new_events(kind):
    _, truth = simulated(**kind)
    old = truth.parameters
    events, later = tb.simulate(tb.Model(replace(old, levels=old.levels[::-1].copy())), seed=1)
    model = tb.apply(truth, events)
    for name in ("groups", "rates", "sides", "activity", "in_activity", "directed", "self_loops"):
        assert np.array_equal(getattr(model.parameters, name), getattr(old, name))
    assert model.parameters.levels.tolist() == later.parameters.levels.tolist()
    assert all(match.shared > 0.9 * match.size for match in level_matches(model.parameters, later.parameters))


def test_a_fit_finds_its_own_segments_again():
    events, _ = simulated()
    for sizes in ({"effort": 0.1}, {"groups": 3, "segments": 6, "levels": 3}):
        model = tb.fit(events, **sizes)
        assert tb.apply(model, events).segments.equals(model.segments)


def test_unused_levels_and_the_labels_of_groups_are_kept():
    events, truth = simulated()
    old = replace(truth.parameters, group_labels=("z", "y", "x"))
    start, end = old.boundaries[-2:].tolist()
    model = tb.apply(tb.Model(old), events, start=start, end=end)
    assert model.parameters.levels.tolist() == [old.levels[-1]]
    assert model.rates.equals(tb.Model(old).rates)


@every_kind
def test_silent_nodes_stay_and_unseen_ones_join_their_best_group(kind):
    events, truth = simulated(**kind)
    leaving = set(events.names[::7])
    renamed = events_of(
        (*(f"new {name}" if name in leaving else name for name in row[:2]), row.time)
        for row in naive.named_rows(events)
    )
    expected = group_of(truth)
    unseen = {(f"new {name}", *side): group for (name, *side), group in expected.items() if name in leaving}
    with pytest.warns(tb.Notice, match=f"Placed {len(unseen)} nodes"):
        model = tb.apply(truth, renamed)
    assert group_of(model) == expected | unseen
    assert model.provenance["unseen_nodes"] == {
        "count": len(unseen),
        "names": [key[0] for key in sorted(unseen)],
    }
    roster = truth.groups.select("^(node|side)$")
    assert_sound(model, network_of(renamed, kind | {"roster": roster}))
    if truth.parameters.activity is not None:
        assert len(truth.groups.join(model.groups, truth.groups.columns)) == len(truth.groups)


def test_a_name_that_appears_on_the_other_side_is_an_unseen_node():
    model = tb.fit(events_of([("a", "x", 0), ("b", "y", 5)]), bipartite=True, groups=2, segments=1, levels=1)
    groups = group_of(tb.apply(model, events_of([("x", "a", 0), ("a", "x", 1)])))
    assert groups["x", "source"] == groups["a", "source"] != groups["a", "target"] == groups["x", "target"]


@pytest.mark.parametrize(("old_unit", "new_unit", "scale"), [("s", "ms", 1000), ("ms", "s", 1 / 1000)])
def test_rates_and_durations_follow_the_unit_of_the_new_events(old_unit, new_unit, scale):
    events, truth = simulated()
    model = tb.Model(replace(truth.parameters, time=TimeAxis(old_unit), min_duration=30, merge_repeats=0.5))
    same = tb.apply(model, replace(events, axis=TimeAxis(old_unit)))
    other = tb.apply(model, replace(events, time=events.time * scale, axis=TimeAxis(new_unit)))
    assert other.n_events == same.n_events < len(events)
    assert other.parameters.levels.tolist() == same.parameters.levels.tolist()
    for name, factor in {"boundaries": scale, "min_duration": scale, "rates": 1 / scale}.items():
        np.testing.assert_allclose(getattr(other.parameters, name), getattr(same.parameters, name) * factor)


def test_a_unit_on_one_side_only_gets_a_notice():
    events, truth = simulated()
    with pytest.warns(tb.Notice, match="Only one of the model and the events"):
        tb.apply(truth, replace(events, axis=TimeAxis("s")))


def test_a_minimum_duration_can_be_set_anew():
    events, truth = simulated()
    assert tb.apply(truth, events, min_duration=400).parameters.durations.min() >= 400


def test_a_rate_of_zero_makes_its_level_unlikely_and_nothing_infinite():
    events, truth = simulated()
    rates = truth.parameters.rates.copy()
    rates[0] = 0
    model = tb.apply(tb.Model(replace(truth.parameters, rates=rates)), events)
    assert 0 not in model.parameters.levels
    assert np.isfinite(model.log_likelihood)


def test_bad_arguments_are_refused():
    events, truth = simulated()
    with pytest.raises(tb.InputError, match="takes a Model first"):
        tb.apply(events, truth)
    with pytest.raises(tb.InputError, match="--segments is 0"):
        tb.apply(truth, events, segments=0)


@needs_shared
def test_the_second_lunch_break_of_a_school_gets_the_level_of_the_first():
    hour, day = 3600, 86_400  # the times are seconds from the first midnight
    events = tb.read_events(DATA / "labelled" / "primaryschool.csv.gz", source=2, target=3, time=1)
    first = tb.fit(events, end=int(events.time[events.time < day].max()))
    second = tb.apply(first, events, start=int(events.time[events.time > day].min()))

    def level_shares(model, start, end):
        p = model.parameters
        return np.bincount(p.levels, np.diff(p.boundaries.clip(start, end)), p.n_levels) / (end - start)

    lunch = level_shares(first, 12 * hour, 14 * hour) > level_shares(first, 9 * hour, 12 * hour)
    assert level_shares(second, day + 12 * hour, day + 14 * hour)[lunch].sum() > 0.5
    assert level_shares(second, day + 9 * hour, day + 12 * hour)[lunch].sum() < 0.5
