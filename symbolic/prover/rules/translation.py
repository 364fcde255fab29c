"""From a claim as written to the formulas that the other rules work on.

A term gives two things. ``value`` is a SymPy expression that equals it wherever it has a value,
and that SymPy is free to simplify. ``defined`` says exactly where that is, and is read off the
term itself, so that no cancellation can touch it.
"""

from collections.abc import Callable, Iterable
from functools import lru_cache, partial
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from symbolic.claims.operations import SIGN_KINDS
from symbolic.claims.shapes import by_definition
from symbolic.expressions.quantifiers import ForAll
from symbolic.expressions.special import Special
from symbolic.expressions.substitution import (
    NO_VALUE,
    Unsupported,
    applied,
    piecewise,
    series,
    substitute,
)
from symbolic.expressions.terms import (
    QUANTIFIERS,
    RELATIONS,
    SHAPES,
    Definition,
    Head,
    Term,
    at_values,
    atom,
    unfolded,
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
    POSITIVE,
    SIGNS,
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
    opaque,
    sign,
    symbols_of,
    unless,
)
from symbolic.prover.rules.limits import limit
from symbolic.prover.rules.names import Names
from symbolic.prover.rules.neighbourhoods import approached, is_open, restricted
from symbolic.prover.rules.series import closed

ANYWHERE = Case()
_TOTAL = (sp.Add, sp.Mul, sp.Min, sp.Max, sp.Abs, sp.floor, sp.ceiling, sp.exp)
_TOTAL_IN_SYMPY = (sp.sin, sp.cos, sp.atan, sp.erf, sp.erfc, sp.asinh)
_KNOWN_DOMAIN = (sp.Pow, sp.log, sp.factorial, sp.binomial, Special, AppliedUndef, *_TOTAL_IN_SYMPY)
_BINDERS = (sp.Sum, sp.Product, sp.Derivative, sp.Limit)
_STRICTLY = {"nonnegative": "positive", "nonpositive": "negative"}


