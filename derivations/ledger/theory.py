"""Write claims in the model language, among named derived results and standing hypotheses."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from derivations import catalogue
from derivations.ledger.entry import Obligation, Step
from symbolic.algebra import limit
from symbolic.chain import Solution, solve
from symbolic.claims.textbook import FIRST_STEP, PASTA, STATIONARY_LAW
from symbolic.expressions.operators import ChainOperator, Until
from symbolic.expressions.substitution import put
from symbolic.games.conditions import Known
from symbolic.language import Scope, evaluated, parse_condition, parse_expression
from symbolic.model import scope_of
from symbolic.prover import Exists, ForAll


class Derived:
    """A value that is computed when a claim first names it, and the results it takes on trust.

    Its symbols are matched to the theory's by name.
    """

    def __init__(self, build: Callable[[], sp.Basic], *rests_on: str) -> None:
        self.build, self.rests_on = build, rests_on


@dataclass(frozen=True)
class _Meaning:
    value: sp.Basic
    rests_on: tuple[str, ...] = ()
    arguments: tuple[sp.Dummy, ...] = ()
    guards: tuple[Boolean, ...] = ()


_FUNCTIONS: dict[str, Callable[..., sp.Basic]] = {
    "iff": sp.Equivalent,
    "implies": partial(sp.Implies, evaluate=False),
    "forall": ForAll,
    "exists": Exists,
    "limit": limit,
    "at": lambda expr, symbol, value: put(expr, {symbol: value}),
}


@dataclass(frozen=True, eq=False)
class Theory:
    """Names and hypotheses. Start from ``Theory()`` or ``Theory.of_model``, and add with ``where``.

    Besides the model language, texts may use ``iff(c, d)``, ``implies(c, d)``, ``forall(x, c)``,
    ``exists(x, c)``, ``limit(f, x, point)`` and ``at(f, x, value)``. Nothing is read or derived
    until a claim is checked.
    """

    parent: Theory | None = None
    kinds: Mapping[str, str] = field(default_factory=dict)
    puts: Mapping[str, str] = field(default_factory=dict)
    names: Mapping[str, str | Derived] = field(default_factory=dict)
    assume: tuple[str, ...] = ()
    without: tuple[str, ...] = ()
    only: tuple[str, ...] | None = None
    _meanings: dict[str, _Meaning | None] = field(default_factory=dict, init=False, repr=False)

    @staticmethod
    def of_model(
        name: str, given: Mapping[str, str] | None = None, arrivals_see: Iterable[str] = ()
    ) -> Theory:
        """A built-in model's parameters, measures and assumptions, and ``P_<phase>(level)``.

        With ``given`` those parameters are replaced before the chain is solved. ``arrivals_see``
        names the measures that are read as what an arrival finds.
        """
        return _ModelTheory(model=name, given=given or {}, arrivals_see=tuple(arrivals_see))

    def where(
        self,
        *,
        kinds: Mapping[str, str] | None = None,
        put: Mapping[str, str] | None = None,
        names: Mapping[str, str | Derived] | None = None,
        assume: Iterable[str] = (),
        without: Iterable[str] = (),
    ) -> Theory:
        """This theory and more, added in this order.

        ``without`` drops hypotheses. ``kinds`` declares symbols, or changes their kind. ``put``
        replaces symbols everywhere. ``names`` defines values, or functions with keys like ``f(k)``.
        """
        declared = Theory(Theory(self, without=tuple(without)), kinds=kinds or {})
        return Theory(Theory(declared, puts=put or {}), names=names or {}, assume=tuple(assume))

    def restricted(self, *conditions: str) -> Theory:
        """This theory with each value cut down to the formula that applies under the conditions."""
        return Theory(self, only=conditions)

    def claim(
        self,
        statement: str,
        *given: str,
        example: Mapping[str, Any] | None = None,
        rests_on: Iterable[str] = (),
    ) -> Step:
        """An entry's step: the statement holds, under the hypotheses and ``given``."""

        @cache
        def obligations() -> list[Obligation]:
            claim, *premises = (self._read(text, parse_condition) for text in (statement, *given))
            parts = [claim, *premises]
            assume = (*self.hypotheses, *(c for p in premises for c in sp.And.make_args(p.value)))
            # A guard on a symbol that limit or at has removed says nothing about the claim.
            symbols = claim.value.free_symbols
            return [
                Obligation(
                    statement + (f", if {' and '.join(given)}" if given else ""),
                    claim.value,
                    tuple(dict.fromkeys(sorted(assume, key=sp.count_ops))),
                    tuple(guard for guard in claim.guards if guard.free_symbols <= symbols),
                    tuple(dict.fromkeys([*(n for p in parts for n in p.rests_on), *rests_on])),
                    {self.value(name): sp.S(value) for name, value in (example or {}).items()},
                )
            ]

        return obligations

    def value(self, text: str) -> sp.Expr:
        """What an expression stands for."""
        return self._read(text, parse_expression).value

    def passage(self, value: str, phase: str, target: str) -> Derived:
        """``until[value | phase(k) -> target]`` as a function of the level k."""

        def build() -> sp.Expr:
            assert self.solution is not None, "only a model's theory has passages"
            return self.solution.passage(self.value(value), phase, target)

        return Derived(build, FIRST_STEP)

    @property
    def solution(self) -> Solution | None:
        return self.parent.solution if self.parent else None

    @cached_property
    def hypotheses(self) -> tuple[Boolean, ...]:
        kept = list(self.parent.hypotheses) if self.parent else []
        for text in self.without:
            kept.remove(self._condition(text))
        if self.kinds or self.puts:
            kept = [evaluated(self._adopted(condition)) for condition in kept]
        own = [part for text in self.assume for part in sp.And.make_args(self._condition(text))]
        return tuple(condition for condition in (*kept, *own) if condition is not sp.true)

    def _condition(self, text: str) -> Boolean:
        return evaluated(self._read(text, parse_condition).value)

    def _adopted(self, value: sp.Basic) -> sp.Basic:
        """The value with each symbol replaced by what its name means here."""
        meanings = {s: self._meaning(s.name) for s in value.free_symbols if not s.is_Dummy}
        changes = {s: m.value for s, m in meanings.items() if m and m.value != s}
        return put(value, changes) if changes else value

    def _meaning(self, name: str) -> _Meaning | None:
        if name not in self._meanings:
            self._meanings[name] = self._find(name)
        return self._meanings[name]

    def _find(self, name: str) -> _Meaning | None:
        if name in self.kinds:
            return _Meaning(sp.Symbol(name, **{self.kinds[name]: True}))
        for key, definition in self.names.items():
            if key.partition("(")[0] == name:
                return self._defined(key, definition)
        if self.parent is None:
            return None
        if name in self.puts:
            return self.parent._read(self.puts[name], parse_expression)
        meaning = self.parent._meaning(name)
        if meaning is None or meaning.value.is_Symbol and meaning.value.name == name:
            return meaning
        if self.only is not None and isinstance(meaning.value, sp.Expr):
            known = Known([*self.hypotheses, *map(self.parent._condition, self.only)])
            return replace(meaning, value=known.settled(meaning.value))
        if self.kinds or self.puts:
            return replace(meaning, value=self._adopted(meaning.value))
        return meaning

    def _defined(self, key: str, definition: str | Derived) -> _Meaning:
        if isinstance(definition, Derived):
            meaning = _Meaning(self._adopted(definition.build()), definition.rests_on)
        else:
            meaning = self._read(definition, parse_expression)
        listed = key.partition("(")[2].rstrip(")").replace(",", " ").split()
        own = {s: sp.Dummy(s.name, **s.assumptions0) for s in map(self.value, listed)}
        return _Meaning(put(meaning.value, own), meaning.rests_on, tuple(own.values()))

    def _read(self, text: str, parse: Callable[..., Any]) -> _Meaning:
        trusted: list[str] = []
        solution = self.solution
        base = scope_of(solution.declaration) if solution else Scope({})
        names, functions = _Lookup(self, trusted, False), _Lookup(self, trusted, True)
        scope = replace(base, names=names, functions=functions, measures=frozenset())
        parsed = parse(text, scope, "a claim of the ledger")
        value = parsed.value
        if solution and (operators := value.atoms(ChainOperator)):
            trusted += _behind(operators)
            value = put(value, {one: self._adopted(solution.resolve(one)) for one in operators})
        return _Meaning(value, tuple(dict.fromkeys(trusted)), guards=parsed.guards)


