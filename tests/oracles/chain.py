"""A chain solved state by state in exact arithmetic, with nothing from the solver.

An unbounded phase is cut at ``top``, and moves past it are dropped.
"""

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


class ExactChain:
    """``values`` maps parameter names to exact numbers. Results are SymPy rationals."""

    def __init__(self, declaration, values, top=80):
        self.declaration = declaration
        known = declaration.parameters
        self.point = {known[name]: sp.Rational(v) for name, v in values.items() if name in known}
        self.states = [
            (name, level)
            for name, phase in declaration.phases.items()
            for level in range(
                self._put(phase.low), (top if phase.high is sp.oo else self._put(phase.high)) + 1
            )
        ]
        self.moves = list(self._moves())
        self.law = self._stationary()

    def _put(self, expr):
        return sp.S(expr.xreplace(self.point))

    def _at(self, expr, state):
        phases = self.declaration.phases.values()
        where = {phase.indicator: sp.Integer(phase.name == state[0]) for phase in phases}
        return sp.S(expr.xreplace({**where, self.declaration.level: sp.Integer(state[1])}))

    def _moves(self):
        states = set(self.states)
        for move in self.declaration.transitions:
            rate, when = self._put(move.rate), self._put(move.when)
            for state in self.states:
                if state[0] == move.source and self._at(when, state):
                    level = state[1] + move.step if move.jump is None else self._put(move.jump)
                    if (move.target, int(level)) in states:
                        yield state, (move.target, int(level)), self._at(rate, state)

    @staticmethod
    def _solve(unknowns, entries, right):
        index = {state: i for i, state in enumerate(unknowns)}
        matrix = flint.fmpq_mat(len(index), len(index))
        for row, column, value in entries:
            matrix[index[row], index[column]] += flint.fmpq(value.p, value.q)
        column = flint.fmpq_mat(len(index), 1, [flint.fmpq(v.p, v.q) for v in right])
        solution = matrix.solve(column).entries()
        return {
            state: sp.Rational(int(x.p), int(x.q)) for state, x in zip(index, solution, strict=True)
        }

    def _stationary(self):
        first = self.states[0]
        entries = [(first, state, sp.S.One) for state in self.states]
        for source, target, rate in self.moves:
            flows = [(target, source, rate), (source, source, -rate)]
            entries += [flow for flow in flows if flow[0] != first]
        return self._solve(self.states, entries, [sp.Integer(s == first) for s in self.states])

    def until(self, value, start, target):
        def ends(source, reached):
            return reached[0] == target and source[0] != target

        visited = [start]
        for state in visited:
            onward = {t for s, t, rate in self.moves if s == state and rate and not ends(s, t)}
            visited += sorted(onward - set(visited))
        entries = []
        for source, reached, rate in self.moves:
            if source in visited and rate:
                entries.append((source, source, rate))
                entries += [] if ends(source, reached) else [(source, reached, -rate)]
        return self._solve(visited, entries, [self._at(value, s) for s in visited])[start]

    def mean(self, value, given=sp.true):
        states = [state for state in self.states if self._at(given, state) and self.law[state]]
        total = sum(self.law[state] * self._number(value, state) for state in states)
        return total / sum((self.law[state] for state in states), sp.S.Zero)

    def _number(self, value, state):
        return self._at(self._inner(value, state[1]), state)

    def _inner(self, expr, level):
        if isinstance(expr, ChainOperator):
            return self._operator(expr, level)
        if not expr.has(ChainOperator):
            return expr
        return expr.func(*(self._inner(argument, level) for argument in expr.args))

    def _operator(self, node, level):
        if isinstance(node, MeanAtLevel):
            return self.mean(node.args[0], sp.Eq(self.declaration.level, level))
        known = self.__dict__.setdefault("_known", {})
        if node not in known:
            known[node] = self._scalar(node)
        return known[node]

    def _scalar(self, node):
        if isinstance(node, Probability):
            return self.mean(sp.Piecewise((1, node.args[0]), (0, True)), node.args[1])
        if isinstance(node, Mean):
            return self.mean(*node.args)
        if isinstance(node, Flow):
            pair = tuple(phase.name for phase in node.args)
            return sum(self.law[s] * rate for s, t, rate in self.moves if (s[0], t[0]) == pair)
        assert isinstance(node, Until)
        value, phase, start, target = node.args
        return self.until(self._inner(value, None), (phase.name, int(start)), target.name)

    def measure(self, name, level=None):
        """The value of one of the model's measures; a function of the level needs ``level``."""
        expr = self.declaration.measures[name]
        for earlier, symbol in reversed(self.declaration.measure_symbols.items()):
            expr = expr.xreplace({symbol: self.declaration.measures[earlier]})
        value = self._inner(self._put(expr), level)
        return value if level is None else value.xreplace({self.declaration.level: level})
