"""The values over which a derivative or a limit is taken.

They are those near the point at which the function, as written, has a value. At zero, a variable
that is declared with a sign keeps it.
"""

from collections.abc import Callable, Iterable

import sympy as sp

from symbolic.expressions.substitution import piecewise
from symbolic.prover.rules.case import Case
from symbolic.prover.rules.formula import (
    ZERO,
    AllOf,
    AnyOf,
    Formula,
    Sign,
    Unless,
    all_of,
    conjuncts,
    defined,
    denied,
    shown,
    sign,
)
from symbolic.prover.rules.smoothness import is_continuous


def restricted(value: sp.Expr, needs: Iterable[Formula]) -> sp.Expr:
    """The value only where the needs are met. SymPy may have cancelled the parts that had them."""
    kept = conjuncts(defined(value))
    return piecewise([(value, shown(all_of(need for need in needs if need not in kept)))])


def is_open(need: Formula, variable: sp.Symbol) -> bool:
    """True if the need is met all around each value of the variable that meets it."""
    if isinstance(need, AllOf | AnyOf):
        return all(is_open(part, variable) for part in need.parts)
    if isinstance(need, Unless):
        return is_open(denied(need.part), variable)
    if not isinstance(need, Sign):
        return False
    if variable not in need.expr.free_symbols:
        return True
    is_strict = 0 not in need.allowed and is_continuous(need.expr, variable)
    return is_strict and is_open(defined(need.expr), variable)


def approached(
    variable: sp.Symbol, place: sp.Expr, case: Case, work: Callable[[str, sp.Expr], sp.Expr]
) -> sp.Expr:
    """``work`` is given the kind of the nearby values and the place.

    The result at zero must not depend on whether the place is written as 0 or only equals it.
    """
    kinds = [kind for kind in ("nonnegative", "nonpositive") if getattr(variable, f"is_{kind}")]
    if not kinds or not case.admits(sign(place, ZERO)):
        return work("real", place)
    at_zero = work(kinds[0], sp.S.Zero)
    if place == 0:
        return at_zero
    return piecewise([(at_zero, sp.Eq(place, 0, evaluate=False)), (work("real", place), sp.true)])
