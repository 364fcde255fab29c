"""The value of an expression at a rational point: as a ball, exactly, or as a truth value."""

from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import arb, fmpq
from sympy.logic.boolalg import Boolean

from symbolic.errors import InputError, LimitError
from symbolic.expressions.special import Special
from symbolic.intervals import arithmetic
from symbolic.intervals.arithmetic import Number, UndecidedError, UndefinedError
from symbolic.intervals.basic_terms import in_basic_terms
from symbolic.intervals.compiler import MAX_TERMS, EvaluationState, InexactError, compiled
from symbolic.runtime.precision import working_precision

MAX_EXACT_DIGITS = 2_000_000
MAX_LOST_BITS = 65_536
_MAX_EXACT_BITS = MAX_EXACT_DIGITS * 10 // 3
# SymPy's own arithmetic is far slower than flint's, so irrational results must be shorter.
_MAX_SYMBOLIC_BITS = 100_000
_MAX_SYMBOLIC_TERMS = 2_000
# From this precision on, a ball around zero is worth an attempt at proving that it is zero.
PROOF_BITS = 2048
_CONDITION_BITS = (64, 256, PROOF_BITS, 16384)

Values = Mapping[sp.Symbol, Any]


def enclose(expr: sp.Expr, values: Values, bits: int) -> arb:
    """A ball that contains the value. It is not finite if the value is undefined or not real."""
    with working_precision(bits):
        try:
            return arithmetic.ball(arithmetic.real(evaluate(expr, values, bits)))
        except (UndefinedError, UndecidedError):
            return arb.nan()


def evaluate(expr: sp.Basic, values: Values, bits: int, *, prove_zeros: bool = True) -> Number:
    """A fraction, a real or complex ball, or the truth of a condition.

    Raises ``UndefinedError`` where there is no value, and ``UndecidedError`` if more bits are
    needed to choose a branch.
    """
    prover = _is_zero if prove_zeros and bits >= PROOF_BITS else None
    with working_precision(bits):
        return _run(expr, EvaluationState(_fractions(values), bits, 8 * bits, is_zero=prover))


def refine(
    expr: sp.Expr,
    values: Values,
    bits: int,
    *,
    negligible: arb | int = 0,
    prove_zeros: bool = True,
) -> arb:
    """A ball with ``bits`` correct bits, or one that lies within ``negligible`` of zero.

    The precision rises until that is so. The ball is nan if no precision gives a useful bound.
    """
    ceiling, precision, values = 2 * bits + MAX_LOST_BITS, bits + 64, _fractions(values)
    while True:
        with working_precision(precision):
            try:
                value = evaluate(expr, values, precision, prove_zeros=prove_zeros)
                ball = arithmetic.ball(arithmetic.real(value))
            except UndecidedError:
                ball = None
            else:
                if ball.is_exact() or ball.rel_accuracy_bits() >= bits or abs(ball) < negligible:
                    return ball
        if precision >= ceiling:
            break
        precision = min(ceiling, precision * (4 if precision > 256 else 2))
    if ball is None:
        raise LimitError(f"a condition is still too close to call at {ceiling:,} bits")
    if ball.is_finite() and not ball.rad() > arb(2) ** ceiling**2:
        raise LimitError(
            f"the terms still cancel at {ceiling:,} bits, and the value is not provably zero"
        )
    return arb.nan()


def holds(condition: Boolean, values: Values) -> bool | None:
    """Whether the condition is true. None if it is undefined there, or too close to call."""
    for bits in _CONDITION_BITS:
        try:
            return bool(evaluate(sp.S(condition), values, bits))
        except UndecidedError:
            continue
        except UndefinedError:
            break
    return None


def exact_value(expr: sp.Expr, values: Values) -> sp.Expr:
    """The value as a SymPy number: a Rational whenever possible, and nan where undefined."""
    try:
        return _exact(in_basic_terms(sp.S(expr)), _fractions(values))
    except UndefinedError:
        return sp.nan


def _fractions(values: Values) -> dict[sp.Symbol, fmpq]:
    return {symbol: _fraction(value) for symbol, value in values.items()}


def _fraction(value: Any) -> fmpq:
    if type(value) is fmpq:
        return value
    if isinstance(value, float):
        value = Fraction(value)
    return fmpq(int(value.numerator), int(value.denominator))


def _rational(value: fmpq) -> sp.Rational:
    if value.q == 1:
        return sp.Integer(int(value.p))
    return sp.Rational.from_coprime_ints(int(value.p), int(value.q))


def _run(expr: sp.Basic, frame: EvaluationState) -> Number:
    try:
        return compiled(expr)(frame)
    except KeyError as missing:
        raise InputError(f"no value is given for {missing.args[0]}") from None


def _exact(expr: sp.Expr, values: dict[sp.Symbol, fmpq]) -> sp.Expr:
    if not expr.args and not expr.is_Symbol:
        return expr
    try:
        with working_precision(64):
            value = _run(
                expr, EvaluationState(dict(values), 64, _MAX_EXACT_BITS, fractions_only=True)
            )
        return _rational(value)
    except (InexactError, UndecidedError):
        pass
    if isinstance(expr, sp.Piecewise):
        return _exact(_chosen_piece(expr, values), values)
    if isinstance(expr, sp.Sum | sp.Product):
        return _exact_loop(expr, values)
    if isinstance(expr, sp.floor):
        for bits in _CONDITION_BITS:
            if type(whole := evaluate(expr, values, bits)) is fmpq:
                return _rational(whole)
    arguments = [_exact(argument, values) for argument in expr.args]
    if _size(expr.func, arguments) > _MAX_SYMBOLIC_BITS:
        raise LimitError(
            f"the exact value is too long (the limit is {MAX_EXACT_DIGITS:,} digits for a fraction "
            f"and {_MAX_SYMBOLIC_BITS * 3 // 10:,} otherwise); ask for a number of digits instead"
        )
    result = expr.func(*arguments)
    if result.has(sp.nan, sp.zoo):
        raise UndefinedError("division by zero")
    return result