class Translation:
    """``unfold`` names the functions that are replaced by their definitions, or is None for all.

    Any other call is an unknown, and so is each call of a function that calls itself. A ``case``
    holds what is known where the term stands, and the result is right only there.
    """

    def __init__(self, names: Names, unfold: frozenset[str] | None = None) -> None:
        self.names, self.unfold = names, unfold
        self._known: dict[tuple, Any] = {}

    def opens(self, function: Definition) -> bool:
        chosen = self.unfold is None or not function.written or function.name in self.unfold
        return chosen and not function.is_recursive

    def case(self, conditions: Iterable[Term], case: Case = ANYWHERE) -> Case:
        """The points at which all the conditions are true."""
        for condition in sorted(conditions, key=_depends_on_case):
            case = case.given(self.when(condition, True, case))
        return case

    def when(self, condition: Term, truth: bool, case: Case) -> Formula:
        """Exactly where the condition has this truth value."""
        head, parts = condition.head, condition.args
        if head in RELATIONS:
            allowed = SIGNS[head.rel_op] if truth else ANY_SIGN - SIGNS[head.rel_op]
            if (needs := self.needs(parts, case)) == FALSE:
                return FALSE
            left, right = (self.value(side, case) for side in parts)
            return logic.sign_given(needs, left - right, allowed)
        if head is sp.Not:
            return self.when(parts[0], not truth, case)
        if head in (sp.And, sp.Or, sp.Implies):
            truths = [truth != (head is sp.Implies), *[truth] * (len(parts) - 1)]
            if (head is sp.And) != truth:
                return any_of(map(partial(self.when, case=case), parts, truths))
            found: list[Formula] = []
            for part, wanted in zip(parts, truths, strict=True):
                found.append(self.when(part, wanted, _narrowed(case, part, found)))
            return all_of(found)
        if head is Head.WITHIN:
            inside = self.when(parts[1], True, case)
            return all_of([inside, self.when(parts[0], truth, _narrowed(case, parts[0], [inside]))])
        holds = self._two_valued(condition, case)
        if head is Head.KIND:
            return all_of([self.defined(parts[0], case), holds if truth else denied(holds)])
        if head is Head.HOLDS and not truth:
            return holds.part if isinstance(holds, logic.Unless) else unless(holds)
        return holds if truth else denied(holds)

    def _two_valued(self, condition: Term, case: Case) -> Formula:
        head, parts = condition.head, condition.args
        if head is Head.ATOM:
            return TRUE if condition.data is sp.true else FALSE
        if head is Head.DEFINED:
            return self.defined(parts[0], case)
        if head is Head.HOLDS:
            return self.when(parts[0], True, case)
        if head is Head.KIND:
            return _of_kind(self.value(parts[0], case), condition.data)
        if head in SHAPES:
            return self._two_valued(by_definition(condition), case)
        if head not in QUANTIFIERS:
            raise Unsupported(f"{head} is not a condition that the prover knows")
        own = tuple(map(self.names.like, condition.bound))
        body = parts[0].substitute(dict(zip(condition.bound, map(atom, own), strict=True)))
        witness = self.when(body, head is not ForAll, case)
        return Bound(True, own, denied(witness)) if head is ForAll else Bound(False, own, witness)

    def needs(self, terms: Iterable[Term], case: Case) -> Formula:
        """Where all the terms have a value, less what the case is known to imply."""
        found = conjuncts(all_of(self.defined(term, case) for term in terms))
        return all_of(need for need in found if not (is_plain(need) and case.shows(need)))

    def value(self, term: Term, case: Case) -> sp.Expr:
        return self._remembered(self._value, term, case)

    def defined(self, term: Term, case: Case) -> Formula:
        return self._remembered(self._defined, term, case)

    def _remembered(self, work: Callable[[Term, Case], Any], term: Term, case: Case) -> Any:
        key: tuple = (work.__name__, self.unfold)
        known, case = (self._known, case) if _depends_on_case(term) else (term.memo, ANYWHERE)
        key += (term, case) if known is self._known else ()
        if key not in known:
            known[key] = work(term, case)
        return known[key]

    def _value(self, term: Term, case: Case) -> sp.Expr:
        head, parts = term.head, term.args
        if head is Head.ATOM:
            return sp.nan if term.data in NO_VALUE else term.data
        if head is Head.WITHIN:
            if _depends_on_case(parts[0]):
                case = case.given(self.when(parts[1], True, case))
            return self.value(parts[0], case)
        if head is Head.CALL and self.opens(term.data):
            return self.value(unfolded(term), case)
        if head is sp.Piecewise:
            return piecewise(
                (self.value(v, there), test) for v, test, there in self._cases(term, case)
            )
        if head in (sp.Sum, sp.Product):
            whole = self._series(term, case)
            return (
                whole
                if whole is sp.nan
                else closed(self.names.with_own_indices(whole), case, self.names)
            )
        if head in (sp.Derivative, sp.Limit):
            return self._calculus(term, case)
        values = [self.value(part, case) for part in parts]
        if sp.nan in values:
            return sp.nan
        if head in (Head.CALL, Head.SOLVED):
            kind = {"integer": True} if _is_whole(term, frozenset()) else {}
            return opaque(term.data.name, **kind)(*map(sp.expand_mul, values))
        return -applied(sp.floor, [-values[0]]) if head is sp.ceiling else applied(head, values)

    def _cases(self, term: Term, case: Case) -> Iterable[tuple[Term, Boolean, Case]]:
        """Each value that can be chosen, with its condition and what is known there."""
        passed: list[Formula] = []
        for value, condition in term.pairs:
            if (test := self.test(condition, case)) is not sp.false:
                yield (
                    value,
                    test,
                    _narrowed(case, value, [*passed, self.when(condition, True, case)]),
                )
            if test is sp.true:
                break
            passed.append(self.when(condition, False, case))

    def test(self, condition: Term, case: Case) -> Boolean:
        """A SymPy condition that agrees with this one wherever this one has a value."""
        head, parts = condition.head, condition.args
        if head in RELATIONS:
            left, right = (self.value(side, case) for side in parts)
            return sp.false if sp.nan in (left, right) else head(left, right)
        if head in (sp.And, sp.Or, sp.Not, sp.Implies):
            return head(*(self.test(part, case) for part in parts))
        if head is Head.WITHIN:
            return self.test(parts[0], case)
        holds = self.when(condition, True, case)
        signs = logic.signs_in(holds)
        if logic.is_quantified(holds) or any(logic.defined(one.expr) != TRUE for one in signs):
            raise Unsupported("the cases of a piecewise need conditions without a quantifier")
        return logic.shown(holds)

    def _defined(self, term: Term, case: Case) -> Formula:
        head, parts = term.head, term.args
        if head is Head.ATOM:
            return FALSE if term.data in NO_VALUE else TRUE
        if head is Head.WITHIN:
            inside = self.when(parts[1], True, case)
            return all_of([inside, self.defined(parts[0], _narrowed(case, parts[0], [inside]))])
        if head in (Head.DEFINED, Head.HOLDS, *QUANTIFIERS, *SHAPES):
            return TRUE
        if head is sp.Piecewise:
            return logic.some_case(self._defined_cases(term, case))
        if head in (sp.Sum, sp.Product):
            return self._defined_series(term, case)
        if head in (sp.Derivative, sp.Limit):
            return self._defined_calculus(term, case)
        inner = all_of(self.defined(part, case) for part in parts)
        if head in (sp.And, sp.Or, sp.Implies) and inner != TRUE:
            return any_of(self.when(term, truth, case) for truth in (True, False))
        if term.is_condition or head in _TOTAL or inner == FALSE:
            return inner
        if head is Head.SOLVED or head is Head.CALL and term.data.is_recursive:
            return all_of([inner, self.has_value(term, case)])
        if head is Head.CALL:
            return all_of([inner, self._defined_call(term, case)])
        values = [self.value(part, case) for part in parts]
        return FALSE if sp.nan in values else all_of([inner, _own_need(head, values)])

    def has_value(self, call: Term, case: Case) -> Formula:
        """Where a call has a value that no formula gives, if its arguments have."""
        values = [sp.expand_mul(self.value(part, case)) for part in call.args]
        return sign(opaque(f"{call.data.name} has a value")(*values), POSITIVE)

    def _defined_cases(
        self, term: Term, case: Case
    ) -> Iterable[tuple[Formula, Formula, Formula, Formula]]:
        passed: list[Formula] = []
        for value, condition in term.pairs:
            holds, fails = (self.when(condition, truth, case) for truth in (True, False))
            there = _narrowed(case, value, [*passed, holds])
            own = TRUE if holds == FALSE else self.defined(value, there)
            yield holds, fails, self.defined(condition, case), own
            if fails == FALSE:
                break
            passed.append(fails)

    def _defined_call(self, call: Term, case: Case) -> Formula:
        """A function's domain is worked out once, and moved to the arguments of each call."""
        function, values = call.data, [self.value(part, case) for part in call.args]
        places = dict(zip(function.parameters, values, strict=True))
        if all(map(_has_kind_of, values, places)) and (domain := _domain(function)) is not None:
            try:
                return logic.mapped(domain, lambda expr: substitute(expr, places))
            except Unsupported:
                pass
        return self.defined(unfolded(call), case)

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
        value = self.value(body, _narrowed(case, body, [inside]))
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
        everywhere = self.defined(body, _narrowed(case, body, [inside]))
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
        whole = (self if self.unfold is None else Translation(self.names))._series(term, case)
        settles = (
            convergence(whole.function, whole.variables[0], low, case.given(steady))
            if term.head is sp.Sum
            else has_value(self.names.with_own_indices(whole))
        )
        return all_of([limits, steady, *misses, settles])

    def _calculus(self, term: Term, case: Case) -> sp.Expr:
        if self.unfold is not None:
            return Translation(self.names).value(term, case)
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


