"""Decide a goal without quantifiers: split it into cases, then use algebra or z3 on each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from derivations.inventory.claims.proofs.cases import Cases, choose, rebuilt
from derivations.inventory.claims.proofs.notation import pinned, renamed
from derivations.inventory.claims.proofs.solver import Solver
from derivations.inventory.claims.proofs.sums import closed
from derivations.inventory.dynamics import MEAN_DEMAND, L
from symbolic.algebra import is_zero
from symbolic.poisson import PoissonMass, PoissonTail
from symbolic.poisson.distribution import PoissonFunction
from symbolic.poisson.forms import shifted

_eq, _ge, _gt = (partial(kind, evaluate=False) for kind in (sp.Eq, sp.Ge, sp.Gt))


@dataclass
class Outcome:
    """``lead`` holds values at which the goal may fail, if it was not proved."""

    proved: bool = True
    methods: list[str] = field(default_factory=list)
    lead: dict[sp.Symbol, sp.Rational] = field(default_factory=dict)


def decide(
    goal: Boolean,
    premises: Sequence[Boolean],
    lemmas: Sequence[Boolean],
    close: bool,
    deadline: float | None,
) -> Outcome:
    """Whether the goal follows. Only ``premises`` discard cases; ``close`` closes the sums."""
    outcome, solver = Outcome(), Solver(deadline)
    known = [part for premise in premises for part in sp.And.make_args(premise)]
    for case, facts in _split(goal, known, solver, close):
        if _is_identity(case, facts, solver):
            outcome.methods.append("identity")
            continue
        failure = [*facts, *lemmas, sp.Not(case, evaluate=False)]
        lead = solver.look_for([*failure, *_poisson_facts(failure)])
        if lead is not None:
            outcome.proved, outcome.lead = False, lead
            break
        outcome.methods.append("z3")
    return outcome


def _split(
    goal: Boolean, facts: list[Boolean], solver: Solver, close: bool
) -> Iterator[tuple[Boolean, list[Boolean]]]:
    """The goal in each case of its choices, with the facts that hold there."""
    goal = renamed(goal, pinned(facts))
    indices = [total.variables[0] for total in goal.atoms(sp.Sum)]
    gaps = [node.args[0] for node in goal.atoms(Cases) if not node.args[0].has(Cases, *indices)]
    branches: list[tuple[Boolean, Boolean]] = []
    if gaps:
        gap = min(gaps, key=lambda one: (not one.is_integer, sp.default_sort_key(one)))
        branches = [(_chosen(goal, gap, side), _at_least(gap, side)) for side in (True, False)]
    elif goal.has(PoissonFunction) and solver.admits([*facts, sp.Eq(L, 0)]):
        # The shift rules divide by the mean, so a lead time of zero is a case of its own.
        branches = [(rebuilt(goal, PoissonFunction, _without_demand), sp.Eq(L, 0)), (goal, L > 0)]
    elif indices and close:
        yield from _split(closed(goal, facts), facts, solver, close)
    else:
        yield goal, facts
    for branch, fact in branches:
        if solver.admits([*facts, fact]):
            yield from _split(branch, [*facts, fact], solver, close)


def _chosen(goal: Boolean, gap: sp.Expr, side: bool) -> Boolean:
    return rebuilt(goal, Cases, lambda node: node.args[2 - side] if node.args[0] == gap else node)


def _at_least(gap: sp.Expr, truth: bool = True) -> Boolean:
    return (sp.Ge if truth else sp.Lt)(gap, 0, evaluate=False)


def _without_demand(atom: PoissonFunction) -> sp.Expr:
    n = atom.args[0]
    above, at = atom.at_zero_mean(sp.S.One), atom.at_zero_mean(sp.S.Zero)
    return choose(_at_least(n), choose(_at_least(n - 1), above, at), atom.below_zero)


def _is_identity(goal: Boolean, facts: list[Boolean], solver: Solver) -> bool:
    """Whether the sides of an equation are the same function wherever the facts hold."""
    if not isinstance(goal, sp.Eq):
        return goal is sp.true
    if goal.has(sp.nan, sp.zoo):
        return False
    divisors = {power.base for power in goal.atoms(sp.Pow) if power.exp.is_negative}
    if any(solver.admits([*facts, sp.Eq(one, 0)]) for one in divisors if not one.is_positive):
        return False
    difference = goal.lhs - goal.rhs
    if _vanishes(difference):
        return True
    return _vanishes(rebuilt(renamed(difference, _forced(facts, solver)), AppliedUndef, _tidy))


def _forced(facts: list[Boolean], solver: Solver) -> dict[sp.Symbol, sp.Expr]:
    """The levels that the facts fix in terms of others, as ``0 <= I < 1`` fixes ``I``."""
    values: dict[sp.Symbol, sp.Expr] = {}
    for fact in facts:
        if not isinstance(fact, sp.Rel):
            continue
        gap = sp.expand((fact.lhs - fact.rhs).xreplace(values))
        symbols = sp.ordered(gap.free_symbols) if gap.is_integer else ()
        level = next((x for x in symbols if gap.coeff(x) in (1, -1)), None)
        for value in (0, -1, 1) if level else ():
            if not solver.admits([*facts, sp.Ne(gap, value, evaluate=False)]):
                solved = {level: sp.expand(level - (gap - value) / gap.coeff(level))}
                values = {x: old.xreplace(solved) for x, old in values.items()} | solved
                break
    return values


def _tidy(call: AppliedUndef) -> sp.Expr:
    return call.func(*map(sp.expand, call.args))


def _vanishes(difference: sp.Expr) -> bool:
    """A zero test after each Poisson function has moved up to the highest index of its family."""
    atoms = [atom for atom in difference.atoms(PoissonFunction) if atom.args[1] == MEAN_DEMAND]
    indices = {atom: sp.expand(atom.args[0]).as_coeff_Add() for atom in atoms}
    rules = {}
    for atom, (_, base) in indices.items():
        top = max(offset for offset, other in indices.values() if other == base) if base else 0
        rules[atom] = shifted(atom, base + top)
    first = {PoissonTail(0, MEAN_DEMAND): 1 - PoissonMass(0, MEAN_DEMAND)}
    return is_zero(difference.xreplace(rules).xreplace(first))


def _poisson_facts(formulas: Sequence[Boolean]) -> Iterator[Boolean]:
    """The signs and the recurrences of the Poisson law, at each index that occurs."""
    atoms = sp.Tuple(*formulas).atoms(PoissonFunction)
    for n, mean in sp.ordered({atom.args for atom in atoms}):
        mass, tail = PoissonMass(n, mean), PoissonTail(n, mean)
        yield from (_ge(mass, 0), _ge(tail, 0), _ge(1, mass + tail))
        yield sp.Or(n < 0, mean <= 0, sp.And(_gt(mass, 0), _gt(tail, 0)))
        yield sp.Or(n >= 0, _eq(tail, 1))
        yield sp.Or(n > 0, _eq(mass + tail, 1))
        yield _eq(mean * PoissonMass(n - 1, mean), n * mass)
        yield _eq(PoissonTail(n - 1, mean), mass + tail)
