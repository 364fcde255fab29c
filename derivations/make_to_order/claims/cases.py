"""The cases of section 7.2: which equilibrium holds at which N, and where the cost is least."""

from derivations.ledger import Entry, Erratum, Theory
from derivations.make_to_order.claims import examples
from derivations.make_to_order.claims.costs import ALL_JOIN, SOME_JOIN
from derivations.make_to_order.claims.equilibria import BOUND, RATES

_LOADS = RATES.where(names={"all_join_until": "2 * nu - (rho - 3) / (rho - 1)"}, without=["N >= 1"])
CASES = {
    "1": "rho >= 1 and nu <= 2 + rho",
    "2": "rho >= 1 and nu > 2 + rho",
    "3.i": "rho < 1 and nu <= 2 + rho",
    "3.ii": "rho < 1 and 2 + rho < nu <= 2 / (1 - rho)",
    "3.iii": "rho < 1 and nu > 2 + rho and nu > 2 / (1 - rho)",
}
_CASE = {name: _LOADS.where(assume=[condition]) for name, condition in CASES.items()}
_ACTIVE = "1 <= N <= bound"

# The cost as a function of a real N, where one regime holds at every admissible threshold.
_BEST = {"bound": BOUND, "cost(N)": "AC", "nearest": "floor(best + 1 / 2)"}
_SOME = SOME_JOIN.where(
    kinds={"M": "positive"},
    without=["N < 2 * nu - 3"],
    names={**_BEST, "best": "min(eta_2, bound)"},
    assume=[CASES["2"], "N <= bound"],
)
_ALL = ALL_JOIN.where(
    kinds={"M": "positive"},
    names={**_BEST, "best": "min(eta_3, bound)"},
    assume=[CASES["3.iii"], "N <= bound"],
)
_WHOLE = {"N": "integer"}


def _rate_is(rate: str) -> str:
    return f"iff(equilibrium_B(lambda_B), lambda_B == {rate})"


def _optimum(case: str, theory: Theory, eta: str, rounding: dict, low: dict) -> tuple[Entry, ...]:
    """What Cases 2 and 3(iii) say about the best threshold, each with its own eta."""
    id, place = f"case-{case}.optimum", f"Case {case.replace('.iii', '(iii)')}"
    return (
        Entry(
            id,
            f"The best threshold is the whole number nearest to min({eta}, bound).",
            theory.where(kinds=_WHOLE).claim("AC >= cost(nearest)", example=rounding),
            status="refuted",
            erratum=Erratum(
                place,
                f"The best threshold is the smaller of {eta} and the bound.",
                "That is the best real N, if it is at least 1. The best whole N is an admissible "
                "neighbour of that point, but not always the nearer one: compare their costs.",
            ),
        ),
        Entry(
            f"{id}.corrected",
            f"The cost falls strictly up to {eta} and rises strictly after it, so the best "
            "threshold is an admissible neighbour of it.",
            theory.claim("cost(M) < AC", "N < M <= bound", f"M <= {eta}"),
            theory.claim("cost(M) > AC", "N < M <= bound", f"N >= {eta}"),
        ),
        Entry(
            f"{id}.range",
            f"The smaller of {eta} and the bound is itself admissible.",
            theory.claim("best >= 1", example=low),
            status="refuted",
            erratum=Erratum(
                place,
                f"The smaller of {eta} and the bound is taken as a threshold.",
                f"With a cheap set-up, {eta} is below 1. The best threshold is then 1.",
            ),
        ),
        Entry(
            f"{id}.range.corrected",
            f"The best real threshold is {eta}, moved into the range from 1 to the bound.",
            theory.claim(f"AC >= cost({eta})"),
            theory.claim("AC >= cost(1)", f"{eta} < 1"),
            theory.claim("AC >= cost(bound)", f"{eta} > bound"),
        ),
    )


_COSTS = examples.COSTS

