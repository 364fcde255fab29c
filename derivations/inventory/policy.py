"""What every method returns: an (s, S) policy with its true performance."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from derivations.inventory.instance import Instance, check_levels
from derivations.inventory.kernels import InstanceFormulas
from derivations.inventory.performance import (
    POLICY_MEASURES,
    Performance,
    never_ordering_profit,
    performance,
)
from symbolic.errors import LimitError


class Reported:
    """A result with ``s``, ``S`` and ``method``, whose measures can be read as attributes."""

    def __getattr__(self, name: str) -> Any:
        if name in POLICY_MEASURES:
            return getattr(self.performance, name, None)
        if name in self.__dict__.get("details", ()):
            return self.details[name]
        raise AttributeError(f"this policy has no attribute {name!r}")

    def to_json(self) -> dict[str, Any]:
        names = ("s", "S", "profit", "method", *POLICY_MEASURES)
        return {name: getattr(self, name) for name in names}


@dataclass(frozen=True)
class Policy(Reported):
    """An (s, S) policy. ``details`` holds what only its method reports.

    The measures of ``performance`` and the keys of ``details`` can be read as attributes. The
    measures are None if the policy's chain passes the size limit; a note then says so.
    """

    s: int
    S: int
    method: str
    performance: Performance | None
    instance: Instance = field(repr=False)
    details: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def values(self) -> dict[str, Any]:
        """The parameters that the policy was found for."""
        return dict(self.instance.exact)

    def to_json(self) -> dict[str, Any]:
        return {**super().to_json(), **self.details, "notes": list(self.notes)}


def policy_of(
    formulas: InstanceFormulas,
    s: int,
    S: int,
    method: str,
    details: Mapping[str, Any] | None = None,
    notes: Iterable[str] = (),
    measured: Performance | None = None,
) -> Policy:
    """The policy (s, S) with its performance, and the notes that any method owes its user."""
    check_levels(s, S)
    notes = list(notes)
    try:
        measured = measured or performance(formulas, s, S)
    except LimitError as error:
        notes.append(f"No profit is given: {error}.")
    never = never_ordering_profit(formulas)
    if formulas.instance.gamma == 0 and s < 0:
        notes.append("Nobody waits, so the level never falls to s and this policy never orders.")
    elif measured and never is not None and never - measured.profit > 1e-12 * abs(never):
        notes.append(
            f"Never ordering earns more than this policy: {never:.6g} against "
            f"{measured.profit:.6g} per unit time."
        )
    elif measured and measured.profit < 0:
        notes.append("This policy loses money.")
    details = {**(details or {}), "never_ordering_profit": never}
    return Policy(s, S, method, measured, formulas.instance, details, tuple(notes))
