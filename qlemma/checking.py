"""Check the claims of a model or of the thesis, and say what the verdicts add up to."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import partial
from typing import TYPE_CHECKING, Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.claims.verdict import STATUSES
from symbolic.errors import InputError, LimitError, NoClosedFormError, QlemmaError
from symbolic.expressions.operators import ChainOperator
from symbolic.language import to_text
from symbolic.model.declaration import Claim, Declaration
from symbolic.prover import TIME_LIMIT, Verdict, check_claim
from symbolic.prover.api import within
from symbolic.prover.claims import NO_CLOSED_FORM, claim_hypotheses, placed, trusted_by
from symbolic.runtime.deadline import checked_time_limit

if TYPE_CHECKING:
    from derivations.ledger import Entry

ALL_WELL, REFUTED, NOT_PROVED = 0, 1, 3
_NEEDED = {"refuted": True, "proved": False}


@dataclass(frozen=True)
class Task:
    """A claim waiting to be checked. ``recorded`` is the ledger's verdict, if it has one."""

    id: str
    says: str
    check: Callable[[float | None], Verdict]
    hypotheses: Callable[[float | None], Mapping[Boolean, Verdict]]
    recorded: str | None = None
    erratum: str = ""

    def run(self, time_limit: float | None, *, hypotheses: bool = False) -> "Checked":
        verdict = self.check(time_limit)
        without = self.hypotheses(time_limit) if hypotheses and verdict.status == "proved" else None
        return Checked(self.id, self.says, verdict, self.recorded, self.erratum, without)


@dataclass(frozen=True)
class Checked:
    """``without`` gives the verdict when each hypothesis in turn is left out."""

    id: str
    says: str
    verdict: Verdict
    recorded: str | None = None
    erratum: str = ""
    without: Mapping[Boolean, Verdict] | None = None

    @property
    def as_expected(self) -> bool:
        return self.verdict.status == (self.recorded or "proved")

    def to_json(self, *, steps: bool = False) -> dict[str, Any]:
        data = {"id": self.id, **self.verdict.to_json(steps=steps), "says": self.says}
        if self.recorded is not None:
            data |= {"recorded": self.recorded, "erratum": self.erratum or None}
        if self.without is not None:
            data["hypotheses"] = [
                {
                    "hypothesis": to_text(one),
                    "needed": _NEEDED.get(v.status),
                    "without": v.to_json(),
                }
                for one, v in self.without.items()
            ]
        return data


def run_all(
    tasks: Sequence[Task], time_limit: float | None, *, hypotheses: bool = False
) -> Iterator[Checked | InputError]:
    """In order. A claim with bad input yields its error, so that it hides no other verdict."""

    def attempt(task: Task) -> Checked | InputError:
        try:
            return task.run(time_limit, hypotheses=hypotheses)
        except InputError as error:
            return error

    return map(attempt, tasks)


def exit_status(results: Sequence[Checked]) -> int:
    """Having nothing to check is not a success."""
    surprises = {result.verdict.status for result in results if not result.as_expected}
    if surprises & {"refuted", "proved"}:
        return REFUTED
    return NOT_PROVED if surprises or not results else ALL_WELL


def summary(results: Sequence[Checked]) -> str:
    if not results:
        return "Nothing to check: there are no claims."
    counts = Counter(result.verdict.status for result in results)
    tally = ", ".join(f"{counts[status]} {status}" for status in STATUSES if counts[status])
    line = f"{len(results)} claim{'s' * (len(results) != 1)}: {tally}."
    if all(result.recorded is None for result in results):
        return line
    differing = [result.id for result in results if not result.as_expected]
    if differing:
        return f"{line} Not as recorded: {', '.join(differing)}."
    errata = ", known errata included" if counts["refuted"] else ""
    return f"{line} Every verdict is the recorded one{errata}."


def thesis_tasks(ids: Iterable[str] = ()) -> list[Task]:
    from derivations.ledger import entries

    return [
        Task(
            entry.id,
            entry.says,
            partial(_entry_verdict, entry),
            entry.needed_hypotheses,
            entry.status,
            entry.erratum.right if entry.erratum else "",
        )
        for entry in entries(ids)
    ]


