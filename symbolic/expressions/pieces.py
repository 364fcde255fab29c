"""An expression split into the pieces on which it holds no Piecewise."""

from collections.abc import Callable
from typing import NamedTuple

import sympy as sp
from sympy.concrete.expr_with_limits import ExprWithLimits
from sympy.logic.boolalg import Boolean


class ConditionalValue(NamedTuple):
    """``value`` applies exactly on ``region``: where ``condition`` holds, and no earlier one."""

    value: sp.Expr
    condition: Boolean
    region: Boolean


_NO_VALUE = ConditionalValue(sp.nan, sp.true, sp.true)


def pieces(expr: sp.Expr) -> list[ConditionalValue]:
    """The pieces in order. Where none applies, the expression has no value.

    A Piecewise that depends on the index of a sum around it is left as it is.
    """
    inside = (node for node in sp.preorder_traversal(expr) if isinstance(node, sp.Piecewise))
    whole = next((node for node in inside if not _is_bound(node, expr)), None)
    if whole is None:
        return [ConditionalValue(expr, sp.true, sp.true)]
    found, passed, has_gap = [], sp.true, False
    for value, condition in whole.args:
        inner = pieces(expr.xreplace({whole: value}))
        for piece in inner:
            region = sp.And(passed, condition, piece.region)
            # A point that an earlier branch leaves without a value must not fall through to here.
            short = region if has_gap else sp.And(condition, piece.condition)
            found.append(ConditionalValue(piece.value, short, region))
        has_gap |= inner[-1].condition is not sp.true
        passed &= sp.Not(condition)
    return [piece for piece in found if piece.region is not sp.false] or [_NO_VALUE]


def by_pieces(change: Callable[[sp.Expr], sp.Expr], expr: sp.Expr) -> sp.Expr:
    """One Piecewise of the changed pieces, or the changed expression if it has just one."""
    changed = [(change(piece.value), piece.condition) for piece in pieces(expr)]
    return changed[0][0] if changed[0][1] is sp.true else sp.Piecewise(*changed)


def _is_bound(cases: sp.Piecewise, expr: sp.Expr) -> bool:
    symbols = set().union(*(condition.free_symbols for _, condition in cases.args))
    return any(
        symbols & set(binder.bound_symbols) and binder.has(cases)
        for binder in expr.atoms(ExprWithLimits)
    )
