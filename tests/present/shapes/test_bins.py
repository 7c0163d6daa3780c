import numpy as np
import pytest

from tempoblocks.present.matching import match
from tempoblocks.present.shapes.bins import TimeBins
from tests.present.examples import DAY, HOUR, MAKERS, example


def finest_of(name):
    model, network, _ = match(*example(name))
    return TimeBins.finest(model.parameters, network), network


@pytest.mark.parametrize("name", MAKERS)
def test_bins_of_any_width_hold_each_row_and_all_observed_time_once(name):
    finest, network = finest_of(name)
    for bins in (finest, finest.joined(finest.timescale.span / 40), finest.joined(finest.timescale.span)):
        assert (np.diff(bins.times) > 0).all()
        assert bins.edges[[0, -1]].tolist() == [0, 1]
        assert np.diff(bins.cuts).tolist() == np.histogram(network.time, bins.times)[0].tolist()
        assert bins.durations.sum() == pytest.approx(np.diff(network.observed).sum())


def test_bars_begin_at_midnight_and_on_monday_though_the_clocks_change():
    finest, _ = finest_of("ward")
    days, weeks = finest.joined(20 * HOUR), finest.joined(2 * DAY)
    assert (days.unit, weeks.unit) == ("events per day", "events per week")
    assert {f"{finest.timescale.wall(time):%H:%M}" for time in days.times[:-1].tolist()} == {"00:00"}
    assert {finest.timescale.wall(time).weekday() for time in weeks.times[:-1].tolist()} == {0}