def _entry_verdict(entry: "Entry", time_limit: float | None) -> Verdict:
    return entry.check(time_limit)


def model_tasks(declaration: Declaration, ids: Iterable[str] = ()) -> list[Task]:
    """The model's claims: all, or those under these ids."""
    wanted, known = [ids] if isinstance(ids, str) else list(ids), declaration.claims

    def is_under(claim: Claim, given: str) -> bool:
        return claim.id == given or claim.id.startswith(given + ".")

    for given in wanted:
        if not any(is_under(claim, given) for claim in known):
            close = get_close_matches(given, [claim.id for claim in known], 3)
            hint = f"; did you mean {' or '.join(close)}?" if close else ""
            raise InputError(f"{declaration.source}: no claim has the id {given!r}{hint}")
    return [
        Task(
            claim.id,
            claim.text,
            partial(_verdict, declaration, claim),
            partial(_hypotheses, declaration, claim),
        )
        for claim in known
        if not wanted or any(is_under(claim, given) for given in wanted)
    ]


def check_model(
    declaration: Declaration, ids: Iterable[str] = (), time_limit: float | None = TIME_LIMIT
) -> dict[str, Verdict]:
    """The verdict on each claim of the model, by id."""
    seconds = checked_time_limit(time_limit)
    return {task.id: task.check(seconds) for task in model_tasks(declaration, ids)}


def _hypotheses(
    declaration: Declaration, claim: Claim, time_limit: float | None
) -> Mapping[Boolean, Verdict]:
    return claim_hypotheses(declaration, claim, time_limit=time_limit)


def _verdict(declaration: Declaration, claim: Claim, time_limit: float | None) -> Verdict:
    verdict = check_claim(declaration, claim, time_limit=time_limit)
    if not verdict.reason.startswith(NO_CLOSED_FORM):
        return verdict
    bare = replace(declaration, claims=())
    with placed(declaration, claim):
        verdict = within(time_limit, _test_numerically, bare, claim, verdict.reason)
    return replace(verdict, rests_on=trusted_by(declaration, claim.statement, *claim.assume))


def _test_numerically(declaration: Declaration, claim: Claim, reason: str, *limits: Any) -> Verdict:
    """Stand a function of the parameters in for each quantity, and solve the chain to call it."""
    from numeric.chains import function
    from symbolic.prover.empirical import DIGITS, Value, tested

    parts = sp.Tuple(claim.statement, *claim.assume)
    nodes = dict.fromkeys(_quantities(parts, set(declaration.measure_symbols.values())))
    measures = {f"quantity {number}": node for number, node in enumerate(nodes)}
    extended = replace(declaration, measures={**declaration.measures, **measures})
    solvers = {name: function(extended, name) for name in measures}
    arguments = {name: _needed_symbols(solver) for name, solver in solvers.items()}
    calls = {
        node: sp.Function(name, real=True)(*arguments[name]) for name, node in measures.items()
    }

    def value_of(call: sp.Expr) -> Value | None:
        name = call.func.__name__
        values = {x.name: str(v) for x, v in zip(arguments[name], call.args, strict=True)}
        try:
            try:
                number, exact = solvers[name].exact(**values), True
            except (LimitError, NoClosedFormError):
                number, exact = sp.S(solvers[name].mp(digits=DIGITS, **values)), False
        except QlemmaError:
            return None
        if not number.is_finite:
            return None
        return Value(number if exact else sp.Rational(number), exact)

    statement, *assume = (part.xreplace(calls) for part in parts)
    return tested(statement, [*declaration.assume, *assume], value_of, reason, *limits)


def _needed_symbols(solver: Any) -> list[sp.Symbol]:
    return [x for x in solver.signature.symbols if x not in solver.signature.optional]


def _quantities(node: sp.Basic, measures: set[sp.Symbol]) -> Iterable[sp.Expr]:
    if node in measures or isinstance(node, ChainOperator | sp.Derivative):
        yield node
    else:
        for part in node.args:
            yield from _quantities(part, measures)
