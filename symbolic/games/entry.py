"""Set up a joining game from SymPy expressions, or from text about a model."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.errors import InputError, NoClosedFormError
from symbolic.expressions.from_sympy import written
from symbolic.expressions.terms import Head, Term
from symbolic.games.game import JoiningGame
from symbolic.games.rates import RateGame
from symbolic.games.thresholds import ThresholdGame
from symbolic.language import Scope, evaluated, parse_condition, parse_expression, suggestion
from symbolic.model import scope_of
from symbolic.model.declaration import Declaration
from symbolic.prover.rules.formula import conjuncts, defined, shown
from symbolic.prover.rules.names import Names
from symbolic.prover.rules.translation import ANYWHERE, Translation
from symbolic.route import TIME_LIMIT
from symbolic.route.checker import NO_MODEL
from symbolic.route.resolver import Resolver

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
    reader = _GameReader(declaration, parameters or {}, [utility, potential, *conditions])
    given = [reader.condition(one) for one in conditions]
    given += declaration.assume if declaration else ()
    value, needs = reader.value(utility, "utility", given)
    seen = reader.scope.level if level is None else reader.symbol(level, "level")
    given += [need for need in needs if seen not in need.free_symbols]
    if rate is not None:
        game = _rate_game(reader, value, rate, potential, given)
    else:
        game = _threshold_game(reader, value, threshold, level, given, time_limit)
        game.has_value = sp.And(*(need for need in needs if seen in need.free_symbols))
    game.rests_on = tuple(reader.resolver.rests_on)
    symbols = {s for s in reader.scope.names.values() if s.is_Symbol} - reader.scope.measures
    game.spare = {symbol for symbol in symbols if symbol.name != game.strategy.name}
    return game


def _rate_game(
    reader: "_GameReader", utility: sp.Expr, rate: Any, potential: Any, given: list[Boolean]
) -> JoiningGame:
    symbol, (top, needs) = reader.symbol(rate, "rate"), reader.value(potential, "potential", given)
    given = [*given, *needs]
    if symbol.is_integer or top.has(symbol):
        raise InputError("rate: it must be a real parameter, on which potential does not depend")
    if reader.scope.level in utility.free_symbols:
        raise InputError(f"utility: it depends on {reader.scope.level}, so give a threshold")
    if top.is_nonpositive:
        raise InputError("potential: the rate at which customers come must be positive")
    return RateGame(utility, symbol, top, (*given, *([] if top.is_positive else [top > 0])))


def _threshold_game(
    reader: "_GameReader",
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


class _GameReader:
    """One symbol for each name, be it from the model, the parameters or an expression."""

    def __init__(
        self, declaration: Declaration | None, parameters: Mapping[str, str], parts: list[Any]
    ) -> None:
        self.declaration, self.resolver = declaration, Resolver(declaration or NO_MODEL)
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
        self.translation = Translation(Names(names))

    def _term(self, given: Any, place: str, condition: bool = False) -> Term:
        if isinstance(given, str):
            parsed = (parse_condition if condition else parse_expression)(given, self.scope, place)
            return self._resolved(parsed.written)
        try:
            value = sp.sympify(given, strict=True)
        except sp.SympifyError:
            value = None
        if not isinstance(value, Boolean if condition else sp.Expr):
            wanted = "a condition" if condition else "an expression"
            raise InputError(f"{place}: {wanted} is expected, not {str(given)[:40]!r}")
        meanings = {x: self.scope.names.get(x.name, x) for x in value.free_symbols}
        measures = {x: Term(Head.QUANTITY, data=x) for x in self.scope.measures}
        own = written(value).substitute({x: written(meaning) for x, meaning in meanings.items()})
        return self._resolved(own.substitute(measures))

    def _resolved(self, term: Term) -> Term:
        resolved = self.resolver.expression(term)
        for why in self.resolver.unsolved:
            raise NoClosedFormError(why)
        return resolved

    def condition(self, given: Any) -> Boolean:
        return evaluated(self.translation.test(self._term(given, "assume", True), ANYWHERE))

    def value(self, given: Any, place: str, known: list[Boolean]) -> tuple[sp.Expr, list[Boolean]]:
        """An expression, and the conditions for it to have a value that it no longer shows."""
        term, case = self._term(given, place), self.translation.case(map(written, known))
        value = self.translation.value(term, ANYWHERE)
        shown_by_it = conjuncts(defined(value))
        needs = conjuncts(self.translation.needs([term], case))
        return value, [shown(need) for need in needs if need not in shown_by_it]

    def symbol(self, given: Any, place: str) -> sp.Symbol:
        name = given.name if isinstance(given, sp.Symbol) else str(given)
        found = self.scope.names.get(name, given)
        if not isinstance(found, sp.Symbol) or found in self.scope.measures:
            raise InputError(
                f"{place}: {name} is not a parameter{suggestion(name, self.scope.names)}"
            )
        return found
