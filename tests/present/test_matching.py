from dataclasses import replace

import numpy as np
import pytest

import tempoblocks as tb
from tempoblocks.present.matching import match
from tempoblocks.report import render
from tests.present.examples import example


def altered(events, rows=slice(None), shift=0, rename=lambda name: name):
    names = np.array([rename(name) for name in events.names])
    made = tb.Events.from_arrays(
        names[events.source[rows]], names[events.target[rows]], events.time[rows] + shift
    )
    return replace(made, axis=events.axis)


@pytest.mark.parametrize("name", ["week", "bipartite", "gaps and loops", "crowded"])
def test_a_model_matches_its_own_events_in_silence(name):
    model, events = example(name)
    matched = match(model, events)
    assert matched.notices == []
    assert matched.network.n_events == model.n_events


def test_a_model_without_scores_gets_them():
    assert match(*example("unscored")).model.log_likelihood == pytest.approx(
        example("week")[0].log_likelihood
    )


def test_other_events_are_scored_afresh_with_a_warning():
    model, events = example("week")
    with pytest.warns(tb.Notice, match="The model was made from"):
        matched = match(model, altered(events, slice(1000)))
    assert matched.model.segments["events"].sum() == 1000


def test_shuffled_names_are_scored_afresh_though_every_count_agrees():
    model, events = example("week")
    names = events.names.to_list()
    shuffled = altered(events, rename=dict(zip(names, names[7:] + names[:7], strict=True)).get)
    with pytest.warns(tb.Notice, match="not the model's own events"):
        matched = match(replace(model, provenance={"bound": 0}), shuffled).model
    assert matched.segments["events"].equals(model.segments["events"])
    assert matched.gain_per_event < model.gain_per_event - 0.1
    assert "bound" not in matched.provenance
    assert f"<dd>{matched.gain_per_event:.2f}</dd>" in render(model, shuffled)


def test_events_of_an_unknown_node_are_left_out():
    model, events = example("week")
    with pytest.warns(tb.Notice) as warned:
        matched = match(model, altered(events, rename=lambda name: name.replace("Ada", "Zed")))
    assert '"Zed"' in str(warned[0].message)
    assert matched.network.n_events == ((events.source != 0) & (events.target != 0)).sum()


@pytest.mark.parametrize(
    ("change", "words"),
    [({"shift": 10**7}, "No event is in the model's time"), ({"rename": str.upper}, "Most")],
)
def test_unrelated_events_are_refused(change, words):
    model, events = example("week")
    with pytest.raises(tb.InputError, match=words):
        match(model, altered(events, **change))


@pytest.mark.parametrize(
    "options",
    [
        {"merge_repeats": "10m", "directed": True},
        {"bipartite": True, "degree_corrected": True},
        {"roster": ["Silent"], "start": "2024-03-05", "exclude": ["2024-03-06..2024-03-07"]},
    ],
)
def test_a_fit_matches_its_events_whatever_the_network_options(options):
    events = altered(example("week")[1], slice(None, None, 20))
    model = tb.fit(events, groups=2, segments=3, levels=2, effort=0.1, jobs=1, **options)
    matched = match(tb.Model(model.parameters), events)
    assert matched.model.log_likelihood == pytest.approx(model.log_likelihood)
    assert match(model, events).notices == []
