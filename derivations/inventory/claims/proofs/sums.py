"""The two rules for sums: close them by the Poisson calculus, or compare them term by term."""

from collections.abc import Mapping, Sequence

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from derivations.inventory.claims.proofs.cases import Cases, rebuilt, with_cases, with_piecewise
from derivations.inventory.claims.proofs.notation import renamed
from symbolic.poisson import poisson_sum

WEIGHTS = ("psi", "psi_B")


class RuleError(Exception):
    """A rule does not apply to the claim."""


def closed(expr: sp.Basic, assume: Sequence[Boolean]) -> sp.Basic:
    """``expr`` with each sum in closed form. Its functions must have been unfolded."""

    def close(total: sp.Sum) -> sp.Expr:
        ((index, low, high),) = total.limits
        if (high - low).is_Integer:
            terms = (renamed(total.function, {index: low + n}) for n in range(high - low + 1))
            return sp.Add(*terms)
        roots = [-gap.subs(index, 0) / gap.diff(index) for gap in _gaps(total.function, index)]
        if high is sp.oo and low.is_Integer and roots and all(root.is_Integer for root in roots):
            return _head_and_tail(total.function, index, low, max(low, max(roots) + 1))
        limits = (index, with_piecewise(low), with_piecewise(high))
        return with_cases(poisson_sum(with_piecewise(total.function), limits, assume))

    return rebuilt(expr, sp.Sum, close)


def _gaps(term: sp.Expr, index: sp.Symbol) -> set[sp.Expr]:
    return {node.args[0] for node in term.atoms(Cases) if node.args[0].has(index)}


def _head_and_tail(term: sp.Expr, index: sp.Symbol, low: int, cut: int) -> sp.Expr:
    """An endless sum, written out up to a point after which no choice in its term changes."""

    def settle(node: Cases) -> sp.Expr:
        gap, *sides = node.args
        if gap.has(index) and not gap.diff(index).is_Rational:
            raise RuleError(f"{gap} is not linear in {index}")
        return Cases(gap.subs(index, cut), *sides)

    head = sp.Add(*(renamed(term, {index: sp.Integer(n)}) for n in range(low, cut)))
    return head + poisson_sum(rebuilt(term, Cases, settle), (index, cut, sp.oo))


def by_terms(claim: Boolean, index: sp.Symbol, shifts: Mapping[sp.Symbol, sp.Expr]) -> Boolean:
    """What must hold at every integer ``index`` for a weak comparison of sums to hold.

    Each side is a linear combination of sums and of lone terms. A sum gives its term inside its
    range and zero outside, after its own index has moved by its entry in ``shifts``. A lone term
    is counted at one index, that of its probability if it has one. Any such choice is sound.
    """
    if not isinstance(claim, sp.Eq | sp.Ge | sp.Le):
        raise RuleError("only ==, <= and >= can be shown term by term")
    if index in claim.free_symbols:
        raise RuleError(f"{index} is not only an index")

    if not all(shift.is_integer and not shift.has(index) for shift in shifts.values()):
        raise RuleError("an index can move only by a fixed integer")

    def spread(expr: sp.Expr) -> sp.Expr:
        if expr.is_Add:
            return sp.Add(*map(spread, expr.args))
        if isinstance(expr, sp.Sum):
            ((own, low, high),) = expr.limits
            at = index + shifts.get(own, 0)
            term = renamed(expr.function, {own: at})
            return Cases(at - low, term if high is sp.oo else Cases(high - at, term, 0), 0)
        if expr.has(sp.Sum):
            factor, total = expr.as_independent(sp.Sum, as_Add=False)
            if not expr.is_Mul or total.is_Mul:
                raise RuleError("the claim is not linear in its sums")
            return factor * spread(total)
        weights = [f for f in sp.ordered(expr.atoms(AppliedUndef)) if f.func.__name__ in WEIGHTS]
        place = weights[0].args[0] if weights else sp.S.Zero
        if not place.is_integer:
            raise RuleError(f"{place} is not known to be an integer")
        term = expr.xreplace({f: f.func(index, *f.args[1:]) for f in weights[:1]})
        return Cases(index - place, Cases(place - index, term, 0), 0)

    return claim.func(spread(claim.lhs), spread(claim.rhs), evaluate=False)
