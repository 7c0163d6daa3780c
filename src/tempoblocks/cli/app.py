"""The commands put together, and how each way of failing ends."""

from collections.abc import Sequence
from typing import Annotated, Any

import typer

from tempoblocks.cli.commands import apply, compare, demo, fit, inspect, report, simulate, sweep, watch
from tempoblocks.cli.flags.groups import spread
from tempoblocks.cli.help import Command, CommandGroup
from tempoblocks.cli.terminal import relay_library, remark
from tempoblocks.errors import InputError
from tempoblocks.version import __version__

PROGRAM = "tempoblocks"
BAD_INPUT = 2
UsageError: Any = typer.BadParameter.__base__  # Click's, or that of the copy in later releases of Typer
COMMANDS = (demo, inspect, fit, compare, sweep, apply, watch, report, simulate)
EXAMPLES = (
    "demo --out demo",
    "inspect contacts.csv",
    "fit contacts.csv --out result",
    "fit contacts.csv -R 10 -K 16 -H 4 --degree-corrected",
    "fit --help",
)


def _epilog(examples: Sequence[str]) -> str:
    return "\n".join(f"  {PROGRAM} {example}" for example in examples)


app = typer.Typer(
    cls=CommandGroup, add_completion=False, context_settings={"help_option_names": ["--help", "-h"]}
)
for module in COMMANDS:
    name = module.__name__.rpartition(".")[2]
    app.command(name, cls=Command, epilog=_epilog(module.EXAMPLES))(spread(getattr(module, name)))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(PROGRAM, __version__, flush=True)
        raise typer.Exit


@app.callback(epilog=_epilog(EXAMPLES))
def _top(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version and exit.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """Find which nodes behave alike, when a network changes, and which regimes come back."""


def run(arguments: Sequence[str]) -> int:
    """Run one command, and return its exit status."""
    try:
        with relay_library():
            status = typer.main.get_command(app).main(arguments or ["--help"], PROGRAM, standalone_mode=False)
        return int(status or 0)
    except InputError as error:
        message = str(error)
    except UsageError as error:
        message = _explain_usage(error)
    except MemoryError:
        message = "Out of memory. Give fewer events, smaller sizes or fewer --jobs, or use a larger machine."
    except OSError as error:
        where = f"{error.filename}: " if error.filename else "Cannot read or write: "
        message = f"{where}{error.strerror or error}. Check the path, its permissions and the free space."
    remark(message, "Error", "bold red")
    return BAD_INPUT


def _explain_usage(error: Any) -> str:
    context = getattr(error, "ctx", None)
    what = error.format_message()
    stop = "" if what.endswith((".", "?", "?)")) else "."
    return f"{what}{stop} See `{context.command_path if context else PROGRAM} --help`."
