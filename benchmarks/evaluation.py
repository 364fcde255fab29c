"""Time the derived AC and W_k of the observable queue beside the printed formulas (8.10) and (8.1).

    python benchmarks/evaluation.py [--quick] [--profile]

The load runs from 0.05 to 10 and nbar up to 2000, with a share of the loads within 1e-3 of 1.
Times are the least wall time over interleaved rounds; NumPy uses one thread and Numba two.
mpmath is timed on a sample at 50 digits and scaled up. Errors are the worst on that sample,
against the printed formula at 150 digits.
"""

import os

os.environ["NUMBA_NUM_THREADS"] = "2"

import argparse
import cProfile
import pstats
import time
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import mpmath
import numba
import numpy as np
import sympy as sp

import qlemma
from derivations.thesis.printed import printed

Values = dict[str, Any]

COSTS = {"K": 1000.0, "c": 10.0, "h": 5.0, "ell": 50.0}
EQUATIONS = {"AC": "eq-8.10", "W_k": "eq-8.1"}
SHARES = (0.0, 0.01, 1.0)


def points(measure: str, size: int, share_near_one: float) -> Values:
    random = np.random.default_rng(2012)
    near = random.random(size) < share_near_one
    rho = np.where(near, 1 + random.uniform(-1e-3, 1e-3, size), random.uniform(0.05, 10, size))
    nbar = random.integers(1, 2001, size)
    threshold = random.integers(1, nbar + 1)
    shared = {"Lambda": 10.0, "mu": 10 / rho, "N": threshold}
    if measure == "AC":
        return {**shared, "nbar": nbar, **COSTS}
    return {**shared, "k": random.integers(0, threshold)}


def least_times(calls: dict[str, Callable[[], Any]], rounds: int) -> dict[str, float]:
    best = dict.fromkeys(calls, np.inf)
    for _ in range(rounds):
        for name, call in calls.items():
            start = time.perf_counter()
            call()
            best[name] = min(best[name], time.perf_counter() - start)
    return best


def in_mpmath(formula: Callable[..., Any], sample: list[Any], digits: int) -> np.ndarray:
    # Without the conversion, mpmath's lambdify would go on computing in floats.
    with mpmath.workdps(digits):
        rows = np.broadcast(*sample)
        return np.array([float(formula(*(mpmath.mpf(float(x)) for x in row))) for row in rows])


def worst_error(values: np.ndarray, exact: np.ndarray) -> str:
    finite = np.isfinite(values)
    error = np.abs(values[finite] / exact[finite] - 1).max()
    return f"{error:.0e}" + ("" if finite.all() else f", {1 - finite.mean():.0%} not finite")


