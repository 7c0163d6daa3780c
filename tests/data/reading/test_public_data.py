"""The public files, read as a user would: with no flags beyond those that a case lists."""

import json

import pytest

from tempoblocks import InputError, read_events
from tempoblocks.data.network import build_network
from tempoblocks.data.reading import read_nodes
from tests.shared import DATA, needs_shared

pytestmark = needs_shared


def listed(path):
    return json.loads((DATA / path).read_text()) if (DATA / path).exists() else {}


CATALOG = [entry for entries in listed("catalog.json").values() for entry in entries]


def inspect(path, args):
    options = {}
    for arg, following in zip(args, [*args[1:], "--"], strict=False):
        if arg.startswith("--"):
            options[arg[2:].replace("-", "_")] = following.startswith("--") or following
    bipartite = options.pop("bipartite", False)
    network = build_network(read_events(path, **options), bipartite=bipartite)
    return {
        "events": network.n_events,
        "nodes": network.n_nodes,
        "start": network.observed[0, 0],
        "end": network.observed[-1, 1],
        "self_loops_dropped": network.left_out.self_loops,
        "rows_skipped": network.origin.rows_skipped,
    }


@pytest.mark.parametrize("case", listed("dialects/cases.json"), ids=lambda case: case["file"])
def test_dialect_cases(case):
    path = DATA / "dialects" / case["file"]
    if "error" in case:
        with pytest.raises(InputError, match=case["error"]):
            inspect(path, case["args"])
    else:
        found = inspect(path, case["args"])
        assert {key: found[key] for key in case["expect"]} == case["expect"]


@pytest.mark.parametrize("entry", CATALOG, ids=lambda entry: entry["name"])
def test_real_sets_need_no_flags(entry):
    found = read_events(DATA / entry["file"])
    asked = read_events(
        DATA / entry["file"], **dict(zip(("source", "target", "time"), entry["columns"], strict=True))
    )
    assert found.origin.columns == asked.origin.columns
    assert found.origin.notices == ()
    if "labels" in entry:
        labels = read_nodes(DATA / entry["labels"], labelled=True, flag="--known-groups")
        assert set(found.names) <= set(labels["node"])
        assert labels["label"].n_unique() in (entry["groups"], entry["groups"] + 1)  # and teachers
