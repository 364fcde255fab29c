"""The best decision: by a search of any model, or by the optimiser of a built-in one."""

import os
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import Any

from qlemma.evaluation.inputs import Inputs
from qlemma.failures import cause
from qlemma.model import INVENTORY, Model, lazy_result, load
from qlemma.tables.cases import Answers, Cases, Vocabulary
from qlemma.tables.headers import known_names
from qlemma.tables.ranges import read_range
from symbolic.errors import InputError
from symbolic.limits import MAX_SOLVING_SECONDS
from symbolic.runtime.deadline import checked_time_limit, run_within

Source = str | os.PathLike[str] | Model
Ranges = Mapping[str, Sequence[int] | str]

_QUEUES = ("observable", "unobservable", "information")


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
    if method is not None and (measure or model != INVENTORY):
        raise InputError("--method is for the inventory model's own optimiser")
    if measure:
        return _Search(load(model), measure, bool(maximize), over, time_limit)
    if not over and model == INVENTORY:
        return _Policy(method or "exact")
    if not over and model in _QUEUES:
        return _Threshold(str(model))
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


class _Policy(Optimizer):
    def __init__(self, method: str) -> None:
        from derivations.inventory import METHODS, PARAMETERS

        if method.replace("_", "-") not in METHODS:
            raise InputError(f"--method: there is no {method!r}; choose from {', '.join(METHODS)}")
        self._method, self.vocabulary = method, Vocabulary(PARAMETERS)

    def missing(self, given: Collection[str]) -> list[str]:
        return [name for name in self.vocabulary.inputs if name not in given]

    def solve(self, values: Mapping[str, Any]) -> Any:
        from derivations import inventory

        return inventory.optimize(self._method, **values)


class _Threshold(Optimizer):
    def __init__(self, kind: str) -> None:
        from derivations.make_to_order import PARAMETERS

        self._kind, self.vocabulary = kind, Vocabulary(PARAMETERS)

    def missing(self, given: Collection[str]) -> list[str]:
        from derivations.make_to_order.system import missing

        return missing(given)

    def solve(self, values: Mapping[str, Any]) -> Any:
        from derivations import make_to_order

        return make_to_order.optimize(self._kind, **values)


class _Search(Optimizer):
    def __init__(
        self, model: Model, measure: str, maximize: bool, over: Ranges, time_limit: float | None
    ) -> None:
        if not over or not isinstance(over, Mapping):
            raise InputError("name a range to search, as in --over N=1..50 or over={'N': '1..50'}")
        result = lazy_result(model, time_limit)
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
