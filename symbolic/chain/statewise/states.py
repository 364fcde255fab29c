"""A declared chain at given values: its states, and the checked moves between them."""

from collections.abc import Iterator, Mapping
from functools import cached_property, lru_cache
from math import inf
from typing import Any, NamedTuple

import sympy as sp
from flint import fmpq

from symbolic.chain.statewise.levels import Values, eventual_form, stretches
from symbolic.errors import ChainError
from symbolic.intervals import UndefinedError, evaluate, holds, refine
from symbolic.model.declaration import Declaration, Transition

_DECISION_BITS = 256


class ConcreteMove(NamedTuple):
    """A transition from one level. Its rate is a positive fraction or ball."""

    transition: Transition
    start: int
    end: int
    rate: Any


class Run(NamedTuple):
    """How long the chain is watched: for ever, or until the phase ``stop`` is entered."""

    stop: str | None = None

    def visits(self, phase: str) -> bool:
        return phase != self.stop

    def ends_by(self, transition: Transition) -> bool:
        return transition.target == self.stop


FOR_EVER = Run()


@lru_cache(maxsize=64)
def chain_parameters(declaration: Declaration) -> frozenset[sp.Symbol]:
    """The parameters on which the states or the moves depend."""
    parts = [end for phase in declaration.phases.values() for end in (phase.low, phase.high)]
    for move in declaration.transitions:
        parts += [move.rate, move.when, sp.S.Zero if move.jump is None else move.jump]
    return frozenset(sp.Tuple(*parts).free_symbols & set(declaration.parameters.values()))


class ConcreteChain:
    """``bounds`` holds each phase's lowest and highest level; the highest is None if unbounded."""

    def __init__(self, declaration: Declaration, values: Mapping[sp.Symbol, fmpq]) -> None:
        self.declaration = declaration
        self.level = declaration.level
        self.values = dict(values)
        self.bounds = {
            name: (self._whole(phase.low), None if phase.high == sp.oo else self._whole(phase.high))
            for name, phase in declaration.phases.items()
        }
        self.unbounded = [name for name, (_, high) in self.bounds.items() if high is None]
        self.size = sum(inf if b is None else max(0, b - a + 1) for a, b in self.bounds.values())
        self.stride = max([1, *(abs(move.step) for move in declaration.transitions)])

    def in_phase(self, name: str) -> Values:
        """The values of the parameters and of the phases' indicators."""
        phases = self.declaration.phases.values()
        return self.values | {phase.indicator: fmpq(int(phase.name == name)) for phase in phases}

    def has(self, phase: str, level: int) -> bool:
        low, high = self.bounds[phase]
        return low <= level and (high is None or level <= high)

    def moves(self, phase: str, levels: range, bits: int) -> Iterator[ConcreteMove]:
        values = self.in_phase(phase)
        for transition in self.declaration.transitions:
            if transition.source != phase:
                continue
            varies = transition.rate.has(self.level)
            for part in stretches(transition.when, self.level, levels, values, _DECISION_BITS):
                values[self.level] = fmpq(part.start)
                applies = holds(transition.when, values)
                if applies is None:
                    raise self._fault(transition, part.start, "its condition is undefined")
                for level in part if applies else ():
                    if varies or level == part.start:
                        values[self.level] = fmpq(level)
                        rate = self._rate(transition, values, bits)
                    if rate > 0:
                        yield ConcreteMove(transition, level, self._end(transition, level), rate)

    def _rate(self, transition: Transition, values: Values, bits: int) -> Any:
        level = values[self.level]
        try:
            rate = evaluate(transition.rate, values, bits)
        except ArithmeticError:
            rate = None
        if type(rate) is not fmpq:
            try:
                rate = refine(transition.rate, values, bits)
            except UndefinedError:
                rate = None
        if rate is None or not (rate >= 0 or rate < 0):
            raise self._fault(transition, level, "its rate is undefined")
        if rate < 0:
            raise self._fault(transition, level, f"its rate is negative ({float(rate):.6g})")
        return rate

    def _end(self, transition: Transition, level: int) -> int:
        end = level + transition.step if transition.jump is None else self._whole(transition.jump)
        if not self.has(transition.target, end):
            cause = f"it leads to {transition.target}({end}), which is not a declared state"
            raise self._fault(transition, level, cause)
        return end

    def _whole(self, expr: sp.Expr) -> int:
        return int(evaluate(expr, self.values, _DECISION_BITS).p)

    def _fault(self, transition: Transition, level: Any, cause: str) -> ChainError:
        place = transition.place or self.declaration.source
        return ChainError(f"the transition from {transition.source}({level}): {cause}").at(place)

    @cached_property
    def far_up(self) -> tuple[int, bool]:
        """A level above every threshold, and whether all levels above it move alike."""
        marks = [end for ends in self.bounds.values() for end in ends if end is not None]
        alike = True
        for transition in self.declaration.transitions:
            if transition.jump is not None:
                marks.append(self._whole(transition.jump))
            if transition.source not in self.unbounded:
                continue
            values = self.in_phase(transition.source)
            when, thresholds = eventual_form(transition.when, self.level, values)
            marks += thresholds
            if when is not sp.false:
                rate, thresholds = eventual_form(transition.rate, self.level, values)
                marks += thresholds
                alike = alike and not when.has(self.level) and not rate.has(self.level)
        return max(marks) + self.stride, alike
