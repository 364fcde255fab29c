"""Shorten conditions and expressions with what is already known. Each change is an equivalence."""

from collections.abc import Iterable

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.algebra import factored, is_zero
from symbolic.expressions.pieces import pieces
from symbolic.expressions.quantifiers import Quantifier
from symbolic.expressions.substitution import substitute
from symbolic.prover.rules.case import Case
from symbolic.prover.rules.formula import when
from symbolic.prover.rules.reductions import as_piecewise


def in_pieces(expr: sp.Expr, variable: sp.Symbol) -> list[tuple[sp.Expr, Boolean]]:
    """Smooth pieces of the expression, each with the whole condition under which it applies."""
    while kinks := [k for k in sp.ordered(expr.atoms(sp.Min, sp.Max, sp.Abs)) if k.has(variable)]:
        expr = expr.xreplace({kinks[0]: as_piecewise(kinks[0])})
    return [(piece.value, piece.region) for piece in pieces(expr)]


class Known:
    """Conditions that hold."""

    def __init__(self, conditions: Iterable[Boolean]) -> None:
        self.conditions = tuple(conditions)
        self._case = Case().given(*(when(one, True) for one in self.conditions))

    def given(self, *conditions: Boolean) -> "Known":
        return Known((*self.conditions, *conditions))

    @property
    def is_contradictory(self) -> bool:
        return not self._case.admits()

    def entails(self, condition: Boolean) -> bool:
        """True only if the condition is certain."""
        return self._case.shows(when(condition, True))

    def excludes(self, condition: Boolean) -> bool:
        """True only if the condition certainly never holds."""
        return not self._case.admits(when(condition, True))

    def settled(self, expr: sp.Expr) -> sp.Expr:
        """The expression without the cases that cannot arise or need no formula of their own."""
        for relation in sp.ordered(expr.atoms(sp.Rel)):
            if self.entails(relation) or self.excludes(relation):
                expr = substitute(expr, {relation: sp.S(self.entails(relation))})
        return expr.replace(lambda node: isinstance(node, sp.Piecewise), self._merged)

    def _merged(self, cases: sp.Piecewise) -> sp.Expr:
        if len(cases.args) != 2:
            return cases
        (special, equation), (general, otherwise) = cases.args
        if not (isinstance(equation, sp.Eq) and otherwise is sp.true) or general.has(sp.nan):
            return cases
        general = factored(general)
        for symbol in sp.ordered(equation.free_symbols):
            roots = sp.solve(equation, symbol)
            if len(roots) == 1:
                gap = substitute(general - special, {symbol: roots[0]})
                there = substitute(general, {symbol: roots[0]})
                return general if sp.nan not in (gap, there) and is_zero(gap) else cases
        return cases

    def oriented(self, product: sp.Expr) -> sp.Expr:
        """The product, with each factor that is known to be negative turned round."""
        factors = []
        for factor in sp.Mul.make_args(product):
            base, power = factor.as_base_exp()
            negative = power.is_Integer and base.is_Add and self.entails(base < 0)
            factors += [sp.S.NegativeOne**power, (-base) ** power] if negative else [factor]
        return sp.Mul(*factors)

    def shortened(self, condition: Boolean) -> Boolean:
        """An equivalent condition, without the parts and factors whose truth or sign is known."""
        if condition in (sp.true, sp.false) or isinstance(condition, Quantifier):
            return condition
        if not condition.has(Quantifier):
            if self.entails(condition):
                return sp.true
            if self.excludes(condition):
                return sp.false
        if isinstance(condition, sp.Rel):
            return self._comparison(condition)
        if not isinstance(condition, sp.And | sp.Or):
            return condition
        parts = sorted(condition.args, key=lambda part: -sp.count_ops(part))
        for _ in range(2):
            for index, part in enumerate(parts):
                others = [p for p in parts[:index] + parts[index + 1 :] if not p.has(Quantifier)]
                if isinstance(condition, sp.Or):
                    # A part that is false by having no value must not be taken as negated.
                    others = [sp.Not(p) for p in others if _always_defined(p)]
                parts[index] = self.given(*others).shortened(part)
                if parts[index] is sp.S(isinstance(condition, sp.Or)):
                    return parts[index]
        return condition.func(*parts)

    def _comparison(self, relation: sp.Rel) -> Boolean:
        gap = self.settled(relation.lhs - relation.rhs)
        if gap.has(sp.Piecewise, sp.Limit, sp.Sum, sp.nan):
            return relation
        if relation.rel_op in ("<", "<="):
            gap, relation = -gap, relation.reversed
        if relation.rel_op == ">=":
            gap = _without_floor(gap)
        number, product = factored(gap).as_coeff_Mul()
        open_factors = [sp.sign(number)]
        for factor in sp.Mul.make_args(product):
            base, power = factor.as_base_exp()
            if not power.is_Integer:
                base, power = factor, sp.S.One
            if self.entails(sp.Lt(base, 0, evaluate=False)):
                open_factors.append(sp.S.NegativeOne**power)
            elif not self.entails(sp.Gt(base, 0, evaluate=False)):
                # A strict inequality fails at a pole, as it does at a zero.
                open_factors.append(base ** abs(power) if relation.rel_op == ">" else factor)
        gap = sp.Mul(*open_factors)
        if len([factor for factor in gap.args if factor.free_symbols]) == 1 and gap.is_Mul:
            gap = sp.expand_mul(gap, deep=False)
        terms = sp.Add.make_args(gap.primitive()[1])
        gap = sp.Add(*terms)
        right = sp.Add(*(-term for term in terms if term.could_extract_minus_sign()))
        return relation.func(gap + right, right)


def _always_defined(condition: Boolean) -> bool:
    return all((r.lhs - r.rhs).is_polynomial() for r in condition.atoms(sp.Rel))


def _without_floor(gap: sp.Expr) -> sp.Expr:
    """floor(y) is at least a whole number exactly when y is."""
    for floor in gap.atoms(sp.floor):
        rest = gap - floor
        if rest.is_integer and not rest.has(floor):
            return floor.args[0] + rest
    return gap
