import errno
import itertools
import os
from pathlib import Path

import pytest

from tempoblocks import InputError
from tempoblocks.atomic import write_files

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX modes and pipes")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_writes_bytes_and_streams_and_leaves_nothing_else(tmp_path):
    long_name = "n" * 250
    (tmp_path / "a").write_bytes(b"old")
    write_files({tmp_path / "a": b"1", tmp_path / long_name: lambda file: file.write(b"2")})
    assert contents(tmp_path) == {"a": b"1", long_name: b"2"}


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(errno.ENOSPC, "No space left"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failure_in_one_file_leaves_all_as_they_were(tmp_path, failure, raised):
    def fail(file):
        file.write(b"half")
        raise failure

    (tmp_path / "a").write_bytes(b"old")
    with pytest.raises(raised):
        write_files({tmp_path / "a": b"new", tmp_path / "b": fail})
    assert contents(tmp_path) == {"a": b"old"}


@pytest.mark.parametrize(
    ("name", "complaint"), [("", "a folder has its name"), ("no/a", "folder that exists")]
)
def test_an_impossible_path_is_named(tmp_path, monkeypatch, name, complaint):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=complaint):
        write_files({Path(name): b"1"})


@posix
def test_a_pipe_is_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with pytest.raises(InputError, match="a pipe"):
        write_files({pipe: b"1"})
    assert pipe.is_fifo()


@posix
def test_a_private_file_stays_private(tmp_path):
    (path := tmp_path / "a").touch(mode=0o600)
    write_files({path: b"1"})
    assert path.stat().st_mode & 0o777 == 0o600


EARLIER = {"a": b"old", "b": b"old", "stale": b"old"}
LATER = {"a": b"new", "added": b"new", "b": b"new", "stale": None}


def watch_renames(monkeypatch, folder, before_each):
    for name, content in EARLIER.items():
        (folder / name).write_bytes(content)
    for name in ("rename", "replace"):
        real = getattr(os, name)
        monkeypatch.setattr(os, name, lambda *paths, real=real: (before_each(), real(*paths)))


@pytest.mark.parametrize("n_done", range(6))
@pytest.mark.parametrize(
    ("failure", "for_good"), [(OSError, False), (OSError, True), (KeyboardInterrupt, False)]
)
def test_a_failure_at_any_rename_leaves_the_earlier_set(tmp_path, monkeypatch, n_done, failure, for_good):
    calls = itertools.count()

    def fail():
        if (n := next(calls)) == n_done or (for_good and n > n_done):
            raise failure

    watch_renames(monkeypatch, tmp_path, fail)
    with pytest.raises((InputError, KeyboardInterrupt)):
        write_files({tmp_path / name: content for name, content in LATER.items()})
    assert contents(tmp_path) == EARLIER


def test_the_folder_never_shows_files_of_two_sets(tmp_path, monkeypatch):
    seen = []
    watch_renames(
        monkeypatch, tmp_path, lambda: seen.append({p.read_bytes() for p in tmp_path.glob("[!.]*")})
    )
    write_files({tmp_path / name: content for name, content in LATER.items()})
    assert max(map(len, seen)) == 1
    assert contents(tmp_path) == {"a": b"new", "added": b"new", "b": b"new"}
