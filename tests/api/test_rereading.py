import io

import polars as pl
import pytest

import tempoblocks as tb
from tests.cli.running import finish, launch

ROWS = pl.DataFrame({"from": ["a", "b", "c"], "to": ["b;c", "c", "a"], "time": [1, 2, 3], "mails": [2, 5, 1]})


@pytest.fixture(scope="module")
def model():
    return tb.fit(tb.read_events(ROWS, count="mails", split=";"), groups=1, segments=1, levels=1)


def test_apply_reads_as_the_model_did_where_the_input_allows(model):
    with pytest.warns(tb.Notice, match="as the model's input was, with --count mails --split .;."):
        assert tb.apply(model, ROWS).n_events == 10
    assert tb.apply(model, ROWS.drop("mails")).n_events == 4
    assert tb.apply(model, io.StringIO(ROWS.drop("mails").write_csv())).n_events == 3


def test_standard_input_gets_a_second_try(model, tmp_path):
    model.save(tmp_path / "model.json")
    process = launch("apply", tmp_path / "model.json", "-", "--json", stdin=-1)
    assert '"events": 4,' in finish(process, ROWS.drop("mails").write_csv()).out


def test_the_models_columns_settle_a_doubt():
    rows = pl.DataFrame({"p": list("abca"), "q": list("bcab"), "r": list("cabc"), "time": [1, 2, 3, 4]})
    with pytest.raises(tb.InputError):
        tb.read_events(rows)
    model = tb.fit(tb.read_events(rows, source="r", target="p"), groups=1, segments=1, levels=1)
    assert tb.apply(model, rows).provenance["input"]["columns"]["source"] == "r"
