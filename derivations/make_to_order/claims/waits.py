"""Chapter 6, and Lemma 5: the waits of customers who see only whether the server is busy."""

from derivations.ledger import Entry, Erratum
from derivations.make_to_order.claims.theories import CUSTOMERS, GAME, WORTH_SERVING
from derivations.make_to_order.claims.theories import UNOBSERVABLE as QUEUE

_CHOICE = QUEUE.where(
    kinds={**CUSTOMERS, "R": "positive", "W": "positive"},
    names={"nu": "mu * R / theta", "U": "R - theta * W"},
    without=["N >= 1", "lambda_B < mu"],
)
_FIRST = "1 <= k <= N - 1"
_W_B = QUEUE.claim("W_B == 1 / (mu - lambda_B) + (N + 1) / (2 * mu)")
_W_I = QUEUE.claim("W_I == (N - 1) / (2 * lambda_I) + (N + 1) / (2 * mu)")
# The share of arrivals at a busy server who find k orders, as printed, for k < N.
_SEEN_BUSY = "(1 - rho_B^k) / N"

STABILITY = Erratum(
    "Lemmas 5 and 6",
    "The lemmas are stated for any arrival rates.",
    "They need `lambda_B < mu`: otherwise the queue has no stationary law. Every equilibrium of "
    "Theorem 9 meets the condition, so nothing that follows is affected.",
    "unstated condition",
)

ENTRIES = (
    Entry(
        "eq-6.1",
        "A customer joins exactly when the wait is at most nu mean service times.",
        _CHOICE.claim("iff(U >= 0, mu * W <= nu)"),
    ),
    Entry(
        "chapter-6.least-patience",
        "With nu = 1 nobody queues behind another order, and only N = 1 lets the server start.",
        _CHOICE.claim("R - theta * (k + 1) / mu < 0", "nu == 1", "k >= 1"),
        QUEUE.claim("iff(mu * W_I <= 1, N == 1)"),
    ),
    Entry(
        "chapter-6.worth-serving",
        "Running the server costs less than the sales that it saves exactly when ell > c/mu.",
        QUEUE.claim(f"iff(at(at(AC, K, 0), h, 0) < ell * Lambda, {WORTH_SERVING})"),
    ),
    Entry(
        "lemma-5",
        "The mean waits at a busy and at an idle server are (7.1) and (7.2).",
        _W_B,
        _W_I,
        erratum=STABILITY,
    ),
    Entry(
        "lemma-5.condition",
        "Beyond lambda_B = mu the proof's probabilities are negative; no equilibrium lies there.",
        GAME.claim(f"{_SEEN_BUSY} < 0", "lambda_B > mu", "k >= 1"),
        GAME.claim("lambda_B < mu", "equilibrium_B(lambda_B)"),
    ),
    Entry(
        "lemma-5.balance",
        "The stationary law meets the four balance equations of the proof.",
        QUEUE.claim("lambda_I * P_0 == mu * P_busy(1)"),
        QUEUE.claim("lambda_I * P_0 + lambda_B * P_busy(k) == mu * P_busy(k + 1)", _FIRST),
        QUEUE.claim("lambda_I * P_idle(k - 1) == lambda_I * P_idle(k)", _FIRST),
        QUEUE.claim("lambda_B * P_busy(N + k) == mu * P_busy(N + k + 1)", "k >= 0"),
    ),
    Entry(
        "lemma-5.normalisation",
        "The probabilities add up to one, which gives the printed P_0.",
        QUEUE.claim(
            "P_0 + sum(P_idle(i) + P_busy(i), i, 1, N - 1) + sum(P_busy(N + i), i, 0, inf) == 1"
        ),
        QUEUE.claim(
            "1 / P_0 == N + (N - 1) / (1 - rho_B) * rho_I"
            " - rho_B * (1 - rho_B^(N - 1)) / (1 - rho_B)^2 * rho_I"
            " + (1 - rho_B^N) / (1 - rho_B)^2 * rho_I"
        ),
        QUEUE.claim("P_0 == (1 - rho_B) / (N * (1 - rho_B + rho_I))"),
    ),
    Entry(
        "lemma-5.law",
        "The stationary law, and the shares of time idle and busy, are as printed.",
        QUEUE.claim("P_idle(k) == (1 - rho_B) / (N * (1 - rho_B + rho_I))", _FIRST),
        QUEUE.claim("P_busy(k) == rho_I * (1 - rho_B^k) / (N * (1 - rho_B + rho_I))", _FIRST),
        QUEUE.claim(
            "P_busy(N + k) == rho_I * rho_B^k * (1 - rho_B^N) / (N * (1 - rho_B + rho_I))", "k >= 0"
        ),
        QUEUE.claim("P_I == N * P_0 == (1 - rho_B) / (1 - rho_B + rho_I)"),
        QUEUE.claim("P_B == 1 - P_I == rho_I / (1 - rho_B + rho_I)"),
    ),
    Entry(
        "lemma-5.conditional",
        "The law of the queue given the server's status is as printed.",
        QUEUE.claim(f"P_busy(k) / P_B == {_SEEN_BUSY}", _FIRST),
        QUEUE.claim("P_busy(N + k) / P_B == rho_B^k * (1 - rho_B^N) / N", "k >= 0"),
        QUEUE.claim("P_idle(k) / P_I == 1 / N", "0 <= k <= N - 1"),
    ),
    Entry(
        "lemma-5.sums",
        "Each line of the summation of the two waits is right.",
        QUEUE.claim(
            "W_B == sum((i + 1) / mu * (1 - rho_B^i) / N, i, 1, N - 1)"
            " + sum((N + i + 1) / mu * rho_B^i * (1 - rho_B^N) / N, i, 0, inf)"
        ),
        QUEUE.claim(
            "mu * W_B == 1 + sum(i * (1 - rho_B^i), i, 1, N - 1) / N"
            " + (1 - rho_B^N) / N * sum((N + i) * rho_B^i, i, 0, inf)"
        ),
        QUEUE.claim(
            "mu * W_B == 1 + (N * (N - 1) / 2 - rho_B * (1 - rho_B^(N - 1)) / (1 - rho_B)^2"
            " + (N - 1) * rho_B^N / (1 - rho_B)) / N"
            " + (1 - rho_B^N) / N * (N / (1 - rho_B) + rho_B / (1 - rho_B)^2)"
        ),
        QUEUE.claim("mu * W_B == (N + 1) / 2 + 1 / (1 - rho_B)"),
        QUEUE.claim("W_I == sum(((N - (i + 1)) / lambda_I + (i + 1) / mu) / N, i, 0, N - 1)"),
    ),
    Entry("eq-7.1", "The mean wait of a customer who finds the server busy.", _W_B),
    Entry("eq-7.2", "The mean wait of a customer who finds the server idle.", _W_I),
    Entry("eq-7.3", "All idle states are equally likely.", QUEUE.claim("P_idle(k) == P_0", _FIRST)),
    Entry(
        "eq-7.4",
        "The probabilities of the busy states up to N.",
        QUEUE.claim("P_busy(k) == (1 - rho_B^k) / (1 - rho_B) * rho_I * P_0", "1 <= k <= N"),
    ),
    Entry(
        "eq-7.5",
        "The probabilities of the busy states from N on.",
        QUEUE.claim(
            "P_busy(N + k) == rho_B^k * (1 - rho_B^N) / (1 - rho_B) * rho_I * P_0", "k >= 0"
        ),
    ),
)
