"""A measure as a function of the parameters that solves the chain on each call."""

import math
from typing import Any

import mpmath
import sympy as sp
from flint import arb, fmpq

from numeric.arguments import Signature
from numeric.pointwise import PointwiseFunction
from numeric.precise import Point
from symbolic.chain.lifting import inputs
from symbolic.chain.statewise.levels import Values
from symbolic.chain.statewise.refinement import RefiningSolver, solver
from symbolic.chain.statewise.states import chain_parameters
from symbolic.errors import InputError, LimitError
from symbolic.intervals import UndecidedError, UndefinedError, refine
from symbolic.model.declaration import Declaration

MAX_DIGITS = 1000
_DOUBLE_BITS = 56
_BELOW_DOUBLES = arb(2) ** -1076


class ChainFunction(PointwiseFunction):
    """Called like any other function. ``method`` says how the chain is solved at a point."""

    def __init__(self, declaration: Declaration, measure: str) -> None:
        if measure not in declaration.measures:
            known = ", ".join(declaration.measures) or "none"
            raise InputError(f"unknown measure {measure!r}; the measures are: {known}")
        expr = declaration.measures[measure]
        needed = inputs(expr, declaration)
        used = needed | chain_parameters(declaration)
        symbols = list(declaration.parameters.values())
        optional = [symbol for symbol in symbols if symbol not in used]
        if declaration.level in needed:
            symbols.append(declaration.level)
        super().__init__(Signature(symbols, declaration.assume, optional, measure), expr)
        self.declaration = declaration

    def _at(self, point: Point) -> float:
        ball, _ = self._ball(point, _DOUBLE_BITS, _BELOW_DOUBLES)
        if not ball.is_finite():
            return math.nan
        return 0.0 if ball.contains(0) else float(ball.mid())

    def exact(self, /, *args: Any, **named: Any) -> sp.Expr:
        """The exact value, for a finite chain with rational rates."""
        chain, values = self._solver(self.signature.point(args, named))
        return chain.exact(self.expr, values)

    def mp(self, /, *args: Any, digits: int = 30, **named: Any) -> mpmath.mpf:
        if isinstance(digits, bool) or not hasattr(digits, "__index__") or digits < 1:
            raise InputError(f"digits must be a positive integer, not {digits!r}")
        if digits > MAX_DIGITS:
            raise LimitError(f"a numerical solve is limited to {MAX_DIGITS:,} digits")
        bits = math.ceil(digits * math.log2(10)) + 10
        ball, _ = self._ball(self.signature.point(args, named), bits)
        if not ball.is_finite():
            return mpmath.nan
        mantissa, exponent = map(int, ball.mid().man_exp())
        return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(mantissa, exponent, bits, "n"))

    def method(self, /, *args: Any, **named: Any) -> str:
        """How the value at this point is found, as a phrase that can follow the measure's name."""
        return self._ball(self.signature.point(args, named), _DOUBLE_BITS, _BELOW_DOUBLES)[1]

    def _solver(self, point: Point) -> tuple[RefiningSolver, Values]:
        values = {symbol: fmpq(v.numerator, v.denominator) for symbol, v in point.items()}
        return solver(self.declaration, values), values

    def _ball(self, point: Point, bits: int, negligible: Any = 0) -> tuple[arb, str]:
        """A ball with so many correct bits, or one within ``negligible`` of zero."""
        chain, values = self._solver(point)
        try:
            ball, method = chain.ball(self.expr, values, bits)
            if not ball.is_finite() or ball.rel_accuracy_bits() >= bits or abs(ball) < negligible:
                return ball, method
            cause = "terms cancel, or a value lies on a step"
        except UndefinedError:
            return arb.nan(), "undefined at these values"
        except UndecidedError:
            cause = "a condition is too close to call"
        try:
            exact = chain.exact(self.expr, values)
        except LimitError:
            raise LimitError(f"no digit is certain, as {cause}").at(self.name) from None
        return refine(exact, {}, bits), "solved numerically, by elimination in exact arithmetic"

    def __reduce__(self) -> tuple[Any, ...]:
        return ChainFunction, (self.declaration, self.name)


def function(declaration: Declaration, measure: str) -> ChainFunction:
    """The measure as a function of the model's parameters, and of the level if it has one."""
    return ChainFunction(declaration, measure)
