"""A fact: a claim for all values of its symbols, with the earlier facts that it follows from.

The rules of inference are these, and no others.

- A proved fact holds at any integer levels (``Fact.at``).
- A name may be replaced by its definition (``unfold``).
- A fact may assume itself one step nearer to a lower bound (``induction``).
- Sums close by the Poisson calculus, or are compared term by term.
- What remains has no quantifier, and is decided by algebra or by z3.
"""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from derivations.inventory.claims.proofs.notation import (
    LEVELS,
    REALS,
    STANDING,
    SYMBOLS,
    condition,
    expression,
    glossary,
    pinned,
    renamed,
    unfolded,
)
from derivations.inventory.claims.proofs.points import (
    Point,
    counterexample,
    evaluated,
    following,
    truth_at,
)
from derivations.inventory.claims.proofs.sums import RuleError, by_terms
from derivations.ledger import Obligation
from derivations.ledger.entry import IN_NUMBERS
from symbolic.claims.textbook import ARRIVAL_TIMES, POISSON_LAW, SERIES
from symbolic.claims.verdict import merged_methods
from symbolic.errors import QlemmaError
from symbolic.poisson.distribution import PoissonFunction
from symbolic.prover import Exists, ProofStep, Verdict
from symbolic.prover.search.effort import out_of_time

# The functions that depend on when customers come during a lead time.
_TIMED = {"lead", "dlead"}


