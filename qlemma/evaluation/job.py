"""Evaluate measures at exact values."""

import math
import sys
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

import mpmath
import numpy as np

from numeric import Function
from numeric.chains.calls import ChainFunction
from numeric.precise import MAX_DIGITS
from qlemma.evaluation.inputs import Inputs
from qlemma.evaluation.vectorised import Doubles
from qlemma.failures import cause
from qlemma.result import Result
from qlemma.tables.cases import Answers, Cases
from symbolic.errors import InputError, LimitError, MissingValueError, QlemmaError
from symbolic.expressions.exact_numbers import read_number
from symbolic.language import to_text
from symbolic.runtime.deadline import checked_time_limit, run_within

MOST_ROWS_ROUNDED_EXACTLY = 2_000
_BLOCK = 16_384
_DIGITS_FOR_A_DOUBLE = 40
_GUARD_DIGITS = 10


@dataclass(frozen=True)
class Number:
    """``method`` is set if the chain was solved numerically."""

    value: float
    exact: str | None = None
    digits: str | None = None
    method: str | None = None

    def to_json(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if value is not None}


class Evaluation:
    """The named measures, or else all that the given names allow; ``skipped`` has the others."""

    def __init__(
        self,
        result: Result,
        measures: Sequence[str],
        given: Collection[str],
        *,
        exact: bool = False,
        digits: int | None = None,
        time_limit: float | None = None,
        numerical: bool = False,
        rows: int = 1,
    ) -> None:
        if digits is not None and not 1 <= digits <= MAX_DIGITS:
            kind = LimitError if digits > 0 else InputError
            raise kind(f"--digits takes a number from 1 up to the limit of {MAX_DIGITS:,}")
        if not result.measures:
            raise InputError("the model has no measures to evaluate")
        self._symbols, self._definitions = result.symbols, dict(result.definitions)
        self._exact, self._digits = exact, digits
        self._time_limit = checked_time_limit(time_limit)
        self._inputs: dict[frozenset[str], Inputs] = {}
        self.functions: dict[str, Function] = {}
        self.skipped: dict[str, list[str]] = {}
        run_within(
            self._time_limit,
            f"{result.source}: solving the model",
            lambda: self._choose(result, measures, given, numerical),
            advice="raise it with --time-limit, or do without formulas with --numerical",
        )
        is_plain = not exact and digits is None and rows > MOST_ROWS_ROUNDED_EXACTLY
        has_formulas = all(type(function) is Function for function in self.functions.values())
        self.block = _BLOCK if is_plain and has_formulas else None

    def _choose(
        self, result: Result, measures: Sequence[str], given: Collection[str], numerical: bool
    ) -> None:
        inputs = self._inputs_for(given)
        for name in measures or result.default_measures(given):
            # Numba would be quicker on few tables, and its last digits could differ.
            function = (
                result.numerical(name) if numerical else result.function(name, backend="numpy")
            )
            if missing := inputs.missing(function):
                self.skipped[name] = missing
            else:
                self.functions[name] = function
        if self.skipped and (measures or not self.functions):
            name = min(self.skipped, key=lambda name: len(self.skipped[name]))
            raise MissingValueError.of(self.skipped[name]).at(name)

    @property
    def numerical(self) -> list[str]:
        """The measures that are found by solving the chain."""
        return [name for name, f in self.functions.items() if isinstance(f, ChainFunction)]

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_inputs": {}}

    def _inputs_for(self, given: Collection[str]) -> Inputs:
        key = frozenset(given)
        if key not in self._inputs:
            self._inputs[key] = Inputs(self._symbols, self._definitions, sorted(key))
        return self._inputs[key]

    def check(self, shared: Mapping[str, str]) -> None:
        """Raise for values that are wrong whatever the others are."""
        point = {
            self._symbols[n]: read_number(v, n) for n, v in shared.items() if n in self._symbols
        }
        for function in self.functions.values():
            own = {symbol: value for symbol, value in point.items() if symbol in function.args}
            run_within(self._time_limit, "evaluating", partial(function.signature.check, own))

    def at(
        self, case: Mapping[str, str], names: Collection[str] | None = None
    ) -> dict[str, Number | QlemmaError]:
        """Each measure's number, or why it has none."""
        return run_within(self._time_limit, "evaluating", partial(self._at, case, names))

    def _at(
        self, case: Mapping[str, str], names: Collection[str] | None
    ) -> dict[str, Number | QlemmaError]:
        inputs = self._inputs_for(case)
        values = inputs.values(case)
        found: dict[str, Number | QlemmaError] = {}
        for name in self.functions if names is None else names:
            function = self.functions[name]
            try:
                point = {key: values[key] for key in inputs.arguments(function)}
                found[name] = self._number(function, point)
            except QlemmaError as error:
                found[name] = error.at(name)
        return found

    def _number(self, function: Function, point: Mapping[str, Fraction]) -> Number:
        # A parameter called digits must not be taken for the option.
        named = {"digits_" if key == "digits" else key: value for key, value in point.items()}
        digits = None
        close = _closely(function, named)
        value = float(close)
        if not mpmath.isfinite(close):
            raise InputError("it is undefined or infinite at these values")
        if self._digits is not None:
            working = min(self._digits + _GUARD_DIGITS, MAX_DIGITS)
            digits = _decimal(function.mp(digits=working, **named), self._digits)
        elif close and not sys.float_info.min <= abs(value) < math.inf:
            digits = _decimal(mpmath.mpmathify(close), 17)
        return Number(
            value,
            to_text(function.exact(**named)) if self._exact else None,
            digits,
            function.method(**named) if isinstance(function, ChainFunction) else None,
        )

    def answer(self, cases: Cases) -> Answers:
        answers = Answers(cases.size)
        kinds = [kind for kind in ("exact", "digits") if getattr(self, f"_{kind}")]
        for name in self.functions:
            for column in (name, *(f"{name}_{kind}" for kind in kinds)):
                answers.column(column)
        left = dict.fromkeys(range(cases.size), list(self.functions))
        if self.block is not None:
            with suppress(LimitError):
                at_once = partial(self._answer_at_once, cases, answers)
                left = run_within(self._time_limit, "evaluating", at_once)
        for row, names in left.items():
            try:
                found = self.at(cases.row(row), names)
            except Exception as error:
                answers.errors[row] = cause(error)
                continue
            for name, number in found.items():
                if isinstance(number, Number):
                    extras = {f"{name}_{kind}": getattr(number, kind) for kind in kinds}
                    answers.put(row, {name: number.value, **extras})
                else:
                    answers.errors.setdefault(row, str(number))
        return answers

    def _answer_at_once(self, cases: Cases, answers: Answers) -> dict[int, list[str]]:
        """Fill in what float64 can vouch for, and return the measures that each row still lacks."""
        inputs = self._inputs_for([*cases.shared, *cases.columns])
        doubles, left = Doubles(cases, inputs), dict[int, list[str]]()
        for name, function in self.functions.items():
            values = doubles.evaluate(function, inputs.arguments(function))
            answers.columns[name] = column = values.tolist()
            for row in np.flatnonzero(np.isnan(values)).tolist():
                column[row] = None
                left.setdefault(row, []).append(name)
        return left


def _closely(function: Function, point: Mapping[str, Fraction]) -> Any:
    """More digits than a double holds, where they are cheap or the value is too large for one."""
    if type(function) is Function:
        # No digit is certain of a zero that cannot be proved, yet its double is.
        with suppress(LimitError):
            return function.mp(digits=_DIGITS_FOR_A_DOUBLE, **point)
    value = function(**point)
    return function.mp(digits=_DIGITS_FOR_A_DOUBLE, **point) if math.isinf(value) else value


def _decimal(number: mpmath.mpf, digits: int) -> str:
    text = mpmath.nstr(number, digits, strip_zeros=False, min_fixed=-5, max_fixed=digits + 1)
    return str(text).replace(".e", "e").removesuffix(".")
