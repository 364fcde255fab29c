"""The signs of the prover's own expressions and formulas at one point."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import lru_cache, reduce
from operator import add, mul

import sympy as sp
from flint import fmpq
from sympy.core.function import AppliedUndef
from sympy.polys.polyerrors import NotAlgebraic

from symbolic.claims.meaning import Point, TooClose, has_kind
from symbolic.claims.operations import enclosable
from symbolic.errors import InputError
from symbolic.expressions.substitution import Unsupported, substitute
from symbolic.intervals import UndecidedError, UndefinedError, arithmetic, evaluate
from symbolic.prover.rules.abstraction import is_rational
from symbolic.prover.rules.formula import (
    AllOf,
    AnyOf,
    Formula,
    Sign,
    Unless,
    defined,
)

QUICK_BITS = (64, 512)
CAREFUL_BITS = (64, 512, 2048)
_MOST_DEGREE = 16


def sign_at(expr: sp.Expr, point: Point, bits: Iterable[int] = CAREFUL_BITS) -> int | None:
    """The certain sign of the expression, or None if it has no real value there."""
    if is_rational(expr) and (exact := _fraction_at(expr, point)) is not None:
        return (exact > 0) - (exact < 0)
    if not meets(defined(expr), point, bits):
        return None
    if not all(key.is_Symbol and value.is_Rational for key, value in point.items()):
        expr, point = plugged(expr, point), {}
    if expr.has(sp.CRootOf):
        with suppress(NotAlgebraic, NotImplementedError):
            if sp.minimal_polynomial(expr).is_Symbol:
                return 0
        expr = enclosable(expr)
    failure: type[UndecidedError] = UndecidedError
    for precision in bits:
        try:
            value = evaluate(expr, point, precision)
            failure = TooClose if arithmetic.ball(value).is_finite() else UndecidedError
            return arithmetic.sign(value)
        except UndefinedError:
            return None
        except UndecidedError:
            continue
        except (InputError, NotImplementedError) as error:
            raise UndecidedError(str(error)) from None
    raise failure


def _fraction_at(expr: sp.Expr, point: Point) -> fmpq | None:
    """Most facts are short and rational, and are asked about at many points, so this is quick."""
    try:
        return _in_fractions(expr)(point)
    except (KeyError, AttributeError, ZeroDivisionError, OverflowError):
        return None


@lru_cache(maxsize=1 << 14)
def _in_fractions(expr: sp.Expr) -> Callable[[Point], fmpq]:
    if expr.is_Symbol:
        return lambda point: fmpq(point[expr].p, point[expr].q)
    if expr.is_Rational:
        number = fmpq(expr.p, expr.q)
        return lambda _: number
    if expr.is_Pow:
        if abs(exponent := int(expr.exp)) > _MOST_DEGREE:
            raise OverflowError
        base = _in_fractions(expr.base)
        return lambda point: base(point) ** exponent
    join, parts = add if expr.is_Add else mul, list(map(_in_fractions, expr.args))
    return lambda point: reduce(join, [part(point) for part in parts])


def plugged(expr: sp.Expr, point: Point) -> sp.Expr:
    """The expression with the values put in, those of functions from the inside out."""
    try:
        number = substitute(expr, point)
        while number.has(AppliedUndef) and (changed := substitute(number, point)) != number:
            number = changed
    except Unsupported:
        raise UndecidedError from None
    return number


def meets(formula: Formula, point: Point, bits: Iterable[int] = CAREFUL_BITS) -> bool:
    if isinstance(formula, Sign):
        return sign_at(formula.expr, point, bits) in formula.allowed
    if isinstance(formula, AllOf | AnyOf):
        decisive = isinstance(formula, AnyOf)
        doubt = None
        for part in formula.parts:
            try:
                if meets(part, point, bits) is decisive:
                    return decisive
            except UndecidedError as error:
                doubt = error
        if doubt is not None:
            raise doubt
        return not decisive
    if isinstance(formula, Unless):
        return not meets(formula.part, point, bits)
    raise UndecidedError("a quantifier cannot be evaluated at a point")


def allows(facts: Iterable[Formula], point: Point) -> bool:
    """Whether the point certainly has the kinds of its symbols and meets the facts."""
    try:
        kinds = all(map(has_kind, point, point.values()))
        return kinds and all(meets(fact, point, QUICK_BITS) for fact in facts)
    except UndecidedError:
        return False