@dataclass(frozen=True, eq=False)
class Fact:
    """``statement`` holds wherever ``given`` does. Calling a fact makes it a step of an entry.

    ``unfold`` lists the names to replace by their definitions, or is None for all. ``index`` asks
    for a comparison term by term. ``example`` is a point at which to look for a counterexample.
    ``rests_on`` names a textbook result behind the statement, and ``trusted`` one that it is.
    ``undefined_at`` says which values ``given`` leaves out only because a formula has none there.
    """

    statement: str
    given: tuple[str, ...]
    by: Sequence["Fact | Use"] = ()
    unfold: tuple[str, ...] | None = ()
    induction: str = ""
    index: str = ""
    shifts: Mapping[str, str] = field(default_factory=dict)
    example: Mapping[str, Any] = field(default_factory=dict)
    rests_on: str = ""
    trusted: str = ""
    undefined_at: str = ""

    def __call__(self) -> list[Obligation]:
        return [self.obligation]

    def at(self, **levels: str | int) -> "Use":
        """This fact with expressions in place of its variables."""
        return Use(self, levels)

    @cached_property
    def obligation(self) -> Obligation:
        given = [part for text in self.given for part in sp.And.make_args(condition(text))]
        texts = " and ".join(f"({text})" if " or " in text else text for text in self.given)
        return Obligation(
            self.statement + (f", if {texts}" if texts else ""),
            condition(self.statement),
            (STANDING, *given),
            routine=self._judge,
        )

    @property
    def uses(self) -> list["Use"]:
        return [one.at() if isinstance(one, Fact) else one for one in self.by]

    @cached_property
    def lemmas(self) -> tuple["Fact", ...]:
        """Every fact below this one, each after those that it uses."""
        below = (fact for use in self.uses for fact in (*use.fact.lemmas, use.fact))
        return tuple(dict.fromkeys(below))

    @cached_property
    def _own_verdict(self) -> Verdict:
        return self._step(self.obligation)

    def _judge(self, obligation: Obligation, time_limit: float | None) -> Verdict:
        """The verdict on the obligation, which may be this fact's with a part altered."""
        if obligation is self.obligation:
            last = self._own_verdict
        else:
            last = self._altered(obligation, time_limit)
        if last.status != ("refuted" if isinstance(obligation.claim, Exists) else "proved"):
            return last
        claims = [
            c for f in (*self.lemmas, self) for c in (f.obligation.claim, *f.obligation.assume)
        ]
        steps = [ProofStep(f"Notation: {line}") for line in glossary(claims)]
        for lemma in self.lemmas:
            verdict = lemma._own_verdict
            if verdict.status != "proved":
                reason = f"the lemma {lemma.obligation.text} is {verdict}"
                return Verdict("unknown", reason=reason)
            steps += [ProofStep(f"Lemma: {lemma.obligation.text}"), *map(_aside, verdict.steps)]
        verdicts = [*(lemma._own_verdict for lemma in self.lemmas), last]
        return replace(
            last,
            method=merged_methods(verdict.method for verdict in verdicts),
            steps=(*steps, *last.steps),
            undefined_at=(condition(self.undefined_at),) if self.undefined_at else (),
            rests_on=tuple(dict.fromkeys(name for one in verdicts for name in one.rests_on)),
        )

    def _altered(self, obligation: Obligation, time_limit: float | None) -> Verdict:
        """An altered fact is likely to be false, and z3 can be very slow to find that out."""
        deadline = None if time_limit is None else time.monotonic() + time_limit
        if not isinstance(obligation.claim, Exists) and not self.example:
            found = counterexample(obligation.claim, obligation.assume)
            if found is not None:
                return found
        verdict = self._step(obligation, deadline)
        if verdict.status == "unknown" and deadline is not None and time.monotonic() > deadline:
            return Verdict("unknown", reason=out_of_time(time_limit))
        return verdict

    def _step(self, obligation: Obligation, deadline: float | None = None) -> Verdict:
        """The verdict if the lemmas hold."""
        claim, assume = obligation.claim, obligation.assume
        if self.trusted and obligation is self.obligation:
            return Verdict(
                "proved", steps=(ProofStep("A textbook result."),), rests_on=(self.trusted,)
            )
        example = {SYMBOLS[name]: sp.S(value) for name, value in self.example.items()}
        if isinstance(claim, Exists):
            return self._absence(claim, assume, example, deadline)
        if example and (verdict := evaluated(claim, assume, example)).status == "refuted":
            return verdict
        point = pinned(assume)
        is_numeric = self.unfold is None and sp.Tuple(claim, *assume).free_symbols <= set(point)
        if is_numeric and (verdict := evaluated(claim, assume, point)).status != "unknown":
            return verdict
        return self._argued(claim, assume, deadline)

    def _absence(
        self, claim: Exists, assume: Sequence[Boolean], example: Point, deadline: float | None
    ) -> Verdict:
        """Refute "there is a level such that" by a proof that at the example there is none."""
        values = [sp.Eq(symbol, value) for symbol, value in example.items()]
        if not example or not all(truth_at(one, example) for one in assume):
            return Verdict("unknown", reason="no example meets the hypotheses")
        while isinstance(claim, Exists):
            if set(claim.bound_symbols) & sp.Tuple(*assume, *values).free_symbols:
                return Verdict("unknown", reason="a hypothesis restricts the level that is sought")
            claim = claim.body
        verdict = self._argued(sp.Not(claim, evaluate=False), (*assume, *values), deadline)
        if verdict.status != "proved":
            return Verdict("unknown", reason="no proof was found that no such level exists")
        steps = (ProofStep("No level meets the condition at", tuple(values)), *verdict.steps)
        point = {symbol.name: value for symbol, value in example.items()}
        return replace(verdict, status="refuted", steps=steps, counterexample=point)

    def _argued(self, claim: Boolean, assume: Sequence[Boolean], deadline: float | None) -> Verdict:
        from derivations.inventory.claims.proofs.arithmetic import decide

        used = [use.statement for use in self.uses]
        steps = [ProofStep("Use", tuple(used))] if used else []
        methods, rests_on = [], [self.rests_on] * bool(self.rests_on)
        try:
            if self.induction:
                used.append(_one_step_down(claim, assume, LEVELS[self.induction]))
                steps.append(ProofStep(f"By induction on {self.induction}, assume", (used[-1],)))
                methods.append("induction")
            goal = renamed(unfolded(claim, self.unfold), pinned(assume))
            if self.index:
                index = LEVELS[self.index]
                if index in sp.Tuple(*assume).free_symbols or self.induction:
                    raise RuleError(f"{index} is not only an index")
                goal = by_terms(
                    goal, index, {LEVELS[x]: expression(n) for x, n in self.shifts.items()}
                )
                steps.append(ProofStep(f"Compare the sums at each value of {index}."))
                methods.append("term by term")
                rests_on += [SERIES] * unfolded(claim, self.unfold).has(sp.oo)
            elif self.unfold is None and goal.has(sp.Sum):
                steps.append(ProofStep("Close the sums by their antidifferences."))
                methods.append("Poisson sums")
            if STANDING not in assume:
                used = [sp.Implies(STANDING, one, evaluate=False) for one in used]
            premises, lemmas = ([unfolded(c, self.unfold) for c in x] for x in (assume, used))
            outcome = decide(goal, premises, lemmas, self.unfold is None, deadline)
        except (RuleError, QlemmaError) as error:
            return Verdict("unknown", reason=str(error))
        if not outcome.proved:
            doubt = Verdict("unknown", reason="it does not follow from the steps given")
            found = following(outcome.lead, claim, assume)
            return doubt if found is None else found
        names = {call.func.__name__ for call in claim.atoms(AppliedUndef)}
        if unfolded(claim, self.unfold).has(PoissonFunction):
            rests_on.append(POISSON_LAW)
        if self.unfold is None and names & _TIMED:
            rests_on.append(ARRIVAL_TIMES)
        steps.append(ProofStep(_account(self.unfold != (), outcome.methods)))
        method = merged_methods([*methods, *outcome.methods])
        return Verdict("proved", method, tuple(steps), tuple(rests_on))


