"""Goals, and the one way in which a proof of a goal is made.

A rule turns a goal into a ``Reduction``: other goals that together imply it. Only the modules of
this folder make one. The search chooses which rules to try, and ``conclude`` checks its work.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from symbolic.claims.verdict import ProofStep, merged_methods, nested
from symbolic.expressions.terms import Term, free_in
from symbolic.prover.rules.case import Case
from symbolic.prover.rules.formula import Formula, Sign, Signs, shown


@dataclass(frozen=True, eq=False)
class Statement:
    """Wherever the hypotheses are true, the claim is not false.

    Each of the ``lemmas`` is true at all values of its symbols. A ``label`` opens a goal's proof.
    """

    hypotheses: tuple[Term, ...]
    claim: Term
    lemmas: tuple[Term, ...] = ()
    label: ProofStep | None = None

    @property
    def symbols(self) -> frozenset[sp.Symbol]:
        return free_in((*self.hypotheses, self.claim, *self.lemmas))


@dataclass(frozen=True, eq=False)
class Impossible:
    """No point of the case meets the formula."""

    case: Case
    formula: Formula
    label: ProofStep | None = None


@dataclass(frozen=True, eq=False)
class Goal:
    """At each point of the case where the expression is defined, its sign is one of those wanted.

    ``whole`` tells the search that the expression is not to be taken apart into factors again.
    """

    case: Case
    expr: sp.Expr
    wanted: Signs
    label: ProofStep | None = None
    whole: bool = False

    @property
    def statement(self) -> sp.Basic:
        return shown(Sign(self.expr, self.wanted))


AnyGoal = Statement | Impossible | Goal


@dataclass(frozen=True)
class Reduction:
    """The ``goals`` together imply the ``aim``. With none, the rule has settled it."""

    aim: AnyGoal
    goals: tuple[AnyGoal, ...] = ()
    step: ProofStep | tuple[ProofStep, ...] | None = None
    method: str = ""
    points: int = 0


@dataclass(frozen=True)
class Proof:
    aim: AnyGoal
    method: str
    steps: tuple[ProofStep, ...]
    points: int


def conclude(reduction: Reduction, proofs: Sequence[Proof]) -> Proof:
    """A proof of the reduction's aim, from one of each of its goals."""
    if [proof.aim for proof in proofs] != list(reduction.goals):
        raise AssertionError("these proofs are not of the goals that the rule left")
    step, method = reduction.step, reduction.method
    if not proofs and step is None:
        step, method = ProofStep("No point of this case gives the claim a value."), "z3"
    steps = [step] if isinstance(step, ProofStep) else list(step or ())
    for proof in proofs:
        steps += [proof.aim.label, *nested(proof.steps)] if proof.aim.label else proof.steps
    methods = merged_methods([method, *(proof.method for proof in proofs)])
    points = reduction.points + sum(proof.points for proof in proofs)
    return Proof(reduction.aim, methods, tuple(steps), points)


def of_goal(proof: Proof, goal: AnyGoal) -> Proof:
    """The proof that the search has handed back, once it is seen to be of this very goal."""
    if proof.aim is not goal:
        raise AssertionError("this is a proof of another goal")
    return proof
