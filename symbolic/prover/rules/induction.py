"""Induction on an integer, and its counterpart for a real variable.

If f >= 0 at the first value and f(n + 1) - r f(n) >= 0 for some r >= 0, then f >= 0 from there on.
Likewise if f' - r f >= 0, because exp(-r x) f(x) then never falls. Taking r from a power in f
removes that power, so repeating the step leaves a polynomial.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic.claims.verdict import ProofStep
from symbolic.expressions.special import Special
from symbolic.expressions.substitution import substitute
from symbolic.prover.rules.abstraction import KINKS, is_algebraic, is_power
from symbolic.prover.rules.bounds import as_bound
from symbolic.prover.rules.case import Case
from symbolic.prover.rules.formula import (
    NONNEGATIVE,
    NONZERO,
    POSITIVE,
    ZERO,
    Formula,
    Sign,
    Signs,
    all_of,
    defined,
    flipped,
    in_order,
    kind_of,
    shown,
    sign,
    symbols_of,
)
from symbolic.prover.rules.reductions import Goal, Reduction

# A claim may need this many first values checked before the step takes over.
MOST_EXTRA_BASES = 3
_ROUGH = (
    *KINKS,
    sp.floor,
    sp.Piecewise,
    sp.factorial,
    sp.binomial,
    sp.Product,
    AppliedUndef,
    Special,
)


@dataclass(frozen=True)
class _Route:
    """From ``start`` the variable moves one way, and ``along`` holds at each value it passes."""

    variable: sp.Symbol
    start: sp.Expr
    direction: int
    steady: tuple[Formula, ...]
    along: tuple[Sign, ...]


def inductions(goal: Goal) -> Iterator[Reduction]:
    if len(goal.wanted & NONZERO) > 1:
        return
    hard = [node for node in sp.preorder_traversal(goal.expr) if _is_hard(node)]
    symbols = in_order(set().union(*(node.free_symbols for node in hard)) & goal.expr.free_symbols)
    in_exponent = {x for node in hard if is_power(node) for x in node.args[-1].free_symbols}
    symbols.sort(key=lambda x: (not x.is_integer, x not in in_exponent))
    routes = [route for symbol in symbols for route in _routes(goal.case, symbol)]
    whole = [route for route in routes if route.variable.is_integer]
    plans = [(route, 0) for route in routes]
    plans += [(route, extra + 1) for route in whole[:1] for extra in range(MOST_EXTRA_BASES)]
    for route, extra in plans:
        before = _order(goal, route.variable)
        found = _by_steps(goal, route, extra) if route in whole else _by_slope(goal, route)
        ranked = [(_order(option.goals[-1], route.variable), option) for option in found]
        for after, option in sorted(ranked, key=lambda pair: pair[0]):
            yield replace(option, progress=after < before)


def _order(goal: Goal, variable: sp.Symbol) -> tuple[int, int]:
    """How many steps would remove the sums and logarithms, and then the powers, of a factor."""
    atoms = goal.case.atoms()
    form = atoms.factored(goal.expr)
    orders = [(0, 0)]
    for piece, _ in form.factors if form else ():
        degrees: dict[sp.Expr, int] = {}
        for _, powers in piece.terms:
            named = [
                x**n for x, n in powers if x in atoms.meaning and atoms.meaning[x].has(variable)
            ]
            kernel = sp.Mul(*named)
            degrees[kernel] = max(degrees.get(kernel, 0), dict(powers).get(variable, 0) + 1)
        slow = sum(n for k, n in degrees.items() if atoms.restore(k).has(sp.Sum, sp.log))
        orders.append((slow, sum(degrees.values())) if len(degrees) > 1 else (0, 0))
    return max(orders)


def _is_hard(node: sp.Basic) -> bool:
    return not (node.is_Add or node.is_Mul or is_algebraic(node)) and isinstance(node, sp.Expr)


def _routes(case: Case, variable: sp.Symbol) -> list[_Route]:
    """One route from each linear bound, those that keep the most facts first."""
    steady = tuple(fact for fact in case.facts if variable not in symbols_of(fact))
    own = Sign(variable, kind_of(variable))
    bounds: list[tuple[Sign, sp.Expr, int]] = []
    for polynomial, allowed in filter(None, map(as_bound, case.facts)):
        if polynomial.degree(variable) != 1 or len(allowed & NONZERO) != 1:
            continue
        slope = polynomial.coefficient(variable, 1).evident_signs
        if len(slope) == 1:
            direction = min(slope) * min(allowed & NONZERO)
            bounds.append((Sign(polynomial.expr, allowed), polynomial.root(variable), direction))
    if len(own.allowed & NONZERO) == 1:
        bounds.append((own, sp.S.Zero, min(own.allowed & NONZERO)))
    routes = []
    for line, start, direction in bounds:
        if variable.is_integer:
            start = _first_integer(start, direction, strict=0 not in line.allowed)
        if start is None:
            continue
        leeway = frozenset() if variable.is_integer else ZERO
        along = tuple(
            other
            for other, _, _ in bounds
            if case.shows(sign(substitute(other.expr, {variable: start}), other.allowed | leeway))
        )
        if line in along and (own in along or own.allowed >= NONZERO):
            routes.append(_Route(variable, start, direction, steady, along))
    return sorted(dict.fromkeys(routes), key=lambda route: (-len(route.along), -route.direction))


def _first_integer(root: sp.Expr, direction: int, strict: bool) -> sp.Expr | None:
    if root.is_integer:
        return root + direction * strict
    return direction * sp.ceiling(direction * root) if root.is_Rational else None


def _rates(expr: sp.Expr, variable: sp.Symbol) -> list[sp.Expr]:
    """For each term, by how much its powers and factorials grow when the variable rises by 1."""
    rates = []
    for term in sp.Add.make_args(expr):
        rate = sp.S.One
        for part in sp.Mul.make_args(term):
            base, exponent = part.as_base_exp()
            if is_power(base):
                base, exponent = base.as_base_exp()[0], base.as_base_exp()[1] * exponent
            if exponent.has(variable) and not base.has(variable):
                rate *= base ** exponent.diff(variable)
            elif isinstance(base, sp.factorial) and base.args[0].diff(variable) == 1:
                rate *= (base.args[0] + 1) ** exponent
        rates.append(rate)
    return list(dict.fromkeys(rates))


def _rates_of_weights(expr: sp.Expr, route: _Route, case: Case) -> Iterator[sp.Expr]:
    """The growth of the positive part of what multiplies a sum. Dividing by it bares the sum."""
    variable, atoms = route.variable, case.atoms()
    for series in sp.ordered(expr.atoms(sp.Sum)):
        terms = [term / series for term in sp.Add.make_args(expr) if series in term.args]
        form = atoms.factored(sp.Add(*terms)) if series.has(variable) else None
        parts = [(atoms.restore(f.expr), f, n) for f, n in form.factors] if form else []
        weight = sp.Mul(
            *(
                part**power
                for part, piece, power in parts
                if piece.evident_signs == POSITIVE or case.shows(sign(part, POSITIVE))
            )
        )
        if weight.has(variable):
            following = substitute(weight, {variable: variable + route.direction})
            yield _simplified(following / weight, case)


def _weak(wanted: Signs) -> Signs:
    return wanted | ZERO


def _label(text: str, expr: sp.Expr, wanted: Signs) -> ProofStep:
    return ProofStep(text, (shown(Sign(expr, wanted)),))


def _at(route: _Route, value: sp.Expr) -> list[Formula]:
    return [sign(substitute(f.expr, {route.variable: value}), f.allowed) for f in route.along]


def _by_steps(goal: Goal, route: _Route, extra: int) -> Iterator[Reduction]:
    variable, direction, expr = route.variable, route.direction, goal.expr
    start = route.start + direction * extra
    anywhere = Case(route.steady).given(*route.along)
    if not _stays_defined(expr, anywhere):
        return
    bases = []
    for count in range(extra + 1):
        value = route.start + direction * count
        reached = sign(direction * (variable - value), NONNEGATIVE)
        label = ProofStep("At the start:", (sp.Eq(variable, value, evaluate=False),))
        first = substitute(expr, {variable: value})
        bases.append(Goal(goal.case.given(reached), first, goal.wanted, label))
    onward = sign(direction * (variable - start), NONNEGATIVE)
    stepping = anywhere.given(onward, *_at(route, variable + direction))
    following = substitute(expr, {variable: variable + direction})
    rates = [rate**direction for rate in _rates(expr, variable)]
    for rate in dict.fromkeys([*rates, *_rates_of_weights(expr, route, stepping)]):
        if not stepping.shows(sign(rate, POSITIVE)):
            continue
        change = _simplified(following - rate * expr, stepping)
        text = f"The value at {variable.name} {'+' if direction > 0 else '-'} 1"
        text += ", less" + ("" if rate == 1 else " a positive multiple of") + " the one before:"
        step = Goal(stepping, change, _weak(goal.wanted), _label(text, change, _weak(goal.wanted)))
        intro = f"By induction on {variable.name}" + ("." if rate == 1 else ", with the multiple")
        yield Reduction((*bases, step), ProofStep(intro, () if rate == 1 else (rate,)), "induction")


def _simplified(expr: sp.Expr, case: Case) -> sp.Expr:
    atoms = case.atoms()
    form = atoms.factored(expr)
    return expr if form is None else atoms.restore(form.expr)


def _stays_defined(expr: sp.Expr, case: Case) -> bool:
    if not case.shows(defined(expr)):
        return False
    for series in expr.atoms(sp.Sum, sp.Product):
        index, low, high = series.limits[0]
        if len(series.limits) > 1 or high == sp.oo:
            return False
        inside = case.given(sign(index - low, NONNEGATIVE), sign(high - index, NONNEGATIVE))
        if not inside.shows(defined(series.function)):
            return False
    return True


def _smooth_at(expr: sp.Expr, variable: sp.Symbol, value: sp.Expr) -> Formula:
    """Where every root, logarithm and power in the variable is analytic at this value of it."""
    needs = []
    for node in sp.preorder_traversal(expr):
        if isinstance(node, sp.Pow | sp.log) and node.has(variable):
            whole = node.is_Pow and node.exp.is_Integer
            if not (whole and node.exp > 0):
                base = substitute(node.args[0], {variable: value})
                needs.append(sign(base, NONZERO if whole else POSITIVE))
    return all_of(needs)


def _by_slope(goal: Goal, route: _Route) -> Iterator[Reduction]:
    variable, start, direction, expr = route.variable, route.start, route.direction, goal.expr
    if any(node.has(variable) for node in expr.atoms(*_ROUGH, sp.Sum)):
        return
    beyond = sign(direction * (variable - start), POSITIVE)
    moving = Case(route.steady).given(*route.along, beyond)
    first = substitute(expr, {variable: start})
    if not (
        goal.case.shows(all_of([_smooth_at(expr, variable, start), defined(first)]))
        and moving.shows(_smooth_at(expr, variable, variable))
    ):
        return
    plans = [(goal.wanted, _weak(goal.wanted))]
    if 0 not in goal.wanted and goal.case.shows(beyond):
        plans.append((_weak(goal.wanted), goal.wanted))
    rates = [rate for rate in _rates(expr, variable) if not rate.has(variable)]
    for rate in (sp.expand_log(sp.log(rate)) for rate in rates):
        if not moving.shows(defined(rate)):
            continue
        change = _simplified(expr.diff(variable) - rate * expr, moving)
        text = f"The derivative in {variable.name}"
        text += ":" if rate == 0 else ", less a constant multiple of the function:"
        for at_start, onward in plans:
            onward = onward if direction > 0 else flipped(onward)
            label = ProofStep("At the start:", (sp.Eq(variable, start, evaluate=False),))
            goals = (
                Goal(goal.case, first, at_start, label),
                Goal(moving, change, onward, _label(text, change, onward)),
            )
            intro = f"Follow {variable.name} {'up' if direction > 0 else 'down'} from its bound"
            step = (
                ProofStep(intro + ".")
                if rate == 0
                else ProofStep(intro + ", with the multiple", (rate,))
            )
            yield Reduction(goals, step, "derivative")
