"""Induction on an integer, and its counterpart for a real variable.

If f >= 0 at the first value and f(n + 1) - r f(n) >= 0 for some r >= 0, then f >= 0 from there on.
Likewise if f' - r f >= 0, because exp(-r x) f(x) then never falls. Taking r from a power in f
removes that power, so repeating the step leaves a polynomial.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic.claims.verdict import ProofStep
from symbolic.expressions.special import Special
from symbolic.expressions.substitution import substitute
from symbolic.prover.rules.abstraction import KINKS
from symbolic.prover.rules.bounds import as_bound
from symbolic.prover.rules.case import Case
from symbolic.prover.rules.formula import (
    NONNEGATIVE,
    NONZERO,
    POSITIVE,
    ZERO,
    Formula,
    Sign,
    Signs,
    all_of,
    defined,
    flipped,
    kind_of,
    shown,
    sign,
    symbols_of,
)
from symbolic.prover.rules.kernel import Goal, Reduction

_ROUGH = (
    *KINKS,
    sp.floor,
    sp.Piecewise,
    sp.factorial,
    sp.binomial,
    sp.Product,
    AppliedUndef,
    Special,
)


@dataclass(frozen=True)
class Route:
    """From ``start`` the variable moves one way, and ``along`` holds at each value it passes."""

    variable: sp.Symbol
    start: sp.Expr
    direction: int
    steady: tuple[Formula, ...]
    along: tuple[Sign, ...]


def routes(case: Case, variable: sp.Symbol) -> list[Route]:
    """One route from each linear bound, those that keep the most facts first."""
    steady = tuple(fact for fact in case.facts if variable not in symbols_of(fact))
    own = Sign(variable, kind_of(variable))
    bounds: list[tuple[Sign, sp.Expr, int]] = []
    for polynomial, allowed in filter(None, map(as_bound, case.facts)):
        if polynomial.degree(variable) != 1 or len(allowed & NONZERO) != 1:
            continue
        slope = polynomial.coefficient(variable, 1).evident_signs
        if len(slope) == 1:
            direction = min(slope) * min(allowed & NONZERO)
            bounds.append((Sign(polynomial.expr, allowed), polynomial.root(variable), direction))
    if len(own.allowed & NONZERO) == 1:
        bounds.append((own, sp.S.Zero, min(own.allowed & NONZERO)))
    found = []
    for line, start, direction in bounds:
        if variable.is_integer:
            start = _first_integer(start, direction, strict=0 not in line.allowed)
        if start is None:
            continue
        leeway = frozenset() if variable.is_integer else ZERO
        along = tuple(
            other
            for other, _, _ in bounds
            if case.shows(sign(substitute(other.expr, {variable: start}), other.allowed | leeway))
        )
        if line in along and (own in along or own.allowed >= NONZERO):
            found.append(Route(variable, start, direction, steady, along))
    return sorted(dict.fromkeys(found), key=lambda route: (-len(route.along), -route.direction))


def _first_integer(root: sp.Expr, direction: int, strict: bool) -> sp.Expr | None:
    if root.is_integer:
        return root + direction * strict
    return direction * sp.ceiling(direction * root) if root.is_Rational else None


def _weak(wanted: Signs) -> Signs:
    return wanted | ZERO


def _label(text: str, expr: sp.Expr, wanted: Signs) -> ProofStep:
    return ProofStep(text, (shown(Sign(expr, wanted)),))


def _at(route: Route, value: sp.Expr) -> list[Formula]:
    return [sign(substitute(f.expr, {route.variable: value}), f.allowed) for f in route.along]


def by_steps(
    goal: Goal, route: Route, extra: int, rates: Callable[[Case], Iterable[sp.Expr]]
) -> Iterator[Reduction]:
    """``route`` is one of ``routes``, and ``extra`` more first values are checked apart.

    ``rates`` proposes the multiples r, given what holds in the step.
    """
    variable, direction, expr = route.variable, route.direction, goal.expr
    start = route.start + direction * extra
    anywhere = Case(route.steady).given(*route.along)
    if len(goal.wanted & NONZERO) > 1 or not _stays_defined(expr, anywhere):
        return
    bases = []
    for count in range(extra + 1):
        value = route.start + direction * count
        reached = sign(direction * (variable - value), NONNEGATIVE)
        label = ProofStep("At the start:", (sp.Eq(variable, value, evaluate=False),))
        first = substitute(expr, {variable: value})
        bases.append(Goal(goal.case.given(reached), first, goal.wanted, label))
    onward = sign(direction * (variable - start), NONNEGATIVE)
    stepping = anywhere.given(onward, *_at(route, variable + direction))
    following = substitute(expr, {variable: variable + direction})
    for rate in rates(stepping):
        if not stepping.shows(sign(rate, POSITIVE)):
            continue
        change = simplified(following - rate * expr, stepping)
        text = f"The value at {variable.name} {'+' if direction > 0 else '-'} 1"
        text += ", less" + ("" if rate == 1 else " a positive multiple of") + " the one before:"
        step = Goal(stepping, change, _weak(goal.wanted), _label(text, change, _weak(goal.wanted)))
        intro = f"By induction on {variable.name}" + ("." if rate == 1 else ", with the multiple")
        told = ProofStep(intro, () if rate == 1 else (rate,))
        yield Reduction(goal, (*bases, step), told, "induction")


def simplified(expr: sp.Expr, case: Case) -> sp.Expr:
    atoms = case.atoms()
    form = atoms.factored(expr)
    return expr if form is None else atoms.restore(form.expr)


def _stays_defined(expr: sp.Expr, case: Case) -> bool:
    if not case.shows(defined(expr)):
        return False
    for series in expr.atoms(sp.Sum, sp.Product):
        index, low, high = series.limits[0]
        if len(series.limits) > 1 or high == sp.oo:
            return False
        inside = case.given(sign(index - low, NONNEGATIVE), sign(high - index, NONNEGATIVE))
        if not inside.shows(defined(series.function)):
            return False
    return True


def _smooth_at(expr: sp.Expr, variable: sp.Symbol, value: sp.Expr) -> Formula:
    """Where every root, logarithm and power in the variable is analytic at this value of it."""
    needs = []
    for node in sp.preorder_traversal(expr):
        if isinstance(node, sp.Pow | sp.log) and node.has(variable):
            whole = node.is_Pow and node.exp.is_Integer
            if not (whole and node.exp > 0):
                base = substitute(node.args[0], {variable: value})
                needs.append(sign(base, NONZERO if whole else POSITIVE))
    return all_of(needs)


def by_growth(goal: Goal, route: Route, rates: Iterable[sp.Expr]) -> Iterator[Reduction]:
    """``route`` is one of ``routes``, and ``rates`` proposes the multiples r."""
    variable, start, direction, expr = route.variable, route.start, route.direction, goal.expr
    is_rough = any(node.has(variable) for node in expr.atoms(*_ROUGH, sp.Sum))
    if is_rough or len(goal.wanted & NONZERO) > 1:
        return
    beyond = sign(direction * (variable - start), POSITIVE)
    moving = Case(route.steady).given(*route.along, beyond)
    first = substitute(expr, {variable: start})
    if not (
        goal.case.shows(all_of([_smooth_at(expr, variable, start), defined(first)]))
        and moving.shows(_smooth_at(expr, variable, variable))
    ):
        return
    plans = [(goal.wanted, _weak(goal.wanted))]
    if 0 not in goal.wanted and goal.case.shows(beyond):
        plans.append((_weak(goal.wanted), goal.wanted))
    for rate in rates:
        if rate.has(variable) or not moving.shows(defined(rate)):
            continue
        change = simplified(expr.diff(variable) - rate * expr, moving)
        text = f"The derivative in {variable.name}"
        text += ":" if rate == 0 else ", less a constant multiple of the function:"
        for at_start, onward in plans:
            onward = onward if direction > 0 else flipped(onward)
            label = ProofStep("At the start:", (sp.Eq(variable, start, evaluate=False),))
            goals = (
                Goal(goal.case, first, at_start, label),
                Goal(moving, change, onward, _label(text, change, onward)),
            )
            intro = f"Follow {variable.name} {'up' if direction > 0 else 'down'} from its bound"
            step = (
                ProofStep(intro + ".")
                if rate == 0
                else ProofStep(intro + ", with the multiple", (rate,))
            )
            yield Reduction(goal, goals, step, "derivative")
