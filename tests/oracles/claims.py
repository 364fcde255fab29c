"""Random claims, each both as SymPy and as a tree that plain Python evaluates.

The evaluator shares nothing with the prover: it uses fractions, and mpmath once a value is
irrational.
"""

import math
import operator
from fractions import Fraction
from itertools import product

import mpmath
import sympy as sp

SYMBOLS = {
    "x": sp.Symbol("x", real=True),
    "a": sp.Symbol("a", positive=True),
    "q": sp.Symbol("q", nonnegative=True),
    "n": sp.Symbol("n", integer=True),
    "m": sp.Symbol("m", integer=True),
}
INDEX = sp.Symbol("i", integer=True)
_SIZES = [Fraction(n, 150) for n in (3, 50, 75, 135, 150, 165, 225, 300, 450, 1050, 4500)]
VALUES = {
    "x": [Fraction(0), *_SIZES, *(-size for size in _SIZES)],
    "a": _SIZES,
    "q": [Fraction(0), *_SIZES],
    "n": [Fraction(n) for n in (*range(-4, 8), 12)],
    "m": [Fraction(n) for n in range(-3, 6)],
}
RELATIONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


class NoValue(Exception):
    """The expression is undefined at the point."""


class Unclear(Exception):
    """Rounding or size keeps this evaluator from telling."""


def random_claim(rng):
    """A claim, its assumptions and the names that they use."""
    names = rng.sample(sorted(SYMBOLS), rng.choice((1, 2, 2)))
    assume = [_bound(rng, names) for _ in range(rng.choice((0, 1, 1, 2)))]
    claim = _relation(rng, names)
    if rng.random() < 0.2:
        claim = (rng.choice(("and", "or", "implies")), _relation(rng, names), claim)
    return claim, assume, names


def _bound(rng, names):
    left = rng.choice(names)
    right = rng.choice([0, 0, 1, 1, 2, -1, *(name for name in names if name != left)])
    return (rng.choice((">=", ">=", ">", "<", "<=", "!=", "==")), left, right)


def _relation(rng, names):
    left = _expression(rng, names, rng.choice((1, 2, 2, 3)))
    name = rng.choice(names)
    # Comparing with a neighbouring value makes many claims true, and many nearly so.
    moved = _replaced(left, name, rng.choice((("+", name, 1), ("*", 2, name), 1)))
    right = rng.choice((0, 1, moved, moved, _expression(rng, names, 2)))
    return (rng.choice(("<", "<=", "<=", ">", ">=", ">=", "!=", "==")), left, right)


def _replaced(tree, name, value):
    if isinstance(tree, tuple):
        return (tree[0], *(_replaced(part, name, value) for part in tree[1:]))
    return value if tree == name else tree


def _expression(rng, names, depth):
    if depth == 0:
        return rng.choice([*names, *names, *names, 1, 2, -1, Fraction(1, 2)])

    def part():
        return _expression(rng, names, rng.randrange(depth))

    whole = [name for name in names if SYMBOLS[name].is_integer]
    kind = rng.choice(
        ["+", "+", "-", "-", "*", "*", "/", "/", "^", "^", "one", "one", "two", "sum"]
    )
    if kind == "^":
        shifted = (rng.choice("+-"), rng.choice((0, 1, 2)), rng.choice(names))
        return (kind, part(), rng.choice([2, 3, -1, *names, *names, shifted]))
    if kind == "one":
        return (rng.choice(("sqrt", "abs", "floor", "exp", "log")), part())
    if kind == "two":
        if rng.random() < 0.4:
            return ("if", (rng.choice(sorted(RELATIONS)), rng.choice(names), 1), part(), part())
        return (rng.choice(("min", "max")), part(), part())
    if kind == "sum" and whole:
        name, end = rng.choice(names), rng.choice(whole)
        power = ("^", rng.choice((name, name, 2, -1)), "i")
        terms = [power, ("*", "i", power), ("/", power, ("!", "i")), ("min", "i", name), "i"]
        return rng.choice([("!", end), *[("sum", rng.choice(terms), rng.choice((0, 1)), end)] * 3])
    return ("+" if kind == "sum" else kind, part(), part())


