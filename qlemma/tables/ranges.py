"""Ranges such as ``1..40`` and ``0.1..2:0.1``, in exact arithmetic."""

from dataclasses import dataclass
from fractions import Fraction

from qlemma.tables.cases import MAX_ROWS
from symbolic.errors import InputError, LimitError
from symbolic.expressions.exact_numbers import read_number

_MAX_DIGITS = 60


@dataclass(frozen=True)
class Range:
    first: Fraction
    step: Fraction
    count: int

    def texts(self) -> list[str]:
        """Each value exactly: as a decimal if all have one, or else as p/q."""
        denominator = self.first.denominator * self.step.denominator
        places = next((n for n in range(2 * _MAX_DIGITS) if 10**n % denominator == 0), None)
        if places is None:
            return [str(self.first + i * self.step) for i in range(self.count)]
        first, step = (int(number * 10**places) for number in (self.first, self.step))
        return [_decimal(first + i * step, places) for i in range(self.count)]

    def integers(self, name: str) -> range:
        if self.first.denominator != 1 or self.step.denominator != 1:
            raise InputError(
                f"{name}: a search is over whole numbers; `qlemma eval` takes any range"
            )
        return range(int(self.first), int(self.first + self.count * self.step), int(self.step))


def _decimal(scaled: int, places: int) -> str:
    whole, part = divmod(abs(scaled), 10**places)
    decimals = f".{part:0{places}d}".rstrip("0") if part else ""
    return f"{'-' if scaled < 0 else ''}{whole}{decimals}"


def read_range(text: str, name: str) -> Range:
    """``first..last`` or ``first..last:step``. The last value is included if a step lands on it."""
    span, colon, step_text = text.partition(":")
    ends = span.split("..")
    if len(ends) != 2 or "..." in text or not all(map(str.strip, ends)):
        raise InputError(f"{name}: write a range as first..last or first..last:step, not {text!r}")
    first, last, step = (read_number(part, name) for part in (*ends, step_text if colon else "1"))
    if step == 0:
        raise InputError(f"{name}: the step of {text} is zero")
    count = (last - first) // step + 1
    if count < 1:
        raise InputError(f"{name}: the range {text} is empty; to count down, give a negative step")
    if count > MAX_ROWS:
        raise LimitError(f"{name}: the range has more values than the limit of {MAX_ROWS:,}")
    if any(max(abs(x.numerator), x.denominator) > 10**_MAX_DIGITS for x in (first, last, step)):
        raise LimitError(f"{name}: the numbers of a range are limited to {_MAX_DIGITS} digits")
    if not colon and (last - first).denominator != 1:
        raise InputError(f"{name}: steps of 1 miss the end of {text}; give one, as in {text}:0.1")
    return Range(first, step, count)
