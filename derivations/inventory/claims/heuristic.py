"""Theorem 8, and the order quantity of the heuristic for partial backlogging."""

from derivations.inventory.claims.backlog_law import ALL_WAIT, LAW_FALLS, LAW_SIGN, MODE
from derivations.inventory.claims.crossing import CROSSES, SAME_SIGN
from derivations.inventory.claims.lead_time import COMPLETE
from derivations.inventory.claims.profits import no_better
from derivations.inventory.claims.proofs import Use, calculate, deduce, termwise
from derivations.inventory.claims.sequences import (
    MASS,
    TOTAL_MASS,
    at_most_one_peak,
    falling,
    no_peak,
    one_peak,
    sliding,
)
from derivations.inventory.claims.zero_lead_time import RATE, STEP
from derivations.ledger import Entry, Erratum

_FORMULAS = "dG_tilde G_tilde descent A P"
_GAIN = "dG_tilde(s, {})"
_SECOND = "dG_tilde(s, Q + 1) - dG_tilde(s, Q)"
_JUMP = "(p - phi / lambda - P(0))"
_GROWS, _SLIDES = sliding("psi_B({}, s)", "i")
_MODE = tuple(text.replace("I", "s") for text in MODE)
_LEAST = "M + abs(s)"
# (5.10) gives a level with C(s + 1) < R(s + 1), and its fallback is not negative.
_SETTING = (RATE, "s >= 0 or margin(s + 1) < 0", *_MODE)

_EQ_5_15 = termwise(
    "i",
    f"{_SECOND} == -h / lambda * sum(psi_B(i, s), i, 0, Q + s) + {_JUMP} * psi_B(Q + s, s)"
    " + b / (gamma * lambda) * sum(psi_B(i, s), i, Q + s + 1, Q - 1) + P(s + 1) * psi_B(Q, s)",
    "gamma > 0",
    "s <= -1",
    "Q + s >= 0",
    unfold=_FORMULAS,
)
_EQ_5_16 = termwise(
    "i",
    f"{_SECOND} == -h / lambda * (sum(psi(d), d, 0, s - 1) + sum(psi_B(i, s), i, 0, Q - s - 1))"
    " + P(s + 1) * psi_B(Q - s, s)",
    "s >= 0",
    "Q >= s",
    unfold=_FORMULAS,
)
_JUMP_IS = calculate(f"{_JUMP} == (1 - gamma) / gamma * (phi / lambda + ell)", "gamma > 0")
_JUMP_SIGN = deduce(f"{_JUMP} >= 0", "gamma > 0", "phi >= 0", by=[_JUMP_IS])

_THIRD = "dG_tilde(s, Q + 2) - 2 * dG_tilde(s, Q + 1) + dG_tilde(s, Q)"
_ALLOWED = (*_SETTING, f"Q >= {_LEAST}")


def _law_falls(low: str, high: str) -> Use:
    return LAW_FALLS.at(I="s", x=low, y=high)


_BACKLOGGED_CASE = deduce(
    f"{_THIRD} <= 0",
    *_ALLOWED,
    "s <= -1",
    by=[
        deduce(
            f"{_THIRD} == -h / lambda * psi_B(Q + s + 1, s)"
            f" + {_JUMP} * (psi_B(Q + s + 1, s) - psi_B(Q + s, s))"
            " + b / (gamma * lambda) * (psi_B(Q, s) - psi_B(Q + s + 1, s))"
            " + P(s + 1) * (psi_B(Q + 1, s) - psi_B(Q, s))",
            "gamma > 0",
            "s <= -1",
            "Q + s >= 0",
            by=[
                _EQ_5_15,
                _EQ_5_15.at(Q="Q + 1"),
                _GROWS.at(x=0, y="Q + s"),
                _SLIDES.at(x="Q + s + 1", y="Q - 1"),
            ],
        ),
        deduce(
            "gamma > 0 and P(s + 1) > 0",
            RATE,
            "s <= -1",
            "margin(s + 1) < 0",
            by=[
                calculate("margin(x) >= 0", "gamma == 0", "x <= 0", "phi >= 0").at(x="s + 1"),
                calculate("dlead(s + 1) >= 0", "s <= -1"),
                SAME_SIGN.at(x="s + 1"),
            ],
        ),
        _JUMP_SIGN,
        LAW_SIGN.at(i="Q + s + 1", I="s"),
        _law_falls("Q + s", "Q + s + 1"),
        _law_falls("Q + s + 1", "Q"),
        _law_falls("Q", "Q + 1"),
    ],
)
_LAW_AT_TOP = LAW_SIGN.at(i="Q - s", I="s")
_STOCKED_GAINS = deduce(
    f"{_THIRD} <= 0",
    *_ALLOWED,
    "s >= 0",
    "P(s + 1) > 0",
    by=[
        _EQ_5_16,
        _EQ_5_16.at(Q="Q + 1"),
        _GROWS.at(x=0, y="Q - s - 1"),
        _LAW_AT_TOP,
        _law_falls("Q - s", "Q - s + 1"),
    ],
)
_STOCKED_LOSES = deduce(
    f"{_SECOND} <= 0",
    "s >= 0",
    "Q >= s",
    "P(s + 1) <= 0",
    by=[
        _EQ_5_16,
        _LAW_AT_TOP,
        termwise(
            "i",
            "sum(psi(d), d, 0, s - 1) + sum(psi_B(i, s), i, 0, Q - s - 1) >= 0",
            by=[MASS.at(k="i"), LAW_SIGN.at(I="s")],
        ),
    ],
)
_BENDS = deduce(
    f"implies({_SECOND} <= 0, dG_tilde(s, Q + 2) <= dG_tilde(s, Q + 1))",
    *_ALLOWED,
    by=[_BACKLOGGED_CASE, _STOCKED_GAINS, _STOCKED_LOSES.at(Q="Q + 1")],
)
_FALLS = one_peak(_GAIN, _LEAST, _BENDS.at(Q="y - 2"), *_SETTING)
_ONE_PEAK = at_most_one_peak(_GAIN, _LEAST, _FALLS, *_SETTING)
_TURNS = (*_SETTING, f"x >= {_LEAST}", "dG_tilde(s, x) >= 0 >= dG_tilde(s, x + 1)")

