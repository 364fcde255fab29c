"""Read the numbers that users give, exactly."""

import numbers
import re
from decimal import Decimal
from fractions import Fraction
from typing import Any

from symbolic.errors import InputError, LimitError

MAX_NUMBER_LENGTH = 4000
MAX_DECIMAL_EXPONENT = 10_000

_DECIMAL = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE](?P<exponent>[+-]?\d+))?", re.ASCII)


def read_number(value: Any, place: str) -> Fraction:
    """An integer, a fraction, a float or text such as ``0.1``, ``1e-3`` or ``2/3``.

    Text is read as typed, and a float as the binary number that it is.
    """
    if isinstance(value, str | Decimal):
        return _read_text(str(value), place)
    if getattr(value, "shape", None) == () and hasattr(value, "item"):
        value = value.item()
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return Fraction(int(value.numerator), int(value.denominator))
    if hasattr(value, "_mpf_"):
        return _read_binary(value, place)
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        try:
            return Fraction(*value.as_integer_ratio())  # type: ignore[attr-defined]
        except (ValueError, OverflowError):
            raise InputError(f"{place}: {value} is not a finite number") from None
    raise InputError(f"{place}: expected a number, not {_excerpt(value)}")


def _read_binary(value: Any, place: str) -> Fraction:
    negative, mantissa, exponent, size = value._mpf_
    if not mantissa and exponent:
        raise InputError(f"{place}: {value} is not a finite number")
    if abs(exponent + size) > MAX_DECIMAL_EXPONENT * 10 // 3:
        raise LimitError(f"{place}: exponents are limited to {MAX_DECIMAL_EXPONENT:,}")
    return (-1 if negative else 1) * int(mantissa) * Fraction(2) ** int(exponent)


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
