import io
from datetime import UTC, datetime

from tempoblocks import read_events

ROWS = [("ann", "bo", 1), ("bo", "cy", 2), ("cy", "ann", 4)]
CSV = "source,target,time\nann,bo,1\nbo,cy,2\ncy,ann,4\n"


def read(content, **options):
    """Read text or bytes as a file of that content would be read."""
    return read_events(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)


def rows(events):
    ends = (events.names.gather(end) for end in (events.source, events.target))
    return list(zip(*ends, events.time.tolist(), strict=True))


def with_times(*values, **options):
    return read("from\tto\ttime\n" + "".join(f"a\tb\t{value}\n" for value in values), **options)


def unix(*moment):
    return datetime(*moment, tzinfo=UTC).timestamp()


def notices(events):
    return " ".join(events.origin.notices)
