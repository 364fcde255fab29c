"""The worked examples of section 7.2, recomputed in exact arithmetic at every threshold."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from typing import Any

import sympy as sp

from derivations.make_to_order import tables
from derivations.make_to_order.best_threshold import ThresholdCosts
from derivations.thesis.study import Computed, Step, Study
from symbolic.claims.claim import Erratum
from symbolic.claims.textbook import PASTA, STATIONARY_LAW


def compare(text: str, left: Any, relation: str, right: Any, **at: Any) -> Computed:
    """One comparison of exact numbers, at the essay's setting and these further values."""
    claim = sp.Rel(sp.S(left), sp.S(right), relation, evaluate=False)
    place = ", ".join(f"{name} = {value}" for name, value in at.items())
    point = {name: Fraction(value) for name, value in at.items()}
    return Computed(f"{text}, at {place}", claim, point | tables.SETTING, (STATIONARY_LAW, PASTA))


@cache
def _hidden(rho: str, nu: str) -> ThresholdCosts:
    return ThresholdCosts("unobservable", tables.study(rho, nu))


def _best(rho: str, nu: str) -> tuple[int, Fraction]:
    costs = _hidden(rho, nu).exact_costs
    least = min(costs.values())
    (N,) = (N for N, cost in costs.items() if cost == least)
    return N, least


def _paradox() -> Iterator[Computed]:
    at, queue = {"rho": "15", "nu": "3.5"}, _hidden("15", "3.5")
    yield compare("The best threshold is 5", _best(**at)[0], "==", 5, **at)
    for N, rate, cycle in ((3, Fraction(2, 9), Fraction(141, 20)), (5, 0, 8)):
        yield compare(
            "The rate at a busy server", queue.exact("lambda_B", N), "==", rate, **at, N=N
        )
        yield compare("The length of a cycle", queue.exact("T", N), "==", cycle, **at, N=N)


def _second_range() -> Iterator[Computed]:
    at, costs = {"rho": "15", "nu": "4.5"}, _hidden("15", "4.5").exact_costs
    yield compare("The largest threshold is 7", max(costs), "==", 7, **at)
    yield compare("The cost falls from N = 6 to N = 7", costs[7], "<", costs[6], **at)


def _two_minima() -> Iterator[Computed]:
    for rho, nu, minima in (("15", "3.5", (3, 5)), ("0.98", "57", (9, 32))):
        costs = _hidden(rho, nu).exact_costs
        for N in minima:
            beside = min(costs[n] for n in (N - 1, N + 1) if n in costs)
            yield compare("A local minimum", costs[N], "<", beside, rho=rho, nu=nu, N=N)


def _case_2_curves() -> Iterator[Computed]:
    for nu in ("18", "20", "22"):
        queue, at = _hidden("15", nu), {"rho": "15", "nu": nu}
        costs, last = queue.exact_costs, max(queue.exact_costs)
        rise = max(costs[N + 1] - costs[N] for N in range(1, 5))
        yield compare("The cost falls up to N = 5", rise, "<", 0, **at)
        yield compare("The cost rises at the bound", costs[last], ">", costs[last - 1], **at)
        cycles = (queue.exact("T", last), "<", queue.exact("T", last - 1))
        yield compare("The cycle shortens at the bound", *cycles, **at)


def _against_traditional(rho: str, patience: tuple[str, ...], N_is: str, cost_is: str) -> Step:
    def comparisons() -> Iterator[Computed]:
        for nu in patience:
            (N, cost), traditional = _best(rho, nu), _hidden(rho, nu).traditional
            assert traditional is not None
            at = {"rho": rho, "nu": nu}
            text = "The best threshold, against the traditional one"
            yield compare(text, N, N_is, traditional.N, **at)
            text = "The least cost, against the traditional one"
            yield compare(text, cost, cost_is, traditional.exact_AC, **at)

    return comparisons


STUDIES = (
    Study(
        "case-1.examples",
        "At rho = 15, nu = 3.5, 4.5 and 5.5 are in Case 1, and the figures for 4.5 are as printed.",
        ("case-1-examples", _second_range),
        after="case-1.two-integers.corrected",
    ),
    Study(
        "case-1.paradox",
        "At rho = 15 and nu = 3.5 the best N is 5, where nobody joins a busy server; the rates "
        "and cycles at N = 3 and 5 are as printed.",
        (_paradox,),
        after="case-1.examples",
    ),
    Study(
        "case-1.two-minima",
        "The cost can have two local minima: in Case 1, and also in Case 3(ii).",
        (_two_minima,),
        after="case-1.paradox",
    ),
    Study(
        "case-2.examples.corrected",
        "nu = 18, 20 and 22 are in Case 2; their costs fall up to N = 5 and rise at the bound.",
        ("case-2-examples", _case_2_curves),
        after="case-2.examples",
    ),
    Study(
        "case-3.ii.dearer",
        "At rho = 0.92 and nu = 8, 10, 12, there is one regime, and the best N is smaller and "
        "dearer than the traditional one.",
        ("dearer-examples", _against_traditional("0.92", ("8", "10", "12"), "<", ">")),
        after="case-3.ii.rates",
    ),
    Study(
        "case-3.ii.cheaper",
        "At rho = 0.98 and nu = 25, 53, 70, the best N is no smaller and no dearer than the "
        "traditional one.",
        ("cheaper-examples", _against_traditional("0.98", ("25", "53", "70"), ">=", "<=")),
        after="case-3.ii.dearer",
    ),
    Study(
        "case-3.iii",
        "If rho < 1 and nu > 2/(1 - rho), the least cost is no larger than the traditional one.",
        (_against_traditional("0.5", ("5",), "<=", "<="), "no-dearer-than-traditional"),
        after="case-3.ii.cheaper",
        expect="refuted",
        erratum=Erratum(
            "Case 3(iii)",
            "The least cost with strategic customers is no larger than in the traditional model.",
            "It is no smaller. The cost is the same function of N, and the strategic firm has "
            "fewer thresholds to choose from.",
        ),
    ),
)