# The heuristic's J: a lead time from s, and (5.12).
_CYCLE = "lead({0}) + G_tilde({0}, {1})"
_OVERSHOOT = "sum((lead(s + Q - d) - lead(s)) * psi(d), d, Q, inf)"
_WITH_ALL_WAITING = termwise(
    "d",
    "G_tilde(s, Q) == sum(descent(s + Q - d, s) * psi(d), d, 0, inf)",
    COMPLETE,
    "n == max(s, 0)",
    unfold="G_tilde descent",
    shifts={"i": "-n"},
    by=[ALL_WAIT.at(i="d - n", I="s")],
)
_SWITCH = {"lambda": 1, "L": 4, "gamma": 1, "p": 10, "h": 1, "b": 2, "ell": 0}

ENTRIES = (
    Entry(
        "eq-5.11",
        "No larger quantity makes more in (5.12) than a local maximiser that meets the condition "
        "of Theorem 8.",
        falling(
            "G_tilde(s, {})",
            deduce(
                "G_tilde(s, y) <= G_tilde(s, y - 1)",
                *_TURNS,
                "y > x",
                unfold="dG_tilde",
                by=[_FALLS],
            ),
            *_TURNS,
        ),
    ),
    Entry(
        "eq-5.11.overshoot",
        "What (5.11) maximises is all that the order quantity adds to a cycle.",
        no_better("heuristic", (3, 5), (1, 2, 0, 1, 10, 1, 1, 0)),
        status="refuted",
        erratum=Erratum(
            "(5.11) and (5.12)",
            "A delivery that leaves the level at or below `s` is counted as worth nothing.",
            "Such a delivery starts the next lead time from a worse level, and without that cost "
            "`Q` can fall to 1. In the example the heuristic gives (3, 4), and (3, 5) earns more. "
            "The method `repaired-heuristic` adds the missing term, as (4.19) does.",
        ),
    ),
    Entry(
        "eq-5.11.overshoot.corrected",
        "With complete backlogging, a cycle makes a lead time, (5.12), and the cost of overshoot.",
        deduce(
            f"G(s + Q, s) == {_CYCLE.format('s', 'Q')} + {_OVERSHOOT}",
            COMPLETE,
            "Q >= 0",
            by=[
                _WITH_ALL_WAITING.at(n="max(s, 0)"),
                TOTAL_MASS,
                termwise(
                    "d",
                    "G(s + Q, s) == lead(s) * sum(psi(d), d, 0, inf)"
                    f" + sum(descent(s + Q - d, s) * psi(d), d, 0, inf) + {_OVERSHOOT}",
                    "Q >= 0",
                    unfold="G g",
                ),
            ],
        ),
    ),
    Entry(
        "eq-5.12",
        "Each inner sum is the profit of a fall to s, and the gains are as printed.",
        calculate("descent(y, s) == sum(P(k), k, s + 1, y)", "gamma > 0 or s >= 0"),
        termwise(
            "i",
            "dG_tilde(s, Q) == sum(P(Q + s - i) * psi_B(i, s), i, 0, Q - 1)",
            "s <= 0",
            "gamma > 0",
            unfold=_FORMULAS,
        ),
        termwise(
            "i",
            "dG_tilde(s, Q) == sum(P(s + Q - d) * psi(d), d, 0, s - 1)"
            " + sum(P(Q - i) * psi_B(i, s), i, 0, Q - s - 2) + P(s + 1) * psi_B(Q - s - 1, s)",
            "s >= 0",
            "Q > s",
            unfold=_FORMULAS,
        ),
    ),
    Entry(
        "chapter-5.bisection",
        "The heuristic's J does not drop where the reorder point moves up by one.",
        calculate(
            f"{_CYCLE.format('s', 'Q')} >= {_CYCLE.format('s - 1', 'Q + 1')}",
            COMPLETE,
            "margin(s) == 0 > margin(s + 1)",
            "Q >= 1",
            example={**_SWITCH, "phi": "10 - 128*exp(-4)", "s": 4, "Q": 4},
        ),
        status="refuted",
        erratum=Erratum(
            "The bisection of section 5.2",
            "The search on `phi` stops when `J` is near `K`, as in section 3.2.",
            "The heuristic's `J` jumps at the rates where its reorder point changes, and may jump "
            "over `K`. The search must also stop once its bracket is narrow.",
        ),
    ),
    Entry(
        "chapter-5.bisection.corrected",
        "With gamma = 1 the jump is P(s) times the chance of a delivery that ends below s.",
        deduce(
            f"{_CYCLE.format('s', 'Q')} - ({_CYCLE.format('s - 1', 'Q + 1')}) == P(s) * Psi_bar(Q)",
            COMPLETE,
            "margin(s) == 0",
            "Q >= 0",
            by=[
                _WITH_ALL_WAITING.at(n="max(s, 0)"),
                _WITH_ALL_WAITING.at(s="s - 1", Q="Q + 1", n="max(s - 1, 0)"),
                termwise(
                    "d",
                    "sum(descent(s + Q - d, s - 1) * psi(d), d, 0, inf)"
                    " == sum(descent(s + Q - d, s) * psi(d), d, 0, inf)"
                    " + P(s) * sum(psi(d), d, 0, Q)",
                    COMPLETE,
                    unfold="descent",
                    by=[STEP.at(x="s")],
                ),
                calculate("sum(psi(d), d, 0, Q) == 1 - Psi_bar(Q)"),
                calculate("lead(s) - lead(s - 1) == P(s) + margin(s) / lambda", COMPLETE),
            ],
        ),
    ),
    Entry(
        "theorem-8",
        "(5.12) has one local maximiser among the quantities with Q - |s| at least the mode.",
        no_peak(
            _GAIN,
            _LEAST,
            _FALLS,
            4,
            *_SETTING,
            CROSSES,
            **{"lambda": 1, "L": 4, "gamma": "1/2", "p": 10, "h": 1, "b": 2, "ell": 1},
            phi="11/2",
            s=4,
            M=0,
        ),
        _ONE_PEAK,
        status="refuted",
        erratum=Erratum(
            "Theorem 8",
            "There is a unique local maximiser with `Q - |s|` at least the mode of the backlog.",
            "There is at most one, and there may be none. The text after the theorem allows for "
            "that, by taking the boundary value.",
        ),
    ),
    Entry(
        "theorem-8.corrected",
        "(5.12) has at most one local maximiser there, as either it or its gain is concave.",
        _ONE_PEAK,
        _BACKLOGGED_CASE,
        _STOCKED_GAINS,
        _STOCKED_LOSES,
    ),
    Entry(
        "theorem-8.jump",
        "The jump of P at level 0 is the printed one.",
        calculate(
            f"{_JUMP} == (1 - gamma) / gamma * (phi / lambda + ell / gamma)",
            "gamma > 0",
            example={"lambda": 1, "gamma": "1/2", "p": 2, "b": 1, "ell": 1, "phi": 0},
        ),
        status="refuted",
        erratum=Erratum(
            "The proof of Theorem 8, after (5.15)",
            "`P(0+) - P(0) = (1 - gamma)/gamma * (phi/lambda + ell/gamma)`.",
            "The last term is `ell`. The sign is the same, and only the sign is used.",
            "misprint",
        ),
    ),
    Entry(
        "theorem-8.jump.corrected",
        "The jump has ell for ell/gamma, and is not negative.",
        _JUMP_IS,
        _JUMP_SIGN,
    ),
    Entry("eq-5.15", "The second difference of (5.12) for a negative reorder point.", _EQ_5_15),
    Entry("eq-5.16", "The second difference of (5.12) for any other reorder point.", _EQ_5_16),
)
