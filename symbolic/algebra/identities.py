"""Zero tests, factoring and limits of SymPy expressions, computed in the field."""

import sympy as sp

from symbolic.algebra.field import Field
from symbolic.algebra.fraction import TooLargeError
from symbolic.algebra.generators import Oracle
from symbolic.algebra.roots import RootSequence
from symbolic.expressions.pieces import by_pieces, pieces

_HIGHEST_ORDER = 24
_SMOOTH = ("symbol", "power", "smooth")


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


def limit(expr: sp.Expr, symbol: sp.Symbol, point: sp.Expr) -> sp.Expr:
    """The limit at a finite point, from the first Taylor coefficients that do not vanish.

    A pole gives ``zoo``. Raises ArithmeticError if the expression is not a ratio of functions that
    are smooth at the point.
    """
    # Near the point, but not at it, no equation in the symbol holds.
    expr = expr.xreplace({eq: sp.false for eq in expr.atoms(sp.Eq) if eq.has(symbol)})
    if any(piece.condition.has(symbol) for piece in pieces(expr)):
        raise ArithmeticError(f"the expression is not known to be smooth in {symbol}")
    return by_pieces(lambda piece: _smooth_limit(piece, symbol, point), expr)


def _smooth_limit(expr: sp.Expr, symbol: sp.Symbol, point: sp.Expr) -> sp.Expr:
    field = Field()
    value = field.from_sympy(expr)
    if any(field.meanings[i].kind not in _SMOOTH for i in field.depending_on(value, {symbol})):
        raise ArithmeticError(f"the expression is not known to be smooth in {symbol}")
    above, below = field.polynomial(value.num), field.polynomial(value.den)
    for _ in range(_HIGHEST_ORDER):
        top, bottom = (field.substitute(side, {symbol: sp.S(point)}) for side in (above, below))
        if top or bottom:
            return field.to_sympy(top / bottom) if bottom else sp.zoo
        above, below = field.derivative(above, symbol), field.derivative(below, symbol)
    raise ArithmeticError(f"no limit found within {_HIGHEST_ORDER} orders")
