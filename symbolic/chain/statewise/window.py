"""The finite part of a chain that is solved: all of it, or its levels up to a cut."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from flint import arb, arf, fmpq

from symbolic.chain.statewise.elimination import (
    Rates,
    StateElimination,
    as_float,
    closed_classes,
    reaching,
    stationary_weights,
    with_rounding_error,
)
from symbolic.chain.statewise.geometric import MAX_BLOCK, GeometricTail
from symbolic.chain.statewise.states import ConcreteChain, Run
from symbolic.errors import ChainError, LimitError

_STOPPED = -1


class Window:
    """States up to the level ``top``, numbered phase by phase, and the rates between them.

    Results are trusted up to the level ``middle``. Without ``bits`` the arithmetic is exact.
    """

    def __init__(
        self,
        chain: ConcreteChain,
        middle: int,
        top: int,
        run: Run,
        bits: int | None,
        most_states: int,
    ) -> None:
        self.chain, self.middle, self.top, self.run, self.bits = chain, middle, top, run, bits
        self.levels = {
            name: range(low, (top if high is None else high) + 1)
            for name, (low, high) in chain.bounds.items()
            if run.visits(name)
        }
        self.size = sum(max(0, part.stop - part.start) for part in self.levels.values())
        if self.size > most_states:
            raise LimitError(
                f"a numerical solve is limited to {most_states:,} states, and this one needs "
                f"{self.size:,}"
            )
        self.states = [(name, level) for name, part in self.levels.items() for level in part]
        self.index = {state: number for number, state in enumerate(self.states)}
        self._hubs: set[int] = set()
        self._rates: Rates = {number: {} for number in range(self.size)}
        self._connect()
        self.is_cut = any(map(run.visits, chain.unbounded))

    def _connect(self) -> None:
        last = number = None
        for name, levels in self.levels.items():
            for transition, start, end, rate in self.chain.moves(name, levels, self.bits or 64):
                if rate is not last:
                    last, number = rate, self._number(rate)
                reached = None if self.run.ends_by(transition) else (transition.target, end)
                target = self._add(self._rates, (name, start), reached, number)
                if transition.jump is not None:
                    self._hubs.add(target)

    def _number(self, rate: Any) -> Any:
        if self.bits is not None:
            return as_float(rate)
        if type(rate) is not fmpq:
            raise LimitError("an exact solve needs rational rates; ask for a number of digits")
        return rate

    def _add(
        self, rates: Rates, source: tuple[str, int], target: tuple[str, int] | None, rate: Any
    ) -> Any:
        """No target ends the run. A move beyond the cut is dropped."""
        column = _STOPPED if target is None else self.index.get(target)
        if column is not None:
            row = rates[self.index[source]]
            row[column] = row[column] + rate if column in row else rate
        return column

    @cached_property
    def tail(self) -> GeometricTail | None:
        """The levels beyond the cut, if they can be summed in closed form."""
        chain = self.chain
        if not self.is_cut or not chain.far_up[1] or self.bits is None:
            return None
        if len(chain.unbounded) * chain.stride > MAX_BLOCK:
            return None
        return GeometricTail(chain, self.top, self.run, self.bits)

    @cached_property
    def rates(self) -> Rates:
        """The rates, with excursions beyond the cut folded in where they are known."""
        if self.tail is not None:
            # A copy, so that an interrupted attempt leaves nothing behind for the next one.
            rates = {number: dict(row) for number, row in self._rates.items()}
            for source, target, rate in self.tail.returns():
                self._add(rates, source, target, rate)
            return rates
        if self.is_cut:
            # Near the cut some states lose their way back, and would look like closed classes.
            low = [number for number, (_, level) in enumerate(self.states) if level <= self.middle]
            return _restricted(self._rates, reaching(self._rates, [_STOPPED, *low]))
        return self._rates

    def _in_order(self, numbers: Any) -> list[int]:
        """From the top down, which keeps the band; states that jumps lead to would widen it."""
        return sorted(numbers, key=lambda n: (n in self._hubs, -self.states[n][1]))

    @cached_property
    def weights(self) -> dict[int, Any]:
        """Stationary probabilities up to a common factor, for the states that have one."""
        if not self.states:
            raise ChainError("the chain has no states at these values")
        classes = closed_classes(self.rates)
        if len(classes) > 1:
            first, second = ("{}({})".format(*self.states[members[0]]) for members in classes[:2])
            raise ChainError(
                f"the chain has several closed classes at these values, so no single stationary "
                f"law: neither of {first} and {second} can be reached from the other"
            )
        one = fmpq(1) if self.bits is None else arf(1)
        weights = stationary_weights(self.rates, self._in_order(classes[0]), one)
        return weights if self.bits is None else self._widened(weights, self.bits)

    @cached_property
    def certain(self) -> set[int]:
        """The states from which the run is sure to end."""
        trapped = self.rates.keys() - reaching(self.rates, [_STOPPED])
        return self.rates.keys() - reaching(self.rates, trapped)

    @cached_property
    def _passage(self) -> StateElimination:
        rates = {number: dict(self.rates[number]) for number in self.certain}
        return StateElimination(rates, self._in_order(self.certain))

    def integrals(self, rewards: Mapping[int, Any]) -> dict[int, Any]:
        """From each certain state, the reward gathered until the run ends."""
        rewards = {number: rewards.get(number, fmpq(0)) for number in self.certain}
        if self.bits is not None:
            rewards = self._widened(rewards, self.bits)
        return self._passage.integrals(rewards)

    @staticmethod
    def _widened(values: Mapping[int, Any], bits: int) -> dict[int, arb]:
        blur = with_rounding_error(1, bits)
        return {number: blur * value for number, value in values.items()}


def _restricted(rates: Rates, kept: set[int]) -> Rates:
    return {
        state: {target: rate for target, rate in row.items() if target in kept}
        for state, row in rates.items()
        if state in kept
    }
