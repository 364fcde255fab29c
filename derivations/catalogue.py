"""The built-in model files."""

import tomllib
from functools import cache
from importlib.resources import files

from symbolic.errors import InputError
from symbolic.language import suggestion
from symbolic.model import Declaration
from symbolic.model.loading import parse_declaration

_FOLDER = files("derivations") / "models"


def names() -> list[str]:
    return sorted(
        f.name.removesuffix(".toml") for f in _FOLDER.iterdir() if f.name.endswith(".toml")
    )


def text(name: str) -> str:
    if name not in names():
        hint = suggestion(name, names()) or "; `qlemma models` lists them"
        raise InputError(f"{name} is not a built-in model{hint}")
    return (_FOLDER / f"{name}.toml").read_text(encoding="utf-8")


def title(name: str) -> str:
    return str(tomllib.loads(text(name))["name"])


@cache
def declaration(name: str) -> Declaration:
    if name == "inventory":
        from derivations.inventory.declared_formulas import declaration as derived

        return derived()
    return parse_declaration(text(name), name)
