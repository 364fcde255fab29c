"""Continuous-review (s, S) inventory with Poisson demand, a lead time and partial backlogging."""

from derivations.inventory import studies
from derivations.inventory.auxiliary import auxiliary_problems
from derivations.inventory.classical import cheapest_r_q
from derivations.inventory.curves import curve, order_value
from derivations.inventory.instance import PARAMETERS
from derivations.inventory.methods import (
    METHODS,
    complete_backlogging,
    exact,
    federgruen_zheng,
    heuristic,
    intuitive,
    optimize,
    policy_iteration,
    r_q,
    repaired_heuristic,
    zero_lead_time,
)
from derivations.inventory.performance import (
    POLICY_MEASURES,
    Performance,
    evaluate,
    profit_surface,
)
from derivations.inventory.policy import Policy
from derivations.inventory.presentation import derivation
from derivations.inventory.stationary import StationaryPolicy

__all__ = [
    "METHODS",
    "PARAMETERS",
    "POLICY_MEASURES",
    "Performance",
    "Policy",
    "StationaryPolicy",
    "auxiliary_problems",
    "cheapest_r_q",
    "complete_backlogging",
    "curve",
    "derivation",
    "evaluate",
    "exact",
    "federgruen_zheng",
    "heuristic",
    "intuitive",
    "optimize",
    "order_value",
    "policy_iteration",
    "profit_surface",
    "r_q",
    "repaired_heuristic",
    "studies",
    "zero_lead_time",
]
