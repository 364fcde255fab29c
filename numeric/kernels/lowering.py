"""Translate a SymPy expression into a graph, operation by operation."""

from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from typing import Any

import sympy as sp

from numeric.kernels.graph import Node, UnsupportedError, choose, constant, node, product, total
from symbolic.errors import LimitError
from symbolic.expressions.special import Special
from symbolic.intervals import UndefinedError, refine

_LONGEST_CHAIN = 16
_LARGEST_CONSTANT_BITS = 1 << 16
_COMPARISONS = {"<": "lt", "<=": "le", "==": "eq", "!=": "ne"}


def _sinh(x: Node) -> Node:
    return (node("expm1", x) - node("expm1", -x)) * Fraction(1, 2)


def _named(op: str) -> Callable[..., Node]:
    return lambda *args: node(op, *args)


def _folding(op: str) -> Callable[..., Node]:
    return lambda *args: reduce(_named(op), args)


_FUNCTIONS: dict[Any, Callable[..., Node]] = {
    **{getattr(sp, op): _named(op) for op in ("exp", "floor", "sin", "cos", "atan", "tanh")},
    **{getattr(sp, op): _named(op) for op in ("factorial", "gamma", "binomial")},
    sp.Abs: _named("abs"),
    sp.Min: _folding("minimum"),
    sp.Max: _folding("maximum"),
    sp.And: _folding("and"),
    sp.Or: _folding("or"),
    sp.Not: _named("not"),
    sp.tan: lambda x: node("sin", x) / node("cos", x),
    sp.sinh: _sinh,
    sp.cosh: lambda x: (node("exp", x) + node("exp", -x)) * Fraction(1, 2),
    sp.RisingFactorial: lambda x, n: node("gamma", x + n) / node("gamma", x),
    sp.FallingFactorial: lambda x, n: node("binomial", x, n) * node("factorial", n),
}


def exponential_less_one(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """``(c, x)`` if the expression is ``c * (exp(x) - 1)``."""
    if expr.is_Add and len(expr.args) == 2:
        for term, other in (expr.args, expr.args[::-1]):
            for factor in sp.Mul.make_args(term):
                if isinstance(factor, sp.exp) and term / factor == -other:
                    return -other, factor.args[0]
    return None


class Lowering:
    """Expects the forms that ``in_basic_terms`` leaves."""

    def __init__(self) -> None:
        self._lowered: dict[sp.Basic, Node] = {}

    def __call__(self, expr: sp.Basic) -> Node:
        if expr not in self._lowered:
            self._lowered[expr] = self.translate(expr)
        return self._lowered[expr]

    def translate(self, expr: sp.Basic) -> Node:
        if expr.is_Rational:
            return constant(Fraction(expr.p, expr.q))
        if expr.is_Symbol:
            return node("input", data=expr)
        if expr in (sp.true, sp.false):
            return node("le" if expr else "lt", 0, 0)
        if isinstance(expr, sp.Expr) and not expr.free_symbols:
            return _number(expr)
        if expr.is_Add:
            if parts := exponential_less_one(expr):
                return self(parts[0]) * node("expm1", self(parts[1]))
            return total(map(self, expr.args))
        if expr.is_Mul or expr.is_Pow:
            top, bottom = self._fraction(expr)
            return top / bottom
        if expr.is_Relational:
            expr = expr.reversed if expr.rel_op in (">", ">=") else expr
            left, right = self(expr.lhs), self(expr.rhs)
            if expr.rel_op in ("==", "!=") and left.op == "div" and sp.denom(expr.lhs).is_positive:
                # A ratio equals 1 when its two ends are equal, which no rounding obscures.
                left, right = left.args[0], right * left.args[1]
            return node(_COMPARISONS[expr.rel_op], left, right)
        if isinstance(expr, sp.Piecewise):
            return self._piecewise(expr)
        if isinstance(expr, sp.Sum | sp.Product):
            return self._loop(expr)
        if isinstance(expr, sp.log):
            return self._logarithm(expr.args[0])
        if isinstance(expr, Special):
            in_roots = expr.rewrite(sp.sqrt, deep=False)
            if in_roots != expr:
                return self.as_written(in_roots)
            return node("special", *map(self, expr.args), data=expr.func)
        if expr.func not in _FUNCTIONS:
            raise UnsupportedError(expr.func.__name__)
        return _FUNCTIONS[expr.func](*map(self, expr.args))

    def as_written(self, expr: sp.Basic) -> Node:
        return self(expr)

    def _fraction(self, expr: sp.Expr) -> tuple[Node, Node]:
        top, bottom = [], []
        for factor in sp.Mul.make_args(expr):
            if factor.is_Rational:
                top.append(constant(factor.p))
                bottom.append(constant(factor.q))
            elif not factor.is_Pow or not factor.free_symbols:
                top.append(self(factor))
            elif factor.exp.is_Rational and factor.exp < 0:
                bottom.append(self._power(factor.base, -factor.exp))
            else:
                top.append(self._power(factor.base, factor.exp))
        return product(top), product(bottom)

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Node:
        if exponent.is_Rational and exponent.q <= 2 and exponent.p <= _LONGEST_CHAIN:
            whole = self(base) ** (exponent.p // exponent.q)
            return whole if exponent.q == 1 else whole * node("sqrt", self(base))
        lowered, times = self(base), self(exponent)
        plain = node("pow", lowered, times)
        if lowered.op == "div":
            return node("either", plain, node("ratio_pow", *lowered.args, times))
        if base.is_Add and base.as_coeff_Add()[0] == 1:
            # Rounding 1 + x would cost a unit in the last place for each unit of the exponent.
            by_logarithm = node("exp", times * node("log1p", self(base - 1)))
            return node("either", plain, node("better", plain, by_logarithm))
        return plain

    def _logarithm(self, argument: sp.Expr) -> Node:
        if argument.is_Add and argument.as_coeff_Add()[0] == 1:
            return node("log1p", self(argument - 1))
        lowered = self(argument)
        plain = node("log", lowered)
        if lowered.op != "div":
            return plain
        top, bottom = lowered.args
        return node("either", plain, node("better", plain, node("log1p", (top - bottom) / bottom)))

    def _piecewise(self, expr: sp.Piecewise) -> Node:
        result = node("undefined")
        for value, condition in reversed(expr.args):
            if condition is sp.true:
                result = self.piece(value)
            else:
                [result] = choose(self(condition), [self.piece(value)], [result])
        return result

    def piece(self, expr: sp.Expr) -> Node:
        """A branch that cannot be translated leaves only its own points to a later path."""
        try:
            return self(expr)
        except UnsupportedError:
            return node("undefined")

    def _loop(self, expr: sp.Sum | sp.Product) -> Node:
        index, low, high = expr.limits[0]
        self._lowered[index] = node("index", data=index)
        op = "sum" if isinstance(expr, sp.Sum) else "product"
        return node(op, self(expr.function), self(low), self(high), data=index)


def _number(expr: sp.Expr) -> Node:
    try:
        ball = refine(expr, {}, 80)
    except (UndefinedError, LimitError):
        raise UnsupportedError(str(expr)) from None
    if not ball.is_finite():
        raise UnsupportedError(str(expr))
    mantissa, exponent = map(int, ball.mid().man_exp())
    if abs(exponent) > _LARGEST_CONSTANT_BITS:
        raise UnsupportedError("a constant is too large")
    return node("constant" if ball.is_exact() else "near", data=mantissa * Fraction(2) ** exponent)
