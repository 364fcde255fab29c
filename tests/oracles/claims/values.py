"""The value of a tree at a point, in fractions, or in mpmath's intervals once it is irrational.

Series, derivatives and limits are estimated from nearby values, and only at points of modest size.
"""

import operator
from fractions import Fraction
from itertools import combinations, product

from tests.oracles.claims.arithmetic import (
    FUNCTIONS,
    NoValue,
    Unclear,
    add,
    divide,
    interval,
    is_whole,
    iv,
    multiply,
    sign,
    size,
    subtract,
    whole,
)
from tests.oracles.claims.trees import KINDS, QUANTIFIERS, RELATIONS, SHAPES, fractions, free, heads

_REALS = fractions("0 1 -1 2 1/2 -2 -1/2 3 3/2 -3 1/10 9/10 -3/2 7")
GRID = {
    "real": _REALS,
    "positive": [value for value in _REALS if value > 0],
    "nonnegative": [value for value in _REALS if value >= 0],
    "integer": [Fraction(value) for value in sorted(range(-4, 8), key=abs)],
}
_SIGNS = dict(zip(RELATIONS, ((-1,), (-1, 0), (1,), (0, 1), (0,), (-1, 1)), strict=True))
_NEAR, _NEARER = Fraction(1, 10**24), Fraction(1, 10**36)
_MOST_STEPS, _MOST_TERMS = 12_000, 260


class NoWitness(Unclear):
    """Every value that was tried for a quantifier or a shape was clear, and none settled it."""


def points(names, most):
    """The simplest points of the grid first."""
    columns = [list(enumerate(GRID[KINDS[name]])) for name in names]
    rows = sorted(product(*columns), key=lambda row: sum(place for place, _ in row))
    return [dict(zip(names, (value for _, value in row), strict=True)) for row in rows[:most]]


def has_kind(name, value):
    kind = KINDS[name]
    if kind == "integer":
        return is_whole(value)
    return kind == "real" or sign(value) >= (kind == "positive")


def _about(number, error):
    return interval(number) + iv.mpf([-error.b, error.b])


def _short_fraction(number):
    if size(number) > 1e6:
        return None
    return Fraction(int((interval(number) * 10**30).a), 10**30).limit_denominator(2000)


def _settled(near, nearer):
    """The limit of which these are two estimates. None if they grow without bound."""
    gap, guess = size(subtract(near, nearer)), _short_fraction(nearer)
    if abs(interval(nearer)).a > 100 * size(near) > 1e5:
        return None
    if gap > 1e-10:
        raise Unclear
    if guess is not None and size(subtract(nearer, guess)) <= gap / 1000:
        return guess
    return _about(nearer, gap)


def _common(ends):
    """The value that the estimates from all sides share."""
    if not ends:
        raise Unclear
    if any(end is None for end in ends):
        raise NoValue
    gaps = [subtract(end, ends[0]) for end in ends]
    if any(abs(interval(gap)).a > 1e-9 for gap in gaps):
        raise NoValue
    if any(0 not in interval(gap) for gap in gaps):
        raise Unclear
    return ends[0]


