"""``qlemma reproduce``."""

from typing import Annotated

import typer

from qlemma.cli import options
from qlemma.cli.console import progress, show, show_json


def command(
    ids: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[ID...]",
            help="Such as table-9.1, figure-7.3, figure-7 or tables. Default: all, and the report.",
            show_default=False,
        ),
    ] = None,
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="DIR", help="The folder to write into.")
    ] = "reproduced",
    as_json: options.Json = False,
) -> None:
    """Recompute the thesis's tables and figures."""
    options.use_one_thread()
    from qlemma.reproduction.folder import reproduce, stage_count

    with progress("reproducing", stage_count(ids or ())) as advance:
        result = reproduce(ids or (), output, progress=advance)
    if as_json:
        show_json(result.to_json())
    else:
        show("\n".join([*map(str, result.files), *result.notes]))
    raise typer.Exit(result.exit_status)
