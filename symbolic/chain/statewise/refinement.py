"""Widen the window and raise the precision until a measure has the accuracy that is asked for."""

import math
from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Any

import sympy as sp
from flint import arb, fmpq

from symbolic.chain.lifting import lifted
from symbolic.chain.statewise.drift import settling_level
from symbolic.chain.statewise.elimination import LOST_BITS
from symbolic.chain.statewise.levels import Values
from symbolic.chain.statewise.measures import WindowEvaluation, WindowTooLowError
from symbolic.chain.statewise.states import ConcreteChain, Run, chain_parameters
from symbolic.chain.statewise.window import Window
from symbolic.errors import InputError, LimitError
from symbolic.intervals import UndecidedError, UndefinedError, exact_value, working_precision
from symbolic.intervals.compiler import InexactError
from symbolic.model.declaration import Declaration

MAX_CANCELLED_BITS = 1300
MAX_STATES = 250_000
MAX_TRUNCATION = 131_072
_GUARD_BITS = LOST_BITS + 48


@lru_cache(maxsize=2)
def _solver(
    declaration: Declaration, values: frozenset[tuple[sp.Symbol, fmpq]]
) -> "RefiningSolver":
    return RefiningSolver(ConcreteChain(declaration, dict(values)))


def solver(declaration: Declaration, values: Mapping[sp.Symbol, fmpq]) -> "RefiningSolver":
    """The solver at these parameters. The last few are kept, as measures come in groups."""
    return _solver(declaration, frozenset((s, values[s]) for s in chain_parameters(declaration)))


