import random
from itertools import product

import sympy as sp

from symbolic.expressions.pieces import by_pieces, pieces
from symbolic.expressions.substitution import piecewise

x, y, k = sp.symbols("x y k", integer=True)
CONDITIONS = [x > 0, x <= 0, y > 0, sp.Eq(x, y), (x < y) & (y < 1)]


def random_expression(generator, depth):
    """An expression, and a plain function that gives its value or None."""
    if not depth:
        number = generator.randrange(1000)
        return sp.Integer(number), lambda point: number
    (a, first), (b, second) = (random_expression(generator, depth - 1) for _ in range(2))
    if generator.random() < 0.3:
        return a + b, lambda p: None if None in (first(p), second(p)) else first(p) + second(p)
    c, d = generator.choice(CONDITIONS), generator.choice([*CONDITIONS, *[sp.true] * 5])
    return (
        piecewise([(a, c), (b, d)]),
        lambda p: first(p) if c.subs(p) else second(p) if d.subs(p) else None,
    )


def test_conditions_in_order_and_regions_alone_both_select_the_value():
    generator = random.Random(0)
    for _ in range(25):
        expr, value_at = random_expression(generator, 3)
        found = pieces(expr)
        for values in product((-1, 0, 1), repeat=2):
            point = dict(zip((x, y), values, strict=True))
            expected = [] if value_at(point) is None else [value_at(point)]
            for chosen in (
                [one.value for one in found if one.region.subs(point)],
                [one.value for one in found if one.condition.subs(point)][:1],
            ):
                assert [value for value in chosen if value is not sp.nan] == expected, expr


def test_a_condition_on_the_index_stays_inside_its_sum():
    total = sp.Sum(sp.Piecewise((1, k > x), (0, True)), (k, 0, y))
    assert [piece.value for piece in pieces(total)] == [total]


def test_changed_pieces_keep_their_short_conditions():
    doubled = by_pieces(lambda value: 2 * value, y + sp.Piecewise((1, x > 0), (2, True)))
    assert doubled == sp.Piecewise((2 * y + 2, x > 0), (2 * y + 4, True))


def test_a_repeated_condition_is_dropped():
    assert piecewise([(1, x > 0), (2, x > 0), (3, True)]) == sp.Piecewise((1, x > 0), (3, True))
