"""Small wrong versions of a claim. A check that still passes on one of them proves nothing."""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp
from sympy.logic.boolalg import Boolean

from derivations.ledger.entry import Obligation
from symbolic.expressions.operators import Concave, Convex, Decreasing, Increasing, Shape
from symbolic.expressions.quantifiers import Quantifier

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


def mutants(obligation: Obligation) -> Iterator[Obligation]:
    """The obligation with one constant or one sign altered, the subtlest change first."""
    for claim in _altered(obligation.claim):
        yield replace(obligation, claim=claim, example={})


def _altered(claim: Boolean) -> Iterator[Boolean]:
    if isinstance(claim, sp.Eq):
        yield from (sp.Eq(claim.lhs, side, evaluate=False) for side in _nudged(claim.rhs))
    elif isinstance(claim, sp.Rel):
        yield _OPPOSITE[claim.func](*claim.args, evaluate=False)
    elif isinstance(claim, Shape):
        yield _OPPOSITE[claim.func](*claim.args)
    elif isinstance(claim, Quantifier):
        if claim.func.__name__ == "ForAll":
            yield from (claim.func(claim.args[0], body) for body in _altered(claim.body))
        else:
            yield sp.Not(claim, evaluate=False)
    elif isinstance(claim, sp.And):
        # A false part makes the whole false, so the other parts need not be checked again.
        for part in claim.args:
            yield from _altered(part)
    elif isinstance(claim, sp.Implies):
        premise, conclusion = claim.args
        yield from (sp.Implies(premise, other, evaluate=False) for other in _altered(conclusion))
    elif isinstance(claim, sp.Equivalent):
        *kept, side = sorted(claim.args, key=lambda part: isinstance(part, sp.Rel))
        if isinstance(side, sp.Rel):
            moved = side.func(side.lhs, side.rhs + 1, evaluate=False)
            yield sp.Equivalent(*kept, moved)
        yield sp.Equivalent(*kept, sp.Not(side))
    else:
        yield sp.Not(claim, evaluate=False)


def _nudged(expr: sp.Expr) -> Iterator[sp.Expr]:
    """The expression with the sign of an inner term changed, and with one added."""
    if not expr.has(sp.Piecewise, sp.Sum, sp.Min, sp.Max, sp.Derivative):
        sums = [node for node in sp.preorder_traversal(expr) if node.is_Add]
        if sums:
            term = sums[-1].args[-1]
            yield expr.xreplace({sums[-1]: sums[-1] - 2 * term})
    yield expr + 1