ENTRIES = (
    Entry(
        "section-7.2.range",
        "The server starts exactly when N is at most the bound, which is between 1 and 2 nu.",
        RATES.claim("iff(active, N <= bound)"),
        _LOADS.claim("1 < bound < 2 * nu - 1"),
    ),
    Entry(
        "section-7.2.cases",
        "The five cases cover every rho and nu.",
        _LOADS.claim(" or ".join(CASES.values())),
    ),
    Entry(
        "case-1",
        "If rho >= 1 and nu <= 2 + rho, then 2 nu - 3 is at most the bound.",
        _CASE["1"].claim("2 * nu - 3 <= bound"),
    ),
    Entry(
        "case-1.rates",
        "Some join a busy server while N < 2 nu - 3, and none from there to the bound.",
        _CASE["1"].claim(_rate_is("Lambda_tilde"), "1 <= N < 2 * nu - 3"),
        _CASE["1"].claim(_rate_is("0"), "N >= 2 * nu - 3", _ACTIVE),
    ),
    Entry(
        "case-1.width",
        "The width of the second range is as printed, and below 3.",
        _CASE["1"].claim("bound - (2 * nu - 3) == 2 + 2 / (1 + rho) - 2 * nu / (1 + rho) < 3"),
    ),
    Entry(
        "case-1.two-integers",
        "A closed range of width below 3 holds at most two whole numbers.",
        _LOADS.where(kinds={"low": "real", "high": "real"}, without=["nu > 1"]).claim(
            "floor(high) - ceil(low) + 1 <= 2", "high - low < 3", example={"low": 0, "high": 2}
        ),
        status="refuted",
        erratum=Erratum(
            "Case 1",
            "The second range of N is narrower than 3, and therefore holds at most two integers.",
            "A width below 3 allows three. The width is in fact below 2, so the conclusion stands.",
        ),
    ),
    Entry(
        "case-1.two-integers.corrected",
        "The second range is narrower than 2, and so holds at most two whole numbers.",
        _CASE["1"].claim("bound - (2 * nu - 3) < 2"),
        _CASE["1"].claim("N + 2 > bound", "N >= 2 * nu - 3"),
    ),
    *examples.CASE_1,
    Entry(
        "case-2",
        "If rho >= 1 and nu > 2 + rho, then 2 nu - 3 is above the bound.",
        _CASE["2"].claim("2 * nu - 3 > bound"),
    ),
    Entry(
        "case-2.rates",
        "Some but not all join a busy server, at every admissible N.",
        _CASE["2"].claim(_rate_is("Lambda_tilde"), _ACTIVE),
        _CASE["2"].claim("0 < Lambda_tilde < Lambda", _ACTIVE),
    ),
    Entry(
        "case-2.other-costs",
        "As N grows fewer join, the operating cost falls, and the cost of lost sales rises.",
        _SOME.claim("decreasing(lambda_B, N) and decreasing(AC_2, N) and increasing(AC_4, N)"),
    ),
    Entry(
        "case-2.waiting-cost",
        "As N grows the waiting cost falls.",
        _SOME.where(names={"waiting(N)": "AC_3"}).claim(
            "waiting(M) <= waiting(N)",
            "N < M <= bound",
            example={**_COSTS, "mu": "2/3", "nu": 20, "N": 10, "M": 25},
        ),
        status="refuted",
        erratum=Erratum(
            "Case 2",
            "As N grows, the operating and the waiting cost both fall.",
            "The waiting cost rises, as the proof of Theorem 11 shows. The operating cost falls.",
        ),
    ),
    Entry(
        "case-2.waiting-cost.corrected",
        "As N grows the waiting cost rises strictly.",
        _SOME.claim("diff(AC_3, N) > 0"),
    ),
    Entry(
        "case-2.cycle",
        "The cycle lengthens with N at first, and shortens once N passes nu - 1/2 + 1/rho.",
        _SOME.claim("iff(diff(T, N) < 0, N > nu - 1 / 2 + 1 / rho)"),
        _SOME.claim("1 < nu - 1 / 2 + 1 / rho"),
    ),
    *_optimum(
        "2",
        _SOME,
        "eta_2",
        rounding={**_COSTS, "mu": "10/3", "nu": 7, "N": 7},
        low={**_COSTS, "K": 1, "mu": 10, "nu": 4, "N": 1},
    ),
    *examples.CASE_2,
    Entry(
        "case-3.i",
        "If rho < 1 and nu <= 2 + rho, the thresholds that start the server are 1 and 2.",
        _CASE["3.i"].claim(
            "iff(active, N == 1 or N == 2)",
            "N >= 1",
            example={"rho": "3/10", "nu": 2, "N": 2, "mu": 1},
        ),
        status="refuted",
        erratum=Erratum(
            "Case 3(i)",
            "The best threshold is found by comparing N = 1 with N = 2.",
            "N = 2 starts the server only if rho (2 nu - 3) >= 1. Otherwise N must be 1.",
        ),
    ),
    Entry(
        "case-3.i.inequalities",
        "There 2 nu - 3 is at most the bound, which rises with rho and is below nu and 3.",
        _CASE["3.i"].claim("2 * nu - 3 <= bound"),
        _LOADS.claim("diff(bound, rho) == 2 * (nu - 1) / (1 + rho)^2 > 0"),
        _CASE["3.i"].claim("bound < at(bound, rho, 1) == nu <= 2 + rho < 3"),
    ),
    Entry(
        "case-3.i.corrected",
        "In Case 3(i) the server starts at N = 1, and at N = 2 if rho (2 nu - 3) >= 1.",
        _CASE["3.i"].claim("iff(active, N == 1 or N == 2 and rho * (2 * nu - 3) >= 1)", "N >= 1"),
    ),
    Entry(
        "case-3.ii",
        "If rho < 1 and 2 + rho < nu <= 2/(1 - rho), the three limits on N are ordered as printed.",
        _CASE["3.ii"].claim("all_join_until <= bound < 2 * nu - 3"),
    ),
    Entry(
        "case-3.ii.rates",
        "All join a busy server up to the first limit, and some from there to the bound.",
        _CASE["3.ii"].claim(_rate_is("Lambda"), "1 <= N <= all_join_until"),
        _CASE["3.ii"].claim(_rate_is("Lambda_tilde"), "N > all_join_until", _ACTIVE),
    ),
    *examples.CASE_3_II,
    Entry(
        "case-3.iii",
        "If rho < 1 and nu > 2/(1 - rho), the least cost is no larger than the traditional one.",
        examples.no_dearer_than_traditional,
        _ALL.claim("cost(best) <= at(traditional, N, eta_3)"),
        status="refuted",
        erratum=Erratum(
            "Case 3(iii)",
            "The least cost with strategic customers is no larger than in the traditional model.",
            "It is no smaller. The cost is the same function of N, and the strategic firm has "
            "fewer thresholds to choose from.",
        ),
    ),
    Entry(
        "case-3.iii.inequalities",
        "There the three limits on N are ordered as printed.",
        _CASE["3.iii"].claim("bound < all_join_until < 2 * nu - 3"),
    ),
    Entry(
        "case-3.iii.rates",
        "All join a busy server at every admissible N, so the cost is the traditional one.",
        _CASE["3.iii"].claim(_rate_is("Lambda"), _ACTIVE),
    ),
    Entry(
        "case-3.iii.corrected",
        "The least cost is no smaller than the traditional one; larger, if eta_3 passes the bound.",
        _ALL.claim("AC >= at(traditional, N, eta_3)"),
        _ALL.claim("AC > at(traditional, N, eta_3)", "eta_3 > bound"),
    ),
    *_optimum(
        "3.iii",
        _ALL,
        "eta_3",
        rounding={**_COSTS, "K": 3, "mu": 20, "nu": 5, "N": 3, "h": "49/10"},
        low={**_COSTS, "K": "1/10", "mu": 20, "nu": 5, "N": 1},
    ),
)
