"""Proofs that are written out step by step, and checked by a few general rules."""

from derivations.inventory.claims.proofs.facts import Fact, Use, calculate, deduce, termwise

__all__ = ["Fact", "Use", "calculate", "deduce", "termwise"]
