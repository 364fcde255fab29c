"""The best decision: by a search of any model, or by the optimiser of a built-in one."""

import os
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import Any

from derivations.tuned_optimizers import TunedOptimizer, tuned_optimizer
from qlemma.evaluation.inputs import Inputs
from qlemma.failures import cause
from qlemma.model import Model, load
from qlemma.result import Result
from qlemma.tables.cases import Answers, Cases, Vocabulary
from qlemma.tables.headers import known_names
from qlemma.tables.ranges import read_range
from symbolic.errors import InputError
from symbolic.limits import MAX_SOLVING_SECONDS
from symbolic.runtime.deadline import checked_time_limit, run_within

Source = str | os.PathLike[str] | Model
Ranges = Mapping[str, Sequence[int] | str]


def optimize(
    model: Source,
    /,
    *,
    minimize: str | None = None,
    maximize: str | None = None,
    over: Ranges | None = None,
    method: str | None = None,
    time_limit: float | None = MAX_SOLVING_SECONDS,
    **values: Any,
) -> Any:
    """The best decision, as a result with ``to_json()``.

    With ``minimize`` or ``maximize``, every combination of the integers in ``over`` is tried, and
    near ties are settled exactly. Without, the model is ``observable``, ``unobservable``,
    ``information`` or ``inventory``, and its own optimiser runs.

    >>> optimize("n-policy", maximize="P_0", over={"N": range(1, 9)}, lambda_=1, mu=2).best
    {'N': 1}
    """
    job = optimizer(model, minimize, maximize, over or {}, method, time_limit)
    return job.solve(known_names(values.items(), job.vocabulary))


def optimizer(
    model: Source,
    minimize: str | None,
    maximize: str | None,
    over: Ranges,
    method: str | None,
    time_limit: float | None,
) -> "Optimizer":
    measure = minimize or maximize
    if minimize and maximize:
        raise InputError("give --minimize or --maximize, not both")
    tuned = tuned_optimizer(model) if isinstance(model, str) and not measure else None
    if method is not None and not (tuned and tuned.methods):
        raise InputError("--method is for the inventory model's own optimiser")
    if measure:
        return _GridSearch(load(model), measure, bool(maximize), over, time_limit)
    if tuned and not over:
        return _Tuned(tuned, method)
    load(model)
    raise InputError("say what to optimise, as in --minimize MEASURE --over N=1..50")


class Optimizer:
    block = None
    vocabulary: Vocabulary
    latex: Mapping[str, str] = {}

    def missing(self, given: Collection[str]) -> list[str]:
        raise NotImplementedError

    def solve(self, values: Mapping[str, Any]) -> Any:
        raise NotImplementedError

    def answer(self, cases: Cases) -> Answers:
        answers = Answers(cases.size)
        for row in range(cases.size):
            try:
                answers.put(row, summary(self.solve(cases.row(row))))
            except Exception as error:
                answers.errors[row] = cause(error)
        return answers


def summary(result: Any) -> dict[str, Any]:
    """The parts of a result that fit in a cell: all but the tables within it."""
    return {
        key: value
        for key, value in result.to_json().items()
        if not isinstance(value, list | dict) or key.startswith(("ties", "notes"))
    }


class _Tuned(Optimizer):
    def __init__(self, tuned: TunedOptimizer, method: str | None) -> None:
        solve = tuned.methods.get(method.replace("_", "-")) if method else tuned.solve
        if solve is None:
            known = ", ".join(tuned.methods)
            raise InputError(f"--method: there is no {method!r}; choose from {known}")
        self._solve, self._missing = solve, tuned.missing
        self.vocabulary = Vocabulary(tuned.parameters)

    def missing(self, given: Collection[str]) -> list[str]:
        return self._missing(given)

    def solve(self, values: Mapping[str, Any]) -> Any:
        return self._solve(**values)


class _GridSearch(Optimizer):
    def __init__(
        self, model: Model, measure: str, maximize: bool, over: Ranges, time_limit: float | None
    ) -> None:
        if not over or not isinstance(over, Mapping):
            raise InputError("name a range to search, as in --over N=1..50 or over={'N': '1..50'}")
        result = Result(model.solvable, time_limit)
        self._symbols, self._definitions = result.symbols, dict(result.definitions)
        self.vocabulary = Vocabulary([*self._symbols, *self._definitions], result.measures)
        named = known_names(over.items(), Vocabulary(list(self._symbols)))
        self._over = {name: _integers(span, name) for name, span in named.items()}
        self._function = result.function(measure, backend="numpy")
        self._maximize, self._time_limit = maximize, checked_time_limit(time_limit)
        self.latex = result.markup

    def _inputs(self, given: Collection[str]) -> Inputs:
        for name in self._over:
            if name in given:
                raise InputError(f"{name} has both a value and a range to search over")
            for other in self._definitions.keys() & given:
                if self._definitions[other].has(self._symbols[name]):
                    raise InputError(f"{other} varies with {name}; give its parameters instead")
        return Inputs(self._symbols, self._definitions, [*given, *self._over])

    def missing(self, given: Collection[str]) -> list[str]:
        return self._inputs(given).missing(self._function)

    def solve(self, values: Mapping[str, Any]) -> Any:
        return run_within(self._time_limit, "the search", partial(self._search, values))

    def _search(self, given: Mapping[str, Any]) -> Any:
        from numeric.search import search

        function, inputs = self._function, self._inputs(given)
        names, values = inputs.arguments(function), inputs.values(given)
        fixed = {name: values[name] for name in names if name not in self._over}
        function.signature.check({self._symbols[name]: value for name, value in fixed.items()})
        fixed = {"digits_" if name == "digits" else name: value for name, value in fixed.items()}
        return search(function, self._over, fixed, maximize=self._maximize, measure=function.name)


def _integers(span: Sequence[int] | str, name: str) -> Sequence[int]:
    if isinstance(span, str):
        return read_range(span, name).integers(name)
    if not hasattr(span, "__getitem__"):
        raise InputError(f"{name}: give the integers to search as a range or a list")
    return span
