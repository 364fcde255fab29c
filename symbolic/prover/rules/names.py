"""New symbols whose names clash with none in the claim."""

from collections.abc import Iterable
from itertools import chain, count

import sympy as sp

from symbolic.expressions.substitution import Unsupported, rebuilt, series, substitute


class Names:
    def __init__(self, taken: Iterable[str]) -> None:
        self.taken = set(taken)
        self._indices: list[sp.Symbol] = []
        self._slacks: list[str] = []
        self.ratios: dict[sp.Symbol, sp.Expr] = {}

    def _unused(self, stem: str, first: Iterable[str]) -> str:
        options = chain(first, (f"{stem}_{number}" for number in count(2)))
        name = next(option for option in options if option not in self.taken)
        self.taken.add(name)
        return name

    def fresh(self, stem: str, **kind: bool) -> sp.Symbol:
        return sp.Symbol(self._unused(stem, [stem]), **kind)

    def like(self, symbol: sp.Symbol) -> sp.Symbol:
        return self.fresh(symbol.name, **{"real": True, **symbol.assumptions0})

    def ratio(self, value: sp.Expr) -> sp.Symbol:
        """The same ratio has the same name in every case of a proof."""
        for name, known in self.ratios.items():
            if known == value:
                return name
        name = self.fresh("r", positive=True)
        self.ratios[name] = value
        return name

    def slack(self, number: int, **kind: bool) -> sp.Symbol:
        """Slacks are local to one certificate, so their names are used again."""
        while len(self._slacks) < number:
            self._slacks.append(self._unused("s", ["s_1"]))
        return sp.Symbol(self._slacks[number - 1], **kind)

    def with_own_indices(self, expr: sp.Basic) -> sp.Basic:
        """Index each sum by its depth, so that equal sums look alike and no index is captured."""
        if not expr.has(sp.Sum, sp.Product):
            return expr
        if not isinstance(expr, sp.Sum | sp.Product):
            return _with_parts(expr, [self.with_own_indices(part) for part in expr.args])
        term, index, low, high = parts_of(expr)
        # Hide the index first: it may be the very symbol that an inner sum is about to take.
        hidden = sp.Dummy(integer=True)
        parts = sp.Tuple(*map(self.with_own_indices, (renamed(term, index, hidden), low, high)))
        while all(parts.has(known) for known in self._indices):
            self._indices.append(sp.Symbol(self._unused("j", "jim"), integer=True))
        own = next(known for known in self._indices if not parts.has(known))
        return series(expr.func, renamed(parts[0], hidden, own), own, parts[1], parts[2])


def parts_of(expr: sp.Sum | sp.Product) -> tuple[sp.Expr, sp.Symbol, sp.Expr, sp.Expr]:
    """The term, the index and the limits of the outermost sum or product."""
    term = expr.function
    for limits in expr.limits[:-1]:
        term = series(expr.func, term, *limits)
    return term, *expr.limits[-1]


def renamed(expr: sp.Basic, old: sp.Symbol, new: sp.Symbol) -> sp.Basic:
    """Replace a symbol, where it is free, by one that no sum in the expression binds."""
    if expr == old or not expr.has(old):
        return new if expr == old else expr
    if isinstance(expr, sp.Sum | sp.Product):
        term, index, low, high = parts_of(expr)
        term = term if index == old else renamed(term, old, new)
        return series(expr.func, term, index, renamed(low, old, new), renamed(high, old, new))
    return _with_parts(expr, [renamed(part, old, new) for part in expr.args])


def at(expr: sp.Expr, symbol: sp.Symbol, value: sp.Expr) -> sp.Expr:
    """The expression at a value of a free symbol. Raises Unsupported if a sum would capture it."""
    bound = {index for total in expr.atoms(sp.Sum, sp.Product) for index in total.variables}
    if bound and bound & {symbol, *value.free_symbols}:
        raise Unsupported("a symbol is both free and the index of a sum")
    return substitute(expr, {symbol: value})


def _with_parts(expr: sp.Basic, parts: list[sp.Basic]) -> sp.Basic:
    return expr.func(*parts, evaluate=False) if expr.is_Relational else rebuilt(expr, parts)
