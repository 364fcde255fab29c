"""Limits at points where an expression divides by zero or takes the logarithm of zero."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import cache, lru_cache

import sympy as sp
from flint import arb
from sympy.logic.boolalg import BooleanFunction

from symbolic.errors import LimitError
from symbolic.intervals import UndefinedError, exact_value, holds, refine, working_precision
from symbolic.intervals.arithmetic import NotRealError
from symbolic.intervals.basic_terms import in_basic_terms

Point = Mapping[sp.Symbol, Fraction]
Direction = dict[sp.Symbol, Fraction]

_PROBES = 4
_NO_LIMIT_FOUND = (ArithmeticError, ValueError, NotImplementedError, sp.PoleError)
_MAX_SYMBOLIC_OPERATIONS = 60


def probed_limit(expr: sp.Expr, point: Point, bits: int) -> arb:
    """The limit on which all directions of approach agree: a ball, an infinity, or else nan."""
    found = _approach(expr, point, bits)
    return found[0] if found else arb.nan()


def exact_limit(expr: sp.Expr, point: Point) -> sp.Expr | None:
    """The limit as a SymPy number, confirmed by the probes. None if no exact form is found."""
    found = _approach(expr, point, 128)
    if found is None or not found[0].is_finite():
        return sp.S(float(found[0].mid())) if found else sp.nan
    ball, moved, direction = found
    distance = sp.Dummy("t", positive=True)
    line = {
        _twin(symbol): sp.S(point[symbol]) + sp.S(slope) * distance
        for symbol, slope in direction.items()
    }
    along = _with_choices_made(moved, point).xreplace(line)
    for candidate in _symbolic_limits(along, distance, point):
        try:
            if candidate.is_number and _agree(refine(candidate, {}, 128), ball, 100):
                return candidate
        except (UndefinedError, ValueError):
            continue
    return None


def _symbolic_limits(along: sp.Expr, distance: sp.Symbol, point: Point) -> Iterator[sp.Expr]:
    # Imported here because it loads z3, which plain evaluation does not need.
    from symbolic.prover.rules.limit_values import limit

    # Exponents stay symbols at first: a power such as (1 + t)^1000000 is then never expanded.
    with suppress(*_NO_LIMIT_FOUND):
        yield exact_value(limit(along, distance, sp.S.Zero), point)
    exponents = set().union(*(power.exp.free_symbols for power in along.atoms(sp.Pow)))
    sizes = exponents.union(*(loop.limits[0][2].free_symbols for loop in along.atoms(sp.Sum)))
    if any(abs(point[symbol]) > 1000 for symbol in sizes & point.keys()):
        return
    along = along.xreplace({symbol: sp.S(value) for symbol, value in point.items()}).doit()
    with suppress(*_NO_LIMIT_FOUND):
        yield limit(along, distance, sp.S.Zero)
    if sp.count_ops(along) <= _MAX_SYMBOLIC_OPERATIONS:
        with suppress(*_NO_LIMIT_FOUND):
            yield sp.limit(along, distance, 0)


def _with_choices_made(expr: sp.Expr, point: Point) -> sp.Expr:
    def is_choice(node: sp.Basic) -> bool:
        return node.is_Relational and node.free_symbols <= point.keys()

    return expr.replace(is_choice, lambda node: sp.S(bool(holds(node, point))))


def _approach(expr: sp.Expr, point: Point, bits: int) -> tuple[arb, sp.Expr, Direction] | None:
    for symbols, moved in _movements(expr):
        limits = []
        for direction in _directions(symbols, point):
            try:
                limits.append((_along(moved, point, direction, bits), direction))
            except NotRealError:
                continue
            except UndefinedError:
                break
            if not _agree(limits[0][0], limits[-1][0], bits - 8):
                return None
        if limits:
            return limits[0][0], moved, limits[0][1]
    return None


@lru_cache(maxsize=256)
def _movements(expr: sp.Expr) -> list[tuple[list[sp.Symbol], sp.Expr]]:
    """The sets of symbols to move, with the expression in their twins. Counts move last."""
    expr = in_basic_terms(expr)
    counts = {symbol for symbol in expr.free_symbols if symbol.is_integer}
    for power in expr.atoms(sp.Pow):
        counts |= power.exp.free_symbols
    for function in expr.atoms(sp.factorial, sp.binomial):
        counts |= function.free_symbols
    choices = [expr.free_symbols - counts, expr.free_symbols][: 2 if counts else 1]
    return [
        (sorted(symbols, key=sp.default_sort_key), _moved(expr, symbols))
        for symbols in choices
        if symbols
    ]


@cache
def _twin(symbol: sp.Symbol) -> sp.Symbol:
    return sp.Dummy(symbol.name, real=True)


def _moved(node: sp.Basic, symbols: set[sp.Symbol]) -> sp.Basic:
    """Conditions, floors and the limits of sums keep the values they have at the point itself."""
    if node in symbols:
        return _twin(node)
    if node.is_Relational or isinstance(node, BooleanFunction | sp.floor) or not node.args:
        return node
    if isinstance(node, sp.Sum | sp.Product):
        return node.func(_moved(node.function, symbols), *node.limits)
    arguments = [_moved(argument, symbols) for argument in node.args]
    if isinstance(node, sp.Add | sp.Mul | sp.Pow):
        return node.func(*arguments, evaluate=False)
    return node.func(*arguments)


def _directions(symbols: list[sp.Symbol], point: Point) -> Iterator[Direction]:
    """Two unrelated lines through the point, each from both sides, within the symbols' signs."""
    for line in range(min(2, len(symbols))):
        for side in (1, -1):
            direction = {}
            for position, symbol in enumerate(symbols):
                slope = side * Fraction(-3 if line else 5, 7) ** position * sp.prime(position + 5)
                at_edge = point[symbol] == 0 and symbol.is_nonnegative
                direction[symbol] = abs(slope) if at_edge else slope
            yield direction


def _along(moved: sp.Expr, point: Point, direction: Direction, bits: int) -> arb:
    """Square the distance until the values settle, or plainly head for zero or infinity."""
    height = max(max(abs(v.numerator), v.denominator).bit_length() for v in point.values())
    values: list[arb] = []
    for probe in range(_PROBES):
        distance = Fraction(1, 1 << ((bits + 2 * height + 32) << probe))
        near = {_twin(s): point[s] + slope * distance for s, slope in direction.items()}
        with working_precision(64):
            tiny = arb(2) ** -(8 * distance.denominator.bit_length() + 1100)
        try:
            value = refine(moved, {**point, **near}, bits, negligible=tiny, prove_zeros=False)
        except LimitError:
            break
        if values and _agree(values[-1], value, bits - 4):
            return arb(0) if value.contains(0) else value
        values.append(value)
    pairs = list(zip(values, values[1:], strict=False))
    with working_precision(64):
        if pairs and all(abs(later) * 1.5 < abs(earlier) for earlier, later in pairs):
            return arb(0)
        if pairs and all(later / earlier > 1.05 for earlier, later in pairs):
            return arb.pos_inf() if values[-1] > 0 else arb.neg_inf()
    return arb.nan()


def _agree(first: arb, second: arb, bits: int) -> bool:
    if not (first.is_finite() and second.is_finite()):
        return bool(first == second)
    if first.contains(0) and second.contains(0):
        return True
    with working_precision(bits + 32):
        return bool(abs(first - second) < abs(second) * arb(2) ** -bits)
