"""An entry of the ledger: a statement of the thesis, and the obligations that decide it."""

import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.errors import InputError
from symbolic.expressions.operators import Shape
from symbolic.intervals import exact_value, holds
from symbolic.prover import TIME_LIMIT, ProofStep, Verdict, combine, prove
from symbolic.prover.search.points import Point, Undecided, has_kind, truth

CORRECTED = ".corrected"
IN_NUMBERS = "In numbers it reads"


def by_prover(obligation: "Obligation", time_limit: float | None) -> Verdict:
    """The general prover's verdict."""
    claim = obligation.claim
    verdict = prove(claim, obligation.assume, guards=obligation.guards, time_limit=time_limit)
    if verdict and not any(step.text.startswith("To show") for step in verdict.steps):
        # The label has only names, so the reader would never see what was decided.
        return replace(
            verdict, steps=(ProofStep("In full, the claim is", (claim,)), *verdict.steps)
        )
    return verdict


@dataclass(frozen=True, eq=False)
class Obligation:
    """One condition to decide. ``text`` is how it was written, and labels it in a proof.

    ``routine`` must judge ``claim`` as it finds it, because the mutation test alters that field.
    ``example`` holds values at which to look for a counterexample before anywhere else.
    """

    text: str
    claim: Boolean
    assume: tuple[Boolean, ...] = ()
    guards: tuple[Boolean, ...] = ()
    rests_on: tuple[str, ...] = ()
    example: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    routine: Callable[["Obligation", float | None], Verdict] = by_prover
    _settled: list[Verdict] = field(default_factory=list, init=False, repr=False)

    def check(self, time_limit: float | None = TIME_LIMIT) -> Verdict:
        """The verdict. A proof or refutation is kept, since entries share obligations."""
        if self._settled:
            return self._settled[0]
        verdict = self._at_example(time_limit)
        if verdict is None:
            verdict = self.routine(self, time_limit)
        verdict = replace(verdict, rests_on=(*verdict.rests_on, *self.rests_on))
        if verdict.status in ("proved", "refuted"):
            self._settled.append(verdict)
        return verdict

    def _at_example(self, time_limit: float | None) -> Verdict | None:
        if not self.example:
            return None
        conditions = (*self.assume, *self.guards)
        if sp.Tuple(self.claim, *conditions).free_symbols <= self.example.keys():
            with suppress(Undecided):
                if not self.claim.has(Shape, sp.Derivative):
                    return _refutation(self.claim, conditions, self.example)
        values = tuple(sp.Eq(symbol, value) for symbol, value in self.example.items())
        try:
            verdict = self.routine(replace(self, assume=(*self.assume, *values)), time_limit)
        except InputError:
            # The example is outside the hypotheses, so it shows nothing.
            return None
        return verdict if verdict.status == "refuted" else None


def _refutation(claim: Boolean, conditions: Iterable[Boolean], point: Point) -> Verdict | None:
    """The verdict, if the point meets the conditions and the claim is false there."""
    allowed = all(map(has_kind, point, point.values())) and all(truth(c, point) for c in conditions)
    if not allowed or truth(claim, point) is not False:
        return None
    symbols = sorted(point, key=str)
    values = tuple(sp.Eq(symbol, point[symbol], evaluate=False) for symbol in symbols)
    while isinstance(claim, sp.And):
        claim = next(part for part in claim.args if truth(part, point) is False)
    steps = [ProofStep("The assumptions hold at", values), ProofStep("There this fails:", (claim,))]
    exact = True
    if isinstance(claim, sp.Rel):
        sides = [exact_value(side, point) for side in claim.args]
        exact = all(side.is_Rational for side in sides)
        steps.append(_in_numbers(claim.func(*sides, evaluate=False)))
    method = "exact arithmetic" if exact else "interval arithmetic"
    return Verdict(
        "refuted", method, tuple(steps), counterexample={str(s): point[s] for s in symbols}
    )


