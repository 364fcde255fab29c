"""Ways of splitting a goal about a sign into simpler ones that together imply it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import sympy as sp
from sympy.core.relational import Relational

from symbolic.claims.verdict import ProofStep
from symbolic.expressions.substitution import substitute, zero_to_the
from symbolic.prover.rules.abstraction import KINKS, is_power, is_rational, open_cases
from symbolic.prover.rules.bounds import solved
from symbolic.prover.rules.case import Case
from symbolic.prover.rules.formula import (
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    POSITIVE,
    TRUE,
    ZERO,
    Formula,
    Sign,
    Signs,
    branches,
    defined,
    in_order,
    opposite,
    shown,
    sign,
    when,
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
        expr, case = _settled(substitute(goal.expr, changes), case.changed(changes))
        goals.append(Goal(case, expr, goal.wanted, label, goal.whole))
    return Reduction(goal, tuple(goals))


@lru_cache(maxsize=1 << 14)
def _choices(expr: sp.Basic) -> tuple[sp.Basic, ...]:
    """The comparisons and corners of rational expressions, outside sums."""
    if isinstance(expr, (Relational, *KINKS)) and all(map(is_rational, expr.args)):
        return (expr,)
    parts = () if isinstance(expr, sp.Sum | sp.Product) else expr.args
    return tuple(dict.fromkeys(choice for part in parts for choice in _choices(part)))


def _outcomes(choice: sp.Basic) -> list[tuple[Formula, sp.Basic]]:
    """Conditions that cover the points where it has a value, each with its value there."""
    if isinstance(choice, Relational):
        return [(when(choice, truth), sp.S(truth)) for truth in (True, False)]
    first = choice.args[0]
    rest = -first if isinstance(choice, sp.Abs) else choice.func(*choice.args[1:])
    ahead = NONPOSITIVE if isinstance(choice, sp.Min) else NONNEGATIVE
    return [(sign(first - rest, ahead), first), (sign(rest - first, ahead), rest)]


def _settled(expr: sp.Expr, case: Case) -> tuple[sp.Expr, Case]:
    """Without the choices that the case decides."""
    options = [(choice, *outcome) for choice in _choices(expr) for outcome in _outcomes(choice)]
    changes = {choice: value for choice, fact, value in options if case.shows(fact)}
    return _settled(substitute(expr, changes), case.changed(changes)) if changes else (expr, case)


def by_branches(goal: Goal) -> Reduction | None:
    piecewise = next(outermost(goal.expr, sp.Piecewise), None)
    if piecewise is None:
        return None
    inner = (one for _, condition in piecewise.args for one in _choices(condition))
    for kink in (one for one in inner if isinstance(one, KINKS) and defined(one) == TRUE):
        return _at_kink(goal, kink)
    return _in_cases(goal, [(chosen, {piecewise: value}) for chosen, value in branches(piecewise)])


def by_equality(goal: Goal) -> Reduction | None:
    for fact in goal.case.facts:
        root = solved(fact)
        if root is not None:
            return _with(goal, *root)
    return None


def _with(goal: Goal, symbol: sp.Symbol, value: sp.Expr) -> Reduction:
    expr, equation = substitute(goal.expr, {symbol: value}), sp.Eq(symbol, value, evaluate=False)
    step = ProofStep("Substitute", (equation,)) if goal.expr.has(symbol) else None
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
            (named,) = _with(goal, free[0], ratio * free[0] / base).goals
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


def by_kinks(goal: Goal, *, whole_only: bool = False) -> Reduction | None:
    kinks = (one for one in outermost(goal.expr, *KINKS) if one.is_integer or not whole_only)
    return next((_at_kink(goal, kink) for kink in kinks), None)


def _at_kink(goal: Goal, kink: sp.Expr) -> Reduction:
    (ahead, first), (_, rest) = _outcomes(kink)
    return _in_cases(goal, [(ahead, {kink: first}), (opposite(ahead), {kink: rest})])


def by_special_cases(goal: Goal) -> Reduction | None:
    """Poisson functions and binomials obey their recurrences only away from the edges."""
    options = open_cases(goal.expr, goal.case.shows)
    return _in_cases(goal, [(option, {}) for option in options]) if options else None


def by_tight_bound(goal: Goal) -> Reduction | None:
    """A bound on whole numbers that the other facts force to be met exactly is an equation."""
    for fact in goal.case.plain:
        if isinstance(fact, Sign) and fact.expr.is_integer and len(fact.allowed & NONZERO) == 1:
            edge = 0 if 0 in fact.allowed else min(fact.allowed)
            if (root := solved(tight := sign(fact.expr - edge, ZERO))) and goal.case.shows(tight):
                return _with(goal, *root)
    return None


def by_values(goal: Goal) -> Reduction | None:
    """An integer with few values takes each in turn."""
    for symbol in in_order(goal.expr.free_symbols):
        values = goal.case.range_of(symbol, MOST_VALUES) if symbol.is_integer else None
        if values is not None and len(values) == 1:
            return _with(goal, symbol, sp.Integer(values[0]))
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
