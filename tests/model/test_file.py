import gzip
import json
from contextlib import suppress
from dataclasses import fields, replace

import numpy as np
import pytest
from hypothesis import given, settings

import tempoblocks as tb
from tempoblocks.likelihood.scores import score
from tempoblocks.model import as_json
from tempoblocks.model.validation import REQUIRED
from tests.model.examples import PLAIN, load_with, scored_cases


@settings(max_examples=50)
@given(case=scored_cases())
def test_a_saved_model_loads_as_it_was(tmp_path_factory, case):
    _, network, parameters = case
    model = tb.Model(parameters, score(parameters, network), {"seed": 3})
    model.save(path := tmp_path_factory.getbasetemp() / "model.json")
    loaded = tb.load(path)
    for field in fields(parameters):
        before, after = (np.array(getattr(m.parameters, field.name)) for m in (model, loaded))
        assert (before.tolist(), before.dtype.kind) == (after.tolist(), after.dtype.kind)
    assert (loaded.scores[:3], loaded.provenance) == (model.scores[:3], model.provenance)
    assert loaded.segments.equals(model.segments)


def test_every_optional_field_is_kept_exactly(tmp_path):
    now = 1_700_000_000_000_000_001
    given = {
        "observed": [[now, now + 3]],
        "boundaries": [now, now + 1, now + 2, now + 3],
        "group_labels": ['"é"\n', "=1"],
        "time": {"unit": "ns", "dates": True, "zone": "Europe/Helsinki"},
        "merge_repeats": 10**30,
        "min_duration": 1,
        "boundary_price": 0.1 + 0.2,
    }
    assert json.loads(as_json(load_with(tmp_path, **given))).items() >= given.items()


def test_absent_fields_are_null_and_unknown_ones_ignored(tmp_path):
    model = load_with(tmp_path, colour="red")
    assert (model.n_groups, model.n_segments, model.n_levels) == (2, 3, 2)
    assert (model.log_likelihood, model.gain_per_event, model.provenance) == (None, None, {})


def test_the_file_is_strict_json_whatever_the_provenance_holds(tmp_path):
    provenance = {"scores": [np.float32(1), -np.inf, np.nan], "sizes": np.arange(2)}
    replace(load_with(tmp_path), provenance=provenance).save(tmp_path / "model.json")
    assert tb.load(tmp_path / "model.json").provenance == {"scores": [1, None, None], "sizes": [0, 1]}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_an_editor_saved_again_loads(tmp_path, encoding):
    (tmp_path / "model.json").write_text("\r\n" + json.dumps(PLAIN, indent=1), encoding)
    assert tb.load(tmp_path / "model.json").groups.equals(load_with(tmp_path).groups)


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"", "not a whole JSON file"),
        (json.dumps(PLAIN).encode()[:-1], "not a whole JSON file"),
        (json.dumps(PLAIN | {"log_likelihood": np.nan}).encode(), "NaN is not a JSON number"),
        (b'{"a":' * 100_000, "not a whole JSON file"),
        (b"source,target,time\n", "not a tempoblocks model"),
        (gzip.compress(b"1 2 3", mtime=0), "not a tempoblocks model"),
        (b"[1]", "not a tempoblocks model"),
        (b'{"nodes": []}', "not a tempoblocks model"),
        (b'{"format_version": true}', "not a tempoblocks model"),
        (b'{"format_version": 3}', "format 3.*Upgrade"),
    ],
    ids=lambda value: repr(value)[-20:],
)
def test_a_cut_foreign_or_newer_file_is_named(tmp_path, content, complaint):
    (tmp_path / "other.json").write_bytes(content)
    with pytest.raises(tb.InputError, match=f"other.json: .*{complaint}"):
        tb.load(tmp_path / "other.json")


@pytest.mark.parametrize("name", ["absent.json", ""])
def test_a_path_with_no_file_is_named(tmp_path, name):
    with pytest.raises(tb.InputError, match="Give the path"):
        tb.load(tmp_path / name)


DAMAGE = [
    *({field: None} for field in REQUIRED),
    *({"nodes": nodes} for nodes in (["a", "a", "b"], [1, 2, 3], ["a", "b", "\ud800"])),
    {"nodes": ["a"], "groups": [0]},
    *({"groups": groups} for groups in ([0, 0], [0, 0, 2], [0, 0, -1], [0, 0, 0.5])),
    *({"observed": observed} for observed in ([[0, 60], [40, 100]], [[-(2**62), 2**62]], [[-1e308, 1e308]])),
    *({"boundaries": cuts} for cuts in ([0, 70, 30, 100], [0, 45, 55, 100], [0, 30, 70, 99], [0, 100])),
    {"levels": [0, 1, 2]},
    *({"rates": [rates] * 2} for rates in ([[1, 2], [3, 4]], [[1, 2], [2]], [[-1, 0], [0, 1]], [[1, 2]])),
    *({"sides": sides} for sides in ([0, 1, 1], [0, 0, 0], [0, 0, 2])),
    {"sides": [0, 0, 1], "directed": True},
    {"activity": [1, 0, 1]},
    {"in_activity": [1, 2, 3]},
    *({"group_labels": labels} for labels in (["a"], ["a", "a"])),
    *({"time": time} for time in ({"unit": "moons"}, {"zone": "Mars/Base"}, {"dates": "no"}, "s")),
    {"time": {"unit": "s", "dates": True, "zone": "localtime"}},
    {"observed": [[0, 1e15]], "boundaries": [0, 1, 2, 1e15], "time": {"unit": "s", "dates": True}},
    {"activity": [1e308] * 3},
    {"rates": [[[1e308] * 2] * 2] * 2},
    {"rates": [[[1] * 100_000 + ["x" * 100_000]]]},
    {"min_duration": -1},
    {"events": 1.5},
    {"log_likelihood": 10**400},
    {"provenance": [1]},
]


@pytest.mark.parametrize("damage", DAMAGE, ids=lambda damage: ascii(damage)[:50])
def test_a_damaged_field_is_named(tmp_path, damage):
    with pytest.raises(tb.InputError, match=f'damaged: "{next(iter(damage))}"'):
        load_with(tmp_path, **damage)


def test_any_value_in_any_field_is_refused_or_usable(tmp_path):
    values = [True, -1, 2.5, 10**30, "", "x", [], [[]], [None] * 3, [0, 1, 1], ["a", "b"], {}, {"zone": 1}]
    for field in json.loads(as_json(load_with(tmp_path))):
        for value in values:
            with suppress(tb.InputError):
                model = load_with(tmp_path, **{field: value})
                assert (len(model.groups), len(model.segments), len(model.rates)) == (3, 3, 8)
                assert json.loads(as_json(model))["format_version"] == 1
