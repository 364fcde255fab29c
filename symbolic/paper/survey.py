"""Which of a paper's formulas are about the model, and which comments apply to them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from symbolic.latex.tex_atoms import Atom
from symbolic.latex.tokens import Token, Unreadable
from symbolic.paper.definitions import Definitions
from symbolic.paper.displays import PaperStatement, is_relation, split_statements
from symbolic.paper.macros import place_of
from symbolic.paper.math_spans import Directive, MathSpan
from symbolic.paper.normal_form import WORD, normal_atoms
from symbolic.paper.symbols import SymbolTable, is_nameable


@dataclass
class PaperFormula:
    """A statement whose left side is ``measure``. ``number`` counts the regions up to its own."""

    statement: PaperStatement
    measure: str
    region: MathSpan
    passage: int
    number: int
    directives: list[Directive] = field(default_factory=list)


class Survey:
    """One pass over the paper. ``selected`` tells whether a place is among the lines asked for."""

    def __init__(self, table: SymbolTable, selected: Callable[[Token], bool]) -> None:
        self.table = table
        self.selected = selected
        self.definitions = Definitions(table)
        self.formulas: list[PaperFormula] = []
        self.restatements: list[tuple[str, PaperStatement]] = []
        self.passed_over = 0
        self.notes: list[str] = []
        self._passage = 0
        self._regions = 0
        self._conditions: dict[int, MathSpan] = {}
        self._waiting: list[Directive] = []
        self._waited = False

    def read(self, items: Iterable[MathSpan | Directive]) -> None:
        for item in items:
            if isinstance(item, MathSpan):
                self._region(item)
            else:
                self._directive(item)
        self._drop_waiting()
        self.definitions.close()

    def conditions_near(self, formula: PaperFormula) -> list[MathSpan]:
        """The inline conditions just before or after the formula, the nearest first."""
        numbers = (formula.number + offset for offset in (-1, 1, -2))
        return [self._conditions[number] for number in numbers if number in self._conditions]

    def _region(self, region: MathSpan) -> None:
        self._passage += not region.explains_previous
        self._regions += 1
        atoms = normal_atoms(region.tokens)
        if not region.displayed and any(map(is_relation, atoms)) and self._is_condition(atoms):
            self._conditions[self._regions] = region
        statements = split_statements(atoms, self._is_subject, self._is_condition)
        statements = [statement for statement in statements if statement.links]
        found = []
        for statement in statements:
            measure = self._measure(statement.left)
            if measure and not region.is_hypothesis:
                found.append(PaperFormula(statement, measure, region, self._passage, self._regions))
                continue
            self.passed_over += self.selected(statement.start)
            if not region.is_hypothesis and not _names_a_case(statement, region):
                self._learn(statement)
        for directive in region.directives:
            targets = _addressed(directive, statements, region)
            for formula in found:
                if any(formula.statement is target for target in targets):
                    formula.directives.append(directive)
        self._deliver(region, found)
        self.formulas += found

    def _learn(self, statement: PaperStatement) -> None:
        self.definitions.add(statement, self._passage, self.selected(statement.start))
        name = self.table.names.get(self.table.key(statement.left), "")
        if name in self.table.abbreviations and statement.links[0].relation.head == "=":
            self.restatements.append((name, statement))

    def _directive(self, directive: Directive) -> None:
        """A comment at the end of a line is for that line; any other is for what comes next."""
        place = (directive.token.file, directive.token.line)
        before = [
            formula
            for formula in self.formulas[-50:]
            if (formula.region.closing.file, formula.region.closing.line) == place
        ]
        for formula in before:
            formula.directives.append(directive)
        if not before:
            self._waiting.append(directive)
            self._waited = False

    def _deliver(self, region: MathSpan, found: list[PaperFormula]) -> None:
        if self._waited and "¶" in region.prose and not region.displayed:
            self._drop_waiting()
        previous = self.formulas[-1] if self.formulas else None
        if previous and not self._waiting and _same_line(previous.region.opening, region.opening):
            inherited = [d for d in previous.directives if d.token.line < region.opening.line]
            for formula in found:
                formula.directives += inherited
        for formula in found:
            formula.directives += self._waiting
        if found or region.displayed:
            self._waiting = []
        self._waited = True

    def _drop_waiting(self) -> None:
        self.notes += [
            f"{place_of(directive.token)}: no formula about the model follows this qlemma comment"
            for directive in self._waiting
            if self.selected(directive.token)
        ]
        self._waiting = []

    def _measure(self, left: Sequence[Atom]) -> str | None:
        match = self.table.whole(left)
        if not match or match.name not in self.table.measures:
            return None
        if match.level is not None and not self.definitions.is_level(match.level):
            return None
        rest = left[match.end :]
        if not rest:
            return match.name
        if not (len(rest) > 2 and rest[0].head == "(" and rest[-1].head == ")" and rest[-1].bare):
            return None
        if self.table.takes_level(match) and match.level is None:
            inside = rest[1:-1]
            simple = not any(atom.head in ("|", ",", ")") for atom in inside)
            return match.name if simple and self.definitions.is_level(inside) else None
        if not self.table.lists_names(rest[1:-1]):
            return None
        self.definitions.called.add(match.name)
        return match.name

    def _is_subject(self, left: list[Atom]) -> bool:
        return bool(self._measure(left) or self.definitions.signature(left))

    def _is_condition(self, atoms: list[Atom]) -> bool:
        """Whether every name in it is a parameter, an abbreviation or the level."""
        position = 0
        while position < len(atoms):
            try:
                match = self.table.match(atoms, position)
            except Unreadable:
                return False
            atom = atoms[position]
            if match.name in self.table.measures if match else _is_foreign(atom):
                return False
            if not all(map(self._is_condition, () if match else _inner(atom))):
                return False
            position = match.end if match else position + 1
        return True


def _inner(atom: Atom) -> list[list[Atom]]:
    return [] if atom.head == WORD else atom.arguments


def _is_foreign(atom: Atom) -> bool:
    return is_nameable(atom) and atom.head != WORD


def _names_a_case(statement: PaperStatement, region: MathSpan) -> bool:
    """In running text, ``$n = 0$`` picks a case. It does not say what n means."""
    numeric = all(atom.head.isdigit() or atom.head == "." for atom in statement.links[0].atoms)
    return numeric and not region.displayed and not region.explains_previous


def _same_line(first: Token, second: Token) -> bool:
    return (first.file, first.line) == (second.file, second.line)


def _addressed(
    directive: Directive, statements: Sequence[PaperStatement], region: MathSpan
) -> Sequence[PaperStatement]:
    """The statements that a comment inside a display is for."""
    line = directive.token.line
    beside = [one for one in statements if one.start.line <= line <= one.end.line]
    if beside:
        return beside
    if line == region.opening.line:
        return statements
    return [one for one in statements if one.start.line > line][:1] or statements[-1:]
