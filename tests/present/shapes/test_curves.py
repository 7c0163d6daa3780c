from dataclasses import replace

import numpy as np
import pytest

from tempoblocks.findings.sightings import sightings_of
from tempoblocks.present.matching import match
from tempoblocks.present.shapes.curves import pair_curves, volume
from tempoblocks.wording.groups import busiest_pairs
from tests.present.examples import DATES, HOUR, MARCH, drawn, example


def area(steps):
    return np.nansum(steps.values * np.diff(steps.edges))


@pytest.mark.parametrize("name", ["week", "crowded", "bipartite", "gaps and loops", "year of days"])
def test_the_bars_and_the_line_of_a_true_model_enclose_the_same_area(name):
    model, network, _ = match(*example(name))
    whole = volume(model.parameters, network)
    assert area(whole.observed) == pytest.approx(area(whole.fitted), rel=0.03)
    for curves in pair_curves(model.parameters, network, busiest_pairs(model.parameters, 2)):
        assert area(curves.observed) == pytest.approx(area(curves.fitted), rel=0.35)


def test_rates_are_in_the_unit_that_they_name():
    rates = np.array([[[300, 50], [50, 100]]]) / HOUR
    model, network, _ = match(*drawn([MARCH, MARCH + 24 * HOUR], [0], rates=rates, events=None, time=DATES))
    (across,) = pair_curves(model.parameters, network, [(0, 1)])
    assert across.unit == "events per pair per hour"
    assert across.fitted.values == pytest.approx([50])
    assert across.observed.values.mean() == pytest.approx(50, rel=0.05)
    whole = volume(model.parameters, network)
    assert whole.unit == "events per 5 min"
    assert whole.fitted.values == pytest.approx([(3 * 300 + 6 * 50 + 100) / 12])
    assert whole.observed.values.sum() == pytest.approx(network.n_events)


def test_unobserved_time_has_no_rate():
    model, network, _ = match(*example("gaps and loops"))
    for edges, values in volume(model.parameters, network)[:2]:
        middles = (edges[:-1] + edges[1:]) / 2
        assert np.isnan(values[(middles > 0.11) & (middles < 0.39)]).all()
        assert np.isfinite(values[middles > 0.41]).all()


def test_a_row_with_a_count_weighs_as_that_many_events():
    model, events = example("week")
    single = match(model, events).network
    triple = replace(single, count=np.full(len(single.time), 3.0))
    assert sightings_of(triple).events.tolist() == (3 * sightings_of(single).events).tolist()
    once, thrice = (pair_curves(model.parameters, network, [(0, 1)])[0] for network in (single, triple))
    assert thrice.observed.values == pytest.approx(3 * once.observed.values)


def test_a_self_loop_is_one_event_of_its_node():
    network = match(*example("gaps and loops")).network
    naive = [((network.source == node) | (network.target == node)).sum() for node in range(network.n_nodes)]
    assert sightings_of(network).events.tolist() == naive
