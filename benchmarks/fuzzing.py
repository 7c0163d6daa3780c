"""Feed the reader damaged and awkward files: python -m benchmarks.fuzzing [SECONDS] [FIRST_SEED]

Each must give events or an `InputError`, soon and within a cap on memory, and the fast parsers must agree
with the slow ones, and both with Python's `csv`. A failure is printed with its seed. The caps need Linux.
"""

import faulthandler
import gzip
import io
import json
import random
import resource
import sys
import time
import traceback
import warnings
from collections import Counter
from contextlib import suppress
from itertools import count

from tempoblocks import InputError, Notice
from tempoblocks.data.reading import read_nodes
from tests.data.reading.helpers import ROWS, read
from tests.data.reading.sources.files import COLUMNS, FRAME, tar_of, workbook, zip_of
from tests.data.reading.sources.logs import (
    LAYOUTS,
    as_csv_reads,
    awkward_json,
    awkward_text,
    damage,
    outcomes,
    quoted_table,
    random_file,
    repetitive_text,
    sniff,
)

CASE_SECONDS = 5
MEMORY = 4 * 2**30
OPTIONS = (
    {}, {}, {"skip_bad_rows": True}, {"skip_bad_rows": True, "count": 4}, {"split": ";"}, {"missing": "NA"},
    {"day_first": True, "timezone": "Europe/Helsinki"}, {"time_unit": "ms"}, {"time_format": "%d.%m.%Y %H"},
    {"time_format": "spreadsheet-days"}, {"source": 1, "target": 2, "time": "3+4"}, {"encoding": "cp932"},
)  # fmt: skip
DOCUMENTS = (
    FRAME.to_dicts(),
    {"nodes": [{"id": 1}], "links": FRAME.to_dicts()},
    FRAME.to_dict(as_series=False),
)


def original(rng):
    writers = (
        lambda: random_file(rng)[0],
        lambda: rng.choice(list(LAYOUTS.values())).encode(),
        lambda: awkward_text(rng).encode(),
        lambda: awkward_json(rng).encode(),
        lambda: json.dumps(rng.choice(DOCUMENTS), indent=rng.choice([None, 1])).encode(),
    )
    return rng.choice(writers)()


def damaged(rng):
    content = damage(rng, original(rng))
    if rng.random() < 0.1:  # a long run shows what takes quadratic time
        at = rng.randrange(len(content) + 1)
        content = content[:at] + content[at : at + rng.randint(1, 3)] * 30_000 + content[at:]
    parts = {"a=1/0.csv": content, rng.choice(["README", "a=2/1.csv", ".x"]): original(rng)}
    packers = (lambda: gzip.compress(content, mtime=0), lambda: zip_of(parts), lambda: tar_of(parts))
    if rng.random() < 0.2:
        packed = rng.choice([*packers, lambda: workbook(Log=[COLUMNS, *ROWS])])()
        return damage(rng, packed) if rng.random() < 0.5 else packed
    return content


def try_case(seed):
    rng = random.Random(seed)
    if seed % 20 == 1:
        return sniff(repetitive_text(rng, 500_000))
    if seed % 4 == 2:
        content, separator = quoted_table(rng)
        expected = repr(as_csv_reads(content, separator))
        assert [way[0] for way in outcomes(content)] == [expected] * 2, f"csv reads otherwise: {content!r}"
        return "agreed"
    if seed % 4 == 0:
        content = rng.choice([awkward_text, awkward_json])(rng)
        fast, slow = outcomes(content)
        assert fast == slow, f"the parsers disagree on {content!r}"
        return "agreed"
    content = damaged(rng)
    with suppress(InputError):
        read_nodes(io.BytesIO(content), labelled=rng.random() < 0.5, flag="--roster")
    try:
        repr(read(content, **rng.choice(OPTIONS)))
    except InputError:
        return "refused"
    return "read"


def main(seconds=60, first_seed=0):
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))
    warnings.simplefilter("ignore", Notice)
    results, end = Counter(), time.monotonic() + seconds
    for seed in count(first_seed):
        if time.monotonic() > end:
            break
        start = time.process_time()
        faulthandler.dump_traceback_later(10 * CASE_SECONDS, exit=True)
        try:
            result = try_case(seed)
            assert time.process_time() - start < CASE_SECONDS, "too slow"
        except KeyboardInterrupt:
            raise
        except BaseException:  # a panic of Rust's is no Exception
            result = "failed"
            print(f"seed {seed}: {traceback.format_exc(-2)}", flush=True)
        results[result] += 1
    faulthandler.cancel_dump_traceback_later()
    print(f"seeds {first_seed} to {seed - 1}: {dict(results)}")
    return results["failed"]


if __name__ == "__main__":
    sys.exit(bool(main(*map(int, sys.argv[1:]))))
