"""The names that a paper brings in itself, as in "where D = ..."."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from symbolic.latex.tex_atoms import Atom
from symbolic.paper.displays import PaperStatement
from symbolic.paper.symbols import Key, SymbolTable, is_nameable


@dataclass(frozen=True, eq=False)
class PaperDefinition:
    """``passage`` numbers a display together with the "where" clauses that follow it."""

    key: Key
    parameters: tuple[Key, ...]
    statement: PaperStatement
    passage: int
    selected: bool


class Definitions:
    """The definitions of a paper, by name. The same name may be defined more than once."""

    def __init__(self, table: SymbolTable) -> None:
        self.table = table
        self.called: set[str] = set()
        self._by_key: dict[Key, list[PaperDefinition]] = {}

    def signature(self, left: Sequence[Atom]) -> tuple[Key, tuple[Key, ...]] | None:
        """The name and the parameters, if ``left`` is a name that the model does not have."""
        opening = next((i for i, atom in enumerate(left) if atom.head == "("), len(left))
        name, inside = left[:opening], left[opening + 1 : -1]
        if not 0 < len(name) <= 8 or not all(map(is_nameable, name)):
            return None
        if any(atom.head not in ("*", r"\prime", r"\star") for atom in name[-1].sup or ()):
            return None
        if not all(atom.bare for atom in name[:-1]) or any(a.token.spaced for a in name[1:]):
            return None
        plain = [*name[:-1], replace(name[-1], sup=None)] if len(name) > 1 else name
        for start in range(len(name)):
            match = self.table.whole(plain[start:])
            if match and match.name and (match.level is None or self.is_level(match.level)):
                return None
        if opening == len(left):
            return self.table.key(name), ()
        listed = all(map(is_nameable, inside[::2])) and all(a.head == "," for a in inside[1::2])
        if not (inside and listed and left[-1].head == ")" and left[-1].bare):
            return None
        return self.table.key(name), tuple(self.table.key([atom]) for atom in inside[::2])

    def is_level(self, atoms: Sequence[Atom]) -> bool:
        """Whether a subscript can be a level: it starts no name that the model lacks."""
        return all(
            not is_nameable(atom) or self.table.names.get(self.table.key([replace(atom, sup=None)]))
            for atom in atoms
        )

    def add(self, statement: PaperStatement, passage: int, selected: bool) -> None:
        signature = self.signature(statement.left)
        if signature and statement.links and statement.links[0].relation.head == "=":
            definition = PaperDefinition(*signature, statement, passage, selected)
            self._by_key.setdefault(definition.key, []).append(definition)

    def close(self) -> None:
        """Make the names known to the symbol table."""
        for key, definitions in self._by_key.items():
            self.table.add(key)
            if any(definition.parameters for definition in definitions):
                self.called.add(" ".join(key))

    def nearest(self, key: Key, passage: int, file: str) -> list[PaperDefinition]:
        """Those of the formula's own passage, else of its part of the paper, else all."""
        found = self._by_key.get(key, [])
        return (
            [one for one in found if one.passage == passage]
            or [one for one in found if one.selected and one.statement.start.file == file]
            or found
        )
