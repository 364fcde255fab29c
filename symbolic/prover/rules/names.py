"""New symbols whose names clash with none in the claim."""

from collections.abc import Iterable
from itertools import chain, count

import sympy as sp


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
            parts = map(self.with_own_indices, expr.args)
            return expr.func(*parts, evaluate=False) if expr.is_Relational else expr.func(*parts)
        *inner, (index, low, high) = expr.limits
        # Hide the index first: it may be the very symbol that an inner sum is about to take.
        hidden = sp.Dummy(integer=True)
        term = expr.func(expr.function, *inner) if inner else expr.function
        term = self.with_own_indices(_renamed(term, index, hidden))
        depth = sum(term.has(known) for known in self._indices)
        while depth >= len(self._indices) or term.has(self._indices[depth]):
            if depth >= len(self._indices):
                self._indices.append(sp.Symbol(self._unused("j", "jim"), integer=True))
            else:
                depth += 1
        own = self._indices[depth]
        return expr.func(term.xreplace({hidden: own}), (own, low, high))


def _renamed(expr: sp.Basic, old: sp.Symbol, new: sp.Symbol) -> sp.Basic:
    """Replace a symbol where it is free."""
    if isinstance(expr, sp.Sum | sp.Product):
        *inner, (index, low, high) = expr.limits
        term = expr.func(expr.function, *inner) if inner else expr.function
        term = term if index == old else _renamed(term, old, new)
        return expr.func(term, (index, _renamed(low, old, new), _renamed(high, old, new)))
    if not expr.has(sp.Sum, sp.Product):
        return expr.xreplace({old: new})
    return expr.func(*(_renamed(part, old, new) for part in expr.args))
