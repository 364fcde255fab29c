"""The thesis's numerical studies of the inventory model, recomputed. Each returns plain rows."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import Any

from derivations.inventory.methods import exact, heuristic, optimize, repaired_heuristic
from symbolic.errors import InputError

Row = dict[str, Any]

LEAD_TIMES = tuple(Fraction(step, 2) for step in range(11))
GAMMAS = tuple(Fraction(step, 10) for step in range(11))
TESTS = {
    number: {"lambda": 5, "p": 30, "h": 1, "b": b, "ell": ell, "K": K}
    for number, (b, ell, K) in enumerate(itertools.product((2, 5), (4, 10), (100, 400, 1600)), 1)
}
SECTION_4_3 = {"lambda": 2, "gamma": 1, "K": 40, "p": 15, "h": Fraction(1, 2), "b": 2, "ell": 0}

_COLUMNS = ("misses", "mean_loss_percent", "max_s_gap", "max_S_gap", "max_loss_percent")
# Q. Li (2013), Table 5.1, in the order of _COLUMNS.
_PRINTED = {
    1: (0, 0.00, 0, 0, 0.00),
    2: (9, 0.01, 1, 1, 0.04),
    3: (16, 0.70, 8, 6, 1.50),
    4: (4, 0.05, 1, 3, 0.15),
    5: (6, 0.02, 1, 1, 0.04),
    6: (20, 1.07, 9, 5, 4.07),
    7: (4, 0.01, 1, 1, 0.01),
    8: (3, 0.01, 1, 1, 0.03),
    9: (36, 1.57, 9, 6, 6.69),
    10: (2, 0.08, 1, 3, 0.15),
    11: (0, 0.00, 0, 0, 0.00),
    12: (32, 1.17, 7, 3, 4.84),
}
_TIE = 1e-11


def instances(test: int) -> Iterator[Row]:
    """The 121 instances of one test of Table 5.1."""
    if test not in TESTS:
        raise InputError(f"Table 5.1 has tests 1 to {len(TESTS)}, not {test!r}")
    for L, gamma in itertools.product(LEAD_TIMES, GAMMAS):
        yield {**TESTS[test], "L": L, "gamma": gamma}


def table_5_1(
    tests: Iterable[int] = tuple(TESTS), progress: Callable[[], object] | None = None
) -> list[Row]:
    """The printed heuristic against the exact optimum, beside the print.

    A miss is a policy that earns less than the best; one that ties with it is none. The mean loss
    is over the misses. ``progress`` is called after each of a test's 121 instances.
    """
    rows = []
    for test in tests:
        misses, repaired_misses = [], 0
        for values in instances(test):
            best, found = exact(**values), heuristic(**values)
            if (loss := _loss(best, found)) > _TIE:
                misses.append((100 * loss, abs(found.s - best.s), abs(found.S - best.S)))
            repaired_misses += _loss(best, repaired_heuristic(**values)) > _TIE
            if progress:
                progress()
        losses, s_gaps, S_gaps = zip(*misses or [(0.0, 0, 0)], strict=True)
        computed = (len(misses), sum(losses) / len(losses), max(s_gaps), max(S_gaps), max(losses))
        row: Row = {"test": test, **{name: TESTS[test][name] for name in ("b", "ell", "K")}}
        for name, value, printed in zip(_COLUMNS, computed, _PRINTED[test], strict=True):
            row |= {name: value, f"printed_{name}": printed}
        rows.append({**row, "repaired_misses": repaired_misses})
    return rows


def section_4_3(lead_times: Iterable[Any] = LEAD_TIMES) -> list[Row]:
    """The three methods of Figure 4.4, and the exact optimum, at each lead time.

    The thesis prints no numbers here. It states that its bisection and Federgruen-Zheng agree at
    every lead time from 0 to 5: that is ``printed_agree``, and None beyond 5.
    """
    rows = []
    for L in lead_times:
        row = _compare(
            {**SECTION_4_3, "L": L}, ("complete-backlogging", "federgruen-zheng", "intuitive")
        )
        ours, theirs = row["complete_backlogging_profit"], row["federgruen_zheng_profit"]
        row["agree"] = abs(ours - theirs) <= _TIE * abs(ours)
        rows.append({**row, "printed_agree": True if row["L"] <= LEAD_TIMES[-1] else None})
    return rows


def figure_5_3() -> list[Row]:
    """The three heuristics on Test 1: over L at gamma = 0, and over gamma at L = 5.

    ``sweep`` names the parameter that varies.
    """
    sweeps = [("L", L, Fraction(0)) for L in LEAD_TIMES]
    sweeps += [("gamma", LEAD_TIMES[-1], gamma) for gamma in GAMMAS]
    methods = ("heuristic", "intuitive", "r-q")
    return [
        {"sweep": sweep, **_compare({**TESTS[1], "L": L, "gamma": gamma}, methods)}
        for sweep, L, gamma in sweeps
    ]


def _compare(values: Row, methods: tuple[str, ...]) -> Row:
    policies = {method: optimize(method, **values) for method in (*methods, "exact")}
    row: Row = {name: float(policies["exact"].values[name]) for name in ("L", "gamma")}
    for method, policy in policies.items():
        for name in ("s", "S", "profit"):
            row[f"{method.replace('-', '_')}_{name}"] = getattr(policy, name)
    return row


def _loss(best: Any, found: Any) -> float:
    return (best.profit - found.profit) / abs(best.profit)
