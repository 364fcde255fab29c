"""Look for a point at which a claim fails, and make that point as simple as possible."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import combinations, product
from math import prod
from operator import add, sub, truediv

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from symbolic.expressions.substitution import Unsupported, substitute
from symbolic.prover.rules.abstraction import is_power
from symbolic.prover.rules.case import GLANCE, LOOK, Case
from symbolic.prover.rules.formula import Formula, mapped, signs_in
from symbolic.prover.search.effort import Effort
from symbolic.prover.search.points import Point, TooClose, Undecided, allows, sign_at, truth
from symbolic.prover.search.sampling import ORDINARY, SIMPLE, Sampler, height, size

_PLAINEST = [
    sp.Rational(n) for n in ("0", "1", "2", "-1", "1/2", "3", "-2", "4", "1/3", "3/2", "5")
]
MOST_TRIALS = 1500
_LARGE = 1000


class Search:
    """``claim`` is evaluated at each point; ``original`` confirms a failure if it is different."""

    def __init__(
        self,
        claim: Boolean,
        original: Boolean,
        conditions: Sequence[Boolean],
        symbols: Sequence[sp.Symbol],
        case: Case,
        failure: Formula,
        effort: Effort,
    ) -> None:
        self.claim, self.original, self.conditions = claim, original, conditions
        self.symbols, self.case, self.failure, self.effort = symbols, case, failure, effort
        self.about = [one.expr for one in signs_in(failure)]
        self.sampler = Sampler(symbols, case.facts, [*self.about, *claim.atoms(sp.Sum)])
        self.held: set[tuple] = set()
        self.allowed: Point | None = None
        self.obstacle = ""

    def _meets_assumptions(self, point: Point) -> bool:
        try:
            return allows((), point) and all(truth(c, point) for c in self.conditions)
        except Undecided:
            return False

    def fails_at(self, point: Point, *, drawn: bool = False) -> bool:
        """True only if the assumptions certainly hold and the claim certainly does not.

        A point ``drawn`` by the sampler is checked against the assumptions again only if it counts.
        """
        self.effort.check()
        if not (drawn and self.held or self._meets_assumptions(point)):
            return False
        self.allowed = self.allowed or point
        try:
            value = truth(self.claim, point, quick=True)
        except Undecided as error:
            self.obstacle = self.obstacle or str(error)
            value = True if isinstance(error, TooClose) else None
        if value:
            self.held.add(tuple(point.items()))
        if value is not False or (drawn and not self._meets_assumptions(point)):
            return False
        if self.original == self.claim:
            return True
        try:
            return truth(self.original, point) is False
        except Undecided:
            # An infinite sum that cannot be bounded has been replaced by its exact value.
            return True

    def among(self, points: Iterable[Point]) -> Point | None:
        return next(filter(self.fails_at, points), None)

    def sample(self, count: int, scale: int) -> Point | None:
        points = self.sampler.points(count, scale, self.allowed)
        return next((point for point in points if self.fails_at(point, drawn=True)), None)

    def far_out(self) -> Point | None:
        """Beyond the sampler's reach: long sums, and numbers at which a logarithm is large."""
        series = self.claim.atoms(sp.Sum, sp.Product)
        nested = any(len(node.limits) > 1 or node.function.has(sp.Sum) for node in series)
        ends = {x for node in series for limit in node.limits for x in limit[2].free_symbols}
        reaches = [(ends, far) for far in ((300,) if nested else (1_000, 30_000)) if ends]
        for symbol in self.symbols if self.claim.has(sp.log) and not series else ():
            reaches += [({symbol}, sp.Integer(10) ** digits) for digits in (1000, 4000)]
        starts = list(self.sampler.points(3 if reaches else 0, SIMPLE, self.allowed))
        return self.among(
            {x: move(value, far) if x in moved else value for x, value in point.items()}
            for moved, far in reaches
            for move in ((add,) if series else (add, sub, truediv))
            for point in starts
        )

    def following(self, leads: Iterable[Point]) -> Point | None:
        """Try the points that z3 proposed. They may be incomplete, irrational or spurious."""
        for lead in leads:
            known = {key: value for key, value in lead.items() if self._is_relevant(key)}
            point = {**dict.fromkeys(self.symbols, sp.S.One), **(self.allowed or {}), **known}
            if not all(value.is_number and value.is_real for value in point.values()):
                continue
            near = [{x: _rounded(value, d) for x, value in point.items()} for d in (2, 6, 30)]
            exact = all(value.is_Rational for value in point.values())
            if (found := self.among([point] if exact else [*near, point])) is not None:
                return found
        return None

    def _is_relevant(self, key: sp.Expr) -> bool:
        return key in self.symbols or isinstance(key, AppliedUndef)

    def by_z3(self) -> Point | None:
        """Ask for a failing point outright, and again with small values in the exponents."""
        found = self.following([self.case.model(self.failure, LOOK).model])
        nodes = [node for expr in self.about for node in sp.preorder_traversal(expr)]
        hard = {x for node in nodes if is_power(node) for x in node.args[-1].free_symbols}
        hard |= {x for node in nodes if node.is_Function for x in node.free_symbols if x.is_integer}
        tried: list[Point] = []
        for point in self.sampler.points(30 if hard else 0, SIMPLE, self.allowed):
            fixed = {x: point[x] for x in self.symbols if x in hard}
            if found is not None or len(tried) > 6:
                break
            if fixed not in tried:
                tried.append(fixed)
                try:
                    failure = mapped(self.failure, partial(substitute, values=fixed))
                except Unsupported:
                    continue
                answer = self.case.changed(fixed).model(failure, GLANCE)
                found = self.following([{**point, **answer.model, **fixed}] if answer.model else [])
        return found

    def grid(self, most: int) -> list[range] | None:
        """The range of each symbol, if all are integers that leave at most so many points."""
        if not all(symbol.is_integer for symbol in self.symbols):
            return None
        ranges = []
        for symbol in self.symbols:
            values = self.case.range_of(symbol, most)
            if values is None:
                return None
            ranges.append(values)
        return ranges if prod(map(len, ranges)) <= most else None

    def exhaust(self, ranges: Sequence[range]) -> tuple[Point | None, int] | None:
        """A failing point, and the count of those that hold. None if one cannot be decided."""
        count = 0
        for values in product(*(sorted(values, key=abs) for values in ranges)):
            self.effort.check()
            point = dict(zip(self.symbols, map(sp.Integer, values), strict=True))
            try:
                if all(truth(condition, point) for condition in self.conditions):
                    self.allowed = point
                    value = truth(self.claim, point)
                    if value is False:
                        return (point, count) if self.fails_at(point) else None
                    count += bool(value)
            except Undecided:
                return None
        return None, count

    def simplest(self, point: Point) -> Point:
        """A failing point with the smallest numbers that a short search finds."""
        if not all(key.is_Symbol for key in point):
            return point
        rivals = [*self.sampler.points(120, SIMPLE, point)]
        rivals += self.sampler.points(60 if size(point) > _LARGE else 0, ORDINARY, point)
        if 0 < len(self.symbols) <= 3:
            grid = product(_PLAINEST, repeat=len(self.symbols))
            rivals += [dict(zip(self.symbols, values, strict=True)) for values in grid]
        limit = self._cost(point)
        rivals = sorted((rival for rival in rivals if size(rival) < limit), key=size)
        return self._shrunk(next(filter(self._is_whole, filter(self.fails_at, rivals)), point))

    def _is_whole(self, point: Point) -> bool:
        """Whether every part of the claim has a value, which makes a clearer counterexample."""
        try:
            return len(self.about) < 2 or all(
                sign_at(expr, point, (64,)) is not None for expr in self.about
            )
        except Undecided:
            return True

    def _cost(self, point: Point) -> int:
        return size(point) + (0 if self._is_whole(point) else 500)

    def _shrunk(self, point: Point) -> Point:
        trials = iter(range(MOST_TRIALS))
        while True:
            options = (option for option, _ in zip(self._simpler(point), trials, strict=False))
            failing = filter(self.fails_at, options)
            better = next(
                filter(self._is_whole, failing) if self._is_whole(point) else failing, None
            )
            if better is None:
                return point
            point = better

    def _simpler(self, point: Point) -> Iterator[Point]:
        options = {x: _simpler_values(point[x], bool(x.is_integer)) for x in self.symbols}
        everywhere = {x: min(v, key=height, default=point[x]) for x, v in options.items()}
        if everywhere != point:
            yield everywhere
        for symbol in sorted(self.symbols, key=lambda x: -height(point[x])):
            yield from ({**point, symbol: value} for value in options[symbol])
        # Two values may be tied by an equality or a ratio, and move only together.
        for first, second in combinations(self.symbols, 2):
            for value in options[first][:4] if point[first] != 0 else ():
                gap, ratio = value - point[first], value / point[first]
                for other in (point[second] * ratio, point[second] + gap):
                    pair = {**point, first: value, second: other}
                    if size(pair) < size(point):
                        yield pair


