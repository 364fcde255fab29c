"""The functions of the language, and arithmetic that checks its limits before it computes."""

from collections.abc import Callable
from dataclasses import dataclass
from math import log10

import sympy as sp

from symbolic.algebra.roots import PolynomialRoot, RootSequence
from symbolic.errors import InputError, LimitError
from symbolic.expressions.exact_numbers import read_rational
from symbolic.expressions.operators import Concave, Convex, Decreasing, Increasing
from symbolic.limits import MAX_EXPONENT, MAX_FACTORIAL, MAX_NUMBER_DIGITS
from symbolic.poisson import PoissonCDF, PoissonMass, PoissonTail
from symbolic.runtime.precision import approximate

_MANY = 100


def digits(number: sp.Rational) -> float:
    return log10(max(abs(number.p), number.q))


def number(text: str) -> sp.Rational:
    """A decimal, exactly as typed."""
    exponent = text.lower().partition("e")[2]
    if len(text) > MAX_NUMBER_DIGITS or abs(int(exponent or 0)) > MAX_NUMBER_DIGITS:
        raise LimitError(f"a number has more than the limit of {MAX_NUMBER_DIGITS:,} digits")
    return read_rational(text)


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    constant = exponent.as_independent(*exponent.free_symbols, as_Add=True)[0]
    sizes = [abs(n) for n in exponent.atoms(sp.Rational)] if exponent.free_symbols else []
    size = max([abs(approximate(constant, 5)), *sizes])
    if size > MAX_EXPONENT or (exponent.is_Rational and exponent.q > MAX_EXPONENT**2):
        raise LimitError(f"an exponent is beyond the limit of {MAX_EXPONENT:,}")
    coefficients = [f.as_base_exp()[0] for f in sp.Mul.make_args(base) if f.is_number]
    longest = max((digits(n) for f in coefficients for n in f.atoms(sp.Rational)), default=0)
    # To take a root, SymPy may first raise the base's factors to the exponent's numerator.
    is_costly_root = exponent.is_Rational and longest * abs(exponent.p) > MAX_NUMBER_DIGITS**2
    if is_costly_root or (exponent.is_number and longest * size > MAX_NUMBER_DIGITS):
        raise LimitError(f"a power has more than the limit of {MAX_NUMBER_DIGITS:,} digits")
    return base**exponent


def _exp(x: sp.Expr) -> sp.Expr:
    return sp.exp(x) if x.free_symbols and not x.has(sp.log) else power(sp.E, x)


def _factorial(n: sp.Expr) -> sp.Expr:
    if n.is_number and abs(n) > MAX_FACTORIAL:
        raise LimitError(f"the factorial of a number is limited to that of {MAX_FACTORIAL}")
    return sp.factorial(n)


def _binomial(n: sp.Expr, k: sp.Expr) -> sp.Expr:
    if n.is_number and k.is_number:
        factors = min(abs(k), abs(n - k)) if n.is_Integer and k.is_Integer else abs(n) + abs(k)
        if factors > 4 * MAX_NUMBER_DIGITS:
            raise LimitError(f"a binomial has more than the limit of {MAX_NUMBER_DIGITS:,} digits")
    return sp.binomial(n, k)


def _named(kind: type[sp.Function]) -> Callable[..., sp.Expr]:
    def checked(index: sp.Expr, *lower: sp.Expr) -> sp.Expr:
        if kind is PolynomialRoot and index not in range(len(lower)):
            raise InputError(f"the position of a root is a whole number below {len(lower)}")
        if index.is_number and abs(index) > MAX_FACTORIAL:
            raise LimitError(f"an index is beyond the limit of {MAX_FACTORIAL}")
        return kind(index, *lower)

    return checked


@dataclass(frozen=True)
class Builtin:
    """``build`` makes the function ``head`` once it has checked the limits."""

    head: type
    fewest: int = 1
    most: int = 1
    checked: Callable[..., sp.Expr] | None = None

    def build(self, *arguments: sp.Expr) -> sp.Expr:
        return (self.checked or self.head)(*arguments)


BUILTINS = {
    "exp": Builtin(sp.exp, checked=_exp),
    "log": Builtin(sp.log),
    "abs": Builtin(sp.Abs),
    "min": Builtin(sp.Min, 2, _MANY),
    "max": Builtin(sp.Max, 2, _MANY),
    "floor": Builtin(sp.floor),
    "ceil": Builtin(sp.ceiling),
    "factorial": Builtin(sp.factorial, checked=_factorial),
    "binomial": Builtin(sp.binomial, 2, 2, _binomial),
    "RootSequence": Builtin(RootSequence, 2, 13, _named(RootSequence)),
    "PolynomialRoot": Builtin(PolynomialRoot, 2, 13, _named(PolynomialRoot)),
    **{one.text_name: Builtin(one, 2, 2) for one in (PoissonMass, PoissonCDF, PoissonTail)},
}

SHAPES = {"increasing": Increasing, "decreasing": Decreasing, "convex": Convex, "concave": Concave}
