"""Equilibrium rates when every parameter is a number, so that no formula for them is needed.

The utility keeps its sign between the points where it vanishes, has a pole or changes its formula.
Those points are found exactly, and the sign is read off once between each two.
"""

from itertools import pairwise

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.errors import NoClosedFormError
from symbolic.games.conditions import in_pieces
from symbolic.games.game import Equilibrium
from symbolic.intervals import holds
from symbolic.language import to_text
from symbolic.runtime.precision import approximate


def scan(utility: sp.Expr, rate: sp.Symbol, top: sp.Expr, domain: Boolean) -> list[Equilibrium]:
    """All equilibria from 0 to ``top``, in increasing order."""
    pieces = [(_reduced(piece, rate), case) for piece, case in in_pieces(utility.doit(), rate)]
    edges = [r.lhs - r.rhs for c in (domain, *(c for _, c in pieces)) for r in c.atoms(sp.Rel)]
    parts = [part for piece, _ in pieces for part in sp.fraction(piece)]
    zeros = {part: _zeros(part, rate, top) for part in (*edges, *parts)}
    cuts = {point for edge in edges for point in zeros[edge]}
    for piece, case in pieces:
        own = (point for part in sp.fraction(piece) for point in zeros[part])
        cuts |= {point for point in own if case.subs(rate, point)}
    points = [sp.S.Zero, *sorted(cuts - {top}), top]

    def formula_at(point: sp.Expr) -> sp.Expr | None:
        if not domain.subs(rate, point):
            return None
        return next((piece for piece, case in pieces if case.subs(rate, point)), None)

    def sign_at(point: sp.Expr) -> int:
        formula = formula_at(point)
        if formula is None or point in zeros[sp.denom(formula)]:
            return -1
        if formula == 0 or point in zeros[sp.numer(formula)]:
            return 0
        return 1 if holds(sp.Gt(formula, 0, evaluate=False), {rate: point}) else -1

    between = [_rational_between(low, high) for low, high in pairwise(points)]
    signs = [sign_at(point) for point in between]
    found = []
    first = formula_at(between[0])
    if signs[0] < 0 or signs[0] > 0 and sp.limit(first, rate, 0, "+") == 0:
        found.append(Equilibrium(sp.S.Zero, stable=sp.S(signs[0] < 0)))
    elif signs[0] == 0:
        found.append(Equilibrium(sp.S.Zero, stable=sp.false))
    for index, (low, point) in enumerate(pairwise(points)):
        if signs[index] == 0:
            found.append(Equilibrium(rate, sp.And(rate > low, rate < point), sp.false))
        if point == top and sign_at(top) >= 0:
            found.append(Equilibrium(top, stable=sp.S(signs[index] > 0)))
        elif point != top and _vanishes(formula_at(point), point, zeros):
            found.append(Equilibrium(point, stable=sp.S(signs[index] > 0 > signs[index + 1])))
    return found


def _vanishes(formula: sp.Expr | None, point: sp.Expr, zeros: dict) -> bool:
    return formula is not None and (formula == 0 or point in zeros[sp.numer(formula)])


def _reduced(expr: sp.Expr, rate: sp.Symbol) -> sp.Expr:
    return sp.cancel(expr) if expr.is_rational_function(rate) else sp.together(expr)


def _zeros(expr: sp.Expr, rate: sp.Symbol, top: sp.Expr) -> list[sp.Expr]:
    """The zeros above 0 and up to ``top``."""
    expr = sp.numer(sp.together(expr))
    if not expr.has(rate):
        return []
    if expr.is_polynomial(rate) and (poly := sp.Poly(expr, rate)).domain in (sp.ZZ, sp.QQ):
        return [root for root in set(poly.real_roots()) if 0 < root <= top]
    solutions = sp.solveset(expr, rate, sp.Interval.Lopen(0, top))
    if not (solutions.is_empty or isinstance(solutions, sp.FiniteSet)):
        raise NoClosedFormError(
            f"the zeros of {to_text(expr)} in {rate.name} were not found exactly"
        )
    return list(solutions)


def _rational_between(low: sp.Expr, high: sp.Expr) -> sp.Rational:
    digits = 20
    while not low < (middle := sp.Rational(approximate((low + high) / 2, digits))) < high:
        digits *= 2
    return middle
