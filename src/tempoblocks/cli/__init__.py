"""The command line. Heavy libraries are imported inside the commands, so that `--help` is quick."""

import sys
from typing import NoReturn

from tempoblocks.cli.process import forgiving_streams, reuse_freed_memory, seldom_collecting, stop_on_signals


def main() -> NoReturn:
    """Run the command in `sys.argv`, and end the process with its status."""
    reuse_freed_memory()
    with stop_on_signals(), forgiving_streams(), seldom_collecting():
        from tempoblocks.cli.app import run

        status = run(sys.argv[1:])
    sys.exit(status)
