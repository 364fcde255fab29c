"""The levels at which an expression has a value, within one region of the thresholds.

A set of levels is a function that is one on it and zero elsewhere. None is the set of all levels.
"""

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp

from symbolic.chain.assumptions import is_integer_linear
from symbolic.chain.cutting import indicator
from symbolic.chain.frame import OrderedChain, in_phase
from symbolic.chain.lifting import inputs, outermost
from symbolic.chain.regions import Region
from symbolic.chain.stepwise import Piece, Stepwise
from symbolic.errors import NoClosedFormError
from symbolic.language import to_text


def support(function: Stepwise, region: Region) -> Stepwise:
    """The stretches on which a function's formula is not zero."""
    axis = function.axis
    pieces = function.tidied(region).pieces(region)
    return Stepwise.of(axis, (Piece(p.low, p.high, axis.kernel(axis.field.one)) for p in pieces))


@dataclass(frozen=True)
class Domains:
    """``explicit`` puts in formulas for quantities, and ``of_quantity`` gives one's own levels."""

    frame: OrderedChain
    explicit: Callable[[sp.Basic], sp.Basic]
    of_quantity: Callable[[sp.Expr], Stepwise | None]

    def of(self, expr: sp.Basic, phase: str = "") -> Stepwise | None:
        """The levels of a phase at which the expression or condition has a value."""
        quantities = outermost(expr, self.frame.declaration)
        if quantities == [expr]:
            return self.of_quantity(expr)
        if not quantities and isinstance(expr, sp.Sum | sp.Product):
            return None
        if isinstance(expr, sp.Piecewise):
            return self._of_cases(expr, phase)
        domain = None
        for argument in expr.args:
            domain = self._common(domain, self.of(argument, phase))
        if domain is not None and isinstance(expr, sp.And | sp.Or):
            raise NoClosedFormError(f"a part of {to_text(expr)} has no value at some levels")
        if expr.is_Pow and expr.exp.is_negative and self._is_of_the_state(expr.base):
            return self._nonzero(self._on(expr.base, domain, phase))
        return domain

    def _is_of_the_state(self, expr: sp.Expr) -> bool:
        declaration = self.frame.declaration
        state = {declaration.level, *(phase.indicator for phase in declaration.phases.values())}
        symbols = inputs(expr, declaration) - set(declaration.parameters.values())
        return bool(symbols) and symbols <= state

    @property
    def _all(self) -> Stepwise:
        return Stepwise.constant(self.frame.axis, self.frame.field.one)

    def _common(self, first: Stepwise | None, second: Stepwise | None) -> Stepwise | None:
        return first.times(second, self.frame.region) if first and second else first or second

    def _on(self, expr: sp.Expr, domain: Stepwise | None, phase: str) -> Stepwise:
        plain = in_phase(self.frame.declaration, self.explicit(expr), phase)
        return self.frame.cutter.cut_on(plain, domain or self._all)

    def _of_cases(self, expr: sp.Piecewise, phase: str) -> Stepwise | None:
        """Only the branch that is taken needs a value."""
        parts = [(test, self.of(test, phase), self.of(value, phase)) for value, test in expr.args]
        if parts[-1][0] == sp.true and not any(part[1] or part[2] for part in parts):
            return None
        found, left = Stepwise(self.frame.axis), self._all
        for test, of_test, of_value in parts:
            left = self._common(left, of_test) or left
            taken = self._on(indicator(test), left, phase)
            if any(piece.sequence.joined() != 1 for piece in taken.pieces(self.frame.region)):
                raise NoClosedFormError(f"whether there is a value depends on {to_text(test)}")
            found += self._common(taken, of_value) or taken
            left -= taken
        return found

    def _nonzero(self, divisor: Stepwise) -> Stepwise:
        """Leave out the whole-number roots. Any other stays a pole of the formula."""
        frame, level = self.frame, self.frame.axis.level
        found = Stepwise(frame.axis)
        for piece in divisor.pieces(frame.region):
            tests = []
            for factor, power in piece.sequence.joined().factors()[1]:
                form = frame.field.expand(factor.num)
                if power > 0 and is_integer_linear(form) and abs(form.coeff(level)) == 1:
                    tests.append(sp.Ne(form, 0))
            found += frame.cutter.cut(indicator(sp.And(*tests)), piece.low, piece.high)
        return found
