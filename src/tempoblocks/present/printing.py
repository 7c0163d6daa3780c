"""Printing with Rich, less the spaces with which it fills each line."""

from rich.console import Console, RenderableType
from rich.text import Text


def print_unpadded(console: Console, part: RenderableType, width: int | None = None) -> None:
    for segments in console.render_lines(
        part, console.options.update(width=width or console.width), pad=False
    ):
        line = Text.assemble(*((segment.text, segment.style or "") for segment in segments))
        line.rstrip()
        console.print(line, soft_wrap=True)
