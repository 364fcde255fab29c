"""The chain solver: from a declaration to verified closed forms."""

from symbolic.chain.solution import Solution, solve

__all__ = ["Solution", "solve"]
