"""A make-to-order queue that starts at N orders, and whose customers choose whether to wait."""

from derivations.make_to_order import tables
from derivations.make_to_order.information import ValueOfInformation
from derivations.make_to_order.instance import MAX_NU, PARAMETERS
from derivations.make_to_order.methods import KINDS, optimize, value_of_information
from derivations.make_to_order.optimum import BestThreshold
from derivations.make_to_order.queues import rate_game, threshold_game

__all__ = [
    "KINDS",
    "MAX_NU",
    "PARAMETERS",
    "BestThreshold",
    "ValueOfInformation",
    "optimize",
    "rate_game",
    "tables",
    "threshold_game",
    "value_of_information",
]
