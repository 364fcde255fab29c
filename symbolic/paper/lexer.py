"""Atoms as the grammar's terminals, and the parser that takes them."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import lark

from symbolic.latex.tex_atoms import Atom
from symbolic.latex.tokens import Unreadable
from symbolic.limits import MAX_NESTING
from symbolic.paper.displays import IF_WORDS, SPACING, is_relation, mark_of
from symbolic.paper.normal_form import CASES, CLOSERS, OPENERS, WORD, Broken, depth_change, word_of
from symbolic.paper.symbols import Match, SymbolTable, is_nameable

FUNCTIONS = ("ln", "log", "exp", "min", "max")
OF_POLYNOMIAL = ("root", "seq")

_KINDS = {
    **dict.fromkeys(("=", "<", ">", r"\le", r"\ge", r"\ne"), "RELATION"),
    **dict.fromkeys(("+", "-"), "SIGN"),
    **dict.fromkeys(("*", r"\cdot", r"\times"), "TIMES"),
    **dict.fromkeys(("/", r"\div"), "SLASH"),
    **dict.fromkeys((r"\frac", r"\binom", r"\sqrt", r"\infty", CASES), "NESTED"),
    **dict.fromkeys(OPENERS, "OPEN"),
    **dict.fromkeys(CLOSERS, "CLOSE"),
    **dict.fromkeys(("and", r"\land", r"\wedge"), "_AND"),
    **dict.fromkeys(("or", r"\lor", r"\vee"), "_OR"),
    **dict.fromkeys(("not", r"\neg", r"\lnot"), "_NOT"),
    "!": "BANG",
    ",": "_COMMA",
    r"\in": "_IN",
    r"\dots": "DOTS",
}
_ENDS_OPERAND = ("NUMBER", "NAME", "NESTED", "CLOSE", "POWER", "BANG")


@dataclass
class Lexeme:
    """``inner`` holds an exponent, or the bracket that follows an operator on a polynomial."""

    kind: str
    text: str
    atom: Atom
    match: Match | None = None
    inner: Sequence[Atom] = ()


def parse(atoms: Sequence[Atom], table: SymbolTable, called: set[str], after: str) -> Any:
    """The parse tree, whose leaves are tokens with a ``Lexeme`` as their value.

    ``called`` names what takes arguments, and ``after`` is the token to blame if there is nothing.
    """
    lexemes = list(_Lexer([a for a in atoms if a.head not in SPACING], table, called))
    parser = _parser().parse_interactive()
    for lexeme in lexemes:
        token = lark.Token(lexeme.kind, lexeme.text)
        token.value = lexeme
        try:
            parser.feed_token(token)
        except lark.UnexpectedToken:
            reason = "terms are left out" if lexeme.kind == "DOTS" else "it is not expected here"
            raise Unreadable(lexeme.text, reason) from None
    try:
        return parser.feed_eof()
    except lark.UnexpectedToken:
        raise Unreadable(lexemes[-1].text if lexemes else after, "the formula ends early") from None


def spelling(atoms: Sequence[Atom], scripts: bool = True) -> str:
    """The atoms as LaTeX, for messages."""
    pieces = []
    for atom in atoms:
        if atom.head == WORD:
            pieces.append(spelling(atom.arguments[0]))
        elif atom.head == CASES:
            pieces.append(CASES)
        else:
            pieces += [atom.head, *(f"{{{spelling(part)}}}" for part in atom.arguments)]
        for mark, script in (("_", atom.sub), ("^", atom.sup if scripts else None)):
            if script:
                inner = spelling(script)
                pieces.append(mark + (inner if len(inner) == 1 else f"{{{inner}}}"))
    text = ""
    for piece in pieces:
        after_command = text.rpartition("\\")[2].isalpha() and "\\" in text
        text += " " * (after_command and piece[0].isalpha()) + piece
    return text


@functools.cache
def _parser() -> lark.Lark:
    return lark.Lark.open("grammar.lark", rel_to=__file__, parser="lalr", lexer=_NoLexer)


class _NoLexer(lark.lexer.Lexer):
    """Lark wants a lexer, though every token is fed to the parser by hand."""

    def __init__(self, configuration: Any) -> None:
        pass

    def lex(self, *state: Any) -> Iterator[lark.Token]:
        return iter(())


class _Lexer:
    def __init__(self, atoms: Sequence[Atom], table: SymbolTable, called: set[str]) -> None:
        self.atoms = atoms
        self.table = table
        self.called = called
        self.position = 0
        self.previous = ""
        self.open: list[str] = []

    def __iter__(self) -> Iterator[Lexeme]:
        while self.position < len(self.atoms):
            for lexeme in self._next():
                self.previous = lexeme.kind
                yield lexeme

    def _next(self) -> Iterator[Lexeme]:
        atom = self.atoms[self.position]
        if isinstance(atom, Broken) and atom.error:
            raise atom.error
        if match := self.table.match(self.atoms, self.position):
            yield from self._name(match)
            return
        self.position += 1
        name = word_of(atom) or atom.head.removeprefix("\\")
        if atom.head.isdigit() or (atom.head == "." and self._digit_follows()):
            yield from self._number(atom)
        elif name in FUNCTIONS or atom.head in (r"\sum", r"\prod"):
            yield Lexeme("FUNCTION" if name in FUNCTIONS else "LARGE", f"\\{name}", atom)
        elif name in OF_POLYNOMIAL and self._group_at(self.position):
            group = self._group_at(self.position)
            self.position += len(group)
            yield Lexeme("NESTED", name, atom, inner=group[1:-1])
            yield from self._power(group[-1])
        elif mark_of(atom) in IF_WORDS:
            return
        elif kind := self._kind(atom):
            yield Lexeme(kind, mark_of(atom), atom)
            yield from self._power(atom)
        elif is_nameable(atom):
            key = self.table.key([replace(atom, sup=None)])
            match = Match(key, "", self.position, atom.sup)
            yield Lexeme("NAME", spelling([atom], scripts=False), atom, match)
            yield from self._power(replace(atom, sub=None))
        else:
            raise Unreadable(atom.token.text, "qlemma does not read this notation")

    def _kind(self, atom: Atom) -> str | None:
        kind = _KINDS.get(mark_of(atom))
        if atom.head == "|":
            closes = self.previous in _ENDS_OPERAND and self.open[-1:] == ["|"]
            kind = "CLOSE" if closes else "OPEN"
            if not closes and not self._bar_follows():
                raise Unreadable("|", "qlemma reads a bar only as one of a pair")
        if kind == "OPEN":
            self.open.append(atom.head)
            if len(self.open) > MAX_NESTING:
                raise Unreadable(atom.head, f"the formula is nested more than {MAX_NESTING} deep")
        elif kind == "CLOSE":
            self.open[-1:] = []
        elif kind == "_COMMA" and self._relation_follows():
            return "_AND"
        return kind

    def _bar_follows(self) -> bool:
        depth = 0
        for position in range(self.position, len(self.atoms)):
            depth += depth_change(self.atoms[position])
            if depth < 0 or self.atoms[position].head == "|":
                return depth >= 0
        return False

    def _relation_follows(self) -> bool:
        depth = 0
        for atom in self.atoms[self.position : self.position + 200]:
            depth += depth_change(atom)
            if depth < 0 or (depth == 0 and mark_of(atom) in (",", "and", "or")):
                break
            if is_relation(atom):
                return True
        return False

    def _power(self, atom: Atom) -> Iterator[Lexeme]:
        if atom.sub is not None:
            raise Unreadable("_", f"a subscript on '{atom.token.text}' has no meaning in the model")
        if atom.sup is not None:
            yield Lexeme("POWER", "^", atom, inner=atom.sup)

    def _digit_follows(self) -> bool:
        following = self.atoms[self.position : self.position + 1]
        return any(atom.head.isdigit() and not atom.token.spaced for atom in following)

    def _number(self, atom: Atom) -> Iterator[Lexeme]:
        digits = [atom.head]
        while atom.bare and self.position < len(self.atoms):
            point = self.atoms[self.position].head == "." and "." not in digits
            if not point and not self._digit_follows():
                break
            atom = self.atoms[self.position]
            digits.append(atom.head)
            self.position += 1
        if not all(digit.isascii() for digit in digits):
            raise Unreadable("".join(digits), "qlemma does not read this notation")
        yield Lexeme("NUMBER", "".join(digits), atom)
        yield from self._power(atom)

    def _group_at(self, start: int) -> Sequence[Atom]:
        """The parenthesis that opens at ``start``, with both its ends."""
        depth = 0
        if start < len(self.atoms) and self.atoms[start].head == "(":
            for end in range(start, len(self.atoms)):
                depth += depth_change(self.atoms[end])
                if depth == 0:
                    return self.atoms[start : end + 1]
        return ()

    def _name(self, match: Match) -> Iterator[Lexeme]:
        atoms = self.atoms[self.position : match.end]
        text = spelling(
            [*atoms[:-1], replace(atoms[-1], sup=None) if match.exponent else atoms[-1]]
        )
        self.position = match.end
        group = self._group_at(match.end) if match.exponent is None else ()
        kind, exponent = "NAME", match.exponent
        if group and self._takes_arguments(match):
            kind = "CALLED"
        elif group and match.name in self.table.measures and self.table.lists_names(group[1:-1]):
            self.position += len(group)
            exponent = group[-1].sup
        elif group and (_holds_one_symbol(group) or match.name in self.called):
            raise Unreadable(
                text + spelling(group), "this could be a product or a function's value"
            )
        yield Lexeme(kind, text, atoms[-1], match)
        if exponent is not None:
            yield Lexeme("POWER", "^", atoms[-1], inner=exponent)

    def _takes_arguments(self, match: Match) -> bool:
        if match.name in self.table.functions:
            return True
        if match.name:
            return match.level is None and self.table.takes_level(match)
        return " ".join(match.key) in self.called


def _holds_one_symbol(group: Sequence[Atom]) -> bool:
    inner = group[1]
    return len(group) == 3 and inner.sup is None and (is_nameable(inner) or inner.head.isdigit())
