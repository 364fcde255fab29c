"""Facts that come down to the sign of one polynomial."""

from collections.abc import Iterable
from functools import lru_cache

import sympy as sp

from symbolic.expressions.substitution import Unsupported
from symbolic.prover.rules.abstraction import is_rational
from symbolic.prover.rules.formula import NONZERO, ZERO, Formula, Sign, Signs, flipped
from symbolic.prover.rules.polynomials import Polynomial, factor


@lru_cache(maxsize=1 << 12)
def as_bound(fact: Formula) -> tuple[Polynomial, Signs] | None:
    """The fact as the sign of one polynomial in the symbols, if it comes to that."""
    if not isinstance(fact, Sign) or not is_rational(fact.expr):
        return None
    try:
        form = factor(fact.expr)
    except Unsupported:
        return None
    side, factors = form.core() if form else (0, ())
    if len(factors) != 1 or factors[0][1] % 2 == 0:
        return None
    allowed = fact.allowed if factors[0][1] > 0 else fact.allowed & NONZERO
    return factors[0][0], allowed if side > 0 else flipped(allowed)


def solved(fact: Formula) -> tuple[sp.Symbol, sp.Expr] | None:
    """A symbol that an equality determines, and its value."""
    bound = as_bound(fact)
    if bound is None or bound[1] != ZERO:
        return None
    polynomial, options = bound[0], []
    for symbol in polynomial.symbols:
        if (
            polynomial.degree(symbol) == 1
            and 0 not in polynomial.coefficient(symbol, 1).evident_signs
        ):
            value = polynomial.root(symbol)
            if value.is_integer or not symbol.is_integer:
                options.append((symbol, value))
    return min(options, key=lambda pair: sp.count_ops(pair[1]), default=None)


def linear_bounds(facts: Iterable[Formula], variable: sp.Symbol) -> list[Sign]:
    """The facts that bound the variable linearly. They leave it an unbroken range."""
    return [
        Sign(polynomial.expr, allowed)
        for polynomial, allowed in filter(None, map(as_bound, facts))
        if polynomial.degree(variable) == 1 and not allowed >= NONZERO
    ]
