"""The command line: find the commands, run one, and turn errors into a message and a status."""

import io
import os
import pkgutil
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

import qlemma
from qlemma.cli import commands
from qlemma.cli.console import tell
from qlemma.failures import cause

BAD_INPUT = 2


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    # Read when SymPy is imported. Its default of 1,000 entries is soon outgrown.
    os.environ.setdefault("SYMPY_CACHE_SIZE", "100000")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        _application()(args=arguments, prog_name="qlemma")
    except SystemExit as stop:
        return int(stop.code or 0)
    except Exception as error:
        tell(f"error: {cause(error)}")
        return BAD_INPUT
    return 0


def _application() -> typer.Typer:
    application = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    application.callback()(_options)
    for module in pkgutil.iter_modules(commands.__path__):
        command = import_module(f"{commands.__name__}.{module.name}").command
        application.command(module.name)(command)
    return application


def _print_version(asked: bool) -> None:
    if asked:
        print(f"qlemma {qlemma.__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Derive, prove, typeset and evaluate queueing and inventory models.

    Exit status: 0 all is well; 1 a claim is refuted; 2 bad input, or a chain that cannot be
    solved; 3 nothing is refuted, but something is not proved.
    """