def _depends_on_case(term: Term) -> bool:
    """Whether it holds a sum, a derivative, a limit or a quantifier, be it through a call."""
    if "case" not in term.memo:
        inner = [*term.args, *([term.data.body] if term.head is Head.CALL else [])]
        binds = term.has(*_BINDERS, *QUANTIFIERS, *SHAPES)
        term.memo["case"] = binds or term.has(Head.CALL) and any(map(_depends_on_case, inner))
    return term.memo["case"]


def _narrowed(case: Case, term: Term, facts: Iterable[Formula]) -> Case:
    """The case with further facts, if they can help with the term."""
    return case.given(*facts) if _depends_on_case(term) else case


def _own_need(head: type, values: list[sp.Expr]) -> Formula:
    """The need of the operation itself, and not of what SymPy would make of it."""
    if head is sp.gamma:
        return any_of([sign(values[0], POSITIVE), denied(is_whole(values[0]))])
    if issubclass(head, _KNOWN_DOMAIN):
        return logic.own_need(sp.Expr.__new__(head, *values))
    return sign(opaque(f"{head.__name__} has a value")(*values), POSITIVE)


def _of_kind(value: sp.Expr, kind: str) -> Formula:
    if kind == "real" or value is sp.nan or getattr(value, f"is_{kind}"):
        return TRUE
    if kind in SIGN_KINDS:
        return sign(value, frozenset(SIGN_KINDS[kind]))
    wholes = {"integer": value, "even": value / 2, "odd": (value + 1) / 2}
    if kind in wholes:
        return is_whole(wholes[kind])
    if getattr(value, f"is_{kind}") is False:
        return FALSE
    least = (
        sign(value - {"prime": 2, "composite": 4}[kind], NONNEGATIVE)
        if kind in ("prime", "composite")
        else TRUE
    )
    return all_of([least, sign(opaque(f"is {kind}")(value), POSITIVE)])


