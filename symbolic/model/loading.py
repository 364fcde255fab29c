"""Check a model's data and parse its expressions."""

import os
import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic import limits
from symbolic.errors import InputError, LimitError
from symbolic.expressions.operators import ChainOperator, Shape
from symbolic.files import read_text
from symbolic.language import Scope, parse_condition, parse_expression, suggestion
from symbolic.language.reading import evaluated
from symbolic.latex.markup import check_markup
from symbolic.model.declaration import Claim, Declaration, Phase, Transition
from symbolic.model.entries import Entry
from symbolic.runtime.deadline import run_within

_KEYS = ("name", "level", "assume", "transitions")
_SECTIONS = ("parameters", "phases", "define", "measures", "latex", "claims")
_TRANSITION_KEYS = ("from", "to", "rate", "when", "step", "jump")
_KINDS = ("positive", "nonnegative", "real", "integer")
_UNBOUNDED = ("inf", "∞", str(sp.oo))
_NAME = re.compile(r"[^\W\d]\w*")


def read_declaration(path: str | os.PathLike[str]) -> Declaration:
    return parse_declaration(read_text(path), str(path))


def parse_declaration(text: str, source: str) -> Declaration:
    return _in_time(source, lambda: Entry(_toml(text, source), "", source, text.split("\n")))


def _in_time(source: str, root: Callable[[], Entry]) -> Declaration:
    """SymPy works on an expression as it is built, and no limit on size bounds all that work."""
    seconds, what = limits.MAX_READING_SECONDS, f"{source}: reading the model"
    return run_within(seconds, what, lambda: _Loader(root()).declaration())


def _toml(text: str, source: str) -> dict[str, Any]:
    # tomllib needs memory that grows as the square of a dotted key's length.
    if re.search(r"(?m)^[^=#\n.]*+(?:\.[^=#\n.]*+){200}", text):
        raise LimitError(f"{source}: keys are nested too deeply")
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except RecursionError:
        raise LimitError(f"{source}: brackets are nested too deeply") from None
    except (ValueError, ArithmeticError) as error:
        if not isinstance(error, tomllib.TOMLDecodeError):
            raise LimitError(f"{source}: a number passes the limit on digits") from None
        raise InputError(f"{source}: this is not valid TOML: {error}{_hint(text, error)}") from None


def _hint(text: str, error: Exception) -> str:
    """The likely cause, from the character at which the TOML reader stopped."""
    stop = re.search(r"line (\d+), column (\d+)", str(error))
    character = text.split("\n")[int(stop[1]) - 1][int(stop[2]) - 1 :][:1] if stop else ""
    if "\\" in str(error) or "hex value" in str(error):
        return "; put LaTeX in 'single quotes'"
    if character and character in "“”„‘’":
        return f'; write the straight quotation mark " for {character}'
    if character.isalpha() and ("Invalid value" in str(error) or not character.isascii()):
        return "; expressions, and names with letters beyond a to z, go in quotation marks"
    return "" if character.isascii() else f"; the character there is {character!r}"


def declare(data: Mapping[str, Any], source: str = "model") -> Declaration:
    """A declaration from the keys of a model file, given as Python data."""
    return _in_time(source, lambda: Entry(data, "", source))


def scope_of(declaration: Declaration) -> Scope:
    """The names that a claim about the model may use."""
    measures = declaration.measure_symbols
    return Scope(
        {**declaration.parameters, **declaration.definitions, **measures},
        declaration.level,
        {name: phase.indicator for name, phase in declaration.phases.items()},
        frozenset(measures.values()),
        operators=True,
    )


