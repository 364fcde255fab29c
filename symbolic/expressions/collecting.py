"""Collect the terms of an expression by how they depend on one symbol.

Unlike ``expand``, this never looks inside a part that is free of the symbol. So it is fast on
large coefficients, and each of them keeps the points at which it has a value.
"""

from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache

import sympy as sp

_HIGHEST_POWER = 40


@lru_cache(maxsize=1 << 12)
def collected(expr: sp.Expr, x: sp.Symbol) -> Mapping[sp.Expr, sp.Expr]:
    """The expression as a sum of kernels in ``x``, each with a coefficient that is free of it."""
    terms = defaultdict(list)
    if not expr.has(x):
        terms[sp.S.One].append(expr)
    elif expr.is_Add:
        for part in expr.args:
            for kernel, coefficient in collected(part, x).items():
                terms[kernel].append(coefficient)
    elif expr.is_Mul or (_is_small_power(expr) and expr.base.is_Add):
        first, rest = expr.as_two_terms() if expr.is_Mul else (expr.base, expr / expr.base)
        for kernel, coefficient in collected(first, x).items():
            for other, factor in collected(rest, x).items():
                terms[kernel * other].append(coefficient * factor)
    else:
        terms[expr].append(sp.S.One)
    return {kernel: total for kernel, parts in terms.items() if (total := sp.Add(*parts)) != 0}


def _is_small_power(expr: sp.Expr) -> bool:
    return bool(expr.is_Pow and expr.exp.is_Integer and 1 < expr.exp <= _HIGHEST_POWER)


def polynomial(expr: sp.Expr, x: sp.Symbol) -> dict[int, sp.Expr] | None:
    """The coefficient of each power of ``x``, or None if the expression is no polynomial in it."""
    coefficients = {}
    for kernel, coefficient in collected(expr, x).items():
        base, degree = (x, sp.S.Zero) if kernel == 1 else kernel.as_base_exp()
        if base != x or not (degree.is_Integer and degree >= 0):
            return None
        coefficients[int(degree)] = coefficient
    return coefficients


def linear(expr: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """The slope and the value at zero, or None if the expression is not linear in ``x``."""
    found = polynomial(expr, x)
    if found is None or max(found, default=0) > 1:
        return None
    return found.get(1, sp.S.Zero), found.get(0, sp.S.Zero)


def geometric(factor: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr, sp.Expr] | None:
    """``(b, s, c)`` if the factor is ``b**(s*x + c)``, which is ``b**c * (b**s)**x`` if b != 0."""
    if not (factor.is_Pow or isinstance(factor, sp.exp)) or factor.base.has(x):
        return None
    line = linear(factor.exp, x)
    if line is None or not (line[0].is_Integer or factor.base.is_positive):
        return None
    return factor.base, *line
