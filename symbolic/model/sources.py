"""Where a model comes from: a file, its text, or the same data in Python."""

import os
import re
import tomllib
from collections.abc import Callable, Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

from symbolic import limits
from symbolic.errors import InputError, LimitError
from symbolic.files import read_text
from symbolic.model.declaration import Declaration
from symbolic.model.entries import Entry
from symbolic.model.loading import Loader
from symbolic.runtime.deadline import run_within

# The model of that name, if it is a built-in one.
BuiltIn = Callable[[str], Declaration | None]


def _none(name: str) -> None:
    return None


def read_declaration(
    path: str | os.PathLike[str], built_in: BuiltIn = _none, extended_by: tuple[Path, ...] = ()
) -> Declaration:
    text, chain = read_text(path), (*extended_by, Path(path))
    return _declaration(lambda: _entry(text, str(path)), str(path), built_in, chain)


def parse_declaration(text: str, source: str, built_in: BuiltIn = _none) -> Declaration:
    return _declaration(lambda: _entry(text, source), source, built_in, ())


def declare(
    data: Mapping[str, Any], source: str = "model", built_in: BuiltIn = _none
) -> Declaration:
    """A declaration from the keys of a model file, given as Python data."""
    return _declaration(lambda: Entry(data, "", source), source, built_in, ())


def _declaration(
    read: Callable[[], Entry], source: str, built_in: BuiltIn, files: tuple[Path, ...]
) -> Declaration:
    # SymPy works on an expression as it is built, and no limit on size bounds all that work.
    seconds, what = limits.MAX_READING_SECONDS, f"{source}: reading the model"
    root = run_within(seconds, what, read)
    extends = root.table().get("extends")
    base = None if extends is None else _base(extends, built_in, files)
    return run_within(seconds, what, lambda: Loader(root, base).declaration())


def _base(entry: Entry, built_in: BuiltIn, files: tuple[Path, ...]) -> Declaration:
    """``files`` holds the file that is being read, after those that extend it."""
    if isinstance(model := getattr(entry.value, "declaration", entry.value), Declaration):
        return model
    name = os.fspath(model) if isinstance(model, os.PathLike) else entry.text()
    if (found := built_in(name)) is not None:
        return found
    if files and (re.search(r"[/\\:]", name) or name in ("", ".", "..")):
        entry.fail("name a built-in model, or a file in the same folder as this one")
    folder = files[-1].parent if files else Path()
    path = next((p for p in (folder / name, folder / f"{name}.toml") if os.path.isfile(p)), None)
    if path is None:
        entry.fail(f"{name[:100]} is neither a built-in model nor a file in this folder")
    if path.resolve() in (file.resolve() for file in files):
        circle = " -> ".join(file.name for file in (*files, path))
        entry.fail(f"the files extend each other in a cycle: {circle}")
    if len(files) > limits.MAX_NESTING:
        entry.fail(f"more than {limits.MAX_NESTING} files extend one another", LimitError)
    return read_declaration(path, built_in, files)


def _entry(text: str, source: str) -> Entry:
    return Entry(_toml(text, source), "", source, text.split("\n"))


def _toml(text: str, source: str) -> dict[str, Any]:
    # tomllib needs memory that grows as the square of a dotted key's length.
    if re.search(r"(?m)^[^=#\n.]*+(?:\.[^=#\n.]*+){200}", text):
        raise LimitError(f"{source}: keys are nested too deeply")
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except RecursionError:
        raise LimitError(f"{source}: brackets are nested too deeply") from None
    except (ValueError, ArithmeticError) as error:
        if not isinstance(error, tomllib.TOMLDecodeError):
            raise LimitError(f"{source}: a number passes the limit on digits") from None
        raise InputError(f"{source}: this is not valid TOML: {error}{_hint(text, error)}") from None


def _hint(text: str, error: Exception) -> str:
    """The likely cause, from the character at which the TOML reader stopped."""
    stop = re.search(r"line (\d+), column (\d+)", str(error))
    line, column = (text.split("\n")[int(stop[1]) - 1], int(stop[2]) - 1) if stop else ("", 0)
    before, character = line[:column], line[column:][:1]
    if "\\" in before[-2:] and '"' in before:
        return "; put LaTeX in 'single quotes'"
    if character and character in "“”„‘’":
        return f'; write the straight quotation mark " for {character}'
    if character.isalpha() and (before.rstrip()[-1:] in ("=", "[", ",") or not character.isascii()):
        return "; expressions, and names with letters beyond a to z, go in quotation marks"
    return "" if character.isascii() else f"; the character there is {character!r}"
