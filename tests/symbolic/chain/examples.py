"""Chains of each kind in the supported class, with values at which to compare them."""

import flint
import sympy as sp

from symbolic.intervals import evaluate
from symbolic.model import declare
from tests.oracles.chain import ExactChain


def model(parameters, phases, moves, measures=None, assume=(), **more):
    """Lower-case parameters are rates and upper-case ones thresholds.

    A move is ``"from [to] | step or =jump | rate | when"``.
    """
    transitions = []
    for move in moves:
        ends, step, rate, *when = (part.strip() for part in move.split("|"))
        transitions.append(
            {"from": ends.split()[0], "to": ends.split()[-1], "rate": rate}
            | ({"jump": step[1:]} if step.startswith("=") else {"step": int(step)})
            | ({"when": when[0]} if when else {})
        )
    kinds = {name: "integer" if name.isupper() else "positive" for name in parameters.split()}
    data = {"level": "k", "phases": phases, "transitions": transitions, "assume": list(assume)}
    measures = measures or {"mean": "E[k]"}
    return declare(data | {"parameters": kinds | more, "measures": measures})


def assert_matches_states(declaration, formulas, values, top=70, levels=()):
    """Finite chains agree to 100 digits; unbounded ones as far as the oracle's cut allows."""
    exact = ExactChain(declaration, values, top)
    unbounded = any(phase.high is sp.oo for phase in declaration.phases.values())
    for name, formula in formulas.items():
        for level in (
            levels
            if declaration.level in sp.Tuple(formula.expr, formula.domain).free_symbols
            else [None]
        ):
            point = exact.point | {declaration.level: sp.Integer(level or 0)}
            wanted = exact.measure(name, level)
            assert bool(formula.domain.xreplace(point)) == wanted.is_Rational, (name, values)
            if wanted.is_Rational:
                with flint.ctx.workprec(900):
                    error = evaluate(formula.expr, point, 900) - flint.fmpq(wanted.p, wanted.q)
                    assert abs(flint.acb(error)) < (1e-13 if unbounded else 1e-100), (name, values)


def modulated(count):
    """Arrivals at a rate that depends on a cyclic environment."""
    names = "pqrs"[:count]
    moves = [f"{p} | 1 | {i + 1} * a" for i, p in enumerate(names)]
    moves += [f"{p} | -1 | b | k > 0" for p in names]
    moves += [f"{p} {q} | 0 | 1" for p, q in zip(names, names[1:] + names[0], strict=True)]
    return model("a b", dict.fromkeys(names, "0 .. inf"), moves, assume=[f"{count} * a < b"])