class Oracle:
    """``extra`` holds values for quantifiers and shapes to try beside those of the grid."""

    def __init__(self, define=None, assume=(), extra=()):
        self.define, self.assume, self.extra = define or {}, tuple(assume), list(extra)
        self.steps = 0

    def allows(self, point):
        return all(has_kind(*pair) for pair in point.items()) and all(
            self.at(one, point) is True for one in self.assume
        )

    def at(self, tree, point):
        """A number or a truth value, or None if there is none. Raises Unclear."""
        self.steps = 0
        try:
            return self._maybe(tree, point, self.assume)
        except RecursionError:
            raise Unclear from None

    def _maybe(self, tree, point, known=()):
        try:
            return self._value(tree, point, known)
        except NoValue:
            return None

    def _value(self, tree, point, known=()):
        """``known`` holds the hypotheses and premises, which give a shape its range."""
        self.steps += 1
        if self.steps > _MOST_STEPS:
            raise Unclear
        if not isinstance(tree, tuple):
            return point[tree] if isinstance(tree, str) else tree
        head, *parts = tree
        if head in ("and", "or", "implies", "iff", "not"):
            return self._logic(head, parts, point, known)
        if head in SHAPES:
            return self._shape(head, *parts, point, known)
        if head in QUANTIFIERS:
            return self._quantifier(head == "exists", *parts, point)
        if head in ("sum", "prod"):
            return self._loop(head, *parts, point)
        if head in ("piecewise", "defined", "at", "diff", "limit"):
            return getattr(self, f"_form_{head}")(point, *parts)
        values = [self._value(part, point) for part in parts]
        if head in RELATIONS:
            return (0 if parts[0] == parts[1] else sign(subtract(*values))) in _SIGNS[head]
        if head in self.define:
            parameters, body = self.define[head]
            self.steps += 60
            return self._value(body, point | dict(zip(parameters, values, strict=True)))
        return FUNCTIONS[head](*values)

    def _logic(self, head, parts, point, known):
        if head == "not":
            return not self._value(parts[0], point, known)
        if head == "iff":
            return operator.eq(*(self._value(part, point, known) for part in parts))
        if head == "implies":
            head, parts = "or", [("not", parts[0]), parts[1]]
        decisive, doubts = head == "or", []
        if decisive:
            known = (*known, *(("not", part) for part in parts if not heads(part) & {*SHAPES}))
        for part in parts:
            try:
                if self._value(part, point, known) is decisive:
                    return decisive
            except (NoValue, Unclear) as doubt:
                doubts.append(doubt)
        if doubts:
            raise min(doubts, key=lambda doubt: [Unclear, NoWitness, NoValue].index(type(doubt)))
        return not decisive

    def _form_piecewise(self, point, *parts):
        for value, condition in zip(parts[::2], [*parts[1::2], None], strict=False):
            if condition is None or self._value(condition, point):
                return self._value(value, point)
        raise NoValue

    def _form_defined(self, point, part):
        return self._maybe(part, point) is not None

    def _form_at(self, point, body, name, value):
        return self._value(body, point | {name: self._value(value, point)})

    def _values_of(self, name):
        extra = [one for one in self.extra if has_kind(name, one)]
        return [*extra, *(one for one in GRID[KINDS[name]] if one not in extra)]

    def _quantifier(self, sought, name, body, point):
        doubt = NoWitness
        for value in self._values_of(name):
            try:
                if self._maybe(body, point | {name: value}) is sought:
                    return sought
            except Unclear:
                doubt = Unclear
        # The grid holds every whole number that this guard lets through.
        guarded = ("and" if sought else "implies", ("<=", ("abs", name), Fraction(3)))
        if doubt is NoWitness and KINDS[name] == "integer" and body[:2] == guarded:
            return not sought
        raise doubt

    def _shape(self, head, function, name, point, known):
        bounds = [one for one in known if name in free(one, self.define)]
        graph, doubt = [], NoWitness
        for place in sorted(self._values_of(name)):
            there = point | {name: place}
            try:
                if all(self._maybe(one, there) is True for one in bounds):
                    graph.append((place, self._value(function, there)))
            except NoValue:
                continue
            except Unclear:
                doubt = Unclear
        changes = [
            divide(subtract(after, before), right - left)
            for (left, before), (right, after) in zip(graph, graph[1:], strict=False)
        ]
        if head in ("convex", "concave"):
            changes = list(map(subtract, changes[1:], changes))
        for change in changes:
            try:
                if sign(change) == (-1 if head in ("increasing", "convex") else 1):
                    return False
            except Unclear:
                doubt = Unclear
        raise doubt

    def _loop(self, head, body, index, low, high, point):
        def term(position):
            return self._value(body, point | {index: Fraction(position)})

        first = whole(self._value(low, point))
        if high == "inf":
            if head == "prod" or abs(first) > 20:
                raise Unclear
            _require_modest(point)
            return _series(term, first)
        total = Fraction(head == "prod")
        for position in range(first, whole(self._value(high, point)) + 1):
            total = (add if head == "sum" else multiply)(total, term(position))
        return total

    def _sides(self, function, name, place, point, sides):
        """For each side on which the function has values, the function of the distance."""
        _require_modest(point | {name: place})
        for side in sides:

            def moved(distance, side=side):
                return self._value(function, point | {name: place + side * distance})

            found = [
                self._maybe(function, point | {name: place + side * distance}) is not None
                for distance in (_NEAR, _NEARER, _NEARER / 7)
            ]
            if len(set(found)) > 1:
                raise Unclear
            if found[0]:
                yield side, moved

    def _form_diff(self, point, function, name, order=1):
        here, place = self._value(function, point), point[name]
        is_edge = KINDS.get(name) in ("positive", "nonnegative") and sign(place) == 0
        sides = list(self._sides(function, name, place, point, (1,) if is_edge else (1, -1)))

        def quotients(estimate):
            ends = [_settled(*(estimate(*side, h) for h in (_NEAR, _NEARER))) for side in sides]
            return _common(ends)

        slope = quotients(lambda side, f, h: divide(subtract(f(h), here), side * h))
        if order == 1:
            return slope
        return quotients(lambda _, f, h: divide(add(subtract(f(2 * h), 2 * f(h)), here), h * h))

    def _form_limit(self, point, function, name, where):
        if where not in ("inf", "-inf"):
            place = self._value(where, point)
            is_edge = KINDS[name] in ("positive", "nonnegative") and sign(place) == 0
            sides = self._sides(function, name, place, point, (1,) if is_edge else (1, -1))
            return _common([_settled(f(_NEAR), f(_NEARER)) for _, f in sides])
        _require_modest(point)
        side, ends = -1 if where == "-inf" else 1, []
        for offset in (0, 1) if KINDS[name] == "integer" else (0, 1, Fraction(1, 3)):
            far = [point | {name: side / h + offset} for h in (_NEAR, _NEARER)]
            values = [self._maybe(function, one) for one in far]
            if any(value is None for value in values):
                raise Unclear
            ends.append(_settled(*values))
        return _common(ends)


