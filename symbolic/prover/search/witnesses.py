"""Judge a claim at single points, and keep count of what was seen there."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress

import sympy as sp

from symbolic.claims.meaning import Evaluator, Point, TooClose, has_kind
from symbolic.claims.problem import parts_of
from symbolic.expressions.from_sympy import written
from symbolic.expressions.substitution import Unsupported
from symbolic.expressions.terms import (
    QUANTIFIERS,
    RELATIONS,
    SHAPES,
    Head,
    Term,
    conjoined,
    negation,
)
from symbolic.intervals import UndecidedError, UndefinedError
from symbolic.prover.rules.case import Case
from symbolic.prover.rules.translation import Translation
from symbolic.prover.search.effort import Effort
from symbolic.prover.search.points import meets

STEPS_PER_POINT = 60_000
# Applying the rules at one point takes as long as evaluating at hundreds.
MOST_BY_RULES = 24
_NEARBY = sorted(range(-8, 15), key=abs)


class Witnesses:
    """``held`` lists the points at which the claim was true, and ``allowed`` is one that met the
    hypotheses. ``proves`` tries to show that a condition is true once the point is put in,
    from conditions that are known to be true there.
    """

    def __init__(
        self,
        hypotheses: Sequence[Term],
        claim: Term,
        translation: Translation,
        proves: Callable[[Term, Point, Sequence[Term]], bool],
        effort: Effort,
    ) -> None:
        parts = (part for one in hypotheses for part in conjoined(one))
        self.hypotheses = sorted(parts, key=lambda part: len(parts_of(part)))
        self.claim, self.translation, self.proves, self.effort = claim, translation, proves, effort
        self.held: dict[tuple, Point] = {}
        self.allowed: Point | None = None
        self.obstacle, self.doubtful = "", list[Point]()
        self.steps, self.steps_per_point = 0, STEPS_PER_POINT
        # Until the claim has resisted a proof, only what is quick is tried.
        self.precisions: tuple[int, ...] = (64,)
        self.by_rules = 0
        self._evaluations: dict[int, Evaluator] = {}

    def look_closely(self) -> None:
        self.precisions, self.by_rules = (64, 512), MOST_BY_RULES

    def evaluation(self, point: Point, bits: int) -> Evaluator:
        known = self._evaluations.get(bits)
        if known is None or known.point != point:
            known = self._evaluations[bits] = Evaluator(point, bits, self.steps_per_point)
        return known

    def truth(self, condition: Term, point: Point, *, ties_hold: bool = False) -> bool | None:
        """With ``ties_hold``, equations and weak inequalities that are too close are left."""
        doubt: UndecidedError = TooClose()
        for bits in self.precisions:
            evaluation = self.evaluation(point, bits)
            before = evaluation.steps
            try:
                return evaluation.truth(condition)
            except UndecidedError as error:
                doubt = error
            finally:
                self.steps += evaluation.steps - before
            if not isinstance(doubt, TooClose) or evaluation.truncated:
                break
        is_harmless = ties_hold and isinstance(doubt, TooClose) and _is_weak(condition)
        if is_harmless or self.by_rules <= 0 or not all(key.is_Symbol for key in point):
            raise doubt
        self.by_rules -= 1
        return self._by_rules(condition, point, doubt)

    def _by_rules(self, condition: Term, point: Point, doubt: UndecidedError) -> bool | None:
        """Limits, corners, quantifiers and exact ties need the rules, even at one point."""
        if any(part.head is Head.SOLVED for part in parts_of(condition)):
            raise doubt
        there = condition.substitute({x: written(value) for x, value in point.items()})
        found = []
        for truth in () if condition.has(*QUANTIFIERS, *SHAPES) else (False, True):
            with suppress(UndecidedError, Unsupported):
                found.append(meets(self.translation.when(there, truth, Case()), {}))
                if found[-1]:
                    return truth
        if len(found) == 2:
            return None
        # The claim is looked at only where the hypotheses were seen to hold.
        known = () if condition in self.hypotheses else self.hypotheses
        for truth in (False, True):
            if self.proves(condition if truth else negation(condition), point, known):
                return truth
        raise doubt

    def _unmet(self, point: Point) -> Term | None:
        """The first hypothesis that is not certainly true."""
        for hypothesis in self.hypotheses:
            with suppress(UndecidedError):
                if self.truth(hypothesis, point):
                    continue
            return hypothesis
        return None

    def allows(self, point: Point) -> bool:
        return all(map(has_kind, point, point.values())) and self._unmet(point) is None

    def repaired(self, point: Point) -> Point:
        """The point, with a symbol moved wherever that meets one more hypothesis."""
        for _ in range(len(self.hypotheses)):
            if (unmet := self._unmet(point)) is None:
                break
            options = self._moves(unmet, point)
            better = next((one for one in options if self._meets_quickly(unmet, one)), None)
            if better is None:
                break
            point = better
        return point

    def _meets_quickly(self, hypothesis: Term, point: Point) -> bool:
        evaluation = self.evaluation(point, self.precisions[0])
        try:
            return bool(evaluation.truth(hypothesis))
        except UndecidedError:
            return False
        finally:
            self.steps += evaluation.steps

    def _moves(self, hypothesis: Term, point: Point) -> Iterable[Point]:
        sides = hypothesis.args if hypothesis.head is sp.Eq else ()
        for name, value in (sides, sides[::-1]) if sides else ():
            if name.head is Head.ATOM and name.free:
                with suppress(UndecidedError, UndefinedError, AttributeError):
                    found = self.evaluation(point, self.precisions[0]).value(value)
                    yield {**point, name.data: sp.Rational(int(found.p), int(found.q))}
        earlier = self.hypotheses[: self.hypotheses.index(hypothesis)]
        for symbol in sorted((x for x in hypothesis.free if x.is_integer), key=str)[:2]:
            bounds = [one for one in earlier if symbol in one.free]
            moved = ({**point, symbol: sp.Integer(value)} for value in _NEARBY)
            yield from (one for one in moved if all(self._meets_quickly(b, one) for b in bounds))

    def fails_at(self, point: Point) -> bool:
        """True only if the hypotheses certainly hold and the claim certainly does not."""
        self.effort.check()
        if not self.allows(point):
            return False
        self.allowed = self.allowed or point
        try:
            value = self.truth(self.claim, point, ties_hold=True)
        except UndecidedError as error:
            self.obstacle = self.obstacle or str(error)
            value = True if isinstance(error, TooClose) else None
        if value:
            self.held[tuple(point.items())] = point
        if value is False and any(
            one.truncated for one in self._evaluations.values() if one.point == point
        ):
            self.doubtful.append(point)
            return False
        return value is False

    def is_whole(self, point: Point) -> bool:
        """Whether every comparison in the claim has a value."""
        relations = [part for part in _comparisons(self.claim) if part is not self.claim]
        with suppress(UndecidedError):
            return all(self.evaluation(point, 64).truth(one) is not None for one in relations)
        return True


def _comparisons(condition: Term) -> list[Term]:
    if condition.head in RELATIONS:
        return [condition]
    parts = condition.args if condition.is_condition and not condition.bound else ()
    return [one for part in parts for one in _comparisons(part)]


def _is_weak(condition: Term) -> bool:
    """Whether it stays true when sides that are nearly equal turn out to be equal."""
    if condition.head in (sp.And, sp.Or):
        return all(map(_is_weak, condition.args))
    if condition.head in (sp.Implies, Head.WITHIN):
        return _is_weak(condition.args[condition.head is sp.Implies])
    return condition.head in (sp.Eq, sp.Le, sp.Ge)
