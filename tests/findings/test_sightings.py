import numpy as np
import pytest

import tempoblocks as tb
from tempoblocks.data.network import build_network
from tempoblocks.findings.sightings import sightings_of
from tests.large import in_chunks


@pytest.mark.parametrize("chunk_rows", [37, 10_000])
def test_each_node_is_seen_as_its_rows_say(chunk_rows):
    events, _ = tb.simulate(nodes=40, events=300, self_loops=True)
    whole = build_network(events, self_loops=True)
    seen = sightings_of(build_network(in_chunks(events, chunk_rows), self_loops=True))
    for node in range(whole.n_nodes):
        times = whole.time[(whole.source == node) | (whole.target == node)]
        assert (seen.events[node], seen.first[node], seen.last[node]) == (len(times), times[0], times[-1])


def test_they_are_saved_with_the_model(tmp_path):
    model = tb.fit(tb.simulate(nodes=6, events=50)[0], groups=1, segments=1, levels=1, roster=["idle"])
    model.save(tmp_path / "model.json")
    then, now = model.findings.sightings, tb.load(tmp_path / "model.json").findings.sightings
    assert all(np.array_equal(getattr(then, name), getattr(now, name)) for name in vars(then))
    assert 0 in now.events
