"""The one route from a claim to its verdict: resolve its names, prove its lemmas, and judge it."""

from symbolic.route.checker import TIME_LIMIT, Checker
from symbolic.route.entrances import needed_hypotheses, prove

__all__ = ["TIME_LIMIT", "Checker", "needed_hypotheses", "prove"]
