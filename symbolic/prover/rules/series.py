"""Close the sums and products of a claim, with a separate branch wherever a formula breaks down.

A sum whose upper limit is below its lower one is empty.
"""

from collections.abc import Iterator

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.algebra import Field, TooLargeError, factored
from symbolic.expressions.substitution import Unsupported, substitute
from symbolic.prover.rules.abstraction import KINKS
from symbolic.prover.rules.bounds import solved
from symbolic.prover.rules.case import Case
from symbolic.prover.rules.formula import (
    NEGATIVE,
    NONNEGATIVE,
    NONZERO,
    POSITIVE,
    TRUE,
    ZERO,
    Formula,
    Sign,
    all_of,
    conjuncts,
    defined,
    mapped,
    shown,
    sign,
    symbols_of,
    when,
)
from symbolic.prover.rules.names import Names
from symbolic.prover.rules.reductions import as_piecewise

Series = sp.Sum | sp.Product
MOST_WRITTEN_OUT = 40


def closed(expr: sp.Expr, case: Case, names: Names) -> sp.Expr:
    """An expression that equals this one at the points of the case where this one is defined."""
    if not expr.has(sp.Sum, sp.Product):
        return expr
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(*_closed_branches(expr, case, names))
    if not isinstance(expr, Series):
        return expr.func(*(closed(part, case, names) for part in expr.args))
    *inner, (index, low, high) = expr.limits
    if not (low.is_integer and (high.is_integer or high == sp.oo)):
        raise Unsupported("the limits of a sum are not known to be integers")
    term = expr.func(expr.function, *inner) if inner else expr.function
    term = closed(term, case.given(_inside(index, low, high)), names)
    return _Closer(expr.func, index, names).over(term, low, high, case)


def _closed_branches(expr: sp.Piecewise, case: Case, names: Names) -> Iterator[tuple]:
    for value, condition in expr.args:
        yield closed(value, case.given(when(condition, True)), names), condition
        case = case.given(when(condition, False))


def _inside(index: sp.Symbol, low: sp.Expr, high: sp.Expr) -> Formula:
    below = TRUE if high == sp.oo else sign(high - index, NONNEGATIVE)
    return all_of([sign(index - low, NONNEGATIVE), below])


def _binomial_theorem(series: sp.Sum) -> sp.Expr:
    """The sum in closed form if it is that of a whole row of binomials, and else itself."""
    (index, low, high), term = series.limits[0], series.function
    if len(series.limits) > 1 or low != 0 or not term.has(sp.factorial(high - index)):
        return series
    ratio = factored(substitute(term, {index: index + 1}) / term * (index + 1) / (high - index))
    return series if ratio.has(index) else substitute(term, {index: low}) * (1 + ratio) ** high


