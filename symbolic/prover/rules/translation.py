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
    substitute,
)
from symbolic.expressions.terms import (
    QUANTIFIERS,
    RELATIONS,
    SHAPES,
    Definition,
    Head,
    Term,
    atom,
    unfolded,
)
from symbolic.prover.rules import formula as logic
from symbolic.prover.rules.binders import Binders, depends_on_case, narrowed
from symbolic.prover.rules.case import Case, is_plain
from symbolic.prover.rules.formula import (
    ANY_SIGN,
    FALSE,
    NONNEGATIVE,
    POSITIVE,
    SIGNS,
    TRUE,
    Bound,
    Formula,
    all_of,
    any_of,
    conjuncts,
    denied,
    is_whole,
    opaque,
    sign,
    unless,
)
from symbolic.prover.rules.names import Names
from symbolic.prover.rules.series import closed

ANYWHERE = Case()
_TOTAL = (sp.Add, sp.Mul, sp.Min, sp.Max, sp.Abs, sp.floor, sp.ceiling, sp.exp)
_TOTAL_IN_SYMPY = (sp.sin, sp.cos, sp.atan, sp.erf, sp.erfc, sp.asinh)
_KNOWN_DOMAIN = (sp.Pow, sp.log, sp.factorial, sp.binomial, Special, AppliedUndef, *_TOTAL_IN_SYMPY)


class Translation(Binders):
    """``unfold`` names the functions that are replaced by their definitions, or is None for all.

    Any other call is an unknown, and so is each call of a function that calls itself. A ``case``
    holds what is known where the term stands, and the result is right only there.
    """

    def opens(self, function: Definition) -> bool:
        chosen = self.unfold is None or not function.written or function.name in self.unfold
        return chosen and not function.is_recursive

    def case(self, conditions: Iterable[Term], case: Case = ANYWHERE) -> Case:
        """The points at which all the conditions are true."""
        for condition in sorted(conditions, key=depends_on_case):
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
                found.append(self.when(part, wanted, narrowed(case, part, found)))
            return all_of(found)
        if head is Head.WITHIN:
            inside = self.when(parts[1], True, case)
            return all_of([inside, self.when(parts[0], truth, narrowed(case, parts[0], [inside]))])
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
        known, case = (self._known, case) if depends_on_case(term) else (term.memo, ANYWHERE)
        key += (term, case) if known is self._known else ()
        if key not in known:
            known[key] = work(term, case)
        return known[key]

    def _value(self, term: Term, case: Case) -> sp.Expr:
        head, parts = term.head, term.args
        if head is Head.ATOM:
            return sp.nan if term.data in NO_VALUE else term.data
        if head is Head.WITHIN:
            if depends_on_case(parts[0]):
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
                    narrowed(case, value, [*passed, self.when(condition, True, case)]),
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
            return all_of([inside, self.defined(parts[0], narrowed(case, parts[0], [inside]))])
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
            there = narrowed(case, value, [*passed, holds])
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
