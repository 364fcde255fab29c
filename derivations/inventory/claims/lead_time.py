"""Lemmas 1, 2 and 4: the effective profit of a lead time, and the loss functions in it."""

from derivations.inventory.claims.proofs import calculate, deduce, termwise
from derivations.inventory.claims.sequences import MASS
from derivations.ledger import Entry, Erratum
from symbolic.claims.textbook import ARRIVAL_TIMES

COMPLETE = "gamma == 1"

_EXCESS = "(m * delta_tilde(I) - I * delta_tilde(I + 1))"
_STOCKED = (
    "(lambda * p - phi) * L - (p - p_tilde) * delta_tilde(I) - (I - m / 2) * h * L"
    f" - (h + gamma * b) / (2 * lambda) * {_EXCESS}"
)
# The profit given k arrivals, as printed, for I <= 0, for k <= I and for k > I >= 1.
_GIVEN_EMPTY = "k * p_tilde + (I - gamma * k / 2) * b * L - phi * L"
_GIVEN_FEW = "k * p - (I - k / 2) * h * L - phi * L"
_GIVEN_MANY = (
    "I * p + (k - I) * p_tilde - h * L * I * (I + 1) / (2 * (k + 1))"
    " - gamma * b * L * (k - I) * (k - I + 1) / (2 * (k + 1)) - phi * L"
)
_GAP = "L / (k + 1)"
_SQUARES = "sum((I * (I + 1) - 2 * I * (k + 1) + k * (k + 1)) * psi(k + 1), k, I + 1, inf)"

LEFTOVER = calculate("delta(x) == sum((max(x, 0) - k) * psi(k), k, 0, max(x, 0))")
SHORTFALL = calculate("delta_tilde(x) == sum((k - x) * psi(k), k, x + 1, inf)", "x >= 0")
GAIN = calculate("lead(I) - lead(I - 1) == dlead(I)")

LEFTOVER_SIGN = deduce(
    "delta(x) >= 0",
    by=[LEFTOVER, termwise("k", "sum((max(x, 0) - k) * psi(k), k, 0, max(x, 0)) >= 0", by=[MASS])],
)
SHORTFALL_SIGN = deduce(
    "delta_tilde(x) >= 0",
    "x >= 0",
    by=[SHORTFALL, termwise("k", "sum((k - x) * psi(k), k, x + 1, inf) >= 0", by=[MASS])],
)
_SHORTFALL_BOUND = deduce(
    "4 * x * delta_tilde(x) <= m^2 + m",
    "x >= 0",
    by=[
        SHORTFALL,
        termwise(
            "k",
            "4 * x * sum((k - x) * psi(k), k, x + 1, inf) <= sum(k^2 * psi(k), k, 0, inf)",
            "x >= 0",
            by=[MASS],
        ),
        calculate("sum(k^2 * psi(k), k, 0, inf) == m^2 + m"),
    ],
)

_EQ_4_5 = calculate(
    "lead(I) - lead(I - 1) == -(max(I, 0) - delta(I)) / lambda * h + delta_tilde(I) / lambda * b",
    COMPLETE,
)
_EQ_4_6 = calculate("dlead(I + 1) - dlead(I) == -(h + b) / lambda * Psi_bar(I)", COMPLETE, "I >= 0")
GAIN_FALLS = deduce(
    "dlead(I + 1) <= dlead(I)",
    COMPLETE,
    by=[_EQ_4_6, calculate("Psi_bar(I) >= 0"), calculate("dlead(I + 1) == dlead(I)", "I <= -1")],
)
_EQ_5_2 = (
    calculate(
        "lead(I) - lead(I - 1) == -(I - delta(I)) / lambda * h"
        " + delta_tilde(I) / lambda * gamma * b + (1 - gamma) * (p + ell) * Psi_bar(I - 1)",
        "I >= 1",
    ),
    calculate("lead(I) - lead(I - 1) == b * L", "I <= 0"),
)
_EQ_5_5 = calculate(
    "lead(I) == (lambda * p_tilde - phi) * L + (I - gamma * m / 2) * b * L", "I <= 0"
)
_EQ_5_8 = calculate(f"lead(I) == {_STOCKED}", "I >= 0")
_STOCKOUT = "1 - sum(psi(k), k, 0, I - 1)"

CHAPTER_4 = (
    Entry(
        "chapter-4.loss-functions",
        "delta and delta-tilde are the stock left and the demand unmet, and obey the identities "
        "that the text calls easy to check.",
        LEFTOVER,
        SHORTFALL,
        calculate("delta(x) == 0 and delta_tilde(x) == m", "x <= 0"),
        calculate("delta_tilde(x) == m * Psi_bar(x - 1) - x * Psi_bar(x)", "x >= 1"),
        calculate("delta_tilde(x - 1) - delta_tilde(x) == Psi_bar(x - 1)", "x >= 1"),
        calculate("delta(x) - delta(x - 1) == Psi(x - 1)"),
        calculate("delta(x) - delta_tilde(x) == x - m", "x >= 1"),
    ),
    Entry(
        "lemma-1",
        "With complete backlogging the profit of a lead time has the printed closed form.",
        calculate(
            "lead(I) == (lambda * p - phi) * L - (I - m / 2) * h * L"
            f" - (h + b) / (2 * lambda) * {_EXCESS}",
            COMPLETE,
            "I >= 1",
        ),
        calculate("lead(I) == (lambda * p - phi) * L + (I - m / 2) * b * L", COMPLETE, "I <= 0"),
        _EQ_4_5,
    ),
    Entry("eq-4.5", "The gain from one more unit when the order is placed.", _EQ_4_5),
    Entry(
        "lemma-2",
        "That gain is convex and decreasing from level 0 on, and tends to -hL.",
        GAIN,
        _EQ_4_6,
        deduce(
            "dlead(I + 1) < dlead(I)",
            COMPLETE,
            "I >= 0",
            "L > 0",
            by=[_EQ_4_6, calculate("Psi_bar(I) > 0", "L > 0")],
        ),
        GAIN_FALLS,
        deduce(
            "dlead(I + 2) - 2 * dlead(I + 1) + dlead(I) >= 0",
            COMPLETE,
            "I >= 0",
            by=[_EQ_4_6, _EQ_4_6.at(I="I + 1"), calculate("Psi_bar(I + 1) <= Psi_bar(I)")],
        ),
        deduce(
            "abs(dlead(I) + h * L) <= epsilon",
            COMPLETE,
            "epsilon > 0",
            "I >= 1",
            "I >= (h + b) * (m^2 + m) / (4 * lambda * epsilon)",
            by=[
                calculate(
                    "dlead(I) + h * L == (h + b) / lambda * delta_tilde(I)", COMPLETE, "I >= 1"
                ),
                SHORTFALL_SIGN.at(x="I"),
                _SHORTFALL_BOUND.at(x="I"),
            ],
        ),
    ),
    Entry("eq-4.6", "The second difference of the profit of a lead time.", GAIN, _EQ_4_6),
)

