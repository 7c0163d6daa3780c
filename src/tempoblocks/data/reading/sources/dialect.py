"""Finding what separates the fields, and splitting lines at it: forgivingly, slowly, and as the rule."""

import re
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from tempoblocks.data.reading.forms import looks_like_time
from tempoblocks.data.reading.headings import is_header
from tempoblocks.data.reading.table import MAX_SEARCHED

COMMENT_MARKS = ("#", "%")
SPACE = " "  # stands for any run of spaces and tabs
GAP = "  "  # stands for two spaces or more, between aligned names that have spaces in them

# No group here is possessive: before 3.11.5, Python loses its place in one that fails.
_QUOTED = r'"(?P<doubled>[^"]*(?:""[^"]*)*)"|"(?P<escaped>[^"\\\n]*(?:\\.[^"\\\n]*)*)"'
_MOMENT = (
    r"\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4} +\d\d?:\d\d[\d:.,]*"
    r"(?: ?[AaPp][Mm])?(?: ?(?:Z|UTC|GMT|[+-]\d\d:?\d\d)|[+-]\d\d)?"
)
_JOINT = re.compile(rb"[-/.]\d{1,4} +\d\d?:\d\d")
SAMPLE_ROWS = 200
SAMPLE_CELLS = 100_000
_CANDIDATES = ("\t", ";", "|", ",", SPACE)  # on a tie, the one that is least likely inside a value
PROSE = re.compile(r"[#%]+(\s|$)")  # unlike a hashtag
EXCEL_HINT = re.compile(r'"?sep=(.)"?\n')


class Record(NamedTuple):
    line: int
    fields: list[str]
    marked: bool = False  # starts as a comment does
    quoted: bool = False  # starts with a quote
    unclosed: bool = False  # opens a quote and never closes it
    n_held: int = 0  # how many further rows its quotes seem to have swallowed


@dataclass(frozen=True)
class Splitter:
    separator: str
    joins_moments: bool = True  # between spaces, whether a date and the time of day after it are one field

    def records(self, text: str, line: int = 1, width: int = 0) -> Iterator[Record]:
        """Split text in which every line has its line end. Blank lines give no record."""
        start = 0
        while (end := text.find("\n", start)) >= 0:
            row = text[start:end]
            if not row.strip(self._filler) and (blank := self._blank_lines.match(text, start)):
                start, line = blank.end(), line + text.count("\n", start, blank.end())
                continue
            marked = row.lstrip(" ").startswith(COMMENT_MARKS)
            if self.separator == GAP:
                yield Record(line, [field.strip() for field in row.split(GAP) if field.strip()], marked)
            elif '"' in row or (self.separator == SPACE and ":" in row):
                fields, unclosed, end = (
                    self._scan_marked(text, start, end, width) if marked else self._scan(text, start)
                )
                n_held = self._rows_within(text[start:end], len(fields)) if end > start + len(row) else 0
                yield Record(line, fields, marked, row.startswith('"'), unclosed, n_held)
                line += text.count("\n", start, end)
            elif self.separator == SPACE:
                yield Record(line, [field for field in row.replace("\t", " ").split(" ") if field], marked)
            else:
                yield Record(line, [field.strip() for field in row.split(self.separator)], marked)
            start, line = end + 1, line + 1

    def joins_any(self, data: bytes) -> bool:
        """Tell whether a space in the text may be one that does not separate."""
        return self.separator == SPACE and self.joins_moments and b":" in data and bool(_JOINT.search(data))

    def _rows_within(self, record: str, width: int) -> int:
        """A stray quote pairs with the next one, and makes one row of several. A true row is only one."""
        lines = (line.split(self.separator) for line in record.split("\n"))
        n_rows = sum(len(fields) >= width > 2 and _has_time(fields) for fields in lines)
        return max(n_rows - 1, 0)

    def _scan_marked(self, text: str, start: int, end: int, width: int) -> tuple[list[str], bool, int]:
        """A quote in a comment must not swallow the lines below, but one in a hashtag's row may hold them."""
        fields, *_ = whole = self._scan(text, start)
        is_row = (len(fields) == width or not PROSE.match(fields[0])) and _has_time(fields)
        return whole if is_row else self._scan(text, start, end + 1)

    def _scan(self, text: str, start: int, limit: int = sys.maxsize) -> tuple[list[str], bool, int]:
        fields, unclosed = [], False
        for match in self._field.finditer(text, start, limit):
            if (field := match["doubled"]) is not None:
                field = field.replace('""', '"')
            elif (field := match["escaped"]) is not None:
                field = field.replace('\\"', '"')
            else:
                field = match["bare"]
                # Tab-separated files often have no quoting at all.
                unclosed |= field.startswith('"') and field.count('"') == 1 and self.separator != "\t"
            fields.append(field.strip())
            if match[0].endswith("\n"):
                return fields, unclosed, match.end() - 1
        raise AssertionError("the text must end with a line end")

    @cached_property
    def _filler(self) -> str:
        return " \t" + self.separator * (len(self.separator) == 1)

    @cached_property
    def _blank_lines(self) -> re.Pattern[str]:
        return re.compile(rf"[\n{re.escape(self._filler)}]*\n")

    @cached_property
    def _field(self) -> re.Pattern[str]:
        if self.separator == SPACE:
            bare = (f"{_MOMENT}|" if self.joins_moments else "") + r"[^ \t\n]*"
            return re.compile(rf"[ \t]*(?:{_QUOTED}|(?P<bare>{bare}))(?:[ \t]*\n|[ \t]+)")
        return re.compile(rf" *(?:(?:{_QUOTED}) *|(?P<bare>.*?))(?:{re.escape(self.separator)}|\n)")


