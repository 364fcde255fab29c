"""Read the numbers that users give, exactly."""

import numbers
import re
from decimal import Decimal
from fractions import Fraction
from typing import Any

import sympy as sp
from mpmath.libmp import from_float, from_str, prec_to_dps, repr_dps, to_str

from symbolic.errors import InputError, LimitError

MAX_NUMBER_LENGTH = 4000
MAX_DECIMAL_EXPONENT = 10_000

_DOUBLE_BITS = 53
_DECIMAL = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE](?P<exponent>[+-]?\d+))?", re.ASCII)


def read_number(value: Any, place: str, *, binary: bool = False) -> Fraction:
    """The exact value of text such as ``1e-3`` or ``2/3``, or of a number of any library.

    A float counts as the decimal that it prints as, since whoever writes 0.1 means a tenth. With
    ``binary`` it counts as the binary number that it is. ``place`` starts the message of an error.

    >>> read_number(0.1, "x"), read_number(0.1, "x", binary=True).denominator == 2**55
    (Fraction(1, 10), True)
    """
    if getattr(value, "shape", None) == () and hasattr(value, "item"):
        # NumPy's short floats keep their type, which says how many of their digits were typed.
        value = value[()] if getattr(value.dtype, "kind", "") == "f" else value.item()
    if isinstance(value, str | Decimal):
        return _read_text(str(value), place)
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return Fraction(int(value.numerator), int(value.denominator))
    if hasattr(value, "_mpf_"):
        exact = _read_mpf(value, place)
        return exact if binary else _read_text(_shortest_decimal(value), place)
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        try:
            exact = Fraction(*value.as_integer_ratio())  # type: ignore[attr-defined]
        except (ValueError, OverflowError):
            raise InputError(f"{place}: {value} is not a finite number") from None
        # A subclass of float may print itself in any way.
        return (
            exact if binary else Fraction(str(float(value) if isinstance(value, float) else value))
        )
    raise InputError(f"{place}: expected a number, not {_excerpt(value)}")


def read_rational(value: Any, place: str = "a number", *, binary: bool = False) -> sp.Rational:
    """What ``read_number`` gives, in SymPy.

    >>> read_rational(sp.Float(0.3))
    3/10
    """
    number = read_number(value, place, binary=binary)
    return sp.Rational(number.numerator, number.denominator)


def _read_mpf(value: Any, place: str) -> Fraction:
    negative, mantissa, exponent, size = value._mpf_
    if not mantissa and exponent:
        raise InputError(f"{place}: {value} is not a finite number")
    if abs(exponent + size) > MAX_DECIMAL_EXPONENT * 10 // 3:
        raise LimitError(f"{place}: exponents are limited to {MAX_DECIMAL_EXPONENT:,}")
    return (-1 if negative else 1) * int(mantissa) * Fraction(2) ** int(exponent)


def _shortest_decimal(value: Any) -> str:
    """A decimal of few digits that gives this float of SymPy or mpmath at its own precision."""
    bits = getattr(value, "_prec", max(_DOUBLE_BITS, value._mpf_[3]))
    if bits == _DOUBLE_BITS and from_float(float(value)) == value._mpf_:
        return repr(float(value))
    for digits in range(prec_to_dps(bits), repr_dps(bits) + 1):
        text = to_str(value._mpf_, digits)
        if len(text) > MAX_NUMBER_LENGTH or from_str(text, bits, "n") == value._mpf_:
            break
    return str(text)


def _read_text(text: str, place: str) -> Fraction:
    if len(text) > MAX_NUMBER_LENGTH:
        raise LimitError(f"{place}: a number is limited to {MAX_NUMBER_LENGTH:,} characters")
    parts = [part.strip() for part in text.replace("\N{MINUS SIGN}", "-").split("/")]
    matches = [_DECIMAL.fullmatch(part) for part in parts]
    if len(parts) > 2 or None in matches:
        raise InputError(
            f"{place}: {_excerpt(text)} is not a number; write an integer, a decimal or p/q"
        )
    if any(match and abs(int(match["exponent"] or 0)) > MAX_DECIMAL_EXPONENT for match in matches):
        raise LimitError(f"{place}: exponents are limited to {MAX_DECIMAL_EXPONENT:,}")
    top, bottom = Fraction(parts[0]), Fraction(parts[1] if len(parts) == 2 else 1)
    if not bottom:
        raise InputError(f"{place}: {_excerpt(text)} divides by zero")
    return top / bottom


def _excerpt(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 40 else text[:37] + "..."
