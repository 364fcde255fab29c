"""Names for the parts of a formula that repeat, or that are too wide for the line."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic.latex.printer import Printer
from symbolic.latex.symbol_names import outline
from symbolic.latex.tex_atoms import braced
from symbolic.latex.width import width

# A part narrower than this is no harder to read than its name.
_WORTH_A_NAME = 30.0
_WORTH_A_NAME_IF_REPEATED = 85.0
_SHARED_BY = 3
_LETTERS = (*"DABGHUVZ", r"\Phi", r"\Psi", r"\Xi")


class Parts:
    """Hands out names. ``pending`` holds each name and its part until someone shows them."""

    def __init__(self, printer: Printer) -> None:
        self.printer = printer
        self.pending: list[tuple[sp.Expr, sp.Expr]] = []
        self.variables: set[sp.Symbol] = set()
        self._shared: set[sp.Basic] = set()
        self._names: dict[sp.Expr, sp.Expr] = {}
        self._numbers = itertools.count(1)
        initials = {outline(markup).split("_")[0] for markup in printer.markup.values()}
        self._letter = next((x for x in _LETTERS if x not in initials), r"\mathfrak{a}")

    def width(self, expr: sp.Basic) -> float:
        return width(self.printer.latex(expr))

    def name(self, part: sp.Expr) -> sp.Expr:
        """Name the part, as a function of the level or the index of a sum if it depends on one."""
        if self.printer.seen_as(part) != part:
            return self.printer.seen_as(part)
        name = self._names[part] = self._names.get(part) or self._new_name(part)
        self.printer.alias(part, name)
        self.pending.append((name, part))
        return name

    def _new_name(self, part: sp.Expr) -> sp.Expr:
        markups = (f"{self._letter}_{braced(str(number))}" for number in self._numbers)
        markup = next(markup for markup in markups if not self.printer.is_taken(markup))
        key = f"part {markup}"
        self.printer.markup[key] = markup
        variables = sorted(part.free_symbols & self.variables, key=str)
        return sp.Function(key)(*variables) if variables else sp.Symbol(key)

    def share(self, exprs: Sequence[sp.Expr]) -> None:
        """Take note of the parts that several formulas have, such as a common denominator."""
        while True:
            counts = Counter(part for expr in exprs for part in dict.fromkeys(self._unshared(expr)))
            common = [part for part, n in counts.items() if n >= _SHARED_BY and self._is_long(part)]
            if not common:
                return
            self._shared.add(max(common, key=self.width))

    def _unshared(self, expr: sp.Basic) -> Iterator[sp.Basic]:
        if expr not in self._shared:
            yield expr
            for argument in expr.args:
                yield from self._unshared(argument)

    def _is_long(self, part: sp.Basic) -> bool:
        whole = part.is_Add or _is_root(part) or isinstance(part, sp.Sum)
        return whole and self.width(part) > _WORTH_A_NAME_IF_REPEATED

    def name_repeats(self, expr: sp.Expr, crowded: bool) -> None:
        """Name each long shared part; in a crowded formula, also each that occurs twice in it."""
        values = [pair.expr for pair in expr.args] if isinstance(expr, sp.Piecewise) else [expr]
        while True:
            repeated = [
                part
                for part, count in Counter(self._visible(expr)).items()
                if (part in self._shared or (crowded and count > 1))
                and part not in values
                and self._is_long(part)
            ]
            if not repeated:
                return
            self.name(max(repeated, key=self.width))

    def narrow(self, term: sp.Basic, room: float) -> sp.Basic:
        """The same term, with parts named until it fits in ``room`` or nothing is left to name."""
        for part in self._visible(term):
            if isinstance(part, sp.Piecewise):
                self.name(part)
        while self.width(term) > room:
            widest = max(self._nameable(term), key=self.width, default=None)
            if widest is not None and self.width(widest) > max(_WORTH_A_NAME, room / 5):
                self.name(widest)
            elif halves := self._halve(term):
                term = halves
            elif widest is not None and self.width(widest) > _WORTH_A_NAME:
                self.name(widest)
            else:
                break
        return term

    def _visible(self, expr: sp.Basic) -> Iterator[sp.Basic]:
        """The expression and everything in it that is printed, and not hidden behind a name."""
        if self.printer.seen_as(expr) == expr:
            yield expr
            if self.printer.seen_as(expr) == expr:
                for argument in expr.args:
                    yield from self._visible(argument)

    def _nameable(self, term: sp.Basic) -> Iterator[sp.Expr]:
        """The outermost parts worth a name: a denominator, say, and not its reciprocal."""
        for part in term.args:
            if self.printer.seen_as(part) != part or part.is_Atom:
                continue
            reciprocal = part.is_Pow and part.exp.could_extract_minus_sign()
            if not isinstance(part, sp.Expr) or (term.is_Mul and (reciprocal or part.is_Mul)):
                yield from self._nameable(part)
            elif not (isinstance(part, AppliedUndef) and all(a.is_Atom for a in part.args)):
                yield part

    def _halve(self, term: sp.Basic) -> sp.Expr | None:
        """A product of many narrow factors, or an extreme of many values, as two named halves."""
        if not isinstance(term, sp.Mul | sp.Min | sp.Max) or len(term.args) < 3:
            return None
        middle = len(term.args) // 2
        halves = (
            self.name(term.func(*half, evaluate=False)) if len(half) > 1 else half[0]
            for half in (term.args[:middle], term.args[middle:])
        )
        return term.func(*halves, evaluate=False)


def _is_root(expr: sp.Basic) -> bool:
    return bool(expr.is_Pow and expr.exp == sp.S.Half)
