"""Time the chain solver beside sympy.stats, which needs a number for every threshold.

Both get the observable N-policy queue with symbolic rates, with and without a setup time, and are
asked for the stationary law. Each run is a new process, so nothing is cached.
"""

import argparse
import multiprocessing
import time
import tomllib
from collections.abc import Callable

import sympy as sp
from sympy.stats import ContinuousMarkovChain

from derivations import catalogue
from symbolic.chain import solve
from symbolic.model import Declaration, declare

N = 3


def queue(setup: bool) -> Declaration:
    data = tomllib.loads(catalogue.text("observable"))
    data = {key: data[key] for key in ("level", "assume", "transitions", "parameters", "phases")}
    if setup:
        data["parameters"]["theta"] = "positive"
        data["phases"]["setup"] = "N .. nbar"
        data["transitions"][1]["to"] = "setup"
        data["transitions"] += [
            {"from": "setup", "step": 1, "rate": "Lambda", "when": "k < nbar"},
            {"from": "setup", "to": "busy", "rate": "theta"},
        ]
    return declare(data)


def with_qlemma(setup: bool) -> None:
    declaration = queue(setup)
    for phase in declaration.phases:
        solve(declaration).law_of(phase)


def with_sympy(setup: bool, nbar: int) -> None:
    declaration = queue(setup)
    point = {declaration.parameters["N"]: N, declaration.parameters["nbar"]: nbar}
    states = [
        (name, level)
        for name, phase in declaration.phases.items()
        for level in range(phase.low.subs(point), phase.high.subs(point) + 1)
    ]
    generator = sp.zeros(len(states))
    for move in declaration.transitions:
        for row, (phase, level) in enumerate(states):
            if phase == move.source and move.when.subs(point | {declaration.level: level}):
                generator[row, states.index((move.target, level + move.step))] += move.rate
                generator[row, row] -= move.rate
    ContinuousMarkovChain("X", list(range(len(states))), generator).limiting_distribution()


def whole_derivation(name: str) -> None:
    assert not solve(catalogue.declaration(name)).derivation.unsolved


def _timed(work: Callable[..., None], *arguments: object) -> float:
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def seconds(limit: float, work: Callable[..., None], *arguments: object) -> float | None:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(_timed, (work, *arguments)).get(limit + 2)
        except multiprocessing.TimeoutError:
            return None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="give sympy.stats 10 s, not 60 s")
    limit = 10 if parser.parse_args().quick else 60
    print("| Setup time | nbar | sympy.stats | qlemma, all N and nbar at once | Ratio |")
    print("|---|---|---|---|---|")
    for setup in (False, True):
        ours = seconds(100, with_qlemma, setup)
        for nbar in (10, 20, 40):
            theirs = seconds(limit, with_sympy, setup, nbar)
            over = "over " if theirs is None else ""
            theirs = theirs or limit
            print(
                f"| {'yes' if setup else 'no'} | {nbar} | {over}{theirs:.3g} s | {ours:.2f} s "
                f"| {over}{theirs / ours:.3g} |",
                flush=True,
            )
    print("\n| Model | Derive and verify everything |\n|---|---|")
    for name in catalogue.names():
        print(f"| {name} | {seconds(100, whole_derivation, name):.1f} s |", flush=True)


if __name__ == "__main__":
    main()
