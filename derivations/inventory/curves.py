"""The model's functions of the level as arrays, for plotting and exploring."""

from typing import Any

import numpy as np

from derivations.inventory import dynamics
from derivations.inventory.auxiliary import initial_cycle
from derivations.inventory.bisection import Heuristic
from derivations.inventory.instance import (
    MAX_LEVELS,
    read_instance,
    read_level,
    read_levels,
    read_real,
)
from derivations.inventory.kernels import InstanceFormulas
from symbolic.errors import InputError, LimitError
from symbolic.poisson.float_tables import Array

_CURVES = {
    "P": dynamics.marginal_profit,
    "A": dynamics.descent_profit,
    "delta": dynamics.leftover,
    "delta_tilde": dynamics.shortfall,
    "lead_profit": dynamics.lead_time_profit,
    "lead_profit_diff": dynamics.lead_time_gain,
    "C": dynamics.closing_cost,
    "R": dynamics.closing_revenue,
}


def curve(name: str, levels: Any, *, phi: Any, **values: Any) -> Array:
    """A derived function at each of ``levels``; nan where it divides by gamma = 0.

    ``name`` is a formula's, or ``g`` for the effective profit (3.7) of an initial cycle.
    """
    if name != "g" and name not in _CURVES:
        raise InputError(f"there is no curve {name!r}; choose from g, {', '.join(_CURVES)}")
    formulas, rate = InstanceFormulas(read_instance(values)), read_real(phi, "phi")
    rising, places = np.unique(read_levels(levels, "level"), return_inverse=True)
    if name == "g":
        return initial_cycle(formulas, rising, rate)[places]
    result = formulas.at(_CURVES[name], rising, rate)
    if name in ("P", "A") and formulas.instance.gamma == 0:
        result[rising < (1 if name == "P" else 0)] = np.nan
    return result[places]


def order_value(
    s: Any, quantities: Any, *, phi: Any, repaired: bool = False, **values: Any
) -> Array:
    """The heuristic's objective (5.12), or its repair, at each of the order ``quantities``."""
    formulas, s = InstanceFormulas(read_instance(values)), read_level(s, "s")
    sizes = np.array(read_levels(quantities, "Q"), dtype=np.int64)
    if len(sizes) == 0 or sizes.min() < 1:
        raise InputError("Q: give one or more order quantities, each at least 1")
    if s < 0 and formulas.instance.gamma == 0:
        raise InputError("s: if nobody waits, the level never falls below zero")
    least, count = int(sizes.min()), int(np.ptp(sizes)) + 1
    if count > MAX_LEVELS:
        raise LimitError(f"Q: the quantities may span at most {MAX_LEVELS:,} levels")
    heuristic = Heuristic(formulas, repaired)
    return heuristic.order_values(s, s + least, count, read_real(phi, "phi"))[sizes - least]
