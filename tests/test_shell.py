import shutil
import subprocess
from types import SimpleNamespace

import pytest

from tempoblocks import shell

WORDS = [
    "plain.csv",
    "my trips.csv",
    "it's",
    'a "b"',
    "$HOME",
    "a\\b",
    "`t`",
    "t!",
    "",
    "a\tb\x1b'",
    "é",
    "*",
]


@pytest.mark.skipif(not shutil.which("bash"), reason="needs Bash")
def test_bash_reads_the_words_back():
    for line in (shell.command_line(WORDS), " ".join(shell.for_shell(word, True) for word in WORDS)):
        assert line.isprintable()
        printed = subprocess.run(["bash", "-c", rf"printf '%s\0' {line}"], capture_output=True).stdout
        assert printed.decode().split("\0")[:-1] == WORDS


@pytest.mark.parametrize(
    ("word", "written"),
    [
        (r"C:\logs\trips.csv", r"C:\logs\trips.csv"),
        (r"C:\my logs\it's.csv", '"C:\\my logs\\it\'s.csv"'),
        ("my logs\\", r'"my logs\\"'),
        ('the "time"', '"the ""time"""'),
        ("@file", '"@file"'),
        (";", '";"'),
    ],
)
def test_windows_gets_its_own_quotes(word, written, monkeypatch):
    monkeypatch.setattr(shell, "sys", SimpleNamespace(platform="win32"))
    assert shell.command_line([word]) == shell.for_shell(word) == written
