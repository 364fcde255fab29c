"""Lemma 8: the average cost of the queue that customers see."""

from functools import cache

import sympy as sp

from derivations.ledger import Derived, Entry, Erratum
from derivations.make_to_order.claims.theories import BALANCED, SEEN, UNBALANCED
from derivations.make_to_order.claims.theories import OBSERVABLE as QUEUE
from derivations.make_to_order.queues import traditional_cost
from symbolic.algebra import factored
from symbolic.claims.textbook import RENEWAL_REWARD

_OVERFLOW = "rho^(nbar - N + 1) * (1 - rho^N) / (1 - rho)"
_T_B = f"(N - {_OVERFLOW}) / (mu * (1 - rho))"
_T = f"(N / rho - {_OVERFLOW}) / (mu * (1 - rho))"
_WC_I = "N * (N - 1) * h / (2 * Lambda)"
_WC_B = (
    "h / (mu * (1 - rho))"
    f" * (rho * N / (1 - rho) + N * (N + 1) / 2 - (nbar + 1 / (1 - rho)) * {_OVERFLOW})"
)
_P_NBAR = (
    "rho^(nbar - N + 1) * (1 - rho^N) * (1 - rho)"
    " / (N - N * rho - rho^(nbar - N + 2) + rho^(nbar + 2))"
)
_AC_AT_ONE = (
    "2 * K * Lambda / ((2 * nbar - N + 3) * N) + (c * (2 * nbar - N + 1)"
    " + h * (nbar * (nbar + 1) - (N^2 - 3 * N + 2) / 3) + 2 * ell * Lambda) / (2 * nbar - N + 3)"
)
_BY_CYCLES = "AC == (K + c * T_B + WC + ell * P_nbar * Lambda * T) / T"

_COST = (
    UNBALANCED.claim(
        f"AC == (K + c * ({_T_B}) + {_WC_I} + {_WC_B} + ell * ({_P_NBAR}) * Lambda * ({_T}))"
        f" / ({_T})"
    ),
    QUEUE.claim(_BY_CYCLES, rests_on=[RENEWAL_REWARD]),
)
_COST_AT_ONE = (
    BALANCED.claim(f"AC == {_AC_AT_ONE}"),
    QUEUE.claim(f"limit(AC, mu, Lambda) == {_AC_AT_ONE}"),
    QUEUE.claim(f"AC == {_AC_AT_ONE}", "rho == 1"),
)
_PARTS = (
    UNBALANCED.claim(f"T_B == {_T_B}"),
    UNBALANCED.claim(f"T == {_T}"),
    UNBALANCED.claim(f"WC == {_WC_I} + {_WC_B}"),
    UNBALANCED.claim(f"P_nbar == {_P_NBAR}"),
)

# The proof sets both sequences to 0 at level 0, and works with their differences.
_SEQUENCES = {
    "time(k)": "piecewise(0, k == 0, tau(k))",
    "cost(k)": "piecewise(0, k == 0, zeta(k))",
    "d_tau(k)": "time(k) - time(k - 1)",
    "d_zeta(k)": "cost(k) - cost(k - 1)",
    "up": "Lambda / (mu + Lambda)",
    "down": "mu / (mu + Lambda)",
}
_STEPS = QUEUE.where(names=_SEQUENCES)
_STEPS_AT_ONE = BALANCED.where(names=_SEQUENCES)
_SHIFTED = UNBALANCED.where(names={**_SEQUENCES, "a(k)": "d_tau(k) - 1 / (mu - Lambda)"})
_INNER = "1 <= k <= nbar - 1"
_RECURSION_AT_ONE = "d_tau(k + 1) == {}1 / Lambda + d_tau(k)"


@cache
def _for_large_nbar() -> tuple[sp.Expr, sp.Expr]:
    """The limits of the cost's numerator and denominator, as nbar^j rho^nbar tends to zero."""
    cost, nbar, rho = (_STABLE.value(name) for name in ("AC", "nbar", "rho"))
    z = sp.Dummy(positive=True)
    powers = [p for p in cost.atoms(sp.Pow) if p.base == rho and p.exp.diff(nbar) == 1]
    cost = cost.xreplace({power: z * rho ** (power.exp - nbar) for power in powers})
    above, below = sp.fraction(sp.together(cost))
    limits = factored(above.subs(z, 0)), factored(below.subs(z, 0))
    if not (above * below).is_polynomial(z, nbar) or sp.Tuple(*limits).has(nbar):
        raise ArithmeticError("the cost does not settle in this way as nbar grows")
    return limits