EXAMPLES = {
    "three rates": (
        lambda: model(
            "a b c d M N K",
            {"q": "0 .. K"},
            [
                "q | 1 | a | k < K",
                "q | -1 | b | 0 < k <= M",
                "q | -1 | c | M < k <= N",
                "q | -1 | d | k > N",
            ],
            {"mean": "E[k]", "full": "P[k == K]"},
            ["1 <= M <= N <= K"],
        ),
        [
            {"a": 2, "b": 1, "c": 3, "d": 5, "M": 3, "N": 7, "K": 12},
            {"a": 2, "b": 2, "c": 3, "d": 2, "M": 1, "N": 1, "K": 4},
            {"a": 2, "b": 2, "c": 2, "d": 2, "M": 2, "N": 5, "K": 5},
        ],
    ),
    "hysteresis": (
        lambda: model(
            "a b c M N",
            {"slow": "0 .. N - 1", "fast": "M + 1 .. inf"},
            [
                "slow | 1 | a | k < N - 1",
                "slow fast | 1 | a | k == N - 1",
                "slow | -1 | b | k > 0",
                "fast | 1 | a",
                "fast | -1 | c | k > M + 1",
                "fast slow | -1 | c | k == M + 1",
            ],
            {
                "mean": "E[k]",
                "up": "flow[slow -> fast]",
                "calm": "until[k | slow(M) -> fast]",
                "at": "E[fast | k]",
            },
            ["M >= 0", "N > M", "a < c"],
        ),
        [{"a": 1, "b": b, "c": 5, "M": M, "N": N} for b, M, N in [(2, 2, 6), (1, 0, 1), (1, 1, 5)]],
    ),
    "stock with backlog and a jump": (
        lambda: model(
            "a g B R S",
            {"stocked": "R + 1 .. S", "ordered": "-B .. R"},
            [
                "stocked | -1 | a | k > R + 1",
                "stocked ordered | -1 | a | k == R + 1",
                "ordered | -1 | a | k > -B",
                "ordered stocked | =S | g",
            ],
            {
                "held": "E[max(k, 0)]",
                "owed": "E[max(-k, 0)]",
                "wait": "until[abs(k) | ordered(R) -> stocked]",
            },
            ["B >= 0", "R >= 0", "S > R"],
        ),
        [{"a": 3, "g": 2, "B": B, "R": R, "S": S} for B, R, S in [(4, 3, 9), (0, 0, 1), (1, 0, 3)]],
    ),
    "catastrophes": (
        lambda: model(
            "a b g",
            {"q": "0 .. inf"},
            ["q | 1 | a", "q | -1 | b | k > 0", "q | =0 | g"],
            {"mean": "E[k]", "square": "E[k^2]", "empty": "P[k == 0]"},
        ),
        [{"a": 1, "b": 2, "g": 3}, {"a": 2, "b": 2, "g": 7}],
    ),
    "service of three at once": (
        lambda: model(
            "a b", {"q": "0 .. inf"}, ["q | 1 | a", "q | -3 | b | k >= 3"], assume=["a < 3 * b"]
        ),
        [{"a": 1, "b": 2}],
    ),
    "arrivals of three, finite": (
        lambda: model(
            "a b K",
            {"q": "0 .. K"},
            ["q | 3 | a | k + 3 <= K", "q | -1 | b | k > 0"],
            assume=["K >= 1"],
        ),
        [{"a": 1, "b": b, "K": K} for b, K in [(2, 9), (3, 8), (5, 1), (5, 3), (3, 4)]],
    ),
    "repeated root": (
        lambda: model(
            "a b",
            {"p": "0 .. inf", "q": "0 .. inf", "r": "0 .. inf"},
            ["p | 1 | a", "q | 1 | a", "r | 1 | a", "p q | 0 | b", "q r | 0 | b", "r p | =0 | b"],
            {"mean": "E[k]", "third": "E[k^3 | r]", "back": "until[k | q(2) -> p]"},
        ),
        [{"a": 1, "b": 4}],
    ),
    "demand in pairs": (
        lambda: model(
            "a g S",
            {"q": "0 .. S"},
            ["q | -2 | a | k >= 2", "q | =S | g | k < 2"],
            assume=["S >= 2"],
        ),
        [{"a": 1, "g": 3, "S": S} for S in (2, 3, 8, 9)],
    ),
    "two environments": (lambda: modulated(2), [{"a": 1, "b": 9}]),
    "three environments": (lambda: modulated(3), [{"a": 1, "b": 12}]),
    "abandonment": (
        lambda: model(
            "a b g C",
            {"q": "0 .. inf"},
            ["q | 1 | a", "q | -1 | min(k, C) * b + max(k - C, 0) * g"],
            {"mean": "E[k]", "waits": "P[k >= C]"},
            ["C >= 1"],
        ),
        [{"a": 3, "b": 1, "g": "1/2", "C": C} for C in (1, 4)],
    ),
    "discouraged arrivals": (
        lambda: model(
            "a b",
            {"q": "0 .. inf"},
            ["q | 1 | a / (k + 1)", "q | -1 | b | k > 0"],
            {"mean": "E[k]", "empty": "P[k == 0]"},
        ),
        [{"a": 3, "b": 2}],
    ),
    "several repairers": (
        lambda: model(
            "a b C K",
            {"q": "0 .. K"},
            ["q | 1 | (K - k) * a", "q | -1 | min(k, C) * b"],
            assume=["1 <= C <= K"],
        ),
        [{"a": 1, "b": 3, "C": C, "K": K} for C, K in [(1, 1), (2, 7), (3, 3), (3, 4)]],
    ),
    "numbers for thresholds": (
        lambda: model(
            "a b",
            {"q": "0 .. 60"},
            ["q | 1 | a | k < 60", "q | -1 | b | 0 < k < 25", "q | -1 | 2 * b | k >= 25"],
            {"mean": "E[k]", "high": "P[k > 58]"},
        ),
        [{"a": a, "b": 2} for a in (2, 3, 4)],
    ),
    "sources by number": (
        lambda: model("a b", {"q": "0 .. 40"}, ["q | 1 | (40 - k) * a", "q | -1 | b | k > 0"]),
        [{"a": 1, "b": 30}],
    ),
    "a free level in the measures": (
        lambda: model(
            "a b z K J",
            {"q": "0 .. K"},
            ["q | 1 | a | k < K", "q | -1 | b | k > 0"],
            {"tail": "P[k >= J]", "point": "P[k == J]", "transform": "E[z^k]"},
            ["K >= 1"],
        ),
        [{"a": 1, "b": b, "z": 2, "K": 5, "J": J} for b in (1, 2, 3) for J in (-3, 0, 2, 5, 6)],
    ),
    "a rate that may be zero": (
        lambda: model(
            "b c N",
            {"q": "0 .. inf"},
            ["q | 1 | b | k < N", "q | 1 | a | k >= N", "q | -1 | c | k > 0"],
            {"mean": "E[k]", "next": "P[k == N + 1]", "at": "P[k == N]"},
            ["N >= 1", "a < c"],
            a="nonnegative",
        ),
        [{"a": a, "b": b, "c": 9, "N": 3} for a in (0, 1) for b in (2, 9)],
    ),
    "conditions that can be impossible": (
        lambda: model(
            "a b N K",
            {"q": "0 .. K"},
            ["q | 1 | a | k < K", "q | -1 | b | k > 0"],
            {
                "crowded": "E[k | k >= 2]",
                "past": "E[k | k > N]",
                "wait": "E[k] / P[k < K]",
                "most": "max(E[k], 1)",
            },
            ["0 <= N <= K"],
        ),
        [
            {"a": 1, "b": b, "N": N, "K": K}
            for b in (1, 2)
            for N, K in [(0, 0), (0, 1), (3, 3), (3, 4)]
        ],
    ),
    "a whole number as a rate": (
        lambda: model(
            "a b C",
            {"q": "0 .. inf"},
            ["q | 1 | a", "q | -1 | C * b | k > 0"],
            assume=["a < C * b"],
        ),
        [{"a": 1, "b": 2, "C": 3}],
    ),
    "small with varying rates": (
        lambda: model(
            "a b g",
            {"p": "0 .. 3", "q": "0 .. 3"},
            ["p | 1 | a | k < 3", "q | -1 | k * b", "p q | 0 | g", "q p | 0 | g"],
        ),
        [{"a": 1, "b": 2, "g": 3}],
    ),
}
