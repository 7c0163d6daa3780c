"""How the library objects: one error and one warning."""

import warnings

from tempoblocks.shell import spelled_out


class InputError(ValueError):
    """A `ValueError` for bad input or options. The message says where, what, and what to do."""

    def __str__(self) -> str:
        return _printable(super().__str__())


class Notice(UserWarning):
    """A `UserWarning`: the work went on, but rows were skipped or the fit is smaller than asked, say.

    `warnings.simplefilter("ignore", tb.Notice)` silences them.
    """


def notify(message: str) -> str:
    """Warn, and hand the message back so that a result can keep it."""
    message = _printable(message)
    warnings.warn(message, Notice, stacklevel=2)
    return message


def _printable(message: str) -> str:
    """Python prints errors and warnings as they are, and they hold the names of users' files and nodes."""
    return "\n".join(map(spelled_out, message.split("\n")))
