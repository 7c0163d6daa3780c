import numpy as np
import pytest

from tempoblocks.data.timeaxis import TimeAxis
from tempoblocks.present.shapes.bands import UNOBSERVED, bands, fold
from tests.present.examples import DATES, DAY, MARCH, drawn, example


def test_bands_are_the_segments_less_the_gaps():
    model, _ = drawn([0, 50, 100], [0, 1], observed=np.array([[0, 20], [60, 100]]))
    assert list(bands(model.parameters, 10).runs()) == [(0, 0.2, 0), (0.2, 0.6, UNOBSERVED), (0.6, 1, 1)]


def test_too_many_bands_are_sampled_in_proportion():
    parameters = example("year of days")[0].parameters
    edges, levels = bands(parameters, 300)
    assert len(levels) <= 300
    assert np.diff(edges)[levels == 1].sum() == pytest.approx(0.5, abs=0.05)


def test_a_daily_lunch_folds_into_a_column():
    folded = fold(example("week")[0].parameters)
    lunches = [piece for piece in folded.pieces if piece.level == 3]
    assert [folded.rows[piece.row].text[:3] for piece in lunches] == ["Mon", "Tue", "Wed", "Thu", "Fri"]
    assert [24 * piece.start for piece in lunches] == pytest.approx([12] * 5)


def test_days_fold_by_the_wall_clock_when_it_changes():
    paris = TimeAxis("s", True, "Europe/Paris")
    moments = [f"2024-03-{day}T{hour}:00" for day in (30, 31) for hour in ("09", "17")]
    model, _ = drawn([paris.instant(moment, "") for moment in moments], [0, 1, 0], time=paris)
    work = [(24 * piece.start, 24 * piece.end) for piece in fold(model.parameters).pieces if piece.level == 0]
    assert np.array(work) == pytest.approx(np.array([(9, 17), (9, 17)]))


def test_long_timelines_fold_into_weeks_from_monday():
    model, _ = drawn(MARCH + np.array([2, 5, 7, 70]) * DAY, [0, 1, 0], time=DATES)
    folded = fold(model.parameters)
    (weekend,) = (piece for piece in folded.pieces if piece.level == 1)
    assert (folded.period, folded.n_rows) == ("week", 10)
    assert (7 * weekend.start, 7 * weekend.end) == pytest.approx((5, 7))


def test_decades_fold_into_years():
    folded = fold(example("decades")[0].parameters)
    assert (folded.period, folded.n_rows) == ("year", 21)
    assert [label.text for label in folded.rows[:2]] == ["2024", "2025"]
    assert folded.pieces[0].start == pytest.approx((31 + 29 + 3) / 366)