@dataclass(frozen=True, eq=False)
class Use:
    """A fact at particular levels."""

    fact: Fact
    levels: Mapping[str, str | int]

    @cached_property
    def statement(self) -> Boolean:
        values = {(LEVELS | REALS)[name]: expression(str(v)) for name, v in self.levels.items()}
        if any(symbol.is_integer and not value.is_integer for symbol, value in values.items()):
            raise ValueError(f"a level must be an integer: {self.levels}")
        obligation = self.fact.obligation
        return _instance(obligation.claim, obligation.assume, values)


def _instance(claim: Boolean, assume: Sequence[Boolean], values: Point) -> Boolean:
    given = sp.And(*(renamed(one, dict(values)) for one in assume if one != STANDING))
    conclusion = renamed(claim, dict(values))
    return conclusion if given is sp.true else sp.Implies(given, conclusion, evaluate=False)


def _one_step_down(claim: Boolean, assume: Sequence[Boolean], variable: sp.Symbol) -> Boolean:
    """The induction hypothesis. It is sound because a hypothesis bounds the variable below."""
    bounds = (one for one in assume if isinstance(one, sp.Ge | sp.Gt | sp.Le | sp.Lt))
    if not any(one.gts == variable and not one.lts.has(variable) for one in bounds):
        raise RuleError(f"no hypothesis bounds {variable} from below")
    return _instance(claim, assume, {variable: variable - 1})


def _aside(step: ProofStep) -> ProofStep:
    """A lemma's step. Its numbers must not be taken for those of the claim itself."""
    text = "That is" if step.text == IN_NUMBERS else step.text
    return replace(step, text=text, depth=step.depth + 1)


def _account(unfolds: bool, methods: list[str]) -> str:
    start = "Unfold the definitions. " if unfolds else ""
    identities, others = methods.count("identity"), methods.count("z3")
    how = "an identity" if identities else "decided by z3"
    if len(methods) == 1:
        return f"{start}What remains is {how}."
    if not (identities and others):
        return f"{start}Each of {len(methods)} cases is {how}."
    return f"{start}Of {len(methods)} cases, algebra settles {identities} and z3 the rest."


def calculate(statement: str, *given: str, **options: Any) -> Fact:
    """A fact that follows once every name is replaced by its derived formula."""
    return Fact(statement, given, unfold=None, **options)


def deduce(statement: str, *given: str, unfold: str = "", **options: Any) -> Fact:
    """A fact that follows from the facts in ``by``, and the definitions named in ``unfold``."""
    return Fact(statement, given, unfold=tuple(unfold.split()), **options)


def termwise(index: str, statement: str, *given: str, **options: Any) -> Fact:
    """A comparison of sums that holds at each value of ``index``, which ``by`` may mention."""
    return deduce(statement, *given, index=index, **options)
