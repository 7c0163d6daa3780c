import json

import pytest

from tests.data.reading.helpers import read, rows


@pytest.mark.parametrize("name", [7, 2**63 + 1, 10**25 + 1, "Zoë"])
def test_json_loses_no_digits(name):
    moment = 1_700_000_000_123_456_789
    lines = [
        {"src": name, "dst": "007", "ts": moment, "more": [{}]},
        {"dst": 1, "src": "a", "ts": str(moment + 1)},
    ]
    content = "\n".join(json.dumps(line, ensure_ascii=False) for line in lines)
    assert rows(read(content)) == [(str(name), "007", moment), ("a", "1", moment + 1)]
