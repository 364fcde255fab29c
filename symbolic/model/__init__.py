"""Model files: from TOML, or from the same data in Python, to a checked declaration."""

from symbolic.model.declaration import Claim, Declaration, Phase, Transition
from symbolic.model.loading import declare, read_declaration, scope_of

__all__ = ["Claim", "Declaration", "Phase", "Transition", "declare", "read_declaration", "scope_of"]
