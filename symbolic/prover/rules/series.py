"""Close the sums and products of a claim, with a separate branch wherever a formula breaks down.

A sum whose upper limit is below its lower one is empty. The range is first cut into pieces on
which the term makes no choice, and each piece is then summed by an antidifference.
"""

from collections.abc import Iterator
from functools import partial

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from symbolic.expressions.collecting import linear
from symbolic.expressions.substitution import (
    Unsupported,
    applied,
    on_sides,
    piecewise,
    rebuilt,
    series,
    substitute,
)
from symbolic.poisson.distribution import PoissonFunction
from symbolic.prover.rules.abstraction import KINKS
from symbolic.prover.rules.bounds import solved
from symbolic.prover.rules.case import Case
from symbolic.prover.rules.closed_forms import closed_form, inside
from symbolic.prover.rules.convergence import criteria, vanishing
from symbolic.prover.rules.formula import (
    FALSE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    POSITIVE,
    TRUE,
    ZERO,
    Formula,
    all_of,
    any_of,
    conjuncts,
    defined,
    shown,
    sign,
    signs_in,
    symbols_of,
    unless,
    when,
)
from symbolic.prover.rules.names import Names, at, parts_of, renamed

MOST_WRITTEN_OUT = 40
# A sum that falls into more pieces than this is left standing.
MOST_PIECES = 400


def closed(expr: sp.Expr, case: Case, names: Names) -> sp.Expr:
    """An expression that is defined and equals this one wherever in the case this has a value.

    A sum that no rule closes is left standing.
    """
    try:
        return names.with_own_indices(_closed(expr, case, names, 0))
    except Unsupported:
        return expr


def _closed(expr: sp.Expr, case: Case, names: Names, depth: int) -> sp.Expr:
    if not expr.has(sp.Sum, sp.Product):
        return expr
    if isinstance(expr, sp.Piecewise):
        return piecewise(_closed_branches(expr, case, names, depth))
    if not isinstance(expr, sp.Sum | sp.Product):
        return rebuilt(expr, [_closed(part, case, names, depth) for part in expr.args])
    term, written, low, high = parts_of(expr)
    if not (low.is_integer and (high.is_integer or (high == sp.oo and isinstance(expr, sp.Sum)))):
        return expr
    # No claim can use this name, so no fact is about it and no inner sum can capture it.
    index = sp.Symbol(f"#index{depth}", integer=True)
    closer = _Closer(expr.func, index, names)
    try:
        term, low, high = map(names.with_own_indices, (renamed(term, written, index), low, high))
        if (terms := closer.written_out(term, low, high)) is not None:
            return _closed(terms, case, names, depth)
        if any(call.has(index) for call in term.atoms(AppliedUndef)):
            return expr
        within = case.given(inside(index, low, high))
        term = _with_edges(_closed(term, within, names, depth + 1), index, within)
        return names.with_own_indices(closer.over(term, low, high, case))
    except Unsupported:
        return expr


def _closed_branches(expr: sp.Piecewise, case: Case, names: Names, depth: int) -> Iterator[tuple]:
    for value, condition in expr.args:
        chosen = on_sides(condition, partial(_closed, case=case, names=names, depth=depth))
        yield _closed(value, case.given(when(condition, True)), names, depth), chosen
        case = case.given(when(condition, False))


def _parts(expr: sp.Basic) -> Iterator[sp.Basic]:
    """The parts outside standing sums, each after those that it contains."""
    if not isinstance(expr, sp.Sum | sp.Product):
        for part in expr.args:
            yield from _parts(part)
        yield expr


def _with_edges(term: sp.Expr, index: sp.Symbol, within: Case) -> sp.Expr:
    """The term with a choice for each binomial, which is zero beyond the ends of its row."""
    rows = {}
    for node in _parts(term):
        if isinstance(node, sp.binomial) and node.has(index) and not node.args[1].is_Integer:
            top, bottom = node.args
            if top.is_integer and bottom.is_integer and within.shows(sign(top, NONNEGATIVE)):
                rows[node] = piecewise([(0, bottom < 0), (0, bottom > top), (node, sp.true)])
    return substitute(term, rows)


