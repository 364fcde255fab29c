"""The derivative of a closed form, with its special cases."""

from collections.abc import Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.algebra import Field
from symbolic.algebra.fraction import TooLargeError
from symbolic.chain.coincidences import solved_for_rates

_HIGHEST_ORDER = 12


def slope(branches: Sequence[tuple[sp.Expr, Boolean]], derivative: sp.Derivative) -> sp.Expr:
    """The derivative of the first formula whose condition holds.

    A case such as rho = 1 has no slope of its own. The measure is smooth there, so the slope is
    the limit of the general one.
    """
    everything = sp.Tuple(*(sp.Tuple(*branch) for branch in branches))
    crossed = {eq: sp.false for eq in everything.atoms(sp.Eq) if eq.has(*derivative.variables)}
    general = [
        (sp.diff(formula, *derivative.variable_count), case)
        for formula, case in everything.xreplace(crossed)
        if case != sp.false
    ]
    special = []
    for _, condition in branches:
        equations = [test for test in sp.And.make_args(condition) if test in crossed]
        place = solved_for_rates(equations)
        if not place:
            continue
        limits = [(_limit(formula, place), sp.And(*equations, case)) for formula, case in general]
        if all(formula is not None for formula, _ in limits):
            special += limits
    *others, (last, _) = dict.fromkeys([*special, *general])
    return sp.Piecewise(*others, (last, True), evaluate=False) if others else last


def _limit(expr: sp.Expr, place: dict[sp.Symbol, sp.Expr]) -> sp.Expr | None:
    """By l'Hôpital's rule, one parameter after another. None if that finds no value."""
    field = Field(budget=1_000_000)
    try:
        quotient = field.from_sympy(expr)
        for symbol, value in place.items():
            sides = [field.polynomial(quotient.num), field.polynomial(quotient.den)]
            for _ in range(_HIGHEST_ORDER):
                above, below = (field.substitute(side, {symbol: value}) for side in sides)
                if above or below:
                    break
                sides = [field.derivative(side, symbol) for side in sides]
            quotient = above / below
    except (ZeroDivisionError, TooLargeError):
        return None
    return field.to_sympy(quotient)
