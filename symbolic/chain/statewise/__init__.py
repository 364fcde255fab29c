"""Solve a declared chain state by state, at given values. No formula is used."""

from symbolic.chain.statewise.quantities import quantity_at

__all__ = ["quantity_at"]
