"""What it is worth to the firm to show the queue."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from derivations.make_to_order.best_threshold import BestThreshold, best_threshold
from derivations.make_to_order.system import QueueSystem


@dataclass(frozen=True)
class ValueOfInformation:
    """The best thresholds with the queue hidden and with it shown."""

    unobservable: BestThreshold
    observable: BestThreshold

    @property
    def exact_percent(self) -> Fraction | None:
        """How much more hiding the queue costs than showing it; None if showing it is free."""
        hidden, shown = self.unobservable.exact_AC, self.observable.exact_AC
        return 100 * (hidden - shown) / shown if shown else None

    @property
    def percent(self) -> float | None:
        exact = self.exact_percent
        # The observable cost can be exponentially small.
        return None if exact is None or exact > 10**300 else float(exact)

    @property
    def notes(self) -> tuple[str, ...]:
        saving = self.unobservable.exact_AC - self.observable.exact_AC
        effect = "lowers" if saving > 0 else "raises" if saving < 0 else "does not change"
        return (
            f"Showing the queue {effect} the cost.",
            *(f"Hidden queue: {note}" for note in self.unobservable.notes),
            *(f"Shown queue: {note}" for note in self.observable.notes),
        )

    def to_json(self) -> dict[str, Any]:
        hidden, shown = self.unobservable, self.observable
        return {
            "N_u": hidden.N,
            "N_o": shown.N,
            "AC_u": hidden.AC,
            "AC_o": shown.AC,
            "dAC_percent": self.percent,
            "ties_u": list(hidden.ties),
            "ties_o": list(shown.ties),
            "notes": list(self.notes),
        }


def compare(instance: QueueSystem) -> ValueOfInformation:
    return ValueOfInformation(
        best_threshold("unobservable", instance), best_threshold("observable", instance)
    )
