import contextlib
import csv
import gzip
import io
import random
from datetime import datetime, timedelta

import pytest

from tempoblocks import InputError
from tempoblocks.data.reading import delimited, read_nodes, text
from tests.data.reading.helpers import CSV, ROWS, notices, read, rows, unix

LAYOUTS = {
    "SNAP": "# Directed graph\n# FromNodeId\tToNodeId\tTime\nann\tbo\t1\nbo\tcy\t2\ncy\tann\t4\n",
    "KONECT": "% asym positive\n% 3 3 3\nann bo 7 1\nbo cy 8 2\ncy ann 9 4\n",
    "R write.table": '"from" "to" "t"\n"1" "ann" "bo" 1\n"2" "bo" "cy" 2\n"3" "cy" "ann" 4\n',
    "R write.csv": '"","V1","V2","V3"\n"1","ann","bo",1\n"2","bo","cy",2\n"3","cy","ann",4\n',
    "pandas": ",0,1,2\n0,ann,bo,1\n1,bo,cy,2\n2,cy,ann,4\n",
    "aligned": "  ann   bo \t 1\n  bo    cy   2  \n\n  cy    ann  4",
    "MovieLens": "ann::bo::5::1\nbo::cy::5::2\ncy::ann::5::4\n",
    "Excel hint": "sep=;\n" + CSV.replace(",", ";"),
    "titles": 'Contacts, March\n"A title, quoted",,\n,,\n' + CSV,
    "trailing separator": "from,to,time\nann,bo,1,\nbo,cy,2,\ncy,ann,4,\n",
    "comments below": CSV.replace("bo,cy", '# from here, on, the "new badges\n% x\nbo,cy'),
    "joined files": CSV.replace("bo,cy", "source,target,time\nbo,cy"),
    "another language": "Absender;Empfänger;Uhrzeit\nann;bo;1\nbo;cy;2\ncy;ann;4\n",
    "padded": "from | to  | time\nann  | bo  |    1\nbo   | cy  |    2\ncy   | ann |    4\n",
    "Gephi": 'Source,Target,Type,Id,Label,timeset,Weight\nann,bo,Directed,0,,"<[1.0, 3.0]>",1\n'
    'bo,cy,Directed,1,,"<[2.0, 9.0]>",1\ncy,ann,Directed,2,,"<[4.0, Infinity]>",1\n',
}
NAMES = (
    [str(n) for n in (1, 2, 3, 10, 47, 200, 3001)],
    ["007", "07", "7", "S01", "NA", "a@b.org", "Zoë"],
    ["Mill St, North", "Jürgen", 'The "Quay"', "a;b", "O'Neil", "x|y", "Park Lane"],
)
HEADERS = (["source", "target", "time"], ["From", "To", "Date"], ["SRC_ID", "DST_ID", "Timestamp"], None)
DATE_FORMS = ("%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d %b %Y %H:%M")


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout):
    events = read(LAYOUTS[layout])
    assert rows(events) == ROWS
    assert events.origin.rows_skipped == 0


def test_each_of_gephis_timestamps_is_an_event():
    assert read('Source,Target,timeset\na,b,"<[1.0, 2.0, 5.0]>"\nb,c,<[3.0]>\n').time.tolist() == [1, 2, 3, 5]


def test_aligned_names_may_hold_spaces():
    content = "Ann Lee   Bo Berg   1\nBo Berg   Cy Young  2\n"
    assert rows(read(content)) == [("Ann Lee", "Bo Berg", 1), ("Bo Berg", "Cy Young", 2)]


def test_a_header_shows_the_separator_when_the_times_do_not():
    events = read("from,to,time\na,b,2024-03-05 10:00 CET\n", time_format="%Y-%m-%d %H:%M %Z")
    assert rows(events) == [("a", "b", unix(2024, 3, 5, 10))]


def test_hashtags_are_names_only_below_a_header():
    assert rows(read("from,to,time\n#a,#b,1\n# a remark\n#b,c,2\n")) == [("#a", "#b", 1), ("#b", "c", 2)]
    events = read("a,b,1\n#b,c,2\nb,a,3\n")
    assert len(events) == 2
    assert "line 2" in notices(events)


def test_a_quoted_line_end_keeps_the_line_numbers():
    with pytest.raises(InputError, match="line 4"):
        read('from,to,time\n"a\nb",c,1\nc,d,soon\n')


def test_clean_files_are_parsed_by_polars(monkeypatch):
    monkeypatch.delattr(delimited, "frame_of")
    for content in (CSV, CSV.replace("\n", "\r\n"), *map(LAYOUTS.get, ("SNAP", "R write.csv", "aligned"))):
        assert rows(read(content)) == ROWS


