"""The stationary law of a birth-death chain whose rates depend on the level."""

import sympy as sp

from symbolic.algebra import Frac
from symbolic.algebra.sums import running_product
from symbolic.chain.ansatz import Solved
from symbolic.chain.frame import OrderedChain
from symbolic.chain.stability import require_stable
from symbolic.chain.stepwise import Piece, Stepwise, side_by_side
from symbolic.errors import ChainError, NoClosedFormError

_INDEX = sp.Dummy("j", integer=True)


def has_varying_rates(frame: OrderedChain) -> bool:
    return any(
        kernel != 1
        for move in frame.moves
        for sequence in move.rate.steps.values()
        for kernel in sequence.terms
    )


def is_birth_death(frame: OrderedChain) -> bool:
    """Whether the level alone names the state, and moves by one."""
    if any(move.jump is not None or abs(move.step) > 1 for move in frame.moves):
        return False
    states = sum(frame.states.values(), Stepwise(frame.axis))
    return (states - states.times(states, frame.region)).is_zero()


def births_and_deaths(frame: OrderedChain) -> tuple[Stepwise, Stepwise]:
    """The rates from k up to k + 1, and from k + 1 down to k."""
    up, down = (
        sum((move.rate for move in frame.moves if move.step == step), Stepwise(frame.axis))
        for step in (1, -1)
    )
    states = sum(frame.states.values(), Stepwise(frame.axis))
    cuts = states.times(states.shifted(1), frame.region)
    return up.times(cuts, frame.region), down.shifted(1).times(cuts, frame.region)


def solve_by_products(frame: OrderedChain) -> Solved:
    """Across each cut the flows balance, so each probability is a multiple of the one before."""
    axis, field, region = frame.axis, frame.field, frame.region
    pieces: list[Piece] = []
    start: sp.Expr | None = region.ordered({t for s in frame.states.values() for t in s.steps})[0]
    weight = field.one
    for birth, death in side_by_side(births_and_deaths(frame), region):
        low, high = birth.low, birth.high
        if birth.sequence.is_zero() or not birth.sequence.at(low):
            break
        if death.sequence.is_zero():
            if high is sp.oo:
                raise ChainError("the chain is never stable: at high levels it only moves up")
            # The levels so far are left for good.
            pieces, start, weight = [], high + 1, field.one
            continue
        if not death.sequence.at(low):
            pieces, low, weight = [], low + 1, field.one
        ratio = birth.sequence.joined() / death.sequence.joined()
        if high is sp.oo:
            _check_tail(frame, ratio)
        formula = axis.sequence(weight * _running_ratio(frame, ratio, low, high))
        pieces.append(Piece(low, high, formula))
        if high is sp.oo:
            start = None
            break
        start, weight = high + 1, formula.at(high + 1)
    if start is not None:
        pieces.append(Piece(start, start, axis.sequence(weight)))
    law = Stepwise.of(axis, pieces).tidied(region)
    return Solved({phase: law.times(states, region) for phase, states in frame.states.items()})


def _running_ratio(frame: OrderedChain, ratio: Frac, low: sp.Expr, high: sp.Expr) -> Frac:
    """The product of the ratios from ``low`` to just below the level."""
    field, level, thresholds = frame.field, frame.axis.level, frame.region.thresholds
    within = [level >= low, *([] if high is sp.oo else [level <= high + 1])]
    known = frame.cutter.assumptions.given(
        *frame.region.conditions, *map(thresholds.reveal, within)
    )
    usual, field.oracle = field.oracle, lambda test: known.entails(thresholds.reveal(test))
    try:
        term = field.substitute(ratio, {level: _INDEX})
        return running_product(field, term, _INDEX, low, level - 1)
    finally:
        field.oracle = usual


def _check_tail(frame: OrderedChain, ratio: Frac) -> None:
    field, level = frame.field, frame.axis.level
    position = field.position(level)
    if field.depending_on(ratio, {level}) not in ([], [position]):
        raise NoClosedFormError("the rates at high levels are not rational in the level")
    above, below = (field.coefficients(poly, position) for poly in (ratio.num, ratio.den))
    if len(above) > len(below):
        raise ChainError("the chain is never stable: births outgrow deaths at high levels")
    up, down = field.polynomial(above[-1]), field.polynomial(below[-1])
    require_stable(frame, up if len(above) == len(below) else field.zero, down)
