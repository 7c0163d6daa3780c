"""For any log, container, dialect, and harm that the format can reveal: all the events, or an error."""

import bz2
import contextlib
import gzip
import io
import lzma
import random
import tarfile
import zipfile
from collections import Counter
from functools import partial
from itertools import accumulate, pairwise

import pytest

from tempoblocks import InputError
from tests.data.reading.helpers import CSV, ROWS, notices, read, rows
from tests.data.reading.sources.files import COLUMNS, tar_of, workbook, zip_of
from tests.data.reading.sources.logs import random_file

COMPRESSORS = {
    "gzip": partial(gzip.compress, mtime=0),
    "bzip2": bz2.compress,
    "xz": partial(lzma.compress, preset=0),
}
CONTAINERS = [*COMPRESSORS, "zip", "stored zip", "tar", *(f"tar, {name}" for name in COMPRESSORS)]


def pack(rng, container, content):
    """Return a file with the cuts that show and the bytes that are checked, and its copies of the content."""
    if container in COMPRESSORS:
        return pack_streams(rng, container, content), 1
    files = {f"logs/part-{n}.csv": content for n in range(rng.randint(1, 3))}
    copies, files = len(files), files | {"README": b"About"}
    if "zip" in container:
        data = zip_of(files, zipfile.ZIP_STORED if "stored" in container else zipfile.ZIP_DEFLATED)
        return (data, range(len(data)), range(len(data))), copies
    data = tar_of(files)
    if container != "tar":
        return pack_streams(rng, container.removeprefix("tar, "), data), copies
    members = tarfile.TarFile(fileobj=io.BytesIO(data)).getmembers()
    end = members[-1].offset_data + 3 * tarfile.BLOCKSIZE
    return (
        data,
        range(end),
        [n for member in members for n in range(member.offset, member.offset_data)],
    ), copies


def pack_streams(rng, compression, content):
    """Compress in several streams with padding. A cut between two leaves a valid file."""
    edges = [0, *sorted(rng.sample(range(1, len(content)), rng.randrange(3))), len(content)]
    streams = [COMPRESSORS[compression](content[a:b]) for a, b in pairwise(edges)]
    pieces = [piece for stream in streams for piece in (stream, bytes(rng.choice([0, 0, 4, 12])))]
    offsets = [0, *accumulate(map(len, pieces))]
    inside = [
        n for start, end in zip(offsets[::2], offsets[1::2], strict=False) for n in range(start + 1, end)
    ]
    return b"".join(pieces), inside, range(offsets[-1])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("container", CONTAINERS)
def test_all_of_the_events_or_an_error(container, seed):
    rng = random.Random(f"{container} {seed}")
    content, events = random_file(rng)
    (data, cuts, checked), copies = pack(rng, container, content)
    expected = sorted(events * copies)
    assert sorted(rows(read(data))) == sorted(rows(read(data + bytes(512)))) == expected
    for cut in (*rng.sample(cuts, 25), *cuts[-10:]):
        with pytest.raises(InputError):
            read(data[:cut], skip_bad_rows=True)
    for at in rng.sample(checked, 25):
        harmed = data[:at] + bytes([data[at] ^ 1 << rng.randrange(8)]) + data[at + 1 :]
        with contextlib.suppress(InputError):
            assert sorted(rows(read(harmed, skip_bad_rows=True))) == expected, at


@pytest.mark.parametrize("container", ["zip", "tar"])
def test_joined_archives_are_not_read_as_one_of_them(container):
    data = (zip_of if container == "zip" else tar_of)({"log.csv": CSV.encode()})
    for joined in (data + data, data + data[:60]):
        with pytest.raises(InputError, match="damaged"):
            read(joined)


@pytest.mark.parametrize("seed", range(20))
def test_every_line_is_an_event_or_is_counted(seed):
    rng = random.Random(seed)
    kinds = {
        "event": ["ann,bo,1,1", '"cy, jr",ann,2,1', "#tag,bo,3,1", '#tag,"b\no",4,1'],
        "of comment": ["# a remark", "% another, with, commas"],
        "with an empty source, target or time": ["ann,,5,1", "Total"],
        "with an empty count": ["ann,bo,5,"],
        "with a count of 0": ["ann,bo,5,0"],
        "that could not be read": ["ann,bo,soon,1", "a,b,c,5,1,1", "ann,bo,5,-1"],
        "repeating the header": ["from,to,time,n"],
        "with a run of zero bytes": ["ann,b" + "\0" * 8 + "o,7,1"],
    }
    drawn = ["event"] * 80 + rng.choices(list(kinds), k=20)
    rng.shuffle(drawn)
    lines = [
        "Contacts",
        "from,to,time,n",
        *(rng.choice(kinds[kind]) + rng.choice(["", "\n"]) for kind in drawn),
    ]
    events = read("\n".join(lines), count="n", skip_bad_rows=True)
    counted = {entry.why: entry.count for entry in events.origin.passed_over}
    assert counted | {"event": len(events)} == Counter([*drawn, "above the table"])


@pytest.mark.parametrize("separator", ",\t")
def test_rows_between_two_stray_quotes_are_counted(separator):
    log = 'from,to,time,text\na,b,1,"so it begins\nb,c,2,hi\nc,a,3,a 12"\na,c,4,"two, or\nthree"\n'
    events = read(log.replace(",", separator))
    assert (len(events), events.origin.passed_over[0].count, "stray quote" in notices(events)) == (2, 2, True)


def test_every_sheet_is_read_or_counted():
    events = read(workbook(Blank=[], Log=[COLUMNS, *ROWS], More=[COLUMNS, *ROWS]))
    places = [place for entry in events.origin.passed_over for place in entry.where]
    assert (rows(events), [place.split()[-1] for place in places]) == (ROWS, ['"Blank"', '"More"'])


def test_zero_bytes_in_place_of_rows():
    log = CSV + "ann,bo,5\n" * 1000
    with pytest.raises(InputError, match=r"line 1005: a run of zero bytes"):
        read(log + "\0" * 4096 + "bo,7\n")
    padded = read(log + "\0" * 2**22)
    assert (len(padded), "padding" in notices(padded)) == (1003, True)
