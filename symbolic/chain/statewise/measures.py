"""The value of a measure on one window of a chain."""

from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from functools import lru_cache
from math import prod
from typing import Any

import sympy as sp
from flint import arb, fmpq
from sympy.logic.boolalg import Boolean

from symbolic.chain.lifting import (
    LawAtLevel,
    inputs,
    lifted,
    loop_parts,
    loops_over_chain,
)
from symbolic.chain.statewise.elimination import reaching
from symbolic.chain.statewise.levels import (
    LazyValues,
    Values,
    eventual_form,
    polynomial_degree,
    stretches,
    value_of,
)
from symbolic.chain.statewise.states import FOR_EVER, ConcreteChain, Run
from symbolic.chain.statewise.window import Window
from symbolic.errors import ChainError, InputError, LimitError
from symbolic.expressions.operators import (
    ChainOperator,
    Flow,
    Mean,
    MeanAtLevel,
    Probability,
)
from symbolic.intervals import UndefinedError, arithmetic

_MOST_TERMS = 100_000
_substituted = lru_cache(maxsize=4096)(lambda term, index, position: term.subs(index, position))


class NoValueError(InputError):
    """The chain is valid, but the quantity has no value at this point."""


class EndlessError(ChainError):
    """From its start, a passage may never end."""


class WindowTooLowError(Exception):
    """The measure looks at a level that the window does not cover."""

    def __init__(self, level: int) -> None:
        self.level = level


