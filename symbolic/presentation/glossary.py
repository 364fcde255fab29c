"""The names that results are written in: the model's abbreviations, and named roots."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import count

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic.algebra.roots import RootSequence
from symbolic.derivation import Equation


class Glossary:
    def __init__(self, definitions: Mapping[str, sp.Expr], taken: Iterable[str]) -> None:
        self._taken = {*taken, *definitions}
        self.meanings: dict[sp.Symbol, sp.Expr] = {
            sp.Symbol(name, real=True): expr for name, expr in definitions.items()
        }
        self.declared = tuple(self.meanings)
        self._shown: dict[sp.Symbol, sp.Expr] = dict(self.meanings)
        self._with_radicals: dict[sp.Symbol, sp.Expr] = dict(self.meanings)
        self._sequences: dict[sp.FunctionClass, tuple[sp.Expr, ...]] = {}
        self._sequence_shown: dict[sp.FunctionClass, Equation] = {}
        self._index = sp.Symbol(self.unused("n", "m", "j", "i"), integer=True)

    def unused(self, *names: str) -> str:
        """The first of these names, or of the first one's numbered forms, that is still free."""
        numbered = (f"{names[0]}_{i}" for i in count(1))
        name = next((n for n in names if n not in self._taken), None)
        return name or next(n for n in numbered if n not in self._taken)

    def claim(self, stem: str) -> str:
        """Take the next free numbered name."""
        name = next(n for i in count(1) if (n := f"{stem}_{i}") not in self._taken)
        self._taken.add(name)
        return name

    def name(self, shown: sp.Expr, root: sp.Expr | None = None) -> sp.Symbol:
        """A symbol for a root. ``root`` is the PolynomialRoot that a radical stands for."""
        meaning = self.expand(shown if root is None else root, radicals=False)
        for symbol, known in self.meanings.items():
            if known == meaning:
                return symbol
        symbol = sp.Symbol(
            self.claim("r"), real=self.expand(shown).is_real or root is not None or None
        )
        self.meanings[symbol], self._shown[symbol] = meaning, shown
        self._with_radicals[symbol] = self.expand(shown)
        return symbol

    def sequence(self, lower: tuple[sp.Expr, ...], roots: Sequence[sp.Expr]) -> sp.FunctionClass:
        """A function for the root sequence with these coefficients and, if known, two roots."""
        for function, known in self._sequences.items():
            if known == lower:
                return function
        function, n = sp.Function(self.claim("U"), real=True), self._index
        definition = RootSequence(n, *lower)
        if roots:
            large, small = map(self.name, roots)
            definition = (large**n - small**n) / (large - small)
        self._sequences[function] = lower
        self._sequence_shown[function] = Equation(function(n), definition)
        return function

    def expand(self, shown: sp.Basic, *, radicals: bool = True) -> sp.Basic:
        """The same thing in the parameters alone. Without radicals, it is what the field holds."""
        if self._sequences:
            shown = shown.replace(
                lambda node: isinstance(node, AppliedUndef) and node.func in self._sequences,
                lambda node: RootSequence(node.args[0], *self._sequences[node.func]),
            )
        return shown.xreplace(self._with_radicals if radicals else self.meanings)

    def equations(self, shown: Iterable[sp.Basic]) -> tuple[Equation, ...]:
        """The model's abbreviations, and the other names that these expressions need."""
        everything = sp.Tuple(*shown)
        called = {node.func for node in everything.atoms(AppliedUndef)}
        sequences = [eq for function, eq in self._sequence_shown.items() if function in called]
        needed = sp.Tuple(everything, *(eq.right for eq in sequences)).free_symbols
        for symbol in reversed(self._shown):
            needed |= self._shown[symbol].free_symbols if symbol in needed else set()
        symbols = [s for s in self._shown if s in needed or s in self.declared]
        return (*(Equation(symbol, self._shown[symbol]) for symbol in symbols), *sequences)
