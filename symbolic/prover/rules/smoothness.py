"""The rules of differentiation, and the conditions under which an expression obeys them."""

import sympy as sp

from symbolic.expressions.substitution import (
    Unsupported,
    piecewise,
    power,
    rebuilt,
    series,
    substitute,
)
from symbolic.poisson.distribution import PoissonFunction
from symbolic.prover.rules.abstraction import KINKS
from symbolic.prover.rules.branching import apart_from
from symbolic.prover.rules.case import Case
from symbolic.prover.rules.formula import (
    FALSE,
    NONNEGATIVE,
    NONZERO,
    POSITIVE,
    TRUE,
    Formula,
    Sign,
    all_of,
    any_of,
    branches,
    conjuncts,
    defined,
    own_need,
    sign,
    symbols_of,
)

# Analytic in their last argument wherever they have a value.
ANALYTIC = (sp.exp, sp.log, sp.sin, sp.cos, sp.atan, sp.erf, PoissonFunction)


def depends(expr: sp.Basic, variable: sp.Symbol) -> bool:
    return variable in expr.free_symbols


def is_analytic(node: sp.Basic, variable: sp.Symbol) -> bool:
    """Whether this one operation is analytic in those arguments that hold the variable."""
    if isinstance(node, ANALYTIC):
        return not any(depends(part, variable) for part in node.args[:-1])
    return bool(node.is_Symbol or node.is_Add or node.is_Mul)


def _is_finite_series(node: sp.Basic, variable: sp.Symbol) -> bool:
    if not isinstance(node, sp.Sum | sp.Product) or len(node.limits) > 1:
        return False
    return not node.limits[0].has(variable, sp.oo, -sp.oo)


def _is_fixed_choice(node: sp.Basic, variable: sp.Symbol) -> bool:
    return isinstance(node, sp.Piecewise) and not any(depends(c, variable) for _, c in node.args)


def is_continuous(expr: sp.Expr, variable: sp.Symbol) -> bool:
    """True if every operation is continuous throughout its domain."""
    if not depends(expr, variable):
        return True
    parts = expr.args
    if _is_fixed_choice(expr, variable):
        parts = [value for value, _ in expr.args]
    elif _is_finite_series(expr, variable) and defined(expr.function) == TRUE:
        parts = [expr.function]
    elif expr.is_Pow:
        if depends(expr.exp, variable) and not expr.base.is_positive:
            return False
    elif not (is_analytic(expr, variable) or isinstance(expr, (*KINKS, sp.factorial))):
        return False
    return all(is_continuous(part, variable) for part in parts)


def smooth(expr: sp.Expr, variable: sp.Symbol, point: sp.Expr, case: Case) -> Formula:
    """A condition under which the expression is analytic around the point, and ``slope`` right."""

    def at(part: sp.Expr) -> sp.Expr:
        return substitute(part, {variable: point})

    if not depends(expr, variable):
        return defined(expr)
    if _is_fixed_choice(expr, variable):
        return any_of(all_of([c, smooth(v, variable, point, case)]) for c, v in branches(expr))
    if _is_finite_series(expr, variable):
        index, low, high = expr.limits[0]
        inside = sign(index - low, NONNEGATIVE), sign(high - index, NONNEGATIVE)
        within = apart_from(index, case).given(*inside)
        needs = [*conjuncts(smooth(expr.function, variable, point, within))]
        needs += [sign(at(expr.function), NONZERO)] if isinstance(expr, sp.Product) else []
        open_needs = [need for need in needs if not within.shows(need)]
        return FALSE if index in symbols_of(all_of(open_needs)) else all_of(open_needs)
    needs = [smooth(part, variable, point, case) for part in expr.args]
    if expr.is_Pow:
        base, exponent = map(at, expr.args)
        if depends(expr.exp, variable) or not exponent.is_integer:
            return all_of([*needs, sign(base, POSITIVE)])
        return all_of([*needs, any_of([sign(base, NONZERO), sign(exponent, NONNEGATIVE)])])
    for need in conjuncts(own_need(expr)):
        if not isinstance(need, Sign):
            return FALSE
        # Only a strict sign is kept around the point.
        strict = need.allowed & NONZERO if depends(need.expr, variable) else need.allowed
        needs.append(sign(at(need.expr), strict))
    return all_of(needs) if is_analytic(expr, variable) else FALSE


def slope(expr: sp.Expr, variable: sp.Symbol, *, at_zero: bool = False) -> sp.Expr:
    """The derivative by the usual rules. With ``at_zero``, the base of a power may be zero."""

    def of(part: sp.Expr) -> sp.Expr:
        return slope(part, variable, at_zero=at_zero)

    if expr == variable or not depends(expr, variable):
        return sp.S(int(expr == variable))
    parts = expr.args
    if expr.is_Add:
        return sp.Add(*map(of, parts))
    if expr.is_Mul:
        return sp.Add(*(sp.Mul(*parts[:n], of(p), *parts[n + 1 :]) for n, p in enumerate(parts)))
    if expr.is_Pow:
        base, exponent = parts
        if depends(exponent, variable):
            return expr * (of(exponent) * sp.log(base) + exponent * of(base) / base)
        outer = exponent * power(base, exponent - 1)
        if at_zero and not (base.is_positive or exponent.is_nonzero):
            outer = piecewise([(sp.S.Zero, sp.Eq(exponent, 0)), (outer, sp.true)])
        return outer * of(base)
    if _is_fixed_choice(expr, variable):
        return piecewise((v if v is sp.nan else of(v), c) for v, c in parts)
    if _is_finite_series(expr, variable):
        term = slope(expr.function, variable, at_zero=True)
        if isinstance(expr, sp.Sum):
            return rebuilt(expr, [term, expr.limits[0]])
        return expr * series(sp.Sum, term / expr.function, *expr.limits[0])
    if is_analytic(expr, variable):
        return expr.fdiff(len(parts)) * of(parts[-1])
    raise Unsupported(f"the derivative of {type(expr).__name__} is not known")
