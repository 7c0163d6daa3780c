"""The pages of `--help`. Typer's own cut long flags short at 80 columns."""

import inspect
from collections import defaultdict
from typing import Any

from rich.console import Console
from rich.panel import Panel
from rich.table import Table
from rich.text import Text
from typer.core import TyperArgument, TyperCommand, TyperGroup

WIDEST = 110
FLAG_WIDTH = 24


class Command(TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _print_help(self, ctx, {})


class CommandGroup(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        commands = [(name, _paragraphs(command.help)[0]) for name, command in self.commands.items()]
        _print_help(self, ctx, {"Commands": commands})


def _print_help(
    command: Command | CommandGroup, context: Any, first: dict[str, list[tuple[str, str]]]
) -> None:
    panels = defaultdict(list, first)
    usage = [context.command_path, *(["COMMAND"] if first else [])]
    for parameter in command.get_params(context):
        is_argument = isinstance(parameter, TyperArgument)
        name = str(parameter.metavar) if is_argument else _flag(parameter)
        title = "Arguments" if is_argument else getattr(parameter, "rich_help_panel", None) or "Other"
        panels[title].append((name, _meaning(parameter)))
        if is_argument or parameter.required:
            usage.append(name)

    console = Console(markup=False, highlight=False, emoji=False)
    console.width = min(console.width, WIDEST)
    console.print(Text.assemble(("Usage: ", "bold"), " ".join(usage), " [FLAGS]"))
    console.print("", *_paragraphs(command.help), "", sep="\n")
    for title, rows in panels.items():
        table = Table.grid(padding=(0, 2))
        table.add_column(style="cyan", width=None if first else FLAG_WIDTH, overflow="fold")
        table.add_column(overflow="fold")
        for row in rows:
            table.add_row(*row)
        console.print(Panel(table, title=Text(title, "bold not dim"), title_align="left", border_style="dim"))
    console.print("\nExamples:", style="bold")
    console.print(command.epilog, soft_wrap=True, end="")


def _flag(option: Any) -> str:
    names = ", ".join(sorted(option.opts, key=len))
    return "\n".join([names if option.is_flag else f"{names} {option.metavar}", *option.secondary_opts])


def _meaning(parameter: Any) -> str:
    silent = parameter.default is None or parameter.default is False
    return str(parameter.help) + ("" if silent else f" Default: {parameter.default}.")


def _paragraphs(docstring: str | None) -> list[str]:
    return [" ".join(paragraph.split()) for paragraph in inspect.cleandoc(docstring or "").split("\n\n")]
