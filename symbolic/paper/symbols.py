"""The symbol table: which runs of atoms spell the model's names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from symbolic.expressions.operators import ChainOperator, MeanAtLevel, Until
from symbolic.latex.characters import ACCENTS, LETTER_COMMANDS, MATH_FONTS, VARIANTS
from symbolic.latex.symbol_names import distinct_names, literal_name, typeset_name
from symbolic.latex.tex_atoms import Atom, walk
from symbolic.latex.tokens import Unreadable, tokenize
from symbolic.model.declaration import Declaration
from symbolic.paper.decoration import GAP
from symbolic.paper.normal_form import WORD, normal_atoms

Key = tuple[str, ...]


@dataclass(frozen=True)
class Match:
    """A name that ends before atom ``end``. ``exponent`` is a superscript that is not part of it.

    ``name`` is the model's, or empty for a name that the paper brings in. ``level`` is the
    subscript that stands where a measure's own name has the level.
    """

    key: Key
    name: str
    end: int
    exponent: list[Atom] | None
    level: list[Atom] | None = None


class SymbolTable:
    def __init__(self, declaration: Declaration, functions: Mapping[str, sp.Lambda]) -> None:
        level = {} if declaration.level is None else {declaration.level.name: declaration.level}
        self.measures = declaration.measure_symbols
        self.values = {
            **declaration.parameters,
            **level,
            **declaration.definitions,
            **self.measures,
        }
        self.values |= functions
        self.functions = functions
        self.level = declaration.level
        self.abbreviations = declaration.definitions
        self.of_level = _functions_of_level(declaration)
        self.integers = {name for name, value in self.values.items() if value.is_integer}
        self.names: dict[Key, str] = {}
        self._families: dict[Key, str] = {}
        self._take_level: set[Key] = set()
        self._longest = 1
        exact = distinct_names(sorted({*self.values, *declaration.latex}), declaration.latex)
        self.markup = exact
        # \varrho is \rho, unless the model uses both.
        spelt = {token.text for markup in exact.values() for token in tokenize(markup)}
        self._same = {a: b for a, b in VARIANTS.items() if not {a, b} <= spelt}
        for spelling in (exact.__getitem__, typeset_name, literal_name, _upright):
            for name in self.values:
                self._enter(normal_atoms(list(tokenize(spelling(name)))), name)

    def key(self, atoms: Sequence[Atom]) -> Key:
        pieces: list[str] = []
        for atom in atoms:
            if atom.head == WORD:
                pieces += self.key(atom.arguments[0])
            elif atom.head != GAP:
                pieces.append(self._same.get(atom.head, atom.head))
                for argument in atom.arguments:
                    pieces += ["{", *self.key(argument), "}"]
            for mark, script in (("_", atom.sub), ("^", atom.sup)):
                if script:
                    pieces += [mark, "{", *self.key(script), "}"]
        return tuple(pieces)

    def add(self, key: Key) -> None:
        """Enter a name that the paper defines."""
        self.names.setdefault(key, "")
        self._longest = max(self._longest, min(len(key), 8))

    def match(self, atoms: Sequence[Atom], start: int) -> Match | None:
        """The name at ``start``. Letters that spell both a name and a product are refused."""
        found = self._matches(atoms, start)
        if len(found) > 1:
            longest, shorter = found[0], found[1]
            rest = atoms[shorter.end : longest.end]
            if is_nameable(rest[0]) and self._matches(atoms, shorter.end):
                if rest[0].token.spaced:
                    return shorter
                spelt = "".join(atom.token.text for atom in atoms[start : longest.end])
                raise Unreadable(spelt, "this could be one name or a product of names")
        return found[0] if found else None

    def whole(self, atoms: Sequence[Atom]) -> Match | None:
        """The longest name that the atoms start with, for a left side."""
        found = self._matches(atoms, 0)
        return found[0] if found and found[0].exponent is None else None

    def takes_level(self, match: Match) -> bool:
        """Whether it is a function of the level whose name, unlike ``W_k``, does not show that."""
        return match.name in self.of_level and match.key in self._take_level

    def lists_names(self, atoms: Sequence[Atom]) -> bool:
        """Whether the atoms only list what a measure depends on, as in ``L(\\lambda, \\mu)``."""
        items: list[list[Atom]] = [[]]
        for atom in atoms:
            if atom.head in (",", ";"):
                items.append([])
            else:
                items[-1].append(atom)
        names = [self.names.get(self.key(item)) for item in items]
        return all(name and name not in self.measures for name in names)

    def _matches(self, atoms: Sequence[Atom], start: int) -> list[Match]:
        found = []
        for end in range(min(len(atoms), start + self._longest), start, -1):
            if match := self._spanning(self.key(atoms[start : end - 1]), atoms[end - 1], end):
                found.append(match)
        return found

    def _spanning(self, before: Key, last: Atom, end: int) -> Match | None:
        readings = [(last, None)] + [(replace(last, sup=None), last.sup)] * bool(last.sup)
        for atom, exponent in readings:
            if (key := before + self.key([atom])) in self.names:
                return Match(key, self.names[key], end, exponent)
        for atom, exponent in readings:
            key = before + self.key([replace(atom, sub=None)])
            if atom.sub and key in self._families and not self._is_label(atom.sub):
                return Match(key, self._families[key], end, exponent, atom.sub)
        return None

    def _is_label(self, subscript: list[Atom]) -> bool:
        """``W_q`` and ``W_{k,B}`` are other quantities, and not ``W_k`` at some level."""
        if any(atom.head == "," for atom in subscript):
            return True
        if len(subscript) == 1 and (name := self.names.get(self.key(subscript))):
            return name not in self.integers
        return len(subscript) == 1 and subscript[0].head == WORD

    def _enter(self, atoms: list[Atom], name: str) -> None:
        key = self.key(atoms)
        if not key or key in self.names:
            return
        self.names[key] = name
        self._longest = max(self._longest, sum(1 for _ in walk(atoms)))
        if name not in self.of_level or self.level is None:
            return
        level = {key for key, known in self.names.items() if known == self.level.name}
        if atoms[-1].sub and self.key(atoms[-1].sub) in level:
            self._families[self.key([*atoms[:-1], replace(atoms[-1], sub=None)])] = name
        elif key[-1] == ")" and "(" in key and key[key.index("(") + 1 : -1] in level:
            self.names.setdefault(key[: key.index("(")], name)
            self._take_level.add(key[: key.index("(")])
        else:
            self._take_level.add(key)
            if atoms[-1].sub is None:
                self._families.setdefault(key, name)


def is_nameable(atom: Atom) -> bool:
    """Whether the atom looks like a name, known or not."""
    head = atom.head
    lettered = len(head) == 1 and head.isalpha()
    return lettered or head == WORD or head in LETTER_COMMANDS | ACCENTS | MATH_FONTS


def _upright(name: str) -> str:
    """``P_nbar`` as someone would type it with no thought for its look."""
    head, _, subscript = name.partition("_")
    plain = name.isascii() and "_" not in subscript and len(subscript) > 1
    return f"{typeset_name(head)}_{{{subscript}}}" if plain and head else typeset_name(name)


def _functions_of_level(declaration: Declaration) -> set[str]:
    names: set[str] = set()

    def varies(expr: sp.Basic) -> bool:
        if isinstance(expr, MeanAtLevel):
            return True
        if isinstance(expr, ChainOperator):
            return isinstance(expr, Until) and expr.args[2].has(declaration.level)
        if expr.is_Symbol:
            return expr == declaration.level or expr.name in names
        return any(map(varies, expr.args))

    for name, expr in declaration.measures.items():
        if declaration.level is not None and varies(expr):
            names.add(name)
    return names