LEMMA_4 = (
    Entry(
        "lemma-4",
        "With partial backlogging the profit of a lead time, and its difference, are as printed.",
        _EQ_5_8,
        _EQ_5_5,
        *_EQ_5_2,
    ),
    Entry(
        "lemma-4.steps",
        "The sums that the proof rearranges, and the identities that it calls easy to check.",
        calculate(
            "sum(k * p * psi(k), k, 0, I) + sum(I * p * psi(k), k, I + 1, inf)"
            " == (m - delta_tilde(I)) * p",
            "I >= 1",
        ),
        calculate(
            "sum((I - k / 2) * h * L * psi(k), k, 0, I)"
            " + sum(h * L * I * (I + 1) / (2 * (k + 1)) * psi(k), k, I + 1, inf)"
            f" == (I - m / 2) * h * L + h / (2 * lambda) * {_SQUARES}",
            "I >= 1",
        ),
        calculate(
            "sum(gamma * b * L * (k - I) * (k - I + 1) / (2 * (k + 1)) * psi(k), k, I + 1, inf)"
            f" == gamma * b / (2 * lambda) * {_SQUARES}",
            "I >= 1",
        ),
        calculate(f"{_EXCESS} == {_SQUARES}", "I >= 1"),
        calculate("p - p_tilde == (1 - gamma) * (p + ell)"),
    ),
    Entry(
        "lemma-4.stockout",
        "Psi(I - 1) is the probability that stock runs out in the lead time.",
        calculate(
            f"Psi(I - 1) == {_STOCKOUT}",
            "I >= 1",
            example={"lambda": 1, "L": 1, "gamma": 1, "I": 1},
        ),
        status="refuted",
        erratum=Erratum(
            "The remarks after Lemma 4",
            "`Psi(I - 1)` is called the probability of a stock-out.",
            "That is its complement, the tail, which (5.2) has correctly.",
            "misprint",
        ),
    ),
    Entry(
        "lemma-4.stockout.corrected",
        "The probability that stock runs out in the lead time is the tail at I - 1.",
        calculate(f"Psi_bar(I - 1) == {_STOCKOUT}", "I >= 1"),
    ),
    Entry("eq-5.2", "The gain from one more unit when the order is placed.", *_EQ_5_2),
    Entry(
        "eq-5.3",
        "The i-th of k arrivals comes on average at iL/(k + 1), as the gaps have equal means.",
        calculate(
            f"sum({_GAP}, j, 1, i) == i / (k + 1) * L", "1 <= i", "i <= k", rests_on=ARRIVAL_TIMES
        ),
    ),
    Entry(
        "eq-5.4",
        "The profit of a lead time that starts without stock and has k arrivals.",
        calculate(
            f"k * p_tilde + sum(b * (I - gamma * i) * {_GAP}, i, 0, k) - phi * L == {_GIVEN_EMPTY}",
            "k >= 0",
            rests_on=ARRIVAL_TIMES,
        ),
        calculate(f"lead(I) == sum(({_GIVEN_EMPTY}) * psi(k), k, 0, inf)", "I <= 0"),
    ),
    Entry("eq-5.5", "The profit of a lead time that starts without stock.", _EQ_5_5),
    Entry(
        "eq-5.6",
        "The profit of a lead time with k arrivals, before and after stock runs out.",
        calculate(
            f"k * p - sum(h * (I - i) * {_GAP}, i, 0, k) - phi * L == {_GIVEN_FEW}",
            "k >= 0",
            rests_on=ARRIVAL_TIMES,
        ),
        calculate(
            f"I * p + (k - I) * p_tilde - sum(h * (I - i) * {_GAP}, i, 0, I - 1)"
            f" - sum(b * gamma * (i - I) * {_GAP}, i, I, k) - phi * L == {_GIVEN_MANY}",
            "I >= 1",
            "k >= I + 1",
            rests_on=ARRIVAL_TIMES,
        ),
    ),
    Entry(
        "eq-5.7",
        "The profit of a lead time is the mean of those profits over the number of arrivals.",
        calculate(
            f"lead(I) == sum(({_GIVEN_FEW}) * psi(k), k, 0, I)"
            f" + sum(({_GIVEN_MANY}) * psi(k), k, I + 1, inf)",
            "I >= 1",
        ),
    ),
    Entry("eq-5.8", "The closed form with stock on hand, which holds at I = 0 too.", _EQ_5_8),
)
