"""Hypothesis strategies for claims. Random ones are plainly false, so most are made nearly true."""

from dataclasses import replace
from fractions import Fraction

from hypothesis import strategies as st

from tests.oracles.claims import theorems
from tests.oracles.claims.arithmetic import Unclear, interval, size
from tests.oracles.claims.trees import (
    KINDS,
    QUANTIFIERS,
    RELATIONS,
    SHAPES,
    Example,
    as_text,
    fractions,
    free,
    read,
    replaced,
)
from tests.oracles.claims.values import GRID, Oracle

_NUMBERS = fractions("1 0 2 -1 1/2 3 -2")
_EXPONENTS = fractions("2 -1 3 1/2 -2 0 1/3 3/2 -1/2")
_SYMBOLS = ("x", "xy", "xn", "xn", "n", "nm", "a", "an", "q", "qn", "xa", "xq")
_HALF = Fraction(1, 2)
_SPOILT_RELATION = {"<": "<=", "<=": "<", ">": ">=", ">=": ">", "==": "<", "!=": ">"}


def _forms(text):
    return [read(form) for form in text.split(";")]


# X is a symbol, and I the index of a sum.
_DOMAINS = _forms(
    "X >= 0; X > 0; X != 1; X != 0; X^2 >= 1; X <= 1; X >= 1; X < 0; X == 2; X*(X - 1) == 0;"
    "abs(X) <= 2; X <= -1 or X > 0; X/X == 1; sqrt(X) < 2; X == floor(X); X > U; X <= U"
)
_GUARDS = _forms(
    "V*(U/U); V + 0*log(U); V + (sqrt(U) - sqrt(U)); sqrt(U)^2; exp(log(U)); 1/(1/U);"
    "(U^2 - 1)/(U - 1); sqrt(U^2); piecewise(V, U != 0); abs(U)/U"
)
_TERMS = _forms(
    "U^I; V*U^I; I*U^I; U^I/factorial(I); (1 - U)*U^I; U/(I*(I + 1)); U/I; U^I/I; (-1)^I*U;"
    "U^I - V^I; U; poisson_pmf(I, U); I*poisson_pmf(I, U); poisson_tail(I, U); 1/(I - U);"
    "piecewise(V, I <= U, 0); max(U - I, 0); binomial(U, I); U^(2*I); exp(U*I); I^U; I/I; U^(-I)"
)
_RECURSIONS = _forms(
    "piecewise(U, n <= 0, g(n - 1) + V); piecewise(U, n == 0, V*g(n - 1));"
    "piecewise(U, n <= 1, g(n - 1) - g(n - 2)); piecewise(1, n <= 0, V/g(n - 1));"
    "piecewise(U, n < 1, max(g(n - 1), V)); piecewise(U, n <= 0, g(floor(n/2)) + 1)"
)
_BROKEN = _forms(
    "1/(X - U); X/(U - X); 1/(X - U)^2; abs(X - U); sqrt((X - U)^2); min(X, U); X - floor(X + U);"
    "abs(X - U)/(X - U); piecewise(0, X == U, X); piecewise(X, X < U, X - 1); (X^2 - U^2)/(X - U);"
    "(X - U)^3 - 3*X; X^2 + 0*log(X - U); sqrt(abs(X - U)); log((X - U)^2)"
)
ALGEBRA = ("+", "-", "*", "/", "^", "^", "one", "one", "extreme", "guard")
EVERYTHING = (
    *ALGEBRA,
    *("+", "*", "piecewise", "counting", "poisson", "sum", "sum", "series", "series", "prod"),
    *("diff", "diff", "at", "limit", "limit", "call"),
)


