"""Lemma 6 and Theorem 11: the average cost of the queue that customers cannot see."""

from derivations.ledger import Derived, Entry, Step, Theory
from derivations.make_to_order.claims.theories import COSTS, OBSERVABLE, SEEN, WORTH_SERVING
from derivations.make_to_order.claims.theories import UNOBSERVABLE as QUEUE
from symbolic.algebra import factored
from symbolic.claims.textbook import RENEWAL_REWARD

_BY_CYCLES = QUEUE.claim(
    "AC == (K + c * T_B + WC + ell * ((Lambda - lambda_B) * T_B + (Lambda - lambda_I) * T_I)) / T",
    rests_on=[RENEWAL_REWARD],
)
_COST = QUEUE.claim(
    "AC == K * lambda_I * (mu - lambda_B) / (N * (mu - lambda_B + lambda_I))"
    " + c * lambda_I / (mu - lambda_B + lambda_I)"
    " + h * (mu * lambda_I / ((mu - lambda_B + lambda_I) * (mu - lambda_B)) + (N - 1) / 2)"
    " + ell * (Lambda - mu * lambda_I / (mu - lambda_B + lambda_I))"
)
# tau(k) is the waiting cost until the queue first falls from k to k - 1.
_DESCENT = QUEUE.where(
    names={"zeta(k)": QUEUE.passage("h * k", "busy", "idle")},
).where(names={"tau(k)": "zeta(k) - piecewise(0, k == 1, zeta(k - 1))"})

# As in the thesis, N is now a real number.
SMOOTH = COSTS.where(kinds={"N": "positive"}).where(
    names={
        "Omega": "2 * nu - (N + 1)",
        "D": "2 * mu + Lambda * Omega",
        "a": "-c + h / rho + ell * mu",
        "delta": "K^2 * Lambda^2 + K * a * (2 * mu + Lambda * (2 * nu - 1))",
        "eta_1": "sqrt(2 * K * Lambda / ((1 + rho) * h))",
        "eta_2": "(-K * Lambda + sqrt(delta)) / a",
        "eta_3": "sqrt(2 * K * Lambda * (1 - rho) / h)",
    }
)
NONE_JOIN = SMOOTH.where(put={"lambda_B": "0"})
_SOME = SMOOTH.where(put={"lambda_B": "some_join"}, assume=["N < 2 * nu - 3"])
# Omega cancels from the cost, and eta_2 may lie where Omega is zero.
SOME_JOIN = _SOME.where(names={"AC": Derived(lambda: factored(_SOME.value("AC")), *SEEN)})
ALL_JOIN = SMOOTH.where(put={"lambda_B": "Lambda"}, assume=["rho < 1"])
_IN_REGIME = "some_join < Lambda"


def _least_at(theory: Theory, eta: str, *given: str) -> tuple[Step, ...]:
    """The cost is convex, has no slope at eta, and is nowhere less than there."""
    return (
        theory.claim("convex(AC, N)", *given),
        theory.claim(f"at(diff(AC, N), N, {eta}) == 0", *given),
        theory.claim(f"AC >= at(AC, N, {eta})", *given),
    )


