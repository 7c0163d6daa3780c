"""Writing users' text so that a terminal does not act on it, and so that a shell reads it back."""

import re
import shlex
import sys
from collections.abc import Iterable

# Control codes, line breaks, the marks that reorder text, and what XML or UTF-8 cannot hold.
UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def spelled_out(text: str) -> str:
    """Write each unsafe character as Python escapes it."""
    return UNSAFE.sub(lambda found: ascii(found[0])[1:-1], text)


def for_shell(text: str, always_quoted: bool = False) -> str:
    """Write a value so that it can be pasted. Double quotes serve in more shells, where they are enough."""
    word = _word(text)
    if word == text and not always_quoted:
        return word
    return word if re.search(r'[$`\\!"]', spelled_out(text)) else f'"{text}"'


def command_line(words: Iterable[str]) -> str:
    return " ".join(map(_word, words))


def _word(text: str) -> str:
    if sys.platform == "win32":  # cmd knows only double quotes, and PowerShell acts on a bare @ or comma
        if re.fullmatch(r"[\w%+=:./\\-]+", text):
            return text
        return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", spelled_out(text)).replace('"', '""') + '"'
    if not UNSAFE.search(text):
        return shlex.quote(text)
    # A tab or a control code does not survive being shown and copied, so write it as Bash reads it.
    return "$'" + spelled_out(text.replace("\\", "\\\\").replace("'", "\\'")) + "'"
