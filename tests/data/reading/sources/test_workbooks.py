import sys
from datetime import datetime

import pytest

from tempoblocks import InputError
from tests.data.reading.helpers import notices, read, rows, unix
from tests.data.reading.sources.files import COLUMNS, workbook


def test_workbook_dates_and_rows(monkeypatch):
    table = [[], COLUMNS, [7, "007", datetime(2024, 3, 5, 10, 48)], [7, None, datetime(2024, 3, 6)]]
    events = read(workbook(Log=table))
    assert rows(events) == [("7", "007", unix(2024, 3, 5, 10, 48))]
    assert "row 4" in notices(events)
    with pytest.raises(InputError, match="damaged"):
        read(workbook(Log=table).replace(b"PK\x03\x04", b"PK\x03\x05").replace(b"\x05", b"\x04", 1))
    monkeypatch.setitem(sys.modules, "fastexcel", None)
    with pytest.raises(InputError, match=r"tempoblocks\[excel\]"):
        read(workbook(Log=table))