def as_sympy(tree):
    if isinstance(tree, str):
        return SYMBOLS.get(tree, INDEX)
    if not isinstance(tree, tuple):
        return sp.Rational(tree)
    kind, parts = tree[0], [as_sympy(part) for part in tree[1:]]
    if kind in RELATIONS:
        return sp.Rel(*parts, kind, evaluate=False)
    build = {
        **_ARITHMETIC,
        "^": operator.pow,
        "sqrt": sp.sqrt,
        "abs": sp.Abs,
        "floor": sp.floor,
        "exp": sp.exp,
        "log": sp.log,
        "min": sp.Min,
        "max": sp.Max,
        "!": sp.factorial,
        # SymPy's Piecewise misreads a comparison of two numbers that is left unevaluated.
        "if": lambda test, yes, no: sp.Piecewise((yes, test.func(*test.args)), (no, True)),
        "sum": lambda term, low, high: sp.Sum(term, (INDEX, low, high)),
        "and": sp.And,
        "or": sp.Or,
        "implies": sp.Implies,
    }
    return build[kind](*parts)


_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def points(names):
    return (dict(zip(names, values, strict=True)) for values in product(*map(VALUES.get, names)))


def value(tree, point):
    """A number or a truth value. Every part must be defined, whatever the others are."""
    with mpmath.workdps(60):
        return _value(tree, point)


def _value(tree, point):
    if not isinstance(tree, tuple):
        return point[tree] if isinstance(tree, str) else Fraction(tree)
    kind = tree[0]
    if kind == "if":
        return _value(tree[2] if _value(tree[1], point) else tree[3], point)
    if kind == "sum":
        low, high = (int(_value(end, point)) for end in tree[2:])
        if high > 200:
            raise Unclear
        terms = (_value(tree[1], {**point, "i": Fraction(i)}) for i in range(low, high + 1))
        return sum(terms, Fraction(0))
    parts = [_value(part, point) for part in tree[1:]]
    if kind in ("and", "or", "implies"):
        return {"and": all(parts), "or": any(parts), "implies": parts[1] or not parts[0]}[kind]
    if kind == "^" or kind == "sqrt":
        return _power(parts[0], parts[1] if kind == "^" else Fraction(1, 2))
    if not all(isinstance(part, Fraction) for part in parts):
        parts = [_float(part) for part in parts]
    if kind in RELATIONS:
        return RELATIONS[kind](_sign(parts[0] - parts[1], abs(parts[0])), 0)
    if kind == "/" and _sign(parts[1]) == 0:
        raise NoValue
    if kind in _ARITHMETIC:
        return _ARITHMETIC[kind](*parts)
    if kind in ("min", "max", "abs"):
        return {"min": min, "max": max, "abs": abs}[kind](*parts)
    return _function(kind, parts[0])


def _function(kind, number):
    if kind == "log":
        if _sign(number) <= 0:
            raise NoValue
        return Fraction(0) if number == 1 else mpmath.log(_float(number))
    if abs(number) > 500:
        raise Unclear
    if kind == "exp":
        return Fraction(1) if number == 0 else mpmath.exp(_float(number))
    if kind == "floor":
        _sign(number - round(number))
        return Fraction(
            math.floor(number) if isinstance(number, Fraction) else int(mpmath.floor(number))
        )
    if number < 0:
        raise NoValue
    return Fraction(math.factorial(int(number)))


def _power(base, exponent):
    if abs(exponent) > 100:
        raise Unclear
    if _sign(base) == 0 and exponent < 0:
        raise NoValue
    if isinstance(exponent, Fraction) and exponent.denominator == 1:
        return base ** int(exponent)
    if base < 0:
        raise NoValue
    return base if base in (0, 1) else _float(base) ** _float(exponent)


def _float(number):
    return (
        mpmath.mpf(number.numerator) / number.denominator
        if isinstance(number, Fraction)
        else number
    )


def _sign(number, scale=1):
    if not isinstance(number, Fraction) and abs(number) < 1e-35 * (1 + scale):
        raise Unclear
    return (number > 0) - (number < 0)
