"""Compare two sides that are linear in their sums, one index at a time.

Where the claim has a value its series converge, so they may be added term by term. Each side then
is the sum, over all whole numbers, of what it has at that index.
"""

from collections.abc import Callable, Mapping

import sympy as sp

from symbolic.claims.verdict import ProofStep
from symbolic.expressions.terms import (
    TRUE_TERM,
    Head,
    Term,
    atom,
    conjunction,
    free_in,
    fresh,
    plus,
    times,
    unfolded,
)
from symbolic.prover.rules.kernel import Reduction, Statement
from symbolic.prover.rules.statements import lemmas_at
from symbolic.prover.rules.translation import Translation


def by_terms(
    goal: Statement,
    index: sp.Symbol,
    shifts: Mapping[str, Term],
    translation: Translation,
    place_of: Callable[[Term], Term],
) -> Reduction | None:
    """A sum gives its term inside its range, after its own index has moved by its shift.

    A term outside any sum counts at the one index that ``place_of`` chooses. The lemmas may speak
    of ``index``.
    """
    if goal.claim.head not in (sp.Eq, sp.Le, sp.Ge):
        return None
    own = fresh(sp.Symbol(index.name, integer=True), free_in([*goal.hypotheses, goal.claim]))
    here, wholes = atom(own), list(shifts.values())

    def only_if(value: Term, *conditions: Term) -> Term:
        return Term(sp.Piecewise, [value, conjunction(conditions), atom(0), TRUE_TERM])

    def spread(term: Term) -> Term:
        holding = [part for part in term.args if holds_sum(part, translation)]
        if not holds_sum(term, translation):
            wholes.append(place_of(term))
            return only_if(term, Term(sp.Eq, [here, wholes[-1]]))
        if term.head is sp.Sum:
            (body, low, high), (bound,) = term.args, term.bound
            at = plus(here, shifts[bound.name]) if bound.name in shifts else here
            below = [] if high.data is sp.oo else [Term(sp.Le, [at, high])]
            return only_if(body.substitute({bound: at}), Term(sp.Ge, [at, low]), *below)
        if term.head is sp.Add:
            return plus(*map(spread, term.args))
        if term.head is sp.Mul:
            place = term.args.index(holding[0])
            return times(*term.args[:place], *term.args[place + 1 :], spread(holding[0]))
        return spread(unfolded(term) if term.head is Head.CALL else term.args[0])

    claim = goal.claim.with_args(map(spread, goal.claim.args))
    if own in free_in(wholes) or not index.is_integer:
        return None
    whole = conjunction(Term(Head.KIND, [one], data="integer") for one in wholes)
    lemmas = goal.lemmas if own == index else lemmas_at(goal, {index: here})
    goals = (
        Statement(goal.hypotheses, Term(Head.HOLDS, [whole])),
        Statement(goal.hypotheses, claim, lemmas),
    )
    return Reduction(
        goal, goals, ProofStep(f"Compare the sums at each {own.name}."), "term by term"
    )


def holds_sum(term: Term, translation: Translation) -> bool:
    """Whether the term is a sum, or a combination with one among its terms."""
    if term.head is Head.CALL:
        return translation.opens(term.data) and holds_sum(unfolded(term), translation)
    parts = term.args if term.head in (sp.Add, sp.Mul) else term.args[: term.head is Head.WITHIN]
    return term.head is sp.Sum or any(holds_sum(part, translation) for part in parts)
