"""The chain solver: from a declaration to verified closed forms."""

from symbolic.chain.solution import Solution, solve, validate

__all__ = ["Solution", "solve", "validate"]
