"""The operations of a claim on real numbers, each with its domain."""

from collections.abc import Sequence
from typing import Any

import sympy as sp
from flint import acb, arb, fmpq, fmpz_poly

from symbolic.expressions.special import Special
from symbolic.expressions.substitution import NO_VALUE
from symbolic.intervals import UndecidedError, UndefinedError, arithmetic, enclose
from symbolic.intervals.arithmetic import Number, sign
from symbolic.poisson.distribution import PoissonFunction

SIGN_KINDS = {
    "positive": (1,),
    "negative": (-1,),
    "nonnegative": (0, 1),
    "nonpositive": (-1, 0),
    "nonzero": (-1, 1),
    "zero": (0,),
}


class _RealRoot(Special):
    """Real root number ``i``, from below, of the polynomial with these integer coefficients."""

    @staticmethod
    def enclose(*arguments: acb) -> acb:
        index, *coefficients = (int(argument.unique_fmpz()) for argument in arguments)
        roots = [root for root, _ in fmpz_poly(coefficients).complex_roots()]
        return sorted((root for root in roots if root.imag == 0), key=lambda r: r.real.mid())[index]


def enclosable(value: sp.Expr) -> sp.Expr:
    roots = value.atoms(sp.CRootOf)
    return value.xreplace({r: _RealRoot(r.index, *r.poly.all_coeffs()[::-1]) for r in roots})


def number(value: sp.Expr, bits: int) -> Number:
    """A SymPy number as a fraction or a ball."""
    if value.is_Rational:
        return fmpq(value.p, value.q)
    if value in NO_VALUE:
        raise UndefinedError(f"{value} is not a real number")
    return _certain(enclose(enclosable(value), {}, bits))


def exact(value: Number) -> sp.Rational:
    if type(value) is not fmpq:
        raise UndecidedError("a fraction is needed")
    return sp.Rational(int(value.p), int(value.q))


def is_whole(value: Number) -> bool:
    if type(value) is fmpq:
        return bool(value.q == 1)
    if type(value) is not arb or value.contains_integer():
        raise UndecidedError("it may be a whole number")
    return False


def whole(value: Number) -> int:
    if not is_whole(value):
        raise UndefinedError("a whole number is needed")
    return int(value.p)


def is_of_kind(value: Number | sp.Expr, kind: str) -> bool:
    if kind == "real":
        return True
    if not isinstance(value, sp.Expr):
        if kind in SIGN_KINDS:
            return sign(value) in SIGN_KINDS[kind]
        if kind == "integer":
            return is_whole(value)
        value = exact(value)
    if (answer := getattr(value, f"is_{kind}", None)) is None:
        raise UndecidedError(f"it may be {kind}")
    return bool(answer)


def apply(head: Any, values: Sequence[Number], bits: int) -> Number:
    """The function's value. It is exact while that takes no more than a few times ``bits``."""
    first, last = values[0], values[-1]
    if head is sp.Pow and not (type(last) is fmpq and last.q == 1):
        if sign(first) < 0:
            whole(last)
    elif head is sp.log and sign(first) <= 0 or head is sp.factorial and sign(first) < 0:
        raise UndefinedError("outside the function's domain")
    elif head in (sp.floor, sp.ceiling):
        return _rounded(first, 1 if head is sp.floor else -1)
    elif issubclass(head, Special):
        return _special(head, values)
    if head in arithmetic.GROWING:
        return _certain(arithmetic.GROWING[head](*values, 8 * bits))
    if head not in arithmetic.ELEMENTARY:
        raise UndecidedError(f"{head.__name__} is not a known function")
    return _certain(arithmetic.ELEMENTARY[head](*values))


def _rounded(value: Number, side: int) -> fmpq:
    below = (side * value).floor()
    if type(value) is not fmpq:
        below = below.unique_fmpz() if abs(value) < 2**4000 else None
    if below is None:
        raise UndecidedError("it may be a whole number")
    return fmpq(side * below)


def _special(head: type[Special], values: Sequence[Number]) -> Number:
    if issubclass(head, PoissonFunction):
        whole(values[0])
        if sign(values[1]) < 0:
            raise UndefinedError("a Poisson mean is not negative")
    try:
        return _certain(head.enclose(*map(acb, values)))
    except NotImplementedError:
        raise UndecidedError(f"{head.__name__} cannot be evaluated") from None


def _certain(value: Number) -> Number:
    """A real value, as a fraction if it is exactly a short whole number."""
    if type(value) is fmpq:
        return value
    if type(value) is acb:
        value = value.real if value.imag.is_zero() else arb.nan()
    if not value.is_finite():
        raise UndecidedError("no digit is certain")
    is_plain = value.is_integer() and abs(value) < 2**64
    return fmpq(value.unique_fmpz()) if is_plain else value
