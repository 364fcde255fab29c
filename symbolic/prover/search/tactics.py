"""The search for a proof about formulas: split into cases, then try the most readable method."""

from collections.abc import Callable, Iterator
from functools import partial

import sympy as sp

from symbolic.claims.meaning import Point
from symbolic.expressions.substitution import Unsupported
from symbolic.prover.rules import reductions, settling
from symbolic.prover.rules.abstraction import is_algebraic
from symbolic.prover.rules.case import GLANCE, LOOK, STUDY, Case, is_exact, is_plain, related
from symbolic.prover.rules.formula import (
    ANY_SIGN,
    NONZERO,
    ZERO,
    AnyOf,
    Formula,
    Sign,
    conjuncts,
    defined,
    is_quantified,
    signs_in,
)
from symbolic.prover.rules.kernel import AnyGoal, Goal, Impossible, Proof, Reduction, conclude
from symbolic.prover.rules.names import Names
from symbolic.prover.search import guides
from symbolic.prover.search.certificate import find_certificate
from symbolic.prover.search.effort import Effort
from symbolic.prover.search.guides import Guess

MOST_INDUCTIONS = 12
# A claim with more conditions than this goes to z3 whole before it is taken apart.
MOST_SEPARATE = 12
MOST_RECHECKED = 3000


def reduce(reduction: Reduction | None, prove: Callable[..., Proof | None]) -> Proof | None:
    """A proof of the reduction's aim, if each of its goals can be proved."""
    if reduction is None:
        return None
    proofs = []
    for goal in reduction.goals:
        if (proof := prove(goal)) is None:
            return None
        proofs.append(proof)
    return conclude(reduction, proofs)


