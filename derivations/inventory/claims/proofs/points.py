"""Judge a claim at one point, from the derived formulas, in exact or interval arithmetic."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean, BooleanFunction

from derivations.inventory.claims.proofs.cases import with_piecewise
from derivations.inventory.claims.proofs.notation import SYMBOLS, renamed, unfolded
from derivations.inventory.claims.proofs.sums import RuleError, closed
from derivations.ledger.entry import IN_NUMBERS
from symbolic.enclosure import holds, refine
from symbolic.errors import QlemmaError
from symbolic.prover import ProofStep, Verdict

Point = Mapping[sp.Symbol, sp.Expr]


def _value(expr: sp.Basic, point: Point) -> sp.Basic:
    """The expression with all its definitions unfolded, at a point."""
    if isinstance(expr, sp.Rel):
        return expr.func(*(_value(side, point) for side in expr.args), evaluate=False)
    if isinstance(expr, BooleanFunction):
        return expr.func(*(_value(part, point) for part in expr.args))
    return _side(expr, frozenset(point.items()))


@lru_cache(maxsize=256)
def _side(expr: sp.Expr, values: frozenset[tuple[sp.Symbol, sp.Expr]]) -> sp.Expr:
    point = dict(values)
    levels = {symbol: value for symbol, value in point.items() if symbol.is_integer}
    whole = renamed(unfolded(renamed(expr, levels)), point)
    return with_piecewise(closed(whole, ()))


def truth_at(claim: Boolean, point: Point) -> bool | None:
    """None where the claim has no value: it is undefined there, or about an arbitrary function."""
    try:
        value = _value(claim, point)
        if value.free_symbols or value.has(AppliedUndef, sp.nan, sp.zoo):
            return None
        return holds(value, {})
    except (QlemmaError, RuleError, TypeError):
        return None


def _is_of_kind(value: sp.Expr, symbol: sp.Symbol) -> bool:
    kinds = ("is_integer", "is_nonnegative", "is_positive")
    return all(getattr(value, kind) for kind in kinds if getattr(symbol, kind))


def evaluated(claim: Boolean, assume: Sequence[Boolean], point: Point) -> Verdict:
    """The verdict at one point, in exact or interval arithmetic."""
    allowed = all(_is_of_kind(value, symbol) for symbol, value in point.items())
    allowed = allowed and all(truth_at(one, point) for one in assume)
    truth = truth_at(claim, point) if allowed else None
    if truth is None:
        return Verdict("unknown", reason="the claim or a hypothesis could not be evaluated")
    steps = tuple(_readings(claim, point))
    is_exact = not any(formula.has(sp.Float) for step in steps for formula in step.formulas)
    method = "exact arithmetic" if is_exact else "interval arithmetic"
    if truth:
        return Verdict("proved", method, steps, points=1)
    named = {symbol.name: point[symbol] for symbol in SYMBOLS.values() if symbol in point}
    return Verdict("refuted", method, steps, counterexample=named)


def _readings(claim: Boolean, point: Point) -> Iterator[ProofStep]:
    for relation in sp.ordered(claim.atoms(sp.Rel)):
        numbers = (_number(_value(side, point)) for side in relation.args)
        yield ProofStep("This is evaluated:", (relation,))
        yield ProofStep(IN_NUMBERS, (relation.func(*numbers, evaluate=False),))


def _number(value: sp.Expr) -> sp.Expr:
    if value.is_Rational:
        return value
    return sp.Float(float(refine(value, {}, 53, negligible=Fraction(1, 10**300))))
