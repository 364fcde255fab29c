"""Test a claim about quantities that have no formula but can be computed at given values."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from symbolic.claims.verdict import ProofStep, Verdict
from symbolic.expressions.substitution import Unsupported
from symbolic.language import to_text
from symbolic.prover.rules.case import Case
from symbolic.prover.rules.formula import AllOf, AnyOf, Formula, Sign, all_of, when
from symbolic.prover.search.effort import out_of_time
from symbolic.prover.search.points import Point, Undecided, allows, meets, plugged, sign_at
from symbolic.prover.search.sampling import ORDINARY, SIMPLE, Sampler, size
from symbolic.prover.statement import prepare

POINTS = ((40, SIMPLE), (20, ORDINARY))
# Values that are not exact have this many digits, and differences below the tolerance are ties.
DIGITS = 30
TOLERANCE = sp.Rational(1, 10**20)


@dataclass(frozen=True)
class Value:
    number: sp.Expr
    exact: bool


def tested(
    claim: Boolean,
    assume: Sequence[Boolean],
    value_of: Callable[[AppliedUndef], Value | None],
    reason: str,
    time_limit: float | None,
    report: Callable[[Verdict], None],
) -> Verdict:
    """The quantities are undefined functions, and ``value_of`` computes one at numbers.

    Only exact values can refute. A failure seen in approximate ones gives ``unknown``.
    """
    deadline = time.monotonic() + (time_limit or float("inf"))
    try:
        statement = prepare(claim, assume, ())
        case = Case().given(*(when(condition, True) for condition in statement.assume))
        failure = all_of(
            [*(f for f in case.facts if f not in case.plain), when(statement.claim, False)]
        )
    except Unsupported as error:
        return Verdict("unknown", reason=f"{reason}; {error}")
    calls = list(sp.ordered(sp.Tuple(statement.claim, *statement.assume).atoms(AppliedUndef)))
    sampler = Sampler(statement.symbols, case.plain)
    points = sorted((p for count, scale in POINTS for p in sampler.points(count, scale)), key=size)
    count = 0

    def so_far(why: str) -> Verdict:
        if not count:
            return Verdict("unknown", reason=why)
        return Verdict("tested", "numerical solve", statement.steps, reason=why, points=count)

    for point in {tuple(point.items()): point for point in points}.values():
        if time.monotonic() > deadline:
            return so_far(f"{reason}; {out_of_time(time_limit)}")
        try:
            values = {call: value_of(call) for call in (plugged(call, point) for call in calls)}
            full = {**point, **{call: value.number for call, value in values.items() if value}}
            exact = all(value.exact for value in values.values() if value)
            fails = meets(failure, full) if exact else _clearly_meets(failure, full)
            judged = all(values.values()) and allows([f for f in case.facts if exact], full)
        except Undecided:
            continue
        if fails:
            return _failure(point, exact, reason)
        count += judged
        report(so_far(f"{reason}; {out_of_time(time_limit)}"))
    return so_far(reason if count else f"{reason}; and it could be computed at no point")


def _clearly_meets(formula: Formula, point: Point) -> bool:
    if isinstance(formula, AllOf | AnyOf):
        join = all if isinstance(formula, AllOf) else any
        return join(_clearly_meets(part, point) for part in formula.parts)
    if not isinstance(formula, Sign):
        raise Undecided
    margin = TOLERANCE * (1 + sum(map(abs, sp.Add.make_args(formula.expr))))
    shifts = (-margin, margin) if formula.expr.has(AppliedUndef) else (0,)
    signs = {sign_at(formula.expr + shift, point) for shift in shifts}
    return len(signs) == 1 and signs <= formula.allowed


def _failure(point: Point, exact: bool, reason: str) -> Verdict:
    if not exact:
        place = ", ".join(f"{symbol.name} = {to_text(value)}" for symbol, value in point.items())
        doubt = f"it fails numerically at {place}, which exact arithmetic cannot confirm"
        return Verdict("unknown", reason=f"{doubt}; {reason}")
    values = tuple(sp.Eq(*pair, evaluate=False) for pair in point.items())
    step = ProofStep("The chain was solved exactly, state by state, and the claim fails at", values)
    found = {symbol.name: value for symbol, value in point.items()}
    return Verdict("refuted", "exact arithmetic", (step,), counterexample=found)
