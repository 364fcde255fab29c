"""The ledger: every claim of the thesis under its own number, with the verdict on record."""

from derivations.ledger.entry import CORRECTED, Entry, Erratum, Obligation, Step, computed
from derivations.ledger.selection import ESSAYS, entries, essay
from derivations.ledger.theory import Derived, Theory

__all__ = [
    "CORRECTED",
    "ESSAYS",
    "Derived",
    "Entry",
    "Erratum",
    "Obligation",
    "Step",
    "Theory",
    "computed",
    "entries",
    "essay",
]
