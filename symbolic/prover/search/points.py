"""The truth of claims and formulas at one point, in exact or interval arithmetic."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import lru_cache

import flint
import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean
from sympy.polys.polyerrors import NotAlgebraic

from symbolic.errors import InputError
from symbolic.expressions.special import Special
from symbolic.expressions.substitution import Unsupported, substitute
from symbolic.intervals import UndecidedError, UndefinedError, arithmetic, evaluate
from symbolic.prover.rules.formula import (
    SIGNS,
    AllOf,
    AnyOf,
    Formula,
    Sign,
    Unless,
    defined,
    spelled_out,
    when,
)

# Symbols, and calls of undefined functions such as f(1), with their exact values.
Point = Mapping[sp.Expr, sp.Expr]
QUICK_BITS = (64, 512)
CAREFUL_BITS = (64, 512, 2048)


class Undecided(Exception):
    """The value at this point could not be computed."""


class TooClose(Undecided):
    """The value was computed, but could not be told from zero."""


def sign_at(expr: sp.Expr, point: Point, bits: Iterable[int] = CAREFUL_BITS) -> int | None:
    """The certain sign of the expression, or None if it has no real value there."""
    if not meets(defined(expr), point, bits):
        return None
    if not all(key.is_Symbol and value.is_Rational for key, value in point.items()):
        expr, point = plugged(expr, point), {}
    if expr.has(sp.CRootOf):
        with suppress(NotAlgebraic, NotImplementedError):
            if sp.minimal_polynomial(expr).is_Symbol:
                return 0
        expr = enclosable(expr)
    failure: type[Undecided] = Undecided
    for precision in bits:
        try:
            value = evaluate(expr, point, precision)
            failure = TooClose if arithmetic.ball(value).is_finite() else Undecided
            return arithmetic.sign(value)
        except UndefinedError:
            return None
        except UndecidedError:
            continue
        except (InputError, NotImplementedError) as error:
            raise Undecided(str(error)) from None
    raise failure


class _RealRoot(Special):
    """Real root number ``i``, from below, of the polynomial with these integer coefficients."""

    @staticmethod
    def enclose(*arguments: flint.acb) -> flint.acb:
        index, *coefficients = (int(argument.unique_fmpz()) for argument in arguments)
        roots = [root for root, _ in flint.fmpz_poly(coefficients).complex_roots()]
        return sorted((root for root in roots if root.imag == 0), key=lambda r: r.real.mid())[index]


def enclosable(number: sp.Expr) -> sp.Expr:
    roots = number.atoms(sp.CRootOf)
    return number.xreplace({r: _RealRoot(r.index, *r.poly.all_coeffs()[::-1]) for r in roots})


def plugged(expr: sp.Expr, point: Point) -> sp.Expr:
    """The expression with the values put in, those of functions from the inside out."""
    try:
        number = substitute(expr, point)
        while number.has(AppliedUndef) and (changed := substitute(number, point)) != number:
            number = changed
    except Unsupported:
        raise Undecided from None
    return number


def meets(formula: Formula, point: Point, bits: Iterable[int] = CAREFUL_BITS) -> bool:
    if isinstance(formula, Sign):
        return sign_at(formula.expr, point, bits) in formula.allowed
    if isinstance(formula, AllOf | AnyOf):
        decisive = isinstance(formula, AnyOf)
        return bool(_joined(lambda part: meets(part, point, bits), formula.parts, decisive))
    if isinstance(formula, Unless):
        return not meets(formula.part, point, bits)
    raise Undecided("a quantifier cannot be evaluated at a point")


def truth(claim: Boolean, point: Point, *, quick: bool = False) -> bool | None:
    """Whether the claim as written holds at the point, or None if it is undefined there.

    With ``quick``, an equality or a weak inequality whose sides agree to 512 bits is not pursued.
    """
    if claim in (sp.true, sp.false):
        return bool(claim)
    if isinstance(claim, Relational):
        if any(side in (sp.oo, -sp.oo) for side in claim.args):
            return next((v for v in (True, False) if meets(when(claim, v), point)), None)
        allowed = SIGNS[claim.rel_op]
        gap = sp.Add(claim.lhs, sp.Mul(-1, claim.rhs, evaluate=False), evaluate=False)
        found = sign_at(gap, point, QUICK_BITS if quick and 0 in allowed else CAREFUL_BITS)
        return None if found is None else found in allowed

    def value(part: Boolean) -> bool | None:
        return truth(part, point, quick=quick)

    if isinstance(claim, sp.Not):
        inner = truth(claim.args[0], point)
        return None if inner is None else not inner
    if isinstance(claim, sp.And | sp.Or):
        return _joined(value, claim.args, isinstance(claim, sp.Or))
    if isinstance(claim, sp.Implies):
        return _joined(value, (sp.Not(claim.args[0], evaluate=False), claim.args[1]), True)
    if isinstance(claim, sp.Equivalent | sp.Xor | sp.ITE):
        return value(spelled_out(claim))
    raise Undecided("a quantifier cannot be evaluated at a point")


def _joined(
    value: Callable[..., bool | None], parts: Iterable[object], decisive: bool
) -> bool | None:
    """One decisive part settles the whole, whatever is wrong with the others."""
    result: bool | None = not decisive
    doubt = None
    for part in parts:
        try:
            found = value(part)
        except Undecided as error:
            doubt = error
            continue
        if found is decisive:
            return decisive
        result = None if found is None else result
    if doubt is not None:
        raise doubt
    return result


def allows(facts: Iterable[Formula], point: Point) -> bool:
    """Whether the point certainly has the kinds of its symbols and meets the facts."""
    try:
        kinds = all(map(has_kind, point, point.values()))
        return kinds and all(meets(fact, point, QUICK_BITS) for fact in facts)
    except Undecided:
        return False


@lru_cache(maxsize=1 << 12)
def has_kind(symbol: sp.Expr, value: sp.Expr) -> bool:
    kinds = symbol.assumptions0 if symbol.is_Symbol else symbol.func._kwargs
    return all(getattr(value, f"is_{kind}") == wanted for kind, wanted in kinds.items())
