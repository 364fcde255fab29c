"""Zero tests and factoring of SymPy expressions, computed in the field."""

import sympy as sp

from symbolic.algebra.field import Field
from symbolic.algebra.fraction import TooLargeError
from symbolic.algebra.generators import Oracle
from symbolic.algebra.roots import RootSequence


def is_zero(expr: sp.Expr, entails: Oracle | None = None) -> bool:
    """True proves that the expression is zero wherever it is defined. False proves nothing.

    ``entails(condition)`` may vouch for the signs, ranges and convergence that rewriting needs.
    """
    try:
        if not Field(entails).from_sympy(expr):
            return True
        spelled_out = expr.rewrite(RootSequence, sp.sqrt)
        return spelled_out != expr and not Field(entails).from_sympy(spelled_out)
    except (ZeroDivisionError, TooLargeError):
        return False


def factored(expr: sp.Expr, entails: Oracle | None = None) -> sp.Expr:
    """The expression over one denominator, with common factors cancelled, and factored."""
    field = Field(entails)
    return field.to_sympy(field.from_sympy(expr))
