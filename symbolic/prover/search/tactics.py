"""The search for a proof: split into cases, then try the most readable method first."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.algebra import is_zero
from symbolic.claims.verdict import ProofStep, merged_methods, nested
from symbolic.expressions.substitution import Unsupported
from symbolic.prover.rules import reductions
from symbolic.prover.rules.abstraction import Atoms, is_algebraic, is_rational
from symbolic.prover.rules.case import GLANCE, LOOK, STUDY, Case, is_exact, related
from symbolic.prover.rules.formula import (
    ANY_SIGN,
    FALSE,
    OPERATORS,
    ZERO,
    AnyOf,
    Formula,
    Sign,
    all_of,
    conjuncts,
    defined,
    is_quantified,
    shown,
    sign,
    signs_in,
    when,
)
from symbolic.prover.rules.induction import inductions
from symbolic.prover.rules.names import Names
from symbolic.prover.rules.polynomials import Factored
from symbolic.prover.rules.recheck import recheck
from symbolic.prover.rules.reductions import Goal, Reduction, observed
from symbolic.prover.search.certificate import find_certificate
from symbolic.prover.search.effort import Effort
from symbolic.prover.search.points import Point

MOST_INDUCTIONS = 12
# A claim with more conditions than this goes to z3 whole before it is taken apart.
MOST_SEPARATE = 12
MOST_RECHECKED = 3000


@dataclass(frozen=True)
class Proof:
    method: str = ""
    steps: tuple[ProofStep, ...] = ()


def _joined(
    parts: Sequence[tuple[ProofStep | None, Proof]], first: ProofStep | None, method: str = ""
) -> Proof:
    steps = [first] if first else []
    for label, proof in parts:
        steps += [label, *nested(proof.steps)] if label else proof.steps
    return Proof(merged_methods([method, *(proof.method for _, proof in parts)]), tuple(steps))


class Prover:
    """``leads`` collects the points at which an attempt failed: they may be counterexamples."""

    def __init__(self, names: Names, effort: Effort, *, certify: bool = True) -> None:
        self.names, self.effort, self.certify = names, effort, certify
        self.leads: list[Point] = []
        self.obstacle = ""

    def rule_out(self, case: Case, failure: Formula) -> Proof | None:
        """A proof that no point of the case meets the formula."""
        if failure == FALSE:
            return Proof("simplification", (ProofStep("The statement simplifies to true."),))
        self.effort.spend()
        parts = conjuncts(failure)
        choice = next((part for part in parts if isinstance(part, AnyOf)), None)
        if is_quantified(failure) or sum(1 for _ in signs_in(failure)) > MOST_SEPARATE:
            proof, settled = self._by_z3(case, failure, top=True)
            if proof or settled:
                return proof
        if choice is not None:
            rest = [part for part in parts if part is not choice]
            proofs = []
            for number, option in enumerate(choice.parts, 1):
                proof = self.rule_out(case, all_of([*rest, option]))
                if proof is None:
                    return None
                proofs.append((ProofStep(f"Part {number} of {len(choice.parts)}."), proof))
            return _joined(proofs, None)
        # The last condition is the conclusion of an implication, unless a harder one is there.
        focuses = [part for part in reversed(parts) if isinstance(part, Sign)]
        focuses.sort(key=lambda part: is_algebraic(part.expr))
        for focus in focuses[:3]:
            others = [part for part in parts if part is not focus]
            goal = Goal(case.given(*others), focus.expr, ANY_SIGN - focus.allowed)
            proof = self.show(goal, 0)
            if proof is not None:
                new = tuple(shown(part) for part in others if not case.shows(part))
                supposed = [ProofStep("Suppose", new)] if new else []
                steps = (*supposed, ProofStep("To show:", (goal.statement,)), *proof.steps)
                return replace(proof, steps=steps)
            if is_algebraic(focus.expr):
                break
        return None if focuses else self._by_z3(case, failure, top=True)[0]

    def show(self, goal: Goal, depth: int) -> Proof | None:
        """``depth`` counts the inductions that the goal lies within."""
        self.effort.spend(1 + depth // 2 if depth < MOST_INDUCTIONS else 3)
        try:
            return self._show(goal, depth)
        except Unsupported as obstacle:
            self.obstacle = self.obstacle or str(obstacle)
            return None

    def _show(self, goal: Goal, depth: int) -> Proof | None:
        if sign(goal.expr, ANY_SIGN - goal.wanted) == FALSE and goal.expr.is_Rational:
            text = (
                "The two sides are equal." if goal.expr == 0 else "The sides differ by a constant:"
            )
            steps = (ProofStep(text, () if goal.expr == 0 else (goal.expr,)),)
            return Proof("identity" if goal.expr == 0 else "exact arithmetic", steps)
        reduction = reductions.by_branches(goal)
        if reduction is None:
            goal = replace(goal, case=goal.case.given(defined(goal.expr)))
            if not goal.case.admits():
                return Proof("z3", (ProofStep("No point of this case gives the claim a value."),))
            reduction = reductions.by_equality(goal)
        if reduction is not None:
            return self._reduce(reduction, depth)
        atoms = goal.case.atoms()
        if 0 in goal.wanted and self._vanishes(goal, atoms):
            text = "Over a common denominator, the difference of the sides cancels to zero."
            return Proof("identity", (ProofStep(text),))
        if reduction := reductions.by_sign_of_base(goal):
            return self._reduce(reduction, depth)
        form = atoms.factored(goal.expr)
        if form is None:
            return Proof("simplification", (ProofStep("A denominator vanishes in this case."),))
        proof = self._by_certificate(goal, form, atoms)
        if proof is not None:
            return proof
        if not is_algebraic(goal.expr):
            if not observed(goal.case, goal.expr) <= goal.wanted:
                self.leads += map(goal.case.completed, goal.case.points(goal.expr))
                return None
            if reduction := reductions.by_ratio(goal, self.names):
                return self._reduce(reduction, depth)
        failure = sign(goal.expr, ANY_SIGN - goal.wanted)
        proof, settled = self._by_z3(goal.case, failure, top=depth == 0)
        if proof or settled:
            return proof
        if reduction := reductions.by_kinks(goal) or reductions.by_values(goal):
            return self._reduce(reduction, depth)
        for reduction in self._guesses(goal, form, atoms, depth):
            self.effort.spend()
            if all(observed(part.case, part.expr) <= part.wanted for part in reduction.goals):
                deeper = depth + bool(reduction.method) if reduction.progress else MOST_INDUCTIONS
                proof = self._reduce(reduction, deeper)
                if proof is not None:
                    return proof
        return None

    def _guesses(self, goal: Goal, form: Factored, atoms: Atoms, depth: int) -> Iterator[Reduction]:
        """Reductions that may lead to goals that are false, so each is tried at points first."""
        if not goal.whole:
            factors = [atoms.restore(piece.expr) for piece, _ in form.factors]
            yield from filter(None, [reductions.by_factors(goal, form, factors)])
        elif not is_algebraic(goal.expr):
            yield from inductions(goal) if depth < MOST_INDUCTIONS else ()
            yield from filter(None, [reductions.by_turning_point(goal)])

    def _reduce(self, reduction: Reduction, depth: int) -> Proof | None:
        parts = []
        for goal in reduction.goals:
            proof = self.show(goal, depth)
            if proof is None:
                return None
            parts.append((goal.label, proof))
        if not parts and reduction.step is None:
            return Proof("z3", (ProofStep("No point of this case gives the claim a value."),))
        return _joined(parts, reduction.step, reduction.method or ("" if parts else "factoring"))

    @staticmethod
    def _vanishes(goal: Goal, atoms: Atoms) -> bool:
        try:
            form = atoms.factored(goal.expr)
            if form is not None and form.constant == 0:
                return True
        except Unsupported:
            pass
        if is_rational(goal.expr):
            return False

        def entails(condition: Boolean) -> bool:
            return goal.case.shows(when(condition, True))

        # Sums were closed with care for their exceptional points; the field must not redo that.
        expr, series = goal.expr, (sp.Sum, sp.Product)
        if expr.has(*series):
            masks = {node: atoms.abstract(node) for node in reductions.outermost(expr, *series)}
            known = {x: part for x, part in atoms.meaning.items() if not part.has(*series)}
            expr = expr.xreplace(masks).xreplace(known)
        return not expr.has(*series) and is_zero(expr, entails)

    def _by_certificate(self, goal: Goal, form: Factored, atoms: Atoms) -> Proof | None:
        if not self.certify or goal.wanted == ZERO or sp.count_ops(goal.expr) > MOST_RECHECKED:
            return None
        facts = Case(related(goal.case.plain, [Sign(goal.expr, ANY_SIGN)])).essentials()
        found = find_certificate(form, goal.wanted, facts, atoms, self.names.slack)
        if found is None:
            return None
        claim = sp.Rel(goal.expr, 0, OPERATORS[goal.wanted], evaluate=False)
        if not recheck(claim, [shown(fact) for fact in facts], found.slacks, found.form):
            return None
        steps = []
        for kind in ("nonnegative", "positive"):
            slacks = [
                sp.Eq(slack, gap, evaluate=False)
                for slack, gap in found.slacks.items()
                if bool(slack.is_positive) == (kind == "positive")
            ]
            if slacks:
                steps.append(ProofStep(f"By the hypotheses, a {kind} slack is", tuple(slacks)))
        text = "Left less right is the following, whose sign is plain (rechecked with SymPy):"
        return Proof("certificate", (*steps, ProofStep(text, (found.form,))))

    def _by_z3(self, case: Case, failure: Formula, top: bool) -> tuple[Proof | None, bool]:
        """A proof, or else whether z3 has shown that there is none."""
        facts = related(case.facts, [failure])
        exact = is_exact([failure, *facts])
        attempts = [(True, False, GLANCE)] if not set(facts) <= set(case.plain) else []
        if exact:
            attempts += [(False, False, STUDY if top else LOOK)]
        else:
            attempts += [(True, False, LOOK)] if is_exact([failure]) else []
            attempts += [
                (False, False, LOOK if top else GLANCE),
                (False, True, LOOK if top else GLANCE),
            ]
        for plain, deep, effort in attempts:
            self.effort.check()
            answer = case.ask(failure, effort, plain=plain, deep=deep)
            if answer.status == "unsat":
                return Proof(
                    "z3", (ProofStep(_z3_text(exact or plain and is_exact([failure]), deep)),)
                ), True
        if answer.model:
            self.leads.append(case.completed(answer.model))
        return None, exact and answer.status == "sat"


def _z3_text(exact: bool, deep: bool) -> str:
    if exact:
        return "z3 decided that no values meet the hypotheses and break this."
    known = "signs, order and tangent bounds" if deep else "signs and order"
    return (
        "z3 decided this, with an unknown for each power, logarithm or other function, "
        f"and only their {known} given."
    )