class _Closer:
    def __init__(self, kind: type, index: sp.Symbol, names: Names) -> None:
        self.kind, self.index, self.names = kind, index, names
        self.join = sp.Add if kind is sp.Sum else sp.Mul

    def over(self, term: sp.Expr, low: sp.Expr, high: sp.Expr, case: Case) -> sp.Expr:
        length = sp.expand(high - low + 1)
        if length.is_Integer and length <= MOST_WRITTEN_OUT:
            return self.join(*(substitute(term, {self.index: low + n}) for n in range(length)))
        if high == sp.oo or case.shows(sign(length, NONNEGATIVE)):
            return self._by_pieces(term, low, high, case)
        filled = sign(length, POSITIVE)
        if not case.admits(filled):
            return self.join()
        value = self._by_pieces(term, low, high, case.given(filled))
        return sp.Piecewise((value, shown(filled)), (self.join(), True))

    def _by_pieces(self, term: sp.Expr, low: sp.Expr, high: sp.Expr, case: Case) -> sp.Expr:
        index = self.index
        kinks = [node for node in sp.ordered(term.atoms(*KINKS)) if node.has(index)]
        term = term.xreplace({node: as_piecewise(node) for node in kinks})
        relations = list(sp.ordered(term.atoms(sp.Rel)))
        if not relations:
            return self._smooth(term, low, high, case)
        relation = min(relations, key=lambda relation: relation.has(index))
        within = case.given(_inside(index, low, high))
        pairs = []
        for value in (True, False):
            holds, fixed = when(relation, value), substitute(term, {relation: sp.S(value)})
            if within.shows(holds):
                return self._by_pieces(fixed, low, high, case)
            if not relation.has(index):
                pairs.append((self._by_pieces(fixed, low, high, case.given(holds)), shown(holds)))
        return sp.Piecewise(*pairs) if pairs else self._cut(term, relation, low, high, case)

    def _cut(
        self, term: sp.Expr, relation: sp.Rel, low: sp.Expr, high: sp.Expr, case: Case
    ) -> sp.Expr:
        """Split the range at the index where a condition changes."""
        gap = sp.expand(relation.lhs - relation.rhs)
        slope = gap.diff(self.index)
        cut = sp.expand(self.index - gap / slope) if slope.is_Rational and slope else sp.pi
        if not cut.is_integer:
            return self.kind(term, (self.index, low, high))
        below, above = (substitute(term, {relation: relation.func(s * slope, 0)}) for s in (-1, 1))
        pairs = []
        before, within = sign(cut - low, NEGATIVE), _inside(cut, low, high)
        if case.admits(before):
            pairs.append((self.over(above, low, high, case.given(before)), shown(before)))
        if case.admits(within):
            here = case.given(within)
            parts = self.over(below, low, cut - 1, here), self.over(above, cut + 1, high, here)
            pairs.append((self.join(substitute(term, {self.index: cut}), *parts), shown(within)))
        if high != sp.oo and case.admits(after := sign(cut - high, POSITIVE)):
            pairs.append((self.over(below, low, high, case.given(after)), shown(after)))
        return sp.Piecewise(*pairs[:-1], (pairs[-1][0], True)) if pairs else sp.nan

    def _smooth(self, term: sp.Expr, low: sp.Expr, high: sp.Expr, case: Case) -> sp.Expr:
        if term is sp.nan:
            return term if high == sp.oo else sp.Piecewise((self.join(), high < low), (term, True))
        standing = self.kind(term, (self.index, low, high))
        found = self._formula(*self._plainest(term, low, high), case=case)
        if found is None:
            return standing
        value, valid, converges = found
        known = case.given(converges)
        if high == sp.oo or case.shows(sign(high - low, NONNEGATIVE)):
            own = conjuncts(defined(term))
            known = known.given(*(need for need in own if self.index not in symbols_of(need)))
        needs = [need for need in conjuncts(valid) if not known.shows(need)]
        pairs = []
        for need in needs:
            if not isinstance(need, Sign) or need.allowed != NONZERO:
                continue
            for factor in sp.Mul.make_args(need.expr):
                root = solved(sign(factor, ZERO))
                if root is not None and case.admits(sign(factor, ZERO)) and high != sp.oo:
                    body, first, last = (substitute(x, dict([root])) for x in (term, low, high))
                    pairs.append((self.over(body, first, last, case.without(*root)), sp.Eq(*root)))
        pairs.append((value, shown(all_of([*needs, converges]))))
        if needs or value.has(sp.Sum):
            pairs.append((standing, True if value.has(sp.Sum) else shown(converges)))
        return sp.Piecewise(*pairs, (sp.nan, True))

    def _plainest(
        self, term: sp.Expr, low: sp.Expr, high: sp.Expr
    ) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
        """Move or reverse the index so that a lone factorial is that of the index itself."""
        index = self.index
        arguments = {node.args[0] for node in term.atoms(sp.factorial) if node.has(index)}
        if len(arguments) == 1 and high != sp.oo:
            argument = arguments.pop()
            slope, offset = argument.diff(index), argument.xreplace({index: sp.S.Zero})
            if slope in (1, -1) and offset.is_integer:
                first, last = [slope * low + offset, slope * high + offset][:: int(slope)]
                return substitute(term, {index: slope * (index - offset)}), first, last
        return term, low, high

    def _formula(
        self, term: sp.Expr, low: sp.Expr, high: sp.Expr, case: Case
    ) -> tuple[sp.Expr, Formula, Formula] | None:
        """The closed form, the conditions for it to be valid, and those for convergence."""
        # With a free upper limit every pole of the antidifference shows. At the real limit one
        # may cancel: the alternating sum of binomial(n, j) is 0, but not at n = 0.
        end = high if high == sp.oo else self.names.fresh("end", integer=True)
        bounded = case if high == sp.oo else case.given(sign(end - high, ZERO))
        within = bounded.given(_inside(self.index, low, high))
        converges: list[Formula] = []

        def entails(condition: Boolean) -> bool:
            holds = when(condition, True)
            if bounded.shows(holds):
                return True
            is_ratio_test = high == sp.oo and isinstance(condition, sp.And | sp.Rel)
            if is_ratio_test and condition.has(sp.Lt) and within.admits(holds):
                converges.append(holds)
                return True
            return False

        for split_bases in (False, True):
            field = Field(entails, split_bases=split_bases)
            try:
                value = field.to_sympy(field.from_sympy(self.kind(term, (self.index, low, end))))
            except (ArithmeticError, TooLargeError, TypeError):
                return None
            if not value.has(sp.Sum, sp.Product):
                break
        value = self.names.with_own_indices(value)
        try:
            needs = mapped(defined(value), lambda expr: substitute(expr, {end: high}))
            value = substitute(value, {end: high})
        except Unsupported:
            return None
        whole = {series: _binomial_theorem(series) for series in value.atoms(sp.Sum)}
        value = substitute(value, whole)
        return value, all_of([needs, defined(value)]), all_of(converges)
