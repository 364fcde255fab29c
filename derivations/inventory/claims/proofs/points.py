"""Judge a claim at one point, from the derived formulas, in exact or interval arithmetic."""

import random
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean, BooleanFunction

from derivations.inventory.claims.proofs.cases import with_piecewise
from derivations.inventory.claims.proofs.notation import (
    LEVELS,
    PARAMETERS,
    REALS,
    SYMBOLS,
    renamed,
    unfolded,
)
from derivations.inventory.claims.proofs.sums import RuleError, closed
from derivations.ledger.entry import IN_NUMBERS
from symbolic.errors import QlemmaError
from symbolic.intervals import holds, refine
from symbolic.prover import ProofStep, Verdict

Point = Mapping[sp.Symbol, sp.Expr]

_MOST_TRIES, _MOST_POINTS, _HIGHEST_LEAD = 40, 4, 40
_SMALL_LEVELS = (-2, -1, 0, 1, 2, 3, 4)
_SMALL_VALUES: dict[str, Sequence[int | str]] = {
    "lambda": (2,),
    "L": ("1/2", 1),
    "gamma": ("1/3",),
    "K": (1,),
    "p": (5,),
    "h": (1,),
    "b": (3,),
    "ell": (2,),
    "phi": (1, 5, 7),
}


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


def counterexample(claim: Boolean, assume: Sequence[Boolean]) -> Verdict | None:
    """A refutation at one of a few small points, which are the same on every run."""
    rng, symbols = random.Random(0), sp.Tuple(claim, *assume).free_symbols
    choices = {x: _SMALL_LEVELS for x in LEVELS.values() if x in symbols}
    choices |= {SYMBOLS[name]: values for name, values in _SMALL_VALUES.items()}
    choices |= {x: (1, 5) for x in REALS.values() if x in symbols}
    settings = [one for one in assume if isinstance(one, sp.Eq) and one.lhs.is_Symbol]
    cheapest_first, judged = sorted(assume, key=lambda one: one.has(AppliedUndef)), 0
    for _ in range(_MOST_TRIES):
        point = {x: sp.Rational(rng.choice(values)) for x, values in choices.items()}
        for one in sorted(settings, key=lambda one: not one.rhs.is_Rational):
            value = _value(one.rhs, point)
            point[one.lhs] = value if value.is_Rational else point[one.lhs]
        if all(truth_at(one, point) for one in cheapest_first):
            if truth_at(claim, point) is False:
                verdict = evaluated(claim, assume, point)
                return verdict if verdict.status == "refuted" else None
            if (judged := judged + 1) == _MOST_POINTS:
                break
    return None


def following(lead: Point, claim: Boolean, assume: Sequence[Boolean]) -> Verdict | None:
    """A refutation at the values where a proof failed, unless its sums would be too long."""
    if any(abs(value) > _HIGHEST_LEAD for x, value in lead.items() if x.is_integer):
        return None
    verdict = evaluated(claim, assume, {**dict.fromkeys(PARAMETERS.values(), sp.S.One), **lead})
    return verdict if verdict.status == "refuted" else None


def _readings(claim: Boolean, point: Point) -> Iterator[ProofStep]:
    for relation in sp.ordered(claim.atoms(sp.Rel)):
        numbers = (_number(_value(side, point)) for side in relation.args)
        yield ProofStep("This is evaluated:", (relation,))
        yield ProofStep(IN_NUMBERS, (relation.func(*numbers, evaluate=False),))


def _number(value: sp.Expr) -> sp.Expr:
    if value.is_Rational:
        return value
    return sp.Float(float(refine(value, {}, 53, negligible=Fraction(1, 10**300))))
