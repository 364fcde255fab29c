"""Continuous-review (s, S) inventory with Poisson demand, a lead time and partial backlogging."""

from derivations.inventory.presentation import derivation

__all__ = ["derivation"]
