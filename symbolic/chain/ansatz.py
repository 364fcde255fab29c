"""Solve the balance or first-step equations with undetermined coefficients.

Near each threshold every state is an unknown. On the stretch between two thresholds the equations
have constant coefficients, so the unknowns are the weights of ``k**i * r**k`` over the roots.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from math import inf

import sympy as sp

from symbolic.algebra import Frac
from symbolic.algebra.linear import Row, null_space
from symbolic.chain.frame import ByPhase, OrderedChain
from symbolic.chain.modes import ROOT, Factor, characteristic_factors, decaying_part
from symbolic.chain.stepwise import BOTTOM, Piece, Sequence, Stepwise, clusters
from symbolic.errors import ChainError, NoClosedFormError

_MOST_UNKNOWNS = 400


@dataclass(frozen=True)
class Stretch:
    """A long run of levels, with the factors of its characteristic polynomial."""

    low: sp.Expr
    high: sp.Expr
    phases: list[str]
    factors: list[Factor]
    kept: list[Factor]


@dataclass(frozen=True)
class Solved:
    """A solution, one function for each phase, and the roots that it is made of."""

    functions: ByPhase
    stretches: list[Stretch] = field(default_factory=list)


@dataclass(frozen=True)
class LinearProblem:
    """``operator(x) + forcing == 0`` on some phases. With no forcing, x is wanted up to a scale."""

    frame: OrderedChain
    phases: list[str]
    operator: Callable[[ByPhase], ByPhase]
    forcing: ByPhase | None = None

    def residuals(self, functions: ByPhase) -> Iterator[Stepwise]:
        for phase, residual in self.operator(functions).items():
            yield residual + self.forcing[phase] if self.forcing else residual

    def is_solved_by(self, functions: ByPhase) -> bool:
        """Substitute back."""
        if not all(residual.is_zero() for residual in self.residuals(functions)):
            return False
        if self.forcing is None and not total_weight(self.frame, functions):
            return False
        return self.frame.stays_inside(functions)


def total_weight(frame: OrderedChain, functions: ByPhase) -> Frac:
    return sum((function.total(frame.region) for function in functions.values()), frame.field.zero)


def solve_by_roots(problem: LinearProblem) -> Solved:
    frame = problem.frame
    reach = max((abs(move.step) for move in frame.moves), default=0)
    # Roots at 0 and infinity show as a few irregular states beside each threshold.
    margins = range(reach * len(problem.phases) + 1)
    # Roots beyond square roots are costly to name, and a product form does not need them.
    for highest in (2, inf):
        for margin in margins:
            layout = _Layout(problem, margin, reach, highest)
            functions = _fit(problem, layout.basis())
            if functions is not None:
                return Solved(functions, layout.stretches)
        if not layout.leaves_out_roots:
            break
    if problem.forcing is None:
        raise NoClosedFormError("no combination of characteristic roots meets the equations")
    raise NoClosedFormError(
        "the first-step equations have no solution in the roots; the integrand may be no sum of "
        "powers, or the target may never be reached"
    )


class _Layout:
    """The levels, divided into single states near the thresholds and long stretches between.

    On an unbounded stretch, factors of a degree above ``highest`` are left out.
    """

    def __init__(self, problem: LinearProblem, margin: int, reach: int, highest: float) -> None:
        self.problem, self.frame = problem, problem.frame
        self._highest, self.leaves_out_roots = highest, False
        region = self.frame.region
        spans = clusters(self._cuts())
        starts = {
            anchor + span[0] - margin: len(span) - 1 + 2 * margin for anchor, span in spans.items()
        }
        ordered = region.ordered(starts)
        self.points = [start + j for start in ordered for j in range(starts[start])]
        self.stretches = []
        for start, following in zip(ordered, [*ordered[1:], sp.oo], strict=False):
            low = start + starts[start]
            if following is not sp.oo:
                region.require(following, low + 2 * reach + 1)
            phases = [p for p in problem.phases if self.frame.states[p].at(low, region)]
            if phases:
                self.stretches.append(self._stretch(low, following - 1, phases))

    def _cuts(self) -> Iterator[sp.Expr]:
        frame, problem = self.frame, self.problem
        for phase in problem.phases:
            yield from frame.states[phase].steps
            yield from problem.forcing[phase].steps if problem.forcing else ()
        for move in frame.moves:
            if move.source in problem.phases:
                yield from move.rate.steps
                if move.jump is not None and problem.forcing is None:
                    yield from (move.jump, move.jump + 1)

    def _stretch(self, low: sp.Expr, high: sp.Expr, phases: list[str]) -> Stretch:
        frame, field = self.frame, self.frame.field
        backwards = self.problem.forcing is not None
        root = field.from_sympy(ROOT)
        matrix: dict[tuple[str, str], Frac] = {}
        for move in frame.moves:
            if move.source not in phases:
                continue
            rate = move.rate.formula_at(low, frame.region).joined()
            if field.depending_on(rate, {frame.axis.level}):
                raise NoClosedFormError(
                    "a rate depends on the level, which has a formula only for the stationary "
                    "law of a birth-death chain"
                )
            entries = [(move.source, -rate)]
            if move.jump is None:
                entries.append(
                    (move.target, rate * root ** (move.step if backwards else -move.step))
                )
            for column, entry in entries:
                matrix[move.source, column] = matrix.get((move.source, column), field.zero) + entry
        factors = characteristic_factors(field, matrix, phases)
        kept = factors
        if high is sp.oo:
            parts = (
                f if backwards and f.lower == (-field.one,) else decaying_part(frame, f)
                for f in factors
                if len(f.lower) <= self._highest
            )
            self.leaves_out_roots = any(len(f.lower) > self._highest for f in factors)
            kept = [part for part in parts if part is not None]
        return Stretch(low, high, phases, factors, kept)

    def basis(self) -> list[tuple[str, Piece]]:
        axis, region = self.frame.axis, self.frame.region
        one = axis.kernel(axis.field.one)
        basis = [
            (phase, Piece(level, level, one))
            for level in self.points
            for phase in self.problem.phases
            if self.frame.states[phase].at(level, region)
        ]
        for stretch in self.stretches:
            for kernel in self._kernels(stretch):
                piece = Piece(stretch.low, stretch.high, axis.kernel(kernel))
                basis += [(phase, piece) for phase in stretch.phases]
        if len(basis) > _MOST_UNKNOWNS:
            raise NoClosedFormError(f"the boundary equations have {len(basis)} unknowns")
        return basis

    def _kernels(self, stretch: Stretch) -> list[Frac]:
        field, level, forcing = self.frame.field, self.frame.axis.level, self.problem.forcing
        variable, origin = field.from_sympy(level), stretch.low.as_coeff_Add()[1]
        counts: dict[Frac, int] = {}
        for factor in stretch.kept:
            for kernel in factor.kernels(field, level, origin):
                (plain,) = field.split(kernel, level)
                counts[plain] = factor.multiplicity
                if stretch.high is sp.oo and forcing is None:
                    field.summable.add(plain)
        if forcing is not None:
            # A jump adds a constant to the forcing.
            extra = {field.one: 1}
            for phase in stretch.phases:
                for kernel in forcing[phase].formula_at(stretch.low, self.frame.region).terms:
                    degree = int(kernel.num.degrees()[field.position(level)])
                    base = kernel / variable**degree
                    if base != 1 and stretch.high is sp.oo:
                        raise NoClosedFormError("the integrand is no polynomial at high levels")
                    extra[base] = max(extra.get(base, 0), degree + 1)
            counts |= {base: counts.get(base, 0) + count for base, count in extra.items()}
        return [base * variable**i for base, count in counts.items() for i in range(count)]


def _fit(problem: LinearProblem, basis: list[tuple[str, Piece]]) -> dict[str, Stepwise] | None:
    """The combination of the basis that solves the problem, if there is one."""
    frame, axis = problem.frame, problem.frame.axis
    trials = [(phase, Stepwise.of(axis, [piece])) for phase, piece in basis]
    columns = [problem.operator({phase: trial}) for phase, trial in trials]
    if problem.forcing is not None:
        columns.append(problem.forcing)
    rows = [
        row
        for phase in problem.phases
        for row in linear_equations(frame, [c[phase] for c in columns])
    ]
    solutions = null_space(rows, len(columns), frame.field)
    if problem.forcing is None and len(solutions) > 1:
        raise ChainError(
            "transitions: the chain has several closed classes, so it has no single stationary law"
        )
    if len(solutions) > 1:
        raise NoClosedFormError("from some states the target phase is never reached")
    if not solutions or (problem.forcing is not None and len(trials) not in solutions[0]):
        return None
    weights = solutions[0]
    if problem.forcing is None:
        cleared = frame.field.clear_denominators(list(weights.values()))
        weights = dict(zip(weights, map(frame.field.polynomial, cleared), strict=True))
    else:
        scale = 1 / weights.pop(len(trials))
        weights = {j: weight * scale for j, weight in weights.items()}
    functions = {phase: Stepwise(axis) for phase in problem.phases}
    for j, weight in sorted(weights.items()):
        functions[trials[j][0]] += trials[j][1].scaled(weight)
    return {phase: function.tidied(frame.region) for phase, function in functions.items()}


def linear_equations(frame: OrderedChain, columns: list[Stepwise]) -> Iterator[Row]:
    """One equation for each state near a threshold, and one for each kernel of each stretch."""
    spans = clusters(start for column in columns for start in column.steps)
    firsts = {anchor + span[0]: span for anchor, span in spans.items()}
    running: dict[int, Sequence] = {}
    for first in frame.region.ordered(firsts):
        levels = [first] if first is BOTTOM else [first + j for j in range(len(firsts[first]))]
        for level in levels:
            for j, column in enumerate(columns):
                if level in column.steps:
                    step = column.steps[level]
                    running[j] = running[j] + step if j in running else step
            if level != levels[-1]:
                yield {j: sequence.at(level) for j, sequence in running.items()}
        by_kernel: dict[Frac, Row] = {}
        for j, sequence in running.items():
            for kernel, coefficient in sequence.terms.items():
                by_kernel.setdefault(kernel, {})[j] = coefficient
        yield from by_kernel.values()
