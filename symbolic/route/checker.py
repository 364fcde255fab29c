"""Take a claim to its verdict. A lemma is passed on only once it is proved."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from sympy.logic.boolalg import Boolean

from symbolic.claims.claim import Citation, Claim
from symbolic.claims.problem import Lemma, Problem
from symbolic.claims.textbook import trusted
from symbolic.claims.verdict import AUDIT, ProofStep, Verdict, combine, nested
from symbolic.errors import InputError, LimitError, NoClosedFormError
from symbolic.expressions.terms import Head, Term, conjunction, hypotheses_at
from symbolic.language import as_sympy, to_text
from symbolic.model import Declaration
from symbolic.prover.search.effort import out_of_time
from symbolic.route.resolver import Resolver
from symbolic.runtime import pool
from symbolic.runtime.deadline import checked_time_limit, run_within
from symbolic.runtime.worker import JobError

TIME_LIMIT = 60.0
# Tests switch this off, so that the audit cannot cover for a fault in the rules.
AUDITING = True
PROVER = "symbolic.prover.judge"
NO_MODEL = Declaration("", "", {})

pool.preload(PROVER)


class UnsoundRuleWarning(UserWarning):
    """The audit found a point at which a claim fails although the rules proved it."""


class Checker:
    """Checks claims, from any number of threads, and each of their lemmas once.

    The time limit applies to each claim, part and lemma: once to deriving the formulas that it
    mentions, and once to its proof.
    """

    def __init__(self, time_limit: float | None = TIME_LIMIT) -> None:
        self.time_limit = checked_time_limit(time_limit)
        self._verdicts: dict[Claim, Verdict] = {}
        self._locks: dict[Claim, threading.Lock] = {}

    def check(self, claim: Claim, model: Declaration = NO_MODEL) -> Verdict:
        """The verdict. Its steps begin with those of the lemmas that it needs."""
        verdict = self._own(claim, model)
        steps: list[ProofStep] = []
        for lemma in _lemmas_of(claim) if verdict.status in ("proved", "refuted") else ():
            if known := self._verdicts.get(lemma):
                steps += [ProofStep(f"Lemma {lemma.id}: {lemma.text}"), *nested(known.steps)]
        return replace(verdict, steps=(*steps, *verdict.steps))

    def hypotheses(self, claim: Claim, model: Declaration = NO_MODEL) -> dict[Boolean, Verdict]:
        """For each hypothesis, the verdict without it.

        The assumptions of a model with measures are kept, since its formulas hold only under them.
        """
        kept = _needed_by_formulas(model)
        written = (one for leaf in claim.leaves() for one in (*leaf.standing, *leaf.given))
        return {
            as_sympy(one): self._own(_without(claim, one), model)
            for one in dict.fromkeys(written)
            if one not in kept
        }

    def _own(self, claim: Claim, model: Declaration) -> Verdict:
        with self._locks.setdefault(claim, threading.Lock()):
            if claim not in self._verdicts:
                verdict = (self._in_parts if claim.parts else self._single)(claim, model)
                rests_on = trusted([*verdict.rests_on, *claim.rests_on])
                self._verdicts[claim] = replace(verdict, rests_on=rests_on)
            return self._verdicts[claim]

    def _in_parts(self, claim: Claim, model: Declaration) -> Verdict:
        parts = []
        for part in claim.parts:
            parts.append((label_of(part), self._own(part, model)))
            if parts[-1][1].status == "refuted":
                return combine(parts[-1:])
        return combine(parts)

    def _single(self, claim: Claim, model: Declaration) -> Verdict:
        cited = [
            (one, leaf, self._own(leaf, model)) for one in claim.by for leaf in one.claim.leaves()
        ]
        resolver = Resolver(model)
        try:
            with _placed(claim):
                resolve = partial(_problem, claim, [one for one in cited if one[2]], resolver)
                problem = run_within(self.time_limit, "deriving its formulas", resolve)
        except (LimitError, NoClosedFormError) as error:
            return Verdict("unknown", reason=str(error))
        with _placed(claim):
            verdict = self._judged(problem)
        if verdict.method == AUDIT:
            message = f"a rule of the prover is wrong: it proved {claim.text or claim.id}"
            warnings.warn(message, UnsoundRuleWarning, stacklevel=2)
        if verdict.status in ("tested", "unknown"):
            lacking = [f"the lemma {leaf.id} is {own.status}" for _, leaf, own in cited if not own]
            lacking += [f"no closed form: {why}" for why in list(resolver.unsolved)[:1]]
            verdict = replace(verdict, reason="; ".join(dict.fromkeys([*lacking, verdict.reason])))
        behind = [
            name for one, _, own in cited if own for name in (*own.rests_on, *one.claim.rests_on)
        ]
        return replace(verdict, rests_on=(*resolver.rests_on, *behind))

    def _judged(self, problem: Problem) -> Verdict:
        seconds = self.time_limit
        late = Verdict("unknown", reason=out_of_time(seconds))
        try:
            return pool.within(seconds, _judge, problem, AUDITING, seconds, late=late)
        except JobError as error:
            if seconds is None:
                raise
            is_settled = error.last.status == "refuted"
            return error.last if is_settled else Verdict("unknown", reason=f"the prover {error}")


def _judge(*arguments: Any) -> Verdict:
    # z3 is loaded only by the process that needs it.
    from symbolic.prover.judge import judge

    return judge(*arguments)


def _problem(
    claim: Claim, proved: list[tuple[Citation, Claim, Verdict]], resolver: Resolver
) -> Problem:
    stated = _statement(claim, resolver)
    lemmas = tuple(_lemma(*one, resolver) for one in proved)
    shifts = {name: resolver.expression(shift) for name, shift in claim.hints.shifts.items()}
    solving = Resolver(resolver.declaration, by_states=True)
    by_states = Problem(*_statement(claim, solving)) if resolver.derived else None
    return Problem(*stated, lemmas, replace(claim.hints, shifts=shifts), by_states)


def _statement(claim: Claim, resolver: Resolver) -> tuple[tuple[Term, ...], Term]:
    return resolver.statement((*claim.standing, *claim.given), claim.whole)


def _lemma(citation: Citation, lemma: Claim, verdict: Verdict, resolver: Resolver) -> Lemma:
    """It says nothing where a value is not of its symbol's kind, or a hypothesis is not true."""
    hypotheses, conclusion = _statement(lemma, resolver)
    if Problem(hypotheses, conclusion).is_recursive and not verdict.undefined_at:
        conclusion = Term(Head.HOLDS, [conclusion])
    values = {symbol: resolver.expression(value) for symbol, value in citation.values.items()}
    premise = conjunction(hypotheses_at(hypotheses, values))
    return Lemma(citation.text or lemma.id, premise, conclusion.substitute(values))