class _Loader:
    def __init__(self, root: Entry) -> None:
        self.root, self.top = root, root.table([*_KEYS, *_SECTIONS])
        self.declared: dict[str, str] = {}
        self.names: dict[str, sp.Basic] = {}
        self.guards: dict[str, tuple[Boolean, ...]] = {}
        self.scope = Scope(self.names, guards=self.guards)

    def _section(self, key: str) -> dict[str, Entry]:
        section = self.top[key].table() if key in self.top else {}
        for name in set(section) & {"assume", "transitions"}:
            section[name].fail(f"{name} belongs above the first [section] of the file")
        return section

    def _list(self, key: str) -> list[Entry]:
        return self.top[key].items() if key in self.top else []

    def _declare(self, name: str, entry: Entry, role: str) -> None:
        if not _NAME.fullmatch(name) or name in ("and", "or", "not"):
            entry.fail(f"{name[:40]!r} cannot be a name: use letters, digits and _, a letter first")
        if len(name) > limits.MAX_NAME_LENGTH:
            entry.fail(f"a name has at most {limits.MAX_NAME_LENGTH} characters", LimitError)
        if name in self.declared:
            entry.fail(f"{name} is already {self.declared[name]}")
        self.declared[name] = role

    def declaration(self) -> Declaration:
        parameters = {
            name: self._parameter(name, e) for name, e in self._section("parameters").items()
        }
        self.names.update(parameters)
        level = self._level()
        self.scope = replace(self.scope, level=level)
        definitions = {}
        for name, entry in self._section("define").items():
            self._declare(name, entry, "an abbreviation")
            definitions[name] = self.names[name] = self._named(name, entry)
        assume = [self._assumption(entry) for entry in self._list("assume")]
        phases = self._phases(level)
        self.scope = replace(self.scope, phases={name: p.indicator for name, p in phases.items()})
        transitions = tuple(self._transition(entry) for entry in self._list("transitions"))
        measures = self._measures()
        if not (phases or measures or self._list("claims")):
            self.root.fail("the model declares no phases, measures or claims")
        return Declaration(
            name=self.top["name"].text() if "name" in self.top else "",
            source=self.root.source,
            parameters=parameters,
            level=level,
            assume=tuple(condition for condition in assume if condition != sp.true),
            phases=phases,
            transitions=transitions,
            definitions=definitions,
            measures=measures,
            latex=self._latex(),
            claims=self._claims(),
        )

    def _parameter(self, name: str, entry: Entry) -> sp.Symbol:
        self._declare(name, entry, "a parameter")
        if entry.text() not in _KINDS:
            hint = suggestion(entry.text(), _KINDS)
            entry.fail(f"the kind must be one of {', '.join(_KINDS)}{hint}")
        return sp.Symbol(name, **{entry.value: True})

    def _level(self) -> sp.Symbol | None:
        if "level" not in self.top:
            return None
        self._declare(self.top["level"].text(), self.top["level"], "the level")
        return sp.Symbol(self.top["level"].text(), integer=True)

    def _expression(self, entry: Entry) -> sp.Expr:
        return parse_expression(entry.formula(), self.scope, entry.place).value

    def _named(self, name: str, entry: Entry) -> sp.Expr:
        """Its guards are kept for the claims that use it: ``s = sqrt(y)`` makes ``s^2`` plain y."""
        parsed = parse_expression(entry.formula(), self.scope, entry.place)
        later = (ChainOperator, *self.scope.measures)
        self.guards[name] = tuple(guard for guard in parsed.guards if not guard.has(*later))
        return parsed.value

    def _condition(self, entry: Entry) -> Boolean:
        condition = parse_condition(entry.formula(), self.scope, entry.place).value
        if condition.has(Shape):
            entry.fail("convex, concave, increasing and decreasing belong in a claim")
        return evaluated(condition)

    def _assumption(self, entry: Entry) -> Boolean:
        condition = self._condition(entry)
        if condition == sp.false:
            entry.fail("this can never hold, so the assumptions are contradictory")
        if self.scope.level in condition.free_symbols:
            entry.fail(f"an assumption is about the parameters, not the level {self.scope.level}")
        return condition

    def _whole_level(self, entry: Entry) -> sp.Expr:
        value = sp.expand(self._expression(entry), multinomial=False, power_exp=False)
        for term, coefficient in value.as_coefficients_dict().items():
            is_threshold = term.is_Symbol and term.is_integer and term in self.names.values()
            if (
                not (coefficient.is_Integer and (term == 1 or is_threshold))
                or term == self.scope.level
            ):
                entry.fail(
                    f"{entry.formula().strip()} must be a whole number, "
                    "linear in the integer parameters"
                )
            if abs(coefficient) > limits.MAX_LEVEL:
                entry.fail(f"a level is beyond the limit of {limits.MAX_LEVEL:,}", LimitError)
        return value

    def _phases(self, level: sp.Symbol | None) -> dict[str, Phase]:
        phases: dict[str, Phase] = {}
        for name, entry in self._section("phases").items():
            self._declare(name, entry, "a phase")
            if level is None:
                entry.fail('a model with phases must name its level, as in level = "k"')
            if len(phases) == limits.MAX_PHASES:
                entry.fail(f"more phases than the limit of {limits.MAX_PHASES}", LimitError)
            is_pair = isinstance(entry.value, tuple)
            ends = entry.value if is_pair else entry.text().replace("…", "..").split("..")
            if len(ends) != 2 or str(ends[1]).startswith("."):
                entry.fail('write the levels as "lo .. hi"')
            low = self._whole_level(replace(entry, value=ends[0]))
            top = str(ends[1]).strip()
            unbounded = top in _UNBOUNDED and top not in self.names
            high = sp.oo if unbounded else self._whole_level(replace(entry, value=ends[1]))
            if (high - low).is_negative:
                entry.fail("the lowest level is above the highest")
            phases[name] = Phase(name, sp.Symbol(name, integer=True), low, high)
        if phases and not self._list("transitions"):
            self.root.fail("the model has phases but no transitions")
        return phases

    def _phase_name(self, entry: Entry) -> str:
        if (name := entry.text()) not in self.scope.phases:
            entry.fail(f"{name} is not a phase{suggestion(name, self.scope.phases)}")
        return name

    def _transition(self, entry: Entry) -> Transition:
        keys = entry.table(_TRANSITION_KEYS)
        for key in ("from", "rate"):
            if key not in keys:
                entry.fail(f"{key} is missing")
        if "step" in keys and "jump" in keys:
            entry.fail("give step or jump, not both")
        step = self._expression(keys["step"]) if "step" in keys else sp.S.Zero
        if not step.is_Integer:
            keys["step"].fail("a step is a whole number; use jump to reach a fixed level")
        if abs(step) > limits.MAX_STEP:
            keys["step"].fail(f"a step is beyond the limit of {limits.MAX_STEP:,}", LimitError)
        rate = self._expression(keys["rate"])
        if rate.is_negative:
            keys["rate"].fail(f"the rate {keys['rate'].formula()} is negative")
        return Transition(
            source=self._phase_name(keys["from"]),
            target=self._phase_name(keys.get("to", keys["from"])),
            rate=rate,
            when=self._condition(keys["when"]) if "when" in keys else sp.true,
            step=int(step),
            jump=self._whole_level(keys["jump"]) if "jump" in keys else None,
            place=entry.place,
        )

    def _measures(self) -> dict[str, sp.Expr]:
        self.scope = replace(self.scope, operators=True)
        measures: dict[str, sp.Expr] = {}
        written_out: dict[str, sp.Expr] = {}
        for name, entry in self._section("measures").items():
            self._declare(name, entry, "a measure")
            measures[name] = self._named(name, entry)
            self._check_phases_are_inside(measures[name], entry)
            # Read again with earlier measures in full, which holds them to the same limits.
            full = replace(self.scope, names={**self.names, **written_out})
            written_out[name] = parse_expression(entry.formula(), full, entry.place).value
            self.names[name] = symbol = sp.Symbol(name, real=True)
            self.scope = replace(self.scope, measures=self.scope.measures | {symbol})
        return measures

    def _check_phases_are_inside(self, expr: sp.Basic, entry: Entry) -> None:
        outside = expr.xreplace({node: sp.Dummy(real=True) for node in expr.atoms(ChainOperator)})
        for name, indicator in self.scope.phases.items():
            if indicator in outside.free_symbols:
                entry.fail(
                    f"the phase {name} has a meaning only inside P[...], E[...] or until[...]"
                )

    def _latex(self) -> dict[str, str]:
        markup = {}
        for name, entry in self._section("latex").items():
            if name not in self.declared:
                entry.fail(f"{name} is not declared{suggestion(name, self.declared)}")
            check_markup(entry.text(), entry.place)
            markup[name] = entry.value
        return markup

    def _claims(self) -> tuple[Claim, ...]:
        claims: dict[str, Claim] = {}
        for entry in self._list("claims"):
            keys = entry.table(("id", "claim", "assume"))
            for key in ("id", "claim"):
                if key not in keys:
                    entry.fail(f"{key} is missing")
            name = keys["id"].formula()
            if name in claims:
                keys["id"].fail(f"there is already a claim {name}")
            given = keys["assume"].items() if "assume" in keys else []
            parts = [keys["claim"], *given]
            statement, *assume = (parse_condition(e.formula(), self.scope, e.place) for e in parts)
            for parsed, part in zip([statement, *assume], parts, strict=True):
                self._check_phases_are_inside(parsed.value, part)
            claims[name] = Claim(
                id=name,
                statement=statement.value,
                assume=(*(a.value for a in assume), *(g for a in assume for g in a.guards)),
                guards=statement.guards,
                text=keys["claim"].formula(),
                place=keys["claim"].place,
            )
        return tuple(claims.values())
