"""The functions of the language on fractions, and on mpmath's intervals for other numbers."""

import math
import operator
from fractions import Fraction

from mpmath.ctx_iv import MPIntervalContext

iv = MPIntervalContext()
iv.dps = 130


class NoValue(Exception):
    """The tree is undefined at the point."""


class Unclear(Exception):
    """This evaluator cannot tell."""


def interval(number):
    if isinstance(number, Fraction):
        return iv.mpf(number.numerator) / iv.mpf(number.denominator)
    return number


def sign(number):
    if isinstance(number, Fraction):
        return (number > 0) - (number < 0)
    if 0 in number:
        raise Unclear
    return 1 if number.a > 0 else -1


def size(number):
    """An upper bound on the absolute value."""
    return abs(interval(number)).b


def _arithmetic(operation, left, right):
    if isinstance(left, Fraction) and isinstance(right, Fraction):
        return operation(left, right)
    if operation is operator.mul and any(isinstance(x, Fraction) and not x for x in (left, right)):
        return Fraction(0)
    return operation(interval(left), interval(right))


def add(left, right):
    return _arithmetic(operator.add, left, right)


def subtract(left, right):
    return _arithmetic(operator.sub, left, right)


def multiply(left, right):
    return _arithmetic(operator.mul, left, right)


def divide(left, right):
    return multiply(left, _power(right, Fraction(-1)))


def _floor(number):
    if isinstance(number, Fraction):
        return Fraction(math.floor(number))
    if size(number) > 1e60:
        raise Unclear
    near = int(number.a)
    below = near if sign(number - near) > 0 else near - 1
    sign(number - below - 1)
    if number.delta > 0.5:
        raise Unclear
    return Fraction(below)


def is_whole(number):
    return _floor(number) == number if isinstance(number, Fraction) else _floor(number) is None


def whole(number):
    if not is_whole(number):
        raise NoValue
    return int(number)


def _exp(number):
    if size(number) > 1e45:
        raise Unclear
    return Fraction(1) if isinstance(number, Fraction) and not number else iv.exp(interval(number))


def _log(number):
    if sign(number) <= 0:
        raise NoValue
    return Fraction(0) if isinstance(number, Fraction) and number == 1 else iv.log(interval(number))


def _power(base, exponent):
    if sign(base) == 0:
        if sign(exponent) < 0:
            raise NoValue
        return Fraction(sign(exponent) == 0)
    if isinstance(base, Fraction) and isinstance(exponent, Fraction):
        height = (abs(base.numerator) * base.denominator).bit_length()
        if exponent.denominator == 1 and abs(exponent) * height < 4000:
            return base ** int(exponent)
        if exponent.denominator == 2 and base > 0:
            root = Fraction(math.isqrt(base.numerator), math.isqrt(base.denominator))
            if root**2 == base:
                return _power(root, 2 * exponent)
    side = Fraction(-1 if sign(base) < 0 and whole(exponent) % 2 else 1)
    return multiply(side, _exp(multiply(exponent, _log(abs(base)))))


def _gamma(number):
    if size(number) > 1e45:
        raise Unclear
    if is_whole(number) and 0 < number < 400:
        return Fraction(math.factorial(int(number) - 1))
    if sign(number) > 0:
        return iv.gamma(interval(number))
    if size(number) > 100:
        raise Unclear
    return divide(_gamma(number + 1), number)


def _factorial(number):
    if sign(number) < 0:
        raise NoValue
    return _gamma(number + 1)


def _binomial(top, bottom):
    if is_whole(bottom):
        if bottom > 300:
            raise Unclear
        result = Fraction(bottom >= 0)
        for step in range(int(bottom)):
            result = multiply(result, (top - step) / (step + 1))
        return result
    above, gap = _gamma(top + 1), subtract(top, bottom)
    if is_whole(gap) and gap < 0:
        return Fraction(0)
    return divide(above, multiply(_gamma(bottom + 1), _gamma(gap + 1)))


def _poisson_pmf(count, mean):
    if not is_whole(count) or sign(mean) < 0:
        raise NoValue
    if count < 0:
        return Fraction(0)
    return multiply(_exp(-mean), divide(_power(mean, count), _factorial(count)))


def _poisson_cdf(count, mean):
    total = multiply(Fraction(0), _poisson_pmf(count, mean))
    if count > 40:
        raise Unclear
    for one in range(int(count) + 1):
        total = add(total, _poisson_pmf(Fraction(one), mean))
    return total


def _extreme(side, first, *others):
    for other in others:
        first = other if other is not first and sign(subtract(other, first)) == side else first
    return first


FUNCTIONS = {
    "+": add,
    "-": subtract,
    "*": multiply,
    "/": divide,
    "^": _power,
    "sqrt": lambda number: _power(number, Fraction(1, 2)),
    "exp": _exp,
    "log": _log,
    "abs": abs,
    "min": lambda *numbers: _extreme(-1, *numbers),
    "max": lambda *numbers: _extreme(1, *numbers),
    "floor": _floor,
    "ceil": lambda number: -_floor(-number),
    "factorial": _factorial,
    "binomial": _binomial,
    "poisson_pmf": _poisson_pmf,
    "poisson_cdf": _poisson_cdf,
    "poisson_tail": lambda count, mean: 1 - _poisson_cdf(count, mean),
}
