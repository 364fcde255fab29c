"""The condition under which an unbounded chain has a stationary law."""

from collections.abc import Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean
from sympy.utilities.iterables import strongly_connected_components

from symbolic.algebra import Field, Frac
from symbolic.algebra.linear import Row, null_space
from symbolic.chain.frame import Move, OrderedChain
from symbolic.chain.stepwise import Sequence as LevelSequence
from symbolic.errors import ChainError
from symbolic.language import to_text


def check_drift(frame: OrderedChain) -> None:
    """At high levels, each class of phases must be left, or must on average move down."""
    field = frame.field
    phases = [phase for phase, (_, high) in frame.ranges.items() if high is sp.oo]
    far = [
        (move, sum(move.rate.steps.values(), LevelSequence(frame.axis, {})).joined())
        for move in frame.moves
    ]
    far = [(move, rate) for move, rate in far if rate]
    edges = [(move.source, move.target) for move, _ in far if move.jump is None]
    for members in strongly_connected_components((phases, edges)):
        own = [(move, rate) for move, rate in far if move.source in members]
        inner = [(m, rate) for m, rate in own if m.jump is None and m.target in members]
        leaving = sum((rate for _, rate in own), field.zero) - sum(rate for _, rate in inner)
        if frame.cutter.assumptions.entails(field.to_sympy(leaving) > 0):
            continue
        up, down = _mean_steps(field, members, inner)
        require_stable(frame, up, down, field.to_sympy(leaving) > 0)


def _mean_steps(
    field: Field, members: Sequence[str], moves: Sequence[tuple[Move, Frac]]
) -> tuple[Frac, Frac]:
    """The mean speeds up and down, over the stationary law of the phase alone."""
    rows: list[Row] = [{} for _ in members]
    for move, rate in moves:
        source = members.index(move.source)
        for row, signed in ((rows[members.index(move.target)], rate), (rows[source], -rate)):
            row[source] = row.get(source, field.zero) + signed
    (weights,) = null_space(rows, len(members), field)
    total = sum(weights.values(), field.zero)
    speeds = [(m.step, weights[members.index(m.source)] * rate / total) for m, rate in moves]
    return (
        sum((speed * step for step, speed in speeds if step > 0), field.zero),
        sum((speed * -step for step, speed in speeds if step < 0), field.zero),
    )


def require_stable(
    frame: OrderedChain, up: Frac, down: Frac, otherwise: Boolean = sp.false
) -> None:
    """Raise unless the assumptions give ``up < down``, and then name that condition."""
    field, reveal = frame.field, frame.region.thresholds.reveal
    known = frame.cutter.assumptions.given(*frame.region.conditions)
    sides = [reveal(field.to_sympy(side)) for side in (up, down)]
    if up and down:
        ratio = up / down
        cleared = [reveal(field.to_sympy(field.polynomial(p))) for p in (ratio.num, ratio.den)]
        if known.entails(sp.And(cleared[1] >= 0, sp.Or(cleared[1] > 0, cleared[0] >= 0))):
            sides = cleared
    needed = sp.Or(sides[0] < sides[1], otherwise)
    if known.entails(needed):
        return
    text = to_text(sp.Or(sp.Lt(*sides, evaluate=False), otherwise))
    if known.allows(needed):
        raise ChainError(f'assume: the chain is stable only if {text}; add "{text}" to assume')
    raise ChainError(f"the chain is never stable: that needs {text}, which the model rules out")