def _as_choices(expr: sp.Basic, index: sp.Symbol) -> sp.Basic:
    """The expression with a Piecewise for each corner that may bear on the range."""
    if not expr.args or isinstance(expr, sp.Sum | sp.Product | sp.CRootOf):
        return expr
    parts = [_as_choices(part, index) for part in expr.args]
    if isinstance(expr, PoissonFunction) and parts[1] == 0:
        return expr.as_step()
    if not isinstance(expr, KINKS) or not (expr.has(index) or expr.is_integer):
        return rebuilt(expr, parts)
    if sp.nan in parts:
        return sp.nan
    best, *others = [parts[0], -parts[0]] if isinstance(expr, sp.Abs) else parts
    beats = sp.Le if isinstance(expr, sp.Min) else sp.Ge
    for other in others:
        best = piecewise([(best, beats(best, other, evaluate=False)), (other, sp.true)])
    return best


def _decided(formula: Formula, case: Case) -> sp.Basic:
    """The formula as a condition that is false, not undefined, where a part has no value."""
    own = all_of(defined(one.expr) for one in signs_in(formula))
    needs = [need for need in conjuncts(own) if not case.shows(need)]
    if any(one.expr.has(sp.Piecewise) for need in [formula, *needs] for one in signs_in(need)):
        raise Unsupported("a condition of a sum makes a choice of its own")
    return shown(all_of([*needs, formula]))


