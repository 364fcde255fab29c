"""Small wrong versions of a claim. A check that still passes on one of them proves nothing."""

import sympy as sp

from symbolic.expressions.operators import Concave, Convex, Decreasing, Increasing
from symbolic.expressions.quantifiers import ForAll
from symbolic.expressions.terms import Term, atom, negation, plus, times

_OPPOSITE = {
    sp.Lt: sp.Gt,
    sp.Gt: sp.Lt,
    sp.Le: sp.Gt,
    sp.Ge: sp.Lt,
    sp.Ne: sp.Eq,
    Increasing: Decreasing,
    Decreasing: Increasing,
    Convex: Concave,
    Concave: Convex,
}


def mutants(claim):
    """The claim with one constant or one sign altered."""
    head, parts = claim.head, claim.args
    if head is sp.Eq:
        yield from (claim.with_args([parts[0], side]) for side in _nudged(parts[1]))
    elif head in _OPPOSITE:
        yield Term(_OPPOSITE[head], parts, claim.bound)
    elif head is sp.And:
        # A false part makes the whole false, so the other parts need not be checked again.
        yield from (other for part in parts for other in mutants(part))
    elif head in (sp.Implies, ForAll):
        yield from (claim.with_args([*parts[:-1], other]) for other in mutants(parts[-1]))
    elif head is sp.Equivalent:
        yield claim.with_args([parts[0], negation(parts[1])])
    else:
        yield negation(claim)


def _nudged(side):
    """With one added, and with the sign of the last term of its first sum changed."""
    yield plus(side, atom(1))
    factors = side.args if side.head is sp.Mul else (side,)
    for place, total in enumerate(factors):
        if total.head is sp.Add:
            changed = plus(*total.args[:-1], times(atom(-1), total.args[-1]))
            yield times(*factors[:place], changed, *factors[place + 1 :])
            return
