"""Prove a shape from derivatives or neighbouring differences.

Both methods need an unbroken range on which the function has a value. The rules take the least
such range that they can describe around the allowed values, and leave it as a goal that the
function is well behaved on all of it.
"""

from dataclasses import dataclass

import sympy as sp

from symbolic.claims.shapes import bends_up, order_of
from symbolic.claims.verdict import ProofStep
from symbolic.expressions.from_sympy import written
from symbolic.expressions.substitution import substitute
from symbolic.expressions.terms import Head, Term, atom, conjoined, plus, sign_kinds, times
from symbolic.prover.rules.bounds import as_bound, linear_bounds
from symbolic.prover.rules.case import Case, is_plain
from symbolic.prover.rules.derivatives import continuous, derivative, filled
from symbolic.prover.rules.formula import (
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    POSITIVE,
    Formula,
    Sign,
    all_of,
    conjuncts,
    defined,
    denied,
    mapped,
    shown,
    sign,
    symbols_of,
)
from symbolic.prover.rules.kernel import AnyGoal, Goal, Impossible, Reduction, Statement
from symbolic.prover.rules.translation import Translation


@dataclass(frozen=True)
class _Range:
    """``allowed`` holds at the points that the shape compares, and ``hull`` between them too."""

    variable: sp.Symbol
    hypotheses: tuple[Term, ...]
    around: Case
    allowed: Formula
    hull: tuple[Formula, ...]

    def moved(self, formula: Formula, place: sp.Expr) -> Formula:
        return mapped(formula, lambda expr: substitute(expr, {self.variable: place}))


def _range_of(goal: Statement, translation: Translation) -> _Range:
    (function, allowed), (variable,) = goal.claim.args, goal.claim.bound
    parts = (part for one in goal.hypotheses for part in conjoined(one))
    hypotheses = tuple(part for part in parts if variable not in part.free)
    case = translation.case(hypotheses)
    holds = translation.when(allowed, True, case)
    needs = conjuncts(all_of([holds, translation.needs([function], case.given(holds))]))
    around = case.given(*(need for need in needs if variable not in symbols_of(need)))
    own = [need for need in needs if variable in symbols_of(need)]
    found = _Range(variable, hypotheses, around, all_of(own), ())
    low, high = (translation.names.like(variable) for _ in range(2))
    plain = all_of(filter(is_plain, own))
    between = around.given(
        *(found.moved(plain, end) for end in (low, high)),
        *(sign(gap, POSITIVE) for gap in (variable - low, high - variable)),
    )
    curved = (need for need in own if is_plain(need) and not linear_bounds([need], variable))
    hull = (*linear_bounds(own, variable), *filter(between.shows, curved))
    return _Range(variable, hypotheses, around, all_of(own), hull)


def by_differences(goal: Statement, translation: Translation, side: int = 0) -> Reduction | None:
    """With a ``side`` of 1 or -1, the range is shown to have no gap by stepping that way."""
    shape = goal.claim
    (function, allowed), (variable,) = shape.args, shape.bound
    if not variable.is_integer or abs(side) > 1:
        return None
    found = _range_of(goal, translation)
    hull = [written(shown(fact)) for fact in found.hull]
    hull += [Term(Head.KIND, [atom(variable)], data=kind) for kind in sign_kinds(variable)]
    unbroken = []
    if side:
        beside = {variable: plus(atom(variable), atom(side))}
        given = (*found.hypotheses, allowed, *hull, *(fact.substitute(beside) for fact in hull))
        label = ProofStep("The neighbour of an allowed value is allowed too:")
        unbroken = [Statement(given, Term(Head.HOLDS, [allowed.substitute(beside)]), (), label)]
        hull += conjoined(allowed)
    steps = [
        plus(atom(variable), atom(n)) if n else atom(variable)
        for n in range(1 - order_of(shape), 2)
    ]
    first, *later = (function.substitute({variable: step}) for step in steps)
    sides = (
        [first, later[0]] if len(later) == 1 else [times(atom(2), later[0]), plus(first, later[1])]
    )
    neighbours = [fact.substitute({variable: step}) for step in steps for fact in hull]
    # The shape says nothing unless some point is allowed, and gives the function a value.
    elsewhere = {variable: atom(translation.names.like(variable))}
    some = [one.substitute(elsewhere) for one in (shape.args[1], Term(Head.DEFINED, [function]))]
    goals = (
        Statement(
            (*found.hypotheses, *hull, *some),
            Term(Head.DEFINED, [function]),
            goal.lemmas,
            ProofStep("The function has a value on an unbroken range:"),
        ),
        Statement(
            (*found.hypotheses, *neighbours),
            Term(sp.Le if bends_up(shape) else sp.Ge, sides),
            goal.lemmas,
            ProofStep(f"The {'second ' * (len(later) - 1)}differences have the right sign:"),
        ),
    )
    return Reduction(goal, (*unbroken, *goals), _opening(shape, "neighbouring differences"))


def by_derivative(goal: Statement, translation: Translation, *, rough: bool) -> Reduction | None:
    """With ``rough``, holes are filled, and at the ends of the range continuity is enough."""
    shape = goal.claim
    (function, _), (variable,) = shape.args, shape.bound
    if variable.is_integer or translation.unfold is not None:
        return None
    found = _range_of(goal, translation)
    around = found.around.given(*(translation.when(one, True, found.around) for one in goal.lemmas))
    # Any expression will do that agrees with the function at the points that are compared.
    curve = translation.value(function, found.around.given(found.allowed))
    curve = filled(curve, variable, found.around) if rough else curve
    slope = derivative(curve, variable, order_of(shape), found.around)
    if slope is sp.nan:
        return None
    smooth = all_of([defined(curve), defined(slope)])
    inside, goals = around.given(*found.hull), list[AnyGoal]()
    if rough:
        inside = around.given(*(_strict(fact, variable) for fact in found.hull))
        broken = denied(continuous(curve, variable, found.around))
        ends = all_of([denied(defined(slope)), broken])
        label = ProofStep("The function is continuous at the ends of its range:")
        goals.append(Impossible(around.given(found.allowed), ends, label))
    some = found.moved(found.allowed, translation.names.like(variable))
    label = ProofStep("The function is smooth on an unbroken range:")
    goals.append(Impossible(inside.given(some) if rough else inside, denied(smooth), label))
    wanted = NONNEGATIVE if bends_up(shape) else NONPOSITIVE
    label = ProofStep("To show:", (shown(Sign(slope, wanted)),))
    goals.append(Goal(inside, slope, wanted, label))
    return Reduction(
        goal, tuple(goals), _opening(shape, f"the {'second ' * (order_of(shape) - 1)}derivative")
    )


def _strict(fact: Formula, variable: sp.Symbol) -> Formula:
    """What a fact says strictly between two points that meet it."""
    polynomial, allowed = as_bound(fact) or (None, NONZERO)
    if polynomial is None or polynomial.degree(variable) != 1 or len(allowed & NONZERO) != 1:
        return fact
    is_sloped = 0 not in polynomial.coefficient(variable, 1).evident_signs
    return Sign(polynomial.expr, allowed & NONZERO) if is_sloped else fact


def _opening(shape: Term, how: str) -> ProofStep:
    name = shape.head.__name__.lower()
    return ProofStep(f"That it is {name} in {shape.bound[0].name} is shown by {how}.")
