"""``qlemma models``."""

from typing import Annotated

import typer

from qlemma.cli import options
from qlemma.cli.console import show, show_json


def command(
    name: Annotated[str | None, typer.Argument(help="Print this model's file.")] = None,
    as_json: options.Json = False,
) -> None:
    """List the built-in models, or print one as a file to start from."""
    from derivations import catalogue
    from qlemma.model import models

    titles = models()
    if name is not None:
        text = catalogue.text(name)
        if as_json:
            show_json({"name": name, "title": titles[name], "text": text})
        else:
            show(text.rstrip("\n"))
    elif as_json:
        show_json({"models": [{"name": key, "title": title} for key, title in titles.items()]})
    else:
        width = max(map(len, titles))
        show("\n".join(f"{key:<{width}}  {title}" for key, title in titles.items()))