class Prover:
    """``leads`` collects the points at which an attempt failed: they may be counterexamples."""

    def __init__(self, names: Names, effort: Effort, *, certify: bool = True) -> None:
        self.names, self.effort, self.certify = names, effort, certify
        self.leads: list[Point] = []
        self.obstacle = ""

    def prove(self, goal: AnyGoal, depth: int = 0) -> Proof | None:
        """``depth`` counts the inductions that the goal lies within."""
        self.effort.spend(1 + depth // 2 if depth < MOST_INDUCTIONS else 3)
        try:
            if isinstance(goal, Goal):
                return self._show(goal, depth)
            return self._rule_out(goal) if isinstance(goal, Impossible) else None
        except Unsupported as obstacle:
            self.obstacle = self.obstacle or str(obstacle)
            return None

    def _reduce(self, reduction: Reduction | None, depth: int = 0) -> Proof | None:
        return reduce(reduction, partial(self.prove, depth=depth))

    def _rule_out(self, goal: Impossible) -> Proof | None:
        if reduction := settling.by_falsity(goal):
            return self._reduce(reduction)
        parts = conjuncts(goal.formula)
        equation = _equation_among_choices(goal.formula)
        if equation and (proof := self._reduce(settling.by_focus(goal, equation))):
            return proof
        if is_quantified(goal.formula) or sum(1 for _ in signs_in(goal.formula)) > MOST_SEPARATE:
            proof, settled = self.by_z3(goal)
            if proof or settled:
                return proof
        # The last condition is the conclusion of an implication, unless a harder one is there.
        focuses = [part for part in reversed(parts) if isinstance(part, Sign)]
        focuses.sort(key=lambda part: is_algebraic(part.expr))
        choices = [part for part in parts if isinstance(part, AnyOf)]
        if choices and not (focuses and focuses[0] is parts[-1] and _is_plain_choice(choices)):
            return self._reduce(settling.by_options(goal, choices[-1]))
        for focus in focuses[:3]:
            if (proof := self._reduce(settling.by_focus(goal, focus))) is not None:
                return proof
            if is_algebraic(focus.expr):
                return None
        if choices:
            return self._reduce(settling.by_options(goal, choices[-1]))
        return None if focuses else self.by_z3(goal)[0]

    def _show(self, goal: Goal, depth: int) -> Proof | None:
        reduction = settling.by_constant(goal) or reductions.by_branches(goal)
        if reduction is None and not set(conjuncts(defined(goal.expr))) <= set(goal.case.facts):
            return reduce(reductions.by_definedness(goal), partial(self._show, depth=depth))
        reduction = (
            reduction
            or reductions.by_equality(goal)
            or settling.by_identity(goal)
            or reductions.by_tight_bound(goal)
            or (self._for_identity(goal) if goal.wanted == ZERO else None)
            or reductions.by_sign_of_base(goal)
            or settling.by_pole(goal)
            or self._certificate(goal)
        )
        if reduction is not None:
            return self._reduce(reduction, depth)
        if not is_algebraic(goal.expr):
            if not guides.observed(goal.case, goal.expr) <= goal.wanted:
                points = guides.points_of(goal.case, goal.expr)
                self.leads += (guides.as_point(point, goal.case) for point in points)
                # Facts that no point can be tested against may yet rule these out.
                is_tested = not any(map(guides.is_arbitrary, goal.case.facts))
                return None if is_tested else self.by_z3(goal, top=depth == 0)[0]
            if reduction := reductions.by_ratio(goal, self.names):
                return self._reduce(reduction, depth)
        proof, settled = self.by_z3(goal, top=depth == 0)
        if proof or settled:
            return proof
        for split in (reductions.by_kinks, reductions.by_values, reductions.by_special_cases):
            if reduction := split(goal):
                return self._reduce(reduction, depth)
        for guess in self._guesses(goal, depth):
            self.effort.spend()
            parts: tuple[Goal, ...] = guess.reduction.goals  # type: ignore[assignment]
            if all(guides.observed(part.case, part.expr) <= part.wanted for part in parts):
                is_induction = guess.reduction.method in ("induction", "derivative")
                deeper = depth + is_induction if guess.progress else MOST_INDUCTIONS
                if (proof := self._reduce(guess.reduction, deeper)) is not None:
                    return proof
        return None

    @staticmethod
    def _for_identity(goal: Goal) -> Reduction | None:
        """Algebra settles an equation faster than z3 does, once no choice is left in it."""
        return reductions.by_kinks(goal, whole_only=True) or reductions.by_special_cases(goal)

    @staticmethod
    def _guesses(goal: Goal, depth: int) -> Iterator[Guess]:
        """Reductions that may lead to goals that are false, so each is tried at points first."""
        if not goal.whole:
            yield from map(Guess, filter(None, [guides.by_observed_factors(goal)]))
        elif not is_algebraic(goal.expr):
            yield from guides.inductions(goal) if depth < MOST_INDUCTIONS else ()
            yield from map(Guess, filter(None, [guides.by_turning_point(goal)]))

    def _certificate(self, goal: Goal) -> Reduction | None:
        if not self.certify or goal.wanted == ZERO or sp.count_ops(goal.expr) > MOST_RECHECKED:
            return None
        atoms = goal.case.atoms()
        facts = Case(related(goal.case.plain, [Sign(goal.expr, ANY_SIGN)])).essentials()
        form = atoms.factored(goal.expr)
        found = form and find_certificate(form, goal.wanted, facts, atoms, self.names.slack)
        return settling.by_certificate(goal, found.slacks, found.form) if found else None

    def by_z3(self, goal: Goal | Impossible, *, top: bool = True) -> tuple[Proof | None, bool]:
        """A proof, or else whether z3 has shown that there is none."""
        case, failure = goal.case, settling.failure_of(goal)
        facts = related(case.facts, [failure])
        exact = is_exact([failure, *facts])
        attempts = [(True, False, GLANCE)] if not set(facts) <= set(case.plain) else []
        if exact:
            attempts += [(False, False, STUDY if top else LOOK)]
        else:
            attempts += [(True, False, LOOK)] if is_exact([failure]) else []
            attempts += [(False, deep, LOOK if top else GLANCE) for deep in (False, True)]
        for plain, deep, effort in attempts:
            self.effort.check()
            if reduction := settling.by_z3(goal, effort, plain=plain, deep=deep):
                return conclude(reduction, ()), True
        answer = case.ask(failure, effort, plain=plain, deep=deep)
        if answer.model:
            self.leads.append(guides.as_point(answer.model, case))
        return None, exact and answer.status == "sat"


def _equation_among_choices(failure: Formula) -> Sign | None:
    """The equation to be shown, if the choices beside it only say where its cases have a value.

    Splitting the equation by its own cases settles them all, and is far quicker.
    """
    *others, last = conjuncts(failure) or [failure]
    if not (isinstance(last, Sign) and last.allowed == NONZERO and last.expr.has(sp.Piecewise)):
        return None
    return last if any(isinstance(part, AnyOf) for part in others) else None


def _is_plain_choice(choices: list[AnyOf]) -> bool:
    """Whether z3 can use them as they are, so that they need not be taken apart."""
    return all(map(is_plain, choices))
