"""Text that comes in any pieces is read as the whole file would be."""

import gzip
import io
import warnings

import numpy as np
import pytest

import tempoblocks as tb
from tempoblocks.model.provenance import InputRecord
from tempoblocks.watching.batches import BatchReader, TextReader
from tempoblocks.watching.following import NEW_FILE
from tempoblocks.watching.tally import Tally

COLUMNS = {"source": "from", "target": "to", "time": "when"}
ROWS = [(f"Zoë{n % 5}", f"b{n % 3}", 1_700_000_000 + n) for n in range(30)]


def text(form, header=""):
    return header + "".join(form.format(*row) for row in ROWS)


CSV = text("{},{},{}\n", "from,to,when\n")
DIALECTS = {
    "csv": CSV.encode(),
    "no last line end": CSV.encode()[:-1],
    "crlf": CSV.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": CSV.replace(",", "\t").encode("utf-16"),
    "cp1252": CSV.replace(",", ";").encode("cp1252"),
    "no header": text("{} {} {}\n").encode(),
    "quoted lines": text('"{}",{},{},"a ""b""\nc,d,5"\n', "# a log\nfrom,to,when,note\n").encode(),
    "json": text('{{"when": {2}, "from": "{0}", "to": "{1}", "note": "5\\" disk"}}\n').encode(),
}


def read(chunks, fitted=None):
    """Return the rows, and the last word on those that were skipped."""
    tally = Tally()
    reader = TextReader("log", BatchReader({}, fitted or InputRecord(columns=COLUMNS), tally))
    rows = [
        row
        for batch in filter(None, reader.batches(chunks))
        for row in zip(
            batch.names.gather(batch.source), batch.names.gather(batch.target), batch.time, strict=True
        )
    ]
    with warnings.catch_warnings(record=True, action="always") as said:
        tally.report(final=True)
    return rows, " ".join(str(warning.message) for warning in said)


def cuttings(data):
    yield [data]
    for n_cuts in (3, 25):
        cuts = np.sort(np.random.default_rng(n_cuts).integers(1, len(data), size=n_cuts)).tolist()
        yield [data[start:stop] for start, stop in zip([0, 1, *cuts], [1, *cuts, len(data)], strict=True)]


@pytest.mark.parametrize("name", DIALECTS)
def test_each_dialect_in_any_pieces(name):
    assert len(tb.read_events(io.BytesIO(DIALECTS[name]))) == len(ROWS)
    for chunks in cuttings(DIALECTS[name]):
        assert read(chunks) == (ROWS, "")


@pytest.mark.parametrize("line", [0, 1, 20])
@pytest.mark.parametrize(
    "bad",
    [b"a,b,soon", b"a,b", b'a,"b,5', b"a,b,5,6,7", b"\xff\x81\x02", b"a;b;5", b"x" * 2**21],
    ids=lambda b: repr(b[:9]),
)
def test_a_bad_row_is_counted_and_costs_no_other(bad, line):
    lines = CSV.encode().splitlines(keepends=True)
    lines.insert(1 + line, bad + b"\n")
    for chunks in (
        [b"".join(lines)],
        [b"".join(lines[: line + 1]), *lines[line + 1 : line + 3], b"".join(lines[line + 3 :])],
    ):
        rows, said = read(chunks)
        assert rows[-len(ROWS) :] == ROWS
        # A first row that is too wide is an event like any other, until more rows show otherwise.
        assert (line, rows[0]) == (0, ("a", "b", 5)) or (
            len(rows) == len(ROWS) and said.startswith("Skipped 1 row that could not be read in all (log, ")
        )


def test_a_bad_line_is_shown():
    assert 'log, line 32: "a,b,soon"' in read([CSV.encode(), b"a,b,soon\n"])[1]


@pytest.mark.parametrize("second", [CSV, text("{},{},{}\n"), text("{2},{1},{0}\n", "when,to,from\n")])
def test_a_new_file_may_repeat_change_or_lack_the_header(second):
    assert read([CSV.encode(), NEW_FILE, second.encode()]) == (ROWS + ROWS, "")


def test_dates_keep_the_order_that_the_models_file_showed():
    origin = tb.read_events(io.StringIO("from,to,when\na,b,04/25/2024\n")).origin
    rows, _ = read([b"from,to,when\n", b"a,b,05/01/2024\n"], InputRecord(origin.description))
    assert rows == [("a", "b", np.datetime64("2024-05-01", "s").astype(int))]


@pytest.mark.parametrize(
    ("data", "complaint"),
    [(gzip.compress(CSV.encode()), "packed"), (b"just\nsome\nwords\n", "log")],
    ids=["gz", "words"],
)
def test_what_is_no_log_is_refused(data, complaint):
    with pytest.raises(tb.InputError, match=complaint):
        read([data])
