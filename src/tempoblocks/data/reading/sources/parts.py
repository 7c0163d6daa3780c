"""Which of the files in an archive or a folder are parts of the log. The others are noted."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath
from typing import Any

from tempoblocks.data.reading.forms import looks_like_time
from tempoblocks.data.reading.headings import plain
from tempoblocks.data.reading.skipped import (
    DOCUMENT,
    EMPTY_FILE,
    EMPTY_PART,
    HIDDEN_TABLE,
    LINK,
    MARKER,
    Cause,
    SkipLog,
)
from tempoblocks.data.reading.sources.arrow import arrow_format
from tempoblocks.data.reading.sources.containers import (
    Member,
    folder_members,
    is_archive,
    matches,
    open_archive,
)
from tempoblocks.data.reading.sources.dialect import best_split, try_separators
from tempoblocks.data.reading.sources.jsonlines import is_json
from tempoblocks.data.reading.sources.streams import Stream, decompressed, open_stream
from tempoblocks.data.reading.sources.text import preview
from tempoblocks.errors import InputError

_MARKER = re.compile(
    r"(^|/)(__MACOSX/.*|_spark_metadata/.*|\.git/.*|\._[^/]*|\.DS_Store|Thumbs\.db|desktop\.ini|~\$[^/]*"
    r"|_SUCCESS|_(common_)?metadata|_(started|committed)_[^/.]*)$|\.crc$|_\$folder\$$"
)
_HIDDEN = re.compile(r"(^|/)(\.[^./]|_temporary/)")
_DOCUMENT = re.compile(
    r"^(_|read.?me|licen[cs]e|copying|citation|changelog|notice|manifest|(md5|sha\d+)sums)"
    r"|\.(html?|pdf|md|rst|bib|png|jpe?g|md5|sha\d+)$",
    re.I,
)
_TABLE_SUFFIX = re.compile(r"\.(csv|tsv|jsonl|ndjson|parquet|feather|arrow|xlsx)\b", re.I)
_VERSIONED = re.compile(r"(^|/)(_delta_log/|\.hoodie/|metadata/[^/]*\.metadata\.json$)")
_SERIAL = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|[0-9a-f]{16,}|\d+")


def open_parts(files: Sequence[Any], skipped: SkipLog, named_freely: bool = False) -> Iterator[Stream]:
    """Yield the content of paths, patterns and open files. Read each stream before taking the next.

    Files whose names are data are `named_freely`: that they differ is no sign of different tables.
    """
    files = [match for file in files for match in _expand(file)]
    for file in files:
        path = _path_of(file)
        if path and len(files) > 1 and _MARKER.search(Path(path).name):
            skipped.note(MARKER, path)
        elif path and os.path.isdir(path):  # noqa: PTH112, since Path.is_dir may raise
            yield from _parts_among(path, folder_members(path), skipped, named_freely)
        else:
            with open_stream(file) as stream:
                yield from _unpack(stream, skipped, EMPTY_FILE if len(files) > 1 else None, named_freely)


def _path_of(file: Any) -> str | None:
    is_path = isinstance(file, str | os.PathLike) and os.fspath(file) != "-"
    return os.path.expanduser(os.fsdecode(file)) if is_path else None  # noqa: PTH111


def _expand(file: Any) -> list[Any]:
    path = _path_of(file)
    if not path or os.path.lexists(path) or not set(path) & set("*?[") or "://" in path or "\0" in path:
        return [file]
    if not (found := matches(path)):
        raise InputError(f"{path}: no such file, and none fits it as a pattern. Check the path.")
    return found


def _unpack(stream: Stream, skipped: SkipLog, if_empty: Cause | None, named_freely: bool) -> Iterator[Stream]:
    stream = decompressed(stream)
    if is_archive(stream):
        with open_archive(stream) as content:
            if isinstance(content, Stream):
                content.container = stream.container
                yield content
            else:
                yield from _parts_among(stream.name, content, skipped, named_freely)
    elif if_empty and _is_empty(stream):
        skipped.note(if_empty, stream.name)
    else:
        yield stream


def _is_empty(stream: Stream) -> bool:
    return len(stream.head) < 4096 and preview(stream.head).strip() in ("", "[]")


def _parts_among(
    container: str, members: list[Member], skipped: SkipLog, named_freely: bool
) -> Iterator[Stream]:
    if any(_VERSIONED.search(member.path) for member in members):
        raise InputError(
            f"{container} is a Delta, Hudi or Iceberg table, whose files also hold rows that were deleted. "
            "Export it as plain Parquet."
        )
    members = sorted(members, key=lambda member: member.path)
    is_konect = any(PurePosixPath(member.path).name.startswith("out.") for member in members)
    causes = [_cause_to_pass(member, is_konect) for member in members]
    if None not in causes:  # then a hidden table is the only thing that can be meant
        causes = [
            None if cause == HIDDEN_TABLE and "_temporary/" not in member.path else cause
            for member, cause in zip(members, causes, strict=True)
        ]
    parts = [member for member, cause in zip(members, causes, strict=True) if cause is None]
    if not parts:
        only = f", only {_listing(members)}" if members else ""
        raise InputError(f"{container} holds no table{only}. Check that it is the right folder or archive.")
    _require_one_table(container, parts, named_freely)
    for member, cause in zip(members, causes, strict=True):
        if cause:
            skipped.note(cause, member.name)
        elif member.open:
            with member.open() as stream:
                stream.container = container
                yield from _unpack(stream, skipped, EMPTY_PART if len(parts) > 1 else None, named_freely)


def _cause_to_pass(member: Member, is_konect: bool) -> Cause | None:
    """A name alone condemns only a tool's own files: `citations.txt` may be the log."""
    name = PurePosixPath(member.path).name
    if _MARKER.search(member.path):
        return MARKER
    if member.open is None:
        return LINK
    if is_konect and name.startswith(("meta.", "ent.")):
        return DOCUMENT
    if _HIDDEN.search(member.path):
        return HIDDEN_TABLE if _holds_events(member) else MARKER
    if _DOCUMENT.search(name) or name.startswith(("meta.", "ent.")):
        return None if _holds_events(member) else DOCUMENT
    return None


