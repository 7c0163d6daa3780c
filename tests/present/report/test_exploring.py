"""What the script is given, against counts made row by row."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from tempoblocks.present.matching import explain
from tempoblocks.present.report.page import page_of
from tempoblocks.report import render
from tests.present.examples import example
from tests.present.report.reading import data_of, unpacked

KINDS = ["ward", "gaps and loops", "bipartite", "eventful"]


def rows_and_data(name, count=None):
    model, events = example(name)
    matched = explain(model, events)
    network = replace(matched.network, count=count and np.full(len(matched.network.time), count))
    data = data_of(page_of(matched._replace(network=network), events))
    columns = data["nodes"]["names"], data["nodes"]["sides"] or [0] * network.n_nodes
    place = {key: k for k, key in enumerate(zip(*columns, strict=True))}
    sides = [0] * network.n_nodes if network.sides is None else network.sides.tolist()
    places = np.array([place[key] for key in zip(network.names, sides, strict=True)])
    return matched.model.parameters, network, places, data


def bars_of(parameters, network, data):
    edges = np.cumsum(unpacked(data["timeline"]["edges"]))[
        np.cumsum([0, *unpacked(data["viewTier"]["sizes"])])
    ]
    return np.searchsorted(edges[1:-1], network.time - parameters.boundaries[0], "right")


@pytest.mark.parametrize("count", [None, 3.0])
@pytest.mark.parametrize("name", KINDS)
def test_each_node_has_its_events_by_bar_and_its_main_partners(name, count, monkeypatch):
    monkeypatch.setattr("tempoblocks.data.chunks.CHUNK_ROWS", 700)
    parameters, network, places, data = rows_and_data(name, count)
    by_bar, by_partner = Counter(), Counter()
    for u, v, bar in zip(
        places[network.source], places[network.target], bars_of(parameters, network, data), strict=True
    ):
        for node, other in {(u, v), (v, u)}:
            by_bar[node, bar] += count or 1
            by_partner[node, other] += count or 1

    activity, partners = data["details"]["activity"], data["details"]["partners"]
    owners = np.repeat(np.arange(len(places)), activity["counts"])
    assert dict(zip(zip(owners, activity["bars"], strict=True), activity["events"], strict=True)) == by_bar
    owners = np.repeat(np.arange(len(places)), partners["counts"])
    assert [by_partner[pair] for pair in zip(owners, partners["places"], strict=True)] == partners["events"]
    own = sorted((events for (node, _), events in by_partner.items() if node == 0), reverse=True)
    assert (partners["events"][: partners["counts"][0]], partners["totals"][0]) == (own[:10], len(own))


@pytest.mark.parametrize("name", KINDS)
def test_each_group_of_each_scale_has_its_volume_and_whom_it_meets(name, monkeypatch):
    monkeypatch.setattr("tempoblocks.data.chunks.CHUNK_ROWS", 700)
    monkeypatch.setattr("tempoblocks.present.report.counting.CELLS_AT_ONCE", 100)
    parameters, network, places, data = rows_and_data(name)
    bars = bars_of(parameters, network, data)
    for scale in data["scales"]:
        source, target = (
            parameters.groups_at(ends, network.time)
            if scale["chosen"]
            else np.array(scale["homes"])[places[ends]]
            for ends in (network.source, network.target)
        )
        for g, group in enumerate(scale["groups"]):
            volume = unpacked(group["volume"])
            assert volume == np.bincount(bars[(source == g) | (target == g)], minlength=len(volume)).tolist()
            for h, events, sent in group["met"]:
                out, back = (source == g) & (target == h), (source == h) & (target == g)
                assert (events, sent) == ((out | back).sum(), out.sum())


def test_the_nodes_behind_a_surprise_have_their_events_in_it():
    _, network, places, data = rows_and_data("eventful")
    (surprise,) = explain(*example("eventful")).model.findings.surprises
    inside = (network.time >= surprise.start) & (network.time < surprise.end)
    events = np.bincount(places[np.r_[network.source[inside], network.target[inside]]])
    change, behind = (finding["nodes"] for finding in data["findings"])
    assert [own for _, own, _ in behind] == [events[int(node)] for node, _, _ in behind]
    assert behind[0][1] == pytest.approx(events.max(), rel=0.05)
    assert [after / before for _, after, before in change] == pytest.approx([3] * 10, rel=0.35)


def test_of_too_many_groups_all_are_named_and_the_largest_are_counted(monkeypatch):
    monkeypatch.setattr("tempoblocks.present.report.scales.MOST_COUNTED", 2)
    parameters, network, _, data = rows_and_data("bipartite")
    groups = data["scales"][0]["groups"]
    counted = [g for g, group in enumerate(groups) if "events" in group]
    assert sorted(groups[g]["size"] for g in counted) == sorted(group["size"] for group in groups)[-2:]
    ends = parameters.groups[np.r_[network.source, network.target]]
    assert [groups[g]["events"] for g in counted] == np.bincount(ends)[counted].tolist()


def test_of_too_many_nodes_the_page_keeps_the_busiest_and_those_that_it_names(monkeypatch):
    monkeypatch.setattr("tempoblocks.present.report.directory.LISTING_BYTES", 500)
    monkeypatch.setattr("tempoblocks.present.report.directory.DETAIL_BYTES", 1000)
    model, events = example("crowded")
    page = render(model, events)
    data, busiest = data_of(page), np.bincount(np.r_[events.source, events.target]).argmax()
    assert 0 < len(data["details"]["activity"]["counts"]) < len(data["nodes"]["names"]) < 300
    assert events.names[int(busiest)] in data["nodes"]["names"][:10]
    assert f"The page knows {len(data['nodes']['names'])} of the nodes" in page
