"""Splitting lines into fields, forgivingly and slowly: for samples, and for blocks that Polars refuses."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

COMMENT_MARKS = ("#", "%")
SPACE = " "  # stands for any run of spaces and tabs
GAP = "  "  # stands for two spaces or more, between aligned names that have spaces in them

_QUOTED = r'"(?P<doubled>(?:[^"]++|"")*+)"|"(?P<escaped>(?:[^"\\\n]++|\\.)*+)"'
_MOMENT = (
    r"\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4} +\d\d?:\d\d[\d:.,]*"
    r"(?: ?[AaPp][Mm])?(?: ?(?:Z|UTC|GMT|[+-]\d\d:?\d\d)|[+-]\d\d)?"
)


class Record(NamedTuple):
    line: int
    fields: list[str]
    marked: bool = False  # starts as a comment does
    quoted: bool = False  # starts with a quote
    unclosed: bool = False  # opens a quote and never closes it


@dataclass(frozen=True)
class Splitter:
    separator: str
    joins_moments: bool = True  # between spaces, whether a date and the time of day after it are one field

    def records(self, text: str, line: int = 1) -> Iterator[Record]:
        """Split text in which every line has its line end."""
        start = 0
        while (end := text.find("\n", start)) >= 0:
            row = text[start:end]
            marked = row.lstrip(" ").startswith(COMMENT_MARKS)
            if self.separator == GAP:
                yield Record(line, [field.strip() for field in row.split(GAP) if field.strip()], marked)
            elif '"' in row or (self.separator == SPACE and ":" in row):
                # A quote in a comment must not swallow the lines below.
                fields, unclosed, end = self._scan(text, start, end + 1 if marked else len(text))
                yield Record(line, fields, marked, row.startswith('"'), unclosed)
                line += text.count("\n", start, end)
            elif self.separator == SPACE:
                yield Record(line, [field for field in row.replace("\t", " ").split(" ") if field], marked)
            else:
                yield Record(line, [field.strip() for field in row.split(self.separator)], marked)
            start, line = end + 1, line + 1

    def _scan(self, text: str, start: int, limit: int) -> tuple[list[str], bool, int]:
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
    def _field(self) -> re.Pattern[str]:
        if self.separator == SPACE:
            bare = (f"{_MOMENT}|" if self.joins_moments else "") + r"[^ \t\n]*+"
            return re.compile(rf"[ \t]*+(?:{_QUOTED}|(?P<bare>{bare}))(?:[ \t]*+\n|[ \t]++)")
        separator = re.escape(self.separator)
        return re.compile(rf" *+(?:(?:{_QUOTED}) *+|(?P<bare>(?:(?!{separator}).)*+))(?:{separator}|\n)")
