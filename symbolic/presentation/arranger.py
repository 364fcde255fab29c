"""Write elements of the field with the abbreviations and powers that a reader expects."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from math import prod

import flint
import sympy as sp

from symbolic.algebra import Field, Frac, TooLargeError
from symbolic.algebra.roots import PolynomialRoot
from symbolic.intervals import evaluate
from symbolic.presentation.glossary import Glossary
from symbolic.presentation.short_forms import Monomial, Notation, ShapeSearch, ShownTerm
from symbolic.runtime.precision import working_precision

# Beside rho**N, writing lambda and mu for rho has to save this much.
_MIXED_NOTATION = 1.3
_MOST_TERMS = 4_000
_PLAIN_FUNCTIONS = (sp.Min, sp.Max, sp.Abs, sp.log, sp.exp, sp.floor, sp.ceiling)


class Arranger:
    """``specialise`` puts in the values that this case fixes. ``sample`` gives a typical point,
    at which as many as it can of the conditions that it is handed hold."""

    def __init__(
        self,
        field: Field,
        glossary: Glossary,
        specialise: Callable[[sp.Expr], sp.Expr],
        sample: Callable[[Sequence[sp.Basic]], Mapping[sp.Symbol, sp.Expr]],
    ) -> None:
        self.field, self.glossary = field, glossary
        self._specialise, self._sample = specialise, sample
        self._values: dict[int, flint.acb] = {}
        self._arranged: dict[Frac, tuple[sp.Expr, float]] = {}
        self._generators: dict[int, sp.Expr] = {}
        self._bases: dict[Frac, tuple[sp.Expr, int]] = {}
        self._searches: dict[tuple[sp.Symbol, ...], _AbbreviationChoice] = {}

    def arrange(self, value: Frac) -> tuple[sp.Expr, float]:
        """The expression as it is shown, and its length."""
        if not value:
            return sp.S.Zero, 1.0
        if value.size > _MOST_TERMS:
            raise TooLargeError
        if value not in self._arranged:
            with self.field.formally():
                self._arranged[value] = self._shortest(value)
        return self._arranged[value]

    def _shortest(self, value: Frac) -> tuple[sp.Expr, float]:
        bases = [self.base(self.field.meanings[i].parts[0])[0] for i in self._powers_in(value)]
        roots = tuple(dict.fromkeys(b for b in bases if b in self.glossary.meanings))
        every = tuple(dict.fromkeys((*roots, *self.glossary.declared)))
        singles = [(name,) for name in every] if len(every) == 2 else []
        best: tuple[_AbbreviationChoice, ShownTerm] | None = None
        seen = set()
        # On a tie the abbreviations win, since they come first.
        for names in dict.fromkeys([every, roots, *singles, ()]):
            if names not in self._searches:
                self._searches[names] = _AbbreviationChoice(self, names)
            writer = self._searches[names]
            renamed = writer.renamed(value)
            if renamed not in seen and (not names or renamed.size <= 2 * value.size + 4):
                seen.add(renamed)
                term = writer.search.shortest(renamed)
                handicap = _MIXED_NOTATION if roots and not names else 1
                if best is None or term.cost * handicap < best[1].cost:
                    best = (writer, term)
        assert best is not None
        return best[0].write(best[1]), best[1].cost

    def show(self, value: Frac) -> sp.Expr:
        return self.arrange(value)[0]

    def _powers_in(self, value: Frac) -> list[int]:
        return [i for i in value.generators() if self.is_power(i)]

    def is_power(self, index: int) -> bool:
        meaning = self.field.meanings[index]
        return meaning.kind == "power" and not meaning.index.is_number

    def is_base(self, index: int) -> bool:
        return any(base == self.field.meanings[index].expr for base, _ in self._bases.values())

    def meaning(self, name: sp.Symbol) -> Frac | None:
        """An abbreviation's value, if it is rational in the parameters."""
        expr = self._specialise(self.glossary.meanings[name])
        try:
            return self.field.from_sympy(expr) if expr.is_rational_function() else None
        except ZeroDivisionError:
            return None

    def base(self, value: Frac) -> tuple[sp.Expr, int]:
        """How the base of a power is written, and -1 if what is written is its reciprocal."""
        if value not in self._bases:
            self._bases[value] = self._base(value)
        return self._bases[value]

    def _base(self, value: Frac) -> tuple[sp.Expr, int]:
        for sign in (1, -1):
            for name in self.glossary.meanings:
                if not value.is_number and self.meaning(name) == value**sign:
                    return name, sign
        kinds = {self.field.meanings[i].kind for i in value.generators()}
        if value.size == 2 and len(value.generators()) <= 1 and kinds <= {"symbol", "root"}:
            return self.show(value), 1
        sign = -1 if self.field.to_sympy(value - 1).is_positive else 1
        return self.glossary.name(self.show(value**sign)), sign

    @cached_property
    def point(self) -> dict[sp.Symbol, sp.Expr]:
        """A point where roots and abbreviations are below 1, so that ``1 - rho`` is positive."""
        field = self.field
        roots = [field.to_sympy(m.parts[0]) for m in field.meanings if m.kind == "power"]
        ratios = [self._specialise(self.glossary.meanings[n]) for n in self.glossary.declared]
        wishes = [
            r < 1
            for r in (*ratios, *roots)
            if r.is_real and r.is_rational_function() and not r.is_number
        ]
        sequences = {m.parts: None for m in field.meanings if m.kind == "sequence"}
        wishes += [
            field.to_sympy(sum(lower, field.one)) > 0
            for lower in sequences
            if all(field.meanings[i].kind == "symbol" for c in lower for i in c.generators())
        ]
        return dict(self._sample(wishes))

    def value_of(self, index: int) -> flint.acb:
        if index not in self._values:
            expr = self.field.meanings[index].expr
            if expr in self.glossary.meanings:
                expr = self._specialise(self.glossary.meanings[expr])
            point = {s: self.point.get(s, sp.S(2)) for s in expr.free_symbols}
            try:
                self._values[index] = flint.acb(evaluate(expr, point, 128))
            except (ArithmeticError, ValueError):
                self._values[index] = flint.acb(1)
        return self._values[index]

    def is_negative(self, polynomial: Frac) -> bool:
        terms = (
            prod(
                (self.value_of(i) ** int(e) for i, e in enumerate(powers) if e), start=flint.acb(c)
            )
            for powers, c in polynomial.num.terms()
        )
        with working_precision(128):
            return bool(sum(terms, flint.acb(0)).real.mid() < 0)

    def generator(self, index: int) -> sp.Expr:
        """How a generator other than a power is shown."""
        if index not in self._generators:
            self._generators[index] = self._generator(index)
        return self._generators[index]

    def _generator(self, index: int) -> sp.Expr:
        meaning, glossary = self.field.meanings[index], self.glossary
        if meaning.kind == "sequence":
            lower = tuple(map(self.show, meaning.parts))
            roots = [self._radical(i, meaning.parts) for i in (1, 0)] if len(lower) == 2 else []
            real = not any(root.has(sp.I) for root in roots)
            return glossary.sequence(lower, roots if real else [])(meaning.index)
        if meaning.kind == "root":
            if len(meaning.parts) == 2:
                return glossary.name(self._radical(int(meaning.index), meaning.parts), meaning.expr)
            return glossary.name(PolynomialRoot(meaning.index, *map(self.show, meaning.parts)))
        if meaning.kind == "standing":
            (limits,) = meaning.expr.limits[-1:]
            body = self.show(meaning.parts[0]).xreplace({meaning.index: limits[0]})
            return meaning.expr.func(body, limits)
        if meaning.kind == "power":
            return self.show(meaning.parts[0]) ** meaning.index
        if isinstance(meaning.expr, _PLAIN_FUNCTIONS):
            arguments = map(self.field.from_sympy, meaning.expr.args)
            return meaning.expr.func(*map(self.show, arguments))
        return meaning.expr

    def _radical(self, position: int, lower: Sequence[Frac]) -> sp.Expr:
        """A root of a quadratic. If they are real, the one at position 0 is nearer to zero."""
        c, b, a = map(
            self.field.polynomial, self.field.clear_denominators([*lower, self.field.one])
        )
        if not self.is_negative(b):
            c, b, a = -c, -b, -a
        return (self.show(-b) + (1 if position else -1) * sp.sqrt(self._discriminant(a, b, c))) / (
            self.show(2 * a)
        )

    def _discriminant(self, a: Frac, b: Frac, c: Frac) -> sp.Expr:
        plain = _AbbreviationChoice(self, ())
        forms = [[b * b - 4 * a * c], [b * b, -4 * a * c]]
        terms = [[plain.search.factored(part) for part in form] for form in forms]
        return sp.Add(*map(plain.write, min(terms, key=lambda form: sum(t.cost for t in form))))


