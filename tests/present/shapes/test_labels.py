from hypothesis import given
from hypothesis import strategies as st

from tempoblocks.data.timeaxis import TimeAxis
from tempoblocks.present.shapes.labels import time_labels
from tempoblocks.wording.timescale import TimeScale
from tests.present.examples import DATES, MARCH


@given(
    start=st.sampled_from([0, -5, 31_220, MARCH + 12_345, -(10**9)]),
    power=st.floats(-3, 11),
    axis=st.sampled_from([TimeAxis(), TimeAxis("ms"), DATES, TimeAxis("s", True, "America/New_York")]),
)
def test_any_timeline_gets_a_few_ticks_in_order(start, power, axis):
    positions = [label.position for label in time_labels(TimeScale(start, start + 10**power, axis), 8)]
    assert 2 <= len(positions) <= 9
    assert positions == sorted(positions)
    assert -1e-6 <= positions[0] < positions[-1] <= 1 + 1e-6
