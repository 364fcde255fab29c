"""Theorem 7: where the cost rate C at the end of a lead time falls below the revenue rate R."""

from derivations.inventory.claims.lead_time import GAIN, LEFTOVER_SIGN, SHORTFALL_SIGN
from derivations.inventory.claims.proofs import calculate, deduce
from derivations.inventory.claims.sequences import falling
from derivations.inventory.claims.zero_lead_time import STEP
from derivations.ledger import Entry, Erratum

# (5.10) for the level s. With gamma = 1 it is (4.8).
CROSSES = "margin(s) >= 0 > margin(s + 1)"
_DEFINED = "gamma > 0 or {} >= 1"

_EQ_5_1 = calculate("C(I) == h * delta(I) + b * (gamma * delta_tilde(I) + max(-I, 0))")
_COST_SIGN = deduce("C(x) >= 0", "x >= 1", by=[_EQ_5_1.at(I="x"), LEFTOVER_SIGN, SHORTFALL_SIGN])
# This is the log-concavity of the Poisson law, in the form that the proof needs.
_SLOPES = calculate("x * dmargin(x + 1) == m * dmargin(x) + C(x)", "x >= 1")
_RISES_ON = deduce(
    "dmargin(y) >= 0",
    "dmargin(x) >= 0",
    "y >= x",
    induction="y",
    by=[
        _SLOPES.at(x="y - 1"),
        _COST_SIGN.at(x="y - 1"),
        calculate("dmargin(x) == -b", "x <= 0"),
    ],
)
_MARGIN_FALLS = falling(
    "margin({})",
    deduce(
        "margin(y) <= margin(y - 1)",
        CROSSES,
        "y <= s + 1",
        unfold="dmargin",
        by=[_RISES_ON.at(x="y", y="s + 1")],
    ),
    CROSSES,
    "y <= s + 1",
)
BEFORE = deduce("margin(x) >= 0", CROSSES, "x <= s", by=[_MARGIN_FALLS.at(y="s")])
UNIQUE = deduce(
    "x == s",
    CROSSES,
    "margin(x) >= 0 > margin(x + 1)",
    by=[BEFORE.at(x="x + 1"), BEFORE.at(s="x", x="s + 1")],
)
_AFTER = deduce(
    "margin(y) >= 0",
    CROSSES,
    "x > s",
    "margin(x) >= 0",
    "y >= x",
    induction="y",
    by=[UNIQUE.at(x="y - 1")],
)

_STOCKED = calculate("dlead(x) - P(x) == margin(x) / lambda", "x >= 1")
_EMPTY = calculate("dlead(x) - P(x) == margin(x) / (gamma * lambda)", "x <= 0", "gamma > 0")
SAME_SIGN = deduce(
    "iff(dlead(x) >= P(x), margin(x) >= 0)", _DEFINED.format("x"), by=[_STOCKED, _EMPTY]
)
EQ_5_14 = deduce(
    "dlead(s) >= P(s) and dlead(s + 1) < P(s + 1)",
    CROSSES,
    _DEFINED.format("s"),
    by=[SAME_SIGN.at(x="s"), SAME_SIGN.at(x="s + 1")],
    undefined_at="gamma == 0 and s <= 0",
)

# W rises up to the crossing, falls after it, and once it rises again it does so for good.
_WAITS = "gamma > 0"
W_STEP = deduce(
    "iff(W(y) >= W(y - 1), margin(y) >= 0)",
    _WAITS,
    unfold="W",
    by=[SAME_SIGN.at(x="y"), STEP.at(x="y"), GAIN.at(I="y")],
)
W_RISES = deduce(
    "W(y) >= W(x)",
    CROSSES,
    _WAITS,
    "y >= x",
    "y <= s",
    induction="y",
    by=[W_STEP, BEFORE.at(x="y")],
)
W_RISES_AGAIN = deduce(
    "W(y) >= W(x)",
    CROSSES,
    _WAITS,
    "x >= s",
    "margin(x + 1) >= 0",
    "y >= x",
    induction="y",
    by=[W_STEP, _AFTER.at(x="x + 1")],
)
W_DIPS = deduce(
    "W(y) < W(s) or margin(y) >= 0",
    CROSSES,
    _WAITS,
    "y > s",
    induction="y",
    by=[W_STEP, _AFTER.at(x="y - 1")],
)
W_PEAKS = deduce(
    "W(x) <= W(s) or W(x) <= W(y)",
    CROSSES,
    _WAITS,
    "x <= y",
    by=[W_RISES.at(y="s"), W_DIPS.at(y="x"), _AFTER.at(y="x + 1"), W_RISES_AGAIN],
)
W_FALLS = deduce(
    "W(y) <= W(x)",
    CROSSES,
    _WAITS,
    "x >= s",
    "y >= x",
    "y <= M",
    "margin(M) < 0",
    induction="y",
    by=[W_STEP, _AFTER.at(x="y", y="M")],
)

