"""Cut an expression or a condition in the level at the thresholds where its formula changes."""

from functools import lru_cache

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from symbolic.chain.assumptions import Assumptions, is_integer_linear
from symbolic.chain.regions import Region
from symbolic.chain.stepwise import BOTTOM, Axis, Piece, Stepwise
from symbolic.errors import NoClosedFormError
from symbolic.language import to_text

_expanded = lru_cache(maxsize=4096)(sp.expand)


@lru_cache(maxsize=4096)
def _slope_and_root(difference: sp.Expr, level: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """The root keeps the level in it unless the difference is linear."""
    slope = difference.coeff(level)
    root = level if slope == 0 else level - difference / slope
    return slope, root if slope.is_Number else sp.cancel(root)


@lru_cache(maxsize=4096)
def indicator(condition: Boolean, value: sp.Expr = sp.S.One) -> sp.Expr:
    """The value where the condition holds, and zero elsewhere."""
    return sp.Piecewise((value, condition), (0, True))


def between(level: sp.Expr, low: sp.Expr, high: sp.Expr) -> Boolean:
    return sp.Eq(level, low) if low == high else sp.And(level >= low, level <= high)


class Cutter:
    """Turns SymPy expressions into :class:`Stepwise` functions, within one region."""

    def __init__(self, axis: Axis, region: Region, assumptions: Assumptions) -> None:
        self.axis, self.region, self.assumptions = axis, region, assumptions

    def level(self, expr: sp.Expr) -> sp.Expr:
        """A level that the model names, as the region knows it."""
        if expr is sp.oo:
            return expr
        if not is_integer_linear(_expanded(expr)):
            raise NoClosedFormError(f"the level {to_text(expr)} is not linear in the thresholds")
        return self.region.pinned(self.region.thresholds.level(_expanded(expr)))

    def cut(self, expr: sp.Expr, low: sp.Expr = BOTTOM, high: sp.Expr = sp.oo) -> Stepwise:
        """The expression between two levels, and zero elsewhere."""
        region, axis = self.region, self.axis
        if low is not BOTTOM and high is not sp.oo and region.compare(high + 1, low) <= 0:
            return Stepwise(axis)
        expr = expr.replace(self._shadows, _with_own_index)
        expr = region.pinned(expr.replace(self._has_corner, _as_cases))
        tests = {test: self._switches(test) for test in self._tests_in(expr)}
        inner = {start for switches in tests.values() for start, _ in switches[1:]}
        starts = [
            start
            for start in inner
            if region.compare(start, low) > 0
            and (high is sp.oo or region.compare(start, high + 1) < 0)
        ]
        starts = [low, *region.ordered(starts)]
        pieces = []
        for start, following in zip(starts, [*starts[1:], high + 1], strict=True):
            truths = {
                test: [truth for at, truth in switches if region.compare(at, start) <= 0][-1]
                for test, switches in tests.items()
            }
            value = axis.field.from_sympy(self._with_stand_ins(expr.xreplace(truths)))
            pieces.append(Piece(start, following - 1, axis.sequence(value)))
        return Stepwise.of(axis, pieces)

    def cut_on(self, expr: sp.Expr, levels: Stepwise) -> Stepwise:
        """The expression on the stretches where ``levels`` is not zero, and zero elsewhere."""
        parts = (self.cut(expr, piece.low, piece.high) for piece in levels.pieces(self.region))
        return sum(parts, Stepwise(self.axis))

    def _shadows(self, node: sp.Basic) -> bool:
        """Whether this is a sum or product whose index has the name of the level or a threshold."""
        return isinstance(node, sp.Sum | sp.Product) and any(
            index == self.axis.level or index in self.region.thresholds.symbols
            for index in node.variables
        )

    def _has_corner(self, node: sp.Basic) -> bool:
        return isinstance(node, sp.Min | sp.Max | sp.Abs) and (
            node.has(self.axis.level) or all(map(is_integer_linear, node.args))
        )

    def _tests_in(self, expr: sp.Expr) -> list[Relational]:
        """The comparisons that the level or the thresholds settle. Others stay in the formula."""
        indices = {index for loop in expr.atoms(sp.Sum, sp.Product) for index in loop.variables}
        tests = [
            test
            for test in expr.atoms(Relational)
            if not test.free_symbols & indices
            if test.has(self.axis.level)
            or is_integer_linear(_expanded(test.lhs - test.rhs))
            or self.assumptions.entails(test)
            or not self.assumptions.allows(test)
        ]
        return sorted(tests, key=sp.default_sort_key)

    def _switches(self, test: Relational) -> list[tuple[sp.Expr, Boolean]]:
        """The truth of a comparison, from the bottom and from each level at which it changes."""
        level = self.axis.level
        difference = _expanded(test.lhs - test.rhs)
        if not difference.has(level):
            return [(BOTTOM, sp.S(self._holds(test, difference)))]
        slope, root = _slope_and_root(difference, level)
        sign = 1 if self.assumptions.entails(slope > 0) else -1
        if root.has(level) or not self.assumptions.entails(sign * slope > 0):
            raise NoClosedFormError(f"the condition {to_text(test)} is not linear in the level")
        below, at, above = (test.func(sign * side, 0) for side in (-1, 0, 1))
        constant, anchor = root.as_coeff_Add()
        if not is_integer_linear(anchor):
            raise NoClosedFormError(f"{to_text(test)} does not change at a whole-number threshold")
        start = self.level(anchor + sp.floor(constant))
        at = at if constant.is_Integer else below
        switches = [(BOTTOM, below)]
        for place, truth in ((start, at), (start + 1, above)):
            if truth != switches[-1][1]:
                switches.append((place, truth))
        return switches

    def _holds(self, test: Relational, difference: sp.Expr) -> bool:
        if not is_integer_linear(difference):
            return self.assumptions.entails(test)
        difference, zero = self.level(difference), sp.S.Zero
        if test.rel_op in ("==", "!="):
            return self.region.equal(difference, zero) == (test.rel_op == "==")
        sides = (difference, zero) if test.rel_op in (">=", "<") else (zero, difference)
        return self.region.at_least(*sides) == (test.rel_op in (">=", "<="))

    def _with_stand_ins(self, expr: sp.Expr) -> sp.Expr:
        """Write ``50 - k`` with the stand-in for 50, so that it is seen to vanish there."""
        level, thresholds = self.axis.level, self.region.thresholds

        def rewritten(node: sp.Add) -> sp.Expr:
            slope = node.coeff(level)
            if not slope.is_Rational or slope == 0 or not is_integer_linear(node / slope):
                return node
            known = abs((node / slope).as_coeff_Add()[0]) in thresholds.stand_ins.values()
            return slope * self.level(node / slope) if known else node

        if not thresholds.stand_ins:
            return expr
        return expr.replace(lambda node: node.is_Add and level in node.free_symbols, rewritten)


@lru_cache(maxsize=256)
def _with_own_index(node: sp.Sum | sp.Product) -> sp.Expr:
    result = node.function
    for index, low, high in node.limits:
        own = sp.Dummy(index.name, integer=True)
        result = node.func(result.xreplace({index: own}), (own, low, high))
    return result


def _as_cases(node: sp.Expr) -> sp.Expr:
    first, *rest = (node.args[0], -node.args[0]) if isinstance(node, sp.Abs) else node.args
    for other in rest:
        smaller, larger = first <= other, first >= other
        first = sp.Piecewise(
            (first, smaller if isinstance(node, sp.Min) else larger), (other, True)
        )
    return first
