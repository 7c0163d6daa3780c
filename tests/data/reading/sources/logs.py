"""Logs in the layouts of other tools, and in random dialects."""

import csv
import io
from datetime import datetime, timedelta
from unittest.mock import patch

from tempoblocks import InputError
from tempoblocks.data.reading.assembly import with_columns
from tempoblocks.data.reading.options import ReadingOptions
from tempoblocks.data.reading.skipped import SkipLog
from tempoblocks.data.reading.sources import delimited, jsonlines, open_tables, text
from tests.data.reading.helpers import CSV, read, rows, unix

LAYOUTS = {
    "SNAP": "# Directed graph\n# FromNodeId\tToNodeId\tTime\nann\tbo\t1\nbo\tcy\t2\ncy\tann\t4\n",
    "KONECT": "% asym positive\n% 3 3 3\nann bo 7 1\nbo cy 8 2\ncy ann 9 4\n",
    "R write.table": '"from" "to" "t"\n"1" "ann" "bo" 1\n"2" "bo" "cy" 2\n"3" "cy" "ann" 4\n',
    "R write.csv": '"","V1","V2","V3"\n"1","ann","bo",1\n"2","bo","cy",2\n"3","cy","ann",4\n',
    "pandas": ",0,1,2\n0,ann,bo,1\n1,bo,cy,2\n2,cy,ann,4\n",
    "aligned": "  ann   bo \t 1\n  bo    cy   2  \n\n  cy    ann  4",
    "MovieLens": "ann::bo::5::1\nbo::cy::5::2\ncy::ann::5::4\n",
    "a heading of two lines": CSV.replace("source", '"source\n(name)"'),
    "web server": "#Version: 1.0\n#Fields: time s-ip c-ip\n1 bo ann\n2 cy bo\n4 ann cy\n",
    "an array on each line": '["ann","bo",1]\n["bo","cy",2]\n["cy","ann",4]\n',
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


def damage(rng, content):
    content = bytearray(content)
    for _ in range(rng.choice([1, 2, 5, 30])):
        at = rng.randrange(len(content) + 1)
        piece = rng.choice(
            [b"", rng.randbytes(1), *b'" , ; # % : - / 1e999 { <[ nan'.split(), b"\n", b"\t", b" "]
        )
        content[at : at + rng.choice([0, 0, 1, 3, 20])] = piece
    return bytes(content[: rng.choice([None, None, rng.randrange(80)])])


CELLS = (
    "", " ", "007", "+7", "-0", "7.0", "1.10", "1e3", "1,5", "nan", "inf", " 7", "7 ", "x y", '"7"',
    '"a""b"', '""', '"', 'a"b', '"a"b', '"a" ', '"a\nb"', "#", "#x", " #x", "% x", "\\", '\\"', "é", "\t",
    "\x0c", "\x1f", "\xa0", "4294967296", "9223372036854775808", "2024-03-05", "2024-03-05 10:00", "10:30",
    "1_0", "0x1", ".5", "5.", "\u2028", '""a""', '"a"b""', ' "a"',
)  # fmt: skip
JSON_VALUES = (
    "1.10", "1.0", "1e3", "1E+2", "-0", "-7", "0", "0.50", "01", "1.", "true", "null", "NaN", "1e999", '""',
    '" a "', "12345678901234567890123", "9223372036854775808", '"é"', '"\\u00e9"', '"\\ud800"', '"\\x"',
    '"a\\"b"', '"\t"', "[]", '["a", 1.10]', '{"u": 2}', '1, "u": 3', '1, "\\u0075": 3', '"\\"u\\": 1.10"',
    "1}{", '1} {"w": 1', "", "[1,]", "tru", "0.00001", "123456789.1234567", "0.12345678901234567", "-1.5",
    "-", "1.2.3e4", "100000000000000.5", "-0.0", "1.e3", "1 ",
)  # fmt: skip


def awkward_text(rng):
    """Write a plain log with a few odd cells or lines in it."""
    separator, width = rng.choice([",", ";", "\t", " ", "|", "::"]), rng.choice([3, 4])
    table = [[str(rng.randrange(1, 9)) for _ in range(width)] for _ in range(40)]
    for row in rng.sample(table, rng.randint(1, 2)):
        for _ in range(rng.choice([1, 1, 2, width + 2])):
            row[rng.randrange(width)] = rng.choice(CELLS[: rng.choice([2, None, None])])
        row[:] = rng.choice([row, row, row, row[:-1], [*row, rng.choice(CELLS)]])
    return "".join(separator.join(row) + "\n" for row in [["u", "v", "t", "x"][:width], *table])


def awkward_json(rng):
    table = [{key: str(rng.randrange(1, 9)) for key in "uvtx"} for _ in range(10)]
    for row in rng.sample(table, rng.randint(1, 2)):
        row[rng.choice("uvtx")] = rng.choice(JSON_VALUES)
    gap = rng.choice(["", " "])
    return "".join("{" + ",".join(f'"{k}":{gap}{v}' for k, v in row.items()) + "}\n" for row in table)


PIECES = (
    '"',
    '""',
    '\\"',
    "\\",
    "\n",
    "\r\n",
    "\n\n",
    *",;|\t #%'",
    ", ",
    "a",
    "Re: x",
    "é",
    "\u2028",
    "\xa0",
)


def quoted_table(rng):
    """Write names and notes that need quoting, as Python's `csv` does. Return the separator too."""

    def cell():
        return "".join(rng.choices(PIECES[: rng.choice([4, None, None])], k=rng.randrange(5)))

    def name():
        return f"n{rng.randrange(5)}" if rng.random() > share else f"{cell()}n{cell()}"

    share, separator = rng.choice([0.03, 0.3, 1]), rng.choice(",;\t|")
    header = rng.sample(["source", "target", "time", "note"], 4)
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC])
    file, end = io.StringIO(), rng.choice(["\n", "\r\n"])
    writer = csv.DictWriter(file, header, delimiter=separator, quoting=quoting, lineterminator=end)
    writer.writeheader()
    for time in range(rng.randint(1, 30)):
        note = cell() if rng.random() < share else "x"
        writer.writerow({"source": name(), "target": name(), "time": time, "note": note})
    return file.getvalue(), separator


