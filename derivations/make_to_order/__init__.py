"""A make-to-order queue that starts at N orders, and whose customers choose whether to wait."""

from derivations.make_to_order import tables
from derivations.make_to_order.best_threshold import BestThreshold
from derivations.make_to_order.information import ValueOfInformation
from derivations.make_to_order.optimizers import KINDS, optimize, value_of_information
from derivations.make_to_order.queues import rate_game, threshold_game
from derivations.make_to_order.system import MAX_NU, PARAMETERS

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
