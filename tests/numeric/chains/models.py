"""Small chains for the tests, written as (from, to, step or jump, rate, when)."""

from symbolic.model import declare


def chain(phases, moves, measures, parameters="", integers="", assume=()):
    transitions = []
    for source, target, step, rate, *when in moves:
        transition = {"from": source, "to": target, "rate": str(rate)}
        transition["jump" if isinstance(step, str) else "step"] = step
        transitions.append(transition | ({"when": when[0]} if when else {}))
    kinds = dict.fromkeys(parameters.split(), "nonnegative")
    mapping = {
        "level": "k",
        "assume": list(assume),
        "parameters": kinds | dict.fromkeys(integers.split(), "integer"),
        "phases": phases,
        "transitions": transitions,
        "measures": measures,
    }
    return declare(mapping, "test")


def birth_death(birth, death, measures, top="inf", **symbols):
    moves = [("q", "q", 1, birth, *([] if top == "inf" else [f"k < {top}"]))]
    moves += [("q", "q", -1, death, "k > 0")]
    return chain({"q": f"0 .. {top}"}, moves, measures, **symbols)


def erlang_a():
    measures = {
        "p_wait": "P[k >= c]",
        "Lq": "E[max(k - c, 0)]",
        "Wq": "Lq / lam",
        "p_abandon": "theta * Wq",
    }
    death = "min(k, c) * mu + max(k - c, 0) * theta"
    return birth_death("lam", death, measures, parameters="lam mu theta", integers="c")


def retrial():
    """One server; a blocked customer joins an orbit and tries again at the rate theta."""
    moves = [
        ("free", "busy", 0, "lam"),
        ("free", "busy", -1, "k * theta"),
        ("busy", "busy", 1, "lam"),
        ("busy", "free", 0, "mu"),
    ]
    phases = {"free": "0 .. inf", "busy": "0 .. inf"}
    return chain(phases, moves, {"orbit": "E[k]", "load": "P[busy]"}, "lam mu theta")
