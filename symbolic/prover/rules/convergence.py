"""Where an infinite sum converges, given that each of its terms has a value."""

from collections import defaultdict
from itertools import combinations
from typing import NamedTuple

import sympy as sp

from symbolic.expressions.collecting import collected, geometric, polynomial
from symbolic.expressions.substitution import Unsupported, power, series, substitute
from symbolic.prover.rules.case import Case
from symbolic.prover.rules.formula import (
    FALSE,
    NEGATIVE,
    NONNEGATIVE,
    NONZERO,
    POSITIVE,
    TRUE,
    ZERO,
    Formula,
    all_of,
    any_of,
    branches,
    has_value,
    sign,
)
from symbolic.prover.rules.growth import Bounder, Growth, NoBound, eventual
from symbolic.prover.rules.names import renamed

MOST_CHOICES = 4
# No claim can use this name, so no fact of a case is about it.
INDEX = sp.Symbol("#far", integer=True)


class Criteria(NamedTuple):
    sufficient: Formula
    necessary: Formula


def convergence(term: sp.Expr, index: sp.Symbol, low: sp.Expr, case: Case) -> Formula:
    """The exact condition, within the case, for the sum from ``low`` on to converge.

    What the criteria leave open is stated by ``has_value``, of which the rules know nothing.
    """
    sufficient, necessary = criteria(term, index, low, case)
    if sufficient == necessary:
        return sufficient
    unknown = has_value(series(sp.Sum, term, index, low, sp.oo))
    return any_of([sufficient, all_of([necessary, unknown])])


def criteria(term: sp.Expr, index: sp.Symbol, low: sp.Expr, case: Case) -> Criteria:
    """A condition that implies convergence within the case, and one that convergence implies."""
    try:
        late = eventual(renamed(term, index, INDEX), INDEX)
        found = _criteria(late, case.given(sign(INDEX - low, NONNEGATIVE)), MOST_CHOICES)
    except Unsupported:
        return Criteria(FALSE, TRUE)
    if case.shows(found.sufficient):
        return Criteria(TRUE, TRUE)
    return (
        found if found.necessary == TRUE or case.admits(found.necessary) else Criteria(FALSE, FALSE)
    )


def _criteria(term: sp.Expr, case: Case, choices: int) -> Criteria:
    try:
        small = all_of(map(_is_summable, Bounder(INDEX, case.shows).bound(term)))
    except NoBound:
        small = FALSE
    if small != FALSE and case.shows(small):
        return Criteria(TRUE, TRUE)
    if choices and (choice := _choice(term)) is not None:
        parts = [
            (chosen, _criteria(substitute(term, {choice: value}), case.given(chosen), choices - 1))
            for chosen, value in branches(choice)
            if case.admits(chosen)
        ]
        return Criteria(
            any_of(all_of([chosen, found.sufficient]) for chosen, found in parts),
            any_of(all_of([chosen, found.necessary]) for chosen, found in parts),
        )
    if (exact := _by_bases(term, case)) is not None:
        return exact
    return Criteria(any_of([small, vanishing(term, INDEX)]), TRUE)


def vanishing(term: sp.Expr, index: sp.Symbol) -> Formula:
    """A condition under which every term is zero."""
    return all_of(map(_is_zero, collected(term, index).values()))


def _is_zero(expr: sp.Expr) -> Formula:
    """Where an expression that has a value is zero, in terms of the bases of its powers."""
    if expr.is_Pow:
        return all_of([_is_zero(expr.base), sign(expr.exp, POSITIVE)])
    return any_of(map(_is_zero, expr.args)) if expr.is_Mul else sign(expr, ZERO)


def _is_summable(growth: Growth) -> Formula:
    p_series = FALSE if growth.degree is sp.oo else sign(growth.degree + 1, NEGATIVE)
    falls = any_of(
        [sign(1 - growth.base, POSITIVE), all_of([sign(1 - growth.base, ZERO), p_series])]
    )
    return any_of([sign(growth.order, NEGATIVE), all_of([sign(growth.order, ZERO), falls])])


def _choice(expr: sp.Expr) -> sp.Piecewise | None:
    """A Piecewise that every term needs, and that makes the same choice in each."""
    if isinstance(expr, sp.Piecewise):
        return None if any(condition.has(INDEX) for _, condition in expr.args) else expr
    if not expr.has(INDEX) or isinstance(expr, sp.Sum | sp.Product):
        return None
    return next((found for found in map(_choice, expr.args) if found is not None), None)


def _by_bases(term: sp.Expr, case: Case) -> Criteria | None:
    """For a sum of parts ``b**k`` times a rational function of k.

    If the bases are distinct, no part can make up for another, so each must converge.
    """
    groups = defaultdict(list)
    for kernel, coefficient in collected(term, INDEX).items():
        base, above, below = sp.S.One, sp.S.One, sp.S.One
        for factor in sp.Mul.make_args(kernel):
            if (found := geometric(factor, INDEX)) is not None:
                base *= power(found[0], found[1])
                coefficient *= power(found[0], found[2])
            elif factor.is_Pow and factor.exp.is_Integer and factor.exp < 0:
                below /= factor
            else:
                above *= factor
        if polynomial(above, INDEX) is None:
            return None
        groups[base].append((coefficient * above, below))
    each = []
    for base, fractions in groups.items():
        common = sp.Mul(*dict.fromkeys(below for _, below in fractions))
        top = polynomial(sp.Add(*(above * (common / below) for above, below in fractions)), INDEX)
        bottom = polynomial(common, INDEX)
        if top is None or not bottom or not case.shows(sign(bottom[max(bottom)], NONZERO)):
            return None
        each.append(_one_base(base, top, max(bottom)))
    alike = (sign(first - second, ZERO) for first, second in combinations(groups, 2))
    return Criteria(all_of(each), any_of([all_of(each), *filter(case.admits, alike)]))


def _one_base(base: sp.Expr, top: dict[int, sp.Expr], degree: int) -> Formula:
    """Where ``base**k`` times a polynomial, over one of this degree, is summable."""

    def is_below(limit: int) -> Formula:
        return all_of(_is_zero(coefficient) for n, coefficient in top.items() if n >= limit)

    options = [all_of([sign(1 - base, POSITIVE), sign(1 + base, POSITIVE)]), is_below(0)]
    for edge, limit in [(1, degree - 1), (-1, degree)]:
        options += [all_of([sign(base - edge, ZERO), is_below(limit)])] if limit > 0 else []
    return any_of(options)
