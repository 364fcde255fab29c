"""Time the inventory solvers beside stockpyl's exact (r, Q) algorithm.

    pip install --no-deps stockpyl    # its own requirements pin an old Sphinx
    python benchmarks/inventory.py [--quick]

Times are CPU seconds. The formulas are derived once, before the timing; the
large instances run in a new process each, and their time includes the imports and the derivation.
"""

import argparse
import json
import math
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from derivations import inventory
from derivations.inventory import studies

Values = dict[str, Any]

CLASSICAL = [(1, 5, 1600, 5, 5), (1, 2, 100, 5, 2.5), (0.5, 2, 40, 2, 2), (20, 150, 100, 1.5, 2)]
CLASSICAL_LARGE = (0.5, 2, 40, 500, 2)
LARGE = [
    (50, 6, 0.7, 200, 10, 0.4, 2, 1),
    (10, 30, 0.3, 1, 5, 1, 2, 1),
    (500, 6, 0.7, 200, 10, 0.4, 2, 1),
    (1000, 3, 0, 100, 5, 0.5, 4, 0),
    (100, 30, 0.3, 10, 5, 0.2, 0.2, 1),
]


def seconds(call: Callable[[], Any], at_least: float = 0.2) -> float:
    """The mean time of as many calls as fill ``at_least`` seconds."""
    start, count = time.process_time(), 0
    while (spent := time.process_time() - start) < at_least:
        call()
        count += 1
    return spent / count


def print_table(title: str, header: list[str], rows: list[list[Any]]) -> None:
    print(f"\n{title}\n")
    for cells in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, cells)) + " |")


def federgruen_zheng(peer: Callable[..., Any], quick: bool) -> None:
    rows = []
    for h, b, K, lam, L in CLASSICAL if quick else [*CLASSICAL, CLASSICAL_LARGE]:
        values = {"lambda_": lam, "L": L, "K": K, "h": h, "b": b}
        plain = partial(inventory.cheapest_r_q, **values)
        whole = partial(inventory.federgruen_zheng, gamma=1, p=0, ell=0, **values)
        r, Q, cost = plain()
        if not math.isclose(cost, peer(h, b, K, lam, L)[2], rel_tol=1e-9):
            sys.exit(f"the two costs differ at {values}")
        theirs = seconds(partial(peer, h, b, K, lam, L))
        timed = [f"{1e3 * t:.3f} ({theirs / t:,.0f}x)" for t in (seconds(plain), seconds(whole))]
        rows.append([f"{h}, {b}, {K}, {lam}, {L}", f"{r}, {Q}", f"{1e3 * theirs:.1f}", *timed])
    header = ["h, b, K, lambda, L", "r, Q", "stockpyl, ms", "qlemma, ms", "with true profit, ms"]
    print_table("Federgruen-Zheng", header, rows)


def grid(peer: Callable[..., Any], quick: bool) -> None:
    every = [values for test in studies.TESTS for values in studies.instances(test)]
    # stockpyl refuses a lead time of zero.
    complete = [values for values in every if values["gamma"] == 1 and values["L"] > 0]
    if quick:
        every, complete = every[::13], complete[::13]

    def mean_time(call: Callable[[Values], Any], cases: list[Values]) -> float:
        return seconds(lambda: [call(values) for values in cases]) / len(cases)

    def classical(values: Values) -> Values:
        return {name: float(values[name]) for name in ("h", "b", "K", "lambda", "L")}

    theirs = mean_time(lambda values: peer(*classical(values).values()), complete)
    rows = [["stockpyl, gamma = 1", len(complete), f"{1e3 * theirs:.1f}", "1x"]]
    for name, method, cases in (
        ("Federgruen-Zheng with true profit, gamma = 1", inventory.federgruen_zheng, complete),
        ("exact optimum, every gamma", inventory.exact, every),
    ):
        ours = mean_time(lambda values, method=method: method(**values), cases)  # type: ignore[misc]
        rows.append([name, len(cases), f"{1e3 * ours:.2f}", f"{theirs / ours:,.0f}x"])
    print_table("The grid of Table 5.1", ["Solver", "Instances", "Mean, ms", "Speed"], rows)


def large(quick: bool) -> None:
    rows = []
    for numbers in LARGE[:3] if quick else LARGE:
        command = [sys.executable, __file__, "--solve", json.dumps(numbers)]
        found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        rows.append([f"{numbers[0] * numbers[1]:,}", ", ".join(map(str, numbers)), *found])
    header = ["lambda*L", ", ".join(inventory.PARAMETERS), "s, S", "Search, s", "Process, s", "MB"]
    print_table("The exact optimum at long lead times", header, rows)


def solve(numbers: list[float]) -> None:
    start = time.process_time()
    best = inventory.exact(**dict(zip(inventory.PARAMETERS, numbers, strict=True)))
    total = time.process_time()
    print(
        json.dumps([f"{best.s}, {best.S}", f"{total - start:.2f}", f"{total:.2f}", peak_memory()])
    )


def peak_memory() -> str:
    if sys.platform == "win32":
        return "not measured"
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6:.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description="Time the inventory solvers beside stockpyl.")
    parser.add_argument("--quick", action="store_true", help="a sample of the instances")
    parser.add_argument("--solve", type=json.loads, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.solve:
        solve(options.solve)
        return
    try:
        from stockpyl.rq import r_q_poisson_exact
    except ImportError:
        sys.exit("This benchmark needs stockpyl: pip install --no-deps stockpyl")
    inventory.exact(**studies.TESTS[1], L=1, gamma=0.5)
    federgruen_zheng(r_q_poisson_exact, options.quick)
    grid(r_q_poisson_exact, options.quick)
    large(options.quick)


if __name__ == "__main__":
    main()
