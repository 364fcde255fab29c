"""The built-in models: the files of ``models/``, and those that are derived in Python."""

import tomllib
from collections.abc import Callable
from functools import cache
from importlib.resources import files

from derivations import INVENTORY_TITLE
from derivations.solvable import DeclaredChain, Solvable
from symbolic.errors import InputError
from symbolic.language import suggestion
from symbolic.model import Declaration
from symbolic.model.sources import parse_declaration

_FOLDER = files("derivations") / "models"


def _inventory() -> Solvable:
    from derivations.inventory.as_solvable import InventoryModel

    return InventoryModel()


_DERIVED: dict[str, tuple[str, Callable[[], Solvable]]] = {
    "inventory": (INVENTORY_TITLE, _inventory),
}


def names() -> list[str]:
    """The models that have a file."""
    return sorted(
        f.name.removesuffix(".toml") for f in _FOLDER.iterdir() if f.name.endswith(".toml")
    )


def all_names() -> list[str]:
    return sorted([*names(), *_DERIVED])


def text(name: str) -> str:
    if name in _DERIVED:
        solvable(name).chain()  # The model says why it has no file.
    if name not in names():
        hint = suggestion(name, names()) or "; `qlemma models` lists them"
        raise InputError(f"{name} is not a built-in model{hint}")
    return (_FOLDER / f"{name}.toml").read_text(encoding="utf-8")


def title(name: str) -> str:
    return _DERIVED[name][0] if name in _DERIVED else str(tomllib.loads(text(name))["name"])


@cache
def declaration(name: str) -> Declaration:
    if name in _DERIVED:
        return solvable(name).declaration
    return parse_declaration(text(name), name, built_in)


def solvable(name: str) -> Solvable:
    return _DERIVED[name][1]() if name in _DERIVED else DeclaredChain(declaration(name))


def built_in(name: str) -> Declaration | None:
    """The model that a file means by ``extends = name``, if it is a built-in one."""
    return declaration(name) if name in all_names() else None
