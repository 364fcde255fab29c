"""Names for the roots of a characteristic polynomial, and for the sequence that they generate.

Both take the polynomial as its lower coefficients ``c0, ..., c_{d-1}``; it is monic.
"""

from collections.abc import Sequence
from typing import Any, TypeVar

import flint
import sympy as sp

from symbolic.expressions.special import Special
from symbolic.runtime.precision import working_precision

Number = TypeVar("Number", bound=Any)


def power_remainder(exponent: int, lower: Sequence[Number]) -> list[Number]:
    """The coefficients of ``x**exponent`` modulo the polynomial, in any kind of number."""
    zero = lower[0] * 0
    degree = len(lower)

    def times(left: list[Number], right: list[Number]) -> list[Number]:
        full = [zero] * (len(left) + len(right) - 1)
        for i, a in enumerate(left):
            for j, b in enumerate(right):
                full[i + j] = full[i + j] + a * b
        while len(full) > degree:
            top = full.pop()
            for j, coefficient in enumerate(lower, start=len(full) - degree):
                full[j] = full[j] - top * coefficient
        return full

    base = [zero, zero + 1] if exponent >= 0 else [-c / lower[0] for c in [*lower[1:], zero + 1]]
    result = [zero + 1] + [zero] * (degree - 1)
    for bit in bin(abs(exponent))[2:]:
        result = times(result, result)
        if bit == "1":
            result = times(result, base)
    return result


class RootSequence(Special):
    """``RootSequence(n, c0, ...)`` is the sum of ``r**n / p'(r)`` over the roots r of p.

    It solves p's recurrence from the start 0, ..., 0, 1. Being a polynomial in the coefficients,
    it stays finite where two roots meet.
    """

    @classmethod
    def eval(cls, index: sp.Expr, *lower: sp.Expr) -> sp.Expr | None:
        if not index.is_Integer:
            return None
        if all(c.is_Rational for c in lower) and (index >= 0 or lower[0] != 0):
            value = power_remainder(int(index), [flint.fmpq(c.p, c.q) for c in lower])[-1]
            return sp.Rational(int(value.p), int(value.q))
        if 0 <= index <= len(lower):
            return power_remainder(int(index), lower)[-1]
        return None

    @staticmethod
    def enclose(*arguments: flint.acb) -> flint.acb:
        index = arguments[0].unique_fmpz()
        if index is None:
            return flint.acb("nan")
        return power_remainder(int(index), arguments[1:])[-1]

    def _eval_is_real(self) -> bool | None:
        return True if all(argument.is_real for argument in self.args) else None

    def _eval_rewrite_as_sqrt(self, index: sp.Expr, *lower: sp.Expr, **_: Any) -> sp.Expr | None:
        if len(lower) != 2:
            return None
        gap = sp.sqrt(lower[1] ** 2 - 4 * lower[0])
        return (((gap - lower[1]) / 2) ** index - ((-gap - lower[1]) / 2) ** index) / gap


class PolynomialRoot(Special):
    """``PolynomialRoot(i, c0, ...)`` is the root that is i-th by modulus, counting from 0.

    Of two conjugates, the one below the real axis comes first.
    """

    @classmethod
    def eval(cls, position: sp.Expr, *lower: sp.Expr) -> sp.Expr | None:
        if not all(c.is_Rational for c in lower):
            return None
        poly = flint.fmpq_poly([*(flint.fmpq(c.p, c.q) for c in lower), 1])
        with working_precision(53):
            chosen = _by_modulus(poly.complex_roots())[int(position)]
            for root, _ in poly.roots():
                if chosen.overlaps(flint.acb(root)):
                    return sp.Rational(int(root.p), int(root.q))
        return None

    @staticmethod
    def enclose(*arguments: flint.acb) -> flint.acb:
        position, lower = int(arguments[0].unique_fmpz()), arguments[1:]
        if not all(c.is_finite() for c in lower):
            return flint.acb("nan")
        tolerance = flint.arb(2) ** (-flint.ctx.prec // 2)
        try:
            roots = flint.acb_poly([*lower, 1]).roots(tol=tolerance, maxprec=4 * flint.ctx.prec)
        except ValueError:
            return flint.acb("nan")
        ordered = _by_modulus([(root, 1) for root in roots])
        chosen = ordered[position]
        real = all(c.imag.is_zero() for c in lower)
        for other in ordered:
            conjugates = real and other.overlaps(chosen.conjugate())
            if other is not chosen and abs(other).overlaps(abs(chosen)) and not conjugates:
                return flint.acb("nan")
        mirrored = sum(other.overlaps(chosen.conjugate()) for other in ordered)
        is_real = real and mirrored == 1 and chosen.imag.contains(0)
        return flint.acb(chosen.real) if is_real else chosen

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        lower = self.args[1:]
        slope = sum(j * c * self ** (j - 1) for j, c in enumerate([*lower, 1]) if j)
        return -(self ** (argindex - 2)) / slope


def _by_modulus(roots: list[tuple[flint.acb, int]]) -> list[flint.acb]:
    ordered = sorted(
        (root for root, multiplicity in roots for _ in range(multiplicity)),
        key=lambda root: abs(root).mid(),
    )
    for i in range(len(ordered) - 1):
        if ordered[i].imag > 0 and ordered[i + 1].overlaps(ordered[i].conjugate()):
            ordered[i], ordered[i + 1] = ordered[i + 1], ordered[i]
    return ordered
