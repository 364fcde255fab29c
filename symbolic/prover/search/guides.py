"""Guesses that steer the search for a proof. They prove nothing, so a bad one only wastes time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import combinations

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic.claims.meaning import Point, TooClose
from symbolic.expressions.substitution import substitute
from symbolic.intervals import UndecidedError
from symbolic.prover.rules.abstraction import is_algebraic, is_power
from symbolic.prover.rules.case import GLANCE, Case, related
from symbolic.prover.rules.formula import (
    ANY_SIGN,
    NONZERO,
    POSITIVE,
    TRUE,
    ZERO,
    AllOf,
    Formula,
    Sign,
    Signs,
    in_order,
    is_quantified,
    sign,
    signs_in,
    symbols_of,
)
from symbolic.prover.rules.induction import Route, by_growth, by_steps, routes, simplified
from symbolic.prover.rules.kernel import Goal, Reduction
from symbolic.prover.rules.reductions import by_factors, by_sign_of, outermost, powers_in
from symbolic.prover.search.points import QUICK_BITS, plugged, sign_at
from symbolic.prover.search.sampling import ORDINARY, SIMPLE, Sampler

# A claim may need this many first values checked before the step takes over.
MOST_EXTRA_BASES = 3


def points_of(case: Case, expr: sp.Expr) -> tuple[Point, ...]:
    """A few points of the case, with values for the expression's symbols too."""
    facts = related(case.facts, [Sign(expr, ANY_SIGN)])
    facts = tuple(fact for fact in facts if not is_arbitrary(fact))
    return _points(facts, tuple(in_order(symbols_of(AllOf(facts)) | expr.free_symbols)))


def is_arbitrary(fact: Formula) -> bool:
    return is_quantified(fact) or any(one.expr.has(AppliedUndef) for one in signs_in(fact))


@lru_cache(maxsize=1 << 10)
def _points(facts: tuple[Formula, ...], symbols: tuple[sp.Symbol, ...]) -> tuple[Point, ...]:
    sampler = Sampler(symbols, facts)
    points = [*sampler.points(10, SIMPLE), *sampler.points(14, ORDINARY)]
    if not points:
        start = as_point(Case(facts).model(TRUE, GLANCE).model)
        points = [*sampler.points(16, ORDINARY, {**dict.fromkeys(symbols, sp.S.One), **start})]
    return tuple(points)


def as_point(model: Mapping[sp.Expr, sp.Expr], case: Case | None = None) -> Point:
    """The values that a model gives to symbols and to arbitrary functions.

    With a case, the symbols that it has eliminated get theirs too.
    """
    values = {x: value for x, value in model.items() if x.is_Symbol}
    calls = [x for x in model if isinstance(x, AppliedUndef) and not hasattr(x, "is_opaque")]
    try:
        for call in sorted(calls, key=sp.count_ops):
            values |= {x: sp.S.One for x in call.free_symbols if x not in values}
            values[call.func(*(plugged(one, values) for one in call.args))] = model[call]
        for symbol, expr in reversed(case.eliminated if case else ()):
            values |= {x: sp.S.One for x in expr.free_symbols if x not in values}
            values[symbol] = plugged(expr, values)
    except UndecidedError:
        pass
    return values


def observed(case: Case, expr: sp.Expr) -> Signs:
    """The signs seen at a few points."""
    seen: set[int | None] = set()
    for point in () if expr.has(AppliedUndef) else points_of(case, expr):
        try:
            seen.add(sign_at(expr, point, QUICK_BITS))
        except TooClose:
            seen.add(0)
        except UndecidedError:
            continue
    return frozenset(one for one in seen if one is not None)


def by_turning_point(goal: Goal) -> Reduction | None:
    """Split where a power changes from falling to rising, or a logarithm changes sign."""
    bases = list(dict.fromkeys(power.base for power in powers_in(goal.expr)))
    pivots = [base - 1 for base in bases]
    pivots += [node.args[0] - 1 for node in outermost(goal.expr, sp.log)]
    pivots += [first - second for first, second in combinations(bases, 2)]
    pivots += [node.args[-1] for node in outermost(goal.expr, sp.Pow, sp.exp) if is_power(node)]
    return next(filter(None, (by_sign_of(goal, pivot) for pivot in pivots)), None)


def by_observed_factors(goal: Goal) -> Reduction | None:
    """Give each factor the sign that it is seen to have."""
    atoms = goal.case.atoms()
    form = atoms.factored(goal.expr)
    if form is None:
        return None
    factors = [atoms.restore(piece.expr) for piece, _ in form.factors]
    seen = [observed(goal.case, factor) for factor in factors]
    if ZERO in seen and 0 in goal.wanted:
        return by_factors(
            goal, [ZERO if n == seen.index(ZERO) else ANY_SIGN for n in range(len(seen))]
        )
    signs = []
    for (_, power), factor, found in zip(form.factors, factors, seen, strict=True):
        slack = ZERO if 0 in goal.wanted or power < 0 else frozenset()
        one_sided = len(found & NONZERO) == 1
        needs_side = power % 2 and not goal.wanted >= NONZERO
        if needs_side and not one_sided:
            return by_sign_of(goal, factor) or by_turning_point(goal)
        wanted = (found & NONZERO if one_sided and (needs_side or not slack) else NONZERO) | slack
        if wanted == NONZERO and len(factors) == 1:
            return by_turning_point(goal)
        signs.append(wanted)
    return by_factors(goal, signs)


@dataclass(frozen=True)
class Guess:
    """``progress`` says that the goals are simpler, in a way that cannot go on for ever."""

    reduction: Reduction
    progress: bool = True


def inductions(goal: Goal) -> Iterator[Guess]:
    """Taking the multiple from a power in the goal removes that power, step by step."""
    if len(goal.wanted & NONZERO) > 1:
        return
    hard = [node for node in sp.preorder_traversal(goal.expr) if _is_hard(node)]
    symbols = in_order(set().union(*(node.free_symbols for node in hard)) & goal.expr.free_symbols)
    in_exponent = {x for node in hard if is_power(node) for x in node.args[-1].free_symbols}
    symbols.sort(key=lambda x: (not x.is_integer, x not in in_exponent))
    known = [route for symbol in symbols for route in routes(goal.case, symbol)]
    whole = [route for route in known if route.variable.is_integer]
    plans = [(route, 0) for route in known]
    plans += [(route, extra + 1) for route in whole[:1] for extra in range(MOST_EXTRA_BASES)]
    for route, extra in plans:
        before = _order(goal, route.variable)
        if route in whole:
            found = by_steps(goal, route, extra, partial(_multiples, goal.expr, route))
        else:
            rates = (
                rate for rate in _rates(goal.expr, route.variable) if not rate.has(route.variable)
            )
            found = by_growth(goal, route, [sp.expand_log(sp.log(rate)) for rate in rates])
        ranked = [(_order(option.goals[-1], route.variable), option) for option in found]  # type: ignore[arg-type]
        for after, option in sorted(ranked, key=lambda pair: pair[0]):
            yield Guess(option, after < before)


def _multiples(expr: sp.Expr, route: Route, stepping: Case) -> list[sp.Expr]:
    rates = [rate**route.direction for rate in _rates(expr, route.variable)]
    return list(dict.fromkeys([*rates, *_rates_of_weights(expr, route, stepping)]))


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


def _rates_of_weights(expr: sp.Expr, route: Route, case: Case) -> Iterator[sp.Expr]:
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
            yield simplified(following / weight, case)