class _Grammar:
    def __init__(self, random, forms=EVERYTHING, names=None):
        self.random, self.forms, self.define = random, forms, {}
        self.names = names or self.pick(_SYMBOLS)

    def pick(self, options):
        return self.random.choice(options)

    def number(self, depth, names=None):
        names = list(names or self.names)
        if depth <= 0:
            return self.pick([*names * (8 // len(names)), *_NUMBERS[:5]])

        def part(inside=()):
            return self.number(depth - self.pick((1, 1, 2)), [*inside, *inside, *names])

        form, name = self.pick(self.forms), self.pick([one for one in names if one in KINDS])
        match form:
            case "^":
                return (form, part(), self.pick([*_EXPONENTS, *names * 2, ("-", name, _HALF * 2)]))
            case "one":
                return (self.pick(("sqrt", "abs", "log", "exp", "floor", "ceil")), part())
            case "extreme":
                return (self.pick(("min", "max")), part(), part())
            case "guard":
                return replaced(self.pick(_GUARDS), {"U": part(), "V": part()})
            case "piecewise":
                cases = (part(), self.condition(depth - 1, names), part())
                return (form, *cases[: self.pick((3, 3, 3, 2))])
            case "counting":
                return self.pick([("factorial", part()), ("binomial", part(), self.whole(names))])
            case "poisson":
                head = self.pick(("poisson_pmf", "poisson_cdf", "poisson_tail"))
                return (head, self.whole(names), part())
            case "sum" | "prod" | "series":
                index = self.pick("jjn" if "i" in names else "iiiin")
                term = part([index])
                if form == "series" or self.pick((True, False)):
                    holes = {"U": part(), "V": self.number(0, names), "I": index}
                    term = replaced(self.pick(_TERMS), holes)
                low = self.pick((_NUMBERS[1], _NUMBERS[0], self.whole(names)))
                high = "inf" if form == "series" else self.whole(names)
                return ("prod" if form == "prod" else "sum", term, index, low, high)
            case "diff":
                return (form, part([name]), name, self.pick((_NUMBERS[0],) * 3 + (_NUMBERS[2],)))
            case "at":
                return (form, part([name]), name, part())
            case "limit":
                name = self.pick([name, "y", "a", "m"])
                place = self.pick(["inf", "inf", "-inf", *_NUMBERS[:2], *names])
                return (form, self.number(max(depth - 1, 1), [name, name, *names]), name, place)
            case "call":
                return self.call(part, names)
        return (form, part(), part())

    def whole(self, names):
        """Mostly a whole number."""
        wholes = [name for name in names if KINDS.get(name, "integer") == "integer"]
        base = self.pick([*wholes * 4, *names, *_NUMBERS[:4]])
        sign = self.pick([None] * 5 + ["+", "-", "*", "/"])
        return (sign, base, _NUMBERS[0 if sign in "+-" else 2]) if sign else base

    def call(self, part, names):
        name = self.pick("fg")
        if name not in self.define:
            inner = _Grammar(self.random, ALGEBRA, self.names)
            own = self.pick("xaqn") if name == "f" else "n"
            body = inner.number(self.pick((1, 2)), [own, own, self.names[0]])
            if name == "g":
                holes = {"U": inner.number(0), "V": inner.number(1, ["n", self.names[0]])}
                body = replaced(self.pick(_RECURSIONS), holes)
            self.define[name] = ((own,), body)
        return (name, part() if name == "f" else self.whole(names))

    def condition(self, depth, names=None):
        names = list(names or self.names)
        forms = ["compare"] * 4 + ["logic", "logic", "not", "defined", "quantifier"] * (depth > 0)
        match self.pick(forms if self.forms is EVERYTHING else forms[:4]):
            case "logic":
                parts = (self.condition(depth - 1, names) for _ in range(2))
                return (self.pick(("and", "or", "implies", "iff")), *parts)
            case "not":
                return ("not", self.condition(depth - 1, names))
            case "defined":
                return ("defined", self.number(depth, names))
            case "quantifier":
                head, name = self.pick(QUANTIFIERS), self.pick("ymmaqx")
                body = self.condition(depth - 1, [name, name, *names])
                if name == "m":
                    body = ("and" if head == "exists" else "implies", read("abs(m) <= 3"), body)
                return (head, name, body)
        return (self.pick(RELATIONS), self.number(depth, names), self.number(0, names))

    def domain(self, name=None):
        holes = {"X": name or self.pick(self.names), "U": self.number(0)}
        return replaced(self.pick(_DOMAINS), holes)

    def domains(self):
        return tuple(self.domain() for _ in range(self.pick((0, 0, 1, 1, 2))))

    def spoilt(self, tree):
        """The tree with one small slip."""
        if isinstance(tree, Fraction):
            return tree + self.pick((1, -1, _HALF))
        if isinstance(tree, str):
            return tree if "inf" in tree else (self.pick("+-"), tree, _NUMBERS[0])
        head = tree[0]
        if head in RELATIONS and self.pick((True, False)):
            return (_SPOILT_RELATION[head], *tree[1:])
        if head in SHAPES and self.pick((True, False)):
            return (self.pick(SHAPES), *tree[1:])
        if head == "abs":
            return tree[1]
        fixed = 1 if head in QUANTIFIERS else 2 if head in _BINDERS else None
        places = [place for place in range(1, len(tree)) if place != fixed]
        place = 1 if head == "diff" else self.pick(places)
        return (*tree[:place], self.spoilt(tree[place]), *tree[place + 1 :])

    def hinted(self, example):
        """With hints chosen blindly. They may be useless, but must do no harm."""
        hints, lemmas = {}, ()
        kind = self.pick(("induction", "termwise", "shift", "lemma", "lemma", "unfold"))
        if kind == "induction":
            hints["induction"] = self.pick([name for name in example.names if name in "nm"] or "n")
        elif kind == "unfold":
            hints["unfold"] = [name for name in example.define if self.pick((True, False))]
        elif kind == "lemma":
            lemma = replace(example, assume=(*example.assume, self.domain()), hints={}, lemmas=())
            lemma = self.pick([lemma, self.theorem(theorems.PLAIN)])
            name = self.pick(lemma.names or "x")
            value = as_text(_Grammar(self.random, ALGEBRA, self.names).number(self.pick((0, 0, 1))))
            hints["by"], lemmas = [f"first({name} = {value})"], (lemma,)
        else:
            hints["termwise"] = "k"
            if kind == "shift":
                hints["shift"] = {self.pick("ij"): self.pick(("1", "-1", "1/2", "n", "x", "k"))}
        return replace(example, hints=example.hints | hints, lemmas=lemmas or example.lemmas)

    def theorem(self, among):
        example = self.pick(among)
        used = set(example.names)
        grammar = _Grammar(self.random, ALGEBRA, self.names) if example.define else self
        holes = {name: grammar.number(self.pick((0, 0, 1, 1, 2))) for name in "UV" if name in used}
        holes |= {"N": self.whole("n")} if "N" in used else {}
        holes |= {"C": self.condition(1)} if "C" in used else {}
        claim, *assume = (replaced(tree, holes) for tree in (example.claim, *example.assume))
        define = example.define or self.define
        return replace(example, claim=claim, assume=tuple(assume), define=define)


_BINDERS = ("sum", "prod", "at", "limit", "diff", *SHAPES)


def _tree(random):
    """Any expression or condition, as the claim of an example."""
    grammar = _Grammar(random)
    build = grammar.pick((grammar.number, grammar.number, grammar.condition))
    return Example(build(grammar.pick((1, 2, 2, 3))), define=grammar.define)


def _random_claim(random):
    grammar = _Grammar(random)
    form = grammar.pick(("condition", "moved", "shape", "shape"))
    if form == "condition":
        return Example(grammar.condition(2), grammar.domains(), grammar.define)
    function, name = grammar.number(grammar.pick((1, 2))), grammar.pick(grammar.names)
    if form == "moved":
        moved = ("at", function, name, (grammar.pick("+*"), name, grammar.pick(_NUMBERS)))
        claim = (grammar.pick(RELATIONS), function, moved)
    else:
        claim = (grammar.pick(SHAPES), function, name)
        bound = grammar.domain(name)
        claim = grammar.pick(
            [claim, claim, ("not", claim), ("implies", bound, claim), ("or", bound, claim)]
        )
    return Example(claim, grammar.domains(), grammar.define)


def _about_one_point(random):
    """What an expression is at one point, or the denial of that, which is false only there."""
    grammar = _Grammar(random)
    function = grammar.number(grammar.pick((1, 2, 2)))
    names = sorted(free(function, grammar.define))
    point = {name: grammar.pick(GRID[KINDS[name]][:7]) for name in names}
    try:
        value = Oracle(grammar.define).at(function, point)
    except Unclear:
        value = None
    if value is None:
        fact = ("not", ("defined", function))
    elif size(value) > 1e9 or grammar.pick((False, False, False, True)):
        fact = ("defined", function)
    elif isinstance(value, Fraction) and value.denominator < 10**9:
        fact = ("==", function, value)
    else:
        near = Fraction(int((interval(value) * 100).a), 100)
        fact = ("<", ("abs", ("-", function, near)), Fraction(1, 50))
    claim, assume = grammar.pick([("not", fact), ("not", fact), fact]), []
    for name in names:
        pin = ("==", name, point[name])
        match grammar.pick(("premise", "premise", "bounds", "equation", "none")):
            case "premise":
                claim = ("implies", pin, claim)
            case "bounds":
                assume += [(">=", *pin[1:]), ("<=", *pin[1:])]
            case "equation":
                assume.append(pin)
    if value is not None and names:
        # The claim has a value elsewhere too, so that a proof is not set aside as idle.
        claim = claim if not assume else ("or", (">", "k", _NUMBERS[1]), claim)
    return Example(claim, tuple(assume), grammar.define)


def _comparison(random):
    """One relation that a paper can print. Its terms may cancel, but their domains must not."""
    grammar = _Grammar(random, (*ALGEBRA, "counting", "sum", "sum", "series", "prod"))
    function, name = grammar.number(grammar.pick((1, 2, 2))), grammar.pick(grammar.names)
    point = {one: grammar.pick(GRID[KINDS[one]][:5]) for one in grammar.names}
    try:
        value = Oracle().at(function, point)
    except Unclear:
        value = None
    forms = "U == U; 0*U <= X^2; U - U != (X - V)^2"
    if isinstance(value, Fraction) and max(value.denominator, abs(value)) < 10**9:
        forms += "; U != W; U != W; U == W"
    claim = replaced(grammar.pick(_forms(forms)), {"U": function, "V": point[name], "W": value})
    pinned = [one for one in point if claim[1] == function != claim[2] and random.random() < 0.7]
    assume = [(relation, one, point[one]) for one in pinned for relation in ("<=", ">=")]
    return Example(replaced(claim, {"X": name}), tuple(assume))


def _near_theorem(random, among=theorems.PLAIN):
    """A theorem as it is, with a slip in it, or with an assumption lost or loosened."""
    grammar = _Grammar(random)
    example = grammar.theorem(among)
    slip = grammar.pick(("none", "claim", "claim", *("lost", "loosened") * bool(example.assume)))
    if slip == "claim":
        return replace(example, claim=grammar.spoilt(example.claim))
    if slip == "none":
        return example
    assume = list(example.assume)
    old = assume.pop(grammar.pick(range(len(assume))))
    return replace(example, assume=(*assume, *[grammar.spoilt(old)] * (slip == "loosened")))


def _shape(random):
    """A shape that holds on each side of a pole, a corner, a jump or a gap."""
    grammar = _Grammar(random, ALGEBRA, random.choice("xxaqn"))
    (name,) = grammar.names
    place = grammar.pick([*_NUMBERS[:5], "y"])
    function = replaced(grammar.pick(_BROKEN), {"X": name, "U": place})
    sides = _forms("X != U; X > U; X >= U; X < U; (X - U)^2 >= 1")
    assume = [replaced(grammar.pick(sides), {"X": name, "U": place})] * (random.random() < 0.7)
    return Example((grammar.pick(SHAPES), function, name), tuple(assume))


def _with_hints(random):
    if random.random() < 0.4:
        return _near_theorem(random, theorems.WITH_HINTS)
    among = random.choice((theorems.PLAIN, theorems.WITH_HINTS, None))
    example = _near_theorem(random, among) if among else _about_one_point(random)
    grammar = _Grammar(random, ALGEBRA, example.names)
    return grammar.hinted(example)


def _game(random):
    """A utility in the level k and the threshold n, or in the rate q, and its assumptions."""
    strategy = random.choice("nq")
    own = "k" if strategy == "n" else "q"
    forms = ("+", "-", "*", "/", "extreme", "guard", "piecewise")
    grammar = _Grammar(random, forms, [own, own, "a"])
    cost = grammar.pick([own, ("*", "a", own), ("^", own, _NUMBERS[2]), grammar.number(1)])
    reward = _Grammar(random, forms, "xa").number(grammar.pick((0, 1)))
    utility = ("-", reward, (grammar.pick("+*"), cost, grammar.number(grammar.pick((0, 0, 1)))))
    return strategy, utility, _Grammar(random, forms, "x").domains()[:1]


# Hypothesis would spend half of a short run on variants of one claim, so it draws only the seeds.
_RANDOMS = st.randoms(use_true_random=True)
trees = _RANDOMS.map(_tree)
random_claims = _RANDOMS.map(_random_claim)
claims_about_one_point = _RANDOMS.map(_about_one_point)
shapes = _RANDOMS.map(_shape)
comparisons = _RANDOMS.map(_comparison)
near_theorems = _RANDOMS.map(_near_theorem)
claims_with_hints = _RANDOMS.map(_with_hints)
games = _RANDOMS.map(_game)
