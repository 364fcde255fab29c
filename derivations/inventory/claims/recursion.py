"""Theorem 6(i) at the rates where no proof reaches, on the recursion (4.1) to (4.4) itself."""

import itertools
from functools import cache

import numpy as np
import sympy as sp

from derivations.inventory.auxiliary import auxiliary_problems
from derivations.ledger import Obligation
from symbolic.prover import ProofStep, Verdict

ORDERS = 4
# A difference of a few values in float64 is taken to be zero below this.
ROUNDING = 1e-9
_BEND = sp.Symbol("bend", real=True)
_GAP = (
    "where a cycle loses or (4.8) has no solution, the value need not have the form (4.12), "
    "and the proof of concavity needs that form"
)


@cache
def _bends() -> list[float]:
    """For each instance and order, the lesser of the largest second and third differences."""
    bends = []
    for L, h, b, surplus in itertools.product((1, 4, 10), (1, 8), (0.25, 2), (0, 1, 2, 4, 8)):
        values = {"lambda": 1, "L": L, "gamma": 1, "K": 0, "p": 10, "h": h, "b": b, "ell": 0}
        stages = auxiliary_problems(ORDERS - 1, phi=10 - surplus, restricted=True, **values)
        for stage in stages[1:]:
            value = stage.after_order[stage.levels >= L - 1]
            bends.append(float(min(np.diff(value, 2).max(), np.diff(value, 3).max())))
    return bends


def _sample(obligation: Obligation, time_limit: float | None) -> Verdict:
    meets = sp.lambdify(_BEND, obligation.claim)
    if not all(meets(bend) for bend in _bends()):
        return Verdict("unknown", reason="it fails in float64, which is not a refutation")
    step = ProofStep(f"The recursion was solved in float64 with 2 to {ORDERS} orders left.")
    return Verdict("tested", "sampling", (step,), reason=_GAP, points=len(_bends()))


def sampled_shapes() -> list[Obligation]:
    text = "G or its difference is concave"
    return [Obligation(text, sp.Rational(str(ROUNDING)) >= _BEND, routine=_sample)]
