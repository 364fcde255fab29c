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


def _move(source, target, step, rate, when="true"):
    return {"from": source, "to": target, "step": step, "rate": rate, "when": when}


def random_heavy_queue(rng):
    """A queue that is stable just when a < b, with a server that sets up, rests or fails."""
    moves = [_move("p", "p", 1, "a"), _move("p", "p", -1, "b", "k > 1")]
    moves += [_move("p", "q", -1, "b", "k == 1")]
    kind = rng.choice(["threshold", "setup", "frozen"])
    top = "M - 1" if kind == "threshold" else "inf"
    if kind == "threshold":
        moves += [_move("q", "q", 1, "a", "k < M - 1"), _move("q", "p", 1, "a", "k == M - 1")]
    elif kind == "setup":
        moves += [_move("q", "q", 1, "a"), _move("q", "p", 0, "g", rng.choice(["k > 0", "k >= M"]))]
    else:
        moves += [_move("q", "p", 1, "a", "k == 0"), _move("q", "p", 0, "g", "k > 0")]
        moves += [_move("p", "q", 0, "1")]
    return _two_phases(moves, {"p": "1 .. inf", "q": f"0 .. {top}"}, ["a < b"])


def random_linear_rates(rng):
    """Two phases whose rates vary with the level, with few, many or endless levels."""
    top = rng.choice(["2", "3", "M", "inf", "inf", "inf"])
    room = "true" if top == "inf" else f"k < {top}"
    births = ["a", "a", "2 * a", *([] if top == "inf" else [f"a * ({top} - k)", "a / (k + 1)"])]
    deaths = ["k * b", "k * b", "k * (b + g)"]
    moves = [_move("p", "p", 1, rng.choice(births), room)]
    moves += [_move("p", "q", 0, rng.choice(["b", "2 * b"])), _move("q", "p", 0, "a")]
    moves += [_move("q", rng.choice("pq"), -1, rng.choice(deaths), "k > 0")]
    if rng.random() < 0.5:
        moves += [_move("p", "p", -1, rng.choice(deaths), "k > 0")]
    if rng.random() < 0.3:
        moves += [{"from": "q", "to": "p", "jump": "0", "rate": "g"}]
    return _two_phases(moves, dict.fromkeys("pq", f"0 .. {top}"), ["4 * a < b"])


def _two_phases(transitions, phases, assume):
    return {
        "level": "k",
        "assume": ["M >= 1", *assume],
        "transitions": transitions,
        "parameters": dict.fromkeys("abg", "positive") | {"M": "integer"},
        "phases": phases,
    }


def random_measures(rng, phases, count, sums):
    """Measures that use conditions, earlier measures, and operators inside operators."""
    labels, earlier = list(phases), []

    def condition():
        test = f"k {rng.choice(['<', '>=', '==', '>'])} {rng.choice(['M', '1', '2'])}"
        phase = rng.choice(labels)
        return rng.choice([test, phase, f"{phase} and {test}", f"not {phase} or {test}"])

    def until(depth, start):
        if len(labels) == 1:
            return f"E[{of_state(depth)} | k]" if "k" in start else f"E[{of_state(depth)}]"
        source, target = rng.sample(labels, 2)
        return f"until[{of_state(depth)} | {source}({start}) -> {target}]"

    def of_level(depth):
        if rng.random() < 0.5:
            return f"E[{of_state(depth)} | k]"
        return until(depth, rng.choice(["k", "k", "k", "k + 1", "M - k"]))

    def of_state(depth):
        phase = rng.choice(labels)
        plain = ["1", "k", "k", "k^2", phase, f"rho * k * {phase}", "max(k - M, 0)", "1 / k"]
        if sums:
            plain += ["sum(i, i, 1, k)", "sum(piecewise(i, i < 2, 1), i, 0, k + 1)"]
        if depth == 0 or rng.random() < 0.3:
            return rng.choice(plain + earlier)
        return rng.choice(
            [
                lambda: of_level(depth - 1),
                lambda: of_level(depth - 1),
                lambda: f"piecewise({of_level(depth - 1)}, {condition()}, 0)",
                lambda: f"k - {constant(depth - 1)}",
            ]
        )()

    def constant(depth):
        return rng.choice(
            [
                lambda: f"E[{of_state(depth)}]",
                lambda: f"E[{of_state(depth)} | {condition()}]",
                lambda: f"P[{condition()} | {condition()}]",
                lambda: until(depth, rng.choice(["1", "M"])),
                lambda: until(depth, rng.choice(["1", "M"])),
                lambda: f"flow[{rng.choice(labels)} -> {rng.choice(labels)}] / a",
                lambda: f"sum({until(0, 'i')}, i, 1, M)",
            ]
        )()

    measures = {"L": "E[k]"}
    for number in range(count):
        measures[f"m{number}"] = rng.choice([constant, constant, of_level])(rng.choice([0, 1, 1]))
        earlier.append(f"m{number}")
    return measures


def random_case(rng):
    """A model from the whole grammar, and values at which to try it."""
    kind = rng.choice(["finite", "finite", "light", "heavy", "birth-death", "linear", "linear"])
    data = {
        "finite": lambda: random_model(rng, phases=2, thresholds=2, reach=1),
        "light": lambda: random_model(rng, phases=2, thresholds=1, reach=1, unbounded=True),
        "heavy": lambda: random_heavy_queue(rng),
        "birth-death": lambda: random_birth_death(rng),
        "linear": lambda: random_linear_rates(rng),
    }[kind]()
    data["define"] = {"rho": "a / b", "both": "a + g"}
    for move in data["transitions"]:
        move["rate"] = {"a": rng.choice(["a", "rho * b"]), "a + g": "both"}.get(
            move["rate"], move["rate"]
        )
    data["measures"] = random_measures(rng, data["phases"], 3, sums=kind != "heavy")
    zero = rng.choice(["", "", "a", "a" if kind == "heavy" else "g"])
    if zero:
        data["parameters"][zero] = "nonnegative"
    points = list(values_to_try(rng, data, 3))
    for values in points:
        if kind == "heavy":
            values |= {"a": Fraction(9), "b": Fraction(10), "g": Fraction(rng.randint(3, 6))}
        if kind == "linear":
            values["b"] += 6 * values["a"]
    if zero:
        points += [values | {zero: 0} for values in points[:2]]
    return data, points, {"heavy": 520, "linear": 70}.get(kind, 40)