_STABLE = QUEUE.restricted("rho < 1")
_PATIENT = QUEUE.where(
    assume=["rho < 1"],
    names={
        "above": Derived(lambda: _for_large_nbar()[0], *SEEN),
        "below": Derived(lambda: _for_large_nbar()[1], *SEEN),
        "traditional": Derived(traditional_cost, *SEEN),
    },
)

ENTRIES = (
    Entry(
        "lemma-8",
        "The average cost is (8.10) with its four printed parts, and (8.11) at rho = 1.",
        *_COST,
        *_PARTS,
        *_COST_AT_ONE,
    ),
    Entry(
        "lemma-8.cycle",
        "The idle period, and the busy period from the differences of the passage times.",
        QUEUE.claim("T_I == N / Lambda and T_B == tau(N)"),
        _SHIFTED.claim("Lambda * a(k + 1) == mu * a(k)", _INNER),
        _SHIFTED.claim("d_tau(nbar) == 1 / mu and a(nbar) == rho / (Lambda - mu)"),
        _SHIFTED.claim(
            "a(k) == rho^(nbar - k) * a(nbar) == rho^(nbar - k + 1) / (Lambda - mu)", _INNER
        ),
        UNBALANCED.claim(
            "T_B == sum(rho^(nbar - i + 1), i, 1, N) / (Lambda - mu) + N / (mu - Lambda)"
        ),
    ),
    Entry(
        "lemma-8.waiting-cost",
        "The first-step equations of the waiting cost, and their solution by differences.",
        _STEPS.claim(
            "cost(k) == k * h / (mu + Lambda) + up * cost(k + 1) + down * cost(k - 1)", _INNER
        ),
        _STEPS.claim(
            "cost(nbar) == nbar * h / (mu + Lambda) + up * cost(nbar) + down * cost(nbar - 1)"
        ),
        _STEPS.claim("d_zeta(k) == rho * d_zeta(k + 1) + k * h / mu", _INNER),
        _STEPS.claim("d_zeta(nbar) == nbar * h / mu"),
        _STEPS.claim("d_zeta(k) == h * sum((k + i) * rho^i / mu, i, 0, nbar - k)", _INNER),
    ),
    Entry(
        "lemma-8.blocking",
        "The chance that the queue is full follows from the stationary law.",
        UNBALANCED.claim(
            "P_nbar == P_busy(nbar) == rho^(nbar - N) * P_busy(N)"
            " == rho^(nbar - N) * (rho - rho^(N + 1)) / (1 - rho) * P_0"
        ),
    ),
    Entry(
        "lemma-8.at-rho-1",
        "The differences of the passage times, and the busy period's waiting cost, at rho = 1.",
        _STEPS_AT_ONE.claim("d_tau(k) == (nbar + 1 - k) / Lambda", "1 <= k <= nbar"),
        BALANCED.claim(
            "WC_B == h / Lambda"
            " * sum(i * (nbar - i + 1) + (nbar - i) * (nbar - i + 1) / 2, i, 1, N)"
            " == h / (2 * Lambda) * sum((nbar - i + 1) * (nbar + i), i, 1, N)"
            " == h / (2 * Lambda) * sum(nbar^2 - i^2 + nbar + i, i, 1, N)"
            " == h / (2 * Lambda)"
            " * (nbar * (nbar + 1) * N - N * (N + 1) * (2 * N + 1) / 6 + N * (N + 1) / 2)"
            " == h * N / (2 * Lambda) * (nbar * (nbar + 1) - (N^2 - 1) / 3)"
        ),
    ),
    Entry(
        "eq-8.10",
        "The average cost, by the stationary law and by renewal-reward alike.",
        *_COST,
    ),
    Entry(
        "eq-8.11",
        "The average cost at rho = 1, both as the direct solution and as the limit.",
        *_COST_AT_ONE,
        BALANCED.claim(_BY_CYCLES, rests_on=[RENEWAL_REWARD]),
    ),
    Entry(
        "eq-8.12",
        "The first-step equations of the time to empty the queue.",
        _STEPS.claim(
            "time(k) == 1 / (mu + Lambda) + up * time(k + 1) + down * time(k - 1)", _INNER
        ),
    ),
    Entry(
        "eq-8.13",
        "The first-step equation at a full queue.",
        _STEPS.claim("time(nbar) == 1 / (mu + Lambda) + up * time(nbar) + down * time(nbar - 1)"),
    ),
    Entry(
        "eq-8.14",
        "The waiting cost of an idle period.",
        QUEUE.claim(f"WC_I == sum(i * h / Lambda, i, 1, N - 1) == {_WC_I}"),
    ),
    Entry(
        "eq-8.15",
        "The waiting cost of a busy period, as a double sum.",
        QUEUE.claim("WC_B == h * sum(sum(rho^i * (j + i) / mu, i, 0, nbar - j), j, 1, N)"),
        QUEUE.claim(
            "WC_B == h * sum(j / mu * sum(rho^i, i, 0, nbar - j)"
            " + sum(i * rho^i, i, 0, nbar - j) / mu, j, 1, N)"
        ),
    ),
    Entry(
        "eq-8.16",
        "The waiting cost of a busy period, and each line that leads to it.",
        UNBALANCED.claim(f"WC_B == {_WC_B}"),
        UNBALANCED.claim(
            "WC_B == h * sum(j / mu * (1 - rho^(nbar - j + 1)) / (1 - rho)"
            " + (rho * (1 - rho^(nbar - j)) / (1 - rho)^2"
            " - (nbar - j) * rho^(nbar - j + 1) / (1 - rho)) / mu, j, 1, N)"
        ),
        UNBALANCED.claim(
            "WC_B == h / (mu * (1 - rho)) * sum(j * (1 - rho^(nbar - j + 1))"
            " + rho * (1 - rho^(nbar - j)) / (1 - rho) - (nbar - j) * rho^(nbar - j + 1), j, 1, N)"
        ),
        UNBALANCED.claim(
            "WC_B == h / (mu * (1 - rho))"
            " * sum(rho / (1 - rho) + j - (nbar + 1 / (1 - rho)) * rho^(nbar - j + 1), j, 1, N)"
        ),
    ),
    Entry(
        "section-8.2.recursion",
        "At rho = 1 the differences of the passage times rise by 1/Lambda with each level.",
        _STEPS_AT_ONE.claim(
            _RECURSION_AT_ONE.format(""), _INNER, example={"Lambda": 1, "N": 1, "nbar": 2, "k": 1}
        ),
        status="refuted",
        erratum=Erratum(
            "Proof of Lemma 8, before (8.17)",
            "The recursion at rho = 1 adds 1/Lambda at each level.",
            "It subtracts 1/Lambda. The solution printed below it is right.",
            "misprint",
        ),
    ),
    Entry(
        "section-8.2.recursion.corrected",
        "At rho = 1 the differences of the passage times fall by 1/Lambda with each level.",
        _STEPS_AT_ONE.claim(_RECURSION_AT_ONE.format("-"), _INNER),
    ),
    Entry(
        "eq-8.17",
        "The busy period at rho = 1.",
        BALANCED.claim(
            "T_B == sum((nbar + 1 - i) / Lambda, i, 1, N) == (2 * nbar - N + 1) * N / (2 * Lambda)"
        ),
    ),
    Entry(
        "eq-8.18",
        "The length of a cycle at rho = 1.",
        BALANCED.claim("T == (2 * nbar - N + 3) * N / (2 * Lambda)"),
    ),
    Entry(
        "eq-8.19",
        "The waiting cost of a cycle at rho = 1.",
        BALANCED.claim("WC == h * N / (2 * Lambda) * (nbar * (nbar + 1) - (N^2 - 3 * N + 2) / 3)"),
    ),
    Entry(
        "eq-8.20",
        "The chance that the queue is full at rho = 1.",
        BALANCED.claim("P_nbar == 2 / (2 * nbar - N + 3)"),
    ),
    Entry(
        "section-8.2.not-convex",
        "The cost need not be convex in N: in this example a second difference is -1/63.",
        QUEUE.where(names={"cost(N)": "AC"}).claim(
            "cost(N - 1) - 2 * cost(N) + cost(N + 1) == -1 / 63",
            "N == 3 and nbar == 4 and Lambda == 1 and mu == 1",
            "K == 1 and h == 1 and ell == 1 and c == 0",
        ),
    ),
    Entry(
        "section-8.2.patient-limit",
        "For rho < 1 the cost at each N tends to the traditional one as nu grows.",
        _PATIENT.claim("below != 0 and above / below == traditional"),
    ),
)
