"""The value of a measure on one window of a chain."""

from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import arb, fmpq
from sympy.logic.boolalg import Boolean

from symbolic.chain.statewise.levels import (
    Values,
    eventual_form,
    polynomial_degree,
    stretches,
    value_of,
)
from symbolic.chain.statewise.states import FOR_EVER, ConcreteChain, Run
from symbolic.chain.statewise.window import Window
from symbolic.errors import ChainError, InputError
from symbolic.expressions.operators import (
    ChainOperator,
    Flow,
    Mean,
    MeanAtLevel,
    Probability,
    Until,
)
from symbolic.intervals import UndefinedError, arithmetic
from symbolic.model.declaration import Declaration


class NoValueError(InputError):
    """The chain is valid, but the quantity has no value at this point."""


class WindowTooLowError(Exception):
    """The measure looks at a level that the window does not cover."""

    def __init__(self, level: int) -> None:
        self.level = level


@lru_cache(maxsize=1024)
def lifted(expr: sp.Basic, declaration: Declaration) -> tuple[sp.Basic, dict[sp.Symbol, sp.Expr]]:
    """The expression with a symbol for each quantity of the chain, and what each one stands for."""
    symbols = {node: sp.Dummy(real=True) for node in expr.atoms(ChainOperator, sp.Derivative)}
    outer = expr.xreplace(symbols)
    meanings = {symbol: node for node, symbol in symbols.items()} | {
        symbol: declaration.measures[name] for name, symbol in declaration.measure_symbols.items()
    }
    return outer, {s: node for s, node in meanings.items() if s in outer.free_symbols}


@lru_cache(maxsize=1024)
def inputs(expr: sp.Basic, declaration: Declaration) -> frozenset[sp.Symbol]:
    """The symbols that an expression needs, besides the parameters of the chain."""
    bound = {declaration.level, *(phase.indicator for phase in declaration.phases.values())}
    if isinstance(expr, sp.Derivative):
        return inputs(expr.expr, declaration) | set(expr.variables)
    if isinstance(expr, ChainOperator):
        inner = frozenset().union(*(inputs(part, declaration) for part in expr.args)) - bound
        if isinstance(expr, MeanAtLevel | Until):
            return inner | inputs(expr.args[2 if isinstance(expr, Until) else 1], declaration)
        return inner
    outer, meanings = lifted(expr, declaration)
    inner = frozenset().union(*(inputs(node, declaration) for node in meanings.values()))
    return inner | (outer.free_symbols - meanings.keys())


class LazyValues(dict[sp.Symbol, Any]):
    """Values that compute a quantity of the chain only when a branch asks for it."""

    def __init__(self, values: Values, find: Callable[[sp.Symbol, Values], Any]) -> None:
        super().__init__(values)
        self._find = find

    def __missing__(self, symbol: sp.Symbol) -> Any:
        return self._find(symbol, self)


class WindowEvaluation:
    """Evaluates measures, as fractions or balls, on the windows that ``window(run)`` gives.

    ``truncated`` turns true once a sum leaves out the levels beyond the cut, and ``edge`` is then
    the largest share of time that was seen between the window's middle and its top.
    """

    def __init__(
        self,
        chain: ConcreteChain,
        window: Callable[[Run], Window],
        derivative: Callable[[sp.Derivative, Values], Any],
        bits: int | None,
    ) -> None:
        self.chain, self.bits = chain, bits
        self._window, self._derivative = window, derivative
        self._phase_of = {p.indicator: name for name, p in chain.declaration.phases.items()}
        self._known: dict[Any, Any] = {}
        self._in_sum = False
        self.used: list[Window] = []
        self.truncated = False
        self.edge = arb(0)

    def value(self, expr: sp.Expr, values: Values) -> Any:
        if isinstance(expr, ChainOperator | sp.Derivative):
            return self._operator(expr, values)
        outer, scope = self._scoped(expr, values)
        return arithmetic.real(value_of(outer, scope, self.bits))

    def _scoped(self, expr: sp.Basic, values: Values) -> tuple[Any, Values]:
        outer, meanings = lifted(expr, self.chain.declaration)
        return outer, LazyValues(
            values, lambda symbol, now: self._remembered(meanings[symbol], now)
        )

    def _remembered(self, node: sp.Expr, values: Values) -> Any:
        varying = self._varying(node)
        key = (node, *(values[symbol] for symbol in varying))
        if key not in self._known:
            with self._summing(self._in_sum and bool(varying)):
                self._known[key] = self.value(node, values)
        return self._known[key]

    @contextmanager
    def _summing(self, in_sum: bool) -> Iterator[None]:
        """Inside a sum over the states, levels near the cut carry next to no weight."""
        before, self._in_sum = self._in_sum, in_sum
        try:
            yield
        finally:
            self._in_sum = before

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
            self.truncated = True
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
        return self.value(value, self.chain.in_phase(phase) | {self.chain.level: fmpq(level)})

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
            raise ChainError(f"from {name} the chain may never enter {stop}, so until has no value")
        if (value, run) not in self._known:
            rewards, whole = self._rewards(window, value, sp.true, window.certain)
            self._known[value, run] = window.integrals(rewards), whole
        integrals, whole = self._known[value, run]
        if not whole:
            if run not in self._known:
                near = {n: fmpq(1) for n in window.certain if window.states[n][1] > window.middle}
                everywhere = dict.fromkeys(window.certain, fmpq(1))
                self._known[run] = window.integrals(near), window.integrals(everywhere)
            edge, time = (times[number] for times in self._known[run])
            self._note_edge(0 if self._in_sum else edge / time)
        if type(integrals[number]) is arb and self.bits is None:
            raise UndefinedError("the integrand is undefined on the way")
        return integrals[number]

    def _rewards(
        self, window: Window, value: sp.Expr, where: Boolean, support: Container[int]
    ) -> tuple[dict[int, Any], bool]:
        """The value in each state that meets the condition, and whether no level is left out."""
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
            if number in support:
                rewards[number] = rewards.get(number, 0) + extra
        return rewards, True

    def _along(
        self, window: Window, phase: str, value: sp.Expr, where: Boolean, support: Container[int]
    ) -> dict[int, Any]:
        level, values = self.chain.level, self.chain.in_phase(phase)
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
            if not present or not value_of(condition, tests, self.bits):
                continue
            for n, number in present:
                if varies or n == present[0][0]:
                    scope[level] = fmpq(n)
                    try:
                        reward = arithmetic.real(value_of(outer, scope, self.bits))
                    except UndefinedError:
                        # A passage may never visit this state.
                        if window.run == FOR_EVER:
                            raise
                        reward = arb.nan()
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
            values = self.chain.in_phase(name)
            condition, cuts = eventual_form(lifted(where, declaration)[0], level, values)
            reward, more = eventual_form(lifted(value, declaration)[0], level, values)
            if (highest := max([*cuts, *more], default=window.middle)) > window.middle:
                raise WindowTooLowError(highest)
            if condition is not sp.false:
                hidden = self._hides_level(where) or self._hides_level(value)
                unknown = hidden or condition.has(level)
                degrees.append(None if unknown else polynomial_degree(reward, level))
        return None if None in degrees else max(filter(None, degrees), default=0)
