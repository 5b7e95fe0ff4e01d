"""The `noma` command. Each subcommand is the function of its own name in a module of that name."""

import importlib
import io
import sys
from collections.abc import Sequence

import typer

from noma_lab.tables import printable

_COMMANDS = ("demo", "compare", "train", "solve", "scenario", "paper", "watch", "plane")


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command and exit. Bad input gives a message on standard error and status 1."""
    app = typer.Typer(
        help="Multi-cell NOMA power control: train controllers and score them against the true optimum.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for name in _COMMANDS:
        app.command(name)(getattr(importlib.import_module(f"{__name__}.{name}"), name))
    if isinstance(sys.stdout, io.TextIOWrapper):  # A legacy code page has no α.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="noma")
    except (ValueError, OSError, ImportError, MemoryError) as error:
        print("Error:", *map(printable, (str(error) or repr(error)).splitlines()), file=sys.stderr)
        sys.exit(1)