def _has_kind_of(value: sp.Expr, symbol: sp.Symbol) -> bool:
    signs = logic.kind_of(value) <= logic.kind_of(symbol)
    return value is not sp.nan and signs and bool(value.is_integer or not symbol.is_integer)


@lru_cache(maxsize=1 << 10)
def _domain(function: Definition) -> Formula | None:
    """In its parameters. None if it has parts into which values cannot simply be put."""
    names = Names(symbol.name for symbol in function.parameters)
    found = Translation(names).defined(function.body, ANYWHERE)
    hard = any(one.expr.has(sp.Sum, sp.Product, AppliedUndef) for one in logic.signs_in(found))
    return None if hard or logic.is_quantified(found) else found


def _is_whole(term: Term, assumed: frozenset[Definition]) -> bool:
    """Whether it is a whole number wherever it has a value, as the ``assumed`` functions are."""
    head, parts = term.head, term.args
    if head is Head.ATOM:
        return bool(term.data.is_integer)
    if head is Head.CALL:
        pairs = zip(term.data.parameters, parts, strict=True)
        fits = all(_is_whole(part, assumed) for symbol, part in pairs if symbol.is_integer)
        return fits and (
            term.data in assumed or _is_whole(term.data.meaning, assumed | {term.data})
        )
    inner = {
        sp.Piecewise: parts[::2],
        Head.WITHIN: parts[:1],
        sp.Sum: parts[:1],
        sp.Product: parts[:1],
    }
    if head in inner or head in (sp.Add, sp.Mul, sp.Min, sp.Max, sp.Abs):
        return all(_is_whole(part, assumed) for part in inner.get(head, parts))
    return head in (sp.floor, sp.ceiling)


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
