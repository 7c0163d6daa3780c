"""The folder of `--out`: checked before the work, and written all at once after it."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from tempoblocks.atomic import Content, write_files
from tempoblocks.cli.terminal import remark
from tempoblocks.errors import InputError, notify


class Folder:
    def __init__(self, out: str, names: Sequence[str], inputs: Iterable[str] = ()) -> None:
        """Make sure that files of these names can be written, and that none is an input. Create nothing."""
        if not out:
            raise InputError("--out is empty. Give a folder, or . for the current one.")
        self.path, self.names = Path(os.path.expanduser(out)), names  # noqa: PTH111 - Path's can raise
        try:
            self._probe()
        except OSError as error:
            raise self._refusal(error) from None
        for given in inputs:
            for name in names:
                if _same_file(self.path / name, given):
                    raise InputError(
                        f"--out: writing {name} would replace the input {given}. Give another folder."
                    )

    def write(self, contents: Mapping[str, Content | None]) -> None:
        try:
            for parent in {(self.path / name).parent for name in contents}:
                parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise self._refusal(error) from None
        write_files({self.path / name: content for name, content in contents.items()})
        self.names = [name for name, content in contents.items() if content is not None]

    def require_room(self, n_bytes: int, advice: str) -> None:
        if n_bytes > (free := shutil.disk_usage(self._nearest()).free):
            raise InputError(
                f"--out: the files need {n_bytes / 1e9:,.1f} GB or more, and {self.path} has room for "
                f"{free / 1e9:,.1f} GB. {advice}"
            )

    def point_out(self, *others: str) -> None:
        """Warn of files that another run of this command writes, and this one did not."""
        for name in others:
            if name not in self.names and (stale := self.path / name).exists():
                notify(f"{stale} is left from an earlier run, and does not describe this model.")

    def announce(self) -> None:
        tables = [name for name in self.names if name.endswith(".csv")]
        others = [name for name in self.names if name not in tables]
        names = self.names if len(tables) < 3 else [*others, f"{len(tables)} CSV tables"]
        remark(f"Wrote {', '.join(names)} to {self.path}")

    def _nearest(self) -> Path:
        return next((p for p in (self.path, *self.path.parents) if p.exists() or p.is_symlink()), self.path)

    def _probe(self) -> None:
        nearest = self._nearest()
        if not nearest.is_dir():
            raise InputError(f"--out: {nearest} is not a folder. Give a folder, or a name that is free.")
        with tempfile.TemporaryFile(dir=nearest, buffering=0) as file:
            file.write(b"\0")  # a full disk still lets a file be made
        for name in self.names:
            if (self.path / name).is_dir():
                raise InputError(f"--out: {self.path / name} is a folder. Move it, or give another --out.")

    def _refusal(self, error: OSError) -> InputError:
        return InputError(
            f"--out: cannot write in {self.path}: {error.strerror or error}. "
            "Give a folder that can be written and has room."
        )


def _same_file(path: Path, other: str) -> bool:
    with suppress(OSError, ValueError):
        return path.samefile(other)
    return False
