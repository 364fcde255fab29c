"""Check a slack certificate with plain SymPy. This module imports nothing from the prover."""

from collections.abc import Mapping, Sequence

import sympy as sp
from sympy.core.relational import Relational

_UNKNOWN = frozenset({-1, 0, 1})


def recheck(
    claim: Relational,
    hypotheses: Sequence[sp.Basic],
    slacks: Mapping[sp.Symbol, sp.Expr],
    form: sp.Expr,
) -> bool:
    """Whether the certificate proves the claim wherever the claim is defined.

    Each slack must be the amount by which one hypothesis holds, ``form`` must equal the claim's
    left side less its right, and the sign of ``form`` must be plain from its shape.
    """
    taken = claim.free_symbols.union(*(gap.free_symbols for gap in slacks.values()))
    if taken & set(slacks) or not all(_is_slack(*pair, hypotheses) for pair in slacks.items()):
        return False
    squares: list[sp.Expr] = []
    if not all(claim.func(one, 0) for one in _signs(form, squares)):
        return False
    parts = [claim.lhs - claim.rhs, form, *squares]
    gap, same, *divisors = _fractions([part.xreplace(dict(slacks)) for part in parts])
    # A square may divide only if the claim itself is undefined where it vanishes.
    return not (gap - same).numer and all(not gap.denom % part.numer for part in divisors)


def _is_slack(slack: sp.Symbol, gap: sp.Expr, hypotheses: Sequence[sp.Basic]) -> bool:
    if slack.is_integer or not slack.is_nonnegative:
        return False
    for hypothesis in hypotheses:
        if isinstance(hypothesis, sp.Ge | sp.Le | sp.Gt | sp.Lt):
            margin = hypothesis.gts - hypothesis.lts
            strict = isinstance(hypothesis, sp.Gt | sp.Lt)
            if sp.expand(margin - gap) == 0 and (strict or not slack.is_positive):
                return True
            if strict and margin.is_integer and sp.expand(margin - 1 - gap) == 0:
                return not slack.is_positive
    return False


def _signs(expr: sp.Expr, squares: list[sp.Expr]) -> frozenset[int]:
    """The signs that the shape allows. Even powers in a denominator are added to ``squares``."""
    if expr.is_Add:
        terms = [_signs(term, squares) for term in expr.args]
        sides = frozenset().union(*terms) - {0}
        if len(sides) > 1:
            return _UNKNOWN
        return sides | {0} if all(0 in term for term in terms) else sides
    if expr.is_Mul:
        total = frozenset({1})
        for part in expr.args:
            total = frozenset(a * b for b in _signs(part, squares) for a in total)
        return total
    if expr.is_Pow and expr.exp.is_Integer:
        base = _signs(expr.base, squares)
        if expr.exp < 0 and 0 in base:
            squares.append(expr.base)
        return frozenset(one ** abs(int(expr.exp)) for one in base if one or expr.exp > 0)
    if expr.is_Pow and expr.exp.is_Rational:
        return frozenset({1} if expr.base.is_positive or expr.exp < 0 else {0, 1})
    if expr.has(sp.Sum, sp.Product):
        return _UNKNOWN
    possible = {1: expr.is_positive, 0: expr.is_zero, -1: expr.is_negative}
    return frozenset(one for one, answer in possible.items() if answer is not False)


def _fractions(exprs: Sequence[sp.Expr]) -> list[sp.polys.fields.FracElement]:
    """The expressions as reduced fractions, with each part that is not rational as an unknown."""
    unknowns: dict[sp.Expr, sp.Dummy] = {}

    def rational(expr: sp.Expr) -> sp.Expr:
        if expr.is_Rational:
            return expr
        if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
            return expr.func(*map(rational, expr.args))
        return unknowns.setdefault(expr, sp.Dummy())

    plain = [rational(expr) for expr in exprs]
    field = sp.field([*unknowns.values(), sp.Dummy()], sp.QQ)[0]
    return [field.from_expr(expr) for expr in plain]
