"""What shapes mean, and how a claim about all values becomes one about single points."""

from collections.abc import Iterable, Sequence

import sympy as sp

from symbolic.expressions.operators import Concave, Convex, Increasing
from symbolic.expressions.quantifiers import Exists, ForAll
from symbolic.expressions.terms import (
    QUANTIFIERS,
    SHAPES,
    Head,
    Term,
    atom,
    conjoined,
    conjunction,
    free_in,
    fresh,
    implication,
    minus,
    negation,
    plus,
    times,
)


def order_of(shape: Term) -> int:
    """1 for a shape that compares two points, and 2 for one that compares three."""
    return 2 if shape.head in (Convex, Concave) else 1


def bends_up(shape: Term) -> bool:
    return shape.head in (Increasing, Convex)


def with_ranges(claim: Term, hypotheses: Sequence[Term]) -> Term:
    """The claim with each shape told which values of its variable the hypotheses allow.

    The premise of an implication counts as a hypothesis of its conclusion, and so do a guard and
    the negation of a plain alternative.
    """
    if not claim.has(*SHAPES):
        return claim
    if claim.head in SHAPES:
        parts = [part for one in hypotheses for part in conjoined(one)]
        allowed = conjunction(part for part in parts if claim.bound[0] in part.free)
        return claim.with_args([claim.args[0], allowed])
    claim = claim.apart_from(free_in(hypotheses))
    plain = [part for part in claim.args if not part.has(*SHAPES)]
    if claim.head is sp.Or:
        hypotheses = [*hypotheses, *map(negation, plain)]
    elif claim.head is sp.Implies:
        premise = with_ranges(claim.args[0], hypotheses)
        return claim.with_args([premise, with_ranges(claim.args[1], [*hypotheses, premise])])
    elif claim.head is Head.WITHIN and claim.args[1] in plain:
        hypotheses = [*hypotheses, claim.args[1]]
    return claim.with_args(with_ranges(part, hypotheses) for part in claim.args)


def by_definition(shape: Term) -> Term:
    """The inequality at every two or three allowed points, taken in increasing order."""
    (function, allowed), (variable,) = shape.args, shape.bound
    places = [variable]
    for _ in range(order_of(shape)):
        places.append(fresh(variable, [*places, *shape.free]))
    points = list(map(atom, places))
    values = [function.substitute({variable: point}) for point in points]
    premises = [allowed.substitute({variable: point}) for point in points]
    premises += [Term(sp.Lt, pair) for pair in zip(points, points[1:], strict=False)]
    sides = values
    if len(points) == 3:
        low, middle, high = points
        chord = plus(times(minus(high, middle), values[0]), times(minus(middle, low), values[2]))
        sides = [times(minus(high, low), values[1]), chord]
    inequality = Term(sp.Le if bends_up(shape) else sp.Ge, sides)
    return Term(ForAll, [implication(premises, inequality)], places)


def opened(claim: Term, hypotheses: Iterable[Term]) -> Term:
    """The claim with those bound symbols set free at which a single value can make it false.

    The claim is false at a point exactly if the result is, at some values of the new symbols.
    A shape keeps its variable for its first point if its range has all that the hypotheses say
    of that.
    """
    given = [part for one in hypotheses for part in conjoined(one)]
    taken = set(claim.free | free_in(given))
    spare = {x for part in claim.walk() if part.head in SHAPES for x in part.bound} - claim.free

    def visit(term: Term, asserted: bool, alone: bool) -> Term:
        if not term.has(*SHAPES, *QUANTIFIERS):
            return term
        if term.head in SHAPES and asserted:
            others = set(given).difference(conjoined(term.args[1]))
            whole, kept = by_definition(term), set(term.bound) & spare - free_in(others)
            if not alone:
                spare.difference_update(kept)
            return freed(whole.apart_from(taken - kept), asserted, alone)
        if term.head is (ForAll if asserted else Exists):
            spare.difference_update(term.bound)
            return freed(term.apart_from(taken), asserted, False)
        if term.head is sp.Not:
            return negation(visit(term.args[0], not asserted, alone))
        if term.head is Head.WITHIN:
            return term.with_args([visit(term.args[0], asserted, False), term.args[1]])
        if term.head not in (sp.And, sp.Or, sp.Implies):
            return term
        # One false part of a conjunction is enough, so its parts may share their symbols.
        alone = alone and term.head is sp.And and asserted
        first = asserted != (term.head is sp.Implies)
        sides = [first, *[asserted] * (len(term.args) - 1)]
        return term.with_args(map(visit, term.args, sides, [alone] * len(sides)))

    def freed(quantifier: Term, asserted: bool, alone: bool) -> Term:
        taken.update(quantifier.bound)
        return visit(quantifier.args[0], asserted, False)

    return visit(claim, True, True)
