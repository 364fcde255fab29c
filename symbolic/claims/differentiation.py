"""The derivative of a term by the school rules, for evaluating a claim at a point.

The result has a value only where every part of the function is smooth.
"""

from functools import lru_cache

import sympy as sp

from symbolic.expressions.terms import (
    RELATIONS,
    TRUE_TERM,
    Head,
    Term,
    atom,
    minus,
    plus,
    times,
    unfolded,
    within,
)
from symbolic.poisson import PoissonCDF, PoissonMass, PoissonTail

_ZERO, _NOT_KNOWN = atom(0), atom(sp.nan)


@lru_cache(maxsize=1 << 14)
def slope(term: Term, variable: sp.Symbol) -> Term:
    if variable not in term.free:
        return _ZERO
    head, parts = term.head, term.args

    def of(part: Term) -> Term:
        return slope(part, variable)

    if head is Head.ATOM:
        return atom(1)
    if head is Head.CALL:
        return _NOT_KNOWN if term.data.is_recursive else of(unfolded(term))
    if head is Head.WITHIN:
        return term.with_args([of(parts[0]), parts[1]])
    if head is sp.Add:
        return plus(*(of(part) for part in parts if variable in part.free))
    if head is sp.Mul:
        places = [n for n, part in enumerate(parts) if variable in part.free]
        return plus(*(times(*parts[:n], of(parts[n]), *parts[n + 1 :]) for n in places))
    if head is sp.Pow and variable in parts[1].free:
        return times(term, of(times(parts[1], Term(sp.log, parts[:1]))))
    if head is sp.Piecewise:
        pairs = [(of(value), _off_seams(condition, variable)) for value, condition in term.pairs]
        return Term(head, (part for pair in pairs for part in pair))
    if head in (sp.Min, sp.Max, sp.Abs):
        first = parts[0]
        rest = times(atom(-1), first) if head is sp.Abs else _extreme(head, parts[1:])
        wins = Term(sp.Lt if head is sp.Min else sp.Gt, [first, rest])
        return of(Term(sp.Piecewise, [first, wins, rest, TRUE_TERM]))
    if head is sp.Derivative and variable not in parts[0].free - set(term.bound):
        return times(Term(head, parts, term.bound, term.data + 1), of(parts[1]))
    if (
        head is sp.Sum
        and parts[2].data is not sp.oo
        and variable not in parts[1].free | parts[2].free
    ):
        return term.with_args([of(parts[0]), *parts[1:]])
    changing = [part for part in parts if variable in part.free]
    outer = _outer_slope(term) if changing == [parts[0 if head is sp.Pow else -1]] else None
    return _NOT_KNOWN if outer is None else times(outer, of(changing[0]))


def _extreme(head: type, values: tuple[Term, ...]) -> Term:
    return Term(head, values) if len(values) > 1 else values[0]


def _outer_slope(term: Term) -> Term | None:
    head, first = term.head, term.args[0]
    if head is sp.Pow:
        exponent = term.args[1]
        is_number = exponent.head is Head.ATOM and exponent.data.is_Rational
        lower = atom(exponent.data - 1) if is_number else minus(exponent, atom(1))
        rule = _ZERO if exponent is _ZERO else times(exponent, Term(sp.Pow, [first, lower]))
        is_polynomial = is_number and exponent.data.is_Integer
        return rule if is_polynomial else within(rule, [Term(sp.Ne, [first, _ZERO])])
    if head in (sp.floor, sp.ceiling):
        return within(_ZERO, [Term(sp.Ne, [first, term])])
    if head is PoissonMass:
        return minus(Term(head, [minus(first, atom(1)), term.args[1]]), term)
    if head in (PoissonTail, PoissonCDF):
        return times(atom(1 if head is PoissonTail else -1), Term(PoissonMass, term.args))
    return {sp.exp: term, sp.log: Term(sp.Pow, [first, atom(-1)])}.get(head)


def _off_seams(condition: Term, variable: sp.Symbol) -> Term:
    """The condition, but with no value where it may switch as the variable moves."""
    if variable not in condition.free:
        return condition
    if condition.head in RELATIONS:
        smooth = [Term(Head.DEFINED, [slope(side, variable)]) for side in condition.args]
        return within(condition, [Term(sp.Ne, condition.args), *smooth])
    if condition.head is Head.WITHIN:
        return condition.with_args(_off_seams(part, variable) for part in condition.args)
    if condition.head in (sp.And, sp.Or, sp.Not, sp.Implies):
        return condition.with_args(_off_seams(part, variable) for part in condition.args)
    return within(condition, [atom(False)])
