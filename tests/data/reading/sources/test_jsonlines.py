import json

import pandas as pd
import pytest

from tempoblocks import InputError
from tests.data.reading.helpers import ROWS, read, rows
from tests.data.reading.sources.files import COLUMNS, FRAME


@pytest.mark.parametrize("name", [7, 2**63 + 1, 10**25 + 1, "Zoë"])
def test_json_loses_no_digits(name):
    moment = 1_700_000_000_123_456_789
    lines = [
        {"src": name, "dst": "007", "ts": moment, "more": [{}]},
        {"dst": 1, "src": "a", "ts": str(moment + 1)},
    ]
    content = "\n".join(json.dumps(line, ensure_ascii=False) for line in lines)
    assert rows(read(content)) == [(str(name), "007", moment), ("a", "1", moment + 1)]


@pytest.mark.parametrize("orient", ["records", "columns", "index", "split", "table", "values"])
@pytest.mark.parametrize("indent", [None, 2])
def test_every_form_that_pandas_writes(orient, indent):
    assert rows(read(pd.DataFrame(ROWS, columns=COLUMNS).to_json(orient=orient, indent=indent))) == ROWS


def test_a_document_may_be_one_long_line():
    assert len(read(json.dumps(FRAME.to_dicts() * 20_000))) == 60_000


def test_objects_one_after_another():
    assert rows(read("\n".join(json.dumps(row, indent=2) for row in FRAME.to_dicts()))) == ROWS


@pytest.mark.parametrize("name", ["表", "佐藤、"])
@pytest.mark.parametrize("form", ["{}\n{}\n", "[{},{}]"])
def test_another_encoding_is_named_as_the_cause(name, form):
    content = form.format(*[f'{{"from": "{name}", "to": "b", "time": 1}}'] * 2).encode("cp932")
    with pytest.raises(InputError, match="--encoding"):
        read(content)
    assert name in read(content, encoding="cp932").names
