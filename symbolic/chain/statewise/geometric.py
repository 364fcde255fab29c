"""The levels above a cut, where the chain repeats itself, summed in closed form.

Levels are grouped into blocks as tall as the largest step, which makes a quasi-birth-death process.
Its first-passage matrix comes from logarithmic reduction (Latouche and Ramaswami, 1993).
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from flint import arb, arb_mat, arf

from symbolic.chain.statewise.elimination import as_float, with_rounding_error
from symbolic.chain.statewise.states import ConcreteChain, Run

MAX_BLOCK = 64

State = tuple[str, int]


class GeometricTail:
    """The chain above the level ``top``, as seen from the block that ends there.

    An excursion ends on its way down, by a jump to a fixed level, or with the run.
    """

    def __init__(self, chain: ConcreteChain, top: int, run: Run, bits: int) -> None:
        self._stride = stride = chain.stride
        levels = range(top - stride + 1, top + 1)
        phases = [name for name in chain.unbounded if run.visits(name)]
        self.block = [(name, level) for name in phases for level in levels]
        position = {state: index for index, state in enumerate(self.block)}
        moves = [move for name in phases for move in chain.moves(name, levels, bits)]
        resets = [(m.transition.target, m.end) for m in moves if m.transition.jump is not None]
        self._ends = [None, *dict.fromkeys(resets)]
        size = len(self.block)
        down, same, up = (_zeros(size, size) for _ in range(3))
        away = _zeros(size, len(self._ends))
        for transition, start, end, rate in moves:
            row = position[transition.source, start]
            if run.ends_by(transition):
                away[row, 0] += as_float(rate)
            elif transition.jump is not None:
                away[row, self._ends.index((transition.target, end))] += as_float(rate)
            else:
                shift = (end - levels.start) // stride
                column = position[transition.target, end - shift * stride]
                (same, up, down)[shift][row, column] += as_float(rate)

        falls, leaves = _first_passage(down, same, up, away, bits)
        back, gone = up @ falls, up @ leaves
        self._returns = np.hstack([back, gone])
        ratio = up @ _occupation(same + back, np.hstack([down, away + gone]))
        self._ratio = arb_mat([[with_rounding_error(arb(x), bits) for x in row] for row in ratio])
        self._rest = arb_mat(np.eye(size, dtype=int).tolist()) - self._ratio

    def returns(self) -> Iterator[tuple[State, State | None, arf]]:
        """The rates of excursions, by the states in which they start and end. None ends the run."""
        for source, row in zip(self.block, self._returns, strict=True):
            for target, rate in zip([*self.block, *self._ends], row, strict=True):
                if rate > 0:
                    yield source, target, rate

    def above(self, reward: Callable[[str, int], Any], degree: int) -> Iterator[tuple[State, arb]]:
        """The reward of the excursions from each state, per unit of time spent in that state.

        The reward is a polynomial in the level, so Newton's series in its differences is finite.
        """
        rows = [
            arb_mat([[reward(name, level + height * self._stride)] for name, level in self.block])
            for height in range(1, degree + 2)
        ]
        differences = []
        while rows:
            differences.append(rows[0])
            rows = [upper - lower for lower, upper in pairwise(rows)]
        total = arb_mat(len(self.block), 1)
        for difference in reversed(differences):
            total = self._ratio * self._rest.solve(difference + total, nonstop=True)
        return zip(self.block, total.entries(), strict=True)


def _first_passage(
    down: np.ndarray, same: np.ndarray, up: np.ndarray, away: np.ndarray, bits: int
) -> tuple[np.ndarray, np.ndarray]:
    """The chances of entering the block below at each state, and of leaving by each other way."""
    size = len(same)
    falls, leaves = _zeros(*down.shape), _zeros(*away.shape)
    climbed = _zeros(size, size) + np.eye(size, dtype=int).astype(object)
    negligible = arf((1, -2 * bits))
    while max(climbed.flat) > negligible:
        time = _occupation(same, np.hstack([down, up, away]))
        down, up, away = time @ down, time @ up, time @ away
        falls, leaves, climbed = falls + climbed @ down, leaves + climbed @ away, climbed @ up
        # Watch only every second block from here on.
        same, away = down @ up + up @ down, away + (down + up) @ away
        down, up = down @ down, up @ up
    return falls, leaves


def _occupation(inner: np.ndarray, exits: np.ndarray) -> np.ndarray:
    """The mean time in each state of a block before it is left, from each start."""
    size = len(inner)
    identity = _zeros(size, size) + np.eye(size, dtype=int).astype(object)
    table = np.hstack([inner, exits.sum(axis=1)[:, None], identity])
    for state in range(size):
        table[state, state] = arf(0)
        table[state] /= table[state, : size + 1].sum()
        entering = table[:, state].copy()
        table[:, state] = arf(0)
        table += np.outer(entering, table[state])
    return table[:, size + 1 :]


def _zeros(rows: int, columns: int) -> np.ndarray:
    return np.full((rows, columns), arf(0), dtype=object)
