"""The base of functions that results may contain beyond SymPy's own."""

from typing import Any

import flint
import sympy as sp

from symbolic.runtime.precision import working_precision


class Special(sp.Function):
    """A function that knows how to bound its own value, so any evaluator can use it."""

    @staticmethod
    def enclose(*arguments: flint.acb) -> flint.acb:
        """A ball that contains the value, at flint's current precision; nan if it cannot tell."""
        raise NotImplementedError

    @staticmethod
    def float64(*arguments: Any) -> tuple[Any, Any] | None:
        """Values on arrays and a bound on their absolute error, if there is a fast way."""
        return None

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if self.enclose is Special.enclose or not all(part.is_number for part in self.args):
            return None
        for bits in (2 * prec + 64, 8 * prec + 512):
            digits = bits // 3
            with working_precision(bits):
                ball = self.enclose(*(_ball(argument, digits) for argument in self.args))
                if ball.is_finite() and (ball.is_exact() or ball.rel_accuracy_bits() >= prec):
                    real, imaginary = (
                        sp.Float(0 if part.contains(0) else part.str(digits, radius=False), digits)
                        for part in (ball.real, ball.imag)
                    )
                    return (real + sp.I * imaginary)._eval_evalf(prec)
        return None


def _ball(number: sp.Expr, digits: int) -> flint.acb:
    if number.is_Rational:
        return flint.acb(flint.fmpq(number.p, number.q))
    real, imaginary = number.evalf(digits).as_real_imag()
    return flint.acb(str(real), str(imaginary))
