"""A chain solved state by state in exact arithmetic, with nothing from the solver.

An unbounded phase is cut at ``top``, and moves past it are dropped.
"""

from collections import defaultdict
from functools import cached_property

import flint
import sympy as sp

from symbolic.expressions.operators import (
    ChainOperator,
    Flow,
    Mean,
    MeanAtLevel,
    Probability,
    Until,
)


class _NoValue(Exception):
    pass


class ExactChain:
    """``values`` maps parameter names to exact numbers. Results are SymPy numbers, or nan."""

    def __init__(self, declaration, values, top=80):
        self.declaration, self.top = declaration, top
        known = declaration.parameters
        self.point = {known[name]: sp.Rational(v) for name, v in values.items() if name in known}
        self._measures = {
            s: declaration.measures[n] for n, s in declaration.measure_symbols.items()
        }
        self._known = {}
        self.states = [
            (name, level)
            for name, phase in declaration.phases.items()
            for level in range(
                self._value(phase.low, {}),
                (top if phase.high is sp.oo else self._value(phase.high, {})) + 1,
            )
        ]
        self.exits = {state: [] for state in self.states}
        for move in declaration.transitions:
            for state in self.states:
                if state[0] == move.source and self._at(move.when, state):
                    level = (
                        state[1] + move.step if move.jump is None else self._at(move.jump, state)
                    )
                    target = (move.target, int(level))
                    if target in self.exits and (rate := self._at(move.rate, state)):
                        self.exits[state].append((target, rate))

    @property
    def moves(self):
        return [(source, *move) for source in self.states for move in self.exits[source]]

    def _at(self, expr, state):
        phases = self.declaration.phases.values()
        scope = {phase.indicator: sp.Integer(phase.name == state[0]) for phase in phases}
        return self._value(expr, scope | {self.declaration.level: sp.Integer(state[1])})

    def _value(self, expr, scope):
        if expr in self._measures:
            return self._value(self._measures[expr], scope)
        if not expr.args:
            return scope.get(expr, self.point.get(expr, expr))
        if isinstance(expr, sp.Piecewise):
            return self._value(next(v for v, test in expr.args if self._value(test, scope)), scope)
        if isinstance(expr, sp.Sum):
            *inner, (index, low, high) = expr.limits
            term = sp.Sum(expr.function, *inner) if inner else expr.function
            positions = range(self._value(low, scope), self._value(high, scope) + 1)
            if index != self.declaration.level and term.has(ChainOperator):
                return sp.Add(*(self._value(term.subs(index, n), scope) for n in positions))
            if term.free_symbols <= {index} and not term.has(sp.Sum, ChainOperator):
                return sp.Add(*(self._once(sp.Basic.subs, term, index, n) for n in positions))
            return sp.Add(*(self._value(term, scope | {index: sp.S(n)}) for n in positions))
        if isinstance(expr, Until):
            value, phase, start, target = expr.args
            return self._until(value, (phase.name, int(self._value(start, scope))), target.name)
        if isinstance(expr, MeanAtLevel):
            return self._once(self._mean_at, expr.args[0], int(self._value(expr.args[1], scope)))
        if isinstance(expr, Probability | Mean | Flow):
            return self._once(self._scalar, expr)
        result = expr.func(*(self._value(argument, scope) for argument in expr.args))
        if result in (sp.nan, sp.zoo):
            raise _NoValue
        return result

    def _once(self, compute, *arguments):
        if (compute, *arguments) not in self._known:
            self._known[compute, *arguments] = compute(*arguments)
        return self._known[compute, *arguments]

    def _reached(self, start, target=None):
        """The states that can be visited from ``start`` before ``target`` is entered."""
        seen, pending = {start}, [start]
        while pending:
            for state, _ in self.exits[pending.pop()]:
                if state not in seen and state[0] != target:
                    seen.add(state)
                    pending.append(state)
        return seen

    def _leading_to(self, goals, among):
        sources = defaultdict(list)
        for source in among:
            for state, _ in self.exits[source]:
                sources[state].append(source)
        seen, pending = set(goals), list(goals)
        while pending:
            fresh = set(sources[pending.pop()]) - seen
            seen |= fresh
            pending += fresh
        return seen

    @cached_property
    def law(self):
        """The stationary probabilities, or None if there are several closed classes."""
        home = min(self.states, key=lambda state: state[1])
        while away := (members := self._reached(home)) - self._leading_to([home], members):
            home = min(away, key=lambda state: state[1])
        if len(self._leading_to([home], self.states)) < len(self.states):
            return None
        rows = {state: defaultdict(flint.fmpq) for state in members}
        for source in members:
            for state, rate in self.exits[source]:
                rows[source][source] += _fraction(rate)
                rows[state][source] -= _fraction(rate)
        rows[home] = {home: flint.fmpq(1)}
        weights = _solved(rows, {state: flint.fmpq(int(state == home)) for state in members})
        total = sum(weights.values())
        return {state: _rational(weights.get(state, 0) / total) for state in self.states}

    def _until(self, value, start, target):
        known = self._known.setdefault((value, target), {})
        if start not in self.exits:
            if start[1] > self.top and self.declaration.phases[start[0]].high is sp.oo:
                return sp.S.Zero
            raise _NoValue
        if start not in known:
            visited = self._reached(start, target)
            last = [s for s in visited if any(t[0] == target for t, _ in self.exits[s])]
            if not visited <= self._leading_to(last, visited):
                raise _NoValue
            rows = {state: defaultdict(flint.fmpq) for state in visited}
            for source in visited:
                for state, rate in self.exits[source]:
                    rows[source][source] += _fraction(rate)
                    if state[0] != target:
                        rows[source][state] -= _fraction(rate)
            known |= _solved(rows, {s: _fraction(self._at(value, s)) for s in visited})
        return _rational(known[start])

    def until(self, value, start, target):
        return self._until(sp.S(value), start, target)

    def _average(self, value, states):
        states = [state for state in states if self.law[state]]
        if not states:
            raise _NoValue
        terms = [(self.law[state], self._at(value, state)) for state in states]
        if not all(number.is_Rational for _, number in terms):
            return sp.Add(*(p * number for p, number in terms)) / sum(p for p, _ in terms)
        total = sum(_fraction(p) * _fraction(number) for p, number in terms)
        return _rational(total / sum(_fraction(p) for p, _ in terms))

    def _mean_at(self, value, level):
        if self.law is None:
            raise _NoValue
        states = [(name, level) for name in self.declaration.phases]
        return self._average(value, [state for state in states if state in self.exits])

    def _scalar(self, node):
        if self.law is None:
            raise _NoValue
        if isinstance(node, Flow):
            source, target = (phase.name for phase in node.args)
            moves = [(s, rate) for s, t, rate in self.moves if (s[0], t[0]) == (source, target)]
            return sp.Add(*(self.law[state] * rate for state, rate in moves))
        value, given = node.args
        if isinstance(node, Probability):
            value = sp.Piecewise((1, value), (0, True))
        return self._average(value, [s for s in self.states if self.law[s] and self._at(given, s)])

    def measure(self, name, level=None):
        """The value of one of the model's measures; a function of the level needs ``level``."""
        scope = {} if level is None else {self.declaration.level: sp.Integer(level)}
        try:
            return self._value(self.declaration.measures[name], scope)
        except _NoValue:
            return sp.nan


def _fraction(number):
    return flint.fmpq(number.p, number.q)


def _rational(fraction):
    return sp.Rational.from_coprime_ints(int(fraction.p), int(fraction.q))


def _solved(rows, right):
    """Gaussian elimination from the top level down. The matrices here need no pivoting."""
    order = sorted(rows, key=lambda state: (-state[1], state[0]))
    users = {state: set() for state in order}
    for state, row in rows.items():
        for column in row:
            users[column].add(state)
    done = set()
    for state in order:
        done.add(state)
        pivot = rows[state]
        for other in users[state] - done:
            factor = rows[other].pop(state) / pivot[state]
            right[other] -= factor * right[state]
            for column, entry in pivot.items():
                if column != state:
                    rows[other][column] -= factor * entry
                    users[column].add(other)
    found = {}
    for state in reversed(order):
        rest = sum(
            entry * found[column] for column, entry in rows[state].items() if column != state
        )
        found[state] = (right[state] - rest) / rows[state][state]
    return found