def computed(
    text: str, claim: Boolean, at: Mapping[str, Any] | None = None, rests_on: Iterable[str] = ()
) -> Obligation:
    """A comparison of exact numbers, which were computed at the values ``at``.

    Build the comparison with ``evaluate=False``, so that it is decided here and can be altered.
    """
    point = {name: sp.S(value) for name, value in (at or {}).items()}

    def compare(obligation: Obligation, time_limit: float | None) -> Verdict:
        is_true = holds(obligation.claim, {})
        if is_true is None:
            return Verdict("unknown", reason="the two sides could not be compared")
        steps = (_in_numbers(obligation.claim),)
        if is_true:
            return Verdict("proved", "exact arithmetic", steps, points=1)
        return Verdict("refuted", "exact arithmetic", steps, counterexample=point)

    return Obligation(text, claim, rests_on=tuple(rests_on), routine=compare)


def _in_numbers(claim: Boolean) -> ProofStep:
    """The comparison, with decimals for the numbers that are long, or are decimals anyway."""
    if isinstance(claim, sp.Rel):
        sides = (
            x if x.is_Integer or x.is_Rational and x.q < 1000 and 100 % x.q else x.evalf(15)
            for x in claim.args
        )
        claim = claim.func(*sides, evaluate=False)
    return ProofStep(IN_NUMBERS, (claim,))


Step = Callable[[], Iterable[Obligation]]


@dataclass(frozen=True)
class Erratum:
    """What to tell a reader of the thesis. All three texts are Markdown, in our own words."""

    place: str
    printed: str
    right: str
    kind: Literal["error", "misprint", "unstated condition"] = "error"


class Entry:
    """A statement that holds if all its obligations do. Nothing is derived until it is checked.

    Each step is a function that returns obligations. ``status`` is the verdict on record. A proved
    entry has an erratum where the thesis leaves a condition unsaid.
    """

    def __init__(
        self,
        id: str,
        says: str,
        *steps: Step,
        status: Literal["proved", "refuted", "tested"] = "proved",
        erratum: Erratum | None = None,
    ) -> None:
        self.id, self.says, self.steps = id, says, steps
        self.status, self.erratum = status, erratum

    def __repr__(self) -> str:
        return f"<Entry {self.id}: {self.says}>"

    def is_under(self, id: str) -> bool:
        """``theorem-1`` takes in ``theorem-1.ii``, but not ``theorem-10``."""
        return self.id == id or self.id.startswith(id + ".")

    @cached_property
    def obligations(self) -> tuple[Obligation, ...]:
        return tuple(obligation for step in self.steps for obligation in step())

    @property
    def hypotheses(self) -> tuple[Boolean, ...]:
        """Every condition that one of the obligations assumes."""
        return tuple(dict.fromkeys(c for part in self.obligations for c in part.assume))

    def check(
        self, time_limit: float | None = TIME_LIMIT, *, without: Boolean | None = None
    ) -> Verdict:
        """The verdict, within one time limit for all parts. ``without`` drops a hypothesis."""
        obligations = [
            replace(part, assume=tuple(c for c in part.assume if c != without))
            if without in part.assume
            else part
            for part in self.obligations
        ]
        start = time.monotonic()
        parts: list[tuple[str, Verdict]] = []
        for obligation in obligations:
            left = None if time_limit is None else time_limit - (time.monotonic() - start)
            verdict = obligation.check(left) if left is None or left > 0 else Verdict("unknown")
            if verdict.status == "refuted":
                return combine([(obligation.text, verdict)])
            if not verdict and time_limit is not None and time.monotonic() - start >= time_limit:
                reason = f"the time limit of {time_limit:g} s ran out"
                return combine([*parts, (obligation.text, replace(verdict, reason=reason))])
            parts.append((obligation.text, verdict))
        return combine(parts)

    def needed_hypotheses(self, time_limit: float | None = TIME_LIMIT) -> dict[Boolean, Verdict]:
        """For each hypothesis, the verdict without it: ``refuted`` means that it is needed."""
        return {one: self.check(time_limit, without=one) for one in self.hypotheses}
