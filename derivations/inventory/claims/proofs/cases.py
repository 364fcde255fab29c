"""A two-way choice as an expression node, and the constructs that reduce to it."""

from collections.abc import Callable
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean


class Cases(sp.Function):
    """``Cases(gap, a, b)`` is ``a`` where ``gap >= 0`` and ``b`` elsewhere.

    ``Piecewise`` simplifies its conditions whenever it is rebuilt, which would take most of the
    ledger's time.
    """

    is_real = True

    @classmethod
    def eval(cls, gap: sp.Expr, a: sp.Expr, b: sp.Expr) -> sp.Expr | None:
        if gap.is_Rational:
            return a if gap >= 0 else b
        return a if a == b else None


def choose(condition: Boolean, a: sp.Expr, b: sp.Expr) -> sp.Expr:
    """``a`` where the condition holds and ``b`` elsewhere."""
    if condition in (sp.true, sp.false):
        return a if condition else b
    if isinstance(condition, sp.ITE):
        test, yes, no = condition.args
        return choose(test, choose(yes, a, b), choose(no, a, b))
    if isinstance(condition, sp.And | sp.Or):
        first, rest = condition.args[0], condition.func(*condition.args[1:])
        others = choose(rest, a, b)
        return choose(first, others, b) if condition.func is sp.And else choose(first, a, others)
    if isinstance(condition, sp.Ge | sp.Le):
        return Cases(sp.expand(condition.gts - condition.lts), a, b)
    if isinstance(condition, sp.Eq):
        gap = sp.expand(condition.lhs - condition.rhs)
        return Cases(gap, Cases(-gap, a, b), b)
    return choose(condition.negated, b, a)


def with_cases(expr: sp.Basic) -> sp.Basic:
    """``Piecewise``, ``Max``, ``Min`` and ``Abs`` written as choices."""

    def rewrite(node: sp.Expr) -> sp.Expr:
        if isinstance(node, sp.Abs):
            return Cases(node.args[0], node.args[0], -node.args[0])
        if isinstance(node, sp.Piecewise):
            value = sp.nan
            for piece, where in reversed(node.args):
                value = choose(where, piece, value)
            return value
        value, *others = node.args
        for other in others:
            larger = sp.expand(value - other)
            value = Cases(larger if isinstance(node, sp.Max) else -larger, value, other)
        return value

    kinds = (sp.Piecewise, sp.Max, sp.Min, sp.Abs)
    return rebuilt(expr, kinds, rewrite)


def with_piecewise(expr: sp.Expr) -> sp.Expr:
    """The choices written as ``Piecewise``, for code outside this package."""
    return rebuilt(
        expr,
        Cases,
        lambda node: sp.Piecewise((node.args[1], node.args[0] >= 0), (node.args[2], True)),
    )


def rebuilt(expr: sp.Basic, kinds: Any, rewrite: Callable[[Any], sp.Basic]) -> sp.Basic:
    """``expr`` with each node of these kinds rewritten, from the inside out."""
    if not expr.args:
        return expr
    arguments = [rebuilt(argument, kinds, rewrite) for argument in expr.args]
    if any(new is not old for new, old in zip(arguments, expr.args, strict=True)):
        plain = isinstance(expr, sp.Rel | sp.Piecewise)
        expr = expr.func(*arguments, evaluate=False) if plain else expr.func(*arguments)
    return rewrite(expr) if isinstance(expr, kinds) else expr
