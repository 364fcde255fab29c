"""The cases of a Piecewise as a reader takes them: each row holds whenever its condition does."""

from typing import NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

_MOST_ADDED = 3


class PrintedCase(NamedTuple):
    """``is_else`` marks a row that only applies where none above it does."""

    value: sp.Expr
    condition: Boolean
    is_else: bool = False

    @property
    def opening(self) -> str:
        if self.condition == sp.true:
            return r"\text{otherwise}"
        return r"\text{else if }" if self.is_else else r"\text{if }"


def branches_of(expr: sp.Piecewise) -> list[PrintedCase]:
    """Where the conditions can be made to stand alone, the general cases come first."""
    conditions = [pair.cond for pair in expr.args]
    alone = [_standing_alone(cond, conditions[:n]) for n, cond in enumerate(conditions)]
    if None not in alone and any(map(_coincidences, conditions)):
        branches = [
            PrintedCase(pair.expr, cond) for pair, cond in zip(expr.args, alone, strict=True)
        ]
        return sorted(branches, key=lambda branch: _coincidences(branch.condition))
    return [
        PrintedCase(pair.expr, pair.cond, True)
        if cond is None or pair.cond == sp.true
        else PrintedCase(pair.expr, cond)
        for pair, cond in zip(expr.args, alone, strict=True)
    ]


def _coincidences(condition: Boolean) -> int:
    """How many equations such as rho = 1 it holds. One on integers is an ordinary case."""
    equations = (part for part in sp.And.make_args(condition) if isinstance(part, sp.Eq))
    return sum(not (part.lhs - part.rhs).is_integer for part in equations)


def _standing_alone(condition: Boolean, earlier: list[Boolean]) -> Boolean | None:
    """The condition with the earlier ones ruled out, if a few more comparisons do that."""
    parts = [part for part in sp.And.make_args(condition) if part != sp.true]
    longest = len(parts) + _MOST_ADDED
    # Each pass rules out one more case.
    for _ in range(len(earlier) + 1):
        open_cases = [case for case in earlier if not _excludes(case, sp.And(*parts))]
        if not open_cases:
            return sp.And(*parts) if sp.And(*parts) != sp.false else None
        undecided = (
            [part for part in sp.And.make_args(case) if not _follows(part, parts)]
            for case in reversed(open_cases)
        )
        single = next((p[0] for p in undecided if len(p) == 1 and p[0].is_Relational), None)
        if single is None or len(parts) == longest:
            return None
        added = _opposite(single)
        parts = [*(part for part in parts if not _follows(part, [added])), added]
    return None


def _follows(part: Boolean, known: list[Boolean]) -> bool:
    return part in known or (part.is_Relational and _excludes(~part, sp.And(*known)))


def _opposite(relation: sp.Rel) -> Boolean:
    """Between integers, the opposite of ``k <= N - 1`` is written ``k >= N``."""
    if isinstance(relation, sp.Le | sp.Ge) and (relation.lhs - relation.rhs).is_integer:
        step, kind = (1, sp.Ge) if isinstance(relation, sp.Le) else (-1, sp.Le)
        return kind(relation.lhs, relation.rhs + step)
    return ~relation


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
