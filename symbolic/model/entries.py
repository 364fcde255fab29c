"""Typed access to a model's raw data, with errors that name the file, the line and the key."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, NoReturn

import sympy as sp

from symbolic.errors import InputError, LimitError
from symbolic.language import suggestion, to_text
from symbolic.limits import MAX_ENTRIES


@dataclass(frozen=True)
class Entry:
    """A value, and where it stands. ``line`` counts from 0, and is a guess that errs early."""

    value: Any
    key: str
    source: str
    lines: Sequence[str] = ()
    line: int | None = None

    @property
    def place(self) -> str:
        file = self.source if self.line is None else f"{self.source}:{self.line + 1}"
        return f"{file}: {self.key}" if self.key else file

    def fail(self, cause: str, kind: type[InputError] = InputError) -> NoReturn:
        raise kind(f"{self.place}: {cause}")

    def _child(self, value: Any, key: str, pattern: str, skip: int = 0) -> "Entry":
        start, search = self.line or 0, re.compile(pattern)
        for number in range(start, len(self.lines)):
            code = self.lines[number].partition("#")[0]
            skip -= len(search.findall(code))
            if skip < 0:
                return Entry(value, key, self.source, self.lines, number)
        return Entry(value, key, self.source, self.lines, self.line)

    def table(self, allowed: Collection[str] | None = None) -> dict[str, "Entry"]:
        if not isinstance(self.value, Mapping):
            self.fail("a table of names and values is expected")
        self._check_length()
        found = {}
        for name, value in self.value.items():
            name = "from" if name == "from_" and not self.lines else str(name)
            is_section = not self.key and isinstance(value, Mapping)
            label = f"[{name}]" if is_section else f"{self.key} {name}".strip()
            pattern = rf"(?:^|[{{,\[])\s*[\"']?{re.escape(name)}[\"']?\s*[=\]]"
            found[name] = self._child(value, label, pattern)
            if allowed is not None and name not in allowed:
                hint = suggestion(name, allowed) or f"; the keys here are {', '.join(allowed)}"
                found[name].fail(f"this key is not known{hint}")
        return found

    def items(self) -> list["Entry"]:
        """The members of a list. A lone text counts as a list of one."""
        if isinstance(self.value, str | sp.Basic):
            return [self]
        if not isinstance(self.value, list | tuple):
            self.fail("a list is expected")
        self._check_length()
        pattern = r"\{|^\s*\[\[" + re.escape(self.key)
        return [
            self._child(value, f"{self.key}[{i + 1}]", pattern, i)
            if isinstance(value, Mapping)
            else self._child(value, f"{self.key}[{i + 1}]", re.escape(_start(value)))
            for i, value in enumerate(self.value)
        ]

    def _check_length(self) -> None:
        if len(self.value) > MAX_ENTRIES:
            self.fail(f"more entries than the limit of {MAX_ENTRIES:,}", LimitError)

    def text(self) -> str:
        if not isinstance(self.value, str | sp.Symbol):
            self.fail("text in quotes is expected")
        return str(self.value)

    def formula(self) -> str:
        """The text of an expression, which may also be given as a number or in SymPy."""
        value = self.value
        if isinstance(value, float | Decimal) and not Decimal(value).is_finite():
            self.fail(f"{value} is not a finite number")
        if isinstance(value, bool) and not self.lines:
            self.fail(f"this is the Python value {value}; write an equation as text, or with Eq")
        if isinstance(value, int | Fraction) and not isinstance(value, bool):
            value = sp.S(value)
        if isinstance(value, sp.Basic):
            return to_text(value)
        if isinstance(value, bool | float | Decimal):
            return str(value).lower()
        return self.text()


def _start(value: Any) -> str:
    return value[:40] if isinstance(value, str) else ""
