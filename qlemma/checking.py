"""Check the claims of a model or of the thesis, and say what the verdicts add up to."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import partial
from typing import Any, Protocol

from sympy.logic.boolalg import Boolean

from symbolic.claims.claim import Claim, Erratum
from symbolic.claims.verdict import STATUSES, Status, Verdict
from symbolic.errors import InputError
from symbolic.language import to_text
from symbolic.model import Declaration
from symbolic.route import Checker
from symbolic.runtime.pool import in_parallel

ALL_WELL, REFUTED, NOT_PROVED = 0, 1, 3
_NEEDED = {"refuted": True, "proved": False}


class Task(Protocol):
    """A claim waiting to be checked. ``status`` is the verdict on record, if it has one."""

    @property
    def id(self) -> str: ...
    @property
    def says(self) -> str: ...
    @property
    def status(self) -> Status | None: ...
    @property
    def erratum(self) -> Erratum | None: ...
    def check(self, checker: Checker) -> Verdict: ...
    def hypotheses(self, checker: Checker) -> Mapping[Boolean, Verdict]: ...


@dataclass(frozen=True)
class ModelTask:
    """``id`` is the claim's, with its model's name before it if several models are checked."""

    id: str
    claim: Claim
    model: Declaration

    @property
    def says(self) -> str:
        return self.claim.says or self.claim.text

    @property
    def status(self) -> Status | None:
        return self.claim.expect

    @property
    def erratum(self) -> Erratum | None:
        return self.claim.erratum

    def check(self, checker: Checker) -> Verdict:
        return checker.check(self.claim, self.model)

    def hypotheses(self, checker: Checker) -> Mapping[Boolean, Verdict]:
        return checker.hypotheses(self.claim, self.model)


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


def run_all(
    tasks: Sequence[Task], time_limit: float | None, *, hypotheses: bool = False
) -> Iterator[Checked | InputError]:
    """In order. A claim with bad input yields its error, so that it hides no other verdict."""
    checker = Checker(time_limit)

    def attempt(task: Task) -> Checked | InputError:
        try:
            verdict = task.check(checker)
            without = task.hypotheses(checker) if hypotheses and verdict else None
        except InputError as error:
            return error
        right = task.erratum.right if task.erratum else ""
        return Checked(task.id, task.says, verdict, task.status, right, without)

    jobs = [partial(attempt, task) for task in tasks]
    return (job() for job in jobs) if checker.time_limit is None else in_parallel(jobs)


def verdicts(tasks: Sequence[Task], time_limit: float | None) -> dict[str, Verdict]:
    """The verdict on each claim, by id."""
    found = {}
    for outcome in run_all(tasks, time_limit):
        if isinstance(outcome, InputError):
            raise outcome
        found[outcome.id] = outcome.verdict
    return found


def thesis_tasks(ids: Iterable[str] = ()) -> Sequence[Task]:
    from derivations.thesis.ledger import entries

    return entries(ids)


def model_tasks(
    declaration: Declaration, ids: Iterable[str] = (), prefix: str = ""
) -> list[ModelTask]:
    """The model's claims: all, or those claims and lemmas that are under these ids."""
    wanted = [ids] if isinstance(ids, str) else list(ids)
    known = (*declaration.lemmas, *declaration.claims) if wanted else declaration.claims
    for given in wanted:
        if not any(claim.is_under(given) for claim in known):
            close = get_close_matches(given, [claim.id for claim in known], 3)
            hint = f"; did you mean {' or '.join(close)}?" if close else ""
            raise InputError(f"{declaration.source}: no claim has the id {given!r}{hint}")
    chosen = (claim for claim in known if not wanted or any(map(claim.is_under, wanted)))
    return [ModelTask(prefix + claim.id, claim, declaration) for claim in chosen]