def random_times(rng, size, separator):
    """Return times as written, and as they should be read."""
    steps = sorted(rng.sample(range(5_000, 80_000), size))
    kind = rng.choice(["integers", "decimals", "dates"])
    if kind == "integers":
        start = rng.choice([0, 1_700_000_000, 1_700_000_000_123_456_789])
        return [(str(start + step), start + step) for step in steps]
    if kind == "decimals":
        mark = "." if separator == "," else rng.choice(".,")
        return [(str(step / 4).replace(".", mark), step / 4) for step in steps]
    form, moments = rng.choice(DATE_FORMS), [datetime(2024, 3, 1) + timedelta(minutes=step) for step in steps]
    return [(moment.strftime(form), unix(*moment.timetuple()[:5])) for moment in moments]


def random_file(rng):
    """Write a random table in a random dialect, and return it with its events."""
    names, header, separator = rng.choice(NAMES), rng.choice(HEADERS), rng.choice(",;\t| ")
    events = [(*rng.sample(names, 2), time) for time in random_times(rng, 30, separator)]
    order = rng.choice([(0, 1, 2), (2, 0, 1)] + [(1, 2, 0)] * bool(header))
    table = [header] * bool(header) + [(u, v, written) for u, v, (written, _) in events]
    table = [[row[n] for n in order] for row in table]
    if rng.random() < 0.3:
        table = [["" if header and not n else n - bool(header), *row] for n, row in enumerate(table)]
    quoting = csv.QUOTE_ALL if separator == " " and header else rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    file = io.StringIO()
    csv.writer(file, delimiter=separator, quoting=quoting, lineterminator="\n").writerows(table)
    lines = file.getvalue().splitlines()
    for extra in rng.sample(["", "# a remark, or two", "% another", separator * 2], rng.randrange(3)):
        lines.insert(rng.randrange(len(lines) + 1), extra)
    if header and rng.random() < 0.3:
        lines.insert(0, "Contacts of the spring term" + separator * rng.choice([0, 2]))
    end = rng.choice(["\n", "\r\n", "\r"])
    content = (end.join(lines) + rng.choice(["", end])).encode(
        rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
    )
    return content, [(u, v, time) for u, v, (_, time) in events]


@pytest.mark.parametrize("seed", range(80))
def test_any_dialect_gives_the_same_events(seed):
    rng = random.Random(seed)
    content, expected = random_file(rng)
    events = read(gzip.compress(content) if rng.random() < 0.2 else content)
    assert rows(events) == expected
    assert events.origin.rows_skipped == 0


@pytest.mark.parametrize("seed", range(10))
def test_the_size_of_a_block_changes_nothing(seed, monkeypatch):
    content, expected = random_file(random.Random(seed))
    monkeypatch.setattr(text, "BLOCK_SIZE", len(content) // 2 - seed)
    assert rows(read(content)) == expected


@pytest.mark.parametrize("separator", ",\t ")
@pytest.mark.parametrize("time", ["5", "0.5"])
def test_an_odd_row_reads_the_same_after_blocks_of_plain_numbers(separator, time, monkeypatch):
    def outcome(content, block_size):
        monkeypatch.setattr(text, "BLOCK_SIZE", block_size)
        try:
            events = read(content.replace(",", separator))
        except InputError as error:
            return str(error)
        return rows(events), events.origin

    odd_names = ["007", "00", "+7", "-0", "7.0", "1e3", "7x", "7\f", '"7"', "4294967296", ""]
    odd_rows = [f"{name},1,2" for name in odd_names] + ["1,07,2", "#1,2,3", "1,2", "1,2,3,4", ""]
    odd_rows += [f"1,2,{time}" for time in ("2.5", "nan", "inf", "1e3", "2x", "0x10")]
    clean = f"1,2,{time}\n" * 20
    for row in odd_rows:
        content = f"u,v,t\n{clean}{row}\n{clean}"
        assert outcome(content, 6 + len(clean)) == outcome(content, 2**20), row


def damage(rng, content):
    content = bytearray(content)
    for _ in range(rng.choice([1, 2, 5, 30])):
        at = rng.randrange(len(content) + 1)
        piece = rng.choice(
            [b"", rng.randbytes(1), *b'" , ; # % : - / 1e999 { <[ nan'.split(), b"\n", b"\t", b" "]
        )
        content[at : at + rng.choice([0, 0, 1, 3, 20])] = piece
    return bytes(content[: rng.choice([None, None, rng.randrange(80)])])


@pytest.mark.parametrize("seed", range(10))
def test_damaged_files_give_events_or_a_clear_error(seed):
    rng = random.Random(seed)
    originals = [layout.encode() for layout in LAYOUTS.values()] + [b'{"u": 1, "v": "b", "t": 2.5}\n' * 3]
    for _ in range(15):
        content = damage(rng, rng.choice(originals) if rng.random() < 0.6 else random_file(rng)[0])
        with contextlib.suppress(InputError):
            events = read(content, skip_bad_rows=rng.random() < 0.5)
            assert events.time.tolist() == sorted(events.time) != []
            assert events.source.max() < len(events.names) > events.target.max()
        with contextlib.suppress(InputError):
            nodes = read_nodes(io.BytesIO(content), labelled=rng.random() < 0.5, flag="--roster")
            assert not nodes["node"].has_nulls()