class _AbbreviationChoice:
    """One choice of abbreviations, each taking the place of a parameter."""

    def __init__(self, arranger: Arranger, names: Sequence[sp.Symbol]) -> None:
        self.arranger, self.field = arranger, arranger.field
        self.images: dict[int, Frac] = {}
        for name in names:
            self._adopt(name)
        self.search = ShapeSearch(
            Notation(
                self.field, arranger.is_negative, self._smallest, self._length, arranger.is_base
            )
        )
        self._lengths: dict[tuple[tuple[int, int], ...], float] = {}

    def _adopt(self, name: sp.Symbol) -> None:
        field, meaning = self.field, self.arranger.meaning(name)
        if meaning is None or any(field.meanings[i].kind != "symbol" for i in meaning.generators()):
            return
        meaning, symbol = self.renamed(meaning), field.from_sympy(name)
        equation = field.polynomial(meaning.num) - symbol * field.polynomial(meaning.den)
        # The numerator's parameter goes first: Lambda gives way to rho, and mu stays.
        for index in sorted(meaning.generators(), key=lambda i: meaning.den.degrees()[i]):
            parameter, coefficients = field.meanings[index].expr, equation.coefficients(index)
            free = not parameter.is_integer and parameter not in self.arranger.glossary.meanings
            if free and len(coefficients) == 2 and coefficients[0]:
                image = {index: -coefficients[0] / coefficients[1]}
                self.images = {i: old.compose(image) for i, old in self.images.items()} | image
                return

    def renamed(self, value: Frac) -> Frac:
        used = [i for i in value.generators() if i in self.images]
        return value.compose({i: self.images[i] for i in used})

    def _exponents(self, monomial: Monomial) -> dict[sp.Expr, sp.Expr]:
        """The exponent of each base among the powers."""
        exponents: dict[sp.Expr, sp.Expr] = {}
        for index, power in monomial.items():
            if self.arranger.is_power(index):
                meaning = self.field.meanings[index]
                base, sign = self.arranger.base(meaning.parts[0])
                exponents[base] = exponents.get(base, 0) + sign * power * meaning.index
        return exponents

    def _smallest(self, monomials: list[Monomial]) -> Monomial:
        meanings, arranger = self.field.meanings, self.arranger
        families: dict[Frac, set[int]] = {}
        for index in {i for monomial in monomials for i in monomial if arranger.is_power(i)}:
            families.setdefault(meanings[index].parts[0], set()).add(index)
        shift: dict[int, int] = {}
        for base, family in families.items():
            shown, sign = arranger.base(base)
            sizes = {i: sign * self._size(meanings[i].index) for i in family}
            if shown.is_Symbol:
                sizes[self.field.position(shown)] = 1
            least = min(monomials, key=lambda m: sum(m.get(i, 0) * s for i, s in sizes.items()))
            shift |= {i: least[i] for i in sizes if i in least}
        return shift

    def _size(self, exponent: sp.Expr) -> float:
        point = self.arranger.point
        return float(exponent.xreplace({s: point.get(s, sp.S(5)) for s in exponent.free_symbols}))

    def _length(self, monomial: Monomial) -> float:
        key = tuple(monomial.items())
        if key not in self._lengths:
            self._lengths[key] = self._plain_length(self._restored(monomial))
        return self._lengths[key]

    def _plain_length(self, monomial: Monomial) -> float:
        exponents = self._exponents(monomial)
        length = sum(1 + 0.4 * len(sp.Add.make_args(e)) for e in exponents.values())
        for index, power in monomial.items():
            meaning = self.field.meanings[index]
            if meaning.expr in exponents:
                length += 0.4
            elif not self.arranger.is_power(index):
                length += (1 if meaning.kind in ("symbol", "root") else 3) + 0.5 * (abs(power) != 1)
        return length

    def _restored(self, monomial: Monomial) -> Monomial:
        """Write ``mu * rho`` as ``Lambda`` again where that is shorter."""
        for index, image in self.images.items():
            if image.size > 2 or not set(image.generators()) <= set(monomial):
                continue
            if abs(image.num.leading_coefficient()) * image.den.leading_coefficient() != 1:
                continue
            if image.num.leading_coefficient() < 0:
                continue
            above, below = image.num.degrees(), image.den.degrees()
            options = [monomial]
            for power in (1, -1, 2, -2):
                changed = {
                    i: monomial[i] - power * int(above[i] - below[i]) for i in image.generators()
                }
                options.append(
                    {i: e for i, e in {**monomial, **changed, index: power}.items() if e}
                )
            monomial = min(options, key=self._plain_length)
        return monomial

    def write(self, term: ShownTerm) -> sp.Expr:
        monomial = self._restored(term.monomial)
        exponents = self._exponents(monomial)
        for index, power in monomial.items():
            if not self.arranger.is_power(index):
                shown = self.arranger.generator(index)
                exponents[shown] = exponents.get(shown, 0) + power
        factors = [base**exponent for base, exponent in exponents.items()]
        factors += [sp.Add(*map(self.write, terms)) ** power for terms, power in term.factors]
        rest = sp.Mul(*factors)
        constant = sp.Rational(term.constant.numerator, term.constant.denominator)
        if rest.is_Add and abs(constant) != 1:
            return sp.Mul(constant, rest, evaluate=False)
        return constant * rest
