"""Look for a point at which a claim fails: by sampling, at edges, and where z3 points."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property, partial
from itertools import islice, product
from operator import add, sub, truediv

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic.claims.meaning import MOST_STEPS, Point
from symbolic.claims.problem import parts_of
from symbolic.expressions.special import Special
from symbolic.expressions.substitution import Unsupported, substitute
from symbolic.expressions.terms import Head, free_in
from symbolic.prover.rules.abstraction import is_power
from symbolic.prover.rules.case import GLANCE, LOOK, Case, is_plain
from symbolic.prover.rules.formula import (
    TRUE,
    Formula,
    conjuncts,
    in_order,
    mapped,
    signs_in,
    symbols_of,
)
from symbolic.prover.rules.statements import pinned
from symbolic.prover.rules.translation import Translation
from symbolic.prover.search.guides import as_point
from symbolic.prover.search.sampling import SIMPLE, Sampler
from symbolic.prover.search.shrinking import rounded, simplest
from symbolic.prover.search.witnesses import STEPS_PER_POINT, Witnesses

# How many points at which scale, and how many steps of evaluation they may take in all.
Plan = tuple[Sequence[tuple[int, int]], int]
_GAPS = [sp.Rational(1, 10**n) for n in (0, 1, 3, 9, 30)]


class Hunt:
    """``translation`` gives the formulas from which bounds and edges are read.

    ``followers`` are the further points of a shape, after its variable.
    """

    def __init__(
        self, witnesses: Witnesses, translation: Translation, followers: Sequence[sp.Symbol] = ()
    ) -> None:
        self.witnesses, self.translation, self.followers = witnesses, translation, followers
        self.symbols = in_order(free_in([witnesses.claim, *witnesses.hypotheses]))
        self.parts = parts_of(witnesses.claim, *witnesses.hypotheses)
        self.case = translation.case(witnesses.hypotheses)

    @cached_property
    def failure(self) -> Formula:
        """Where the claim is false. There is no choice of points if numbers fix all its symbols."""
        is_fixed = self.witnesses.claim.free <= pinned(self.witnesses.hypotheses).keys()
        return TRUE if is_fixed else self._failure(self.translation, self.case)

    def _failure(self, translation: Translation, case: Case) -> Formula:
        try:
            return translation.when(self.witnesses.claim, False, case)
        except Unsupported:
            return TRUE

    def _sampler(self, facts: Iterable[Formula]) -> Sampler:
        own = set(self.symbols)
        usable = [fact for fact in facts if is_plain(fact) and symbols_of(fact) <= own]
        about = [one.expr for fact in (self.failure, *self.case.facts) for one in signs_in(fact)]
        loops = any(part.head in (sp.Sum, sp.Product, Head.RECUR) for part in self.parts)
        specials = any(isinstance(p.head, type) and issubclass(p.head, Special) for p in self.parts)
        solves = any(part.head is Head.SOLVED for part in self.parts)
        counts = [x for x in own if x.is_integer and loops or solves or loops and specials]
        return Sampler(self.symbols, usable, about, counts)

    @cached_property
    def sampler(self) -> Sampler:
        """Draws points that meet the hypotheses, and the claim's own premises if any can."""
        premises = conjuncts(self.failure)[:-1]
        focused = self._sampler([*self.case.facts, *premises])
        if premises and not any(True for _ in focused.points(4, SIMPLE)):
            return self._sampler(self.case.facts)
        return focused

    def among(self, points: Iterable[Point], steps: int = 10 * MOST_STEPS) -> Point | None:
        last = self.witnesses.steps + steps
        for point in points:
            if self.witnesses.fails_at(point):
                return point
            if self.witnesses.steps > last:
                break
        return None

    def sample(self, plan: Plan) -> Point | None:
        witnesses, (rounds, steps) = self.witnesses, plan
        drawn = (
            one
            for count, scale in rounds
            for one in self.sampler.points(count, scale, witnesses.allowed)
        )
        return self.among(map(witnesses.repaired, drawn), steps)

    def on_edges(self, steps: int) -> Point | None:
        """Each bound and each switch, from a point or two at which the claim held."""
        starts = list(islice(self.witnesses.held.values(), 2))
        edges = (edge for start in starts for edge in self.sampler.on_edges(start))
        return self.among(edges, steps)

    def inside(self, region: Formula) -> list[Point]:
        """A few points of the region that may meet the hypotheses."""
        case = self.case.given(region)
        points = list(self._sampler(case.facts).points(6, SIMPLE))
        return points or list(self._completed(as_point(case.model(TRUE, GLANCE).model)))

    def far_out(self) -> Point | None:
        """Beyond the sampler's reach: long sums, and numbers at which a logarithm is large."""
        series = [part for part in self.parts if part.head in (sp.Sum, sp.Product)]
        nested = any(part.args[0].has(sp.Sum, sp.Product) for part in series)
        ends = free_in(part.args[2] for part in series)
        reaches = [(ends, far) for far in ((300,) if nested else (1_000, 30_000)) if ends]
        has_log = any(part.head is sp.log for part in self.parts)
        for symbol in self.symbols if has_log and not series else ():
            reaches += [(frozenset([symbol]), sp.Integer(10) ** digits) for digits in (1000, 4000)]
        starts = list(self.sampler.points(3 if reaches else 0, SIMPLE, self.witnesses.allowed))
        self.witnesses.steps_per_point = MOST_STEPS
        found = self.among(
            (
                {x: move(value, far) if x in moved else value for x, value in point.items()}
                for moved, far in reaches
                for move in ((add,) if series else (add, sub, truediv))
                for point in starts
            ),
            MOST_STEPS,
        )
        self.witnesses.steps_per_point = STEPS_PER_POINT if found is None else MOST_STEPS
        return found

    def following(self, leads: Iterable[Point]) -> Point | None:
        """Try the points that z3 proposed. They may be incomplete, irrational or spurious."""
        return self.among((point for lead in leads for point in self._completed(lead)), MOST_STEPS)

    def _completed(self, lead: Point) -> Iterator[Point]:
        known = {x: v for x, v in lead.items() if x in self.symbols or isinstance(x, AppliedUndef)}
        point = {**dict.fromkeys(self.symbols, sp.S.One), **(self.witnesses.allowed or {}), **known}
        if not all(value.is_number and value.is_real for value in point.values()):
            return
        if not all(value.is_Rational for value in point.values()):
            yield from ({x: rounded(v, digits) for x, v in point.items()} for digits in (2, 6, 30))
        yield point
        if self.followers and self.followers[-1] not in known:
            # The lead says where a derivative or a difference is wrong, so look right beside it.
            first = self.followers[0]
            gaps = _GAPS[:1] if first.is_integer else _GAPS
            for gap, back in product(gaps, range(len(self.followers))):
                yield point | {
                    x: point[first] + (n - back) * gap for n, x in enumerate(self.followers)
                }

    def by_z3(self, translation: Translation) -> Point | None:
        """Ask for a failing point outright, and again with small values in the exponents."""
        case = translation.case(self.witnesses.hypotheses)
        failure = self._failure(translation, case)
        found = self.following([as_point(case.model(failure, LOOK).model)])
        nodes = [node for one in signs_in(failure) for node in sp.preorder_traversal(one.expr)]
        hard = {x for node in nodes if is_power(node) for x in node.args[-1].free_symbols}
        hard |= {x for node in nodes if node.is_Function for x in node.free_symbols if x.is_integer}
        tried: list[Point] = []
        for point in self.sampler.points(30 if hard else 0, SIMPLE, self.witnesses.allowed):
            fixed = {x: point[x] for x in self.symbols if x in hard}
            if found is not None or len(tried) > 6:
                break
            if fixed not in tried:
                tried.append(fixed)
                with suppress(Unsupported):
                    there = mapped(failure, partial(substitute, values=fixed))
                    model = as_point(case.changed(fixed).model(there, GLANCE).model)
                    found = self.following([{**point, **model, **fixed}] if model else [])
        return found

    def on_grid(self, most: int) -> Point | None:
        """Every point, if all the symbols are integers that leave at most so many."""
        ranges = []
        for symbol in self.symbols:
            values = self.case.range_of(symbol, most) if symbol.is_integer else None
            if not values:
                return None
            ranges.append(map(sp.Integer, sorted(values, key=abs)))
            most //= len(values)
        return self.among(dict(zip(self.symbols, one, strict=True)) for one in product(*ranges))

    def simplest(self, point: Point) -> Point:
        witnesses = self.witnesses
        last = witnesses.steps + 3 * MOST_STEPS

        def fails(other: Point) -> bool:
            return witnesses.steps < last and witnesses.fails_at(other)

        return self._closest(simplest(point, self.sampler, fails, witnesses.is_whole))

    def _closest(self, point: Point) -> Point:
        """For a shape in an integer, neighbours at which it fails, if there are any nearby."""
        if not (self.followers and self.followers[0].is_integer):
            return point
        low, high = (int(point[x]) for x in (self.followers[0], self.followers[-1]))
        starts = range(low, min(high, low + 1000))
        runs = (
            {**point, **{x: sp.Integer(start + n) for n, x in enumerate(self.followers)}}
            for start in starts
        )
        return self.among(runs, MOST_STEPS) or point