def _require_modest(point):
    for value in point.values():
        if not isinstance(value, Fraction) or abs(value) > 20 or value.denominator > 100:
            raise Unclear


def _series(term, first):
    """Far terms tell whether it diverges. If the near ones fall fast, they are added up."""
    terms = [term(position) for position in range(first, 30)]
    far = [[term(10**power + step) for step in (0, 1)] for power in (6, 9)]
    early, late = (max(map(size, pair)) for pair in far)
    if late > 0 and all(0 not in interval(one) for one in far[1]):
        is_steady = len({sign(one) for one in far[1]}) == 1
        if late > early / 1.01 or is_steady and 1010 * late > early:
            raise NoValue
    if late > early / 1e30:
        return _extrapolated(terms, term, first, far)
    for position in range(30, _MOST_TERMS):
        terms.append(term(position))
        if position % 10 == 0 and max(map(size, terms[-4:])) <= max(map(size, terms)) / 1e30:
            total, rest = _total(terms), 100 * max(map(size, terms[-4:]))
            if rest == 0 and late == 0:
                return total
            # A rational series that is this close to a short fraction is taken to be that.
            guess = _short_fraction(total) if isinstance(total, Fraction) else None
            return guess if guess and size(total - guess) <= rest else _about(total, rest)
    raise Unclear


def _total(terms):
    total = Fraction(0)
    for one in terms:
        total = add(total, one)
    return total


def _extrapolated(terms, term, first, far):
    """Richardson's method, for terms that fall like a power of the index."""
    terms = terms + [term(position) for position in range(30, 100)]
    if not all(isinstance(one, Fraction) for one in (*terms, *far[1])):
        raise Unclear
    rows = [(Fraction(1, end), _total(terms[: end - first])) for end in range(60, 100, 2)]
    estimates = []
    for some in (rows[2:], rows):
        weights = [Fraction(1)] * len(some)
        for (i, (left, _)), (j, (right, _)) in combinations(enumerate(some), 2):
            weights[i] *= right / (right - left)
            weights[j] *= left / (left - right)
        estimates.append(sum(weight * row[1] for weight, row in zip(weights, some, strict=True)))
    error = size(estimates[0] - estimates[1])
    if error > 1e-16:
        raise Unclear
    guess = _short_fraction(estimates[1])
    is_guess = guess is not None and size(guess - estimates[1]) <= 10 * error
    return guess if is_guess else _about(estimates[1], 100 * error)
