"""Lemma 7 and Theorem 12: the waits and the threshold of customers who see the queue."""

from functools import cache

from derivations.ledger import Entry, Erratum, Step, Theory
from derivations.make_to_order import queues
from derivations.make_to_order.claims.equilibria import completeness
from derivations.make_to_order.claims.theories import BALANCED, THRESHOLDS, UNBALANCED
from derivations.make_to_order.claims.theories import OBSERVABLE as QUEUE

_FIRST = "1 <= k <= N - 1"
_BELOW = "0 <= k <= N - 1"
_PRINTED_WAIT = "(k + 1) / mu + (1 - rho) * (N - (k + 1)) / (Lambda * (1 - rho^(k + 1)))"
_WAIT_AT_ONE = "k / Lambda + N / ((k + 1) * Lambda)"
_MIXTURE = (
    "piecewise(0, k == 0, P_busy(k)) / P_level(k) * (k + 1) / mu"
    " + P_idle(k) / P_level(k) * ((N - (k + 1)) / Lambda + (k + 1) / mu)"
)
_LEVEL = {"P_level(k)": "piecewise(0, k == 0, P_busy(k)) + P_idle(k)"}
_WAITS = (
    QUEUE.claim(f"W_k == {_PRINTED_WAIT}", _BELOW),
    QUEUE.claim("W_k == (k + 1) / mu", "N <= k <= nbar - 1"),
)
_WAITS_AT_ONE = (
    BALANCED.claim(f"W_k == {_WAIT_AT_ONE}", _BELOW),
    QUEUE.claim(f"limit(W_k, mu, Lambda) == {_WAIT_AT_ONE}", _BELOW),
    QUEUE.claim(f"W_k == {_WAIT_AT_ONE}", _BELOW, "rho == 1"),
)
_TAIL = "P_busy(N + k) == rho^{} * P_busy(N)"
_IN_TAIL = "1 <= k <= nbar - N"


def _as_curve(theory: Theory) -> Theory:
    """With the wait below N as a function of a real x = k + 1."""
    below = theory.restricted(_BELOW)
    return below.where(kinds={"x": "positive"}, put={"k": "x - 1"}, assume=["1 <= x <= N"])


_CURVE, _CURVE_AT_ONE = _as_curve(UNBALANCED), _as_curve(BALANCED)
_TERMS = _CURVE.where(
    names={
        "first": "-2 * (1 - rho) * rho^x * log(rho) / (Lambda * (1 - rho^x)^2)",
        "second": "(1 - rho) * rho^x * (N - x) * (rho^x + 1) * log(rho)^2"
        " / (Lambda * (1 - rho^x)^3)",
    }
)

_COMPLETE: Step = cache(lambda: completeness(queues.threshold_game()))
_EXISTS = "rho >= 1 and N <= nu or rho <= 1 and N <= rho * (nu - 1) + 1"
_ANY = THRESHOLDS.where(without=["nbar >= N"])
_ENDS_PAY = "R / theta >= W(0) and R / theta >= W(N - 1)"

