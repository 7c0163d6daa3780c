import json

import pytest

import tempoblocks as tb
from tempoblocks.model import as_json
from tests.findings.logs import frame, office

TABLES = ("levels", "changes", "surprises", "boundaries", "memberships")


@pytest.fixture(scope="module")
def model():
    means = office(70)
    means[24 * 35 :] *= 3
    means[24 * 10 + 2] *= 200
    return tb.fit(tb.read_events(frame(means), time_unit="s"), groups=2, segments=9, levels=2, effort=0.1)


def reloaded(document, folder):
    (folder / "model.json").write_text(json.dumps(document))
    return tb.load(folder / "model.json")


@pytest.mark.parametrize("table", TABLES)
def test_a_table_survives_saving(model, table, tmp_path):
    assert len(getattr(model, table))
    assert getattr(reloaded(json.loads(as_json(model)), tmp_path), table).equals(getattr(model, table))


def test_a_file_without_findings_gives_nulls_or_no_rows(model, tmp_path):
    bare = reloaded(json.loads(as_json(model)) | {"findings": None}, tmp_path)
    assert [getattr(bare, table).schema for table in TABLES] == [getattr(model, t).schema for t in TABLES]
    assert bare.changes.is_empty()
    assert bare.levels["when"].is_null().all()
    assert bare.boundaries["low"].is_null().all()
    assert "stands out" not in bare._repr_html_().partition("<details>")[0].partition("display:flex")[0]


@pytest.mark.parametrize(
    "damage",
    [
        {"changes": 3},
        {"changes": [{"time": 1e300, "kind": "volume", "volume_ratio": 2, "description": ""}]},
        {"surprises": [{"start": "soon"}]},
        {"levels": [{"when": "", "description": ""}]},
        {"intervals": [[1, 2]]},
        {"confidence": [2] * 24},
        {"rhythm": 1},
    ],
)
def test_damaged_findings_are_refused(model, damage, tmp_path):
    document = json.loads(as_json(model))
    with pytest.raises(tb.InputError, match="damaged"):
        reloaded(document | {"findings": document["findings"] | damage}, tmp_path)
