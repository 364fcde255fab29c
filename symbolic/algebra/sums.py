"""Sums and products with symbolic bounds.

A term is a polynomial times a kernel: a geometric or hypergeometric term, or a member of a root
sequence. What telescopes is summed. The rest is reduced to the lowest degree and left standing,
so that sums of the same kernel come out in terms of the same generator.
"""

import sympy as sp

from symbolic.algebra import atoms
from symbolic.algebra.fraction import Frac, TooLargeError, product
from symbolic.algebra.generators import Generator, GeneratorField, Substitution

# A combination of index**degree * member, keyed by (degree, member's position).
Combination = dict[tuple[int, int], Frac]

_LONGEST_WRITTEN_OUT = 64
_HIGHEST_DEGREE = 40
_INDEX_NAMES = "ijmnlqtuvw"
_INDICES = [sp.Dummy(name, integer=True) for name in _INDEX_NAMES]


class DivergentSumError(ArithmeticError):
    """An infinite sum is not known to converge."""


def convert(field: GeneratorField, expr: sp.Sum | sp.Product) -> Frac:
    """A Sum or Product. It stays opaque unless its range is known not to be reversed."""
    *inner, (index, low, high) = expr.limits
    body = expr.func(expr.function, *inner) if inner else expr.function
    depth = len(body.atoms(sp.Sum, sp.Product))
    if low.is_integer and (high.is_integer or high is sp.oo) and depth < len(_INDICES):
        own = _INDICES[depth]
        try:
            if high is sp.oo or field.entails(high >= low - 1):
                term = field.from_sympy(body.xreplace({index: own}))
                if isinstance(expr, sp.Sum):
                    return summation(field, term, own, low, high)
                if high is not sp.oo:
                    return running_product(field, term, own, low, high)
        except (ZeroDivisionError, DivergentSumError):
            pass
    return field.atom(expr.as_dummy(), expr)


def summation(
    field: GeneratorField, term: Frac, index: sp.Symbol, low: sp.Expr, high: sp.Expr
) -> Frac:
    """The sum from ``low`` to ``high >= low - 1``, which may be ``oo``."""
    length = high - low + 1
    if length.is_Integer and length <= _LONGEST_WRITTEN_OUT:
        return _run(field, sp.Sum, term, index, low, int(length))
    total = field.zero
    for kernel, coefficient in field.split(term, index).items():
        key = (kernel, index, low, high)
        if key not in field.closed_sums:
            field.closed_sums[key] = _kernel_sum(field, kernel, index, low, high)
        total += coefficient * field.closed_sums[key]
    return total


def running_product(
    field: GeneratorField, term: Frac, index: sp.Symbol, low: sp.Expr, high: sp.Expr
) -> Frac:
    """The product from ``low`` to ``high >= low - 1``, in powers and factorials if it can be."""
    length = high - low + 1
    if length.is_Integer and length <= _LONGEST_WRITTEN_OUT:
        return _run(field, sp.Product, term, index, low, int(length))
    steady, factors = term.factors()
    result, rest = field.one, field.one
    for factor, multiplicity in factors:
        expr = field.expand(factor.num)
        if not expr.has(index):
            steady *= factor**multiplicity
        elif (run := _factorial_ratio(field, expr, index, low, high)) is not None:
            sign, ratio = run
            steady *= sign ** abs(multiplicity)
            result *= ratio**multiplicity
        else:
            rest *= factor**multiplicity
    if rest != 1:
        above, below = field.polynomial(rest.num), field.polynomial(rest.den)
        result *= _standing(field, sp.Product, above, index, low, high) if above != 1 else 1
        result /= _standing(field, sp.Product, below, index, low, high) if below != 1 else 1
    return result * atoms.power(field, steady, length)


def continued_product(
    field: GeneratorField, generator: Generator, substitution: Substitution
) -> Frac:
    """A standing product with symbols replaced. A reversed range divides."""
    low, high = (end.xreplace(substitution) for end in generator.expr.limits[-1][1:])
    term, index = field.substitute(generator.parts[0], substitution), generator.index
    length = high - low + 1
    if length.is_Integer and length <= _LONGEST_WRITTEN_OUT:
        return _run(field, sp.Product, term, index, low, int(length))
    # What is left standing must not be reversed, since a reader takes that as empty.
    spare = next((n for n in range(4) if field.entails(length + n >= 0)), 0)
    longer = _standing(field, sp.Product, term, index, low, high + spare)
    return longer / _run(field, sp.Product, term, index, high + 1, spare)


