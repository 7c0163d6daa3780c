"""`fit` under every combination of options, and on networks whose model is known."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tempoblocks as tb
from benchmarks import audit
from tempoblocks.simulation.recovery import group_matches, level_matches
from tests import naive
from tests.fits import (
    KINDS,
    as_lists,
    assert_sound_fit,
    cases,
    events_of,
    every_kind,
    faint_events,
    known_groups_for,
    network_of,
)

SIZES = {"groups": st.integers(2, 5), "segments": st.integers(1, 6), "levels": st.integers(1, 4)}


@st.composite
def calls(draw, sizes):
    events, options = draw(cases())
    options |= draw(sizes) | {"seed": draw(st.integers(0, 9)), "effort": 0.1, "jobs": 1}
    if draw(st.integers(0, 3)) == 3:
        options.pop("groups", None)
        options["known_groups"] = draw(known_groups_for(network_of(events, options)))
    return events, options


@settings(max_examples=50)
@given(calls(st.fixed_dictionaries(SIZES)), st.sampled_from(["thorough", "published"]))
def test_any_options_give_a_sound_model_of_the_given_sizes(call, search):
    events, options = call
    assert_sound_fit(tb.fit(events, search=search, **options), events, options)


@settings(max_examples=20)
@given(calls(st.fixed_dictionaries({}, optional=SIZES | {"degree_corrected": st.none()})))
def test_any_options_give_a_sound_model_of_chosen_sizes(call):
    events, options = call
    model = tb.fit(events, **options)
    assert_sound_fit(model, events, options)
    json.dumps(model.provenance, allow_nan=False)


@settings(max_examples=40)
@given(call=calls(st.fixed_dictionaries(SIZES)))
def test_the_audit_agrees_with_the_saved_model(call, tmp_path_factory):
    events, options = call
    model, path = tb.fit(events, **options), tmp_path_factory.getbasetemp() / "audited.json"
    model.save(path)
    columns = map(np.array, zip(*naive.named_rows(events), strict=True))
    audited = audit.score(json.loads(path.read_text(encoding="utf-8")), *columns)
    assert audited == pytest.approx((model.log_likelihood, model.normalized_log_likelihood, model.n_events))


@settings(max_examples=10)
@given(calls(st.fixed_dictionaries(SIZES) | st.just({})))
def test_a_count_of_three_equals_three_rows(call):
    events, options = call
    rows = events_of(row[:3] for row in naive.named_rows(events) for _ in range(row.count))
    assert as_lists(tb.fit(events, **options).parameters) == as_lists(tb.fit(rows, **options).parameters)


def test_rates_are_counts_over_exposures_with_the_prior_in_the_unit_of_time():
    events = events_of([("a", "b", 0), ("b", "c", 20), ("a", "b", 50)])
    model = tb.fit(events, groups=1, segments=1, levels=1, theta=2, eta=10)
    assert model.parameters.rates.item() == pytest.approx((3 + 2) / (3 * 50 + 10))


def test_known_groups_keep_their_labels_even_if_others_fit_better():
    events = faint_events()
    known = {name: ["10", "9", "staff"][i % 3] for i, name in enumerate(events.names)}
    model = tb.fit(events, known_groups=known)
    assert dict(model.groups.select("node", "group").iter_rows()) == known
    assert model.parameters.group_labels == ("9", "10", "staff")


def test_known_nodes_without_events_are_left_out_with_a_notice():
    with pytest.warns(tb.Notice, match="1 node of --known-groups"):
        model = tb.fit(events_of([("a", "b", 0), ("a", "b", 1)]), known_groups={"a": "x", "b": "x", "c": "y"})
    assert model.parameters.group_labels == ("x",)


def test_the_three_solvers_lead_the_published_search_to_one_model():
    options = {"groups": 3, "segments": 5, "levels": 3, "search": "published"}
    linear, smawk, quadratic = (
        as_lists(tb.fit(faint_events(), solver=solver, **options).parameters)
        for solver in ("linear", "smawk", "quadratic")
    )
    assert linear == smawk == quadratic


def simulated(kind):
    return tb.simulate(nodes=48, groups=3, segments=5, levels=3, events=20_000, **kind)


@every_kind
def test_a_simulated_model_is_recovered(kind):
    events, truth = simulated(kind)
    found = tb.fit(events, groups=3, segments=5, levels=3, **kind).parameters
    assert all(match.shared == match.size for match in group_matches(found, truth.parameters))
    assert all(match.shared > 0.95 * match.size for match in level_matches(found, truth.parameters))


def test_chosen_sizes_are_mostly_the_true_ones_and_at_most_one_more():
    """A fold that stops in a poor optimum at the true size makes the next size look better."""
    excess = []
    for kind in KINDS.values():
        model = tb.fit(simulated(kind)[0], jobs=1, **kind | {"degree_corrected": None})
        assert (model.parameters.activity is not None) == ("degree_corrected" in kind)
        excess.append([model.n_groups - 3, model.n_segments - 5, model.n_levels - 3])
    assert set(np.ravel(excess)) <= {0, 1}
    assert np.median(excess, axis=0).tolist() == [0, 0, 0]


@pytest.mark.parametrize("seed", range(2))
def test_noise_has_one_group_one_segment_and_one_level(seed):
    rng = np.random.default_rng(seed)
    model = tb.fit(tb.Events.from_arrays(*rng.integers(40, size=(2, 5000)), rng.random(5000)), jobs=1)
    assert (model.n_groups, model.n_segments, model.n_levels) == (1, 1, 1)


@pytest.mark.parametrize(
    ("given", "chosen"),
    [
        ({}, {"groups", "degree_corrected", "segments", "levels"}),
        ({"degree_corrected": False, "levels": 2}, {"groups", "segments"}),
        ({"groups": 2, "segments": 3}, {"degree_corrected", "levels"}),
    ],
)
def test_each_choice_is_recorded_with_its_reason_and_scores(given, chosen):
    model = tb.fit(faint_events(), effort=0.1, jobs=1, **given)
    assert set(model.provenance["selection"]) == chosen
    for name, entry in model.provenance["selection"].items():
        assert entry["chosen"] == getattr(model, f"n_{name}", model.parameters.activity is not None)
        assert entry["reason"]
        assert len(entry["scores"]) > 1
