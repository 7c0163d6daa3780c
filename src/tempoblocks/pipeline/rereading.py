"""Reading new events as a model's own were read."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from io import BytesIO
from typing import Any

from tempoblocks.data.events import Events
from tempoblocks.data.reading import read_for_network
from tempoblocks.data.reading.options import ROLES, saved_options
from tempoblocks.errors import InputError, notify
from tempoblocks.model import Model
from tempoblocks.model.provenance import InputRecord, Provenance
from tempoblocks.shell import for_shell


def read_like(model: Model, given: Mapping[str, Any], data: Any, **keeping: Any) -> Events:
    """Read with as many of the model's reading options as the data allow. The `given` ones always hold.

    `keeping` says where the rows are kept, as for `read_for_network`.
    """
    fitted = Provenance.read(model.provenance).input or InputRecord()
    saved = saved_options(fitted.options, given)
    columns = {role: fitted.columns[role] for role in ROLES if role in fitted.columns}
    but_columns = {name: value for name, value in saved.items() if name not in ROLES or name in given}
    attempts: list[dict[str, Any]] = []
    for options in (saved, columns | saved, but_columns):
        attempts += [options] * (options not in attempts)
    if isinstance(data, str) and data == "-":
        data = BytesIO(sys.stdin.buffer.read())
        data.name = "standard input"
    # What can be read only once gets no second try.
    items = data if isinstance(data, list | tuple) else [data]
    is_fleeting = not isinstance(data, BytesIO) and any(map(_is_fleeting, items))
    start = data.tell() if isinstance(data, BytesIO) else 0
    for options in [] if is_fleeting else attempts:
        with suppress(InputError):
            events = read_for_network(data, **options, **keeping)
            if taken := [_flags(name, value) for name, value in options.items() if name not in given]:
                notify(f"Read as the model's input was, with {' '.join(taken)}.")
            return events
        if isinstance(data, BytesIO):
            data.seek(start)
    return read_for_network(data, **given, **keeping)


def _is_fleeting(item: Any) -> bool:
    if isinstance(item, str | os.PathLike):
        return item == "-" or (os.path.exists(item) and not (os.path.isfile(item) or os.path.isdir(item)))  # noqa: PTH110, PTH112, PTH113
    return isinstance(item, Iterator) or hasattr(item, "read") or hasattr(item, "read_next_batch")


def _flags(name: str, value: Any) -> str:
    flag, values = "--" + name.replace("_", "-"), value if isinstance(value, list) else [value]
    return " ".join(flag if one is True else f"{flag} {for_shell(str(one))}" for one in values)
