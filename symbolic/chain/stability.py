"""The condition under which an unbounded chain has a stationary law."""

from collections.abc import Iterator, Sequence
from math import inf

import sympy as sp
from sympy.logic.boolalg import Boolean
from sympy.utilities.iterables import strongly_connected_components

from symbolic.algebra import Field, Frac
from symbolic.algebra.linear import Row, null_space
from symbolic.chain.assumptions import Assumptions
from symbolic.chain.frame import Move, OrderedChain
from symbolic.chain.stepwise import Sequence as LevelSequence
from symbolic.errors import ChainError, NoClosedFormError
from symbolic.language import to_text


def check_drift(frame: OrderedChain) -> None:
    """At high levels, each class of phases must be left, or must on average move down."""
    field = frame.field
    phases = [phase for phase, (_, high) in frame.ranges.items() if high is sp.oo]
    far = _far_up(frame)
    edges = [(move.source, move.target) for move, _ in far if move.jump is None]
    for members in strongly_connected_components((phases, edges)):
        own = [(move, rate) for move, rate in far if move.source in members]
        inner = [(m, rate) for m, rate in own if m.jump is None and m.target in members]
        leaving = sum((rate for _, rate in own), field.zero) - sum(rate for _, rate in inner)
        if frame.cutter.assumptions.entails(field.to_sympy(leaving) > 0):
            continue
        up, down = _mean_steps(field, members, inner)
        require_stable(frame, up, down, field.to_sympy(leaving) > 0)


def _far_up(frame: OrderedChain) -> list[tuple[Move, Frac]]:
    """The moves that apply at high levels, with their rates there."""
    nothing = LevelSequence(frame.axis, {})
    far = [(move, sum(move.rate.steps.values(), nothing).joined()) for move in frame.moves]
    return [(move, rate) for move, rate in far if rate]


def require_moments(frame: OrderedChain, order: int, known: Assumptions) -> None:
    """Show that there is a stationary law with moments up to ``order``, or raise NoClosedFormError.

    By the drift criterion it is enough that, far up, a function near ``k^(order + 1)`` falls at a
    rate of at least a multiple of ``k^order``. The rates must be polynomials of a lower degree.
    """
    phases = [phase for phase, (_, high) in frame.ranges.items() if high is sp.oo]
    field, level, far = frame.field, frame.axis.level, _far_up(frame)
    needed = None
    for offsets in _offsets(frame, phases, far):
        height = {phase: field.from_sympy(level) + offsets[phase] for phase in phases}
        drifts = dict.fromkeys(phases, field.zero)
        for move, rate in far:
            # A jump ends at a fixed height, which does not matter beside k^order.
            after = field.zero
            if move.jump is None:
                after = field.substitute(height[move.target], {level: level + move.step})
            drifts[move.source] += rate * (
                after ** (order + 1) - height[move.source] ** (order + 1)
            )
        growths = [_growth(frame, drift, known) for drift in drifts.values()]
        bounded = all(not a or _growth(frame, a, known)[0] <= 0 for a in offsets.values())
        if bounded and all(order <= degree < inf for degree, _ in growths):
            needed = sp.And(*(_is_negative(leading, known) for _, leading in growths))
            if known.entails(needed):
                return
    cause = "the conservation of rates needs a stable chain with finite moments"
    if needed is not None and known.allows(needed):
        raise NoClosedFormError(f'{cause}; add "{to_text(needed)}" to assume')
    raise NoClosedFormError(f"{cause}, which could not be shown")


def _offsets(
    frame: OrderedChain, phases: list[str], far: list[tuple[Move, Frac]]
) -> Iterator[dict[str, Frac]]:
    """What to add to the level in each phase: nothing, or what gives all phases one drift."""
    field, count = frame.field, len(phases)
    yield dict.fromkeys(phases, field.zero)
    # The unknowns are the offsets, the common drift, and a scale.
    rows: list[Row] = [{count: -field.one} for _ in phases]
    for move, rate in far:
        if move.jump is None:
            source, target = phases.index(move.source), phases.index(move.target)
            for column, entry in ((target, rate), (source, -rate), (count + 1, rate * move.step)):
                rows[source][column] = rows[source].get(column, field.zero) + entry
    for solution in null_space([*rows, {0: field.one}], count + 2, field):
        if scale := solution.get(count + 1):
            yield {phase: solution.get(j, field.zero) / scale for j, phase in enumerate(phases)}


def _growth(frame: OrderedChain, value: Frac, known: Assumptions) -> tuple[float, sp.Expr]:
    """The degree in the level and the leading coefficient. The degree is inf if it is in doubt."""
    field, reveal = frame.field, frame.region.thresholds.reveal
    if not value:
        return -inf, sp.S.Zero
    position = field.position(frame.axis.level)
    above, below = (field.coefficients(poly, position) for poly in (value.num, value.den))
    if not known.entails(sp.Ne(reveal(field.to_sympy(field.polynomial(below[-1]))), 0)):
        return inf, sp.S.Zero
    return len(above) - len(below), reveal(field.to_sympy(field.fraction(above[-1], below[-1])))


def _is_negative(expr: sp.Expr, known: Assumptions) -> Boolean:
    """The condition ``expr < 0``, without positive factors and without minus signs."""
    factors = sp.Mul.make_args(sp.factor_terms(expr))
    doubtful = sp.Mul(*(factor for factor in factors if not known.entails(factor > 0))).expand()
    minus = sp.Add(*(-t for t in sp.Add.make_args(doubtful) if t.could_extract_minus_sign()))
    return doubtful + minus < minus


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