class RefiningSolver:
    """Threads may share one: its caches change only under the lock of ``working_precision``."""

    def __init__(self, chain: ConcreteChain, most_states: int = MAX_STATES) -> None:
        self.chain, self._most_states = chain, most_states
        self._windows: dict[tuple[Any, ...], Window] = {}
        self._neighbours: dict[tuple[fmpq, ...], RefiningSolver] = {}
        self._settling: dict[Run, int] = {}

    def ball(self, expr: sp.Expr, values: Values, wanted: int) -> tuple[arb, str]:
        """The value to ``wanted`` bits, or to as many as can be had, and the method."""
        value, evaluation = self._accurate(expr, values, wanted)
        return value, _method(evaluation)

    def enclosure(self, expr: sp.Expr, values: Values, wanted: int) -> arb:
        """The same ball, with room for what a cut may hide even where two cuts agree."""
        value, evaluation = self._accurate(expr, values, wanted)
        if not evaluation.truncated:
            return value
        with working_precision(2 * wanted):
            return value + arb(0, (evaluation.edge + abs(value) * arb(2) ** -wanted).upper())

    def _accurate(self, expr: sp.Expr, values: Values, wanted: int) -> tuple[arb, WindowEvaluation]:
        bits = wanted + _GUARD_BITS
        while True:
            last = bits > wanted + MAX_CANCELLED_BITS
            try:
                with working_precision(bits):
                    value, evaluation = self._converged(expr, values, wanted, bits)
                if last or value.is_exact() or value.rel_accuracy_bits() >= wanted:
                    return value, evaluation
            except UndecidedError:
                if last:
                    raise
            bits += min(2 * bits, MAX_CANCELLED_BITS)

    def _converged(
        self, expr: sp.Expr, values: Values, wanted: int, bits: int
    ) -> tuple[arb, WindowEvaluation]:
        anchor = self.chain.far_up[0] if self.chain.unbounded else 0
        margin, previous, tolerance = 16 * self.chain.stride, None, arb(2) ** -wanted
        while True:
            evaluation = WindowEvaluation(
                self.chain,
                values,
                partial(self._window, anchor, margin, bits),
                partial(self._derivative, bits),
                bits,
            )
            try:
                value = arb(evaluation.value(expr, values))
            except WindowTooLowError as low:
                anchor, previous = max(low.level, anchor + 1), None
                continue
            if not evaluation.truncated or not value.is_finite():
                return value, evaluation
            if previous is not None and evaluation.edge < tolerance:
                change = abs(value.mid() - previous.mid())
                if change <= tolerance * abs(value.mid()) / 4 + value.rad() + previous.rad():
                    return value + arb(0, change.upper()), evaluation
            if 2 * margin * len(self.chain.unbounded) > MAX_TRUNCATION:
                raise LimitError(
                    f"the value has not settled with the chain cut at level {anchor + margin:,}, "
                    f"which is the limit; the chain may be unstable, or the measure infinite"
                )
            margin, previous = 2 * margin, value

    def _window(self, anchor: int, margin: int, bits: int | None, run: Run) -> Window:
        key = (anchor, margin, bits, run)
        if key not in self._windows:
            # Built first, so that a faulty transition is reported ahead of instability.
            window = Window(
                self.chain, anchor + margin // 2, anchor + margin, run, bits, self._most_states
            )
            if window.is_cut:
                if bits is None:
                    raise LimitError(
                        "an unbounded chain is solved to any number of digits, but not exactly"
                    )
                if run not in self._settling:
                    self._settling[run] = settling_level(self.chain, run)
                if self._settling[run] > anchor:
                    raise WindowTooLowError(self._settling[run])
            self._windows = {k: w for k, w in self._windows.items() if k[2] == bits}
            self._windows[key] = window
        return self._windows[key]

    def _derivative(self, bits: int | None, node: sp.Derivative, values: Values) -> arb:
        """A forward difference over so short a step that its own error is out of sight."""
        if bits is None:
            raise LimitError("a derivative is computed to any number of digits, but not exactly")
        variable = node.variables[0]
        if variable.is_integer:
            raise InputError(f"a numerical solve cannot differentiate by the integer {variable}")
        rest = node.variables[1:]
        inner = sp.Derivative(node.expr, *rest, evaluate=False) if rest else node.expr
        step = (abs(values[variable]) or fmpq(1)) / 2**bits
        here, near, far = (
            self._beside(moved).ball(inner, moved, 2 * bits)[0]
            for moved in (dict(values) | {variable: values[variable] + n * step} for n in range(3))
        )
        with working_precision(3 * bits):
            slope = (near - here) / step
            return slope + arb(0, 4 * abs((far - near) / step - slope).upper())

    def _beside(self, values: Values) -> "RefiningSolver":
        """The solver at nearby values. It is kept, as a slope may be asked for at each level."""
        key = tuple(values[symbol] for symbol in self.chain.values)
        if key not in self._neighbours:
            chain = ConcreteChain(
                self.chain.declaration, dict(zip(self.chain.values, key, strict=True))
            )
            self._neighbours = dict(list(self._neighbours.items())[-2:])
            self._neighbours[key] = RefiningSolver(chain, self._most_states)
        return self._neighbours[key]

    def exact(self, expr: sp.Expr, values: Values) -> sp.Expr:
        anchor = self.chain.far_up[0] if self.chain.unbounded else 0
        window = partial(self._window, anchor, 16 * self.chain.stride, None)
        evaluation = WindowEvaluation(
            self.chain, values, window, partial(self._derivative, None), None
        )

        def number(part: sp.Expr) -> sp.Expr:
            """Roots and logarithms of the chain's rational quantities are left to SymPy."""
            try:
                value = evaluation.value(part, values)
                return sp.Rational(int(value.p), int(value.q))
            except InexactError:
                outer, meanings = lifted(part, self.chain.declaration)
                if part in meanings.values():
                    raise LimitError(
                        "an exact solve needs rational values in every state; "
                        "ask for a number of digits"
                    ) from None
                return exact_value(
                    outer.xreplace({s: number(m) for s, m in meanings.items()}), values
                )

        try:
            with working_precision(256):
                return number(expr)
        except UndefinedError:
            return sp.nan


def _method(evaluation: WindowEvaluation) -> str:
    size = max((window.size for window in evaluation.used), default=0)
    cut = [window for window in evaluation.used if window.is_cut]
    solved = f"solved numerically, by subtraction-free elimination of {size:,} states"
    if not size:
        return "computed numerically"
    if not cut:
        return solved
    if not evaluation.truncated:
        return f"{solved} and the matrix-geometric method above level {cut[0].top:,}"
    digits = -math.log10(max(float(evaluation.edge), 1e-99))
    return (
        f"{solved}, truncated at level {cut[0].top:,} (a lower cut gives the same digits, and "
        f"less than 1e-{math.floor(digits)} of the time is spent near this one)"
    )
