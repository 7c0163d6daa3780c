import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest

from tempoblocks import InputError, read_events
from tests.data.reading.helpers import ROWS, rows, unix
from tests.data.reading.sources.files import COLUMNS, FRAME


@pytest.mark.parametrize(
    "data",
    [
        FRAME,
        FRAME.lazy(),
        FRAME.with_columns(pl.col(pl.String).cast(pl.Categorical)),
        FRAME.to_dict(as_series=False),
        FRAME.to_dicts(),
        ROWS,
        np.array(ROWS),
        np.array(ROWS, dtype=[("u", "U3"), ("v", "U3"), ("t", int)]),
        pd.DataFrame(ROWS),
        pd.DataFrame(ROWS, columns=COLUMNS).set_index("time"),
        pd.DataFrame(ROWS, columns=COLUMNS).astype({"source": "category", "time": "Int64"}),
        nx.MultiDiGraph([(u, v, {"time": t}) for u, v, t in ROWS]),
    ],
    ids=lambda data: type(data).__name__,
)
def test_tables_in_memory(data):
    assert rows(read_events(data)) == ROWS


def test_pandas_gaps_and_zones():
    times = pd.to_datetime(["2024-03-05 12:00", "2024-03-06 12:00", None]).tz_localize("Europe/Helsinki")
    events = read_events(pd.DataFrame({"from": [1, 2, 3], "to": [2, None, 1]}, index=times))
    assert rows(events) == [("1", "2", unix(2024, 3, 5, 10))]
    assert (events.axis.zone, events.origin.rows_skipped) == ("Europe/Helsinki", 2)


@pytest.mark.parametrize(
    "data",
    [42, None, [], np.arange(3), pl.DataFrame(), nx.path_graph(3), [(1, 2, 3), (1,)]],
    ids=lambda data: type(data).__name__,
)
def test_what_is_no_table_in_memory(data):
    with pytest.raises(InputError):
        read_events(data)