def _factorial_ratio(
    field: GeneratorField, factor: sp.Expr, index: sp.Symbol, low: sp.Expr, high: sp.Expr
) -> tuple[int, Frac] | None:
    """The sign of a run of consecutive integers, and the product of their sizes."""
    slope, offset = factor.coeff(index), factor.coeff(index, 0)
    if factor != slope * index + offset or slope not in (1, -1) or not offset.is_integer:
        return None
    for sign in (1, -1):
        ends = [sign * factor.subs(index, end) for end in (low, high)]
        bottom, top = ends if sign * slope > 0 else ends[::-1]
        if field.entails(sp.And(bottom >= 1, top >= 0)):
            return sign, field.from_sympy(sp.factorial(top) / sp.factorial(bottom - 1))
    return None


def _run(
    field: GeneratorField, kind: type, term: Frac, index: sp.Symbol, low: sp.Expr, count: int
) -> Frac:
    """``count`` terms written out. A negative count takes terms away below ``low``."""
    values = [field.substitute(term, {index: low + j}) for j in range(min(count, 0), max(count, 0))]
    if kind is sp.Sum:
        return sum(values, field.zero) * (1 if count >= 0 else -1)
    return product(values, field) ** (1 if count >= 0 else -1)


def _kernel_sum(
    field: GeneratorField, kernel: Frac, index: sp.Symbol, low: sp.Expr, high: sp.Expr
) -> Frac:
    variable = field.from_sympy(index)
    degree = int(kernel.num.degrees()[field.position(index)])
    if degree > _HIGHEST_DEGREE:
        raise TooLargeError
    base = kernel / variable**degree
    if (exchanged := _exchanged(field, kernel, index, low, high)) is not None:
        return exchanged
    members = _family(field, base, index)
    ratio = field.substitute(base, {index: index + 1}) / base
    is_hypergeometric = field.depending_on(ratio, {index}) in ([], [field.position(index)])
    if len(members) == 1 and not is_hypergeometric:
        if high is sp.oo:
            raise DivergentSumError
        return _standing(field, sp.Sum, kernel, index, low, high)
    if high is sp.oo and not _converges(field, base, ratio, index):
        raise DivergentSumError
    multiplier = field.one
    if len(members) == 1:
        multiplier = field.substitute(field.polynomial(ratio.den), {index: index - 1})
    rest, antidifference = _reduce(field, kernel, members, multiplier, index, degree)
    total = -field.substitute(antidifference, {index: low})
    if high is not sp.oo:
        # Shift before substituting: the kernel may have a pole just past the last term.
        shifted = field.substitute(antidifference, {index: index + 1})
        total += field.substitute(shifted, {index: high})
    for (power, member), coefficient in rest.items():
        left = variable**power * members[member]
        total += coefficient * _standing(field, sp.Sum, left, index, low, high)
    return total


def _exchanged(
    field: GeneratorField, kernel: Frac, index: sp.Symbol, low: sp.Expr, high: sp.Expr
) -> Frac | None:
    """The sum of a weight times an inner sum whose ends move with the index, in the other order.

    Each inner term is multiplied by the total weight of the indices at which it occurs. Both
    sums must pass the ratio test if they are infinite, so the exchange is allowed.
    """
    varying = field.depending_on(kernel, {index})
    found = [i for i in varying if isinstance(field.meanings[i].expr, sp.Sum)]
    if len(found) != 1:
        return None
    inner, weight = field.meanings[found[0]].expr, kernel / field.generator(found[0])
    *deeper, (own, first, last) = inner.limits
    slopes = [end.coeff(index) for end in (first, last)]
    ends = [end - slope * index for end, slope in zip((first, last), slopes, strict=True)]
    if found[0] in weight.generators() or own == index or any(end.has(index) for end in ends):
        return None
    if (
        not (first.is_integer and last.is_integer and set(slopes) <= {0, 1})
        or slopes[0] == slopes[1]
    ):
        return None
    # The inner range is shortest at one end of the outer one, and must not be reversed there.
    shortest = low if slopes[1] else high
    if shortest is sp.oo or not field.entails((last - first).subs(index, shortest) >= -1):
        return None
    if high is not sp.oo and not field.entails(high >= low):
        return None
    position = sp.Dummy(own.name, integer=True)
    body = sp.Sum(inner.function, *deeper) if deeper else inner.function
    total = field.zero
    try:
        for term, factor in field.split(
            field.from_sympy(body.subs(own, position)), position
        ).items():
            if field.depending_on(term, {index}):
                return None
            rest = summation(
                field, field.substitute(weight * factor, {index: position}), position, index, high
            )
            if any(field.meanings[i].expr.has(sp.Sum) for i in field.depending_on(rest, {index})):
                return None
            moving = last if slopes[1] else first - 1
            change = field.substitute(term, {position: moving}) * (1 if slopes[1] else -1)
            start = summation(field, term, position, first.subs(index, low), last.subs(index, low))
            total += start * field.substitute(rest, {index: low})
            total += summation(field, change * rest, index, low + 1, high)
    except ZeroDivisionError:
        return None
    return total


def _sequences_in(field: GeneratorField, base: Frac, index: sp.Symbol) -> list[int]:
    return [i for i in field.depending_on(base, {index}) if field.meanings[i].kind == "sequence"]