_BALANCE = "floor(gamma * m + (phi - lambda * p_tilde) / b)"
EQ_5_13 = calculate(f"iff({CROSSES}, s == {_BALANCE})", "s <= -1")
_DISPLAY = (
    "-(s - delta(s)) / lambda * h + delta_tilde(s) / lambda * gamma * b"
    " + (1 - gamma) * (p + ell) * Psi_bar(s - 1)"
)
# Two curves with the shapes that the proof names. The first is convex, since its second difference
# is 2 or 6. The second increases, and is convex up to 5 and linear after.
_CONVEX = "(2 * {0}^2 + {0} - 2 * floor({0} / 2))"
_S_SHAPED = "(2 * {0}^2 - 2 * max({0} - 5, 0)^2 + 1 / 2)"


def _falls_below(level: str) -> str:
    here, after = level, f"({level} + 1)"
    return (
        f"{_CONVEX.format(here)} >= {_S_SHAPED.format(here)}"
        f" and {_CONVEX.format(after)} < {_S_SHAPED.format(after)}"
    )


ENTRIES = (
    Entry(
        "eq-5.9",
        "The revenue rate at the end of the lead time.",
        calculate("R(I) == lambda * p * Psi(I - 1) + lambda * p_tilde * Psi_bar(I - 1) - phi"),
    ),
    Entry("eq-5.10", "At most one level meets the condition for the reorder point.", UNIQUE),
    Entry(
        "eq-5.13",
        "A negative reorder point has the printed closed form.",
        calculate("balance_root == gamma * m + (phi - lambda * p_tilde) / b"),
        EQ_5_13,
    ),
    Entry(
        "theorem-7",
        "A reorder point given by (5.10) is unique, and the marginal profits cross there too.",
        UNIQUE,
        GAIN,
        EQ_5_14,
    ),
    Entry(
        "theorem-7.differences",
        "The differences of C and of R are as the proof gives them.",
        calculate("C(x) == (gamma * m - x) * b and R(x) == lambda * p_tilde - phi", "x <= 0"),
        calculate("C(x) - C(x - 1) == -gamma * b + (h + gamma * b) * Psi(x - 1)", "x >= 1"),
        calculate("C(x + 1) - 2 * C(x) + C(x - 1) == (h + gamma * b) * psi(x)", "x >= 1"),
        calculate("R(x) - R(x - 1) == lambda * (1 - gamma) * (p + ell) * psi(x - 1)", "x >= 1"),
    ),
    Entry(
        "theorem-7.shapes",
        "A convex curve falls at most once below a curve that is convex and then concave.",
        calculate(
            "x == s", _falls_below("s"), _falls_below("x"), example={"gamma": 1, "s": 1, "x": 3}
        ),
        status="refuted",
        erratum=Erratum(
            "The proof of Theorem 7",
            "Since `C` is convex, and `R` is convex and then concave, they cross at most twice.",
            "Curves of those shapes can cross more often: in the example a parabola with a ripple "
            "falls below a parabola at both `s` and `x`. The theorem stands, because "
            "`D(x) = C(x) - R(x) - C(x - 1) + R(x - 1)` obeys `x*D(x + 1) = lambda*L*D(x) + C(x)`: "
            "once `C - R` stops falling it never falls again.",
        ),
    ),
    Entry(
        "theorem-7.shapes.corrected",
        "Once C - R stops falling it never falls again, so it turns negative at most once.",
        _SLOPES,
        _RISES_ON,
        UNIQUE,
    ),
    Entry(
        "theorem-7.zero",
        "The expression in case 2 of the proof is the gain (5.2) at every level from 0 on.",
        calculate(
            f"dlead(s) == {_DISPLAY}",
            "s >= 0",
            example={"lambda": 1, "L": 1, "gamma": "1/2", "p": 2, "h": 1, "b": 1, "ell": 0, "s": 0},
        ),
        status="refuted",
        erratum=Erratum(
            "The proof of Theorem 7, case 2",
            "At `s = 0` it uses the first cases of (3.6) and (5.2).",
            "Level 0 belongs to their second cases. The gain less `P` is then "
            "`(C - R)/(gamma*lambda)`, not `(C - R)/lambda`, so the sign and the theorem stand.",
        ),
    ),
    Entry(
        "theorem-7.zero.corrected",
        "Case 2 holds from level 1 on, and at every level the gain less P has the sign of C - R.",
        calculate(f"dlead(s) == {_DISPLAY}", "s >= 1"),
        _STOCKED,
        _EMPTY,
    ),
    Entry("eq-5.14", "The marginal profits cross at the reorder point.", GAIN, EQ_5_14),
)
COST_RATE = Entry("eq-5.1", "The cost rate at the end of the lead time.", _EQ_5_1)
