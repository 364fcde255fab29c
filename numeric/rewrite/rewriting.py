"""Decide which parts of an expression to rewrite."""

from collections.abc import Iterable

import sympy as sp
from sympy.logic.boolalg import Boolean

from numeric.kernels.graph import Node, UnsupportedError, choose
from numeric.kernels.lowering import Lowering, exponential_less_one
from numeric.rewrite.regions import RewrittenFraction
from numeric.rewrite.ring import Budget, has_symbolic_power, rational_leaves

_MAX_CASES = 24


class Rewriting(Lowering):
    """A lowering that replaces each fraction in powers by a form without cancellation.

    Afterwards ``fractions`` lists what it replaced.
    """

    def __init__(self, conditions: Iterable[Boolean], outer: "Rewriting | None" = None) -> None:
        super().__init__()
        self._conditions = tuple(conditions)
        self.fractions: list[RewrittenFraction] = outer.fractions if outer else []
        self._budget: Budget = outer._budget if outer else Budget()
        self._cases: list[Boolean] = outer._cases if outer else []

    def translate(self, expr: sp.Basic) -> Node:
        if isinstance(expr, sp.Sum | sp.Product):
            return self.as_written(expr)
        if not (expr.is_Add or expr.is_Mul or expr.is_Pow or isinstance(expr, sp.Piecewise)):
            return super().translate(expr)
        cases = [leaf for leaf in rational_leaves(expr) if isinstance(leaf, sp.Piecewise)]
        if cases and len(self._cases) < _MAX_CASES:
            return self._by_cases(expr, cases[0].args[0].cond)
        if isinstance(expr, sp.Piecewise) or rational_leaves(expr) == [expr]:
            return super().translate(expr)
        rewritten = self._with_powers(expr) if has_symbolic_power(expr) else self._rational(expr)
        return super().translate(expr) if rewritten is None else rewritten

    def as_written(self, expr: sp.Basic) -> Node:
        return Lowering()(expr)

    def _by_cases(self, expr: sp.Expr, condition: Boolean) -> Node:
        """Decide one condition for the whole expression, so that its parts can be joined."""
        self._cases.append(condition)
        sides = []
        for outcome in (True, False):
            known = condition if outcome else sp.Not(condition)
            branch = Rewriting((*self._conditions, known), self)
            sides.append([branch.piece(_decided(expr, condition, outcome))])
        return choose(self.as_written(condition), *sides)[0]

    def _attempt(self, expr: sp.Expr) -> RewrittenFraction | None:
        try:
            return RewrittenFraction(expr, self._conditions, self, self._budget)
        except UnsupportedError:
            return None

    def _with_powers(self, expr: sp.Expr) -> Node | None:
        """Terms without powers are kept apart if that is as stable and cheaper."""
        whole = self._attempt(expr)
        terms = sp.Add.make_args(expr)
        apart = [term for term in terms if not has_symbolic_power(term)]
        if apart and not any(map(_subtracts, apart)):
            rest = self._attempt(sp.Add(*(term for term in terms if term not in apart)))
            stable = rest and not rest.has_pole and not rest.cancellations and not rest.is_negative
            if rest and stable and (not whole or whole.cancellations or rest.cost < whole.cost):
                self.fractions.append(rest)
                return rest.value + self(sp.Add(*apart))
        if whole is None or (whole.cancellations and not whole.order):
            return None
        self.fractions.append(whole)
        return whole.value

    def _rational(self, expr: sp.Expr) -> Node | None:
        """Without powers, a common denominator is worth it only if then nothing cancels."""
        if expr.is_Add:
            simple = len(expr.args) == 2 and all(x.as_coeff_Mul()[1].is_Atom for x in expr.args)
            worthwhile = not simple and any(map(_subtracts, expr.args))
            worthwhile = worthwhile and not exponential_less_one(expr)
        else:
            sums = [x.as_base_exp() for x in expr.args if x.as_base_exp()[0].is_Add]
            signs = {k.is_negative for base, k in sums if any(map(_subtracts, base.args))}
            worthwhile = signs >= {True, False}
        fraction = self._attempt(expr) if worthwhile else None
        if fraction is None or fraction.cancellations:
            return None
        self.fractions.append(fraction)
        return fraction.value


def _subtracts(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0] < 0)


def _decided(expr: sp.Expr, condition: Boolean, outcome: bool) -> sp.Expr:
    """The expression where the condition is known, without letting SymPy cancel anything."""
    if isinstance(expr, sp.Piecewise):
        pieces = []
        for value, own in expr.args:
            if own == condition and not outcome:
                continue
            pieces.append((value, sp.true if own == condition else own))
            if pieces[-1][1] is sp.true:
                break
        if pieces and pieces[0][1] is sp.true:
            return _decided(pieces[0][0], condition, outcome)
        pieces = [(_decided(value, condition, outcome), own) for value, own in pieces]
        return sp.Piecewise(*pieces, evaluate=False) if pieces else sp.nan
    if (expr.is_Add or expr.is_Mul or expr.is_Pow) and expr.has(sp.Piecewise):
        return expr.func(*(_decided(x, condition, outcome) for x in expr.args), evaluate=False)
    return expr
