"""The optimisers as users call them."""

from typing import Any

from derivations.make_to_order.best_threshold import BestThreshold, best_threshold
from derivations.make_to_order.information import ValueOfInformation, compare
from derivations.make_to_order.system import read_instance
from symbolic.errors import InputError

KINDS = ("observable", "unobservable", "information")


def optimize(kind: str, /, **values: Any) -> BestThreshold | ValueOfInformation:
    """The best threshold of one queue, or with ``information`` of both and the gap between them.

    Give Lambda, rho (or mu), nu (or R and theta), K, c, h and ell.
    """
    if kind not in KINDS:
        raise InputError(f"{kind!r} is not one of {', '.join(KINDS)}")
    instance = read_instance(values)
    return compare(instance) if kind == "information" else best_threshold(kind, instance)


def value_of_information(**values: Any) -> ValueOfInformation:
    """By what percentage the least cost with the queue hidden exceeds that with it shown."""
    return compare(read_instance(values))
