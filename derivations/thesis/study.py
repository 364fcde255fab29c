"""A claim about numbers that an optimiser or a recursion has to compute first."""

import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.claims.claim import Claim, Erratum
from symbolic.claims.verdict import Status, Verdict
from symbolic.expressions.from_sympy import written
from symbolic.route import Checker

# The optimisers share their caches, and are fastest one at a time.
_COMPUTING = threading.RLock()


@dataclass(frozen=True, eq=False)
class Computed:
    """A comparison of exact numbers, which were computed at the values ``at``.

    Build the comparison with ``evaluate=False``. With ``instance`` it is only one instance of a
    general claim, and its sides are ends of intervals: it can refute the claim, but never prove it.
    """

    text: str
    comparison: Boolean
    at: Mapping[str, Any] = field(default_factory=dict)
    rests_on: tuple[str, ...] = ()
    instance: bool = False

    def check(self) -> Verdict:
        claim = Claim(self.text, written(self.comparison), rests_on=self.rests_on)
        verdict = Checker(time_limit=None).check(claim)
        if verdict.status == "refuted":
            point = {name: sp.S(value) for name, value in self.at.items()}
            method = "interval arithmetic" if self.instance else verdict.method
            return replace(verdict, counterexample=point, method=method)
        if self.instance:
            return Verdict("unknown", reason="this instance does not refute the claim")
        return replace(verdict, points=1)


Step = Callable[[], Iterable[Computed]]


@dataclass(frozen=True)
class Study:
    """It holds if all its parts do. A part is a step, or the id of a lemma in the claims files.

    In the ledger it follows the entry whose id is ``after``.
    """

    id: str
    says: str
    parts: tuple[Step | str, ...]
    after: str
    expect: Status = "proved"
    erratum: Erratum | None = None


def computed_by(step: Step) -> list[tuple[Computed, Verdict]]:
    """The step's comparisons with their verdicts, up to the first that fails."""
    with _COMPUTING:
        return _computed_by(step)


@cache
def _computed_by(step: Step) -> list[tuple[Computed, Verdict]]:
    found = []
    for one in step():
        found.append((one, one.check()))
        if found[-1][1].status == "refuted":
            break
    return found
