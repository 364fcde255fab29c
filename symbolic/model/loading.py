"""Check a model's data and parse its expressions."""

import re
from dataclasses import replace

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic import limits
from symbolic.errors import InputError, LimitError
from symbolic.expressions.terms import SHAPES, Term
from symbolic.language import as_sympy, evaluated, parse_condition, parse_expression, suggestion
from symbolic.latex.markup import check_markup
from symbolic.model.claim_entries import ClaimReader
from symbolic.model.declaration import Declaration, Phase, Transition, scope_of
from symbolic.model.define_section import arbitrary_function, for_solvers, name_in, read_definition
from symbolic.model.entries import Entry

_KEYS = ("name", "extends", "level", "assume", "transitions")
_SECTIONS = ("parameters", "phases", "define", "measures", "latex", "claims", "lemmas")
_TRANSITION_KEYS = ("from", "to", "rate", "when", "step", "jump")
_KINDS = ("positive", "nonnegative", "real", "integer")
_UNBOUNDED = ("inf", "∞", str(sp.oo))
_NAME = re.compile(r"[^\W\d]\w*")


class Loader:
    def __init__(self, root: Entry, base: Declaration | None) -> None:
        self.root, self.top = root, root.table([*_KEYS, *_SECTIONS])
        self.base, self.start = base, base or Declaration("", "", {})
        self.declared = _roles(self.start)
        self.scope = replace(scope_of(self.start), in_claim=False)
        self.names = dict(self.scope.names)
        self.functions = dict(self.start.functions)
        self.definitions = dict(self.start.definitions)
        self.scope = replace(self.scope, names=self.names, definitions=self.functions)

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
        start = self.start
        for key in ("level", "phases", "transitions") if start.level is not None else ():
            if key in self.top:
                self.top[key].fail(f"the chain is that of {start.source}, and cannot be changed")
        parameters = self._parameters()
        level = self._level() or start.level
        self.scope = replace(self.scope, level=level)
        postponed = self._early_definitions()
        premises = [self._assumption(entry) for entry in self._list("assume")]
        phases = {**start.phases, **self._phases(level)}
        indicators = {name: phase.indicator for name, phase in phases.items()}
        self.scope = replace(self.scope, phases=indicators, operators=False)
        transitions = tuple(self._transition(entry) for entry in self._list("transitions"))
        measures = self._measures()
        for head, entry in postponed.items():
            self._define(head, entry)
        if not (
            phases
            or measures
            or self.base
            or self._list("claims")
            or self._list("lemmas")
            or self.functions
        ):
            self.root.fail("the model declares no phases, measures or claims")
        standing = (*start.premises, *premises)
        reader = ClaimReader(
            replace(self.scope, in_claim=True), standing, start.citable, self._check_phases
        )
        claims, lemmas = reader.read(self._list("claims"), self._list("lemmas"))
        assume = (one for one in map(for_solvers, premises) if one not in (None, sp.true))
        return Declaration(
            name=self.top["name"].text() if "name" in self.top else start.name,
            source=self.root.source,
            parameters={**start.parameters, **parameters},
            level=level,
            assume=(*start.assume, *assume),
            phases=phases,
            transitions=(*start.transitions, *transitions),
            definitions=self.definitions,
            measures={**start.measures, **{n: as_sympy(term) for n, term in measures.items()}},
            latex={**start.latex, **self._latex()},
            claims=claims,
            formulas=start.formulas,
            base=self.base,
            lemmas=lemmas,
            functions=self.functions,
            written_measures={**start.written_measures, **measures},
            written_assume=standing,
        )

    def _parameters(self) -> dict[str, sp.Symbol]:
        section = self._section("parameters")
        for head, entry in section.items():
            self._declare(name_in(head), entry, "a parameter")
            if entry.text() not in _KINDS:
                hint = suggestion(entry.text(), _KINDS)
                entry.fail(f"the kind must be one of {', '.join(_KINDS)}{hint}")
        plain = {n: sp.Symbol(n, **{e.value: True}) for n, e in section.items() if n == name_in(n)}
        self.names.update(plain)
        for head in (head for head in section if head not in plain):
            self.functions[name_in(head)] = arbitrary_function(head, section[head], self.scope)
        return plain

    def _level(self) -> sp.Symbol | None:
        if "level" not in self.top:
            return None
        self._declare(self.top["level"].text(), self.top["level"], "the level")
        return sp.Symbol(self.top["level"].text(), integer=True)

    def _expression(self, entry: Entry) -> sp.Expr:
        return parse_expression(entry.formula(), self.scope, entry.place).value

    def _early_definitions(self) -> dict[str, Entry]:
        """Define what needs no measure of this file, and return the rest."""
        postponed, later = {}, set(self._section("measures"))
        for head, entry in self._section("define").items():
            self._declare(
                name := name_in(head), entry, "a function" if name != head else "an abbreviation"
            )
            try:
                self._define(head, entry)
            except InputError:
                if "[" not in entry.formula() and later.isdisjoint(_NAME.findall(entry.formula())):
                    raise
                postponed[head] = entry
                later.add(name)
        return postponed

    def _define(self, head: str, entry: Entry) -> None:
        definition = read_definition(head, entry, replace(self.scope, in_claim=True))
        self._check_phases(definition.body, entry)
        self.functions[definition.name] = definition
        is_abbreviation = not (definition.written or definition.body.is_condition)
        if is_abbreviation and (value := for_solvers(definition.body)) is not None:
            self.definitions[definition.name] = value

    def _condition(self, entry: Entry) -> Boolean:
        return evaluated(parse_condition(entry.formula(), self.scope, entry.place).value)

    def _assumption(self, entry: Entry) -> Term:
        parsed = parse_condition(entry.formula(), replace(self.scope, in_claim=True), entry.place)
        if parsed.written.has(*SHAPES):
            entry.fail("convex, concave, increasing and decreasing belong in a claim")
        if evaluated(parsed.value) == sp.false:
            entry.fail("this can never hold, so the assumptions are contradictory")
        if self.scope.level in parsed.value.free_symbols:
            entry.fail(f"an assumption is about the parameters, not the level {self.scope.level}")
        self._check_phases(parsed.written, entry)
        return parsed.written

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

    def _measures(self) -> dict[str, Term]:
        self.scope = replace(self.scope, operators=True)
        measures: dict[str, Term] = {}
        written_out: dict[str, sp.Expr] = {}
        for name, entry in self._section("measures").items():
            self._declare(name, entry, "a measure")
            measures[name] = parse_expression(entry.formula(), self.scope, entry.place).written
            self._check_phases(measures[name], entry)
            # Read again with earlier measures in full, which holds them to the same limits.
            full = replace(self.scope, names={**self.names, **written_out})
            written_out[name] = parse_expression(entry.formula(), full, entry.place).value
            self.names[name] = symbol = sp.Symbol(name, real=True)
            self.scope = replace(self.scope, measures=self.scope.measures | {symbol})
        return measures

    def _check_phases(self, term: Term, entry: Entry) -> None:
        for name, indicator in self.scope.phases.items():
            if indicator in term.free:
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


def _roles(declaration: Declaration) -> dict[str, str]:
    """What each name of a model stands for."""
    level = [] if declaration.level is None else [declaration.level.name]
    groups = {
        "a parameter": declaration.parameters,
        "the level": level,
        "a definition": [*declaration.definitions, *declaration.functions],
        "a phase": declaration.phases,
        "a measure": declaration.measures,
    }
    return {
        name: f"{role} of {declaration.source}" for role, names in groups.items() for name in names
    }
