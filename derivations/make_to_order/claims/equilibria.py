"""Theorems 9 and 10: the rates at which customers join when they cannot see the queue."""

from functools import cache

from derivations.ledger import Entry, Erratum, Obligation, Step
from derivations.make_to_order import queues
from derivations.make_to_order.claims.theories import GAME, SEEN, UNOBSERVABLE
from symbolic.games import JoiningGame

# The thesis's names for the rate at which some join a busy server, and for the largest N.
BOUND = "(2 * rho * nu + 1 - rho) / (1 + rho)"
NAMED = GAME.where(
    names={
        "Lambda_tilde": "(2 * nu - (N + 3)) / (2 * nu - (N + 1)) * mu",
        "bound": BOUND,
        "smaller": "(N - 1) / (2 * nu - (N + 1)) * mu",
    }
)
RATES = NAMED.where(kinds={"rho": "positive"}, put={"Lambda": "rho * mu"})


def completeness(game: JoiningGame) -> list[Obligation]:
    """That the routine's list is exactly the set of equilibria, as the utility defines it."""
    return [Obligation(text, claim, assume, rests_on=SEEN) for text, claim, assume in game.claims]


_BUSY: Step = cache(lambda: completeness(queues.rate_game("B")))
_IDLE: Step = cache(lambda: completeness(queues.rate_game("I")))
_TWO_RATES = "iff(equilibrium_I(lambda_I), lambda_I == smaller or lambda_I == Lambda)"
_LONE_CUSTOMER = {"N": 1, "rho": 1, "nu": 2, "mu": 1}

