"""A formula of the paper as claims for the prover, link by link and case by case."""

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.latex.tex_atoms import Atom
from symbolic.latex.tokens import Token, Unreadable
from symbolic.paper.displays import Link, last_token
from symbolic.paper.guarded_arithmetic import GuardedValue
from symbolic.paper.normal_form import CASES
from symbolic.paper.reader import Reader
from symbolic.paper.relations import RELATIONS, relate
from symbolic.paper.survey import PaperFormula
from symbolic.paper.symbols import SymbolTable


@dataclass(frozen=True)
class LinkRow:
    """The links of a formula that one row holds. Most formulas are one row."""

    formula: PaperFormula
    links: range
    start: Token
    end: Token
    skipped: bool

    @property
    def printed(self) -> str:
        left = "" if self.links.start == 0 else self.side(-1) + " "
        return left + self.formula.region.excerpt(self.start, self.end)

    def side(self, link: int) -> str:
        """The LaTeX to the right of a link; for -1, the left side of the formula."""
        statement, region = self.formula.statement, self.formula.region
        if link < 0:
            return region.excerpt(statement.start, last_token(statement.left))
        relation, atoms = statement.links[link].relation, statement.links[link].atoms
        whole = region.excerpt(relation.token, last_token(atoms or [relation]))
        return whole.removeprefix(region.excerpt(relation.token, relation.token)).strip()


@dataclass(frozen=True)
class Comparison:
    """That ``left`` stands in ``relation`` to ``right``, wherever ``case`` holds."""

    left: sp.Expr
    relation: str
    right: sp.Expr
    case: Boolean = sp.true
    guards: tuple[Boolean, ...] = ()

    @property
    def statement(self) -> Boolean:
        return relate(self.left, self.relation, self.right, evaluate=False)


def rows_of(formula: PaperFormula) -> Iterator[LinkRow]:
    statement = formula.statement
    links = statement.links
    cuts = [0, *(number for number, link in enumerate(links) if link.starts_row), len(links)]
    skips = [directive.token for directive in formula.directives if directive.assume is None]
    starts = [statement.start, *(links[cut].relation.token for cut in cuts[1:-1])]
    # A skip beside a later row is for that row alone; any other is for the whole chain.
    skipped = {
        max((n for n, start in enumerate(starts) if n and start.line <= skip.line), default=0)
        if skip.line <= statement.end.line
        else 0
        for skip in skips
    }
    for number, (start, first, stop) in enumerate(zip(starts, cuts, cuts[1:], strict=False)):
        last = links[stop - 1]
        end = statement.end if stop == len(links) else last_token(last.atoms or [last.relation])
        yield LinkRow(formula, range(first, stop), start, end, bool(skipped & {0, number}))


def compared_with(formula: PaperFormula, number: int) -> int:
    """The link whose right side is this link's left; -1, the measure, after only equals signs."""
    earlier = formula.statement.links[:number]
    return -1 if all(link.relation.head == "=" for link in earlier) else number - 1


def comparisons(formula: PaperFormula, number: int, reader: Reader) -> list[Comparison]:
    statement = formula.statement
    link = statement.links[number]
    if link.relation.head not in RELATIONS:
        raise Unreadable(link.relation.head, "only equations and inequalities can be checked")
    before = compared_with(formula, number)
    left = reader.value(statement.left if before < 0 else statement.links[before].atoms, "=")
    return [Comparison(left, link.relation.head, *branch) for branch in _branches(link, reader)]


def _branches(link: Link, reader: Reader) -> list[GuardedValue]:
    if _is_cases(link.atoms):
        return reader.branches(link.atoms[0])
    return [GuardedValue(reader.value(link.atoms, link.relation.head))]


def _is_cases(atoms: list[Atom]) -> bool:
    return len(atoms) == 1 and atoms[0].head == CASES and atoms[0].bare


def check_level(comparison: Comparison, table: SymbolTable, measure: str) -> None:
    """A level left over in a formula for a constant is most likely the index of a sum."""
    level = table.level
    if (
        level is not None
        and measure not in table.of_level
        and level in comparison.right.free_symbols
    ):
        raise Unreadable(level.name, "the left side does not depend on the level")
