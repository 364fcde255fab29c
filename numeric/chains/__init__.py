"""Solve a declared chain at given values, for measures that have no closed form."""

from numeric.chains.calls import ChainFunction, function

__all__ = ["ChainFunction", "function"]
