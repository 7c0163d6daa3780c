"""Models with spells: their exposure, their file, and the events drawn from them."""

import json

import numpy as np
import pytest

import tempoblocks as tb
from benchmarks import audit
from tempoblocks.likelihood.spells import AWAY, Presence, Spells
from tempoblocks.model import as_json
from tempoblocks.present.matching import match
from tempoblocks.simulation import drawing
from tests import naive
from tests.fits import as_lists, every_kind
from tests.strategies import with_spells

TIMELINES = {
    "instants": {"exclude": ["300..450"]},
    "steps": {"resolution": 10, "exclude": ["300..450"]},
    "dates": {"start": "2024-01-01", "end": "2024-03-01", "resolution": "day"},
}
every_timeline = pytest.mark.parametrize("timeline", TIMELINES.values(), ids=TIMELINES)


def changing(events=300, **options):
    still = tb.simulate(nodes=8, segments=3, levels=2, events=10, **options)[1]
    return tb.simulate(tb.Model(with_spells(still.parameters, np.random.default_rng(1))), events=events)


@every_kind
@every_timeline
def test_the_likelihood_is_that_of_every_pair_while_both_are_there(kind, timeline):
    events, truth = changing(**kind, **timeline)
    _, network, notices = match(truth, events)
    assert notices == []
    assert truth.log_likelihood == pytest.approx(naive.log_likelihood(truth.parameters, network))
    assert truth.segments["expected"].sum() == pytest.approx(300)


@every_kind
@every_timeline
def test_the_audit_agrees(kind, timeline):
    events, truth = changing(**kind, **timeline)
    columns = map(np.array, zip(*naive.named_rows(events), strict=True))
    audited = audit.score(json.loads(as_json(truth)), *columns)
    assert audited == pytest.approx((truth.log_likelihood, truth.normalized_log_likelihood, 300))


def test_groups_are_looked_up_at_every_edge():
    p = with_spells(changing()[1].parameters, np.random.default_rng(0), n_edges=20)
    times = np.unique([p.spells.start, p.spells.end])
    for node in range(8):
        groups = [naive.group_at(p, node, time) for time in times]
        found = p.groups_at(np.full(len(times), node), times)
        assert found.tolist() == [AWAY if group is None else group for group in groups]


@every_kind
@pytest.mark.parametrize("stretches", [2, 256])
def test_each_spell_draws_the_events_that_it_should(kind, stretches, monkeypatch):
    monkeypatch.setattr(drawing, "MOST_STRETCHES", stretches)
    events, truth = changing(events=40_000, **kind)
    p, network = truth.parameters, match(truth, events).network
    edges = np.unique(np.r_[p.boundaries, p.spells.start, p.spells.end])
    segments = np.searchsorted(p.boundaries, edges[:-1], "right") - 1
    expected, seen = np.zeros((2, len(segments), 8))
    for u, v in naive.pairs(network):
        rates = [naive.rate(p, segment, u, v, time) for segment, time in zip(segments, edges, strict=False)]
        expected[:, [u, v]] += (rates * np.diff(edges))[:, None]
    piece = np.searchsorted(edges[1:-1], network.time, "right")
    np.add.at(seen, (piece, network.source), 1)
    np.add.at(seen, (piece, network.target), network.source != network.target)
    assert (np.abs(seen - expected) <= 5 * np.sqrt(expected)).all()


def test_spells_are_saved_as_format_2_and_listed_with_the_nodes_that_stay(tmp_path):
    truth = changing()[1]
    truth.save(path := tmp_path / "model.json")
    loaded = tb.load(path)
    assert json.loads(path.read_text())["format_version"] == 2
    assert as_lists(loaded.parameters)["spells"] == as_lists(truth.parameters)["spells"]
    table = loaded.memberships
    assert table.columns == ["node", "start", "end", "group", "confidence"]
    assert table["node"].unique(maintain_order=True).equals(loaded.groups["node"])
    assert table["start"].dtype == loaded.segments["start"].dtype


@pytest.mark.parametrize(
    ("spells", "complaint"),
    [
        ([[0, 1, 2]], "must be a list"),
        ([[99, 1, 2, 0]], "whole numbers"),
        ([[0, "x", 2, 0]], "finite numbers"),
        ([[0, 5, 2, 0]], "forwards"),
        ([[0, 5, 2000, 0]], "within the timeline"),
        ([[0, 5, 20, 0], [0, 10, 30, 1]], "overlap"),
    ],
)
def test_damaged_spells_are_named(spells, complaint, tmp_path):
    (path := tmp_path / "model.json").write_text(
        json.dumps(json.loads(as_json(changing()[1])) | {"spells": spells})
    )
    with pytest.raises(tb.InputError, match=f'"spells".*{complaint}'):
        tb.load(path)


def test_labels_at_sorted_times_are_those_of_the_latest_spells():
    spells, rng = changing()[1].parameters.memberships, np.random.default_rng(0)
    labels = rng.permutation(len(spells.node))
    for start, end in np.sort(rng.choice(np.r_[spells.start, spells.end, -5], (50, 2))):
        nodes, times = rng.integers(8, size=40), np.linspace(start, end, 40)
        (found,) = spells.labelled(labels, [nodes], times)
        assert found.tolist() == labels[spells.latest_begun(nodes, times)].tolist()


def test_a_rough_presence_has_the_exact_mean_weights_in_each_piece():
    rng = np.random.default_rng(0)
    spells = Spells(
        np.arange(500), *np.sort(rng.uniform(-0.3, 1.3, (2, 500)).clip(0, 1), axis=0), np.arange(500) % 3
    )
    given = spells, *rng.random((2, 500)), 3, (1.0, 0.0), np.array([0.0, 1.0])
    exact, rough = Presence.of(*given), Presence.roughly(*given, most=40)
    assert len(rough.knots) <= 82 < len(exact.knots)
    inside = np.minimum(spells.end, rough.knots[1:, None]) - np.maximum(spells.start, rough.knots[:-1, None])
    means = (inside.clip(0) * given[1]) @ np.eye(3)[spells.group] / np.diff(rough.knots)[:, None]
    np.testing.assert_allclose(rough.weight[0], means)
    edges = np.linspace(0, 1, 4)
    np.testing.assert_allclose(rough.exposure(edges), exact.exposure(edges), rtol=1e-3)
