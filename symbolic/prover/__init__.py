"""Prove or refute claims under assumptions. ``proved`` always means for all values."""

from symbolic.claims.verdict import ProofStep, Verdict, combine
from symbolic.expressions.quantifiers import Exists, ForAll
from symbolic.prover.api import TIME_LIMIT, needed_hypotheses, prove
from symbolic.prover.claims import check_claim

__all__ = [
    "TIME_LIMIT",
    "Exists",
    "ForAll",
    "ProofStep",
    "Verdict",
    "check_claim",
    "combine",
    "needed_hypotheses",
    "prove",
]
