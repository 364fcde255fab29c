"""Checks that a declaration describes one Markov chain with one closed class."""

import random
from collections.abc import Iterator
from itertools import product

import sympy as sp
from sympy.logic.boolalg import Boolean
from sympy.utilities.iterables import strongly_connected_components

from symbolic.chain.frame import Move, OrderedChain
from symbolic.chain.regions import SHORT, describe
from symbolic.chain.stepwise import Piece, Stepwise
from symbolic.errors import ChainError
from symbolic.language import to_text

State = tuple[str, int]
Instance = dict[sp.Symbol, sp.Integer]

_OFFSETS = (0, 1, 2, 7, -1, -2, -7)
_INSTANCES_PER_REGION = 12
_MOST_STATES = 2_000


def check_targets(frame: OrderedChain) -> None:
    """No move may leave the declared states."""
    region, one = frame.region, Stepwise.constant(frame.axis, frame.field.one)
    for move in frame.moves:
        inside = frame.states[move.target]
        if move.jump is None:
            leaving = move.rate.times(one - inside.shifted(move.step), region)
        else:
            leaving = move.rate.scaled(1 - inside.at(move.jump, region))
        if leaving.is_zero():
            continue
        for piece in leaving.pieces(region):
            level = _first_nonzero(piece, frame)
            if level is not None:
                raise ChainError(_leaving_message(frame, move, level)).at(_place(frame, move))


def _place(frame: OrderedChain, move: Move) -> str:
    return move.transition.place or f"{frame.declaration.source}: transitions"


def _first_nonzero(piece: Piece, frame: OrderedChain) -> sp.Expr | None:
    for level in (piece.low + offset for offset in range(SHORT)):
        if piece.high is not sp.oo and not frame.region.at_least(piece.high, level):
            return None
        if piece.sequence.at(level):
            return level
    return piece.low


def _leaving_message(frame: OrderedChain, move: Move, level: sp.Expr) -> str:
    reveal = frame.region.thresholds.reveal
    reached = level + move.step if move.jump is None else move.jump
    phase = frame.declaration.phases[move.target]
    case = describe([frame.region]) if frame.region.pins else sp.true
    return (
        f"from the state {move.source}({to_text(reveal(level))}) it leads to "
        f"{move.target}({to_text(reveal(reached))}), which is not a state"
        f"{'' if case == sp.true else f' when {to_text(case)}'}: {move.target} has the levels "
        f"{to_text(phase.low)} .. {'inf' if phase.high is sp.oo else to_text(phase.high)}"
    )


def rate_conditions(frame: OrderedChain) -> Iterator[Boolean]:
    """What it takes, beyond the assumptions, for no rate to be negative."""
    level, reveal = frame.axis.level, frame.region.thresholds.reveal
    for move in frame.moves:
        for piece in move.rate.pieces(frame.region):
            rate, low, high = map(
                reveal, (frame.field.to_sympy(piece.sequence.joined()), piece.low, piece.high)
            )
            if rate.is_nonnegative:
                continue
            within = [level >= low, *([] if high is sp.oo else [level <= high])]
            known = frame.cutter.assumptions.given(*frame.region.conditions, *within)
            if all(
                known.entails(factor >= 0) or _is_positive_power(factor)
                for factor in sp.Mul.make_args(rate)
            ) or known.entails(rate >= 0):
                continue
            place = _place(frame, move)
            ends = [rate.subs(level, end) for end in (low, high) if end is not sp.oo]
            needed = sp.And(*(end >= 0 for end in ends))
            if not known.allows(needed) or not known.allows(rate > 0):
                raise ChainError(f"the rate {to_text(rate)} is negative in some state").at(place)
            if rate.has(level) and not known.given(needed).entails(rate >= 0):
                raise ChainError(
                    f"the rate {to_text(rate)} may be negative; rule that out in assume"
                ).at(place)
            for condition in sp.And.make_args(needed):
                if not known.entails(condition):
                    yield sp.Or(condition, sp.Not(describe([frame.region])))


def _is_positive_power(factor: sp.Expr) -> bool:
    """Roots and logarithms are beyond z3, so they are checked when numbers are given."""
    return not factor.is_rational_function()


def check_one_closed_class(frame: OrderedChain) -> None:
    """Look for a second closed class in small instances, with every rate taken as positive."""
    pieces = [(move, piece) for move in frame.moves for piece in move.rate.pieces(frame.region)]
    for instance in _instances(frame):
        closed = _closed_classes(frame, pieces, instance)
        if len(closed) > 1:
            first, second = (f"{phase}({level})" for phase, level in sorted(map(min, closed))[:2])
            values = ", ".join(f"{s} = {instance[s]}" for s in frame.region.thresholds.symbols)
            raise ChainError(
                f"transitions: the chain has several closed classes, so it has no single "
                f"stationary law: the states {first} and {second} cannot reach each other"
                + (f" (at {values})" if values else "")
            )


def _instances(frame: OrderedChain) -> Iterator[Instance]:
    region = frame.region
    start, thresholds = region.smallest_point or {}, region.thresholds
    free = [symbol for symbol in thresholds.symbols if symbol not in region.pins][:5]
    offsets = list(product(_OFFSETS, repeat=len(free)))
    random.Random(0).shuffle(rest := offsets[1:])
    found = 0
    for moved in [offsets[0], *rest[:80]]:
        point = start | {s: start[s] + d for s, d in zip(free, moved, strict=True)}
        point |= thresholds.stand_ins
        point |= {symbol: value.xreplace(point) for symbol, value in region.pins.items()}
        if all(c.xreplace(point) for c in [*region.conditions, *thresholds.conditions]):
            yield point
            found += 1
            if found == _INSTANCES_PER_REGION:
                return


def _closed_classes(
    frame: OrderedChain, pieces: list[tuple[Move, Piece]], instance: Instance
) -> list[list[State]]:
    def number(level: sp.Expr) -> int:
        return int(sp.S(level.xreplace(instance)))

    starts = [piece.low for _, piece in pieces] + [low for low, _ in frame.ranges.values()]
    cap = max(map(number, starts)) + 2 * SHORT

    def levels(low: sp.Expr, high: sp.Expr) -> range:
        return range(number(low), (cap if high is sp.oo else number(high)) + 1)

    if sum(len(levels(*ends)) for ends in frame.ranges.values()) > _MOST_STATES:
        return []
    states = [(phase, n) for phase, ends in frame.ranges.items() for n in levels(*ends)]
    edges = []
    for move, piece in pieces:
        span, jump = levels(piece.low, piece.high), move.jump is not None and number(move.jump)
        idle = {
            number(end)
            for end in (piece.low, piece.high)
            if span and end is not sp.oo and not piece.sequence.at(end)
        }
        edges += [
            ((move.source, n), (move.target, n + move.step if move.jump is None else jump))
            for n in span
            if n not in idle
        ]
    known = set(states)
    inner = [(source, target) for source, target in edges if target in known]
    classes = strongly_connected_components((states, inner))
    home = {state: index for index, members in enumerate(classes) for state in members}
    open_classes = {home[source] for source, target in edges if home.get(target) != home[source]}
    return [members for index, members in enumerate(classes) if index not in open_classes]
