"""Match the values of a call to a function's symbols, and check them."""

import keyword
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.errors import InputError, MissingValueError
from symbolic.expressions.exact_numbers import read_number
from symbolic.intervals import holds

# Each kind that a symbol may declare, with its test on a number or an array.
KINDS = {
    "integer": ("an integer", lambda value: value // 1 == value),
    "positive": ("positive", lambda value: value > 0),
    "negative": ("negative", lambda value: value < 0),
    "nonnegative": ("zero or more", lambda value: value >= 0),
    "nonpositive": ("zero or less", lambda value: value <= 0),
}


def kinds_of(symbol: sp.Symbol) -> list[str]:
    return [kind for kind in KINDS if getattr(symbol, f"is_{kind}")]


class Signature:
    """The symbols that a function takes, and the conditions that their values must meet."""

    def __init__(
        self,
        args: Sequence[sp.Symbol],
        assume: Iterable[Boolean] = (),
        optional: Iterable[sp.Symbol] = (),
        name: str = "",
    ) -> None:
        optional = tuple(optional)
        self.symbols = (*args, *(symbol for symbol in optional if symbol not in args))
        self.optional = frozenset(optional)
        self.assume = tuple(part for each in assume for part in sp.And.make_args(sp.S(each)))
        self.name = name
        # A bare expression has a value wherever it is defined; a model's formula does not.
        self.checked = bool(name or optional or self.assume)
        names = [symbol.name for symbol in self.symbols]
        self._by_name = {s.name: s for s in self.symbols if names.count(s.name) == 1}
        for spelling, symbol in list(self._by_name.items()):
            if keyword.iskeyword(spelling) or spelling == "digits":
                self._by_name.setdefault(spelling + "_", symbol)
        self._layouts: dict[tuple[int, tuple[str, ...]], tuple[sp.Symbol, ...]] = {}

    def layout(self, count: int, names: tuple[str, ...]) -> tuple[sp.Symbol, ...]:
        """The symbol of each value, in a call with ``count`` by position and then ``names``."""
        layout = self._layouts.get((count, names))
        if layout is None:
            layout = self._layouts[count, names] = self._lay_out(count, names)
        return layout

    def _lay_out(self, count: int, names: tuple[str, ...]) -> tuple[sp.Symbol, ...]:
        known = ", ".join(symbol.name for symbol in self.symbols) or "none"
        if count > len(self.symbols):
            raise self.error(f"{count} values were given, but the parameters are: {known}")
        given = list(self.symbols[:count])
        for name in names:
            if name not in self._by_name:
                from symbolic.language import suggestion

                hint = suggestion(name, self._by_name) or f"; the parameters are: {known}"
                raise self.error(f"unknown parameter {name!r}{hint}")
            if self._by_name[name] in given:
                raise self.error(f"{name} is given twice")
            given.append(self._by_name[name])
        missing = [s.name for s in self.symbols if s not in given and s not in self.optional]
        if missing:
            raise MissingValueError.of(missing).at(self.name)
        return tuple(given)

    def point(self, by_position: Sequence[Any], by_name: Mapping[str, Any]) -> dict[sp.Symbol, Any]:
        """The values of one call, read exactly and checked."""
        symbols = self.layout(len(by_position), tuple(by_name))
        values = (*by_position, *by_name.values())
        point = {
            symbol: read_number(value, self.place(symbol), binary=True)
            for symbol, value in zip(symbols, values, strict=True)
        }
        self.check(point)
        return point

    def conditions_on(self, given: Iterable[sp.Symbol]) -> tuple[Boolean, ...]:
        given = set(given)
        return tuple(condition for condition in self.assume if condition.free_symbols <= given)

    def check(self, point: Mapping[sp.Symbol, Fraction], where: str = "") -> None:
        """Raise for the first kind or condition that the point fails."""
        if not self.checked:
            return
        for symbol, value in point.items():
            for kind in kinds_of(symbol):
                wording, test = KINDS[kind]
                if not test(value):
                    raise self.error(f"{symbol} must be {wording}, not {_show(value)}{where}")
        for condition in self.conditions_on(point):
            if not holds(condition, point):
                from symbolic.language import to_text

                involved = [symbol for symbol in self.symbols if symbol in condition.free_symbols]
                values = " and ".join(f"{s} = {_show(point[s])}" for s in involved)
                raise self.error(f"{to_text(condition)} must hold, but {values}{where}")

    def place(self, symbol: sp.Symbol) -> str:
        return f"{self.name}: {symbol.name}" if self.name else symbol.name

    def error(self, cause: str) -> InputError:
        return InputError(cause).at(self.name)


def _show(value: Fraction) -> str:
    """The value as it was most likely typed."""
    if max(abs(value.numerator), value.denominator).bit_length() > 1000:
        return str(sp.Float(sp.S(value), 6))
    if value.denominator == 1 and abs(value) < 10**18:
        return str(value)
    text = repr(float(value))
    return text if value in (Fraction(text), Fraction(float(value))) else str(value)
