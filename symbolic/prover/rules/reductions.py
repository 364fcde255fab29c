"""Ways of splitting a goal about a sign into simpler ones that together imply it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy as sp

from symbolic.claims.verdict import ProofStep
from symbolic.expressions.substitution import substitute, zero_to_the
from symbolic.prover.rules.abstraction import KINKS, is_power, is_rational
from symbolic.prover.rules.bounds import solved
from symbolic.prover.rules.formula import (
    ANY_SIGN,
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    POSITIVE,
    ZERO,
    Formula,
    Sign,
    Signs,
    branches,
    defined,
    in_order,
    shown,
    sign,
)
from symbolic.prover.rules.kernel import Goal, Reduction
from symbolic.prover.rules.names import Names

MOST_VALUES = 40


def outermost(expr: sp.Basic, *kinds: type) -> Iterator[sp.Expr]:
    """The nodes of these kinds that must have a value for the expression to have one."""
    if isinstance(expr, kinds):
        yield expr
    if not isinstance(expr, sp.Piecewise | sp.Sum | sp.Product):
        for part in expr.args:
            yield from outermost(part, *kinds)


def as_piecewise(kink: sp.Expr) -> sp.Expr:
    if isinstance(kink, sp.Abs):
        return sp.Piecewise((kink.args[0], kink.args[0] >= 0), (-kink.args[0], True))
    first, rest = kink.args[0], kink.func(*kink.args[1:])
    return sp.Piecewise(
        (first, first >= rest if kink.func is sp.Max else first <= rest), (rest, True)
    )


def _in_cases(goal: Goal, options: list[tuple[Formula, dict]]) -> Reduction:
    """One goal for each way of meeting a condition, with the replacements that it justifies."""
    found = [(case, changes) for fact, changes in options for case in goal.case.cases(fact)]
    goals = []
    for case, changes in found:
        added = [shown(fact) for fact in case.facts if fact not in goal.case.facts]
        label = ProofStep("Case:", tuple(added)) if len(found) > 1 else None
        expr = substitute(goal.expr, changes)
        goals.append(Goal(case.changed(changes), expr, goal.wanted, label, goal.whole))
    return Reduction(goal, tuple(goals))


def by_branches(goal: Goal) -> Reduction | None:
    piecewise = next(outermost(goal.expr, sp.Piecewise), None)
    if piecewise is None:
        return None
    return _in_cases(goal, [(chosen, {piecewise: value}) for chosen, value in branches(piecewise)])


def by_equality(goal: Goal) -> Reduction | None:
    for fact in goal.case.facts:
        root = solved(fact)
        if root is not None:
            step = ProofStep("Substitute", (sp.Eq(*root, evaluate=False),))
            return _with(goal, *root, step if goal.expr.has(root[0]) else None)
    return None


def _with(goal: Goal, symbol: sp.Symbol, value: sp.Expr, step: ProofStep | None) -> Reduction:
    expr = substitute(goal.expr, {symbol: value})
    return Reduction(goal, (Goal(goal.case.without(symbol, value), expr, goal.wanted),), step)


def powers_in(expr: sp.Expr) -> list[sp.Pow]:
    return [node for node in outermost(expr, sp.Pow) if is_power(node)]


def by_sign_of_base(goal: Goal) -> Reduction | None:
    """Powers obey their laws only where the sign of the base is known."""
    for power in reversed(powers_in(goal.expr)):
        sides = [sign(power.base, side) for side in (POSITIVE, NEGATIVE)]
        if not any(map(goal.case.shows, sides)):
            same = [other for other in powers_in(goal.expr) if other.base == power.base]
            at_zero = {other: zero_to_the(other.exp) for other in same}
            zero = (sign(power.base, ZERO), at_zero)
            return _in_cases(goal, [(sides[0], {}), (sides[1], {}), zero])
    return None


def by_ratio(goal: Goal, names: Names) -> Reduction | None:
    """Name a base such as Lambda/mu: one unknown fewer takes part in the hard work."""
    bases = [node.args[0] for node in (*powers_in(goal.expr), *outermost(goal.expr, sp.log))]
    for base in bases:
        symbols = in_order(base.free_symbols)
        if len(symbols) < 2 or not (base.is_Mul and is_rational(base) and not base.has(sp.Add)):
            continue
        free = [x for x in symbols if x in base.args and not x.is_integer]
        is_new = not any(x in names.ratios for x in symbols)
        if free and is_new and all(x.is_positive for x in symbols) and base.is_positive:
            ratio = names.ratio(base)
            if ratio in goal.case.symbols | goal.expr.free_symbols:
                continue
            step = ProofStep("Write", (sp.Eq(ratio, base, evaluate=False),))
            (named,) = _with(goal, free[0], ratio * free[0] / base, step).goals
            assert isinstance(named, Goal)
            return Reduction(goal, (replace(named, expr=_apart(named.expr, ratio)),), step)
    return None


def _apart(expr: sp.Expr, ratio: sp.Symbol) -> sp.Expr:
    """Spread powers and logarithms over the products that naming the ratio has made."""

    def is_product(node: sp.Basic) -> bool:
        base = (
            node.args[0] if isinstance(node, sp.log) or (node.is_Pow and is_power(node)) else None
        )
        return (
            base is not None
            and ratio in base.args
            and base.is_Mul
            and all(part.is_positive and is_rational(part) for part in base.args)
        )

    def spread(node: sp.Expr) -> sp.Expr:
        parts = [node.func(part, *node.args[1:]) for part in node.args[0].args]
        return sp.Mul(*parts) if node.is_Pow else sp.Add(*parts)

    return expr.replace(is_product, spread)


def by_kinks(goal: Goal) -> Reduction | None:
    kink = next(outermost(goal.expr, *KINKS), None)
    if kink is None:
        return None
    if isinstance(kink, sp.Abs):
        first, rest = kink.args[0], -kink.args[0]
    else:
        first, rest = kink.args[0], kink.func(*kink.args[1:])
    ahead = NONPOSITIVE if isinstance(kink, sp.Min) else NONNEGATIVE
    sides = [(ahead, first), (ANY_SIGN - ahead, rest)]
    return _in_cases(goal, [(sign(first - rest, side), {kink: value}) for side, value in sides])


def by_values(goal: Goal) -> Reduction | None:
    """An integer with few values takes each in turn."""
    for symbol in in_order(goal.expr.free_symbols):
        values = goal.case.range_of(symbol, MOST_VALUES) if symbol.is_integer else None
        if values is not None:
            return _in_cases(goal, [(sign(symbol - value, ZERO), {}) for value in values])
    return None


def by_sign_of(goal: Goal, pivot: sp.Expr) -> Reduction | None:
    """None if the sign is known already."""
    sides = [sign(pivot, side) for side in (NEGATIVE, ZERO, POSITIVE)]
    if not is_rational(pivot) or not (goal.case.admits(sides[0]) and goal.case.admits(sides[2])):
        return None
    if any(side in goal.case.facts for side in sides):
        return None
    return _in_cases(goal, [(side, {}) for side in sides])


def by_definedness(goal: Goal) -> Reduction:
    """Only the points at which the expression has a value matter."""
    case = goal.case.given(defined(goal.expr))
    return Reduction(goal, (replace(goal, case=case, label=None),) if case.admits() else ())


def by_factors(goal: Goal, signs: Sequence[Signs]) -> Reduction | None:
    """Each factor has one of the signs that are given for it, and those settle the product."""
    atoms = goal.case.atoms()
    form = atoms.factored(goal.expr)
    if form is None or not form.signs(signs) <= goal.wanted:
        return None
    factors = [atoms.restore(piece.expr) for piece, _ in form.factors]
    goals = [
        Goal(
            goal.case,
            factor,
            wanted,
            ProofStep("Factor:", (shown(Sign(factor, wanted)),)) if len(factors) > 1 else None,
            whole=len(factors) == 1 or len(wanted & NONZERO) < 2,
        )
        for (piece, _), factor, wanted in zip(form.factors, factors, signs, strict=True)
        if not piece.evident_signs <= wanted
    ]
    product = sp.Mul(
        form.constant, *(f**n for f, (_, n) in zip(factors, form.factors, strict=True))
    )
    step = ProofStep("The difference of the sides factors as", (product,))
    if len(factors) == len(goals) == 1:
        return Reduction(goal, tuple(goals))
    return Reduction(goal, tuple(goals), step, "" if goals else "factoring")
