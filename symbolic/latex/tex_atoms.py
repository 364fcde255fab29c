"""Tokens grouped as TeX groups them: each atom has its arguments, subscript and superscript."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from symbolic.latex.characters import ACCENTS, MATH_FONTS, TEXT_FONTS
from symbolic.latex.tokens import Token, Unreadable, tokenize
from symbolic.limits import MAX_NESTING

FRACTIONS = frozenset({r"\frac", r"\dfrac", r"\tfrac", r"\cfrac", r"\nicefrac", r"\sfrac"})
BINOMIALS = frozenset({r"\binom", r"\dbinom", r"\tbinom"})

_ARGUMENTS = {
    **dict.fromkeys(ACCENTS | MATH_FONTS | TEXT_FONTS | {r"\sqrt", r"\mathscr"}, 1),
    **dict.fromkeys((r"\underbrace", r"\overbrace"), 1),
    **dict.fromkeys(FRACTIONS | BINOMIALS, 2),
}


@dataclass
class Atom:
    """``head`` is the token's text, ``{`` for a group, or ``\\begin{name}`` for an environment.

    The index of a root is its second argument.
    """

    head: str
    token: Token
    arguments: list[list["Atom"]] = field(default_factory=list)
    sub: list["Atom"] | None = None
    sup: list["Atom"] | None = None

    @property
    def bare(self) -> bool:
        return self.sub is None and self.sup is None


def parse_atoms(tokens: Sequence[Token]) -> list[Atom]:
    """Group the tokens, or raise ``Unreadable`` where TeX itself would stop."""
    return _AtomReader(tokens).atoms(None, 0)


def atoms_of(markup: str) -> list[Atom]:
    return parse_atoms(list(tokenize(markup)))


def braced(script: str) -> str:
    """A subscript or superscript, in braces unless it is one character."""
    return script if len(script) == 1 else f"{{{script}}}"


def markup_of(atoms: Iterable[Atom]) -> str:
    """The atoms as LaTeX again, with every argument in braces."""
    markup = ""
    for atom in atoms:
        after_command = markup.rpartition("\\")[2].isalpha() and "\\" in markup
        if markup and (atom.token.spaced or after_command and atom.head[0].isalpha()):
            markup += " "
        markup += atom.head * (atom.head != "{")
        markup += "".join(f"{{{markup_of(argument)}}}" for argument in atom.arguments)
        for mark, script in (("_", atom.sub), ("^", atom.sup)):
            markup += "" if script is None else mark + braced(markup_of(script))
    return markup


def walk(atoms: Iterable[Atom]) -> Iterator[Atom]:
    """Every atom, at any depth."""
    for atom in atoms:
        yield atom
        for inner in (*atom.arguments, atom.sub or (), atom.sup or ()):
            yield from walk(inner)


class _AtomReader:
    def __init__(self, tokens: Sequence[Token]) -> None:
        self.tokens = tokens
        self.position = 0

    def peek(self) -> str | None:
        return self.tokens[self.position].text if self.position < len(self.tokens) else None

    def take(self) -> Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def atoms(self, closer: str | None, depth: int) -> list[Atom]:
        atoms: list[Atom] = []
        while self.peek() != closer:
            if self.peek() is None:
                raise Unreadable(self.tokens[-1].text, f"the closing {closer} is missing")
            if self.peek() in ("_", "^", "'"):
                self.script(atoms, depth + 1)
            else:
                atoms.append(self.atom(depth))
        self.position += 1
        return atoms

    def script(self, atoms: list[Atom], depth: int) -> None:
        token = self.take()
        if not atoms:
            atoms.append(Atom("{", token, [[]]))
        base = atoms[-1]
        if token.text == "_":
            if base.sub is not None:
                raise Unreadable("_", "this is a second subscript")
            base.sub = self.argument(token, depth)
            return
        if any(atom.token.text != "'" for atom in base.sup or ()):
            raise Unreadable(token.text, "this is a second superscript")
        raised = [Atom(r"\prime", token)] if token.text == "'" else self.argument(token, depth)
        base.sup = [*(base.sup or ()), *raised]

    def atom(self, depth: int) -> Atom:
        token = self.take()
        if depth > MAX_NESTING:
            raise Unreadable(token.text, f"the formula is nested more than {MAX_NESTING} deep")
        if token.text == "{":
            return Atom("{", token, [self.atoms("}", depth + 1)])
        if token.text in ("}", r"\end"):
            raise Unreadable(token.text, "it closes nothing")
        if token.text == r"\begin":
            name = self.name(token, depth + 1)
            body = self.atoms(r"\end", depth + 1)
            if self.name(token, depth + 1) != name:
                raise Unreadable(r"\end", f"it does not close {name}")
            return Atom(f"\\begin{{{name}}}", token, [body])
        index = []
        if token.text == r"\sqrt" and self.peek() == "[":
            self.take()
            index = [self.atoms("]", depth + 1)]
        count = _ARGUMENTS.get(token.text, 0)
        arguments = [self.argument(token, depth + 1) for _ in range(count)]
        return Atom(token.text, token, arguments + index)

    def argument(self, owner: Token, depth: int) -> list[Atom]:
        if self.peek() in (None, "_", "^", "'", "}", "&", "\\\\"):
            raise Unreadable(owner.text, "its argument is missing")
        atom = self.atom(depth)
        return atom.arguments[0] if atom.head == "{" else [atom]

    def name(self, owner: Token, depth: int) -> str:
        return "".join(atom.head for atom in self.argument(owner, depth))