def _chosen_piece(expr: sp.Piecewise, values: Values) -> sp.Expr:
    for value, condition in expr.args:
        chosen = holds(condition, values)
        if chosen is None:
            raise UndefinedError(f"cannot decide {condition}")
        if chosen:
            return value
    raise UndefinedError("no piece applies")


def _exact_loop(expr: sp.Sum | sp.Product, values: dict[sp.Symbol, fmpq]) -> sp.Expr:
    index, low, high = expr.limits[0]
    if high == sp.oo:
        return expr.xreplace({symbol: _rational(value) for symbol, value in values.items()})
    positions = range(int(_exact(low, values)), int(_exact(high, values)) + 1)
    if positions.stop - positions.start > _MAX_SYMBOLIC_TERMS:
        raise LimitError(
            f"an exact sum is limited to {_MAX_SYMBOLIC_TERMS:,} irrational terms, or to "
            f"{MAX_TERMS:,} short fractions; ask for a number of digits instead"
        )
    terms = [_exact(expr.function, {**values, index: fmpq(position)}) for position in positions]
    return sp.Add(*terms) if isinstance(expr, sp.Sum) else sp.Mul(*terms)


def _size(function: Any, arguments: list[sp.Expr]) -> int:
    """Roughly the bits in the integers that SymPy would work with to apply the function."""
    numbers = [number for argument in arguments for number in argument.atoms(sp.Rational)]
    height = max((max(abs(n.p), n.q).bit_length() for n in numbers), default=1)
    if function is sp.Pow:
        base, exponent = arguments
        times = abs(exponent.as_coeff_Add()[0])
        height = max((max(abs(n.p), n.q).bit_length() for n in base.atoms(sp.Rational)), default=0)
        # A root makes SymPy look for factors.
        return 0 if base in (0, 1, -1) else height * max(int(times), 1 if times.q == 1 else 25)
    if function in arithmetic.GROWING or function in (sp.uppergamma, sp.lowergamma, sp.loggamma):
        return height * max((int(abs(a)) for a in arguments if a.is_Rational), default=1)
    if isinstance(function, type) and issubclass(function, Special):
        # These work in flint, and grow at most as a power whose exponent is the first argument.
        steps = int(abs(arguments[0])) if arguments[0].is_Rational else 1
        return height * steps * _MAX_SYMBOLIC_BITS // _MAX_EXACT_BITS
    if function is sp.exp and arguments[0].has(sp.log):
        return height * max((int(abs(n)) for n in numbers), default=1)
    return height


def _is_zero(expr: sp.Expr, values: dict[sp.Symbol, fmpq]) -> bool:
    return _is_zero_at(expr, tuple((symbol, values[symbol]) for symbol in expr.free_symbols))


@lru_cache(maxsize=256)
def _is_zero_at(expr: sp.Expr, values: tuple[tuple[sp.Symbol, fmpq], ...]) -> bool:
    try:
        number = _exact(expr, dict(values))
    except (LimitError, UndefinedError):
        return False
    return proves_zero(number)


def proves_zero(number: sp.Expr) -> bool:
    """True only if identities of roots, logarithms and exponentials reduce the number to zero."""
    if number.is_Rational:
        return bool(number == 0)
    if sp.count_ops(number) > 200 or any(abs(p.exp) > 64 for p in _whole_powers(number)):
        return False
    number = _over_coprime_logs(sp.expand_log(number))
    number = sp.expand(sp.numer(sp.together(number)))
    if number != 0 and number.has(sp.sin, sp.cos, sp.tan, sp.sinh, sp.cosh, sp.tanh):
        number = sp.expand(sp.numer(sp.together(number.rewrite(sp.exp))))
    return bool(number == 0 or sp.expand(sp.sqrtdenest(number)) == 0)


def _whole_powers(number: sp.Expr) -> list[sp.Pow]:
    return [p for p in number.atoms(sp.Pow) if p.base.is_Add and p.exp.is_Rational]


def _over_coprime_logs(number: sp.Expr) -> sp.Expr:
    """Write logarithms of fractions over coprime integers, which needs no factoring."""
    logs = [log for log in number.atoms(sp.log) if log.args[0].is_Rational and log.args[0] > 0]
    pending = [part for log in logs for part in (log.args[0].p, log.args[0].q)]
    basis: list[int] = []
    while pending:
        candidate = pending.pop()
        shared = next((b for b in basis if sp.igcd(b, candidate) > 1), None)
        if shared is not None:
            basis.remove(shared)
            common = sp.igcd(shared, candidate)
            pending += [n // common ** sp.multiplicity(common, n) for n in (shared, candidate)]
            pending.append(common)
        elif candidate > 1:
            basis.append(candidate)

    def expanded(fraction: sp.Rational) -> sp.Expr:
        orders = (sp.multiplicity(b, fraction.p) - sp.multiplicity(b, fraction.q) for b in basis)
        return sp.Add(*(order * sp.log(b) for order, b in zip(orders, basis, strict=True)))

    return number.xreplace({log: expanded(log.args[0]) for log in logs})