def _rounded(value: sp.Expr, digits: int) -> sp.Expr:
    if value.is_Rational:
        return value
    return sp.Rational(Fraction(str(value.evalf(digits + 20))).limit_denominator(10**digits))


def _simpler_values(value: sp.Expr, integer: bool) -> list[sp.Expr]:
    exact = _rounded(value, 40)
    fraction = Fraction(exact.p, exact.q)
    found = [*_PLAINEST, -value]
    digits = (abs(exact.p).bit_length() - exact.q.bit_length()) * 30103 // 100000
    if abs(digits) > 30:
        # Only the order of magnitude is worth changing.
        shorter = {max(abs(digits) + 1 - n, 1) for n in (0, *(2**n for n in range(13)))}
        scale = sp.Integer(10) if digits > 0 else sp.Rational(1, 10)
        found += [sp.sign(exact) * scale**n for n in shorter]
        return _below(value, found, integer)
    for bound in (1, 2, 3, 4, 5, 8, *(2**n for n in range(4, min(exact.q.bit_length(), 140)))):
        found.append(sp.Rational(fraction.limit_denominator(bound)))
    for flip in (False, True) if fraction else ():
        whole = int(1 / fraction if flip else fraction)
        side = 1 if whole > 0 else -1
        shifts = range(min(abs(whole).bit_length(), 140))
        steps = [
            whole + side,
            *(side * 2**n for n in shifts),
            *(whole - side * 2**n for n in shifts),
        ]
        found += [sp.Rational(1, step) if flip else sp.Integer(step) for step in steps if step]
    return _below(value, found, integer)


def _below(value: sp.Expr, options: Iterable[sp.Expr], integer: bool) -> list[sp.Expr]:
    simpler = {x for x in options if height(x) < height(value) and (x.is_Integer or not integer)}
    return sorted(simpler, key=lambda x: (height(x), x))