class WindowEvaluation:
    """Evaluates measures, as fractions or balls, on the windows that ``window(run)`` gives.

    ``truncated`` turns true once a sum leaves out the levels beyond the cut, and ``edge`` is then
    the largest share of time that was seen between the window's middle and its top.
    """

    def __init__(
        self,
        chain: ConcreteChain,
        values: Values,
        window: Callable[[Run], Window],
        derivative: Callable[[sp.Derivative, Values], Any],
        bits: int | None,
    ) -> None:
        self.chain, self.bits = chain, bits
        self._window, self._derivative = window, derivative
        self._phase_of = {p.indicator: name for name, p in chain.declaration.phases.items()}
        self._constants = {
            symbol: value
            for symbol, value in values.items()
            if symbol != chain.level and symbol not in self._phase_of
        }
        self._known: dict[Any, Any] = {}
        self._in_sum = False
        # The level of the state whose reward is being computed.
        self._visited = 0
        self.used: list[Window] = []
        self.truncated = False
        self.edge = arb(0)

    def value(self, expr: sp.Expr, values: Values) -> Any:
        if isinstance(expr, ChainOperator | sp.Derivative):
            return self._operator(expr, values)
        if loops_over_chain(expr, self.chain.declaration):
            return self._loop(expr, values)
        outer, scope = self._scoped(expr, values)
        return arithmetic.real(value_of(outer, scope, self.bits))

    def _loop(self, node: sp.Sum | sp.Product, values: Values) -> Any:
        term, index, low, high = loop_parts(node)
        if high is sp.oo:
            raise LimitError("a numerical solve cannot sum quantities of the chain without end")
        first, last = self._level(low, values), self._level(high, values)
        if last - first >= _MOST_TERMS:
            raise LimitError(
                f"a sum of quantities of the chain is limited to {_MOST_TERMS:,} terms"
            )
        terms = (
            self._remembered(term, {**values, index: fmpq(position)})
            if index == self.chain.level
            else self._remembered(_substituted(term, index, position), values, weighed=True)
            for position in range(first, last + 1)
        )
        return sum(terms, fmpq(0)) if isinstance(node, sp.Sum) else prod(terms, start=fmpq(1))

    def _in_phase(self, name: str) -> Values:
        return self._constants | self.chain.in_phase(name)

    def _scoped(self, expr: sp.Basic, values: Values) -> tuple[Any, Values]:
        outer, meanings = lifted(expr, self.chain.declaration)
        return outer, LazyValues(
            values, lambda symbol, now: self._remembered(meanings[symbol], now)
        )

    def _remembered(self, node: sp.Expr, values: Values, *, weighed: bool = False) -> Any:
        """``weighed`` says that the node stands for one that varies with the state."""
        varying = self._varying(node)
        in_sum = self._in_sum and (weighed or bool(varying))
        key = (node, in_sum, *(values[symbol] for symbol in varying))
        if key not in self._known:
            with self._summing(in_sum):
                self._known[key] = self.value(node, values)
        return self._known[key]

    @contextmanager
    def _summing(self, in_sum: bool) -> Iterator[None]:
        """Inside a sum over the states, levels near the cut carry next to no weight."""
        before, self._in_sum = (self._in_sum, self._visited), in_sum
        try:
            yield
        finally:
            self._in_sum, self._visited = before

    def _varying(self, expr: sp.Basic) -> frozenset[sp.Symbol]:
        return inputs(expr, self.chain.declaration) & {self.chain.level, *self._phase_of}

    def _operator(self, node: sp.Expr, values: Values) -> Any:
        if isinstance(node, sp.Derivative):
            return self._derivative(node, values)
        if isinstance(node, Probability):
            event, given = node.args
            return self._mean(sp.S.One, sp.And(event, given), given)
        if isinstance(node, Mean):
            return self._mean(node.args[0], node.args[1], node.args[1])
        if isinstance(node, Flow):
            return self._flow(*node.args)
        if isinstance(node, MeanAtLevel):
            return self._mean_at(node.args[0], self._level(node.args[1], values))
        if isinstance(node, LawAtLevel):
            return self._law_at(node.args[0], self._level(node.args[1], values))
        value, source, start, target = node.args
        state = (self._phase_of[source], self._level(start, values))
        return self._until(value, state, self._phase_of[target])

    def _level(self, expr: sp.Expr, values: Values) -> int:
        level = self.value(expr, values)
        if type(level) is not fmpq or level.q != 1:
            raise NoValueError(f"a level must be an integer, but {expr} is {level}")
        return int(level.p)

    def _use(self, run: Run, level: int | None = None) -> Window:
        window = self._window(run)
        if window not in self.used:
            self.used.append(window)
        if level is not None and window.is_cut and level > window.middle:
            if not self._in_sum:
                raise WindowTooLowError(level)
            # A state far below the cut may have any weight, so its reward needs a wider window.
            self._note_edge(int(self._visited <= 2 * window.middle - window.top))
        return window

    def _mean(self, value: sp.Expr, where: Boolean, given: Boolean) -> Any:
        mass = self._total(sp.S.One, given)
        if mass == 0:
            raise NoValueError("a measure is conditioned on an event whose probability is zero")
        return self._total(value, where) / mass

    def _total(self, value: sp.Expr, where: Boolean) -> Any:
        if (value, where) not in self._known:
            window = self._use(FOR_EVER)
            weights = window.weights
            rewards, whole = self._rewards(window, value, where, weights)
            if not whole:
                near = sum(w for n, w in weights.items() if window.states[n][1] > window.middle)
                self._note_edge(near / sum(weights.values()))
            self._known[value, where] = sum((weights[n] * r for n, r in rewards.items()), fmpq(0))
        return self._known[value, where]

    def _note_edge(self, share: Any) -> None:
        self.truncated = True
        self.edge = self.edge.max(arb(share).upper())

    def _flow(self, source: sp.Symbol, target: sp.Symbol) -> Any:
        ends = (self._phase_of[source], self._phase_of[target])
        return sum(
            (
                self._mean(move.rate, sp.And(sp.Eq(source, 1), move.when), sp.true)
                for move in self.chain.declaration.transitions
                if (move.source, move.target) == ends
            ),
            self._mean(sp.S.Zero, sp.false, sp.true),
        )

    def _law_at(self, phase: sp.Symbol, level: int) -> Any:
        if not self.chain.has(self._phase_of[phase], level):
            raise NoValueError(f"{phase}({level}) is not a declared state")
        return self._mean(sp.S.One, sp.Eq(phase, 1) & sp.Eq(self.chain.level, level), sp.true)

    def _mean_at(self, value: sp.Expr, level: int) -> Any:
        window = self._use(FOR_EVER, level)
        if window.is_cut and window.tail is None and not self._in_sum:
            self._total(sp.S.One, sp.true)
        numbers = {name: window.index.get((name, level)) for name in window.levels}
        weights = {name: window.weights[n] for name, n in numbers.items() if n in window.weights}
        if not weights:
            if self._in_sum and window.is_cut and level > window.middle:
                return fmpq(0)
            raise NoValueError(f"the chain is never at level {level}, so no mean is defined there")
        total = sum(w * self._at(value, name, level) for name, w in weights.items())
        return total / sum(weights.values())

    def _at(self, value: sp.Expr, phase: str, level: int) -> Any:
        return self.value(value, self._in_phase(phase) | {self.chain.level: fmpq(level)})

    def _until(self, value: sp.Expr, start: tuple[str, int], stop: str) -> Any:
        name = "{}({})".format(*start)
        if not self.chain.has(*start):
            raise NoValueError(f"until starts from {name}, which is not a declared state")
        run = Run(stop)
        window = self._use(run, start[1])
        number = window.index.get(start)
        if number not in window.certain:
            if self._in_sum and window.is_cut and start[1] > window.middle:
                return fmpq(0)
            raise EndlessError(
                f"from {name} the chain may never enter {stop}, so until has no value"
            )
        if (value, run) not in self._known:
            rewards, whole = self._rewards(window, value, sp.true, window.certain)
            lacking = reaching(window.rates, [n for n, r in rewards.items() if r is None])
            known = {n: reward for n, reward in rewards.items() if reward is not None}
            self._known[value, run] = window.integrals(known), whole, lacking
        integrals, whole, lacking = self._known[value, run]
        if number in lacking:
            raise UndefinedError("the integrand is undefined on the way")
        if not whole:
            if run not in self._known:
                near = {n: fmpq(1) for n in window.certain if window.states[n][1] > window.middle}
                everywhere = dict.fromkeys(window.certain, fmpq(1))
                self._known[run] = window.integrals(near), window.integrals(everywhere)
            edge, time = (times[number] for times in self._known[run])
            self._note_edge(0 if self._in_sum else edge / time)
        return integrals[number]

    def _rewards(
        self, window: Window, value: sp.Expr, where: Boolean, support: Container[int]
    ) -> tuple[dict[int, Any], bool]:
        """The value in each state that meets the condition, and whether no level is left out.

        In a passage, the reward of a state in which it has no value is None.
        """
        degree = self._degree_beyond(window, value, where) if window.is_cut else 0
        rewards: dict[int, Any] = {}
        with self._summing(True):
            for name in window.levels:
                rewards |= self._along(window, name, value, where, support)
        if not window.is_cut or degree is None or window.tail is None:
            return rewards, not window.is_cut
        reward = sp.Piecewise((value, where), (0, True))
        for state, extra in window.tail.above(lambda *at: self._at(reward, *at), degree):
            number = window.index[state]
            if number in support and rewards.get(number, 0) is not None:
                rewards[number] = rewards.get(number, 0) + extra
        return rewards, True

    def _along(
        self, window: Window, phase: str, value: sp.Expr, where: Boolean, support: Container[int]
    ) -> dict[int, Any]:
        level, values = self.chain.level, self._in_phase(phase)
        condition, tests = self._scoped(where, values)
        outer, scope = self._scoped(value, values)
        varies = level in self._varying(value)
        parts: Any = (range(n, n + 1) for n in window.levels[phase])
        if not self._hides_level(where):
            parts = stretches(condition, level, window.levels[phase], tests, self.bits)
        rewards = {}
        for part in parts:
            present = [(n, i) for n in part if (i := window.index[phase, n]) in support]
            tests[level] = fmpq(present[0][0] if present else 0)
            self._visited = part.start
            if not present or not value_of(condition, tests, self.bits):
                continue
            for n, number in present:
                if varies or n == present[0][0]:
                    scope[level], self._visited = fmpq(n), n
                    try:
                        reward = arithmetic.real(value_of(outer, scope, self.bits))
                    except (UndefinedError, NoValueError, EndlessError):
                        # A passage may never visit this state.
                        if window.run == FOR_EVER:
                            raise
                        reward = None
                rewards[number] = reward
        return rewards

    def _hides_level(self, expr: sp.Basic) -> bool:
        """Whether the expression holds a quantity of the chain that varies with the level."""
        meanings = lifted(expr, self.chain.declaration)[1]
        return any(self.chain.level in self._varying(node) for node in meanings.values())

    def _degree_beyond(self, window: Window, value: sp.Expr, where: Boolean) -> int | None:
        """The degree of the reward beyond the cut, or None if it is no polynomial there."""
        level, declaration = self.chain.level, self.chain.declaration
        degrees = []
        for name in filter(window.run.visits, self.chain.unbounded):
            values = self._in_phase(name)
            condition, cuts = eventual_form(lifted(where, declaration)[0], level, values)
            reward, more = eventual_form(lifted(value, declaration)[0], level, values)
            if (highest := max([*cuts, *more], default=window.middle)) > window.middle:
                raise WindowTooLowError(highest)
            if condition is not sp.false:
                hidden = self._hides_level(where) or self._hides_level(value)
                unknown = hidden or condition.has(level)
                degrees.append(None if unknown else polynomial_degree(reward, level))
        return None if None in degrees else max(filter(None, degrees), default=0)
