"""How an expression depends on the level: its values along a range, and its form far up."""

from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from itertools import pairwise
from typing import Any

import sympy as sp
from flint import fmpq
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from symbolic.intervals.compiler import EvaluationState, compiled
from symbolic.runtime.precision import approximate

_MAX_EXACT_BITS = 1_000_000

Values = dict[sp.Symbol, Any]


class LazyValues(dict[sp.Symbol, Any]):
    """Values that compute a quantity of the chain only when a branch asks for it."""

    def __init__(self, values: Values, find: Callable[[sp.Symbol, Values], Any]) -> None:
        super().__init__(values)
        self._find = find

    def __missing__(self, symbol: sp.Symbol) -> Any:
        return self._find(symbol, self)


def value_of(expr: sp.Basic, values: Values, bits: int | None) -> Any:
    """A fraction, a ball or a truth value. Without ``bits``, only fractions are allowed."""
    if bits is None:
        return compiled(expr)(EvaluationState(values, 256, _MAX_EXACT_BITS, fractions_only=True))
    return compiled(expr)(EvaluationState(values, bits, 8 * bits))


def stretches(
    condition: Boolean, level: sp.Symbol, levels: range, values: Values, bits: int | None
) -> Iterator[range]:
    """Parts of the range, on each of which the condition has one truth value."""
    lines = _lines(condition, level) if len(levels) > 8 else None
    cuts = set()
    for line in lines or ():
        slope, offset = (value_of(part, values, bits) for part in line)
        if type(slope) is not fmpq or type(offset) is not fmpq:
            lines = None
        elif slope:
            root = int((-offset / slope).floor())
            cuts |= {root, root + 1}
    inner = levels[1:] if lines is None else sorted(cut for cut in cuts if cut in levels[1:])
    if levels:
        yield from (range(*ends) for ends in pairwise([levels.start, *inner, levels.stop]))


@lru_cache(maxsize=1024)
def _lines(condition: Boolean, level: sp.Symbol) -> list[tuple[sp.Expr, sp.Expr]] | None:
    """Slope and offset of each comparison, if all are linear in the level."""
    lines = []
    for relation in condition.atoms(Relational):
        difference = relation.lhs - relation.rhs
        if polynomial_degree(difference, level) not in (0, 1):
            return None
        lines.append((difference.diff(level), difference.xreplace({level: sp.S.Zero})))
    return lines


def polynomial_degree(expr: sp.Expr, level: sp.Symbol) -> int | None:
    """A bound on the degree in the level, or None if the expression is no polynomial."""
    if expr == level or not expr.has(level):
        return int(expr == level)
    if expr.is_Pow and expr.exp.is_Integer and expr.exp > 0:
        degree = polynomial_degree(expr.base, level)
        return None if degree is None else degree * int(expr.exp)
    if not (expr.is_Add or expr.is_Mul):
        return None
    degrees = [polynomial_degree(part, level) for part in expr.args]
    known = [degree for degree in degrees if degree is not None]
    return None if None in degrees else max(known) if expr.is_Add else sum(known)


def eventual_form(
    expr: sp.Basic, level: sp.Symbol, values: Mapping[sp.Symbol, fmpq]
) -> tuple[sp.Basic, list[int]]:
    """The expression at high levels, and the thresholds that a level must pass to count as high.

    Comparisons, min, max and abs are decided where they are rational in the level.
    """
    used = frozenset((symbol, values[symbol]) for symbol in expr.free_symbols & values.keys())
    return _eventual_form(expr, level, used)


@lru_cache(maxsize=1024)
def _eventual_form(
    expr: sp.Basic, level: sp.Symbol, values: frozenset[tuple[sp.Symbol, fmpq]]
) -> tuple[sp.Basic, list[int]]:
    thresholds: list[int] = []

    def sign(difference: sp.Expr) -> int | None:
        if difference.free_symbols != {level} or not difference.is_rational_function(level):
            return None
        result = 1
        for part in difference.as_numer_denom():
            coefficients = sp.Poly(part, level).all_coeffs()
            rounded = sp.Poly([sp.Rational(approximate(c, 40)) if not c.is_Rational else c
                               for c in coefficients], level)  # fmt: skip
            result *= int(sp.sign(rounded.LC()))
            thresholds.extend(int(high) + 1 for (_, high), _ in rounded.intervals(eps=1))
        return result

    def decided(node: sp.Basic) -> sp.Basic:
        if not node.args or not node.has(level):
            return node
        node = node.func(*map(decided, node.args))
        if isinstance(node, Relational) and (side := sign(node.lhs - node.rhs)) is not None:
            return node.func(side, 0)
        if isinstance(node, sp.Abs) and (side := sign(node.args[0])) is not None:
            return side * node.args[0]
        if isinstance(node, sp.Min | sp.Max):
            best, *others = node.args
            for other in others:
                side = sign(other - best)
                if side is None:
                    return node
                best = other if (side > 0) == isinstance(node, sp.Max) else best
            return best
        return node

    numbers = {symbol: sp.Rational(int(v.p), int(v.q)) for symbol, v in values}
    return decided(expr.xreplace(numbers)), thresholds
