"""The names and standing hypotheses of each part of the essay. Every value here is derived."""

import sympy as sp

from derivations.ledger import Derived, Theory
from derivations.make_to_order import queues
from symbolic.claims.textbook import PASTA, STATIONARY_LAW

PATIENCE = "nu > 1"
WORTH_SERVING = "ell > c / mu"
CUSTOMERS = {"nu": "positive", "theta": "positive"}
REWARD = {"R": "nu * theta / mu"}
INDICES = {"i": "integer", "j": "integer"}
SEEN = (STATIONARY_LAW, PASTA)

UNOBSERVABLE = Theory.of_model("unobservable", arrivals_see=("W_B", "W_I", "AC")).where(
    kinds=INDICES,
    names={
        "rho": "Lambda / mu",
        "WC_I": "h * until[k | idle(0) -> busy]",
        "WC_B": "h * until[k | busy(N) -> idle]",
    },
)

# Section 7.1. The two games' lists of equilibria come from the joining-game routine.
GAME = UNOBSERVABLE.where(kinds=CUSTOMERS, names=REWARD, assume=[PATIENCE]).where(
    kinds={"lambda_B": "nonnegative", "lambda_I": "nonnegative"},
    without=["lambda_B < mu"],
    names={
        "equilibrium_B(lambda_B)": Derived(lambda: queues.rate_game("B").is_listed, *SEEN),
        "equilibrium_I(lambda_I)": Derived(lambda: queues.rate_game("I").is_listed, *SEEN),
        "stable_B(lambda_B)": Derived(lambda: queues.rate_game("B").is_listed_stable, *SEEN),
        "stable_I(lambda_I)": Derived(lambda: queues.rate_game("I").is_listed_stable, *SEEN),
        "some_join": Derived(lambda: queues.regimes()["some"].value, *SEEN),
        "active": Derived(lambda: queues.active("unobservable").condition, *SEEN),
    },
)

# Section 7.2. The thesis's costs of set-up and waiting are real costs, so they are not zero.
COSTS = GAME.where(
    kinds={"K": "positive", "h": "positive"},
    put={"lambda_I": "Lambda"},
    assume=[WORTH_SERVING],
).where(
    names={
        "traditional": Derived(queues.traditional_cost, *SEEN),
        "AC_1": "K * diff(AC, K)",
        "AC_2": "c * diff(AC, c)",
        "AC_3": "h * diff(AC, h)",
        "AC_4": "ell * diff(AC, ell)",
    },
)


def _observable(**given: str) -> Theory:
    model = Theory.of_model("observable", given, arrivals_see=("W_k", "P_nbar", "AC"))
    return model.where(
        kinds=INDICES,
        names={
            "W(k)": "W_k",
            "tau(k)": model.passage("1", "busy", "idle"),
            "zeta(k)": model.passage("h * k", "busy", "idle"),
            "WC_I": "h * until[k | idle(0) -> busy]",
            "WC_B": "h * until[k | busy(N) -> idle]",
        },
    )


OBSERVABLE = _observable()
# The chain solved afresh with equal rates, not a case of the general formulas.
BALANCED = _observable(mu="Lambda")
UNBALANCED = OBSERVABLE.where(assume=["rho != 1"])


def _is_threshold(sees_status: bool) -> sp.Basic:
    return queues.threshold_game(sees_status).is_listed


THRESHOLDS = OBSERVABLE.where(
    kinds=CUSTOMERS,
    assume=[PATIENCE],
    names={
        **REWARD,
        "equilibrium(nbar)": Derived(lambda: _is_threshold(False), *SEEN),
        "equilibrium_with_status(nbar)": Derived(lambda: _is_threshold(True), *SEEN),
        "wait_if_idle": Derived(lambda: queues.wait_in_phase("idle")),
        "wait_if_busy": Derived(lambda: queues.wait_in_phase("busy")),
    },
)
