"""Evaluate a polynomial whose variables are nodes of a graph."""

from collections import Counter
from collections.abc import Sequence, Set
from fractions import Fraction

from numeric.kernels.graph import Node, constant, in_order, node, total

# A coefficient and the variables that it multiplies, each as often as its power.
Term = tuple[Fraction, tuple[Node, ...]]

MAX_COMPENSATED_TERMS = 12
MAX_COMPENSATED_DEGREE = 4


def shortest_horner(terms: Sequence[Term], powers: Set[Node], blocks: Set[Node]) -> Node:
    """``powers`` go outermost, so that few operations have to carry their running error."""
    variables = {factor for _, factors in terms for factor in factors}
    inputs = {factor for factor in variables if factor.op == "input"}
    seconds = (frozenset(), blocks, inputs) if blocks else (frozenset(),)
    forms = [horner(terms, (powers, second)) for second in seconds]
    return min(
        forms, key=lambda form: len(in_order([form], lambda x: () if x in variables else x.args))
    )


def horner(terms: Sequence[Term], outermost: Sequence[Set[Node]] = ()) -> Node:
    """Take out the commonest variable first, again and again."""
    sizes = Counter(abs(coefficient) for coefficient, _ in terms)
    scale, sharing = sizes.most_common(1)[0]
    if scale != 1 and sharing > sizes[Fraction(1)] + 1:
        return horner([(c / scale, factors) for c, factors in terms], outermost) * scale
    parts = []
    while terms:
        uses = Counter(factor for _, factors in terms for factor in dict.fromkeys(factors))
        if not uses:
            parts.append(constant(sum(coefficient for coefficient, _ in terms)))
            break
        variable = max(uses, key=lambda x: ([x in each for each in outermost], uses[x]))
        inside = [(c, _without(fs, variable)) for c, fs in terms if variable in fs]
        parts.append(horner(inside, outermost) * variable)
        terms = [term for term in terms if variable not in term[1]]
    return total(parts)


def _without(factors: tuple[Node, ...], variable: Node) -> tuple[Node, ...]:
    position = factors.index(variable)
    return factors[:position] + factors[position + 1 :]


def can_compensate(terms: Sequence[Term]) -> bool:
    degree = max(len(factors) for _, factors in terms)
    return len(terms) <= MAX_COMPENSATED_TERMS and degree <= MAX_COMPENSATED_DEGREE


def compensated(terms: Sequence[Term]) -> Node:
    """As if in twice the precision: each rounding error is found exactly and added at the end."""
    if len(terms) <= 2 and all(len(fs) + (abs(c) != 1) <= 1 for c, fs in terms):
        return horner(terms)
    high, lows = None, []
    for coefficient, factors in terms:
        scale = [] if abs(coefficient) == 1 and factors else [constant(abs(coefficient))]
        value, *others = [*factors, *scale]
        low = None
        for factor in others:
            lost = node("product_error", value, factor)
            low = lost if low is None else low * factor + lost
            value = node("unrounded_mul", value, factor)
        value = value if coefficient > 0 else -value
        lows += [] if low is None else [low if coefficient > 0 else -low]
        lows += [] if high is None else [node("sum_error", high, value)]
        high = value if high is None else node("unrounded_add", high, value)
    assert high is not None
    return high + total(lows)
