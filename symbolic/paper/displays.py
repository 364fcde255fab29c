"""A display cut into statements: chains of relations, each with its conditions."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from symbolic.latex.tex_atoms import Atom, walk
from symbolic.latex.tokens import Token, Unreadable
from symbolic.paper.decoration import GAP, ROW
from symbolic.paper.normal_form import (
    BLOCK_END,
    BLOCK_START,
    CASES,
    FOLD,
    RELATIONS,
    WORD,
    depth_change,
    word_of,
)

SPACING = frozenset({GAP, "&", ROW, FOLD, BLOCK_START, BLOCK_END})
IF_WORDS = frozenset(
    {"if", "for", "when", "whenever", "provided", "given", "assuming", r"\forall", "all", "any"}
    | {"every", "each", "that"}
)
OTHERWISE = frozenset({"otherwise", "else", "elsewhere"})

_OPERATORS = frozenset({"+", "-", "/", "*", r"\times", r"\cdot", r"\div", r"\pm", r"\mp"})
_PUNCTUATION = frozenset({",", ";", ".", ":"})
_SO_WORDS = frozenset(
    {"so", "hence", "thus", "therefore", "then", "consequently", "we", "have", "get", "obtain"}
    | {r"\Rightarrow", r"\iff"}
)
_CONNECTIVES = ("or", r"\iff", r"\Rightarrow")
_JOINING = frozenset({"and", "or", "where", "with", "while", "whereas"})
_REMARKS = frozenset({"by", "from", "using", "since", "because", "see", "cf"})
_SEPARATORS = SPACING | _PUNCTUATION | IF_WORDS | _SO_WORDS | _JOINING


@dataclass
class Link:
    """A relation and the expression to its right."""

    relation: Atom
    atoms: list[Atom]
    starts_row: bool = False


@dataclass
class Condition:
    """``defines`` marks a "where" clause, which states what a name means and restricts nothing."""

    atoms: list[Atom]
    defines: bool = False


@dataclass
class PaperStatement:
    """``stray`` is whatever follows the formula and may be part of it, but cannot be placed."""

    left: list[Atom]
    links: list[Link] = field(default_factory=list)
    conditions: list[Condition] = field(default_factory=list)
    stray: Unreadable | None = None
    start: Token = Token(" ")
    end: Token = Token(" ")

    def extend(self, atoms: Sequence[Atom], new_row: bool = False) -> None:
        depth = 0
        for position, atom in enumerate(atoms):
            if atom.head in RELATIONS and depth == 0:
                self.links.append(Link(atom, [], new_row and position == 0 and bool(self.links)))
            else:
                (self.links[-1].atoms if self.links else self.left).append(atom)
            depth += depth_change(atom)
        self.end = last_token(atoms)


@dataclass
class _Segment:
    before: list[str]
    atoms: list[Atom]

    @property
    def has_relation(self) -> bool:
        return any(is_relation(atom) for atom in self.atoms)

    def follows(self, marks: frozenset[str] | set[str]) -> bool:
        return not marks.isdisjoint(self.before)


def last_token(atoms: Sequence[Atom]) -> Token:
    return max((atom.token for atom in walk(atoms[-1:])), key=lambda token: token.number)


def is_relation(atom: Atom) -> bool:
    return atom.head in RELATIONS or atom.head == r"\in"


def mark_of(atom: Atom) -> str:
    return word_of(atom) if atom.bare and atom.head == WORD else atom.head


def split_statements(
    atoms: Sequence[Atom],
    is_subject: Callable[[list[Atom]], bool],
    is_condition: Callable[[list[Atom]], bool],
) -> list[PaperStatement]:
    """The statements in reading order.

    ``is_subject`` tells a left side that opens a statement, and ``is_condition`` a relation that
    only concerns parameters and the level.
    """
    splitter = _Splitter(is_subject, is_condition)
    for segment in _join_operands(list(_segments(atoms))):
        splitter.add(segment)
    return splitter.statements


def _segments(atoms: Sequence[Atom]) -> Iterator[_Segment]:
    """Cut at spaces, punctuation and joining words, outside brackets."""
    if atoms and sum(atom.head not in SPACING | _PUNCTUATION for atom in atoms) == 1:
        # A brace around a system of equations is not a definition by cases.
        atoms = [inner for a in atoms for inner in (a.arguments[0] if a.head == CASES else [a])]
    balanced = sum(map(depth_change, atoms)) == 0
    segment, depth = _Segment([ROW], []), 0
    for position, atom in enumerate(atoms):
        mark = mark_of(atom)
        depth = 0 if mark == ROW and not balanced else depth
        decimal = mark == "." and _starts_decimals(atoms[position + 1 : position + 2])
        if depth <= 0 and mark in _SEPARATORS and atom.bare and not decimal:
            if segment.atoms:
                yield segment
                segment = _Segment([], [])
            segment.before.append(mark)
        elif mark not in SPACING:
            segment.atoms.append(atom)
        depth += depth_change(atom)
    if segment.atoms:
        yield segment


def _starts_decimals(following: Sequence[Atom]) -> bool:
    return any(atom.head.isdigit() and not atom.token.spaced for atom in following)


def _join_operands(segments: list[_Segment]) -> list[_Segment]:
    """Join what only white space parts, where an operator shows that it belongs together."""
    joined: list[_Segment] = []
    for position, segment in enumerate(segments):
        if joined and set(segment.before) <= SPACING:
            last, first = joined[-1].atoms[-1], segment.atoms[0]
            following = segments[position + 1 : position + 2]
            if last.head == first.head and last.head in (r"\times", r"\cdot", "+", "="):
                joined[-1].atoms += segment.atoms[1:]
                continue
            unfinished = last.head in _OPERATORS or is_relation(last)
            if unfinished or (_continues(first) and not _opens_row(segment, following, joined[-1])):
                joined[-1].atoms += segment.atoms
                continue
        joined.append(segment)
    return joined


def _continues(first: Atom) -> bool:
    return first.head in _OPERATORS or is_relation(first)


def _opens_row(segment: _Segment, following: list[_Segment], previous: _Segment) -> bool:
    if ROW not in segment.before:
        return False
    if is_relation(segment.atoms[0]):
        return previous.has_relation or _is_remark(previous)
    # A row such as "-x &= y" is a new equation, and "&- x" goes on with the old one.
    related = segment.has_relation or any(
        is_relation(other.atoms[0]) and ROW not in other.before for other in following
    )
    starts = segment.before[-1] == ROW or BLOCK_START in segment.before
    return _is_remark(previous) or (related and starts)


def _is_remark(segment: _Segment) -> bool:
    opening = segment.atoms[1:2] if segment.atoms[0].head == "(" else segment.atoms[:1]
    return any(word_of(atom) in _REMARKS for atom in opening)


class _Splitter:
    def __init__(
        self, is_subject: Callable[[list[Atom]], bool], is_condition: Callable[[list[Atom]], bool]
    ) -> None:
        self.is_subject = is_subject
        self.is_condition = is_condition
        self.statements: list[PaperStatement] = []
        self.condition: Condition | None = None
        self.premises: list[Condition] = []
        self.in_remark = False
        # A condition covers the statements from this one on.
        self.covered = 0
        self.blocks: list[int] = []

    def add(self, segment: _Segment) -> None:
        self._follow_rows(segment)
        self.in_remark = _is_remark(segment) or (self.in_remark and ROW not in segment.before)
        if self.in_remark:
            return
        statement = PaperStatement([], start=segment.atoms[0].token)
        statement.extend(segment.atoms)
        if self.statements and self._goes_on(segment):
            self.statements[-1].extend(segment.atoms, new_row=ROW in segment.before)
            self.covered, self.condition = min(self.covered, len(self.statements) - 1), None
        elif segment.follows(IF_WORDS):
            self._restrict(segment)
        elif statement.links and self.is_subject(statement.left):
            self._open(statement, segment)
        elif self.condition and not segment.has_relation and ROW not in segment.before:
            self._restrict(segment)
        elif not segment.has_relation:
            self._stray(statement, segment)
        elif not self._concludes(segment) and self._restricts(segment):
            if self.covered == len(self.statements):
                # With nothing before it, it is a formula itself, and a premise of what follows.
                self.statements.append(statement)
                self.covered += 1
            self._restrict(segment)
        else:
            self._open(statement, segment)

    def _follow_rows(self, segment: _Segment) -> None:
        outside = False
        for mark in segment.before:
            if mark == BLOCK_START:
                self.blocks.append(len(self.statements))
            elif mark == ROW:
                outside = False
            elif mark == BLOCK_END and self.blocks:
                self.covered, outside = min(self.covered, self.blocks.pop()), True
        if ROW in segment.before and not outside and not self._is_own_row_condition(segment):
            self.covered, self.condition = len(self.statements), None

    def _is_own_row_condition(self, segment: _Segment) -> bool:
        """A row that holds only the condition of the row above: it is indented, or says "for"."""
        if BLOCK_START in segment.before:
            return False
        if segment.follows(IF_WORDS) or (self.condition and segment.follows({"and", "or"})):
            return self.condition is None or not self.premises
        indented = segment.before[-1] in (GAP, "&", "where", "with")
        return indented and segment.has_relation and self.is_condition(segment.atoms)

    def _goes_on(self, segment: _Segment) -> bool:
        if not _continues(segment.atoms[0]) or not set(segment.before) <= SPACING | {","}:
            return False
        return is_relation(segment.atoms[0]) or (
            segment.before[-1] != ROW
            and ROW in segment.before
            and not segment.follows({",", BLOCK_START})
        )

    def _concludes(self, segment: _Segment) -> bool:
        return segment.follows(_SO_WORDS) or (segment.follows({"or"}) and self.condition is None)

    def _restricts(self, segment: _Segment) -> bool:
        """Beside a formula, a relation is its condition unless it is about other quantities."""
        if self.is_condition(segment.atoms):
            return True
        if self.covered == len(self.statements):
            return False
        return not any(atom.head == "=" for atom in segment.atoms) or segment.atoms[0].head == "("

    def _open(self, statement: PaperStatement, segment: _Segment) -> None:
        if ROW not in segment.before or segment.follows(_SO_WORDS):
            statement.conditions += self.premises
        else:
            self.premises = []
        if self.condition:
            self.covered = len(self.statements)
        self._mark_logic(statement, segment)
        self.statements.append(statement)
        self.condition = None

    def _mark_logic(self, statement: PaperStatement, segment: _Segment) -> None:
        """In "L > 1 if and only if ...", neither side is claimed by itself."""
        earlier = [one for one in self.statements[-1:] if one.links]
        word = next((mark for mark in segment.before if mark in _CONNECTIVES), None)
        if word is None or not earlier:
            return
        if word == r"\Rightarrow":
            # Between equations the arrow only means "hence", and a premise is read as a condition.
            equations = all(link.relation.head == "=" for link in earlier[0].links)
            hence = equations and not self.is_condition(segment.atoms)
            if hence or statement.conditions:
                return
        for part in (*earlier, statement):
            part.stray = part.stray or Unreadable(word, "the formula is part of a larger statement")

    def _restrict(self, segment: _Segment) -> None:
        last = last_token(segment.atoms)
        targets = self.statements[self.covered :]
        if self.condition is not None and not segment.follows({"where", "with"}):
            if segment.follows({"or", "and"}):
                mark = "or" if "or" in segment.before else "and"
                letters = [Atom(letter, last) for letter in mark]
                self.condition.atoms += [Atom(WORD, last, [letters]), *segment.atoms]
            else:
                self.condition.atoms += [Atom(",", last), *segment.atoms]
        else:
            self.condition = Condition(list(segment.atoms), "where" in segment.before)
            if not targets:
                self.premises = [*(self.premises * (ROW not in segment.before)), self.condition]
            # What cannot be read may belong to the last statement alone, as in "n >= 1".
            shared = segment.follows(IF_WORDS) or self.is_condition(segment.atoms)
            for statement in targets if shared else targets[-1:]:
                statement.conditions.append(self.condition)
        for statement in targets[-1:]:
            statement.end = last

    def _stray(self, statement: PaperStatement, segment: _Segment) -> None:
        if not self.statements or not self.statements[-1].links:
            self._open(statement, segment)
            return
        first = segment.atoms[0]
        self.statements[-1].stray = self.statements[-1].stray or Unreadable(
            word_of(first) or first.token.text,
            "it follows the formula, but is not a term, a condition or an equation number",
        )
        self.statements[-1].end = last_token(segment.atoms)
