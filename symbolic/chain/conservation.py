"""Stationary means from the conservation of rates, for a chain whose law has no closed form.

In steady state the mean drift of a function of the state is zero. So if a quantity equals a
constant plus the drift of some function, its mean is that constant. The function is sought among
the combinations of test functions, which is a linear system.

A wider kind of state needs only more test functions, and their drifts.
"""

from collections.abc import Iterable, Iterator, Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.algebra import Frac
from symbolic.algebra.linear import null_space
from symbolic.chain.ansatz import linear_equations
from symbolic.chain.assumptions import Assumptions
from symbolic.chain.frame import ByPhase, OrderedChain
from symbolic.chain.stability import require_moments
from symbolic.chain.stepwise import Stepwise
from symbolic.errors import NoClosedFormError

_HIGHEST_DEGREE = 6


def conserved_mean(frame: OrderedChain, quantity: ByPhase, granted: Sequence[Boolean]) -> Frac:
    """The stationary mean of a quantity, where the assumptions and ``granted`` hold.

    The rates and the quantity must be polynomials in the level between thresholds. Raises
    NoClosedFormError if the mean is not determined, or the moments are not shown to be finite.
    """
    known = frame.cutter.assumptions.given(*frame.region.conditions, *granted)
    growth = _degree(frame, (move.rate for move in frame.moves))
    lowest = _degree(frame, quantity.values())
    for degree in range(max(lowest, 1), min(lowest + 1, _HIGHEST_DEGREE) + 1):
        mean = _constant_part(frame, quantity, degree, known)
        if mean is not None:
            # A mean drift is zero only if the flows that make it up are finite.
            require_moments(frame, degree + growth, known)
            return mean
    raise NoClosedFormError("the conservation of rates does not determine this mean")


def _test_functions(frame: OrderedChain, degree: int) -> Iterator[ByPhase]:
    """Each power of the level, in one phase."""
    for phase in frame.states:
        for power in range(degree + 1):
            yield {phase: frame.on_phase(frame.axis.level**power, phase)}


def _constant_part(
    frame: OrderedChain, quantity: ByPhase, degree: int, known: Assumptions
) -> Frac | None:
    """The c in ``quantity = c + drift(f)``, if some combination f of test functions allows one."""
    field, phases, nothing = frame.field, list(frame.states), Stepwise(frame.axis)
    drifts = [frame.drift(function, None, phases) for function in _test_functions(frame, degree)]
    columns = [*drifts, frame.states, quantity]
    by_phase = [[column.get(phase, nothing) for column in columns] for phase in phases]
    rows = [row for functions in by_phase for row in linear_equations(frame, functions)]
    for solution in null_space(rows, len(columns), field):
        if len(columns) - 1 not in solution:
            continue
        weights = {j: weight / solution[len(columns) - 1] for j, weight in solution.items()}
        residuals = (
            sum((functions[j].scaled(weight) for j, weight in weights.items()), nothing)
            for functions in by_phase
        )
        if all(r.is_zero() for r in residuals) and _are_finite(frame, weights.values(), known):
            return -weights.get(len(drifts), field.zero)
    return None


def _are_finite(frame: OrderedChain, weights: Iterable[Frac], known: Assumptions) -> bool:
    """Where a weight has a pole, the identity says nothing about the mean."""
    below = {factor for weight in weights for factor, power in weight.factors()[1] if power < 0}
    reveal = frame.region.thresholds.reveal
    return all(known.entails(sp.Ne(reveal(frame.field.to_sympy(factor)), 0)) for factor in below)


def _degree(frame: OrderedChain, functions: Iterable[Stepwise]) -> int:
    field, level = frame.field, frame.axis.level
    position, degree = field.position(level), 0
    for kernel in (k for f in functions for sequence in f.steps.values() for k in sequence.terms):
        if kernel.generators() not in ([], [position]) or not kernel.den.is_constant():
            raise NoClosedFormError("the conservation of rates needs polynomials in the level")
        degree = max(degree, int(kernel.num.degrees()[position]))
    return degree
