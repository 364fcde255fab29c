"""Bounds on the effective profit of a cycle with complete backlogging.

Ordering up to y at or below x makes ``G(y, x)`` in a cycle, from one delivery to the next. So the
policy earns at least phi exactly when ``G(y, x) >= K``.
"""

from derivations.inventory.claims.crossing import CROSSES, SAME_SIGN, W_PEAKS, W_RISES
from derivations.inventory.claims.lead_time import COMPLETE
from derivations.inventory.claims.order_sizes import EARLIER, LAST
from derivations.inventory.claims.proofs import Fact, calculate, deduce, termwise
from derivations.inventory.claims.sequences import MASS, TOTAL_MASS
from derivations.inventory.claims.zero_lead_time import BELOW_BOTTOM, LOWEST

_MASS = MASS.at(k="d")
_SHIFTED = "sum((A(y - d) + c) * psi(d), d, 0, inf)"
# A lead time makes what the fall of the level during it would have made.
LEAD_TIME_IS_A_FALL = calculate(f"{_SHIFTED} == c - W(y)", COMPLETE)


def _mean_at_most(mean: str, bound: Fact, *given: str) -> Fact:
    """``mean <= c - W(y)``, from a ``bound`` of ``A(z) + c`` on what is made from level z on."""
    terms = termwise(
        "d", f"{mean} <= {_SHIFTED}", *given, unfold="G G0", by=[bound.at(z="y - d"), _MASS]
    )
    return deduce(f"{mean} <= c - W(y)", *given, by=[terms, LEAD_TIME_IS_A_FALL])


_CEILING = (*EARLIER, "W(x) <= c", "x <= s or W(s) <= c")
_G_BOUND = deduce(
    "g(z, x) <= A(z) + c",
    *_CEILING,
    unfold="g descent W",
    by=[W_PEAKS.at(x="z", y="x"), W_RISES.at(x="z", y="x")],
)
CYCLE_BOUND = _mean_at_most("G(y, x)", _G_BOUND, *_CEILING)

_A_FALLS = deduce(
    "A(z) >= A(s0)", *LAST, "z <= s0", by=[LOWEST.at(x="z", S0="floor((lambda * p - phi) / h)")]
)
LAST_BOUND = _mean_at_most(
    "G0(y, s0)",
    deduce("descent(z, s0) <= A(z) + c", *LAST, "c == -A(s0)", unfold="descent", by=[_A_FALLS]),
    *LAST,
    "c == -A(s0)",
)

_BOTTOM_IS_LOWER = deduce(
    "s0 <= s and s0 <= 0",
    *LAST,
    CROSSES,
    by=[
        BELOW_BOTTOM.at(x="s + 1"),
        SAME_SIGN.at(x="s + 1"),
        calculate("dlead(s + 1) >= 0", "s <= -1"),
    ],
)
_LAST_IS_BETTER = deduce(
    "g(z, s) <= descent(z, s0) + c",
    *LAST,
    CROSSES,
    "c == A(s0) + W(s)",
    unfold="g descent W",
    by=[
        _BOTTOM_IS_LOWER,
        W_RISES.at(x="z", y="s"),
        W_RISES.at(x="s0", y="s"),
        calculate("lead(z) <= lead(s0)", "z <= s0", "s0 <= 0"),
    ],
)
# The last order is worth at least as much as any other.
LAST_CYCLE = deduce(
    "G(y, s) <= G0(y, s0) + c",
    *LAST,
    CROSSES,
    "c == A(s0) + W(s)",
    by=[
        termwise(
            "d",
            "G(y, s) <= G0(y, s0) + c * sum(psi(d), d, 0, inf)",
            *LAST,
            CROSSES,
            "c == A(s0) + W(s)",
            unfold="G G0",
            by=[_LAST_IS_BETTER.at(z="y - d"), _MASS],
        ),
        TOTAL_MASS,
    ],
)