def _lemmas_of(claim: Claim) -> list[Claim]:
    """Every claim that this one cites, directly or not, each after those that it cites itself."""
    found: dict[Claim, None] = {}

    def visit(citing: Claim) -> None:
        for lemma in (
            leaf for part in citing.leaves() for one in part.by for leaf in one.claim.leaves()
        ):
            if lemma not in found:
                visit(lemma)
                found[lemma] = None

    visit(claim)
    return list(found)


def label_of(claim: Claim) -> str:
    given = [to_text(one) for one in claim.assume]
    listed = " and ".join(f"({text})" if " or " in text else text for text in given)
    return claim.text + (f", if {listed}" if listed else "")


def _needed_by_formulas(model: Declaration) -> tuple[Term, ...]:
    while model.base is not None and (model.base.phases or model.base.formulas):
        model = model.base
    return model.premises if model.phases or model.formulas else ()


def _without(claim: Claim, hypothesis: Term) -> Claim:
    if not any(hypothesis in (*leaf.standing, *leaf.given) for leaf in claim.leaves()):
        return claim
    return replace(
        claim,
        standing=tuple(one for one in claim.standing if one is not hypothesis),
        given=tuple(one for one in claim.given if one is not hypothesis),
        parts=tuple(_without(part, hypothesis) for part in claim.parts),
    )


@contextmanager
def _placed(claim: Claim) -> Iterator[None]:
    """Name the claim in any complaint about it."""
    try:
        yield
    except InputError as error:
        if not claim.place:
            raise
        raise type(error)(f"{claim.place}: {error}") from None