def _behind(operators: Iterable[sp.Basic]) -> list[str]:
    return sorted({FIRST_STEP if isinstance(one, Until) else STATIONARY_LAW for one in operators})


class _Lookup(Mapping[str, Any]):
    """A theory's values, or its functions. What each one rests on is noted as it is used."""

    def __init__(self, theory: Theory, trusted: list[str], functions: bool) -> None:
        self.theory, self.trusted, self.functions = theory, trusted, functions

    def __getitem__(self, name: str) -> Any:
        if self.functions and name in _FUNCTIONS:
            return _FUNCTIONS[name]
        meaning = self.theory._meaning(name)
        if meaning is None or bool(meaning.arguments) != self.functions:
            raise KeyError(name)
        self.trusted += meaning.rests_on
        if not self.functions:
            return meaning.value
        return lambda *values: put(meaning.value, dict(zip(meaning.arguments, values, strict=True)))

    def __iter__(self) -> Iterator[str]:
        return iter(())

    def __len__(self) -> int:
        return 0


@dataclass(frozen=True, eq=False)
class _ModelTheory(Theory):
    model: str = ""
    given: Mapping[str, str] = field(default_factory=dict)
    arrivals_see: tuple[str, ...] = ()

    @cached_property
    def _given(self) -> dict[sp.Symbol, sp.Expr]:
        declaration = catalogue.declaration(self.model)
        return {
            declaration.parameters[name]: parse_expression(text, scope_of(declaration)).value
            for name, text in self.given.items()
        }

    @property
    def solution(self) -> Solution:
        return solve(catalogue.declaration(self.model), self._given)

    @cached_property
    def hypotheses(self) -> tuple[Boolean, ...]:
        return tuple(evaluated(put(c, self._given)) for c in self.solution.declaration.assume)

    def _find(self, name: str) -> _Meaning | None:
        solution = self.solution
        declaration, level = solution.declaration, solution.declaration.level
        plain = {**declaration.parameters, **declaration.definitions, str(level): level}
        if name in plain:
            return _Meaning(plain[name].xreplace(self._given))
        if name in declaration.measures:
            definition = declaration.measures[name]
            used = [self._meaning(symbol.name) for symbol in sp.ordered(definition.free_symbols)]
            rests_on = _behind(definition.atoms(ChainOperator))
            rests_on += [one for meaning in used if meaning for one in meaning.rests_on]
            rests_on += [PASTA] * (name in self.arrivals_see)
            return _Meaning(solution.formula(name).expr, tuple(dict.fromkeys(rests_on)))
        if name.startswith("P_") and name[2:] in declaration.phases:
            return self._defined(
                f"{name}({level})", Derived(partial(solution.law, name[2:]), STATIONARY_LAW)
            )
        return None
