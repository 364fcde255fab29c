"""The translation of sums, products, derivatives and limits: their values and their domains."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import partial
from typing import Any

import sympy as sp

from symbolic.expressions.substitution import (
    piecewise,
    series,
    substitute,
)
from symbolic.expressions.terms import (
    QUANTIFIERS,
    SHAPES,
    Head,
    Term,
    at_values,
    atom,
)
from symbolic.prover.rules import formula as logic
from symbolic.prover.rules.bounds import as_bound, linear_bounds
from symbolic.prover.rules.case import Case, is_plain
from symbolic.prover.rules.convergence import convergence
from symbolic.prover.rules.derivatives import derivative
from symbolic.prover.rules.formula import (
    ANY_SIGN,
    FALSE,
    NONNEGATIVE,
    NONZERO,
    TRUE,
    Bound,
    Formula,
    all_of,
    any_of,
    conjuncts,
    denied,
    has_value,
    implies,
    is_whole,
    sign,
    symbols_of,
    unless,
)
from symbolic.prover.rules.limit_values import limit
from symbolic.prover.rules.names import Names
from symbolic.prover.rules.neighbourhoods import approached, is_open, restricted

_BINDERS = (sp.Sum, sp.Product, sp.Derivative, sp.Limit)
_STRICTLY = {"nonnegative": "positive", "nonpositive": "negative"}


class Binders(ABC):
    """The part of ``Translation`` for the operations that bind a symbol."""

    def __init__(self, names: Names, unfold: frozenset[str] | None = None) -> None:
        self.names, self.unfold = names, unfold
        self._known: dict[tuple, Any] = {}

    @abstractmethod
    def value(self, term: Term, case: Case) -> sp.Expr: ...

    @abstractmethod
    def defined(self, term: Term, case: Case) -> Formula: ...

    def _body(self, term: Term, case: Case) -> tuple[Term, sp.Symbol, sp.Expr, sp.Expr, Formula]:
        """The term of a sum under an index of its own, with the limits and the range between."""
        key = ("index", term.bound, term.free, case.symbols)
        if key not in self._known:
            self._known[key] = self.names.fresh(f"{term.bound[0].name}'", integer=True)
        index = self._known[key]
        low = self.value(term.args[1], case)
        high = sp.oo if term.args[2].data is sp.oo else self.value(term.args[2], case)
        inside = [sign(index - low, NONNEGATIVE)]
        inside += [] if high is sp.oo else [sign(high - index, NONNEGATIVE)]
        body = term.args[0].substitute({term.bound[0]: atom(index)})
        return body, index, low, high, all_of(inside)

    def _series(self, term: Term, case: Case) -> sp.Expr:
        body, index, low, high, inside = self._body(term, case)
        if sp.nan in (low, high):
            return sp.nan
        value = self.value(body, narrowed(case, body, [inside]))
        # A term that has no value leaves only the empty range, where any other term would do.
        return series(term.head, sp.S.One if value is sp.nan else value, index, low, high)

    def _defined_series(self, term: Term, case: Case) -> Formula:
        body, index, low, high, inside = self._body(term, case)
        if sp.nan in (low, high):
            return FALSE
        ends = [
            (part, end)
            for part, end in zip(term.args[1:], (low, high), strict=True)
            if end is not sp.oo
        ]
        limits = all_of(
            need for part, end in ends for need in (self.defined(part, case), is_whole(end))
        )
        everywhere = self.defined(body, narrowed(case, body, [inside]))
        needs = conjuncts(_settled(everywhere, index, case.given(inside)))
        steady = all_of(need for need in needs if index not in symbols_of(need))
        known = case.given(inside, steady)
        moving = [need for need in needs if index in symbols_of(need) and not known.shows(need)]
        poles = [_misses(need, index, inside) for need in moving]
        misses = [miss for miss in poles if miss is not None]
        if None in poles:
            # The term's value may no longer show its needs, so the unknown is named after them.
            each = piecewise([(sp.S.One, logic.shown(all_of(moving)))])
            misses.append(
                has_value(self.names.with_own_indices(series(sp.Product, each, index, low, high)))
            )
        if high is not sp.oo:
            filled = sign(high - low, NONNEGATIVE)
            return all_of([limits, implies(filled, all_of([steady, *misses]))])
        whole = (self if self.unfold is None else type(self)(self.names))._series(term, case)
        settles = (
            convergence(whole.function, whole.variables[0], low, case.given(steady))
            if term.head is sp.Sum
            else has_value(self.names.with_own_indices(whole))
        )
        return all_of([limits, steady, *misses, settles])

    def _calculus(self, term: Term, case: Case) -> sp.Expr:
        if self.unfold is not None:
            return type(self)(self.names).value(term, case)
        (variable,), (function, point) = term.bound, term.args
        place = point.data if point.data in (sp.oo, -sp.oo) else self.value(point, case)
        if place is sp.nan:
            return place
        if place.is_infinite:
            return self._limit(term, case, "positive" if place is sp.oo else "real", place)
        if term.head is sp.Derivative and place == variable and not variable.is_integer:
            return self._slope(function, variable, term.data, case)
        work = self._limit if term.head is sp.Limit else self._slope_at
        return approached(variable, place, case, partial(work, term, case))

    def _slope_at(self, term: Term, case: Case, kind: str, place: sp.Expr) -> sp.Expr:
        (variable,), function = term.bound, term.args[0]
        own = self.names.fresh(variable.name, **{kind: True})
        moved = function.substitute({variable: atom(own)})
        waived = is_whole(own) if variable.is_integer else TRUE
        return substitute(self._slope(moved, own, term.data, case, waived), {own: place})

    def _slope(
        self, function: Term, variable: sp.Symbol, order: int, case: Case, waived: Formula = TRUE
    ) -> sp.Expr:
        """A measure is differentiated in a whole parameter by its formula, so that is waived."""
        around = case.apart_from(variable)
        needs = conjuncts(self.defined(function, around))
        edges = (need for need in needs if need != waived and not is_open(need, variable))
        return derivative(restricted(self.value(function, around), edges), variable, order, around)

    def _limit(self, term: Term, case: Case, kind: str, place: sp.Expr) -> sp.Expr:
        (variable,), function = term.bound, term.args[0]
        counts = variable.is_integer and place.is_infinite
        own = self.names.fresh(variable.name, **{_STRICTLY.get(kind, kind): True})
        count = self.names.fresh(variable.name, integer=True) if counts else own
        function = function.substitute({variable: atom(count)})
        needs = [one for one in conjuncts(self.defined(function, case)) if count in symbols_of(one)]
        value = self.value(function, case.given(*linear_bounds(needs, count)))
        value = substitute(restricted(value, needs), {count: own})
        found = limit(value, own, place, case)
        if counts and (
            value.has(sp.floor)
            or not all(p.base.is_positive or p.exp.is_number for p in value.atoms(sp.Pow))
        ):
            # A sequence may settle where the function between its members does not.
            whole = sp.Expr.__new__(sp.Limit, value, own, place, sp.Symbol("whole"))
            return substitute(found, {sp.nan: logic.unsettled(whole)})
        return found

    def _defined_calculus(self, term: Term, case: Case) -> Formula:
        (variable,), (function, point) = term.bound, term.args
        own = logic.defined(self.value(term, case))
        if term.head is sp.Derivative:
            return all_of([self.defined(at_values(function, {variable: point}), case), own])
        moving = self.names.fresh(variable.name, real=True)
        needs = conjuncts(self.defined(function.substitute({variable: atom(moving)}), case))
        there = TRUE if point.data in (sp.oo, -sp.oo) else self.defined(point, case)
        return all_of([there, *(need for need in needs if moving not in symbols_of(need)), own])


def depends_on_case(term: Term) -> bool:
    """Whether it holds a sum, a derivative, a limit or a quantifier, be it through a call."""
    if "case" not in term.memo:
        inner = [*term.args, *([term.data.body] if term.head is Head.CALL else [])]
        binds = term.has(*_BINDERS, *QUANTIFIERS, *SHAPES)
        term.memo["case"] = binds or term.has(Head.CALL) and any(map(depends_on_case, inner))
    return term.memo["case"]


def narrowed(case: Case, term: Term, facts: Iterable[Formula]) -> Case:
    """The case with further facts, if they can help with the term."""
    return case.given(*facts) if depends_on_case(term) else case


def _settled(need: Formula, index: sp.Symbol, known: Case) -> Formula:
    """The same points of ``known``, without the choices by the index that are made throughout."""

    def visit(part: Formula) -> Formula:
        if index not in symbols_of(part) or isinstance(part, Bound):
            return part
        if isinstance(part, logic.Sign):
            if not is_plain(part):
                return part
            return TRUE if known.shows(part) else part if known.admits(part) else FALSE
        if isinstance(part, logic.Unless):
            return unless(visit(part.part))
        return (all_of if isinstance(part, logic.AllOf) else any_of)(map(visit, part.parts))

    return all_of(visit(one) if isinstance(one, logic.AnyOf) else one for one in conjuncts(need))


def _misses(need: Formula, index: sp.Symbol, inside: Formula) -> Formula | None:
    """Where no index in the range is the one pole that the need excludes, if it is such a need."""
    polynomial, allowed = as_bound(need) or (None, ANY_SIGN)
    if polynomial is None or allowed != NONZERO or polynomial.degree(index) != 1:
        return None
    if 0 in polynomial.coefficient(index, 1).evident_signs or logic.defined(need.expr) != TRUE:  # type: ignore[union-attr]
        return None
    root = polynomial.root(index)
    hit = logic.mapped(inside, lambda expr: substitute(expr, {index: root}))
    return denied(all_of([hit, is_whole(root)]))
