"""Finding what separates the fields, from a sample of lines."""

import re
from collections import Counter
from itertools import islice
from typing import NamedTuple

from tempoblocks.data.reading.fields import GAP, SPACE, Record, Splitter
from tempoblocks.data.reading.forms import looks_like_time
from tempoblocks.data.reading.vocabulary import is_header

SAMPLE_ROWS = 200
_CANDIDATES = ("\t", ";", "|", ",", SPACE)  # on a tie, the one that is least likely inside a value
EXCEL_HINT = re.compile(r'"?sep=(.)"?\n')


class Trial(NamedTuple):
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
    records, rows = [], 0
    for record in splitter.records(text, first_line):
        if any(record.fields) and not (record.line == 1 and EXCEL_HINT.match(text)):
            records.append(record)
            rows += not record.marked
            if rows == SAMPLE_ROWS or len(records) == 25 * SAMPLE_ROWS:
                break
    return records


def usual_width(rows: list[Record]) -> int:
    """Return the commonest number of fields. On a tie the later rows win, since titles come first."""
    return Counter(len(row.fields) for row in reversed(rows)).most_common(1)[0][0] if rows else 0


def try_separators(text: str) -> dict[str, Trial]:
    return {separator: _try(text, separator) for separator in _CANDIDATES}


def _try(text: str, separator: str) -> Trial:
    records = sample_records(text, Splitter(separator))
    rows = [record for record in records if not record.marked]
    if len(rows) < 2:  # a header above hashtags, perhaps
        rows += [record for record in records if record.marked and (not rows or record.line > rows[0].line)]
    width = usual_width([row for row in rows if len(row.fields) > 1]) or 1
    first = next((n for n, row in enumerate(rows) if len(row.fields) == width), 0)
    regular = sum(len(row.fields) == width for row in rows)
    # A few titles cost nothing, but a separator that shows only in the last rows is not the separator.
    judged = len(rows) - (first if first <= 3 * regular else 0)
    return Trial(separator, rows, width, regular / max(judged, 1))


def find_separator(text: str) -> str:
    """Choose the separator that gives a regular table of three columns or more, with times in one."""
    if hint := EXCEL_HINT.match(text):
        return hint[1] if hint[1] != '"' else ","
    trials = try_separators(text)
    best = max(trials.values(), key=_merit)
    if best.separator == "\t" and best.regularity < 1 == trials[SPACE].regularity and _aligned(best):
        return SPACE
    if best.width == 1 and _try(text, "::").width > 2:  # MovieLens
        return "::"
    if best.separator == SPACE and '"' not in text and _has_spaced_names(_try(text, GAP)):
        return GAP
    return best.separator


def _has_spaced_names(trial: Trial) -> bool:
    rows = [row.fields for row in trial.rows if len(row.fields) == trial.width]
    spaced = {n for row in rows for n, field in enumerate(row) if re.search(r"[^\W\d] [^\W\d]", field)}
    return trial.regularity == 1 and trial.width > 2 and len(spaced) > 1 and trial.has_times


def _merit(trial: Trial) -> tuple[bool, ...]:
    is_table = trial.width > 1 and trial.regularity >= 0.5
    has_events = is_table and trial.width > 2 and trial.has_times
    named = is_table and trial.width > 2 and trial.has_header
    return named, has_events, is_table, trial.width > 1, trial.separator != SPACE, trial.regularity > 0.9


def _aligned(trial: Trial) -> bool:
    """Tell whether tabs pad the columns, so that every row has the same number of values."""
    return len({sum(map(bool, row.fields)) for row in trial.rows}) == 1