class _Closer:
    def __init__(self, kind: type, index: sp.Symbol, names: Names) -> None:
        self.kind, self.index, self.names = kind, index, names
        self.join = sp.Add if issubclass(kind, sp.Sum) else sp.Mul
        self.pieces = 0

    def written_out(self, term: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
        length = sp.expand_mul(high - low + 1)
        if not (length.is_Integer and length <= MOST_WRITTEN_OUT):
            return None
        return self.join(*(at(term, self.index, low + n) for n in range(length)))

    def over(self, term: sp.Expr, low: sp.Expr, high: sp.Expr, case: Case) -> sp.Expr:
        """The sum over a range that may be reversed."""
        self.pieces += 1
        if self.pieces > MOST_PIECES:
            raise Unsupported("a sum falls into too many pieces")
        if sp.nan in (low, high):
            return sp.nan
        if term == self.join():
            return term
        if (terms := self.written_out(term, low, high)) is not None:
            return terms
        term, low, high = (_as_choices(part, self.index) for part in (term, low, high))
        relations = [p for p in _parts(sp.Tuple(low, high, term)) if isinstance(p, Relational)]
        # The innermost come first, so one of these compares expressions without a choice.
        simple = [relation for relation in relations if not relation.has(sp.Piecewise)]
        if relations and not simple:
            return series(self.kind, term, self.index, low, high)
        if (fixed := next((r for r in simple if not r.has(self.index)), None)) is not None:
            return self._either(fixed, (term, low, high), case)
        if high != sp.oo and not case.shows(sign(high - low + 1, NONNEGATIVE)):
            filled = sign(high - low, NONNEGATIVE)
            if not case.admits(filled):
                return self.join()
            value = self._filled(term, simple, low, high, case.given(filled))
            return piecewise([(value, shown(filled)), (self.join(), sp.true)])
        return self._filled(term, simple, low, high, case)

    def _either(self, relation: Relational, parts: tuple[sp.Expr, ...], case: Case) -> sp.Expr:
        """Split on a comparison that is the same for all terms.

        Where it has no value, no term that has one depends on it, so either side will do.
        """
        holds, fails = when(relation, True), when(relation, False)
        if not case.shows(all_of(map(defined, relation.args))):
            fails = TRUE
        pairs = []
        for value, fact in [(sp.true, holds), (sp.false, fails)]:
            if case.admits(fact):
                term, low, high = (substitute(part, {relation: value}) for part in parts)
                pairs.append((self.over(term, low, high, case.given(fact)), fact))
        return self._chosen(pairs, case)

    @staticmethod
    def _chosen(pairs: list[tuple[sp.Expr, Formula]], case: Case) -> sp.Expr:
        """The values under conditions that together cover the case."""
        first = [(value, _decided(condition, case)) for value, condition in pairs[:-1]]
        return piecewise([*first, *((value, sp.true) for value, _ in pairs[-1:])])

    def _filled(
        self, term: sp.Expr, relations: list[Relational], low: sp.Expr, high: sp.Expr, case: Case
    ) -> sp.Expr:
        """The sum over a range that is not reversed, though it may be empty."""
        if not relations:
            return self._smooth(term, low, high, case)
        relation, within = relations[0], case.given(inside(self.index, low, high))
        for value in (True, False):
            if not within.admits(when(relation, not value)):
                return self.over(substitute(term, {relation: sp.S(value)}), low, high, case)
        line = linear(relation.lhs - relation.rhs, self.index)
        if not (line and line[0].is_Rational and line[0] and case.shows(defined(line[1]))):
            return series(self.kind, term, self.index, low, high)
        if isinstance(relation, sp.Eq | sp.Ne):
            sides = (kind(*relation.args, evaluate=False) for kind in (sp.Ge, sp.Le))
            met = sp.And(*sides) if isinstance(relation, sp.Eq) else sp.Or(*(~s for s in sides))
            return self.over(substitute(term, {relation: met}), low, high, case)
        return self._cut(term, relation, line, low, high, case)

    def _cut(
        self,
        term: sp.Expr,
        relation: Relational,
        line: tuple[sp.Expr, sp.Expr],
        low: sp.Expr,
        high: sp.Expr,
        case: Case,
    ) -> sp.Expr:
        """Split the range before the first index at which an inequality has its late value."""
        slope, root = line[0], -line[1] / line[0]
        early, at_root, late = (relation.func(side * slope, 0) for side in (-1, 0, 1))
        cut = -applied(sp.floor, [-root]) if at_root == late else applied(sp.floor, [root]) + 1
        below, above = (substitute(term, {relation: value}) for value in (early, late))
        before = sign(cut - low, NONPOSITIVE)
        after = FALSE if high == sp.oo else sign(cut - high, POSITIVE)
        pairs = []
        for fact, pieces in [
            (before, [(above, low, high)]),
            (after, [(below, low, high)]),
            (inside(cut, low + 1, high), [(below, low, cut - 1), (above, cut, high)]),
        ]:
            if case.admits(fact):
                values = (self.over(*piece, case.given(fact)) for piece in pieces)
                pairs.append((self.join(*values), fact))
        return self._chosen(pairs, case)

    def _smooth(self, term: sp.Expr, low: sp.Expr, high: sp.Expr, case: Case) -> sp.Expr:
        index = self.index
        if term is sp.nan:
            return (
                term if high == sp.oo else piecewise([(self.join(), high < low), (term, sp.true)])
            )
        if high != sp.oo and case.shows(sign(high - low, ZERO)):
            return at(term, index, low)
        if high == sp.oo or case.shows(sign(high - low, NONNEGATIVE)):
            own = conjuncts(defined(term))
            case = case.given(*(need for need in own if index not in symbols_of(need)))
        standing = series(self.kind, term, index, low, high)
        value, valid = closed_form(standing, case, self.names) or (standing, FALSE)
        needs = [need for need in conjuncts(valid) if not case.shows(need)]
        if not needs:
            return value
        for need in list(needs):
            if case.given(*(other for other in needs if other is not need)).shows(need):
                needs.remove(need)
        possible = criteria(term, index, low, case).necessary if high == sp.oo else TRUE
        pairs = [(value, all_of(needs))] if case.admits(all_of(needs)) else []
        if pairs and high == sp.oo and case.admits(idle := vanishing(term, index)):
            pairs.append((sp.S.Zero, idle))
        left = case.given(possible, *(unless(condition) for _, condition in pairs[1:]))
        for symbol, root in dict.fromkeys(_roots(valid, left)):
            body, first, last = (at(part, symbol, root) for part in (term, low, high))
            total = self.over(body, first, last, case.without(symbol, root))
            pairs.append((total, sign(symbol - root, ZERO)))
        # Where a series has no value, neither has its closed form.
        covered = any_of(condition for _, condition in pairs)
        is_covered = possible == FALSE or case.given(possible).shows(covered)
        return self._chosen([*pairs, (sp.nan if is_covered else standing, TRUE)], case)


def _roots(valid: Formula, case: Case) -> Iterator[tuple[sp.Symbol, sp.Expr]]:
    """The values of single symbols at which a divisor vanishes."""
    for need in signs_in(valid):
        if need.allowed == NONZERO:
            for factor in sp.Mul.make_args(need.expr):
                root = solved(sign(factor, ZERO))
                if root is not None and case.admits(sign(factor, ZERO)):
                    yield root
