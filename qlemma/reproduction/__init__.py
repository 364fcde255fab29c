"""The thesis's tables and figures, recomputed, and one report on all the results."""

from qlemma.reproduction.folder import IDS, Reproduction, reproduce

__all__ = ["IDS", "Reproduction", "reproduce"]
