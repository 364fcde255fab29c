"""The verdict on a claim that fails at a point, with the numbers that show it."""

from collections.abc import Sequence
from contextlib import suppress

import sympy as sp
from flint import arb, fmpq

from symbolic.claims.meaning import Evaluator, Point
from symbolic.claims.verdict import ProofStep, Verdict
from symbolic.expressions.terms import RELATIONS, Head, Term
from symbolic.intervals import UndecidedError, UndefinedError
from symbolic.language import as_sympy, to_text

_LONGEST_FRACTION = 10**24


def refutation(claim: Term, point: Point, neighbours: Sequence[sp.Symbol] = ()) -> Verdict:
    """``neighbours`` are the points of a shape. If they are in a row, one of them names it."""
    keys = sorted(point, key=lambda key: (not key.is_Symbol, str(key)))
    values = tuple(sp.Eq(key, point[key], evaluate=False) for key in keys)
    steps = [ProofStep("The assumptions hold at", values)] if values else []
    evaluation, numbers = Evaluator(point, 512), []
    for relation in _deciding(claim, evaluation)[-4:]:
        sides = (_shown(evaluation.value(side)) for side in relation.args)
        numbers.append(relation.head(*sides, evaluate=False))
        verb = "holds" if evaluation.truth(relation) else "fails"
        steps.append(ProofStep(f"There this {verb}:", (as_sympy(relation),)))
        steps.append(ProofStep("In numbers it reads", (numbers[-1],)))
    if not numbers:
        steps.append(ProofStep("There the claim is false:", (as_sympy(claim),)))
    method = (
        "interval arithmetic" if any(one.has(sp.Float) for one in numbers) else "exact arithmetic"
    )
    found = {to_text(key) if key.args else key.name: point[key] for key in keys}
    places = [point[symbol] for symbol in neighbours]
    if places and neighbours[0].is_integer and places[-1] - places[0] == len(places) - 1:
        found = {name: v for name, v in found.items() if name not in map(str, neighbours[1:])}
        found[neighbours[0].name] = places[-2]
    only = numbers[0] if len(numbers) == 1 else None
    return Verdict("refuted", method, tuple(steps), counterexample=found, sides=only)


def _deciding(claim: Term, evaluation: Evaluator) -> list[Term]:
    """The comparisons that give the claim its value at the point."""
    with suppress(UndecidedError, UndefinedError):
        value, parts = evaluation.value(claim), claim.args
        if claim.head in RELATIONS:
            return [claim]
        if claim.head is sp.Implies and not value:
            parts = parts[1:]
        elif claim.head is sp.And and not value:
            parts = tuple(part for part in parts if _is_false(part, evaluation))[:1]
        elif claim.head not in (sp.And, sp.Or, sp.Not, sp.Implies):
            parts = parts[: claim.head in (Head.WITHIN, Head.HOLDS)]
        return [relation for part in parts for relation in _deciding(part, evaluation)]
    return []


def _is_false(part: Term, evaluation: Evaluator) -> bool:
    with suppress(UndecidedError):
        return evaluation.truth(part) is False
    return False


def _shown(value: fmpq | arb) -> sp.Expr:
    """The exact value if it is short, else fifteen digits."""
    if type(value) is fmpq and max(abs(value.p), value.q) < _LONGEST_FRACTION:
        return sp.Rational(int(value.p), int(value.q))
    return sp.Float(arb(value).mid().str(20, radius=False), 15)
