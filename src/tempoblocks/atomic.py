"""Writing files so that a full disk or a kill leaves the earlier ones whole."""

import os
import secrets
import shutil
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import BinaryIO

from tempoblocks.errors import InputError

Content = bytes | Callable[[BinaryIO], object]

_drafts: set[Path] = set()  # of the calls under way


def write_files(contents: Mapping[Path, Content | None]) -> None:
    """Replace a set of files, all or none. A content of None removes an earlier file of that name.

    All are first written under temporary names. The earlier files then leave before the first new one
    arrives, so that not even a kill leaves a mixture of the two sets.
    """
    drafts = {path: _beside(path, "tmp") for path, content in contents.items() if content is not None}
    alone = len(contents) == len(drafts) == 1  # one rename is all or nothing already
    earlier = {path: _beside(path, "old") for path in contents if os.path.isfile(path) and not alone}  # noqa: PTH113
    _drafts.update(drafts.values())
    try:
        with ExitStack() as undo:
            for path, content in contents.items():
                if content is not None:
                    _write_draft(drafts[path], path, content)
            for path, aside in earlier.items():
                undo.callback(_put_back, aside, path)
                path.rename(aside)
            for path, draft in drafts.items():
                if not os.path.lexists(path):
                    undo.callback(_remove, path)
                draft.replace(path)
            undo.pop_all()
        _remove(*earlier.values())
    except OSError as error:
        raise InputError(
            f"{path}: cannot write the file: {error.strerror or error}. "
            "Make room, close any program that holds it, or choose a folder that exists and can be written."
        ) from error
    finally:
        _remove(*drafts.values())
        _drafts.difference_update(drafts.values())


def remove_drafts() -> None:
    """Tidy up for a process that must end without waiting for `write_files` to return."""
    _remove(*_drafts)


def _beside(path: Path, ending: str) -> Path:
    return path.parent / f".{path.name[:40]}.{secrets.token_hex(4)}.{ending}"


def _remove(*paths: Path) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()


def _put_back(aside: Path, path: Path) -> None:
    try:
        if os.path.lexists(aside):
            shutil.move(aside, path)  # it copies where it cannot rename
    except OSError as error:
        raise InputError(
            f"{path}: cannot write the file, nor put the earlier one back: {error.strerror or error}. "
            f"It is kept as {aside}: rename it."
        ) from error


def _write_draft(draft: Path, path: Path, content: Content) -> None:
    if path.exists() and not path.is_file():
        other = "a folder" if path.is_dir() else "a device or a pipe"
        raise InputError(f"{path}: cannot write the file, as {other} has its name. Choose another name.")
    with draft.open("xb") as file:
        with suppress(OSError):
            shutil.copymode(path, draft)  # a private file stays private
        if isinstance(content, bytes):
            file.write(content)
        else:
            content(file)
        file.flush()
        os.fsync(file.fileno())
