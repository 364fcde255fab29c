"""Sections 4.1 and 4.2: how much to order in the problems with a given number of orders left."""

from derivations.inventory.claims.crossing import CROSSES, EQ_5_14
from derivations.inventory.claims.lead_time import COMPLETE, GAIN, GAIN_FALLS
from derivations.inventory.claims.proofs import Fact, calculate, deduce, termwise
from derivations.inventory.claims.sequences import (
    MASS,
    MASS_FALLS,
    at_most_one_peak,
    one_peak,
    sliding,
)
from derivations.inventory.claims.zero_lead_time import ABOVE_BOTTOM, BOTTOM, RATE, STEP

_MASS = MASS.at(k="d")
_MASSES = (MASS.at(k="y + 1"),)
_GROWS, _SLIDES = sliding("psi({})", "d")
LAST = (COMPLETE, RATE, BOTTOM)
EARLIER = (COMPLETE, CROSSES)
_FORMULAS = "dG0 G0 dG G g descent A P lead dlead"


def _bend(gain: str, edge: str, jump: str) -> tuple[Fact, Fact]:
    """The difference of a mean gain and its concavity, if gains jump at a level ``edge < 0``."""
    at = [gain.format(level) for level in ("y", "y + 1", "y + 2")]
    second = termwise(
        "d",
        f"{at[1]} - {at[0]} == -h / lambda * sum(psi(d), d, 0, y)"
        f" + b / lambda * sum(psi(d), d, y + 1, y - {edge} - 1) + {jump} * psi(y - {edge})",
        COMPLETE,
        f"{edge} <= -1",
        "y >= 0",
        unfold=_FORMULAS,
    )
    concave = deduce(
        f"{at[2]} - 2 * {at[1]} + {at[0]} <= 0",
        COMPLETE,
        f"{edge} <= -1",
        f"{jump} >= 0",
        "y >= m",
        by=[
            second,
            second.at(y="y + 1"),
            _GROWS.at(x=0),
            _SLIDES.at(x="y + 1", y=f"y - {edge} - 1"),
            *_MASSES,
            MASS_FALLS.at(x="y + 1", y=f"y - {edge}"),
            MASS_FALLS.at(x=f"y - {edge}", y=f"y + 1 - {edge}"),
        ],
    )
    return second, concave


# The last order

LAST_GAIN = termwise(
    "d", "dG0(y, s0) == sum(P(y - d) * psi(d), d, 0, y - s0 - 1)", COMPLETE, unfold=_FORMULAS
)
LAST_BEND, _LAST_CONCAVE = _bend("dG0({}, s0)", "s0", "P(s0 + 1)")
_LAST_THIRD = "dG0(y + 2, s0) - 2 * dG0(y + 1, s0) + dG0(y, s0)"
THEOREM_4_I = deduce(
    f"{_LAST_THIRD} <= 0",
    *LAST,
    "y >= m",
    by=[
        _LAST_CONCAVE,
        ABOVE_BOTTOM.at(x="s0 + 1"),
        *_MASSES,
        deduce("s0 <= -1 or s0 == 0 and phi == lambda * p", *LAST),
        termwise(
            "d",
            f"{_LAST_THIRD} == -h / lambda * psi(y + 1)",
            COMPLETE,
            "s0 == 0",
            "phi == lambda * p",
            "y >= 0",
            unfold=_FORMULAS,
        ),
    ],
)
LAST_FALLS = one_peak("dG0({}, s0)", "m", THEOREM_4_I.at(y="y - 2"), *LAST)
LAST_ONE_PEAK = at_most_one_peak("dG0({}, s0)", "m", LAST_FALLS, *LAST)

# The orders before it

G_STEP = deduce(
    "g(z, s) - g(z - 1, s) == piecewise(P(z), z > s, dlead(z))",
    COMPLETE,
    unfold="g descent",
    by=[STEP.at(x="z"), GAIN.at(I="z")],
)
EQ_4_13 = termwise(
    "d",
    "dG(y, s) == sum(P(y - d) * psi(d), d, 0, y - s - 1)"
    " + sum(dlead(y - d) * psi(d), d, y - s, inf)",
    COMPLETE,
    "y >= s",
    unfold="dG G",
    by=[G_STEP.at(z="y - d")],
)
_STEPS = (G_STEP.at(z="y - d"), G_STEP.at(z="y + 1 - d"))
EQ_4_14 = termwise(
    "d",
    "dG(y + 1, s) - dG(y, s) == sum((P(y + 1 - d) - P(y - d)) * psi(d), d, 0, y - s - 1)"
    " + (P(s + 1) - dlead(s)) * psi(y - s)"
    " + sum((dlead(y + 1 - d) - dlead(y - d)) * psi(d), d, y - s + 1, inf)",
    COMPLETE,
    "y >= s",
    unfold="dG G",
    by=_STEPS,
)
EQ_4_15, _CONCAVE = _bend("dG({}, s)", "s", "(P(s + 1) - dlead(s))")
BACKLOGGED_CASE = deduce(
    "dG(y + 2, s) - 2 * dG(y + 1, s) + dG(y, s) <= 0",
    *EARLIER,
    "s <= -1",
    "y >= m",
    by=[_CONCAVE, EQ_5_14, calculate("dlead(s + 1) == dlead(s)", "s <= -1")],
)
_G_CONCAVE = deduce(
    "g(z + 1, s) - 2 * g(z, s) + g(z - 1, s) <= 0",
    *EARLIER,
    "s >= 0",
    by=[
        G_STEP,
        G_STEP.at(z="z + 1"),
        GAIN_FALLS.at(I="z"),
        EQ_5_14,
        calculate("P(z + 1) <= P(z)", COMPLETE, "z >= 0"),
    ],
)
STOCKED_CASE = termwise(
    "d",
    "dG(y + 1, s) <= dG(y, s)",
    *EARLIER,
    "s >= 0",
    unfold="dG G",
    by=[_G_CONCAVE.at(z="y - d"), _MASS],
)
FALLS = one_peak(
    "dG({}, s)",
    "m",
    deduce(
        "implies(dG(y - 1, s) <= dG(y - 2, s), dG(y, s) <= dG(y - 1, s))",
        *EARLIER,
        "y - 2 >= m",
        by=[BACKLOGGED_CASE.at(y="y - 2"), STOCKED_CASE.at(y="y - 1")],
    ),
    *EARLIER,
)
ONE_PEAK = at_most_one_peak("dG({}, s)", "m", FALLS, *EARLIER)