ENTRIES = (
    Entry(
        "lemma-7.i",
        "The mean wait given the queue's length is (8.1), and (8.5) at rho = 1.",
        *_WAITS,
        *_WAITS_AT_ONE,
    ),
    Entry(
        "lemma-7.i.balance",
        "The stationary law meets the four balance equations of the proof.",
        QUEUE.claim("Lambda * P_0 == mu * P_busy(1)"),
        QUEUE.claim("Lambda * P_0 + Lambda * P_busy(k) == mu * P_busy(k + 1)", _FIRST),
        QUEUE.claim("Lambda * P_idle(k - 1) == Lambda * P_idle(k)", _FIRST),
        QUEUE.claim("Lambda * P_busy(N + k) == mu * P_busy(N + k + 1)", "0 <= k <= nbar - N - 1"),
    ),
    Entry(
        "lemma-7.i.law",
        "The stationary law up to N, and P_0, for rho other than 1.",
        UNBALANCED.claim("P_busy(k) == (rho - rho^(k + 1)) / (1 - rho) * P_0", "1 <= k <= N"),
        UNBALANCED.claim("P_idle(k) == P_0", _FIRST),
        UNBALANCED.claim(
            "P_0 == (1 - rho)^2 / (N - N * rho - rho^(nbar - N + 2) + rho^(nbar + 2))"
        ),
    ),
    Entry(
        "lemma-7.i.limit",
        "The printed (8.3) tends to (8.5) as rho tends to 1.",
        QUEUE.claim(f"limit({_PRINTED_WAIT}, mu, Lambda) == {_WAIT_AT_ONE}", _BELOW),
    ),
    Entry(
        "lemma-7.ii",
        "The wait is convex in the queue's length, from 0 to N - 1.",
        _CURVE.claim("convex(W_k, x)"),
        _CURVE_AT_ONE.claim("convex(W_k, x)"),
    ),
    Entry(
        "lemma-7.ii.at-rho-1",
        "At rho = 1 the second derivative of the wait is as printed, and positive.",
        _CURVE_AT_ONE.claim("diff(W_k, x, 2) == 2 * N / (x^3 * Lambda) > 0"),
    ),
    Entry(
        "lemma-7.ii.slope",
        "For rho other than 1, the wait at a real x and its first derivative are as printed.",
        _CURVE.claim("W_k == x / mu + (1 - rho) / (1 - rho^x) * (N - x) / Lambda"),
        _CURVE.claim(
            "diff(W_k, x) == 1 / mu"
            " + (1 - rho) / Lambda * (-(1 - rho^x) + (N - x) * rho^x * log(rho)) / (1 - rho^x)^2"
        ),
    ),
    Entry(
        "eq-8.1",
        "The mean wait given the queue's length.",
        *_WAITS,
        erratum=Erratum(
            "(8.1)",
            "Lemma 7 gives the formula for every rho.",
            "It is 0/0 at rho = 1. The proof supplies (8.5) for that case, and (8.5) is right.",
            "unstated condition",
        ),
    ),
    Entry(
        "eq-8.2",
        "The probabilities add up to one.",
        QUEUE.claim(
            "P_0 + sum(P_idle(i), i, 1, N - 1) + sum(P_busy(i), i, 1, N - 1)"
            " + sum(P_busy(N + i), i, 0, nbar - N) == 1"
        ),
    ),
    Entry(
        "section-8.1.exponent",
        "The probability of N + k orders is rho^j times that of N.",
        UNBALANCED.claim(
            _TAIL.format("j"),
            _IN_TAIL,
            example={"Lambda": 2, "mu": 1, "N": 1, "nbar": 2, "k": 1, "j": 0},
        ),
        status="refuted",
        erratum=Erratum(
            "Proof of Lemma 7, after (8.2)",
            "The exponent of rho above level N is j, which is not defined.",
            "The exponent is k. The rest of the proof uses k.",
            "misprint",
        ),
    ),
    Entry(
        "section-8.1.exponent.corrected",
        "The probability of N + k orders is rho^k times that of N.",
        UNBALANCED.claim(_TAIL.format("k"), _IN_TAIL),
    ),
    Entry(
        "eq-8.3",
        "The wait below N is a mixture over the server's status.",
        UNBALANCED.where(names=_LEVEL).claim(f"W_k == {_MIXTURE} == {_PRINTED_WAIT}", _BELOW),
    ),
    Entry(
        "eq-8.4",
        "The stationary law at rho = 1.",
        BALANCED.claim("P_idle(k) == 2 / (N * (2 * nbar - N + 3))", _FIRST),
        BALANCED.claim("P_busy(k) == 2 * k / (N * (2 * nbar - N + 3))", _FIRST),
        BALANCED.claim("P_busy(N + k) == 2 / (2 * nbar - N + 3)", "0 <= k <= nbar - N"),
    ),
    Entry(
        "eq-8.5",
        "The wait at rho = 1, both as the direct solution and as the limit.",
        *_WAITS_AT_ONE,
        BALANCED.where(names=_LEVEL).claim(
            f"W_k == {_MIXTURE} == (k + 1) / mu + (N - (k + 1)) / ((k + 1) * Lambda)", _BELOW
        ),
    ),
    Entry(
        "eq-8.6",
        "The second derivative of the wait, for rho other than 1.",
        _TERMS.claim("diff(W_k, x, 2) == first + second"),
    ),
    Entry(
        "section-8.1.two-terms",
        "Both terms of (8.6) are positive for x from 1 to N.",
        _TERMS.claim(
            "first > 0 and second > 0", example={"Lambda": 2, "mu": 1, "N": 2, "nbar": 2, "x": 2}
        ),
        status="refuted",
        erratum=Erratum(
            "Proof of Lemma 7(ii), after (8.6)",
            "Both terms of (8.6) are positive on [1, N].",
            "The second is zero at x = N. Their sum is still positive, so the lemma stands.",
        ),
    ),
    Entry(
        "section-8.1.two-terms.corrected",
        "The first term of (8.6) is positive, and the second is not negative.",
        _TERMS.claim("first > 0 and second >= 0"),
    ),
    Entry(
        "section-8.1.longest-wait",
        "Below N the longest wait is at N - 1 if rho >= 1, and at 0 if rho <= 1.",
        QUEUE.claim("W_k <= W(N - 1)", _BELOW, "rho >= 1"),
        QUEUE.claim("W_k <= W(0)", _BELOW, "rho <= 1"),
    ),
    Entry(
        "theorem-12.i",
        "An equilibrium threshold of at least N exists exactly under condition (a) or (b).",
        THRESHOLDS.claim(_EXISTS, "equilibrium(nbar)"),
        _ANY.claim("equilibrium(floor(nu)) and floor(nu) >= N", _EXISTS),
        _COMPLETE,
    ),
    Entry(
        "theorem-12.i.ends",
        "The conditions say that joining pays at lengths 0 and N - 1.",
        THRESHOLDS.claim(f"iff({_ENDS_PAY}, {_EXISTS})"),
        THRESHOLDS.claim("R / theta >= W(N - 1) >= W(0)", "rho >= 1", "N <= nu"),
    ),
    Entry(
        "theorem-12.ii",
        "Under (a) or (b), the only equilibrium threshold is the floor of nu.",
        THRESHOLDS.claim("iff(equilibrium(nbar), nbar == floor(nu))", _EXISTS),
        _COMPLETE,
    ),
    Entry(
        "theorem-12.ii.floor",
        "The floor of nu is the last place in the queue that pays.",
        THRESHOLDS.claim("iff(nbar / mu <= R / theta < (nbar + 1) / mu, nbar == floor(nu))"),
    ),
    Entry(
        "eq-8.7",
        "In equilibrium, joining pays at every length below N.",
        THRESHOLDS.claim("R / theta >= W_k", "equilibrium(nbar)", _BELOW),
    ),
    Entry(
        "eq-8.8",
        "Joining pays at every length below N if it pays at 0 and at N - 1.",
        THRESHOLDS.claim("R / theta >= W_k", _ENDS_PAY, _BELOW),
    ),
    Entry(
        "eq-8.9",
        "The waits at lengths 0 and N - 1.",
        QUEUE.claim("W(0) == 1 / mu + (N - 1) / Lambda and W(N - 1) == N / mu"),
    ),
    Entry(
        "remark-5",
        "Showing the server's status as well as the queue changes no equilibrium threshold.",
        THRESHOLDS.claim("wait_if_busy <= wait_if_idle", _BELOW),
        THRESHOLDS.claim("iff(equilibrium_with_status(nbar), equilibrium(nbar))"),
        cache(lambda: completeness(queues.threshold_game(True))),
        _COMPLETE,
    ),
)
