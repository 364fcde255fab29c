"""Rewrite expressions in the few forms that the evaluators know."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from symbolic.errors import LimitError

MAX_FLOAT_EXPONENT = 1 << 20


@lru_cache(maxsize=1024)
def in_basic_terms(expr: sp.Basic) -> sp.Basic:
    """An equal expression with no floats or derived functions, and one fresh index to a sum.

    Nothing is simplified, so the result is undefined wherever the original is.
    """
    if expr.is_Float:
        if abs(expr._mpf_[2]) > MAX_FLOAT_EXPONENT:
            raise LimitError(f"the exponent of the constant {expr} is too large")
        return sp.Rational(expr)
    if not expr.args:
        return expr
    if isinstance(expr, sp.Sum | sp.Product):
        return _single_loops(expr)
    if isinstance(expr, sp.Derivative | sp.Subs):
        done = expr.doit()
        return expr if done.has(sp.Derivative, sp.Subs) else in_basic_terms(done)
    arguments = [in_basic_terms(argument) for argument in expr.args]
    if expr.func in _DEFINITIONS:
        return _DEFINITIONS[expr.func](*arguments)
    if isinstance(expr, sp.ITE | sp.Xor | sp.Implies | sp.Equivalent):
        return expr.func(*arguments).to_nnf(simplify=False)
    if all(new is old or new == old for new, old in zip(arguments, expr.args, strict=True)):
        return expr
    if isinstance(expr, sp.Add | sp.Mul | sp.Pow | sp.Function | sp.Min | sp.Max | sp.Rel):
        return expr.func(*arguments, evaluate=False)
    return expr.func(*arguments)


def _single_loops(expr: sp.Sum | sp.Product) -> sp.Expr:
    *inner, (index, low, high) = expr.limits
    fresh = sp.Dummy(index.name, integer=True)
    body = expr.func(expr.function, *inner) if inner else expr.function
    body = in_basic_terms(body.xreplace({index: fresh}))
    terms = sp.Add.make_args(body)
    if high == sp.oo and isinstance(expr, sp.Sum) and len(terms) > 1:
        return sp.Add(*(_single_loops(sp.Sum(term, (fresh, low, high))) for term in terms))
    # The constructors would merge nested loops again and pull Piecewise out of them.
    limits = sp.Tuple(fresh, in_basic_terms(low), in_basic_terms(high))
    loop = sp.Expr.__new__(expr.func, body, limits)
    loop.is_commutative = True
    return loop


def _harmonic(count: sp.Expr, order: sp.Expr = sp.S.One) -> sp.Expr:
    index = sp.Dummy("k", integer=True)
    return sp.Sum(index**-order, (index, 1, count))


_DEFINITIONS: dict[type, Callable[..., sp.Expr]] = {
    sp.UnevaluatedExpr: lambda x: x,
    sp.ceiling: lambda x: -sp.floor(-x, evaluate=False),
    sp.frac: lambda x: x - sp.floor(x),
    sp.Mod: lambda x, y: x - y * sp.floor(x / y),
    sp.sign: lambda x: sp.Piecewise((1, x > 0), (-1, x < 0), (0, True)),
    sp.Heaviside: lambda x, middle=sp.S.Half: sp.Piecewise((1, x > 0), (0, x < 0), (middle, True)),
    sp.KroneckerDelta: lambda x, y: sp.Piecewise((1, sp.Eq(x, y)), (0, True)),
    sp.beta: lambda x, y: sp.gamma(x) * sp.gamma(y) / sp.gamma(x + y),
    sp.harmonic: _harmonic,
}


@dataclass(frozen=True)
class TermRatio:
    """A term over the one before it, once the index has passed everything in ``beyond``.

    ``top`` and ``bottom`` are polynomials in the reciprocal of the index, highest power first.
    """

    top: tuple[sp.Expr, ...]
    bottom: tuple[sp.Expr, ...]
    beyond: tuple[sp.Expr, ...]


def term_ratio(term: sp.Expr, index: sp.Symbol) -> TermRatio | None:
    """The ratio of successive terms, if it is a rational function of the index in the end."""
    beyond: list[sp.Expr] = []
    ratio = _ratio(term, index, beyond)
    if ratio is None:
        return None
    inverse = sp.Dummy("u")
    fraction = sp.fraction(sp.together(ratio))
    parts = [sp.Poly(part, index).all_coeffs()[::-1] for part in fraction]
    size = max(map(len, parts))
    top, bottom = (sp.Poly(part + [0] * (size - len(part)), inverse).all_coeffs() for part in parts)
    return TermRatio(tuple(top), tuple(bottom), tuple(beyond))


def exact_term_ratio(term: sp.Expr, index: sp.Symbol) -> sp.Expr | None:
    """The next term over this one, as a rational function that is right for every index."""
    return None if term.has(sp.Min, sp.Max, sp.Piecewise, sp.Product) else _ratio(term, index, [])


def _ratio(term: sp.Expr, index: sp.Symbol, beyond: list[sp.Expr]) -> sp.Expr | None:
    if not term.has(index):
        return sp.S.One
    if isinstance(term, sp.Product):
        inner, low, high = term.limits[0]
        if term.function.has(index) or low.has(index) or (high - index).has(index):
            return None
        beyond.append(low - (high - index))
        factor = _in_the_end(term.function.xreplace({inner: high + 1}), index, beyond)
        return factor if factor.is_rational_function(index) else None
    term = term if term.has(sp.Product) else _in_the_end(term, index, beyond)
    if term.is_rational_function(index):
        for factor in sp.Mul.make_args(sp.numer(sp.together(term))):
            _pass_roots(factor, index, beyond)
        return term.xreplace({index: index + 1}) / term
    if term.is_Mul:
        ratios = [_ratio(factor, index, beyond) for factor in term.args]
        return None if None in ratios else sp.Mul(*ratios)
    base, exponent = term.as_base_exp()
    if not base.has(index):
        slope = exponent.diff(index)
        return None if slope.has(index) else base**slope
    if exponent != 1:
        ratio = _ratio(base, index, beyond) if exponent.is_Integer else None
        return None if ratio is None else ratio**exponent
    if isinstance(term, sp.RisingFactorial):
        return _ratio(sp.gamma(sp.Add(*term.args)) / sp.gamma(term.args[0]), index, beyond)
    if isinstance(term, sp.binomial):
        top, bottom = term.args
        gammas = sp.gamma(top + 1) / (sp.gamma(bottom + 1) * sp.gamma(top - bottom + 1))
        return _ratio(gammas, index, beyond)
    if isinstance(term, sp.factorial | sp.gamma):
        argument = term.args[0] + int(isinstance(term, sp.factorial))
        slope = argument.diff(index)
        if slope.is_Integer:
            _pass_roots(argument, index, beyond)
            return sp.expand_func(sp.rf(argument, slope))
    return None


def _pass_roots(factor: sp.Expr, index: sp.Symbol, beyond: list[sp.Expr]) -> None:
    """A term that vanishes says nothing about the next, so start past Cauchy's bound on roots."""
    leading, *rest = sp.Poly(factor.as_base_exp()[0], index).all_coeffs()
    if leading.is_number:
        beyond.extend(1 + abs(coefficient / leading) for coefficient in rest)


def _in_the_end(expr: sp.Expr, index: sp.Symbol, beyond: list[sp.Expr]) -> sp.Expr:
    """Replace each minimum, maximum and comparison by what it is for a large index."""

    def slope(node: sp.Basic) -> sp.Expr:
        return (node.args[0] - node.args[1]).diff(index)

    def settles(node: sp.Basic) -> bool:
        pair = isinstance(node, sp.Min | sp.Max | sp.Rel) and len(node.args) == 2
        return pair and slope(node).is_Rational and slope(node) != 0

    def settled(node: sp.Basic) -> sp.Basic:
        first, second = node.args
        beyond.append(sp.expand(index - (first - second) / slope(node)))
        if node.is_Relational:
            return node.func(slope(node), 0)
        return first if bool(slope(node) > 0) == isinstance(node, sp.Max) else second

    return expr.replace(settles, settled)
