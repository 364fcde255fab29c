"""The thesis's formulas as it prints them, taken from the claims that check them."""

import sympy as sp

from derivations.thesis.ledger import entries
from symbolic.language import as_sympy
from symbolic.language.conversion import inlined


def printed(id: str) -> sp.Expr:
    """The right side of a numbered equation; of its first case, if it has several."""
    claim, _ = entries(id)[0].claims()[0]
    return as_sympy(inlined(next(claim.leaves()).whole.args[1]))
