"""Finding the width of a tick, and the observed time that goes with it."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given

from tempoblocks.data.resolution import find_resolution, heaping_step, read_resolution, tick_spans
from tempoblocks.data.timeaxis import TimeAxis
from tempoblocks.errors import InputError
from tests import naive
from tests.fits import cases, events_of, network_of

NUMBERS, DATES = TimeAxis(), TimeAxis("s", dates=True)
PARIS = TimeAxis("s", True, "Europe/Paris")
HOUR, DAY = 3600, 86_400


def stamps(moments, zone=UTC):
    return np.array([int(moment.replace(tzinfo=zone).timestamp()) for moment in moments])


def days(n, step=1, zone=UTC):
    return stamps((datetime(2024, 1, 1) + timedelta(i * step) for i in range(n)), zone)


def months(numbers, zone=UTC):
    return stamps((datetime(2020 + n // 12, n % 12 + 1, 1) for n in numbers), zone)


@pytest.mark.parametrize(
    ("ticks", "axis", "step"),
    [
        (np.arange(7, 2000, 20), NUMBERS, 20),
        (np.r_[0:11, 1000:1011], NUMBERS, 1),
        (np.cumsum([3, 4] * 20), NUMBERS, 1),
        (np.round(1.7e9 + np.r_[0:50, 10**7] / 1000, 3), NUMBERS, 0.001),
        (days(400), DATES, "day"),
        (days(400) * 1000, TimeAxis("ms", True), "day"),
        (days(400, zone=PARIS.tzinfo), PARIS, "day"),
        (days(400, zone=PARIS.tzinfo), NUMBERS, DAY),
        (days(400, zone=ZoneInfo("Europe/London")), DATES, DAY),
        (days(60, 7, PARIS.tzinfo), PARIS, 7 * DAY),
        (months([0, 1, 2, 3, 40, 41], PARIS.tzinfo), PARIS, "month"),
        (months(range(0, 120, 12)), DATES, "year"),
        (np.array([5]), NUMBERS, 0),
        (np.random.default_rng(0).random(100).cumsum(), NUMBERS, 0),
    ],
)
def test_the_step_is_found(ticks, axis, step):
    assert find_resolution(ticks.repeat(10), 10 * len(ticks), axis) == step


@pytest.mark.parametrize("unit", [1, 1000, 0.25, 1 / 24])
@pytest.mark.parametrize(("per_step", "matters"), [(0.02, False), (0.5, False), (2, True)])
def test_a_step_matters_by_the_events_that_it_holds_in_any_unit(unit, per_step, matters):
    time = np.sort(np.random.default_rng(0).integers(4000 / per_step, size=4000)) * unit
    assert find_resolution(time, len(time), NUMBERS) == pytest.approx(unit * matters)


@pytest.mark.parametrize(
    ("shares", "minutes"),
    [
        ({1: 1}, 0),
        ({5: 1}, 0),
        ({60: 1}, 0),
        ({1: 0.4, 5: 0.6}, 5),
        ({1: 0.3, 5: 0.55, 60: 0.15}, 15),
        ({5: 0.2, 60: 0.8}, 60),
    ],
    ids=str,
)
def test_times_that_heap_on_round_minutes_get_the_step_that_evens_them_out(shares, minutes):
    rng = np.random.default_rng(0)
    rounding = 60 * rng.choice(list(shares), 20_000, p=list(shares.values()))
    times = rng.integers(30 * DAY, size=20_000) // rounding * rounding
    assert heaping_step(times, DATES) == 60 * minutes
    assert heaping_step(times, NUMBERS) == 0


def test_rows_that_share_a_precise_time_do_not_make_it_coarse():
    time = np.sort(np.random.default_rng(0).integers(10**6, size=2000)).repeat(12)
    assert find_resolution(time, len(time), NUMBERS) == 0


@pytest.mark.parametrize("zone", ["Europe/Paris", "America/Sao_Paulo", "Asia/Kolkata", "-03:30"])
@pytest.mark.parametrize(("period", "form"), [("day", "%Y%m%d"), ("month", "%Y%m"), ("year", "%Y")])
def test_a_period_runs_from_its_first_local_second_to_its_last(zone, period, form):
    axis = TimeAxis("s", True, zone)
    ticks = np.unique(np.random.default_rng(0).integers(1.45e9, 1.55e9, 3000))

    def label(time):
        return datetime.fromtimestamp(time, axis.tzinfo).strftime(form)

    for tick, start, end in zip(ticks, *tick_spans(ticks, period, axis), strict=True):
        assert label(start - 1) != label(start) == label(tick) == label(end - 1) != label(end)


def test_finer_times_share_steps_that_count_from_local_midnight():
    axis = TimeAxis("s", True, "Asia/Kolkata")
    nine = stamps([datetime(2024, 5, 6, 9)], axis.tzinfo)[0]
    starts, ends = tick_spans(nine + np.array([5, 70, HOUR]), HOUR, axis)
    assert (starts - nine).tolist() == [0, 0, HOUR]
    assert (ends - nine).tolist() == [HOUR, HOUR, 2 * HOUR]


@given(cases(stepped=True))
def test_a_resolution_keeps_exactly_the_events_of_the_closed_intervals(case):
    events, options = case
    options |= {"merge_repeats": None}
    stepped, instants = network_of(events, options), network_of(events, options | {"resolution": 0})
    assert naive.rows(stepped) == naive.rows(instants)
    if stepped.resolution:
        paired = naive.paired_events(events, **options)
        inside = [row for row in paired if any(a <= row.time < b for a, b in stepped.observed.tolist())]
        assert inside == naive.observed_events(events, **options)
    assert stepped.observed[:, 0].tolist() == instants.observed[:, 0].tolist()
    assert (np.diff(stepped.observed.ravel()) >= 0).all()
    unmoved = ~np.isin(instants.observed[:, 1], instants.time)
    assert stepped.observed[unmoved, 1].tolist() == instants.observed[unmoved, 1].tolist()


def test_a_closing_edge_on_a_tick_moves_one_step():
    events = events_of([("a", "b", time, 5) for time in range(0, 100, 10)])
    network = network_of(events, {"exclude": ["20..50", "65..70"]})
    assert network.observed.tolist() == [[0, 30], [50, 65], [70, 100]]


def test_one_tick_is_a_timeline_once_it_has_a_width():
    assert network_of(events_of([("a", "b", 7)]), {"resolution": 2}).observed.tolist() == [[7, 9]]


@pytest.mark.parametrize(
    ("value", "complaint"),
    [("weekly", "day, month, year"), ("day", "needs dates"), (-1, "negative"), ("1h", "--time-unit")],
)
def test_a_bad_resolution_is_refused(value, complaint):
    with pytest.raises(InputError, match=f"--resolution.*{complaint}"):
        read_resolution(value, NUMBERS)


@pytest.mark.parametrize(("value", "complaint"), [(1e300, "too long"), (1e-30, "too short")])
def test_a_step_out_of_all_proportion_is_refused(value, complaint):
    with pytest.raises(InputError, match=complaint):
        network_of(events_of([("a", "b", 0), ("a", "b", 9)]), {"resolution": value})
