"""SymPy expressions as exact rational functions, in which equality is decided by arithmetic.

Whatever is not rational becomes a generator: ``b**n``, a root, a logarithm, a factorial, a sum
left standing, or any other function. Only rewritings that hold wherever the expression is defined
are used, so a zero here is a zero there. The converse can fail, when generators are related in a
way that the field does not know.
"""

import sympy as sp

from symbolic.algebra import atoms, sums
from symbolic.algebra.fraction import Frac, product
from symbolic.algebra.generators import Generator, GeneratorField, Substitution


class Field(GeneratorField):
    """Converts between SymPy and :class:`Frac`."""

    def _convert(self, expr: sp.Expr) -> Frac:
        if expr in (sp.nan, sp.zoo, sp.oo, -sp.oo):
            raise ZeroDivisionError(f"{expr} is not a finite number")
        if expr.is_Number:
            exact = sp.Rational(expr)
            return self.number(exact.p, exact.q)
        if expr.is_Symbol:
            return self.atom(expr, expr, "symbol")
        if expr.is_Add:
            return sum(map(self.from_sympy, expr.args), self.zero)
        if expr.is_Mul:
            return product(map(self.from_sympy, expr.args), self)
        if isinstance(expr, sp.Sum | sp.Product):
            return sums.convert(self, expr)
        return atoms.convert(self, expr)

    def _substituted(self, generator: Generator, substitution: Substitution) -> Frac:
        is_product = generator.kind == "standing" and isinstance(generator.expr, sp.Product)
        if is_product and self.for_recurrences:
            return sums.continued_product(self, generator, substitution)
        return atoms.substituted(self, generator, substitution)