ENTRIES = (
    Entry(
        "section-7.1.separate",
        "Each wait depends on its own arrival rate only.",
        UNOBSERVABLE.claim("diff(W_B, lambda_I) == 0 and diff(W_I, lambda_B) == 0"),
    ),
    Entry(
        "section-7.1.avoid-the-crowd",
        "The wait at a busy server rises with its rate, from its least value at rate 0.",
        UNOBSERVABLE.claim("diff(W_B, lambda_B) > 0"),
        UNOBSERVABLE.claim("W_B >= at(W_B, lambda_B, 0) == 1 / mu + (N + 1) / (2 * mu)"),
        RATES.claim("iff(R / theta <= at(W_B, lambda_B, 0), N >= 2 * nu - 3)"),
    ),
    Entry(
        "section-7.1.busy-root",
        "At a busy server the utility is zero at one rate, Lambda-tilde.",
        NAMED.claim(
            "iff(R / theta == W_B, lambda_B == Lambda_tilde)", "N < 2 * nu - 3", "lambda_B < mu"
        ),
        NAMED.claim(
            "some_join == mu - 2 * mu * theta / (2 * mu * R - (N + 1) * theta) == Lambda_tilde",
            "N < 2 * nu - 3",
        ),
    ),
    Entry(
        "theorem-9.i",
        "If N >= 2 nu - 3, the only equilibrium at a busy server is that nobody joins.",
        RATES.claim("iff(equilibrium_B(lambda_B), lambda_B == 0)", "N >= 2 * nu - 3"),
        _BUSY,
    ),
    Entry(
        "theorem-9.ii",
        "If N < 2 nu - 3, the only equilibrium is min(Lambda-tilde, Lambda), which is positive.",
        RATES.claim(
            "iff(equilibrium_B(lambda_B), lambda_B == min(Lambda_tilde, Lambda))", "N < 2 * nu - 3"
        ),
        RATES.claim("min(Lambda_tilde, Lambda) > 0", "N < 2 * nu - 3"),
        _BUSY,
    ),
    Entry(
        "theorem-9.stability",
        "The equilibrium at a busy server is always stable.",
        RATES.claim("iff(stable_B(lambda_B), equilibrium_B(lambda_B))"),
    ),
    Entry(
        "section-7.1.follow-the-crowd",
        "The wait at an idle server falls as its rate rises to Lambda, strictly if N >= 2.",
        UNOBSERVABLE.claim("decreasing(W_I, lambda_I)"),
        UNOBSERVABLE.claim("iff(diff(W_I, lambda_I) < 0, N >= 2)"),
        UNOBSERVABLE.claim("W_I >= at(W_I, lambda_I, Lambda)", "lambda_I <= Lambda"),
        RATES.claim("iff(R / theta < at(W_I, lambda_I, Lambda), N > bound)"),
    ),
    Entry(
        "section-7.1.all-leave",
        "That everyone leaves an idle server is always an equilibrium.",
        RATES.claim("equilibrium_I(lambda_I)", "lambda_I == 0", example=_LONE_CUSTOMER),
        status="refuted",
        erratum=Erratum(
            "Section 7.1, before Theorem 10",
            "It is always an equilibrium that nobody joins an idle server.",
            "This holds for N >= 2. At N = 1 a customer starts the server alone, and gains by it.",
        ),
    ),
    Entry(
        "section-7.1.all-leave.corrected",
        "That all leave an idle server is an equilibrium exactly when N >= 2, and is then stable.",
        RATES.claim("iff(equilibrium_I(0), N >= 2)"),
        RATES.claim("iff(stable_I(0), N >= 2)"),
        _IDLE,
    ),
    Entry(
        "section-7.1.idle-root",
        "For 2 <= N < bound, the utility at an idle server is zero at one rate, as printed.",
        RATES.claim("iff(R / theta == W_I, lambda_I == smaller)", "2 <= N < bound", "lambda_I > 0"),
        RATES.claim(
            "(N - 1) * mu * theta / (2 * mu * R - (N + 1) * theta) == smaller", "N < bound"
        ),
    ),
    Entry(
        "theorem-10.i",
        "If N is above the bound, the only equilibrium at an idle server is that nobody joins.",
        RATES.claim("iff(equilibrium_I(lambda_I), lambda_I == 0)", "N > bound"),
        _IDLE,
    ),
    Entry(
        "theorem-10.ii",
        "If N equals the bound, the only positive equilibrium is that everyone joins.",
        RATES.claim(
            "iff(equilibrium_I(lambda_I), lambda_I == Lambda)", "N == bound", "lambda_I > 0"
        ),
        _IDLE,
    ),
    Entry(
        "theorem-10.iii",
        "If N is below the bound, there are two positive equilibria: a smaller rate, and Lambda.",
        RATES.claim("smaller > 0 and equilibrium_I(smaller)", "N < bound", example=_LONE_CUSTOMER),
        RATES.claim(_TWO_RATES, "N < bound", "lambda_I > 0"),
        status="refuted",
        erratum=Erratum(
            "Theorem 10(iii)",
            "Below the bound on N there are two positive equilibrium rates at an idle server.",
            "This holds for N >= 2. At N = 1 the smaller rate is 0 and is no equilibrium, so the "
            "only one is Lambda. The cost analysis uses Lambda alone, and stands.",
        ),
    ),
    Entry(
        "theorem-10.iii.all-join",
        "Below the bound, Lambda is an equilibrium, and the smaller rate is below Lambda.",
        RATES.claim("equilibrium_I(Lambda) and smaller < Lambda", "N < bound"),
        _IDLE,
    ),
    Entry(
        "theorem-10.iii.corrected",
        "For 2 <= N < bound there are two positive equilibria; for N = 1 there is only Lambda.",
        RATES.claim("0 < smaller < Lambda", "2 <= N < bound"),
        RATES.claim(_TWO_RATES, "2 <= N < bound", "lambda_I > 0"),
        RATES.claim("iff(equilibrium_I(lambda_I), lambda_I == Lambda)", "N == 1"),
        _IDLE,
    ),
    Entry(
        "theorem-10.stability",
        "Below the bound, Lambda is the one positive equilibrium that is stable.",
        RATES.claim("iff(stable_I(lambda_I), lambda_I == Lambda)", "N < bound", "lambda_I > 0"),
    ),
    Entry(
        "section-7.1.knife-edge",
        "If N equals the bound, the equilibrium in which everyone joins is not stable.",
        RATES.claim("equilibrium_I(Lambda) and not stable_I(Lambda)", "N == bound"),
        erratum=Erratum(
            "Sections 7.1 and 7.2",
            "Only stable equilibria are kept, and N may be as large as the bound of Theorem 10.",
            "Lambda is stable only below the bound. At the bound joining gains nothing, and it "
            "loses as soon as the rate drops. The tables allow this N, as at rho = 0.5, nu = 40, "
            "N = 27. So does `qlemma optimize`, with a note.",
            "unstated condition",
        ),
    ),
    Entry(
        "section-7.1.three-strategies",
        "The rate at a busy server is 0, Lambda, or Lambda-tilde if that lies between the two.",
        RATES.claim(
            "lambda_B == 0 or lambda_B == Lambda or 0 < lambda_B == Lambda_tilde < Lambda",
            "equilibrium_B(lambda_B)",
        ),
    ),
)
