"""State reduction without subtraction (Grassmann, Taksar and Heyman, 1985).

Only sums, products and quotients of positive numbers occur, so each result keeps its relative
accuracy however small it is. The numbers are exact fractions, or floats of any precision and with
no bound on the exponent.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from flint import arb, arf, fmpq
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from symbolic.errors import LimitError

MAX_OPERATIONS = 50_000_000
# Within the limit on operations, rounding costs fewer bits than this.
LOST_BITS = 40

Rates = dict[int, dict[int, Any]]


def as_float(value: Any) -> arf:
    return arf(arb(value).mid().man_exp())


def with_rounding_error(value: Any, bits: int) -> Any:
    """A ball around the value that allows for the roundings of a reduction at this precision."""
    return value * arb(1, (1, LOST_BITS - bits))


class StateElimination:
    """Removes states in the given order, and keeps what is needed to put them back.

    ``rates[s][t]`` is the rate from s to t, and is used up. Only entries that are not zero are
    touched, so removing a banded chain level by level takes time in proportion to its length.
    """

    def __init__(self, rates: Rates, order: Iterable[int]) -> None:
        sources = defaultdict(set)
        for state, row in rates.items():
            row.pop(state, None)
            for target in row:
                sources[target].add(state)
        self._removed: list[tuple[int, Any, dict[int, Any], dict[int, Any]]] = []
        work = 0.0
        for state in order:
            exits = rates.pop(state)
            total = sum(exits.values())
            shares = {source: rates[source].pop(state) / total for source in sources.pop(state, ())}
            for target in exits:
                sources[target].discard(state)
            for source, share in shares.items():
                row = rates[source]
                for target, rate in exits.items():
                    if target in row:
                        row[target] += share * rate
                    elif target != source:
                        row[target] = share * rate
                        sources[target].add(source)
            self._removed.append((state, total, shares, exits))
            work = _spent(work, len(shares) * len(exits), total)

    def weights(self, last: int, one: Any) -> dict[int, Any]:
        """Stationary weights, relative to that of the one state that was not removed."""
        weights, work = {last: one}, 0.0
        for state, _, shares, _ in reversed(self._removed):
            weights[state] = sum(weights[source] * share for source, share in shares.items())
            work = _spent(work, len(shares), weights[state])
        return weights

    def integrals(self, rewards: Mapping[int, Any]) -> dict[int, Any]:
        """From each removed state, the reward gathered until a remaining state is reached."""
        gathered, work = dict(rewards), 0.0
        for state, _, shares, _ in self._removed:
            for source, share in shares.items():
                gathered[source] += gathered[state] * share
            work = _spent(work, len(shares), gathered[state])
        found: dict[int, Any] = {}
        for state, total, _, exits in reversed(self._removed):
            later = sum(found[target] * rate for target, rate in exits.items() if target in found)
            found[state] = (gathered[state] + later) / total
            work = _spent(work, len(exits), found[state])
        return found


def _spent(work: float, operations: int, number: Any) -> float:
    """The work after so many more operations on numbers like this one. Long fractions cost more."""
    exact = type(number) is fmpq
    work += operations * ((1 + number.height_bits() / 128) ** 1.5 if exact else 1)
    if work <= MAX_OPERATIONS:
        return work
    if exact:
        raise LimitError("the chain is too large to solve exactly; ask for a number of digits")
    raise LimitError(f"solving a chain is limited to {MAX_OPERATIONS:,} operations")


def stationary_weights(rates: Rates, order: list[int], one: Any) -> dict[int, Any]:
    """The weights of a closed class, whose states are listed in the order of their removal."""
    reduction = StateElimination({state: dict(rates[state]) for state in order}, order[:-1])
    return reduction.weights(order[-1], one)


def closed_classes(rates: Rates) -> list[list[int]]:
    """The sets of states that communicate and cannot be left. Every target must have a row."""
    states = list(rates)
    position = {state: index for index, state in enumerate(states)}
    rows = np.repeat(np.arange(len(states)), [len(row) for row in rates.values()])
    columns = np.array([position[target] for row in rates.values() for target in row], dtype=int)
    graph = csr_array((np.ones(len(rows)), (rows, columns)), shape=(len(states), len(states)))
    _, labels = connected_components(graph, connection="strong")
    left = set(labels[rows][labels[rows] != labels[columns]].tolist())
    classes = defaultdict(list)
    for state, label in zip(states, labels.tolist(), strict=True):
        if label not in left:
            classes[label].append(state)
    return list(classes.values())


def reaching(rates: Rates, goals: Iterable[int]) -> set[int]:
    """The goals, and every state from which one of them can be reached."""
    sources = defaultdict(list)
    for state, row in rates.items():
        for target in row:
            sources[target].append(state)
    found = set(goals)
    pending = list(found)
    while pending:
        for source in sources[pending.pop()]:
            if source not in found:
                found.add(source)
                pending.append(source)
    return found
