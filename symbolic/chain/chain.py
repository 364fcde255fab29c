"""A declared chain, solved for every allowed value of its thresholds."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.algebra import Field
from symbolic.algebra.sums import DivergentSumError
from symbolic.chain import product_form, validation
from symbolic.chain.ansatz import LinearProblem, Solved, solve_by_roots
from symbolic.chain.assumptions import Assumptions
from symbolic.chain.cutting import Cutter
from symbolic.chain.frame import ByPhase, OrderedChain, ends_passage
from symbolic.chain.regions import Region, Thresholds, UnorderedThresholds, explore
from symbolic.chain.stability import check_drift
from symbolic.chain.stepwise import Axis
from symbolic.errors import InputError, NoClosedFormError
from symbolic.model.declaration import Declaration

# In terms of polynomials made; a chain that needs more has no formula worth reading.
WORK_ALLOWED = 6_000_000


@dataclass(frozen=True)
class RegionSolution:
    """A solution that holds in ``region``, unless an earlier case applies.

    It was found in ``home``, the part of the region where every stretch is long.
    """

    region: Region
    home: Region
    solved: Solved


class Chain:
    """``like`` is the same chain at other rates, whose case analysis is reused if it applies."""

    def __init__(self, declaration: Declaration, like: "Chain | None" = None) -> None:
        self.declaration = declaration
        symbols = list(declaration.parameters.values())
        self.assumptions = Assumptions(declaration.assume, symbols)
        self.thresholds = Thresholds([s for s in symbols if s.is_integer], declaration.assume)
        self.everywhere = Region(self.thresholds)
        if like and like.thresholds.is_same_as(self.thresholds):
            self.thresholds, self.everywhere = like.thresholds, like.everywhere
        if self.everywhere.smallest_point is None or not self.assumptions.allows(sp.true):
            raise InputError("assume: the assumptions contradict each other")
        self.field = Field(
            self._entails, split_bases=False, for_recurrences=True, budget=WORK_ALLOWED
        )
        self.field.reserved = {s.name for s in (*symbols, declaration.level) if s is not None}
        self.axis = Axis(self.field, declaration.level or sp.Dummy("k", integer=True))
        self._has_one_class = False
        self._frames: dict[Region, OrderedChain] = {}
        self._cases: dict[Hashable, list[RegionSolution] | NoClosedFormError] = {}
        self._functions: dict[tuple[int, Region], ByPhase] = {}

    def _entails(self, condition: Boolean) -> bool:
        return self.assumptions.entails(self.thresholds.reveal(condition))

    def frame(self, region: Region) -> OrderedChain:
        if region not in self._frames:
            cutter = Cutter(self.axis, region, self.assumptions)
            self._frames[region] = OrderedChain(self.declaration, cutter)
        return self._frames[region]

    @cached_property
    def implied(self) -> tuple[Boolean, ...]:
        """Validate the moves, and give the conditions under which its rates are rates."""

        def check(region: Region) -> list[Boolean]:
            frame = self.frame(region)
            validation.check_targets(frame)
            return list(validation.rate_conditions(frame))

        found: list[Boolean] = []
        for _, conditions in explore(self.everywhere, check, strict=True):
            for condition in conditions:
                if not self.assumptions.given(*found).entails(condition):
                    found.append(condition)
        if found:
            self.assumptions = self.assumptions.given(*found)
            self._frames.clear()
        return tuple(found)

    def require_one_class(self) -> None:
        """Raise ChainError if the chain has several closed classes, at any thresholds."""
        _ = self.implied
        if not self._has_one_class:
            explore(
                self.everywhere,
                lambda r: validation.check_one_closed_class(self.frame(r)),
                strict=True,
            )
            self._has_one_class = True

    def law_cases(self) -> list[RegionSolution]:
        """The stationary law, up to a scale."""
        self.require_one_class()

        def problem(frame: OrderedChain) -> LinearProblem:
            return LinearProblem(frame, list(frame.ranges), frame.net_inflow)

        def solve(posed: LinearProblem) -> Solved:
            frame = posed.frame
            if product_form.has_varying_rates(frame) and product_form.is_birth_death(frame):
                return product_form.solve_by_products(frame)
            if not product_form.has_varying_rates(frame):
                check_drift(frame)
            solved = solve_by_roots(posed)
            if product_form.has_varying_rates(frame):
                check_drift(frame)
            return solved

        return self._solved("law", problem, solve, self.everywhere, strict=True)

    @property
    def has_law(self) -> bool:
        """Whether the stationary law has a closed form."""
        try:
            return bool(self.law_cases())
        except NoClosedFormError:
            return False

    def passage_cases(
        self, value: sp.Expr, start: str, target: str, within: Region | None = None
    ) -> list[RegionSolution]:
        """The expected integral of ``value`` until ``target`` is entered, from every state.

        With ``within``, the value is a formula for that region only.
        """
        if any(phase.high is sp.oo for phase in self.declaration.phases.values()):
            # Stability is what makes the solution of polynomial growth the right one.
            self.law_cases()
        phases = self.phases_before(start, target)

        def problem(frame: OrderedChain) -> LinearProblem:
            forcing = {phase: frame.on_phase(value, phase) for phase in phases}
            return LinearProblem(frame, phases, lambda x: frame.drift(x, target, phases), forcing)

        return self._solved(
            (value, target, within, *phases),
            problem,
            solve_by_roots,
            within or self.everywhere,
            strict=False,
        )

    def phases_before(self, start: str, target: str) -> list[str]:
        """The phases that can be visited from ``start`` before ``target`` is entered."""
        reached = [start]
        for phase in reached:
            for move in self.declaration.transitions:
                if (
                    move.source == phase
                    and move.target not in reached
                    and not ends_passage(move, target)
                ):
                    reached.append(move.target)
        return [phase for phase in self.declaration.phases if phase in reached]

    def functions(self, cases: list[RegionSolution], region: Region) -> ByPhase:
        """The solution that applies in a region."""
        case = next(case for case in cases if region.lies_in(case.region))
        key = (id(case), region)
        if key not in self._functions:
            self._functions[key] = _pinned(case.solved, region)
        return self._functions[key]

    def _solved(
        self,
        key: Hashable,
        problem: Callable[[OrderedChain], LinearProblem],
        solve: Callable[[LinearProblem], Solved],
        region: Region,
        *,
        strict: bool,
    ) -> list[RegionSolution]:
        if key not in self._cases:
            self.field.budget = WORK_ALLOWED
            try:
                self._cases[key] = self._cover(region, problem, solve, strict)
            except NoClosedFormError as error:
                self._cases[key] = error
            except (ZeroDivisionError, DivergentSumError):
                self._cases[key] = NoClosedFormError(
                    "a rate or a sum over the levels is not finite"
                )
        cases = self._cases[key]
        if isinstance(cases, NoClosedFormError):
            raise cases
        return cases

    def _cover(
        self,
        region: Region,
        problem: Callable[[OrderedChain], LinearProblem],
        solve: Callable[[LinearProblem], Solved],
        strict: bool,
    ) -> list[RegionSolution]:
        """Solve with long stretches, substitute back everywhere, and solve anew where it fails."""
        home = region
        while True:
            try:
                solved = solve(problem(self.frame(home)))
                break
            except UnorderedThresholds as question:
                widest, *others = home.split(question, strict=strict)
                if widest.pins == home.pins and all(part.pins != home.pins for part in others):
                    home = widest
                    continue
                parts = region.split(question, strict=strict)[::-1]
                return [case for p in parts for case in self._cover(p, problem, solve, strict)]

        def holds(part: Region) -> bool:
            try:
                return problem(self.frame(part)).is_solved_by(_pinned(solved, part))
            except (ZeroDivisionError, DivergentSumError):
                return False

        cases = []
        for part, verified in explore(region, holds, strict=strict):
            if not verified and part.pins == home.pins:
                raise NoClosedFormError("the solution found does not meet the equations")
            if not verified:
                cases += self._cover(part, problem, solve, strict)
        return [*cases, RegionSolution(region, home, solved)]


def _pinned(solved: Solved, region: Region) -> ByPhase:
    return {phase: function.pinned(region) for phase, function in solved.functions.items()}
