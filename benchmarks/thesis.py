"""Time the make-to-order essay: its ledger, its tables, and the best threshold at a large nu.

    python benchmarks/thesis.py [--quick]

Each job runs in a new process, so its time includes the imports and all derivation. The peer solves
the chain afresh for each threshold, as one must without a formula, in flint's exact arithmetic.
"""

import argparse
import os
import subprocess
import sys
import time

COSTS = "Lambda=10 K=1000 c=10 h=5 ell=50"
TABLES = """
from derivations.make_to_order import tables
rows = tables.table("9.1") + tables.table("9.2")
assert tables.causes(rows)["unexplained"] == 0
"""
# The observable costs of the same rows, from a linear solve of the balance equations.
PEER = """
import csv, importlib.resources
from fractions import Fraction
from flint import fmpq, fmpq_mat

def cost(mu, N, nbar):
    moves = [(k, k + 1 if k < N - 1 else 2 * N - 1, 10) for k in range(N)]
    moves += [(N + k - 1, N + k, 10) for k in range(1, nbar)]
    moves += [(N + k - 1, N + k - 2 if k > 1 else 0, mu) for k in range(1, nbar + 1)]
    size = N + nbar
    balance = fmpq_mat(size, size)
    for source, target, rate in moves:
        balance[target, source] += rate
        balance[source, source] -= rate
    for state in range(size):
        balance[0, state] = 1
    law = balance.solve(fmpq_mat(size, 1, [1] + [0] * (size - 1))).entries()
    mean = sum(k * p for k, p in zip([*range(N), *range(1, nbar + 1)], law))
    return 1000 * 10 * law[N - 1] + 10 * sum(law[N:]) + 5 * mean + 50 * 10 * law[-1]

path = importlib.resources.files("derivations") / "make_to_order" / "printed_tables.csv"
for row in csv.DictReader(x for x in path.read_text().splitlines() if not x.startswith("#")):
    rho, nu = Fraction(row["rho"]), int(row["nu"])
    mu = fmpq(*(10 / rho).as_integer_ratio())
    min(cost(mu, N, nu) for N in range(1, int(min(nu, rho * (nu - 1) + 1)) + 1))
"""


def command(line: str) -> list[str]:
    return ["-c", "from qlemma.cli import main; main()", *line.split()]


def timed(arguments: list[str]) -> tuple[float, float]:
    """Wall and CPU seconds. Windows does not report the second."""
    start, before = time.perf_counter(), os.times()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    after = os.times()
    return time.perf_counter() - start, sum(after[2:4]) - sum(before[2:4])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one lemma, and no peer")
    quick = parser.parse_args().quick
    lines = [f"check {'lemma-5' if quick else 'make-to-order'}"]
    loads = [("observable", "1.5", 2000), ("unobservable", "1.5", 2000)]
    loads += [] if quick else [("observable", "10", 2000), ("observable", "1.5", 10_000)]
    lines += [f"optimize {kind} rho={rho} nu={nu} {COSTS}" for kind, rho, nu in loads]
    jobs = {f"`qlemma {line.removesuffix(' ' + COSTS)}`": command(line) for line in lines}
    ours, peer = "Tables 9.1 and 9.2, and their causes", "Their observable costs, chain by chain"
    jobs |= {ours: ["-c", TABLES]} | ({} if quick else {peer: ["-c", PEER]})

    print("| Job | Wall (s) | CPU (s) |\n|---|---|---|")
    walls = {}
    for name, arguments in jobs.items():
        walls[name], cpu = timed(arguments)
        print(f"| {name} | {walls[name]:.1f} | {cpu:.1f} |", flush=True)
    print(f"\nThe searches take `{COSTS}`.")
    if not quick:
        print(
            f"Solving chain by chain takes {walls[peer] / walls[ours]:.1f} times the tables' time."
        )


if __name__ == "__main__":
    main()