def as_csv_reads(content, separator):
    table = csv.DictReader(io.StringIO(content, newline=None), delimiter=separator)
    return [(row["source"].strip(), row["target"].strip(), int(row["time"])) for row in table]


def repetitive_text(rng, size):
    """Repeat a few marks over and over, which is what makes a pattern backtrack."""
    marks = (*PIECES, *"1:-./{[", "\0", "10:30", "2024-03-05 ", "Mar ", '{"a":', "a,b,1\n", "sep=")
    start, motif, end = ("".join(rng.choices(marks, k=rng.randint(least, 4))) for least in (0, 1, 0))
    return rng.choice(["", CSV]) + start + motif * (size // len(motif)) + end


def sniff(content):
    """Find a file's dialect, layout and columns."""
    options, skipped = ReadingOptions(), SkipLog()
    try:
        next(with_columns(open_tables(io.BytesIO(content.encode()), options, skipped), options, skipped))
    except InputError:
        return "refused"
    return "read"


def outcomes(content):
    """Read in small chunks, with the fast parsers and without them."""

    def outcome():
        try:
            events = read(content, skip_bad_rows=True)
        except InputError as error:
            return str(error)
        return repr(rows(events)), events.origin

    def decline(*_):
        return None

    with patch.object(text, "CHUNK_SIZE", 128):
        fast = outcome()
        with (
            patch.multiple(delimited, _parse_regular=decline, _parse_numeric=decline),
            patch.object(jsonlines, "_parse_regular", decline),
        ):
            return fast, outcome()
