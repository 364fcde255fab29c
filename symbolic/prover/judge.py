"""Reach a verdict on one claim: try simple points, then a proof, then a wider search."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from symbolic.claims.verdict import ASSUME, ProofStep, Verdict
from symbolic.errors import InputError, LimitError
from symbolic.expressions.quantifiers import Quantifier
from symbolic.expressions.special import Special
from symbolic.expressions.substitution import Unsupported
from symbolic.intervals import enclose, exact_value
from symbolic.language import to_text
from symbolic.prover.rules.case import LOOK, Case, is_exact
from symbolic.prover.rules.formula import (
    TRUE,
    ZERO,
    Formula,
    all_of,
    any_of,
    is_quantified,
    signs_in,
    when,
)
from symbolic.prover.rules.series import closed
from symbolic.prover.search.counterexamples import Search
from symbolic.prover.search.effort import Effort, Exhausted, OutOfTime, out_of_time
from symbolic.prover.search.points import Point, Undecided, enclosable, plugged, truth
from symbolic.prover.search.sampling import EXTREME, ORDINARY, SIMPLE
from symbolic.prover.search.tactics import Proof, Prover
from symbolic.prover.search.undefined import undefined_at
from symbolic.prover.statement import Statement, on_sides, prepare

MOST_GOALS = 600
FEW_POINTS, MANY_POINTS = 2_000, 50_000
FIRST_LOOK = ((8, SIMPLE), (3, ORDINARY), (1, EXTREME))
WIDE_LOOK = ((100, SIMPLE), (300, ORDINARY), (300, EXTREME))

Report = Callable[[Verdict], None]


def judge(
    claim: Boolean,
    assume: Sequence[Boolean],
    guards: Sequence[Boolean],
    time_limit: float | None,
    report: Report,
) -> Verdict:
    """``report`` is given what the verdict would be if the time ran out from then on."""
    deadline = None if time_limit is None else time.monotonic() + time_limit
    interim = [Verdict("unknown", reason=out_of_time(time_limit))]

    def remember(verdict: Verdict) -> None:
        interim[0] = replace(verdict, reason=verdict.reason or out_of_time(time_limit))
        report(interim[0])

    try:
        statement = prepare(claim, assume, guards)
        return _Trial(statement, Effort(MOST_GOALS, deadline), remember).run()
    except OutOfTime:
        return interim[0]
    except (Unsupported, LimitError) as error:
        return Verdict("unknown", reason=str(error))
    except RecursionError:
        return Verdict("unknown", reason="the claim is nested too deeply")


class _Trial:
    def __init__(self, statement: Statement, effort: Effort, remember: Report) -> None:
        self.statement, self.effort, self.remember = statement, effort, remember
        self.assumed = Case().given(*(when(condition, True) for condition in statement.assume))
        self.case = self.assumed.given(*(when(guard, True) for guard in statement.guards))
        self.claim = on_sides(
            statement.claim, lambda side: closed(side, self.case, statement.names)
        )
        self.failure = when(self.claim, False)
        self.steps = statement.steps
        if self.claim != statement.claim:
            self.steps += (
                ProofStep("With its sums closed or reduced, the claim is", (self.claim,)),
            )
        # Points are tried on the claim as written, unless that means adding up endless terms.
        endless = any(node.has(sp.oo) for node in statement.claim.atoms(sp.Sum, sp.Product))
        self.search = Search(
            self.claim if endless else statement.claim,
            statement.claim,
            (*statement.assume, *statement.guards),
            statement.symbols,
            self.case,
            self.failure,
            effort,
        )
        self.prover = Prover(statement.names, effort)

    def run(self) -> Verdict:
        search = self.search
        if (point := self._look(FIRST_LOOK)) is not None:
            return self._refuted(point)
        if not search.held and (doubt := self._vacuity()) is not None:
            return doubt
        self.remember(self._unproved(""))
        if verdict := self._enumerate(FEW_POINTS):
            return verdict[0]
        reason = "no proof was found"
        try:
            if (proof := self.prover.rule_out(self.case, self.failure)) is not None:
                return self._proved(proof)
        except Exhausted:
            reason = f"no proof was found in {MOST_GOALS} steps"
        point = search.following(self.prover.leads[:200])
        point = search.by_z3() if point is None else point
        point = self._look(WIDE_LOOK) if point is None else point
        point = search.far_out() if point is None else point
        if point is not None:
            return self._refuted(point)
        reason = self.prover.obstacle or reason
        self.remember(self._unproved(reason))
        return (self._enumerate(MANY_POINTS) or [self._unproved(reason)])[0]

    def _look(self, plan: Sequence[tuple[int, int]]) -> Point | None:
        found = (self.search.sample(count, scale) for count, scale in plan)
        return next((point for point in found if point is not None), None)

    def _is_impossible(self, case: Case, formula: Formula) -> bool:
        try:
            prover = Prover(self.statement.names, Effort(100, self.effort.deadline), certify=False)
            return prover.rule_out(case, formula) is not None
        except Exhausted:
            return False

    def _vacuity(self) -> Verdict | None:
        """Raise if the assumptions contradict each other. Give a verdict if the claim is idle."""
        search = self.search
        judged = any_of([when(self.claim, True), self.failure])
        answer = self.case.model(judged, LOOK)
        point = search.following([answer.model, self.case.model(TRUE, LOOK).model])
        if search.allowed is None:
            self._refuse_contradiction()
        if point is None and not (search.held or self._is_opaque() or answer.status == "unsat"):
            point = self._look(WIDE_LOOK)
        if point is not None:
            return self._refuted(point)
        if search.held or (answer.status == "sat" and is_exact([judged, *self.case.facts])):
            return None
        if answer.status == "unsat" or self._is_impossible(self.case, judged):
            reason = "the claim is undefined wherever the assumptions hold"
            return self._with_undefined(Verdict("unknown", reason=reason))
        if search.allowed is None and not self._is_opaque():
            return Verdict("unknown", reason="no values were found that meet the assumptions")
        return None

    def _refuse_contradiction(self) -> None:
        """Raise if the assumptions cannot all hold, and name the fewest that clash."""
        culprits = list(self.statement.assume)
        if not self._contradict(culprits):
            return
        for condition in self.statement.assume:
            fewer = [other for other in culprits if other is not condition]
            culprits = fewer if self._contradict(fewer) else culprits
        if sp.false in culprits:
            raise InputError(
                "the assumptions are contradictory: one of them is false as it stands, "
                "given the kinds of its symbols"
            )
        listed = " and ".join(map(to_text, culprits))
        raise InputError(f"the assumptions are contradictory: no values meet {listed}")

    def _contradict(self, conditions: Sequence[Boolean]) -> bool:
        together = all_of(when(condition, True) for condition in conditions)
        return Case().model(together, LOOK).status == "unsat" or (
            not is_exact([together]) and self._is_impossible(Case(), together)
        )

    def _is_opaque(self) -> bool:
        """Whether the assumptions are of a kind that no rational point can be seen to meet."""
        facts = all_of(self.case.facts)
        return is_quantified(facts) or any(
            one.expr.has(AppliedUndef, Special)
            or one.allowed == ZERO
            and not is_exact([one])
            and not all(symbol.is_integer for symbol in one.expr.free_symbols)
            for one in signs_in(facts)
        )

    def _enumerate(self, most: int) -> list[Verdict]:
        """The verdict, if the claim is about at most so many points and each can be decided."""
        whole = sp.Tuple(self.claim, *self.statement.assume)
        ranges = None if whole.has(AppliedUndef, Quantifier) else self.search.grid(most)
        outcome = None if ranges is None else self.search.exhaust(ranges)
        if outcome is None or outcome == (None, 0):
            return []
        point, count = outcome
        if point is not None:
            return [self._refuted(point)]
        if not ranges:
            step = ProofStep("The claim has no variables, and was evaluated.", (self.claim,))
            method = "simplification" if self.claim is sp.true else "exact arithmetic"
            return [self._proved(Proof(method, (step,)))]
        text = (
            f"The claim is about {count} points, and holds at each in exact or interval arithmetic."
        )
        return [replace(self._proved(Proof("enumeration", (ProofStep(text),))), points=count)]

    def _with_undefined(self, verdict: Verdict) -> Verdict:
        """If the time runs out meanwhile, the verdict stands, with more places listed."""
        statement = self.statement
        endless = self.search.claim != statement.claim
        claim = self.claim if endless else statement.claim

        def listing(places: tuple[Boolean, ...]) -> Verdict:
            return replace(verdict, undefined_at=places)

        def pending(places: tuple[Boolean, ...]) -> None:
            self.remember(listing(places))

        return listing(undefined_at(claim, statement.guards, self.assumed, self.effort, pending))

    def _proved(self, proof: Proof) -> Verdict:
        assume = self.statement.assume
        steps = ((ProofStep(ASSUME, assume),) if assume else ()) + self.steps + proof.steps
        return self._with_undefined(Verdict("proved", proof.method, steps))

    def _unproved(self, reason: str) -> Verdict:
        count = len(self.search.held)
        if not count:
            trouble = self.search.obstacle
            reason += f", and it cannot be tested ({trouble})" if reason and trouble else ""
            return Verdict("unknown", reason=reason)
        verdict = Verdict("tested", "sampling", self.steps, reason=reason, points=count)
        return self._with_undefined(verdict) if reason else verdict

    def _refuted(self, point: Point) -> Verdict:
        self.remember(self._refutation(point))
        return self._refutation(self.search.simplest(point))

    def _refutation(self, point: Point) -> Verdict:
        claim = self.search.claim
        symbols = self.statement.symbols
        keys = [*symbols, *(key for key in point if key not in symbols)]
        values = tuple(sp.Eq(key, point[key], evaluate=False) for key in keys)
        steps = [*self.steps, ProofStep("The assumptions hold at", values)] if values else []
        exact = True
        for relation in _deciding(claim, point)[:4]:
            left, right = (_value(side, point) for side in relation.args)
            exact &= not (left.is_Float or right.is_Float)
            verb = "holds" if truth(relation, point) else "fails"
            steps.append(ProofStep(f"There this {verb}:", (relation,)))
            sides = sp.Rel(left, right, relation.rel_op, evaluate=False)
            steps.append(ProofStep("In numbers it reads", (sides,)))
        if claim is sp.false:
            steps.append(ProofStep("The statement simplifies to false."))
        method = "exact arithmetic" if exact else "interval arithmetic"
        found = {to_text(key) if key.args else key.name: point[key] for key in keys}
        return Verdict("refuted", method, tuple(steps), counterexample=found, reason="")


def _deciding(claim: Boolean, point: Point) -> list[sp.Rel]:
    """The comparisons that give the claim its value at the point."""
    try:
        value = truth(claim, point)
        if isinstance(claim, sp.Rel):
            return [] if value is None else [claim]
        parts = claim.args[1:] if isinstance(claim, sp.Implies) and not value else claim.args
        if isinstance(claim, sp.And) and not value:
            parts = [part for part in parts if truth(part, point, quick=True) is False][:1]
    except Undecided:
        return []
    return [relation for part in parts for relation in _deciding(part, point)]


def _value(expr: sp.Expr, point: Point) -> sp.Expr:
    """The exact value if it is short, else fifteen digits."""
    if not all(key.is_Symbol and value.is_Rational for key, value in point.items()):
        expr, point = enclosable(plugged(expr, point)), {}
    if expr.is_infinite:
        return expr
    try:
        value = exact_value(expr, point)
        numbers = value.atoms(sp.Rational)
        is_short = sp.count_ops(value) < 12 and not value.has(Special)
        if is_short and all(max(abs(n.p), n.q) < 10**24 for n in numbers):
            return value
    except InputError:
        pass
    ball = enclose(expr, point, 2048)
    return sp.Float(ball.mid().str(20, radius=False), 15)