ENTRIES = (
    Entry(
        "eq-7.6",
        "In both queues, the stationary cost rate is a cycle's mean cost over its mean length.",
        QUEUE.claim(
            "AC * T == K + until[h * k + ell * (Lambda - lambda_I) | idle(0) -> busy]"
            " + until[c + h * k + ell * (Lambda - lambda_B) | busy(N) -> idle]",
            rests_on=[RENEWAL_REWARD],
        ),
        OBSERVABLE.claim(
            "AC == (K + c * T_B + WC + ell * Lambda * P_nbar * T) / T", rests_on=[RENEWAL_REWARD]
        ),
    ),
    Entry(
        "eq-7.7", "The cost by renewal-reward equals the cost by the stationary law.", _BY_CYCLES
    ),
    Entry(
        "lemma-6",
        "The average cost is (7.8), by the stationary law and by renewal-reward alike.",
        _COST,
        _BY_CYCLES,
    ),
    Entry(
        "lemma-6.idle-cost",
        "The waiting cost of an idle period.",
        QUEUE.claim(
            "WC_I == sum(i * h / lambda_I, i, 1, N - 1) == N * (N - 1) * h / (2 * lambda_I)"
        ),
    ),
    Entry(
        "lemma-6.descents",
        "The waiting cost of each fall of the queue by one, and its recursion.",
        _DESCENT.claim("tau(k) == h / (mu - lambda_B) + tau(k - 1)", "2 <= k <= N"),
        _DESCENT.claim("tau(k) == (k - 1) * h / (mu - lambda_B) + tau(1)", "1 <= k <= N"),
        _DESCENT.claim("tau(1) == mu * h / (mu - lambda_B)^2"),
    ),
    Entry(
        "lemma-6.busy-cost",
        "The waiting cost of a busy period.",
        _DESCENT.claim(
            "WC_B == sum((i - 1) * h / (mu - lambda_B) + tau(1), i, 1, N)"
            " == (N * (N - 1) / (2 * (mu - lambda_B)) + N * mu / (mu - lambda_B)^2) * h"
        ),
    ),
    Entry("eq-7.8", "The average cost, as the sum of its four parts.", _COST),
    Entry(
        "eq-7.9",
        "The mean idle and busy periods.",
        QUEUE.claim("T_I == N / lambda_I and T_B == N / (mu - lambda_B)"),
    ),
    Entry(
        "eq-7.10",
        "The mean length of a cycle.",
        QUEUE.claim(
            "T == N / lambda_I + N / (mu - lambda_B)"
            " == N * (mu - lambda_B + lambda_I) / (lambda_I * (mu - lambda_B))"
        ),
    ),
    Entry(
        "eq-7.11",
        "The waiting cost of a cycle.",
        QUEUE.claim(
            "WC == (N * (N - 1) / (2 * lambda_I) + N * (N - 1) / (2 * (mu - lambda_B))"
            " + N * mu / (mu - lambda_B)^2) * h"
        ),
    ),
    Entry(
        "theorem-11.i",
        "If nobody joins a busy server, the cost is convex in N and least at eta_1.",
        *_least_at(NONE_JOIN, "eta_1"),
    ),
    Entry(
        "theorem-11.i.steps",
        "The cost in that regime, its two derivatives, and the two forms of eta_1.",
        NONE_JOIN.claim(
            "AC == K * Lambda * mu / (N * (mu + Lambda)) + c * Lambda / (mu + Lambda)"
            " + h * (Lambda / (mu + Lambda) + (N - 1) / 2)"
            " + ell * (Lambda - mu * Lambda / (mu + Lambda))"
        ),
        NONE_JOIN.claim("diff(AC, N) == -K * Lambda * mu / ((mu + Lambda) * N^2) + h / 2"),
        NONE_JOIN.claim("diff(AC, N, 2) == 2 * K * Lambda * mu / ((mu + Lambda) * N^3) > 0"),
        NONE_JOIN.claim("eta_1 == sqrt(2 * K * Lambda * mu / ((mu + Lambda) * h))"),
    ),
    Entry(
        "theorem-11.ii",
        "If some join a busy server, the cost is convex in N and least at eta_2.",
        *_least_at(SOME_JOIN, "eta_2", _IN_REGIME),
    ),
    Entry(
        "theorem-11.ii.set-up",
        "The set-up cost in that regime, and its derivatives; the second is positive.",
        SOME_JOIN.claim("some_join == mu * (Omega - 2) / Omega"),
        SOME_JOIN.claim("AC_1 == 2 * K * mu * Lambda / (N * D)"),
        SOME_JOIN.claim(
            "diff(AC_1, N) == -2 * K * mu * Lambda * (D - Lambda * N) / (N^2 * D^2)"
            " == -2 * K * mu * Lambda / (N^2 * D^2) * (2 * mu + Lambda * (2 * nu - (2 * N + 1)))"
        ),
        SOME_JOIN.claim(
            "diff(AC_1, N, 2) == -2 * K * mu * Lambda * (-2 * Lambda * N^2 * D^2"
            " - (D - Lambda * N) * (2 * N * D^2 - 2 * N^2 * D * Lambda)) / (N^4 * D^4)"
            " == 4 * K * mu * Lambda"
            " * (Lambda / (N^2 * D^2) + (D - Lambda * N)^2 / (N^3 * D^3)) > 0"
        ),
    ),
    Entry(
        "theorem-11.ii.other-parts",
        "The operating, waiting and lost-sales costs in that regime, and their slopes.",
        SOME_JOIN.claim("AC_2 == c * Lambda * Omega / D"),
        SOME_JOIN.claim("diff(AC_2, N) == -2 * c * mu * Lambda / D^2"),
        SOME_JOIN.claim("AC_3 == h * (Lambda * Omega^2 / (2 * D) + (N - 1) / 2)"),
        SOME_JOIN.claim("diff(AC_3, N) == 2 * mu^2 * h / D^2"),
        SOME_JOIN.claim("AC_4 == ell * (Lambda - mu * Lambda * Omega / D)"),
        SOME_JOIN.claim("diff(AC_4, N) == 2 * ell * mu^2 * Lambda / D^2"),
    ),
    Entry(
        "theorem-11.ii.curvature",
        "The four second derivatives add up as printed, to a positive sum.",
        SOME_JOIN.claim(
            "diff(AC, N, 2) == diff(AC_1, N, 2)"
            " + 4 * mu^2 * Lambda^2 * (-c / mu + h / Lambda + ell) / D^3 > 0"
        ),
    ),
    Entry(
        "theorem-11.ii.hypothesis",
        "The theorem needs ell > c/mu: without it the cost can be concave, as in this example.",
        SOME_JOIN.where(without=[WORTH_SERVING]).claim(
            f"diff(AC, N, 2) < 0 and {_IN_REGIME}",
            "Lambda == 1 and mu == 1 and nu == 3 and N == 2",
            "K == 1 and h == 1 and c == 20 and ell == 0",
        ),
    ),
    Entry(
        "theorem-11.iii",
        "If all join a busy server, rho < 1, and the cost is convex in N and least at eta_3.",
        COSTS.claim("rho < 1", "equilibrium_B(Lambda)"),
        *_least_at(ALL_JOIN, "eta_3"),
    ),
    Entry(
        "theorem-11.iii.steps",
        "The cost in that regime, and its two derivatives.",
        ALL_JOIN.claim(
            "AC == K * Lambda * (mu - Lambda) / (N * mu) + c * Lambda / mu"
            " + h * (Lambda / (mu - Lambda) + (N - 1) / 2)"
        ),
        ALL_JOIN.claim("diff(AC, N) == -K * Lambda * (mu - Lambda) / (N^2 * mu) + h / 2"),
        ALL_JOIN.claim("diff(AC, N, 2) == 2 * K * Lambda * (mu - Lambda) / (N^3 * mu) > 0"),
    ),
    Entry(
        "eq-7.12",
        "The second derivative of the operating cost.",
        SOME_JOIN.claim("diff(AC_2, N, 2) == -4 * c * mu * Lambda^2 / D^3"),
    ),
    Entry(
        "eq-7.13",
        "The second derivative of the waiting cost.",
        SOME_JOIN.claim("diff(AC_3, N, 2) == 4 * mu^2 * Lambda * h / D^3"),
    ),
    Entry(
        "eq-7.14",
        "The second derivative of the cost of lost sales.",
        SOME_JOIN.claim("diff(AC_4, N, 2) == 4 * ell * mu^2 * Lambda^2 / D^3"),
    ),
)