def _start_of(member: Member) -> tuple[str | None, str]:
    """Return the format of a file that is not delimited text, and the first lines."""
    assert member.open
    with member.open() as packed:
        stream = decompressed(packed)
    text = preview(stream.head)
    if _is_empty(stream):
        return "empty", text
    is_rows = is_json(text) and (_TABLE_SUFFIX.search(member.path) or not _DOCUMENT.search(member.path))
    return arrow_format(stream) or ("archive" if is_archive(stream) else "JSON" if is_rows else None), text


def _holds_events(member: Member) -> bool:
    kind, text = _start_of(member)
    if kind:
        return kind != "empty"
    least = 0.5 if _TABLE_SUFFIX.search(member.path) else 0.9
    return any(
        split.width > 2
        and split.regularity >= least
        and split.has_times
        and (len(split.rows) > 2 or split.has_header or least < 0.9)
        for split in try_separators(text).values()
    )


def _require_one_table(container: str, parts: list[Member], named_freely: bool) -> None:
    """Parts are named alike, apart from their numbers, or else have one format and like headers."""
    path, n_copies = Counter(part.path for part in parts).most_common(1)[0]
    if n_copies > 1:
        raise InputError(
            f"{container} holds {n_copies} files named {path}, which may be versions of one or parts of one. "
            "Pack it again with a name for each."
        )
    if named_freely or len({_SERIAL.sub("0", PurePosixPath(part.path).name) for part in parts}) == 1:
        return
    starts = [(kind, text) for kind, text in map(_start_of, parts) if kind != "empty"]
    texts = [text for kind, text in starts if kind is None]
    if len({kind for kind, _ in starts}) > 1 or not _go_together(texts):
        raise several_tables(container, _listing(parts))


def _go_together(texts: list[str]) -> bool:
    """Tell whether tables start alike, share three headings, or each name a source and a target."""
    if len({text.lstrip().partition("\n")[0] for text in texts}) <= 1:
        return True
    splits = [best_split(text) for text in texts]
    headings = (
        {plain(field) for row in split.rows[:1] for field in row.fields if not looks_like_time(field)}
        for split in splits
    )
    return all(split.has_header for split in splits) or len(set.intersection(*headings) - {""}) >= 3


def several_tables(container: str, listing: str) -> InputError:
    advice = "Name" if Path(container).is_dir() else "Unpack it and name"
    return InputError(f"{container} holds several files: {listing}. {advice} those to read.")


def _listing(members: list[Member]) -> str:
    return ", ".join(member.path for member in members[:5]) + (", ..." if len(members) > 5 else "")
