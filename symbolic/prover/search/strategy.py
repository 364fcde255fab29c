"""The search for a proof of a claim as it was written, led by its author's hints."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import sympy as sp

from symbolic.claims.claim import Hints
from symbolic.claims.problem import parts_of
from symbolic.expressions.from_sympy import written
from symbolic.expressions.quantifiers import ForAll
from symbolic.expressions.substitution import Unsupported
from symbolic.expressions.terms import (
    QUANTIFIERS,
    RELATIONS,
    SHAPES,
    Head,
    Term,
    atom,
    conjoined,
    free_in,
)
from symbolic.language import as_sympy
from symbolic.prover.rules import shape_rules, statements
from symbolic.prover.rules.bounds import as_bound, linear_bounds
from symbolic.prover.rules.case import is_exact
from symbolic.prover.rules.formula import NONNEGATIVE, NONZERO, Sign, kind_of, sign
from symbolic.prover.rules.kernel import AnyGoal, Impossible, Proof, Reduction, Statement
from symbolic.prover.rules.termwise import by_terms
from symbolic.prover.rules.translation import Translation
from symbolic.prover.search.tactics import Prover, reduce

FEW_POINTS = 2_000
_DEEPEST_UNFOLDING = 3
_NO_HINTS = Hints()


class Strategy:
    """``missing`` names the step at which the search last failed."""

    def __init__(self, prover: Prover) -> None:
        self.prover, self.missing = prover, ""
        self._translations: dict[frozenset[str] | None, Translation] = {}

    def translation(self, unfold: frozenset[str] | None = None) -> Translation:
        return self._translations.setdefault(unfold, Translation(self.prover.names, unfold))

    def unfoldings(self, goal: Statement, hints: Hints) -> list[frozenset[str] | None]:
        """Lemmas speak of functions by name, so with lemmas the names are tried first."""
        terms = (goal.claim, *goal.hypotheses, *goal.lemmas)
        has_names = any(part.head is Head.CALL and part.data.written for part in parts_of(*terms))
        if not has_names or hints.unfold is None and not (goal.lemmas or hints.termwise):
            return [None]
        return [hints.unfold or frozenset(), None]

    def prove(self, goal: AnyGoal, hints: Hints = _NO_HINTS) -> Proof | None:
        if not isinstance(goal, Statement):
            return self.prover.prove(goal)
        self.prover.effort.spend()
        try:
            return next(filter(None, self._attempts(goal, hints)), None)
        except Unsupported as obstacle:
            self.prover.obstacle = self.prover.obstacle or str(obstacle)
            return None

    def _reduce(self, reduction: Reduction | None, hints: Hints) -> Proof | None:
        return reduce(reduction, partial(self.prove, hints=hints))

    def _attempts(self, goal: Statement, hints: Hints) -> Iterator[Proof | None]:
        claim = goal.claim
        if reduction := statements.by_numbers(goal):
            yield self._reduce(reduction, hints)
            return
        if not claim.has(*SHAPES, *QUANTIFIERS):
            yield from self._pointwise(goal, hints)
        elif claim.head is sp.And:
            yield self._reduce(statements.by_parts(goal), hints)
        elif reduction := statements.by_supposing(goal):
            yield self._reduce(reduction, hints)
        else:
            yield from self._shape(goal, hints) if claim.head in SHAPES else ()
            if reduction := statements.by_opening(goal):
                yield self._reduce(reduction, hints)
            else:
                yield from self._pointwise(goal, hints)

    def _shape(self, goal: Statement, hints: Hints) -> Iterator[Proof | None]:
        whole = self.translation()
        may_have_gaps = goal.claim.args[1].has(sp.Pow, sp.Sum, sp.log, sp.exp, Head.CALL)
        for side in (0, 1, -1) if may_have_gaps else (0,):
            yield self._reduce(shape_rules.by_differences(goal, whole, side), hints)
        for rough in (False, True):
            yield self._reduce(shape_rules.by_derivative(goal, whole, rough=rough), hints)

    def _pointwise(self, goal: Statement, hints: Hints) -> Iterator[Proof | None]:
        unfoldings = self.unfoldings(goal, hints)
        first, hints = self.translation(unfoldings[0]), replace(hints, unfold=unfoldings[0])
        if places := _instances(goal, first):
            yield self._reduce(statements.by_instances(goal, places), hints)
        if not goal.lemmas or not goal.claim.free:
            yield self._reduce(statements.by_evaluation(goal, first, FEW_POINTS), hints)
        if hints.induction is not None and hints.induction in goal.claim.free:
            yield self._by_induction(goal, hints, first)
        elif hints.termwise is not None:
            yield from (self._by_terms(goal, hints, self.translation(one)) for one in unfoldings)
        is_recursive = any(
            part.head is Head.RECUR for part in parts_of(goal.claim, *goal.hypotheses)
        )
        for unfold in unfoldings:
            for depth in range(1, _DEEPEST_UNFOLDING if is_recursive else 2):
                reduction = statements.by_translation(goal, self.translation(unfold), depth)
                yield reduce(
                    reduction, self._with_lemmas if goal.lemmas or is_recursive else self.prove
                )

    def _with_lemmas(self, goal: Impossible) -> Proof | None:
        """What lemmas leave is mostly logic, and z3 takes that whole."""
        proof, settled = self.prover.by_z3(goal)
        return proof if proof or settled else self.prover.prove(goal)

    def _by_induction(
        self, goal: Statement, hints: Hints, translation: Translation
    ) -> Proof | None:
        variable = hints.induction
        found = _start(goal, variable, translation)
        if found is None:
            self.missing = f"induction needs an assumption that bounds {variable}"
            return None
        reduction = statements.by_induction(goal, variable, *found, _strides(goal))
        rest = replace(hints, induction=None)
        names = ("the bound", "the first case", "the step")
        return self._named(
            reduction, rest, [f"{name} of the induction on {variable}" for name in names]
        )

    def _by_terms(self, goal: Statement, hints: Hints, translation: Translation) -> Proof | None:
        place_of = partial(_place, _weights(goal.claim))
        reduction = by_terms(goal, hints.termwise, hints.shifts, translation, place_of)
        if reduction is None:
            self.missing = "only ==, <= and >= can be shown term by term"
            return None
        names = ["that each shift is a whole number", f"the comparison at each {hints.termwise}"]
        return self._named(
            reduction,
            replace(hints, termwise=None, unfold=translation.unfold or hints.unfold),
            names,
        )

    def _named(self, reduction: Reduction | None, hints: Hints, names: list[str]) -> Proof | None:
        def prove(goal: Statement) -> Proof | None:
            proof = self.prove(goal, hints)
            if proof is None and reduction is not None:
                self.missing = f"{names[reduction.goals.index(goal)]} was not proved"
            return proof

        return reduce(reduction, prove)


def _start(
    goal: Statement, variable: sp.Symbol, translation: Translation
) -> tuple[Term, int] | None:
    """The first value and the direction. The tightest lower bound is best."""
    case, options = translation.case(goal.hypotheses), []
    for fact in linear_bounds([*case.facts, Sign(variable, kind_of(variable))], variable):
        polynomial, allowed = as_bound(fact)  # type: ignore[misc]
        slope = polynomial.coefficient(variable, 1).evident_signs
        for side in sorted(allowed & NONZERO or NONZERO, reverse=True) if len(slope) == 1 else ():
            direction, root = side * min(slope), polynomial.root(variable)
            last_before = (
                sp.ceiling(direction * root) - 1 if 0 in allowed else sp.floor(direction * root)
            )
            options.append((direction * (last_before + 1), direction))
    options.sort(key=lambda option: -option[1])

    def is_tightest(option: tuple[sp.Expr, int]) -> bool:
        start, direction = option
        rivals = (other for other, way in options if way == direction)
        return all(case.shows(sign(direction * (start - other), NONNEGATIVE)) for other in rivals)

    upward = [option for option in options if option[1] == options[0][1]]
    best = next(filter(is_tightest, upward), upward[0] if upward else None)
    return best and (written(best[0]), best[1])


def _strides(goal: Statement) -> list[int]:
    """One, and as far back as a recursive function in the claim looks."""
    strides = {1}
    for part in parts_of(goal.claim):
        for argument in part.args if part.head is Head.RECUR else ():
            constant = as_sympy(argument).as_coeff_Add()[0]
            strides |= {int(-constant)} if constant.is_Integer and constant < 0 else set()
    return sorted(strides)


def _instances(goal: Statement, translation: Translation) -> dict[Term, list[Term]]:
    """Where to use each hypothesis about all values, unless z3 can take them as they stand."""
    given = [part for one in goal.hypotheses for part in conjoined(one)]
    universal = [one for one in given if one.head is ForAll and len(one.bound) == 1]
    if not universal or is_exact(translation.case([*universal, goal.claim]).facts):
        return {}
    rest = [goal.claim, *goal.lemmas, *(one for one in given if one not in universal)]
    return {one: places for one in universal if (places := _matches(one, rest))}


def _matches(universal: Term, terms: list[Term]) -> list[Term]:
    """The arguments that the terms give to the functions that it takes at its bound symbol."""
    variable, free = atom(universal.bound[0]), free_in(terms)
    slots = {slot for slot in _slots(universal.args[0], variable) if slot[0] not in RELATIONS}
    found = [
        argument
        for term in terms
        for call in term.walk()
        for place, argument in enumerate(call.args)
        if (_function(call), place) in slots
    ]
    return [one for one in dict.fromkeys([variable, *found]) if one.free <= free]


def _slots(body: Term, variable: Term) -> set[tuple[object, int]]:
    """The functions that are taken at the bare variable, each with the place of that argument."""
    return {
        (_function(call), place)
        for call in body.walk()
        for place, argument in enumerate(call.args)
        if argument is variable and call.head not in (sp.Add, sp.Mul, sp.Pow)
    }


def _weights(claim: Term) -> set[tuple[object, int]]:
    """The functions that a sum takes at its bare index, each with the place of that argument."""
    sums = [part for part in parts_of(claim) if part.head is sp.Sum]
    return {slot for total in sums for slot in _slots(total.args[0], atom(total.bound[0]))}


def _function(call: Term) -> object:
    return call.data if call.head is Head.CALL else call.head


def _place(weights: set[tuple[object, int]], lone: Term) -> Term:
    """A term outside the sums belongs with the terms that have the same weight."""
    found = (
        argument
        for call in lone.walk()
        for place, argument in enumerate(call.args)
        if (_function(call), place) in weights
    )
    return next(found, atom(0))