def _has_time(fields: list[str]) -> bool:
    return len(fields) > 1 and any(map(looks_like_time, fields[:MAX_SEARCHED]))


class SplitSample(NamedTuple):
    """How a sample looks under one separator."""

    separator: str
    rows: list[Record]
    width: int
    regularity: float  # the share of rows with that width, titles aside

    @property
    def has_header(self) -> bool:
        return any(len(row.fields) == self.width and is_header(row.fields) for row in self.rows[:10])

    @property
    def has_times(self) -> bool:
        rows = [row.fields for row in self.rows if len(row.fields) == self.width][-10:]
        columns = islice(zip(*rows, strict=True), 100)
        return any(2 * sum(map(looks_like_time, column)) >= len(rows) for column in columns)


def sample_records(text: str, splitter: Splitter, first_line: int = 1) -> list[Record]:
    """Return the first rows that are not empty, and the comments among them."""
    records, rows, cells = [], 0, 0
    for record in splitter.records(text, first_line):
        if any(record.fields) and not (record.line == 1 and EXCEL_HINT.match(text)):
            records.append(record)
            rows += not record.marked
            cells += len(record.fields)
            if (
                rows == SAMPLE_ROWS
                or len(records) == 25 * SAMPLE_ROWS
                or (cells > SAMPLE_CELLS and rows > 20)
            ):
                break
    return records


def usual_width(rows: list[Record]) -> int:
    """Return the commonest number of fields. On a tie the later rows win, since titles come first."""
    return Counter(len(row.fields) for row in reversed(rows)).most_common(1)[0][0] if rows else 0


def try_separators(text: str) -> dict[str, SplitSample]:
    return {separator: _try(text, separator) for separator in _CANDIDATES}


def _try(text: str, separator: str) -> SplitSample:
    records = sample_records(text, Splitter(separator))
    rows = [record for record in records if not record.marked]
    if len(rows) < 2:  # a header above hashtags, perhaps
        rows += [record for record in records if record.marked and (not rows or record.line > rows[0].line)]
    width = usual_width([row for row in rows if len(row.fields) > 1]) or 1
    first = next((n for n, row in enumerate(rows) if len(row.fields) == width), 0)
    regular = sum(len(row.fields) == width for row in rows)
    # A few titles cost nothing, but a separator that shows only in the last rows is not the separator.
    judged = len(rows) - (first if first <= 3 * regular else 0)
    return SplitSample(separator, rows, width, regular / max(judged, 1))


def find_separator(text: str) -> str:
    if hint := EXCEL_HINT.match(text):
        return hint[1] if hint[1] != '"' else ","
    return best_split(text).separator


def best_split(text: str) -> SplitSample:
    """Choose the separator that gives a regular table of three columns or more, with times in one."""
    samples = try_separators(text)
    best = max(samples.values(), key=_rank)
    if best.separator == "\t" and best.regularity < 1 == samples[SPACE].regularity and _aligned(best):
        return samples[SPACE]
    if best.width == 1 and (other := _try(text, "::")).width > 2:  # MovieLens
        return other
    if best.separator == SPACE and '"' not in text and _has_spaced_names(other := _try(text, GAP)):
        return other
    return best


def _has_spaced_names(sample: SplitSample) -> bool:
    rows = [row.fields for row in sample.rows if len(row.fields) == sample.width]
    spaced = {n for row in rows for n, field in enumerate(row) if re.search(r"[^\W\d] [^\W\d]", field)}
    return sample.regularity == 1 and sample.width > 2 and len(spaced) > 1 and sample.has_times


def _rank(sample: SplitSample) -> tuple[bool, ...]:
    is_table = sample.width > 1 and sample.regularity >= 0.5
    has_events = is_table and sample.width > 2 and (sample.has_times or _may_hold_times(sample))
    named = is_table and sample.width > 2 and sample.has_header
    return named, has_events, is_table, sample.width > 1, sample.separator != SPACE, sample.regularity > 0.9


def _may_hold_times(sample: SplitSample) -> bool:
    """Dates in an unknown form are no reason to split them, and the names beside them, at their spaces."""
    if sample.separator == SPACE or sample.regularity < 1:
        return False
    return sample.separator != "," or any(re.search(r"\d:\d\d", field) for field in sample.rows[-1].fields)


def _aligned(sample: SplitSample) -> bool:
    """Tell whether tabs pad the columns, so that every row has the same number of values."""
    return len({sum(map(bool, row.fields)) for row in sample.rows}) == 1
