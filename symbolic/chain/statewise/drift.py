"""Whether an unbounded chain comes back down from high levels."""

from typing import Any

from flint import arb, fmpq

from symbolic.chain.statewise.elimination import (
    Rates,
    as_float,
    closed_classes,
    stationary_weights,
    with_rounding_error,
)
from symbolic.chain.statewise.states import ConcreteChain, Run
from symbolic.errors import ChainError, LimitError
from symbolic.intervals import working_precision

_BITS = 512
_HEIGHTS = (*(2**power for power in range(20)), 2**30, 2**45, 2**60)
_GONE = -1


def settling_level(chain: ConcreteChain, run: Run) -> int:
    """A level above which the drift points down for as long as the run lasts.

    If the rates are the same at all high levels, this is the exact condition for stability. If
    not, the drift is sampled at doubling heights, and the truncation is checked afterwards.
    """
    base, alike = chain.far_up
    settled = base
    with working_precision(_BITS):
        for height in _HEIGHTS[:1] if alike else _HEIGHTS:
            try:
                rising = _rising_class(chain, base + height, run)
            except LimitError:
                # A rate such as a sum up to the level cannot be computed so far up.
                if height < _HEIGHTS[10]:
                    raise
                break
            if rising:
                settled = base + 2 * height
    if rising:
        phases, up, down = rising
        where = "at high levels" if alike else "at very high levels"
        raise ChainError(
            f"the chain is unstable at these values: {where} of {' and '.join(phases)} it rises at "
            f"the mean rate {up} and falls at {down}, so it has no stationary law"
        )
    return settled


def _rising_class(chain: ConcreteChain, level: int, run: Run) -> tuple[list[str], str, str] | None:
    """Phases that the chain stays in at this level without a downward drift, and their rates."""
    phases = [name for name in chain.unbounded if run.visits(name)]
    moves = [move for name in phases for move in chain.moves(name, range(level, level + 1), _BITS)]
    exact = all(type(move.rate) is fmpq for move in moves)
    number: Any = fmpq if exact else as_float
    rates: Rates = {index: {} for index in (_GONE, *range(len(phases)))}
    up, down = [number(0)] * len(phases), [number(0)] * len(phases)
    for transition, start, end, rate in moves:
        source = phases.index(transition.source)
        gone = run.ends_by(transition) or transition.jump is not None
        target = (
            _GONE if gone or transition.target not in phases else phases.index(transition.target)
        )
        rates[source][target] = rates[source].get(target, 0) + number(rate)
        (up if end > start else down)[source] += number(rate) * abs(end - start)
    for members in closed_classes(rates):
        if members == [_GONE]:
            continue
        weights = stationary_weights(rates, members, number(1))
        total = sum(weights.values())
        rise, fall = (sum(weights[i] * side[i] for i in members) / total for side in (up, down))
        if not (rise < fall if exact else with_rounding_error(rise, _BITS) < arb(fall)):
            return [phases[i] for i in members], _short(rise), _short(fall)
    return None


def _short(rate: Any) -> str:
    return f"{float(arb(rate)):.6g}"
