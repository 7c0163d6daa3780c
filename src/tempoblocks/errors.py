"""How the library objects: one error and one warning."""

import warnings


class InputError(ValueError):
    """A `ValueError` for bad input or options. The message says where, what, and what to do."""


class Notice(UserWarning):
    """A `UserWarning`: the work went on, but rows were skipped or the fit is smaller than asked, say.

    `warnings.simplefilter("ignore", tb.Notice)` silences them.
    """


def notify(message: str) -> str:
    """Warn, and hand the message back so that a result can keep it."""
    warnings.warn(message, Notice, stacklevel=2)
    return message