def _family(field: GeneratorField, base: Frac, index: sp.Symbol) -> list[Frac]:
    """The kernels that shifting ``base`` leads to."""
    sequences = _sequences_in(field, base, index)
    if len(sequences) != 1:
        return [base]
    meaning = field.meanings[sequences[0]]
    scale = base / field.generator(sequences[0])
    ratio = field.substitute(scale, {index: index + 1}) / scale
    if field.depending_on(ratio, {index}) or any(
        field.depending_on(part, {index}) for part in meaning.parts
    ):
        return [base]
    origin = meaning.index.as_coeff_Add()[1]
    return [
        scale * atoms.root_sequence(field, origin + j, meaning.parts)
        for j in range(len(meaning.parts))
    ]


def _converges(field: GeneratorField, base: Frac, ratio: Frac, index: sp.Symbol) -> bool:
    """The ratio test."""
    if base in field.summable:
        return True
    if _sequences_in(field, base, index):
        return False
    position = field.position(index)
    above, below = (field.coefficients(poly, position) for poly in (ratio.num, ratio.den))
    if len(above) > len(below):
        return False
    if len(above) < len(below):
        return field.entails(sp.Ne(field.expand(below[-1]), 0))
    limit = field.to_sympy(field.fraction(above[-1], below[-1]))
    return field.entails(sp.And(limit > -1, limit < 1))


def _reduce(
    field: GeneratorField,
    kernel: Frac,
    members: list[Frac],
    multiplier: Frac,
    index: sp.Symbol,
    degree: int,
) -> tuple[Combination, Frac]:
    """Write the kernel as a difference plus a remainder of the lowest degree."""
    variable, position = field.from_sympy(index), field.position(index)
    places = {variable**a * m: (a, j) for j, m in enumerate(members) for a in range(degree + 2)}

    def combination(value: Frac) -> Combination:
        if len(members) == 1:
            coefficients = (value / members[0]).coefficients(position)
            return {(a, 0): c for a, c in enumerate(coefficients) if c}
        return {places[part]: c for part, c in field.split(value, index).items()}

    pivots: dict[tuple[int, int], tuple[Frac, Frac]] = {}

    def eliminate(value: Frac) -> tuple[Frac, Frac]:
        removed = field.zero
        for place in sorted(pivots, reverse=True):
            weight = combination(value).get(place)
            if weight:
                difference, candidate = pivots[place]
                value, removed = value - weight * difference, removed + weight * candidate
        return value, removed

    for candidate in (multiplier * part for part in places):
        rest, removed = eliminate(field.substitute(candidate, {index: index + 1}) - candidate)
        if rest:
            place, leading = max(combination(rest).items(), key=lambda item: item[0])
            pivots[place] = (rest / leading, (candidate - removed) / leading)
    rest, antidifference = eliminate(kernel)
    return combination(rest), antidifference


def _standing(
    field: GeneratorField, kind: type, term: Frac, index: sp.Symbol, low: sp.Expr, high: sp.Expr
) -> Frac:
    """A generator for the sum or product, shared with those whose bounds differ by a constant."""
    own = _INDICES[len(field.to_sympy(term).atoms(sp.Sum, sp.Product))]
    term = field.substitute(term, {index: own})
    if kind is sp.Sum and high is sp.oo and low.is_Integer and 0 <= low <= _LONGEST_WRITTEN_OUT:
        power = term * field.from_sympy(sp.factorial(own))
        ratio = field.substitute(power, {own: own + 1}) / power
        if not field.depending_on(ratio, {own}):
            whole = field.substitute(power, {own: sp.S.Zero})
            whole *= field.from_sympy(sp.exp(field.to_sympy(ratio)))
            return whole - _run(field, kind, term, own, sp.S.Zero, int(low))
    key = (kind, term, low.as_coeff_Add()[1], sp.oo if high is sp.oo else high.as_coeff_Add()[1])
    if key in field.standing:
        first, last, generator = field.standing[key]
        counts = first - low, sp.S.Zero if high is sp.oo else high - last
        if max(map(abs, counts)) <= _LONGEST_WRITTEN_OUT:
            before = _run(field, kind, term, own, low, int(counts[0]))
            after = _run(field, kind, term, own, last + 1, int(counts[1]))
            return generator + before + after if kind is sp.Sum else generator * before * after
    body = field.to_sympy(term)
    taken = {symbol.name for symbol in sp.Tuple(body, low, high).atoms(sp.Symbol) - {own}}
    name = next((n for n in _INDEX_NAMES if n not in taken | field.reserved), None)
    letter = own if name is None else sp.Symbol(name, integer=True)
    expr = kind(body.xreplace({own: letter}), (letter, low, high))
    generator = field.atom((*key, low, high), expr, "standing", [term], own)
    field.standing.setdefault(key, (low, high, generator))
    return generator
