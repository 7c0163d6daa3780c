"""Talking to the user: results on standard output, and everything else on standard error."""

import json
import logging
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from tempoblocks.cli.process import discard
from tempoblocks.errors import Notice
from tempoblocks.present.printing import print_unpadded

ShowProgress = Callable[[str, int, int], None]


class _Aside(Console):
    def on_broken_pipe(self) -> None:
        """Go on with the work, though nobody reads the remarks on it."""
        self.quiet = True
        discard(sys.stderr)


_aside = _Aside(stderr=True)


def plain(text: object, limit: int = 5000) -> str:
    """Spell out the characters that would act on a terminal."""
    from tempoblocks.wording import text as words  # it brings Polars with it

    return words.plain(text, limit)


def say(sentence: str = "", style: str = "") -> None:
    """Print a line of the result. The terminal wraps it, so that paths and flags can be copied whole."""
    Console().print(Text(plain(sentence), style), soft_wrap=True)


def say_table(columns: Sequence[str], rows: Iterable[Sequence[object]], *, left: Sequence[str] = ()) -> None:
    table = Table(box=None, pad_edge=False, header_style="dim")
    for column in columns:
        table.add_column(Text(plain(column)), justify="left" if column in left else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(plain(cell, 60)) for cell in row))
    print_unpadded(Console(), table)


def say_json(result: Any) -> None:
    """Print a value, or text that is JSON already."""
    text = result.rstrip() if isinstance(result, str) else json.dumps(result, indent=2, allow_nan=False)
    print(text, flush=True)


def remark(message: str, label: str = "", style: str = "") -> None:
    """Print on standard error."""
    text = "\n".join(map(plain, message.split("\n")))
    _aside.print(Text.assemble((label and f"{label}: ", style), text), soft_wrap=True)


@contextmanager
def progress_bar(first_stage: str) -> Iterator[ShowProgress]:
    """Yield a callback of (stage, done, total), which draws only on a terminal. A total of 0 is unknown."""
    if not (_aside.file.isatty() and _aside.is_interactive):
        yield lambda stage, done, total: None
        return
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    with Progress(
        *columns, TimeElapsedColumn(), console=_aside, transient=True, redirect_stdout=False
    ) as bar:
        bar.add_task(first_stage, total=None)

        def show(stage: str, done: int, total: int) -> None:
            (task,) = bar.tasks
            if (title := stage[:1].upper() + stage[1:]) != task.description or done < task.completed:
                bar.remove_task(task.id)
                bar.add_task(title, total=total or None, completed=done)
            else:
                bar.update(task.id, total=total or None, completed=done)

        yield show


class _Remarks(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        remark(record.getMessage())


@contextmanager
def relay_library() -> Iterator[None]:
    """Show the library's log, and each of its notices once."""
    shown: set[str] = set()
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if not issubclass(category, Notice):
            show_other(message, category, *where, **more)
        elif str(message) not in shown:
            shown.add(str(message))
            remark(str(message), "Notice", "bold yellow")

    # Matplotlib copes with a home that cannot be written, but logs a paragraph about it.
    levels = {logging.getLogger("tempoblocks"): logging.INFO, logging.getLogger("matplotlib"): logging.ERROR}
    before, handler = {logger: logger.level for logger in levels}, _Remarks()
    for logger, level in levels.items():
        logger.setLevel(level)
        logger.addHandler(handler)
    try:
        with warnings.catch_warnings(action="always", category=Notice):
            warnings.showwarning = show
            yield
    finally:
        for logger, level in before.items():
            logger.setLevel(level)
            logger.removeHandler(handler)
