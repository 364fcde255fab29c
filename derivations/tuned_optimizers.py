"""The optimisers that built-in models bring with them, by the name that users give."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any


@dataclass(frozen=True)
class TunedOptimizer:
    """``solve`` takes the values by name, and so does each of the ``methods`` that may replace it.

    ``missing`` says what must be given besides some names.
    """

    parameters: tuple[str, ...]
    missing: Callable[[Collection[str]], list[str]]
    solve: Callable[..., Any]
    methods: Mapping[str, Callable[..., Any]] = field(default_factory=dict)


def _threshold(kind: str) -> TunedOptimizer:
    from derivations.make_to_order import PARAMETERS, optimize
    from derivations.make_to_order.system import missing

    return TunedOptimizer(PARAMETERS, missing, partial(optimize, kind))


def _policy() -> TunedOptimizer:
    from derivations.inventory import METHODS, PARAMETERS, exact
    from derivations.inventory.instance import missing

    return TunedOptimizer(PARAMETERS, missing, exact, METHODS)


_OPTIMIZERS: dict[str, Callable[[], TunedOptimizer]] = {
    "observable": partial(_threshold, "observable"),
    "unobservable": partial(_threshold, "unobservable"),
    "information": partial(_threshold, "information"),
    "inventory": _policy,
}


def tuned_optimizer(name: str) -> TunedOptimizer | None:
    return _OPTIMIZERS[name]() if name in _OPTIMIZERS else None
