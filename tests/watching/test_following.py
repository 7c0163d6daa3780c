import os
import sys
from types import SimpleNamespace

import pytest

from tempoblocks import InputError
from tempoblocks.watching import following
from tempoblocks.watching.following import NEW_FILE, arrivals, follow


def until_idle(chunks):
    return list(iter(chunks.__next__, b""))


@pytest.mark.skipif(os.name != "posix", reason="renames an open file")
def test_a_file_is_followed_through_growth_rotation_and_truncation(tmp_path, monkeypatch):
    monkeypatch.setattr(following, "POLL_SECONDS", 0)
    with (path := tmp_path / "log").open("ab", buffering=0) as writer:
        chunks = follow(str(path))
        writer.write(b"one")
        assert until_idle(chunks) == [b"one"]
        path.rename(tmp_path / "log.1")
        assert until_idle(chunks) == []
        path.touch()
        writer.write(b"two")
        assert until_idle(chunks) == [b"two"]
        writer.write(b"three")
    path.write_bytes(b"four")
    assert until_idle(chunks) == [b"three", NEW_FILE, b"four"]
    for rewritten in (b"5", b"longer than before"):
        path.write_bytes(rewritten)
        assert until_idle(chunks) == [NEW_FILE, rewritten]


@pytest.mark.skipif(os.name != "posix", reason="stands in for Windows")
def test_on_windows_each_file_is_opened_so_that_it_can_be_renamed(tmp_path, monkeypatch):
    shares = []

    def create_file(path, access, share, *_):
        shares.append(share)
        return os.open(path, os.O_RDONLY)

    windows = SimpleNamespace(CreateFile=create_file, GENERIC_READ=2**31, OPEN_EXISTING=3)
    monkeypatch.setitem(sys.modules, "_winapi", windows)
    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(open_osfhandle=lambda handle, _: handle))
    monkeypatch.setattr(following, "sys", SimpleNamespace(platform="win32"))
    (path := tmp_path / "log").write_bytes(b"one")
    chunks = follow(str(path))
    path.rename(tmp_path / "log.1")
    path.write_bytes(b"two")
    assert until_idle(chunks) == [b"one", NEW_FILE, b"two"]
    assert shares == [7, 7]  # reading, writing and deleting


@pytest.mark.parametrize("name", ["absent", ""])
def test_a_path_with_no_file_is_refused(tmp_path, name):
    with pytest.raises(InputError, match="Give a file to follow"):
        follow(str(tmp_path / name))


def test_arrivals_keep_their_order_and_hand_on_an_error():
    def items():
        yield from range(100)
        raise KeyError

    come = []
    with pytest.raises(KeyError):
        any(map(come.extend, arrivals(items(), 8)))
    assert come == list(range(100))
