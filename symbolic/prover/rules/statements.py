"""The rules for a claim as it was written: logic, evaluation, induction and translation."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product

import sympy as sp

from symbolic.claims.meaning import truth
from symbolic.claims.shapes import opened
from symbolic.claims.verdict import ProofStep
from symbolic.expressions.quantifiers import ForAll
from symbolic.expressions.terms import (
    QUANTIFIERS,
    SHAPES,
    Head,
    Term,
    atom,
    conjoined,
    conjunction,
    free_in,
    hypotheses_at,
    implication,
    minus,
    negation,
    never_false,
    of_kind,
    unfolded,
)
from symbolic.intervals import UndecidedError
from symbolic.prover.rules.case import Case
from symbolic.prover.rules.formula import Formula, implies, in_order
from symbolic.prover.rules.kernel import Impossible, Reduction, Statement
from symbolic.prover.rules.translation import Translation

PRECISIONS = (64, 512, 2048)
_MOST_UNFOLDINGS = 60


def instance(hypotheses: Sequence[Term], claim: Term, values: Mapping[sp.Symbol, Term]) -> Term:
    """What a proved claim says at these values.

    It says nothing where a value is not of its symbol's kind, or where a hypothesis is not true.
    """
    return never_false(implication(hypotheses_at(hypotheses, values), claim.substitute(values)))


def by_parts(goal: Statement) -> Reduction:
    parts = conjoined(goal.claim)
    labels = (ProofStep(f"Part {n} of {len(parts)}.") for n in range(1, len(parts) + 1))
    goals = (
        replace(goal, claim=part, label=label) for part, label in zip(parts, labels, strict=True)
    )
    return Reduction(goal, tuple(goals))


def by_supposing(goal: Statement) -> Reduction | None:
    """A claim with alternatives can be false only where the plain ones are."""
    claim = goal.claim
    if claim.head is Head.WITHIN:
        supposed, rest = [claim.args[1]], claim.args[:1]
    elif claim.head is sp.Implies:
        supposed, rest = [claim.args[0]], claim.args[1:]
    elif claim.head is sp.Or:
        rest = tuple(part for part in claim.args if part.has(*SHAPES, *QUANTIFIERS))
        supposed = [negation(part) for part in claim.args if part not in rest]
    else:
        return None
    if len(rest) != 1:
        return None
    return Reduction(goal, (Statement((*goal.hypotheses, *supposed), rest[0], goal.lemmas),))


def by_opening(goal: Statement) -> Reduction | None:
    claim = opened(goal.claim, goal.hypotheses)
    return (
        None if claim is goal.claim else Reduction(goal, (replace(goal, claim=claim, label=None),))
    )


def by_instances(goal: Statement, places: Mapping[Term, Sequence[Term]]) -> Reduction | None:
    """A hypothesis about all values of a symbol gives way to what it says at these few."""
    hypotheses = []
    for one in (part for hypothesis in goal.hypotheses for part in conjoined(hypothesis)):
        if one not in places:
            hypotheses.append(one)
        elif one.head is ForAll and len(one.bound) == 1 and _has_plain_kind(one.bound[0]):
            hypotheses += [instance((), one.args[0], {one.bound[0]: at}) for at in places[one]]
        else:
            return None
    step = ProofStep("What is assumed for all values is used at those that the claim mentions.")
    return Reduction(goal, (Statement(tuple(hypotheses), goal.claim, goal.lemmas),), step)


def _has_plain_kind(symbol: sp.Symbol) -> bool:
    """Whether ``of_kind`` says all that is assumed of it, which it does not of an even number."""
    kinds = {need.data: True for need in of_kind(atom(symbol), symbol)}
    return symbol == sp.Symbol(symbol.name, **kinds)


def _at(goal: Statement, values: Mapping[sp.Symbol, Term], label: ProofStep | None) -> Statement:
    """The goal at the points where the symbols have these values."""
    hypotheses = hypotheses_at(goal.hypotheses, values)
    return Statement(
        tuple(hypotheses), goal.claim.substitute(values), lemmas_at(goal, values), label
    )


def lemmas_at(goal: Statement, values: Mapping[sp.Symbol, Term]) -> tuple[Term, ...]:
    return tuple(
        instance((), lemma, {x: value for x, value in values.items() if x in lemma.free})
        if lemma.free & values.keys()
        else lemma
        for lemma in goal.lemmas
    )


def pinned(hypotheses: Sequence[Term]) -> dict[sp.Symbol, Term]:
    """The numbers that the hypotheses give to symbols."""
    values: dict[sp.Symbol, Term] = {}
    for one in (part for hypothesis in hypotheses for part in conjoined(hypothesis)):
        for left, right in (one.args, one.args[::-1]) if one.head is sp.Eq else ():
            is_number = right.head is Head.ATOM and right.data.is_Rational
            if left.head is Head.ATOM and left.free and is_number:
                values.setdefault(left.data, right)
    return values


def by_numbers(goal: Statement) -> Reduction | None:
    if not (values := pinned(goal.hypotheses)):
        return None
    shown = [
        sp.Eq(x, one.data, evaluate=False) for x, one in values.items() if x in goal.claim.free
    ]
    step = ProofStep("Substitute", tuple(shown)) if shown else None
    return Reduction(goal, (_at(goal, values, None),), step)


def by_evaluation(goal: Statement, translation: Translation, most: int) -> Reduction | None:
    """The claim is about so few whole numbers, or none, that each point can be evaluated."""
    symbols, ranges, size = in_order(goal.claim.free), [], 1
    if not all(symbol.is_integer for symbol in symbols):
        return None
    for symbol in symbols:
        values = translation.case(goal.hypotheses).range_of(symbol, most // size)
        if values is None:
            return None
        ranges.append(values)
        size *= max(len(values), 1)
    premises = [one for one in goal.hypotheses if one.free <= goal.claim.free]
    whole, count = implication(premises, goal.claim), 0
    for numbers in product(*ranges):
        point = dict(zip(symbols, map(sp.Integer, numbers), strict=True))
        try:
            if truth(whole, point, PRECISIONS) is False:
                return None
        except UndecidedError:
            return None
        count += 1
    if not symbols:
        step = ProofStep("The claim has no variables, and was evaluated.")
        return Reduction(goal, (), step, "exact arithmetic")
    text = f"The claim is about {count} points, and holds at each in exact or interval arithmetic."
    return Reduction(goal, (), ProofStep(text), "enumeration", count)


def by_induction(
    goal: Statement, variable: sp.Symbol, start: Term, direction: int, strides: Sequence[int]
) -> Reduction | None:
    """The variable lies on one side of ``start``, so a failure would have a first value.

    In the step the goal is assumed at each of so many ``strides`` nearer to the start.
    """
    if not variable.is_integer or variable in start.free or min(strides) < 1:
        return None
    here, name = atom(variable), variable.name
    beyond, strictly = (sp.Ge, sp.Gt) if direction > 0 else (sp.Le, sp.Lt)
    bounded = conjunction([Term(Head.KIND, [start], data="integer"), Term(beyond, [here, start])])
    earlier = [
        instance(goal.hypotheses, goal.claim, {variable: minus(here, atom(direction * stride))})
        for stride in strides
    ]
    step_label = f"The step, from {name} {'-' if direction > 0 else '+'} 1 to {name}:"
    hypotheses = (*goal.hypotheses, Term(strictly, [here, start]), *earlier)
    goals = (
        Statement(
            goal.hypotheses, Term(Head.HOLDS, [bounded]), label=ProofStep(f"{name} is bounded:")
        ),
        _at(goal, {variable: start}, ProofStep(f"The first value of {name}:")),
        Statement(hypotheses, goal.claim, goal.lemmas, ProofStep(step_label)),
    )
    return Reduction(goal, goals, ProofStep(f"By induction on {name}."), "induction")


def by_translation(goal: Statement, translation: Translation, depth: int = 1) -> Reduction:
    """Each call of a recursive function comes with its defining equation, to this depth."""
    case = translation.case(goal.hypotheses)
    known = [translation.when(lemma, True, case) for lemma in goal.lemmas]
    known += _equations(goal, translation, case, depth)
    failure = translation.when(goal.claim, False, case)
    return Reduction(goal, (Impossible(case.given(*known), failure),))


def _equations(
    goal: Statement, translation: Translation, case: Case, depth: int
) -> Iterator[Formula]:
    waiting = dict.fromkeys(recursive_calls([goal.claim], translation), 1)
    if depth > 1:
        waiting = dict.fromkeys(recursive_calls(goal.hypotheses, translation), depth) | waiting
    calls = list(waiting)
    for call in calls:
        body, has_value = unfolded(call), translation.defined(call, case)
        yield implies(translation.defined(body, case), has_value)
        yield implies(has_value, translation.when(Term(sp.Eq, [call, body]), True, case))
        value = translation.value(body, case)
        for inner in recursive_calls([body], translation):
            own = translation.value(inner, case)
            # A call at numbers is followed down to its first case.
            is_literal = all(x.is_number for x in own.args[: inner.data.written] if x.is_integer)
            deeper = waiting[call] < depth or is_literal and len(calls) < _MOST_UNFOLDINGS
            if deeper and inner not in waiting and value.has(own):
                waiting[inner] = waiting[call] + 1
                calls.append(inner)


def recursive_calls(terms: Sequence[Term], translation: Translation) -> list[Term]:
    """The calls of recursive functions, but for those that depend on a bound symbol."""
    free, found, waiting = free_in(terms), [], list(terms)
    for term in waiting:
        for call in term.walk() if term.has(Head.CALL) else ():
            if call.head is Head.CALL and call.data.is_recursive and call.free <= free:
                found.append(call)
            elif (
                call.head is Head.CALL
                and translation.opens(call.data)
                and unfolded(call) not in waiting
            ):
                waiting.append(unfolded(call))
    return list(dict.fromkeys(found))
