"""A set of facts, and the questions that z3 can answer about it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic.expressions.special import Special
from symbolic.expressions.substitution import Unsupported, substitute
from symbolic.prover.rules.abstraction import Atoms, is_algebraic, is_rational
from symbolic.prover.rules.axioms import lemmas
from symbolic.prover.rules.encoding import Answer, satisfy
from symbolic.prover.rules.formula import (
    ANY_SIGN,
    FALSE,
    NEGATIVE,
    NONNEGATIVE,
    NONZERO,
    POSITIVE,
    TRUE,
    AllOf,
    AnyOf,
    Formula,
    Sign,
    Signs,
    Unless,
    all_of,
    conjuncts,
    defined,
    is_quantified,
    kind_of,
    mapped,
    opposite,
    sign,
    signs_in,
    symbols_of,
)
from symbolic.prover.rules.polynomials import factor

# In z3's resource units; a million are roughly half a second of nonlinear work.
GLANCE, LOOK, STUDY = 30_000, 300_000, 4_000_000


@lru_cache(maxsize=1 << 12)
def is_plain(formula: Formula) -> bool:
    """Free of quantifiers, powers, logarithms and functions: z3 needs no guesswork for it."""
    return not is_quantified(formula) and all(
        is_algebraic(one.expr) and not one.expr.has(AppliedUndef) for one in signs_in(formula)
    )


def is_exact(formulas: Sequence[Formula]) -> bool:
    """Whether a model that z3 finds for these formulas is a real one."""
    return all(is_algebraic(one.expr) for formula in formulas for one in signs_in(formula))


@dataclass(frozen=True)
class Case:
    """``eliminated`` gives, in order, the symbols that were replaced and what stands for them."""

    facts: tuple[Formula, ...] = ()
    eliminated: tuple[tuple[sp.Symbol, sp.Expr], ...] = ()

    def given(self, *facts: Formula) -> "Case":
        return Case(conjuncts(all_of([*self.facts, *facts])), self.eliminated)

    def changed(self, values: Mapping[sp.Expr, sp.Expr]) -> "Case":
        """The facts after parts are replaced by their equals. One that cannot be is left out."""
        facts = []
        for fact in self.facts:
            try:
                facts.append(mapped(fact, lambda expr: substitute(expr, values)))
            except Unsupported:
                continue
        return Case((), self.eliminated).given(*facts)

    def without(self, symbol: sp.Symbol, value: sp.Expr) -> "Case":
        """The same points, described without a symbol that is known to equal the value."""
        facts = self.changed({symbol: value}).given(sign(value, kind_of(symbol))).facts
        return Case(facts, (*self.eliminated, (symbol, value)))

    def apart_from(self, symbol: sp.Symbol) -> "Case":
        """The facts that hold whatever value the symbol is given."""
        return Case(tuple(fact for fact in self.facts if symbol not in symbols_of(fact)))

    @cached_property
    def plain(self) -> tuple[Formula, ...]:
        return tuple(filter(is_plain, self.facts))

    @cached_property
    def symbols(self) -> frozenset[sp.Symbol]:
        return symbols_of(AllOf(self.facts))

    def atoms(self) -> Atoms:
        return Atoms(self.shows)

    def shows(self, formula: Formula) -> bool:
        """True if a glance at the plain facts proves the formula."""
        for part in conjuncts(formula):
            if part in self.facts or _is_evident(part):
                continue
            facts = related(self.plain, [part])
            if _ask((*facts, Unless(part)), facts, False, GLANCE, False).status != "unsat":
                return False
        return True

    def admits(self, formula: Formula = TRUE) -> bool:
        """False if a glance at the plain facts rules the formula out."""
        if formula == FALSE or FALSE in self.facts:
            return False
        facts = self.plain if formula == TRUE else related(self.plain, [formula])
        if formula == TRUE:
            # Groups of facts with no symbol in common can be asked about, and remembered, apart.
            groups = dict.fromkeys(related(facts, [fact]) for fact in facts)
            return all(_ask(group, (), False, GLANCE, False).status != "unsat" for group in groups)
        if any(isinstance(part, Sign) and opposite(part) in facts for part in conjuncts(formula)):
            return False
        return _ask((*facts, formula), facts, False, GLANCE, False).status != "unsat"

    def ask(
        self, formula: Formula, effort: int, *, plain: bool = False, deep: bool = False
    ) -> Answer:
        """Whether the formula can hold here. The model covers the related symbols only."""
        facts = related(self.plain if plain else self.facts, [formula])
        return _ask((*facts, formula), related(self.plain, [formula, *facts]), deep, effort, True)

    def model(self, formula: Formula, effort: int) -> Answer:
        """Like ``ask``, with every fact and every lemma."""
        return _ask((*self.facts, formula), self.plain, True, effort, True)

    def essentials(self) -> tuple[Formula, ...]:
        """The facts, less each bound on integers that the other such bounds imply."""
        kept = [fact for fact in self.facts if isinstance(fact, Sign) and fact.expr.is_integer]
        spare = []
        for fact in list(kept):
            if Case(tuple(other for other in kept if other is not fact)).shows(fact):
                kept.remove(fact)
                spare.append(fact)
        return tuple(fact for fact in self.facts if fact not in spare)

    def signs(self, expr: sp.Expr) -> Signs:
        """The signs that a glance leaves open."""
        return frozenset(one for one in (1, 0, -1) if self.admits(sign(expr, frozenset({one}))))

    def cases(self, formula: Formula) -> Iterator["Case"]:
        """Cases without a choice in them that together cover the points where the formula holds."""
        if not self.admits(formula):
            return
        parts = [part for part in conjuncts(formula) if not self.shows(part)]
        for place, part in enumerate(parts):
            options = part.parts if isinstance(part, AnyOf) else ()
            if isinstance(part, Sign) and part.allowed == NONZERO and part.expr.is_integer:
                options = (sign(part.expr, POSITIVE), sign(part.expr, NEGATIVE))
            for option in options:
                yield from self.cases(all_of([*parts[:place], option, *parts[place + 1 :]]))
            if options:
                return
        yield self.given(*parts)

    def range_of(self, symbol: sp.Symbol, most: int) -> range | None:
        """The values of an integer symbol, if the plain facts leave at most about so many."""
        inside = self.ask(sign(symbol, ANY_SIGN), GLANCE, plain=True).model.get(symbol, sp.S.Zero)
        ends = []
        for side in (-1, 1):
            near, far = -1, most
            if not self.shows(sign(far - side * (symbol - sp.floor(inside)), NONNEGATIVE)):
                return None
            while far - near > 1:
                middle = (near + far) // 2
                within = self.shows(sign(middle - side * (symbol - sp.floor(inside)), NONNEGATIVE))
                near, far = (near, middle) if within else (middle, far)
            ends.append(int(sp.floor(inside)) + side * far)
        return range(ends[0], ends[1] + 1) if ends[1] - ends[0] < most else None


def related(facts: Sequence[Formula], formulas: Sequence[Formula]) -> tuple[Formula, ...]:
    """The facts that a chain of shared symbols or functions links to the formulas."""
    links, chosen = set().union(*map(_links, formulas)), set()
    while more := [f for f in facts if f not in chosen and (_links(f) & links or not _links(f))]:
        chosen.update(more)
        links.update(*map(_links, more))
    return tuple(fact for fact in facts if fact in chosen)


@lru_cache(maxsize=1 << 12)
def _links(formula: Formula) -> frozenset[object]:
    calls = [call for one in signs_in(formula) for call in one.expr.atoms(AppliedUndef, Special)]
    return symbols_of(formula) | {call.func for call in calls}


def _is_evident(formula: Formula) -> bool:
    if not (isinstance(formula, Sign) and is_rational(formula.expr)):
        return False
    try:
        form = factor(formula.expr)
    except Unsupported:
        return False
    if (
        form is None
        or not form.signs([f.evident_signs for f, _ in form.factors]) <= formula.allowed
    ):
        return False
    return all(map(_is_evident, conjuncts(defined(formula.expr))))


@lru_cache(maxsize=1 << 13)
def _ask(
    formulas: tuple[Formula, ...], plain: tuple[Formula, ...], deep: bool, effort: int, model: bool
) -> Answer:
    """``plain`` holds the facts that may justify a rewrite. The model is in the claim's terms."""
    known = Case(plain)
    atoms, usable = known.atoms(), []
    parts = [part for formula in formulas for part in conjuncts(formula)]
    for part in parts:
        try:
            for one in signs_in(part):
                for inner in (one, *signs_in(defined(one.expr))):
                    atoms.factored(inner.expr)
            usable.append(part)
        except Unsupported:
            continue
    try:
        usable += lemmas(atoms, lambda term, inside: known.given(inside).signs(term), deep=deep)
        answer = satisfy(usable, atoms, effort, model=model)
    except Unsupported:
        return Answer("unknown")
    values = {atoms.meaning.get(x, x): value for x, value in answer.model.items()}
    dropped = answer.status == "sat" and not set(parts) <= set(usable)
    return Answer("unknown" if dropped else answer.status, values)
