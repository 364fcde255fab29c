"""From the values that a user gives, abbreviations such as rho among them, to the parameters."""

from collections.abc import Collection, Mapping
from fractions import Fraction

import sympy as sp
from sympy.core.relational import Relational

from numeric import Function
from symbolic.algebra import TooLargeError, factored
from symbolic.errors import InputError, MissingValueError
from symbolic.expressions.exact_numbers import read_number
from symbolic.intervals import exact_value
from symbolic.language import to_text


class Inputs:
    """What a set of given names determines.

    Each abbreviation is solved for one parameter. If it leaves another open, as rho alone leaves
    mu, that one is set to 1 for the measures that provably do not depend on it.
    """

    def __init__(
        self,
        symbols: Mapping[str, sp.Symbol],
        definitions: Mapping[str, sp.Expr],
        given: Collection[str],
    ) -> None:
        self._definitions = {name: definitions[name] for name in definitions if name in given}
        self._given = {name: symbols[name] for name in given if name in symbols}
        self._given |= {name: sp.Symbol(name, real=True) for name in self._definitions}
        self._solved: dict[sp.Symbol, sp.Expr] = {}
        known = set(self._given.values())
        for name, definition in self._definitions.items():
            gap = definition.xreplace(self._solved) - self._given[name]
            unknown = [s for s in symbols.values() if s in gap.free_symbols - known]
            for symbol in sorted(unknown, key=lambda s: bool(s.is_integer)):
                if (root := _root(gap, symbol)) is not None:
                    self._solved = {s: e.xreplace({symbol: root}) for s, e in self._solved.items()}
                    self._solved[symbol] = root
                    break
        self._open = set().union(*(e.free_symbols for e in self._solved.values())) - known
        self._scaled = self._open | {s for s, e in self._solved.items() if e.has(*self._open)}
        self._settled = (known | set(self._solved)) - self._scaled
        self._arguments: dict[str, list[str]] = {}

    @property
    def sources(self) -> list[str]:
        """The given names that the solved parameters and the abbreviations' checks draw on."""
        used = set().union(*(e.free_symbols for e in self._definitions.values()))
        return [n for n, symbol in self._given.items() if symbol in used or n in self._definitions]

    def missing(self, function: Function) -> list[str]:
        lacking = _needed(function) - self._settled
        if lacking <= self._scaled and (not lacking or self._is_unaffected(function)):
            return []
        return [s.name for s in function.args if s in lacking and s not in self._solved] or [
            symbol.name for symbol in function.args if symbol in self._open
        ]

    def _is_unaffected(self, function: Function) -> bool:
        conditions = function.signature.conditions_on(self._settled | self._scaled)
        return type(function) is Function and all(
            _is_free_of(part, self._solved, self._open) for part in (function.expr, *conditions)
        )

    def arguments(self, function: Function) -> list[str]:
        """The names to call the function with."""
        if function.name not in self._arguments:
            if missing := self.missing(function):
                raise MissingValueError.of(missing).at(function.name)
            has_scale = bool(_needed(function) & self._scaled)
            usable = self._settled | self._scaled if has_scale else self._settled
            self._arguments[function.name] = [s.name for s in function.args if s in usable]
        return self._arguments[function.name]

    def values(self, given: Mapping[str, object]) -> dict[str, Fraction]:
        """The given values read exactly, with the parameters that follow from them."""
        point = {self._given[name]: read_number(value, name) for name, value in given.items()}
        point |= dict.fromkeys(self._open, Fraction(1))
        for symbol, expr in self._solved.items():
            value = exact_value(expr, point)
            if not value.is_Rational:
                names = " and ".join(self._definitions)
                raise InputError(f"the value of {names} gives no rational value for {symbol}")
            point[symbol] = Fraction(value.p, value.q)
        for name, definition in self._definitions.items():
            stated = f"{name} = {given[name]}"
            if lacking := sorted(map(str, definition.free_symbols - point.keys())):
                raise InputError(f"{stated} does not determine {', '.join(lacking)}")
            if (implied := exact_value(definition, point)) != point[self._given[name]]:
                raise InputError(
                    f"{stated}, but {to_text(definition)} = {to_text(implied)[:60]}; "
                    "leave one of them out"
                )
        return {symbol.name: value for symbol, value in point.items()}


def _needed(function: Function) -> set[sp.Symbol]:
    return set(function.args) - function.signature.optional


def _root(gap: sp.Expr, symbol: sp.Symbol) -> sp.Expr | None:
    """Where the gap is zero, if its numerator is linear in the symbol."""
    numerator = sp.numer(sp.together(gap))
    slope = numerator.diff(symbol)
    if slope == 0 or slope.has(symbol):
        return None
    return -numerator.xreplace({symbol: sp.S.Zero}) / slope


def _is_free_of(
    node: sp.Basic, solved: Mapping[sp.Symbol, sp.Expr], symbols: Collection[sp.Symbol]
) -> bool:
    """Whether, with the solved parameters written out, the symbols provably cancel."""
    if not node.has(*solved, *symbols):
        return True
    if not isinstance(node, Relational) and node.args:
        if all(_is_free_of(part, solved, symbols) for part in node.args):
            return True
        if not isinstance(node, sp.Expr) or isinstance(node, sp.Piecewise):
            return False
    expr = (node.lhs - node.rhs if isinstance(node, Relational) else node).xreplace(solved)
    try:
        factors = sp.Mul.make_args(factored(expr) if expr.has(*symbols) else expr)
    except (ZeroDivisionError, TooLargeError):
        return False
    # Only the sign of a comparison's difference matters.
    is_sign = isinstance(node, Relational)
    return all(not f.has(*symbols) or (is_sign and f.is_positive) for f in factors)
