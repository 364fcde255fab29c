"""The prover's entry points for claims written in SymPy."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, TypeAlias

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.claims.textbook import trusted
from symbolic.claims.verdict import Verdict
from symbolic.errors import InputError
from symbolic.prover.search.effort import out_of_time
from symbolic.runtime import pool
from symbolic.runtime.deadline import checked_time_limit
from symbolic.runtime.worker import JobError

TIME_LIMIT = 60.0

pool.preload("symbolic.prover.judge")

Conditions: TypeAlias = Boolean | Iterable[Boolean]


def prove(
    claim: Boolean,
    assume: Conditions = (),
    *,
    guards: Conditions = (),
    time_limit: float | None = TIME_LIMIT,
    rests_on: Iterable[str] = (),
) -> Verdict:
    """Prove or refute a claim for all real values that meet the assumptions.

    A symbol's own assumptions, such as ``positive=True`` or ``integer=True``, count too. Write an
    equation as ``Eq(a, b)``. ``guards`` say where the claim's text was defined, if SymPy has
    cancelled a denominator. ``time_limit`` is in seconds, or None. ``rests_on`` names the textbook
    results behind the claim. Raises InputError if the assumptions are contradictory.

    >>> x = sp.Symbol("x", positive=True)
    >>> prove(x + 1 / x >= 2).status
    'proved'
    """
    if claim is True or claim is False:
        raise InputError(
            f"the claim is the Python value {claim}: == and != compare the form of SymPy "
            "expressions, so write Eq(a, b) or Ne(a, b)"
        )
    names = trusted(rests_on)
    seconds = checked_time_limit(time_limit)
    arguments = (_condition(claim, "the claim"), conditions(assume), conditions(guards))
    return replace(within(seconds, _judge, *arguments), rests_on=names)


def needed_hypotheses(
    claim: Boolean,
    assume: Conditions,
    *,
    keep: Conditions = (),
    guards: Conditions = (),
    time_limit: float | None = TIME_LIMIT,
) -> dict[Boolean, Verdict]:
    """For each hypothesis in ``assume``, the verdict on the claim when that one alone is left out.

    ``refuted`` means that it is needed, and the counterexample shows why. ``proved`` means that
    the others are enough. The conditions in ``keep`` are always assumed.
    """
    given, kept, guarded = dict.fromkeys(conditions(assume)), conditions(keep), conditions(guards)

    def without(hypothesis: Boolean | None) -> Verdict:
        others = [condition for condition in given if condition != hypothesis]
        return prove(claim, [*kept, *others], guards=guarded, time_limit=time_limit)

    if (whole := without(None)).status == "refuted":
        raise InputError(f"even with all its hypotheses the claim is {whole}")
    return {hypothesis: without(hypothesis) for hypothesis in given}


def conditions(given: Conditions) -> tuple[Boolean, ...]:
    single = isinstance(given, sp.Basic | str | bool) and not isinstance(given, sp.Tuple)
    if not single and not isinstance(given, Iterable):
        raise InputError(f"assumptions must be a list of SymPy relations, not {given!r}")
    parts = [given] if single else sp.ordered(given) if isinstance(given, set) else given
    return tuple(_condition(part, "an assumption") for part in parts)


def _condition(value: object, role: str) -> Boolean:
    if value is False:
        raise InputError(f"{role} is the Python value False; write an equation as Eq(a, b)")
    if value is True:
        return sp.true
    if not isinstance(value, Boolean) or isinstance(value, sp.Symbol):
        raise InputError(
            f"{role} must be a SymPy relation such as x > 0 or Eq(a, b), not {value!r}"
        )
    return value


def within(seconds: float | None, job: Callable[..., Verdict], *arguments: object) -> Verdict:
    """Run ``job(*arguments, seconds, report)``, in the second process if there is a time limit."""
    late = Verdict("unknown", reason=out_of_time(seconds) if seconds else "")
    try:
        return pool.within(seconds, job, *arguments, seconds, late=late)
    except JobError as error:
        if seconds is None:
            raise
        if error.last.status == "refuted":
            return error.last
        return Verdict("unknown", reason=f"the prover {error}")


def _judge(*arguments: Any) -> Verdict:
    # z3 is loaded only by the process that needs it.
    from symbolic.prover.judge import judge

    return judge(*arguments)
