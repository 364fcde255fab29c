"""Decide which parts of an expression to rewrite."""

from collections.abc import Iterable
from contextlib import suppress

import sympy as sp
from sympy.logic.boolalg import Boolean

from numeric.kernels.graph import Node, UnsupportedError, choose, node
from numeric.kernels.lowering import Lowering, exponential_less_one
from numeric.rewrite.power_regions import RewrittenFraction
from numeric.rewrite.ring import Budget, has_symbolic_power, rational_leaves
from symbolic.intervals.basic_terms import exact_term_ratio

_MAX_CASES = 24
_LONGEST_TERM = 24


class Rewriting(Lowering):
    """A lowering that replaces each fraction in powers by a form without cancellation.

    Afterwards ``orders`` has, for each part that it replaced, the most nodes in one block.
    """

    def __init__(self, conditions: Iterable[Boolean], outer: "Rewriting | None" = None) -> None:
        super().__init__()
        self._conditions = tuple(conditions)
        self.orders: list[int] = outer.orders if outer else []
        self._budget: Budget = outer._budget if outer else Budget()
        self._cases: list[Boolean] = outer._cases if outer else []

    def translate(self, expr: sp.Basic) -> Node:
        if isinstance(expr, sp.Sum | sp.Product):
            plain = self.as_written(expr)
            with suppress(UnsupportedError):
                return self._by_ratios(expr) or plain
            return plain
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

    def _by_ratios(self, loop: sp.Sum | sp.Product) -> Node | None:
        """A sum such as Erlang's needs no power or factorial after its first term."""
        index, low, high = loop.limits[0]
        simple = isinstance(loop, sp.Sum) and sp.count_ops(loop.function) <= _LONGEST_TERM
        # SymPy works out the first term and the ratio, so their numbers must be modest.
        sizes = [
            low,
            *(x.exp for x in loop.function.atoms(sp.Pow)),
            *loop.function.atoms(sp.Function),
        ]
        simple = simple and all(map(_is_small, sizes))
        ratio = exact_term_ratio(loop.function, index) if simple else None
        if ratio is None:
            return None
        scale, moving = sp.factor_terms(ratio).as_independent(index, as_Add=False)
        shapes, starts = [], []
        for factor in sp.Mul.make_args(moving) if moving != 1 else ():
            base, power = factor.as_base_exp()
            slope = base.diff(index)
            if not (slope.is_Integer and power.is_Integer):
                return None
            if slope > 0 and scale.could_extract_minus_sign() and power % 2:
                scale, base, slope = -scale, -base, -slope
            shapes.append((int(slope), int(power)))
            starts.append(self.as_written(base.xreplace({index: low})))
        if sum(abs(power) for _, power in shapes) > _LONGEST_TERM // 2:
            return None
        first = self.as_written(loop.function.xreplace({index: low}))
        count, plain = self.as_written(high - low + 1), self.as_written(loop)
        rest = node("ratio_sum", count, self.as_written(scale), *starts, data=tuple(shapes))
        self.orders.append(0)
        return node("else", first * rest, plain)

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
                self.orders.append(rest.order)
                return rest.value + self(sp.Add(*apart))
        if whole is None or (whole.cancellations and not whole.order):
            return None
        self.orders.append(whole.order)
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
        self.orders.append(fraction.order)
        return fraction.value


def _is_small(expr: sp.Expr) -> bool:
    return all(abs(number) <= _LONGEST_TERM for number in expr.atoms(sp.Number))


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
