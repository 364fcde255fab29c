"""Set up a joining game from SymPy expressions, or from text about a model."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.chain import solve
from symbolic.errors import InputError
from symbolic.expressions.exact_numbers import read_rational
from symbolic.expressions.substitution import put
from symbolic.games.game import JoiningGame
from symbolic.games.rates import RateGame
from symbolic.games.thresholds import ThresholdGame
from symbolic.language import Scope, evaluated, parse_condition, parse_expression, suggestion
from symbolic.model import scope_of
from symbolic.model.declaration import Declaration
from symbolic.prover import TIME_LIMIT

_KINDS = ("positive", "nonnegative", "real", "integer")


def joining_game(
    utility: sp.Expr | str,
    model: Any = None,
    *,
    rate: sp.Symbol | str | None = None,
    potential: Any = None,
    threshold: sp.Symbol | str | None = None,
    level: sp.Symbol | str | None = None,
    parameters: Mapping[str, str] | None = None,
    assume: Iterable[Boolean | str] | Boolean | str = (),
    time_limit: float | None = TIME_LIMIT,
) -> JoiningGame:
    """The game of identical customers, each of whom gets ``utility`` by joining and 0 by leaving.

    Name the strategy of the others: a ``rate`` of joining, of at most ``potential``, or a
    ``threshold`` on the ``level``. Text is read in the model language, and may use the measures of
    ``model`` and further ``parameters``, given as in a model file. The model's assumptions are
    added to ``assume``. ``time_limit`` bounds the proof behind a threshold's formula.

    >>> kinds = dict.fromkeys(["R", "C", "mu"], "positive") | {"k": "integer", "n": "integer"}
    >>> joining_game("R - C * (k + 1) / mu", threshold="n", level="k", parameters=kinds)
    n == floor(R*mu/C)
    """
    if (rate is None) == (threshold is None) or (rate is None) != (potential is None):
        raise InputError("joining_game: give either rate and potential, or threshold")
    declaration = getattr(model, "declaration", model)
    if model is not None and not isinstance(declaration, Declaration):
        raise InputError("joining_game: model must be a model, as qlemma.load returns one")
    conditions = [assume] if isinstance(assume, str | Boolean) else list(assume)
    reader = _Reader(declaration, parameters or {}, [utility, potential, *conditions])
    written = reader.read(utility, "utility")
    value = reader.resolved(written)
    given = [reader.resolved(reader.read(one, "assume", condition=True)) for one in conditions]
    given += declaration.assume if declaration else ()
    if rate is not None:
        game = _rate_game(reader, value, rate, potential, given)
    else:
        game = _threshold_game(reader, value, threshold, level, given, time_limit)
    symbols = {s for s in reader.scope.names.values() if s.is_Symbol} - reader.scope.measures
    game.spare = {symbol for symbol in symbols if symbol.name != game.strategy.name}
    return game


def _rate_game(
    reader: "_Reader", utility: sp.Expr, rate: Any, potential: Any, given: list[Boolean]
) -> JoiningGame:
    symbol, top = reader.symbol(rate, "rate"), reader.read(potential, "potential")
    if symbol.is_integer or top.has(symbol):
        raise InputError("rate: it must be a real parameter, on which potential does not depend")
    if reader.scope.level in utility.free_symbols:
        raise InputError(f"utility: it depends on {reader.scope.level}, so give a threshold")
    if top.is_nonpositive:
        raise InputError("potential: the rate at which customers come must be positive")
    return RateGame(utility, symbol, top, (*given, *([] if top.is_positive else [top > 0])))


def _threshold_game(
    reader: "_Reader",
    utility: sp.Expr,
    threshold: Any,
    level: Any,
    given: list[Boolean],
    time_limit: float | None,
) -> JoiningGame:
    level = reader.scope.level if level is None else level
    if level is None:
        raise InputError("joining_game: a threshold needs level, the symbol of the queue's length")
    symbol, seen = reader.symbol(threshold, "threshold"), reader.symbol(level, "level")
    if not (symbol.is_integer and seen.is_integer) or symbol == seen:
        raise InputError("joining_game: threshold and level must be two integer symbols")
    phases = reader.declaration.phases.values() if reader.declaration else ()
    lowest = sp.Min(*[phase.low for phase in phases] or [0])
    return ThresholdGame(utility, symbol, seen, lowest, tuple(given), time_limit)


class _Reader:
    """One symbol for each name, be it from the model, the parameters or an expression."""

    def __init__(
        self, declaration: Declaration | None, parameters: Mapping[str, str], parts: list[Any]
    ) -> None:
        self.declaration = declaration
        base = scope_of(declaration) if declaration else Scope({})
        names = {**base.names, **({base.level.name: base.level} if base.level else {})}
        if twice := sorted(names.keys() & parameters.keys()):
            raise InputError(f"parameters: the model already has {twice[0]}")
        for name, kind in parameters.items():
            if kind not in _KINDS:
                raise InputError(f"parameters: the kind of {name} is one of {', '.join(_KINDS)}")
            names[name] = sp.Symbol(name, **{kind: True})
        for part in parts:
            for symbol in sp.ordered(part.free_symbols) if isinstance(part, sp.Basic) else ():
                real = symbol if symbol.is_real else sp.Symbol(symbol.name, real=True)
                names.setdefault(symbol.name, real)
        self.scope = replace(base, names=names)

    def read(self, given: Any, place: str, condition: bool = False) -> Any:
        if isinstance(given, str):
            parsed = (parse_condition if condition else parse_expression)(given, self.scope, place)
            return evaluated(parsed.value) if condition else parsed.value
        try:
            value = sp.sympify(given, strict=True)
        except sp.SympifyError:
            value = None
        if not isinstance(value, Boolean if condition else sp.Expr):
            wanted = "a condition" if condition else "an expression"
            raise InputError(f"{place}: {wanted} is expected, not {str(given)[:40]!r}")
        decimals = {number: read_rational(number, place) for number in value.atoms(sp.Float)}
        return put(
            value, decimals | {s: self.scope.names.get(s.name, s) for s in value.free_symbols}
        )

    def resolved(self, value: Any) -> Any:
        return solve(self.declaration).resolve(value) if self.declaration else value

    def symbol(self, given: Any, place: str) -> sp.Symbol:
        name = given.name if isinstance(given, sp.Symbol) else str(given)
        found = self.scope.names.get(name, given)
        if not isinstance(found, sp.Symbol) or found in self.scope.measures:
            raise InputError(
                f"{place}: {name} is not a parameter{suggestion(name, self.scope.names)}"
            )
        return found
