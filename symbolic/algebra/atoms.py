"""How powers, logarithms, factorials and named roots enter the field."""

from collections.abc import Sequence

import sympy as sp

from symbolic.algebra.fraction import Frac, TooLargeError, product
from symbolic.algebra.generators import Generator, GeneratorField, Substitution
from symbolic.algebra.roots import PolynomialRoot, RootSequence, power_remainder

_LONGEST_SHIFT = 200
_LARGEST_TRIAL_PRIME = 10_000


def convert(field: GeneratorField, expr: sp.Expr) -> Frac:
    """Any expression that is not a number, a symbol, a sum or a product."""
    if expr.is_Pow and expr.base is not sp.E:
        return power(field, field.from_sympy(expr.base), expr.exp)
    if isinstance(expr, sp.exp) or expr is sp.E:
        return _exponential(field, expr.as_base_exp()[1])
    if isinstance(expr, sp.log):
        return _logarithm(field, field.from_sympy(expr.args[0]))
    if isinstance(expr, sp.factorial):
        return _factorial(field, expr.args[0])
    if isinstance(expr, sp.gamma):
        return _factorial(field, expr.args[0] - 1)
    if isinstance(expr, sp.binomial):
        return _binomial(field, expr)
    if isinstance(expr, RootSequence):
        return root_sequence(field, expr.args[0], [field.from_sympy(c) for c in expr.args[1:]])
    if isinstance(expr, PolynomialRoot):
        return named_root(field, int(expr.args[0]), [field.from_sympy(c) for c in expr.args[1:]])
    return _opaque(field, expr)


def substituted(field: GeneratorField, generator: Generator, substitution: Substitution) -> Frac:
    """What a generator becomes when symbols are replaced."""
    if generator.kind not in ("power", "sequence", "root"):
        return field.from_sympy(generator.expr.subs(substitution, simultaneous=True))
    parts = [field.substitute(part, substitution) for part in generator.parts]
    index = generator.index.xreplace(substitution)
    if generator.kind == "power":
        return power(field, parts[0], index)
    if generator.kind == "sequence":
        return root_sequence(field, index, parts)
    return named_root(field, int(index), parts)


def _opaque(field: GeneratorField, expr: sp.Expr) -> Frac:
    plain = isinstance(expr, sp.Function | sp.Min | sp.Max) and all(
        isinstance(argument, sp.Expr) and not argument.is_infinite for argument in expr.args
    )
    key = (expr.func, *map(field.from_sympy, expr.args)) if plain else expr
    return field.atom(key, expr)


def power(field: GeneratorField, base: Frac, exponent: sp.Expr) -> Frac:
    if exponent.is_Integer:
        return base ** int(exponent)
    if base == 1:
        return base
    if not base:
        vanishes = field.entails(exponent > 0)
        return base if vanishes else field.atom((0, exponent), sp.Pow(0, exponent))
    result = field.one
    for term in sp.Add.make_args(sp.expand(exponent)):
        ratio, monomial = term.as_coeff_Mul(rational=True)
        unit = monomial / ratio.q
        if unit == 1:
            result *= base**ratio.p
            continue
        for piece, multiplicity in _pieces(field, base, any_sign=bool(unit.is_integer)):
            result *= _power_generator(field, piece, unit) ** (multiplicity * ratio.p)
    return result


def _pieces(field: GeneratorField, base: Frac, *, any_sign: bool) -> list[tuple[Frac, int]]:
    """Factors that a power or a logarithm distributes over."""
    if not field.split_bases:
        return [(base, 1)]
    constant, factors = base.factors()
    number = field.to_sympy(constant)
    primes = sp.factorrat(abs(number), limit=_LARGEST_TRIAL_PRIME)
    pieces = [(field.number(int(prime)), int(count)) for prime, count in primes.items()]
    rest = field.number(int(sp.sign(number)))
    for factor, multiplicity in factors:
        expr = field.expand(factor.num)
        if any_sign or field.entails(expr >= 0 if expr.is_real else sp.false):
            pieces.append((factor, multiplicity))
        elif expr.is_real and field.entails(expr <= 0):
            pieces.append((-factor, multiplicity))
            rest *= (-1) ** abs(multiplicity)
        else:
            rest *= factor**multiplicity
    return pieces if rest == 1 else [*pieces, (rest, 1)]


def _power_generator(field: GeneratorField, base: Frac, exponent: sp.Expr) -> Frac:
    if (base, exponent) in field.known:
        return field.known[base, exponent]
    if exponent.is_integer and (1 / base, exponent) in field.known:
        return 1 / field.known[1 / base, exponent]
    root_of = [-base] + [field.zero] * (exponent.q - 1) if exponent.is_Rational else []
    if len(root_of) > _LONGEST_SHIFT:
        raise TooLargeError
    if base == -1 and exponent.is_integer and not field.rationalise:
        root_of = [base, field.zero]
    expr = sp.Pow(field.to_sympy(base), exponent)
    return field.atom((base, exponent), expr, "power", [base], exponent, root_of)


