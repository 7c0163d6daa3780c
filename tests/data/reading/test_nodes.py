import io

import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tempoblocks import InputError
from tempoblocks.data.reading import read_nodes
from tempoblocks.model.tables import as_csv


def nodes(data, labelled=True):
    data = io.BytesIO(data.encode()) if isinstance(data, str) else data
    return read_nodes(data, labelled=labelled, flag="--flag").rows()


@pytest.mark.parametrize(
    "data",
    [
        "1,A\n02,B\n",
        "1\tA\tF\n02\tB\tM\n",
        "# pupils\n1  A\n\n02  B",
        "\ufeffPupils;\r\n;\r\nID;Class\r\n1;A\r\n02;B\r\n",
        "node,group\n1, A\n02, B\n",
        ",gender,id,class\n0,F,1,A\n1,M,02,B\n",
        "Schüler;Klasse\n1;A\n02;B\n",
        {1: "A", "02": "B"},
        [(1, "A"), ("02", "B")],
        pd.Series(["A", "B"], ["1", "02"]),
        pl.DataFrame({"group": ["A", "B"], "node": ["1", "02"]}),
    ],
    ids=range(11),
)
def test_labelled_nodes(data):
    assert nodes(data) == [("1", None, "A"), ("02", None, "B")]


@pytest.mark.parametrize(
    ("data", "names"),
    [
        ("Ann Lee\nBo Berg\n", ["Ann Lee", "Bo Berg"]),
        ("Node ID\nann\n", ["ann"]),
        ("35 DISQ\n184 DISQ\n", ["35", "184"]),
        ("# tags\n#a\n#b\n", ["#a", "#b"]),
        ('"Lee, Ann"\nbo\n', ["Lee, Ann", "bo"]),
        (range(2), ["0", "1"]),
    ],
)
def test_rosters(data, names):
    assert nodes(data, labelled=False) == [(name, None) for name in names]


def test_sides():
    for content in ("node,side\na,Source\na,target\n", "a source\na target\n"):
        assert nodes(content, labelled=False) == [("a", "source"), ("a", "target")]


@given(st.lists(st.text("a0 #%=+-'\",;\t\r\né", min_size=1, max_size=5), min_size=1, max_size=5))
def test_our_own_groups_come_back_exactly(names):
    table = pl.DataFrame({"node": names}).with_columns(
        group=pl.lit("=1"), side=pl.lit("source"), activity=0.5
    )
    assert nodes(io.BytesIO(as_csv(table))) == [(name, "source", "=1") for name in names]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("", "no nodes"),
        ("ann\nbo\n", "no labels"),
        ("ann A\nbo B\nCy Lee A\n", "line 3"),
        ("node,group,side\na,1,left\n", "not a side"),
        ("id,age,height\n1,2,3\n", '"age" or "height"'),
        (7, "cannot read"),
    ],
)
def test_errors_name_the_flag(data, words):
    with pytest.raises(InputError, match=f"--flag: .*{words}"):
        nodes(data)
