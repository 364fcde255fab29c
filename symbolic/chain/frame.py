"""The chain within one region of the thresholds: its states, its moves and its equations."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from symbolic.chain.cutting import Cutter, indicator
from symbolic.chain.stepwise import Stepwise
from symbolic.model.declaration import Declaration, Transition

# One function of the level for each phase.
ByPhase = Mapping[str, Stepwise]


@dataclass(frozen=True)
class Move:
    """A transition, with its rate at every level of its source: zero where it does not apply."""

    transition: Transition
    rate: Stepwise
    jump: sp.Expr | None

    @property
    def source(self) -> str:
        return self.transition.source

    @property
    def target(self) -> str:
        return self.transition.target

    @property
    def step(self) -> int:
        return self.transition.step


def in_phase(declaration: Declaration, expr: sp.Basic, phase: str) -> sp.Basic:
    """An expression or a condition, as it reads in one phase."""
    values = {p.indicator: sp.Integer(p.name == phase) for p in declaration.phases.values()}
    return expr.xreplace(values)


class OrderedChain:
    """Raises UnorderedThresholds if the region does not say which of two thresholds is larger."""

    def __init__(self, declaration: Declaration, cutter: Cutter) -> None:
        self.declaration, self.cutter = declaration, cutter
        self.axis, self.region, self.field = cutter.axis, cutter.region, cutter.axis.field
        self.ranges = {
            name: (cutter.level(phase.low), cutter.level(phase.high))
            for name, phase in declaration.phases.items()
        }
        self.states = self.on_states(sp.S.One)
        moves = (
            Move(
                transition,
                self.on_phase(transition.rate * indicator(transition.when), transition.source),
                None if transition.jump is None else cutter.level(transition.jump),
            )
            for transition in declaration.transitions
        )
        self.moves = [move for move in moves if move.rate.steps]

    def on_phase(self, expr: sp.Expr, phase: str) -> Stepwise:
        return self.cutter.cut(in_phase(self.declaration, expr, phase), *self.ranges[phase])

    def on_states(self, expr: sp.Expr) -> dict[str, Stepwise]:
        return {phase: self.on_phase(expr, phase) for phase in self.ranges}

    def net_inflow(self, weights: ByPhase) -> dict[str, Stepwise]:
        """Flow into each state less flow out of it. A stationary law makes this zero."""
        net = {phase: Stepwise(self.axis) for phase in self.ranges}
        for move in self.moves:
            if move.source not in weights:
                continue
            flow = weights[move.source].times(move.rate, self.region)
            net[move.source] -= flow
            if move.jump is None:
                net[move.target] += flow.shifted(-move.step)
            else:
                mass = flow.total(self.region)
                net[move.target] += Stepwise.constant(self.axis, mass, move.jump, move.jump)
        return net

    def drift(self, values: ByPhase, target: str | None, phases: list[str]) -> dict[str, Stepwise]:
        """The expected rate of change of a function that drops to 0 on entering a ``target``."""
        change = {phase: Stepwise(self.axis) for phase in phases}
        for move in self.moves:
            if move.source not in change:
                continue
            difference = -values.get(move.source, Stepwise(self.axis))
            if move.target in values and not ends_passage(move, target):
                reached = values[move.target]
                if move.jump is None:
                    difference += reached.shifted(move.step)
                else:
                    difference += Stepwise.constant(self.axis, reached.at(move.jump, self.region))
            change[move.source] += difference.times(move.rate, self.region)
        return change

    def stays_inside(self, functions: ByPhase) -> bool:
        return all(
            (function - function.times(self.states[phase], self.region)).is_zero()
            for phase, function in functions.items()
        )


def ends_passage(move: Move | Transition, target: str | None) -> bool:
    return move.target == target and move.source != target
