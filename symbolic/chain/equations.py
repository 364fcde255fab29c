"""The balance and first-step equations, written out stretch by stretch."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import sympy as sp

from symbolic.algebra import Frac
from symbolic.chain.cutting import between, indicator
from symbolic.chain.frame import OrderedChain, ends_passage, in_phase
from symbolic.chain.stepwise import Piece, Stepwise, side_by_side
from symbolic.derivation import Equation
from symbolic.model.declaration import Declaration

Unknowns = Mapping[str, sp.FunctionClass]


@dataclass(frozen=True)
class Written:
    """An equation, and whether it is for one state at a threshold."""

    equation: Equation
    at_threshold: bool


@dataclass(frozen=True)
class _Term:
    weight: Stepwise
    unknown: Callable[[sp.Expr], sp.Expr]


def balance_equations(frame: OrderedChain, unknowns: Unknowns) -> Iterator[Written]:
    """Rate out equals rate in, for each state."""
    axis = frame.axis
    for phase, unknown in unknowns.items():
        moves = [m for m in frame.moves if m.source != m.target or m.step or m.jump is not None]
        out = sum((move.rate for move in moves if move.source == phase), Stepwise(axis))
        arriving = []
        for move in (move for move in moves if move.target == phase):
            source = unknowns[move.source]
            if move.jump is None:
                arriving.append(_Term(move.rate.shifted(-move.step), _shifted(source, -move.step)))
            else:
                flows = (_flow(frame, piece, source) for piece in move.rate.pieces(frame.region))
                where = Stepwise.constant(axis, axis.field.one, move.jump, move.jump)
                arriving.append(_Term(where, _fixed(sp.Add(*flows))))
        yield from _stretches(frame, phase, _Term(out, unknown), arriving)


def first_step_equations(
    frame: OrderedChain, unknowns: Unknowns, value: sp.Expr, target: str
) -> Iterator[Written]:
    """Condition on the first move out of each state."""
    for phase, unknown in unknowns.items():
        moves = [move for move in frame.moves if move.source == phase]
        out = sum((move.rate for move in moves), Stepwise(frame.axis))
        onward = [_Term(frame.on_phase(value, phase), _fixed(sp.S.One))]
        for move in moves:
            if not ends_passage(move, target):
                reached = unknowns[move.target]
                there = (
                    _shifted(reached, move.step)
                    if move.jump is None
                    else _fixed(reached(move.jump))
                )
                onward.append(_Term(move.rate, there))
        yield from _stretches(frame, phase, _Term(out, unknown), onward)


def general_balance(declaration: Declaration, unknowns: Unknowns) -> Iterator[Equation]:
    """One equation a phase, with the conditions left inside, for a chain that cannot be cut."""
    level: sp.Symbol = declaration.level

    for name, unknown in unknowns.items():
        out, arriving = sp.S.Zero, sp.S.Zero
        for move in declaration.transitions:
            rate = in_phase(declaration, move.rate * indicator(move.when), move.source)
            flow = rate * unknowns[move.source](level)
            out += rate if move.source == name else 0
            if move.target == name and move.jump is None:
                arriving += flow.subs(level, level - move.step)
            elif move.target == name:
                source, index = declaration.phases[move.source], _index(declaration)
                total = sp.Sum(flow.subs(level, index), (index, source.low, source.high))
                arriving += total * indicator(sp.Eq(level, move.jump))
        phase = declaration.phases[name]
        yield Equation(out * unknown(level), arriving, between(level, phase.low, phase.high))


def _index(declaration: Declaration) -> sp.Symbol:
    taken = {*declaration.parameters, str(declaration.level)}
    return sp.Symbol(next((n for n in "jimnl" if n not in taken), "j_0"), integer=True)


def _shifted(unknown: sp.FunctionClass, step: int) -> Callable[[sp.Expr], sp.Expr]:
    return lambda level: unknown(level + step)


def _fixed(value: sp.Expr) -> Callable[[sp.Expr], sp.Expr]:
    return lambda _: value


def _flow(frame: OrderedChain, piece: Piece, unknown: sp.FunctionClass) -> sp.Expr:
    if piece.low == piece.high:
        return frame.field.to_sympy(piece.sequence.at(piece.low)) * unknown(piece.low)
    index, level = _index(frame.declaration), frame.axis.level
    steady, varying = frame.field.to_sympy(piece.sequence.joined()).as_independent(
        level, as_Add=False
    )
    return steady * sp.Sum(
        varying.subs(level, index) * unknown(index), (index, piece.low, piece.high)
    )


def _stretches(
    frame: OrderedChain, phase: str, left: _Term, right: list[_Term]
) -> Iterator[Written]:
    level, reveal = frame.axis.level, frame.region.thresholds.reveal
    terms = [left, *right]
    weights = [frame.states[phase], *(term.weight for term in terms)]
    for inside, *pieces in side_by_side(weights, frame.region):
        if inside.sequence.is_zero():
            continue
        single = inside.low == inside.high
        at = inside.low if single else level
        rates: list[Frac] = [p.sequence.at(at) if single else p.sequence.joined() for p in pieces]
        sides = [frame.field.to_sympy(r) * t.unknown(at) for r, t in zip(rates, terms, strict=True)]
        condition = sp.true if single else between(level, inside.low, inside.high)
        equation = Equation(*map(reveal, (sides[0], sp.Add(*sides[1:]), condition)))
        yield Written(equation, (inside.high - inside.low).is_Integer)