def compiled_as_printed(symbols: list[sp.Symbol], formula: sp.Expr) -> Callable[..., np.ndarray]:
    """The inaccurate formula as one loop on two threads."""
    signature = numba.float64(*[numba.float64] * len(symbols))
    loop = numba.vectorize([signature])(sp.lambdify(symbols, formula, "math", cse=True))

    def call(*values: np.ndarray) -> np.ndarray:
        results = np.empty(max(x.size for x in values))

        def fill(half: slice) -> None:
            with np.errstate(all="ignore"):
                loop(*(x[half] if x.ndim else x for x in values), out=results[half])

        with ThreadPoolExecutor(2) as pool:
            list(pool.map(fill, (slice(results.size // 2), slice(results.size // 2, None))))
        return results

    return call


def compare(result: Any, measure: str, size: int, sample_size: int, rounds: int) -> None:
    names = list(points(measure, 1, 0))
    formula = printed(EQUATIONS[measure])
    symbols = [result.symbols[name] for name in names]
    precise = sp.lambdify(symbols, formula, "mpmath")
    by_name = {backend: result.function(measure, backend=backend) for backend in ("numpy", "numba")}
    methods = {
        "plain `lambdify`": sp.lambdify(symbols, formula),
        "`cse=True`": sp.lambdify(symbols, formula, cse=True),
        "the same in Numba": compiled_as_printed(symbols, formula),
        "qlemma, NumPy": lambda *x: by_name["numpy"](**dict(zip(names, x, strict=True))),
        "qlemma, Numba": lambda *x: by_name["numba"](**dict(zip(names, x, strict=True))),
    }
    print(f"\n{measure} on {size:,} points\n")
    print("| Near 1 | Method | ms | Speed against plain | Against mpmath | Worst relative error |")
    print("|---|---|---|---|---|---|")
    for share in SHARES:
        values = list(points(measure, size, share).values())
        sample = [x[:sample_size] if np.ndim(x) else x for x in values]
        exact = in_mpmath(precise, sample, 150)
        calls = {name: partial(method, *values) for name, method in methods.items()}
        # The ceiling is spared even the conversion of the integers.
        doubles = [np.asarray(x, dtype=float) for x in values]
        calls["the same in Numba"] = partial(methods["the same in Numba"], *doubles)
        calls["mpmath"] = partial(in_mpmath, precise, sample, 50)
        errors = {name: worst_error(call()[:sample_size], exact) for name, call in calls.items()}
        times = least_times(calls, rounds)
        times["mpmath"] *= size / sample_size
        for name, seconds in times.items():
            speeds = (times[peer] / seconds for peer in ("plain `lambdify`", "mpmath"))
            cells = [
                f"{1e3 * seconds:,.1f}",
                *(f"{x:,.0f}x" if x > 99 else f"{x:.3g}x" for x in speeds),
            ]
            print(f"| {share:.0%} | {name} | {' | '.join(cells)} | {errors[name]} |")


def scalar_calls(result: Any) -> None:
    print("\nOne point at a time\n\n| Call | Microseconds |\n|---|---|")
    cost, wait = result.function("AC"), result.function("W_k")
    calls = {
        f"AC at rho = {10 / mu:.6g}": partial(cost, Lambda=10, mu=mu, N=13, nbar=40, **COSTS)
        for mu in (20, 10, 10.001, 1)
    }
    calls["W_k"] = partial(wait, Lambda=10, mu=10.001, N=13, k=5)
    calls["AC to 50 digits, by balls"] = partial(
        cost.mp, digits=50, Lambda=10, mu=10.001, N=13, nbar=40, **COSTS
    )
    repeated = {
        name: lambda call=call: [call() for _ in range(200)] for name, call in calls.items()
    }
    for name, seconds in least_times(repeated, 20).items():
        print(f"| {name} | {seconds / 200 * 1e6:.1f} |")


def scaling(result: Any, sizes: list[int]) -> None:
    print("\nAC as the points grow, 1% of them near 1\n")
    print("| Points | Backend | ns a point | MB beyond inputs and output |\n|---|---|---|---|")
    for size in sizes:
        values = points("AC", size, 0.01)
        for backend in ("numpy", "numba"):
            call = partial(result.function("AC", backend=backend), **values)
            seconds = least_times({backend: call}, 4)[backend]
            tracemalloc.start()
            extra = -call().nbytes + tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            print(f"| {size:,} | {backend} | {seconds / size * 1e9:.0f} | {extra / 1e6:.1f} |")


def profile(result: Any, size: int) -> None:
    """Where NumPy spends its time when every load is near 1; read it beside ``.source``."""
    for measure in EQUATIONS:
        call = partial(result.function(measure, backend="numpy"), **points(measure, size, 1.0))
        call()
        with cProfile.Profile() as profiler:
            call()
        print(f"\n{measure}\n\n```")
        pstats.Stats(profiler).strip_dirs().sort_stats("tottime").print_stats(12)
        print("```")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="fewer points and rounds")
    parser.add_argument("--profile", action="store_true", help="profile the NumPy backend instead")
    options = parser.parse_args()
    size, sample_size, rounds = (100_000, 200, 2) if options.quick else (1_000_000, 1000, 7)
    result = qlemma.load("observable").derive()
    if options.profile:
        profile(result, size)
        return
    with np.errstate(all="ignore"):
        for measure in EQUATIONS:
            compare(result, measure, size, sample_size, rounds)
    scalar_calls(result)
    scaling(result, [size // 10, size, size * 10])


if __name__ == "__main__":
    main()
