"""The cases of a Piecewise as a reader takes them: each row holds whenever its condition does."""

from typing import NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean


class Branch(NamedTuple):
    """``is_else`` marks a row that only applies where none above it does."""

    value: sp.Expr
    condition: Boolean
    is_else: bool = False

    @property
    def opening(self) -> str:
        if self.condition == sp.true:
            return r"\text{otherwise}"
        return r"\text{else if }" if self.is_else else r"\text{if }"


def branches_of(expr: sp.Piecewise) -> list[Branch]:
    """Of a special point and the general case, the general case comes first."""
    first, *rest = pairs = [(pair.expr, pair.cond) for pair in expr.args]
    if len(pairs) == 2 and rest[0][1] == sp.true and isinstance(first[1], sp.Eq):
        return [Branch(rest[0][0], sp.Ne(*first[1].args, evaluate=False)), Branch(*first)]
    branches = []
    for number, (value, condition) in enumerate(pairs):
        overlaps = [earlier for _, earlier in pairs[:number] if not _excludes(earlier, condition)]
        if condition != sp.true and len(overlaps) == 1 and overlaps[0].is_Relational:
            branches.append(Branch(value, condition & ~overlaps[0]))
        else:
            branches.append(Branch(value, condition, bool(overlaps)))
    return branches


def _excludes(first: Boolean, second: Boolean) -> bool:
    """True only if the two cannot both hold, which shows in two bounds that add up to a number."""
    if any(~part in sp.And.make_args(second) for part in sp.And.make_args(first)):
        return True
    for one, one_strict in _bounds(first):
        for other, other_strict in _bounds(second):
            total = one + other
            if total.is_Rational and (total > 0 or (total == 0 and (one_strict or other_strict))):
                return True
    return False


def _bounds(condition: Boolean) -> list[tuple[sp.Expr, bool]]:
    """Expressions that the condition keeps at or below zero, and whether strictly below."""
    bounds = []
    for part in sp.And.make_args(condition):
        if isinstance(part, sp.Eq):
            bounds += [(part.lhs - part.rhs, False), (part.rhs - part.lhs, False)]
        elif isinstance(part, sp.Lt | sp.Le | sp.Gt | sp.Ge):
            bounds.append((part.lts - part.gts, "=" not in part.rel_op))
    return bounds
