"""Derivatives that are right at the seams of a piecewise expression.

A branch that holds only at ``Lambda == mu`` says nothing about the slope in Lambda there. That
slope is the limit of the neighbouring branches' slopes, provided that they join up.
"""

from dataclasses import dataclass

import sympy as sp

from symbolic.algebra import TooLargeError, is_zero, limit
from symbolic.expressions.substitution import NO_VALUE, Unsupported, substitute
from symbolic.prover.rules.abstraction import KINKS
from symbolic.prover.rules.bounds import as_bound, solved
from symbolic.prover.rules.case import Case
from symbolic.prover.rules.formula import (
    NONZERO,
    ZERO,
    Sign,
    all_of,
    conjuncts,
    defined,
    flipped,
    shown,
    sign,
)
from symbolic.prover.rules.polynomials import Polynomial
from symbolic.prover.rules.reductions import as_piecewise


@dataclass(frozen=True)
class Slope:
    """``value`` is undefined at any corner or jump; ``seamless`` says that there is none."""

    value: sp.Expr
    seamless: bool = True


def derivative(expr: sp.Expr, variable: sp.Symbol, order: int) -> Slope:
    while kinks := [node for node in sp.ordered(expr.atoms(*KINKS)) if node.has(variable)]:
        expr = expr.xreplace({kinks[0]: as_piecewise(kinks[0])})
    relations = list(sp.ordered(expr.atoms(sp.Rel)))
    if not relations:
        return _of_one_piece(expr, variable, order)
    relation = min(relations, key=lambda one: (one.has(variable), one.has(sp.Piecewise)))
    if any(relation.has(*series.variables) for series in expr.atoms(sp.Sum, sp.Product)):
        if any(one.has(variable) for one in relations):
            raise Unsupported("a sum whose terms switch with the variable is differentiated")
        return _of_one_piece(expr, variable, order)
    if relation.has(variable):
        return _across(expr, relation, variable, order)
    sides = [substitute(expr, {relation: value}) for value in (sp.true, sp.false)]
    root = solved(sign(relation.lhs - relation.rhs, ZERO))
    if root is not None and isinstance(relation, sp.Eq | sp.Ne):
        on = isinstance(relation, sp.Ne)
        sides[on] = substitute(sides[on], dict([root]))
    yes, no = (derivative(side, variable, order) for side in sides)
    value = sp.Piecewise((yes.value, relation), (no.value, True))
    return Slope(value, yes.seamless and no.seamless)


def _of_one_piece(expr: sp.Expr, variable: sp.Symbol, order: int) -> Slope:
    floors = [node for node in sp.ordered(expr.atoms(sp.floor)) if node.has(variable)]
    masks = {node: sp.Dummy(integer=True) for node in floors}
    value = sp.diff(expr.xreplace(masks), variable, order)
    value = value.xreplace({mask: node for node, mask in masks.items()})
    if value.has(sp.Derivative, sp.Subs):
        names = sorted({type(node.expr).__name__ for node in value.atoms(sp.Derivative)})
        raise Unsupported(f"the derivative of {' or '.join(names)} is not known")
    # The derivative of log(x) is 1/x only where the logarithm has a value.
    kept = conjuncts(defined(value))
    kept += tuple(Sign(-one.expr, flipped(one.allowed)) for one in kept if isinstance(one, Sign))
    needs = [need for need in conjuncts(defined(expr)) if need not in kept]
    needs += [sign(node - node.args[0], NONZERO) for node in floors]
    needs = [need for need in needs if not Case().given(*kept).shows(need)]
    if needs:
        value = sp.Piecewise((value, shown(all_of(needs))), (sp.nan, True))
    return Slope(value, not floors)


def _line(relation: sp.Rel) -> tuple[Polynomial, int] | None:
    """The polynomial whose sign, times a constant one, is that of left less right."""
    bound = as_bound(Sign(relation.lhs - relation.rhs, frozenset({1})))
    return bound and (bound[0], min(bound[1]))


def _across(expr: sp.Expr, relation: sp.Rel, variable: sp.Symbol, order: int) -> Slope:
    line = _line(relation)
    gap = line[0].expr if line else relation.lhs - relation.rhs
    sides = {relation: 1}
    for other in expr.atoms(sp.Rel) if line else ():
        found = _line(other)
        if found and line and found[0] == line[0]:
            sides[other] = found[1]
    below, at, above = (
        substitute(expr, {one: one.func(side * way, 0) for one, way in sides.items()})
        for side in (-1, 0, 1)
    )
    left = derivative(below, variable, order)
    right = left if above == below else derivative(above, variable, order)
    seam = _at_seam(below, at, above, line[0], variable, order) if line else sp.nan
    outer = [(left.value, True)] if right is left else [(left.value, gap < 0), (right.value, True)]
    on = relation if isinstance(relation, sp.Eq) else sp.Eq(gap, 0)
    value, never = sp.Piecewise((seam, on), *outer), on is sp.false
    return Slope(value, left.seamless and right.seamless and (never or seam is not sp.nan))


def _at_seam(
    below: sp.Expr, at: sp.Expr, above: sp.Expr, gap: Polynomial, variable: sp.Symbol, order: int
) -> sp.Expr:
    """The derivative where the gap is zero, or nan if the sides are not seen to join smoothly."""
    if gap.degree(variable) != 1 or 0 in gap.coefficient(variable, 1).evident_signs:
        return sp.nan
    point = gap.root(variable)
    try:
        sides = [_near(side, variable, point) for side in dict.fromkeys([below, above])]
        value = substitute(at, {variable: point})
        for count in range(order + 1):
            ends = [limit(sp.diff(side, variable, count), variable, point) for side in sides]
            value = value if count == 0 else ends[0]
            if any(end.has(*NO_VALUE) or not is_zero(end - value) for end in ends):
                return sp.nan
    except (ArithmeticError, TooLargeError, Unsupported):
        return sp.nan
    return value


def _near(expr: sp.Expr, variable: sp.Symbol, point: sp.Expr) -> sp.Expr:
    """The one piece that holds around the point."""
    choices = {}
    for relation in expr.atoms(sp.Rel):
        gap = substitute(relation.lhs - relation.rhs, {variable: point})
        if not (gap.is_positive or gap.is_negative):
            raise Unsupported("two seams may meet")
        choices[relation] = relation.func(gap, 0)
    return substitute(expr, choices)
