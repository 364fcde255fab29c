"""Model files: from TOML, or from the same data in Python, to a checked declaration."""

from symbolic.model.declaration import Declaration, Phase, Transition, scope_of
from symbolic.model.sources import declare, read_declaration

__all__ = ["Declaration", "Phase", "Transition", "declare", "read_declaration", "scope_of"]
