"""Reach a verdict on one problem: try simple points, look for a proof, audit it, or search on."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef, UndefinedFunction

from symbolic.claims.meaning import Point
from symbolic.claims.problem import Problem, parts_of
from symbolic.claims.shapes import by_definition, opened
from symbolic.claims.verdict import AUDIT, Verdict
from symbolic.errors import ContradictionError, LimitError
from symbolic.expressions.from_sympy import written
from symbolic.expressions.special import Special
from symbolic.expressions.substitution import Unsupported
from symbolic.expressions.terms import SHAPES, Head, Term, free_in
from symbolic.language import as_sympy, to_text
from symbolic.prover.accounts import account, places_shown
from symbolic.prover.refutation import refutation
from symbolic.prover.rules import statements
from symbolic.prover.rules.case import LOOK, Case, is_exact
from symbolic.prover.rules.formula import TRUE, ZERO, Formula, all_of, is_quantified, signs_in
from symbolic.prover.rules.kernel import Proof, Statement, of_goal
from symbolic.prover.rules.names import Names
from symbolic.prover.search.counterexamples import Hunt, Plan
from symbolic.prover.search.effort import Effort, Exhausted, OutOfTime, out_of_time
from symbolic.prover.search.guides import as_point
from symbolic.prover.search.sampling import EXTREME, ORDINARY, SIMPLE
from symbolic.prover.search.strategy import Strategy
from symbolic.prover.search.tactics import Prover, reduce
from symbolic.prover.search.undefined import undefined_at
from symbolic.prover.search.witnesses import Witnesses

MOST_GOALS = 900
MANY_POINTS = 50_000
FIRST_LOOK: Plan = (((3, SIMPLE), (1, ORDINARY)), 2_000)
WIDE_LOOK: Plan = (((100, SIMPLE), (300, ORDINARY), (300, EXTREME)), 1_000_000)
SOLVING_LOOK: Plan = (((40, SIMPLE), (20, ORDINARY)), 1_000_000)
AUDIT_STEPS = 3_000

Report = Callable[[Verdict], None]


def judge(problem: Problem, audit: bool, time_limit: float | None, report: Report) -> Verdict:
    """``report`` is given what the verdict would be if the time ran out from then on.

    Without ``audit``, no point is consulted before or after a proof, so that tests see the rules.
    """
    deadline = None if time_limit is None else time.thread_time() + time_limit
    interim = [Verdict("unknown", reason=out_of_time(time_limit))]

    def remember(verdict: Verdict) -> None:
        is_final = verdict.status in ("proved", "refuted")
        interim[0] = verdict if is_final else replace(verdict, reason=out_of_time(time_limit))
        report(interim[0])

    try:
        return _Trial(problem, Effort(MOST_GOALS, deadline), remember).run(audit)
    except OutOfTime:
        return interim[0]
    except (Unsupported, LimitError) as error:
        return Verdict("unknown", reason=str(error))
    except RecursionError:
        return Verdict("unknown", reason="the claim is nested too deeply")


class _Trial:
    def __init__(self, problem: Problem, effort: Effort, remember: Report) -> None:
        self.problem, self.effort, self.remember = problem, effort, remember
        lemmas = (statements.instance([one.premise], one.conclusion, {}) for one in problem.lemmas)
        self.goal = Statement(problem.hypotheses, problem.claim, tuple(lemmas))
        self.claim = opened(problem.claim, problem.hypotheses)
        self.parts = parts_of(self.claim, problem.claim, *problem.hypotheses, *self.goal.lemmas)
        self.names = Names(x.name for part in self.parts for x in (*part.free, *part.bound))
        self.strategy = Strategy(Prover(self.names, effort))
        self.whole = self.strategy.translation()
        self.first = self.strategy.translation(
            self.strategy.unfoldings(self.goal, problem.hints)[0]
        )
        self.witnesses = Witnesses(
            problem.hypotheses, self.claim, self.whole, self._holds_at, effort
        )
        self.hunt = Hunt(self.witnesses, self.first, self._followers())
        self.is_solved = any(part.head is Head.SOLVED for part in self.parts)

    def _followers(self) -> list[sp.Symbol]:
        if self.problem.claim.head not in SHAPES:
            return []
        own = self.claim.free - self.problem.claim.free - free_in(self.problem.hypotheses)
        places = sorted(own | set(self.problem.claim.bound), key=str)
        return places if len(places) == len(by_definition(self.problem.claim).bound) else []

    def run(self, audit: bool) -> Verdict:
        if (point := self._example()) is not None:
            return refutation(self.claim, point, self.hunt.followers)
        proof = None if audit else self._proof()
        point = self.hunt.sample(FIRST_LOOK)
        if point is not None and proof is None:
            return self._refuted(point)
        if (
            point is None
            and not self.witnesses.held
            and (doubt := self._vacuity(proof)) is not None
        ):
            return doubt
        self.remember(self._unproved(""))
        proof = self._proof() if audit else proof
        if proof is None:
            return self._without_proof()
        return self._proved(proof, audit)

    def _example(self) -> Point | None:
        example = self.problem.hints.example
        if not example:
            return None
        self.witnesses.look_closely()
        given = {x: value for x, value in example.items() if x in self.hunt.symbols}
        rest = [x for x in self.hunt.symbols if x not in given]
        found = self.hunt.among([dict.fromkeys(rest, sp.S.One) | given])
        if found is not None or not rest:
            return found
        return self.hunt.among({**point, **given} for point in self.hunt.sampler.points(4, SIMPLE))

    def _proof(self) -> Proof | None:
        """A recursive function may have no value anywhere, so that it has one is proved first."""
        total = replace(self.goal, claim=Term(Head.HOLDS, [self.goal.claim]))
        for goal in [total, self.goal] if self.problem.is_recursive else [self.goal]:
            self.effort.goals = MOST_GOALS
            try:
                if (proof := self.strategy.prove(goal, self.problem.hints)) is not None:
                    return of_goal(proof, goal)
            except Exhausted:
                self.strategy.missing = (
                    self.strategy.missing or f"no proof was found in {MOST_GOALS} steps"
                )
        return None

    def _shows(self, goal: Statement) -> bool:
        """A short search, for what the verdict needs beside the claim itself."""
        prover = Prover(self.names, Effort(100, self.effort.deadline), certify=False)
        hints = replace(self.problem.hints, induction=None, termwise=None)
        with suppress(Exhausted):
            proof = Strategy(prover).prove(goal, hints)
            return proof is not None and proof.aim is goal
        return False

    def _holds_at(self, condition: Term, point: Point, known: Sequence[Term]) -> bool:
        values = {x: written(value) for x, value in {**self.problem.hints.example, **point}.items()}
        there = condition.substitute(values)
        # A quantifier always has a value, and opening it lets the lemmas speak of its symbol.
        try:
            is_total = self.first.defined(there, self.hunt.case) == TRUE
        except Unsupported:
            return False
        claim = there if is_total else Term(Head.HOLDS, [there])
        given = tuple(one.substitute(values) for one in known)
        return self._shows(Statement(given, claim, statements.lemmas_at(self.goal, values)))

    def _vacuity(self, proof: Proof | None) -> Verdict | None:
        """Raise if the hypotheses contradict each other. Give a verdict if the claim is idle."""
        hunt, witnesses, case = self.hunt, self.witnesses, self.hunt.case
        judged = self.first.defined(self.claim, case)
        answer, point = case.model(judged, LOOK), None
        is_opaque = self._is_opaque()
        if witnesses.allowed is None:
            self._refuse_contradiction()
        if witnesses.allowed is not None or not is_opaque:
            witnesses.look_closely()
            point = hunt.following([as_point(answer.model), as_point(case.model(TRUE, LOOK).model)])
            if point is None and not (witnesses.held or answer.status == "unsat"):
                point = hunt.sample(WIDE_LOOK if witnesses.allowed is None else FIRST_LOOK)
        if point is not None:
            return None if proof else self._refuted(point)
        if (
            witnesses.held
            or answer.status == "sat"
            and is_exact([judged, *case.facts])
            and not self._has_opaque(judged)
        ):
            return None
        nowhere = replace(self.goal, claim=Term(sp.Not, [Term(Head.DEFINED, [self.claim])]))
        if (
            answer.status == "unsat"
            or judged != TRUE
            and witnesses.allowed is not None
            and self._shows(nowhere)
        ):
            reason = "the claim is undefined wherever the assumptions hold"
            return self._with_undefined(Verdict("unknown", reason=reason))[0]
        if witnesses.allowed is None and not is_opaque:
            return Verdict("unknown", reason="no values were found that meet the assumptions")
        return None

    @staticmethod
    def _has_opaque(formula: Formula) -> bool:
        calls = (call for one in signs_in(formula) for call in one.expr.atoms(AppliedUndef))
        return any(hasattr(call, "is_opaque") for call in calls)

    def _refuse_contradiction(self) -> None:
        """Raise if the hypotheses cannot all hold, and name the fewest that clash."""
        culprits = list(self.problem.hypotheses)
        if not self._contradict(culprits):
            return
        for condition in self.problem.hypotheses:
            fewer = [other for other in culprits if other is not condition]
            culprits = fewer if self._contradict(fewer) else culprits
        shown = [as_sympy(one) for one in culprits]
        if sp.false in shown:
            raise ContradictionError(
                "the assumptions are contradictory: one of them is false as it stands, "
                "given the kinds of its symbols"
            )
        listed = " and ".join(map(to_text, shown))
        raise ContradictionError(f"the assumptions are contradictory: no values meet {listed}")

    def _contradict(self, conditions: list[Term]) -> bool:
        has_series = any(
            part.head is sp.Sum and part.args[2].data is sp.oo for part in parts_of(*conditions)
        )
        translation = self.first if has_series or self._has_special() else self.whole
        case = translation.case(conditions)
        known = case.given(*(translation.when(lemma, True, case) for lemma in self.goal.lemmas))
        if known.model(TRUE, LOOK).status == "unsat":
            return True
        is_open = not is_exact(case.facts) and not self._has_special()
        return is_open and any(
            self._shows(
                Statement(
                    tuple(other for other in conditions if other is not one),
                    Term(sp.Not, [Term(Head.HOLDS, [one])]),
                )
            )
            for one in conditions
            if not is_exact([translation.when(one, True, Case())])
        )

    def _has_special(self) -> bool:
        heads = {part.head for part in parts_of(*self.problem.hypotheses)}
        return any(isinstance(head, type) and issubclass(head, Special) for head in heads)

    def _is_opaque(self) -> bool:
        """Whether the hypotheses are of a kind that no rational point can be seen to meet."""
        heads = {part.head for part in parts_of(*self.problem.hypotheses)}
        if self._has_special() or any(isinstance(head, UndefinedFunction) for head in heads):
            return True
        facts = all_of(self.whole.case(self.problem.hypotheses).facts)
        return is_quantified(facts) or any(
            one.allowed == ZERO
            and not is_exact([one])
            and not all(symbol.is_integer for symbol in one.expr.free_symbols)
            for one in signs_in(facts)
        )

    def _proved(self, proof: Proof, audit: bool) -> Verdict:
        verdict = Verdict(
            "proved", proof.method, account(self.problem, proof.steps), points=proof.points
        )
        if audit and (point := self.hunt.on_edges(AUDIT_STEPS)) is not None:
            return self._overruled(point)
        if proof.aim.claim is not self.goal.claim:  # type: ignore[union-attr]
            return verdict
        verdict, regions = self._with_undefined(verdict)
        if regions and self.witnesses.allowed is not None and not self._has_value_somewhere():
            reason = "no values were found at which the claim has a value"
            return replace(verdict, status="unknown", method="", steps=(), reason=reason)
        return self._audited_inside(verdict, regions) if audit else verdict

    def _has_value_somewhere(self) -> bool:
        witnesses = self.witnesses
        if not witnesses.held:
            witnesses.look_closely()
        points = (
            one for scale in (SIMPLE, ORDINARY) for one in self.hunt.sampler.points(40, scale)
        )
        return bool(witnesses.held) or any(
            witnesses.fails_at(one) or witnesses.held for one in points
        )

    def _audited_inside(self, verdict: Verdict, regions: list[Formula]) -> Verdict:
        """Where a formula fails but the chain gives a value, nothing was proved."""
        points = [point for region in regions for point in self.hunt.inside(region)]
        if (point := self.hunt.among(points, AUDIT_STEPS)) is not None:
            return self._overruled(point)
        if (states := self.problem.by_states) is None:
            return verdict
        claim = opened(states.claim, states.hypotheses)
        solved = Witnesses(states.hypotheses, claim, self.whole, lambda *_: False, self.effort)
        for point in points:
            if tuple(point.items()) not in self.witnesses.held:
                full = dict.fromkeys(free_in([claim, *states.hypotheses]), sp.S.One) | dict(point)
                if solved.fails_at(full):
                    return refutation(claim, full)
        if not solved.held:
            return verdict
        place = _described(next(iter(solved.held.values())))
        reason = f"a derived formula has no value at {place}, where the chain gives one"
        return replace(self._unproved(reason), undefined_at=())

    def _overruled(self, point: Point) -> Verdict:
        return replace(refutation(self.claim, point), method=AUDIT)

    def _with_undefined(self, verdict: Verdict) -> tuple[Verdict, list[Formula]]:
        """If the time runs out meanwhile, the verdict stands, with more places listed."""
        claim, case = self.problem.claim, self.hunt.case

        def listing(regions: list[Formula]) -> Verdict:
            return replace(verdict, undefined_at=places_shown(regions, claim, self.first, case))

        def pending(regions: list[Formula]) -> None:
            self.remember(listing(regions))

        regions = undefined_at(claim, self.first, case, self.effort, pending)
        if self.problem.is_recursive and not regions:
            regions = [self.first.defined(claim, case)]
        return listing(regions), regions

    def _without_proof(self) -> Verdict:
        hunt = self.hunt
        self.witnesses.look_closely()
        if self.is_solved:
            point = hunt.sample(SOLVING_LOOK)
        else:
            searches = (
                lambda: hunt.following(self.strategy.prover.leads[:200]),
                lambda: hunt.on_edges(10 * AUDIT_STEPS),
                lambda: hunt.by_z3(self.whole),
                lambda: hunt.sample(WIDE_LOOK),
                hunt.far_out,
                lambda: hunt.on_grid(MANY_POINTS),
            )
            point = next((one for search in searches if (one := search()) is not None), None)
        if point is not None:
            return self._refuted(point)
        if self.witnesses.doubtful:
            place = _described(self.witnesses.doubtful[0])
            reason = f"it fails numerically at {place}, which exact arithmetic cannot confirm"
            return Verdict("unknown", reason=reason)
        self.remember(self._unproved(""))
        proof = reduce(
            statements.by_evaluation(self.goal, self.whole, MANY_POINTS), self.strategy.prove
        )
        return self._proved(proof, False) if proof else self._unproved(self._missing())

    def _missing(self) -> str:
        reason = self.strategy.missing or self.strategy.prover.obstacle or "no proof was found"
        for lemma in self.problem.lemmas:
            if not self._shows(
                Statement(self.problem.hypotheses, Term(Head.HOLDS, [lemma.premise]))
            ):
                return (
                    f"{reason}; the assumptions of {lemma.text} were not shown to hold throughout"
                )
        return reason

    def _unproved(self, reason: str) -> Verdict:
        count = len(self.witnesses.held)
        if not count:
            trouble = self.witnesses.obstacle
            reason += f", and it cannot be tested ({trouble})" if reason and trouble else ""
            return Verdict("unknown", reason=reason)
        method = "numerical solve" if self.is_solved else "sampling"
        verdict = Verdict("tested", method, reason=reason, points=count)
        return self._with_undefined(verdict)[0] if reason and not self.is_solved else verdict

    def _refuted(self, point: Point) -> Verdict:
        self.remember(refutation(self.claim, point))
        point = point if self.is_solved else self.hunt.simplest(point)
        return refutation(self.claim, point, self.hunt.followers)


def _described(point: Point) -> str:
    return ", ".join(f"{key} = {to_text(value)}" for key, value in point.items())
