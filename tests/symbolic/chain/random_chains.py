"""Random model files of the supported class, with parameter values to try them at."""

from fractions import Fraction
from itertools import product

RATES = ["a", "b", "g", "2 * a", "b / 2", "1", "a + g"]


def random_model(rng, phases=2, thresholds=2, reach=2, unbounded=False):
    """A model as a mapping. A ring of moves through the top and bottom keeps it in one class."""
    names = ["M", "N", "Q"][: rng.randint(1, thresholds)]
    bottom = rng.choice(["0", "0", "-1", "-M" if len(names) > 1 else "1"])
    marks = names[1:] if bottom == "-M" else names
    assume = [f"{names[0]} >= 1", *(f"{b} >= {a}" for a, b in zip(marks, marks[1:], strict=False))]
    assume += [f"{marks[0]} >= 1"]
    top = "inf" if unbounded else marks[-1]
    labels = ["p", "q", "r", "s"][: rng.randint(1, phases)]
    ranges = {label: (bottom, rng.choice([top, top, *marks])) for label in labels}
    ranges["p"] = (bottom, top)
    transitions = []

    def add(source, target, step, rate, when=None):
        low, high = ranges[target]
        tests = [f"k + {step} >= {low}", *([] if high == "inf" else [f"k + {step} <= {high}"])]
        move = {"from": source, "to": target, "step": step, "rate": rate}
        transitions.append(move | {"when": " and ".join([*tests, *([when] if when else [])])})

    add("p", "p", 1, "a")
    add("p", "p", -1, "b")
    for label in labels[1:]:
        add(label, "p", 0, rng.choice(RATES))
        add("p", label, rng.choice([0, 0, 1]), rng.choice(RATES), _condition(rng, marks))
    for _ in range(rng.randint(0, 2)):
        source, target = rng.choice(labels), rng.choice(labels)
        if rng.random() < 0.25:
            jump = rng.choice([bottom, marks[0]])
            transitions.append({"from": source, "to": "p", "jump": jump, "rate": rng.choice(RATES)})
        else:
            step = rng.choice([s for s in range(-reach, reach + 1) if s])
            add(source, target, step, rng.choice(RATES), _condition(rng, marks))
    measures = {
        "L": "E[k]",
        "Q2": f"E[k^2 | {labels[-1]}]" if rng.random() < 0.3 else "P[p]",
        "T": f"P[k >= {marks[0]}]",
    }
    if len(labels) > 1:
        measures["U"] = f"until[{rng.choice(['1', 'k'])} | q({bottom}) -> p]"
        measures["F"] = "flow[q -> p]"
    return {
        "level": "k",
        "assume": assume + (["b >= 40 * a", "b >= 40 * g", "b >= 40"] if unbounded else []),
        "transitions": transitions,
        "parameters": dict.fromkeys("abg", "positive") | dict.fromkeys(names, "integer"),
        "phases": {label: f"{low} .. {high}" for label, (low, high) in ranges.items()},
        "measures": measures,
    }


def _condition(rng, marks):
    if rng.random() < 0.4:
        return None
    return f"k {rng.choice(['<', '>=', '==', '>'])} {rng.choice(marks)}"


def values_to_try(rng, model, count):
    """Short and long gaps, and rates that are sometimes equal, so that roots meet."""
    names = [name for name, kind in model["parameters"].items() if kind == "integer"]
    gaps = list(product([0, 1, 2, 5], repeat=len(names)))
    rng.shuffle(gaps)
    for chosen in [(0,) * len(names), *gaps][:count]:
        values = {name: 1 + sum(chosen[: i + 1]) for i, name in enumerate(names)}
        values |= {
            rate: Fraction(rng.choice([1, 2, 2, 3, 7]), rng.choice([1, 2])) for rate in "abg"
        }
        if "b >= 40" in model["assume"]:
            values["b"] = values["b"] * 1000
        yield values


def random_birth_death(rng):
    """A single line of states whose rates vary with the level, on each side of a threshold."""
    bottom = rng.choice([0, 0, 1, -1])
    count = f"(k - {bottom})"
    births = ["a", f"a / ({count} + 1)", "a * (N - k)", f"a + g * {count}", f"g * ({count} + 2)"]
    deaths = ["b", f"b * {count}", f"b * min({count}, M + 1)", f"b + g * {count}", f"b * {count}^2"]
    transitions = [
        {"from": "p", "step": step, "rate": rng.choice(rates), "when": when}
        for step, rates, whens in [
            (1, births, ["k < M", "M <= k < N"]),
            (-1, deaths, [f"{bottom} < k <= M", "k > M"]),
        ]
        for when in whens
    ]
    return {
        "level": "k",
        "assume": ["M >= 1", "N >= M"],
        "transitions": transitions,
        "parameters": dict.fromkeys("abg", "positive") | dict.fromkeys("MN", "integer"),
        "phases": {"p": f"{bottom} .. N"},
        "measures": {"L": "E[k]", "T": "P[k > M]", "Z": f"P[k == {bottom}]", "F": "P[k == N]"},
    }
