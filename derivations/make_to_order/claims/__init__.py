"""The ledger of chapters 6 to 9. A formula as the thesis prints it stands here and nowhere else."""

import sympy as sp

from derivations.make_to_order.claims import (
    cases,
    costs,
    equilibria,
    information,
    observable_costs,
    observable_waits,
    waits,
)

ENTRIES = (
    *waits.ENTRIES,
    *equilibria.ENTRIES,
    *costs.ENTRIES,
    *cases.ENTRIES,
    *observable_waits.ENTRIES,
    *observable_costs.ENTRIES,
    *information.ENTRIES,
)


def printed(id: str) -> sp.Expr:
    """The right side of a numbered equation as printed; of its first case, if it has several."""
    (entry,) = (entry for entry in ENTRIES if entry.id == id)
    (first, *_) = entry.steps[0]()
    return first.claim.rhs