def _exponential(field: GeneratorField, exponent: sp.Expr) -> Frac:
    result = field.one
    for term in sp.Add.make_args(sp.expand(exponent)):
        ratio, monomial = term.as_coeff_Mul(rational=True)
        unit = monomial / ratio.q
        key = (sp.exp, field.from_sympy(unit))
        result *= field.atom(key, sp.exp(unit), "smooth") ** ratio.p
    return result


def _logarithm(field: GeneratorField, argument: Frac) -> Frac:
    if not argument:
        raise ZeroDivisionError("the logarithm of zero")
    total = field.zero
    for piece, multiplicity in _pieces(field, argument, any_sign=False):
        expr = field.to_sympy(piece)
        base, exponent = expr.as_base_exp()
        if exponent != 1 and exponent.is_real and base.is_real and field.entails(base > 0):
            logarithm = field.from_sympy(exponent * sp.log(base))
        else:
            logarithm = field.atom((sp.log, piece), sp.log(expr), "smooth")
        total += logarithm * multiplicity
    return total


def _offset(index: sp.Expr) -> tuple[sp.Expr, int]:
    """Split an index into a part that varies and a whole number."""
    constant, varying = sp.expand(index).as_coeff_Add()
    whole = int(sp.floor(constant))
    if abs(whole) > _LONGEST_SHIFT:
        raise TooLargeError
    return varying + constant - whole, whole


def _factorial(field: GeneratorField, argument: sp.Expr) -> Frac:
    origin, shift = _offset(argument)
    if origin == 0:
        return field.from_sympy(sp.factorial(shift))
    if origin not in field.factorial_origins:
        # Below its first use, the factorial may have a pole that the written one does not have.
        is_safe = shift <= 0 or not origin.is_real or field.entails(origin >= 0)
        field.factorial_origins[origin] = 0 if is_safe else shift
    origin, shift = (
        origin + field.factorial_origins[origin],
        shift - field.factorial_origins[origin],
    )
    start = field.from_sympy(origin)
    rising = product((start + j for j in range(1, shift + 1)), field)
    falling = product((start - j for j in range(-shift)), field)
    return field.atom((sp.factorial, start), sp.factorial(origin), "factorial") * rising / falling


def _binomial(field: GeneratorField, expr: sp.binomial) -> Frac:
    top, bottom = expr.args
    if bottom.is_Integer and 0 <= bottom <= _LONGEST_SHIFT:
        falling = product((field.from_sympy(top - j) for j in range(bottom)), field)
        return falling / int(sp.factorial(bottom))
    # For a negative top the ratio of factorials is ambiguous.
    if top.is_real and field.entails(top >= 0):
        below = _factorial(field, bottom) * _factorial(field, top - bottom)
        return _factorial(field, top) / below
    return _opaque(field, expr)


def root_sequence(field: GeneratorField, index: sp.Expr, lower: Sequence[Frac]) -> Frac:
    """``RootSequence(index, *lower)``, reduced to d consecutive members by its recurrence."""
    origin, shift = _offset(index)
    weights = power_remainder(shift, lower)
    if origin == 0:
        return weights[-1]
    total = field.zero
    for j, weight in enumerate(weights):
        key = (RootSequence, origin + j, *lower)
        if key not in field.known:
            expr = RootSequence(origin + j, *map(field.to_sympy, lower))
            field.atom(key, expr, "sequence", lower, origin + j)
        total += weight * field.known[key]
    return total


def deflate(lower: Sequence[Frac], root: Frac) -> list[Frac]:
    """The lower coefficients of a monic polynomial divided by ``x - root``."""
    quotient = [root.ring.one]
    for coefficient in reversed(lower[1:]):
        quotient.insert(0, coefficient + root * quotient[0])
    return quotient[:-1]


def named_root(field: GeneratorField, position: int, lower: Sequence[Frac]) -> Frac:
    """``PolynomialRoot(position, *lower)``: a root of what its known siblings leave."""
    key = (PolynomialRoot, position, *lower)
    if key not in field.known:
        rest = list(lower)
        for other in range(len(lower)):
            sibling = field.known.get((PolynomialRoot, other, *lower))
            if sibling is not None:
                rest = deflate(rest, sibling)
        if len(rest) == 1:
            return -rest[0]
        expr = PolynomialRoot(position, *map(field.to_sympy, lower))
        if expr.is_Rational:
            return field.from_sympy(expr)
        field.atom(key, expr, "root", lower, sp.Integer(position), rest)
    return field.known[key]
