"""Seeded expressions and derivations that are hard to fit on a page."""

import random

import sympy as sp

from symbolic.derivation import Derivation, Formula

RATES = sp.symbols("lambda mu theta W_max gamma_1 cost", positive=True)
SIZES = sp.symbols("N nbar", integer=True)


def expression(rng, depth, leaves=RATES):
    """A positive expression."""
    if depth == 0 or rng.random() < 0.08:
        return rng.choice([*leaves, sp.Integer(rng.randint(2, 30))])

    def parts(count):
        return [expression(rng, depth - 1, leaves) for _ in range(count)]

    match rng.choices(range(8), [8, 5, 4, 2, 1, 1, 0.5, 0.5])[0]:
        case 0:
            return sp.Add(*parts(rng.randint(2, 5)))
        case 1:
            return sp.Mul(*parts(rng.randint(2, 4)))
        case 2:
            top, bottom = parts(2)
            return top / bottom
        case 3:
            return parts(1)[0] ** rng.choice([2, SIZES[0], SIZES[1] - SIZES[0] + 1, -SIZES[0]])
        case 4:
            return sp.sqrt(parts(1)[0])
        case 5:
            return sp.log(1 + parts(1)[0])
        case 6:
            j = sp.Symbol(f"j_{depth}", integer=True)
            term = expression(rng, depth - 1, (*leaves, leaves[0] ** j))
            return sp.Sum(term / sp.factorial(j), (j, 0, SIZES[0] ** 2))
    first, second = parts(2)
    return sp.Piecewise((first, sp.Eq(RATES[0], RATES[1])), (second, True))


def awkward_expressions():
    a, b, c, *_ = RATES
    n = SIZES[0]
    polynomial = sp.expand((a + b + c + 1) ** 5)
    many = sp.symbols("x_1:60", positive=True)
    return [
        polynomial,
        sp.expand((a + b + c + RATES[3] + 1) ** 8),
        polynomial / (polynomial + 1),
        sp.sqrt(polynomial) * sp.exp(-polynomial),
        a ** sp.expand((n + SIZES[1]) ** 12),
        sp.Mul(*(a + i * b for i in range(1, 30))) / sp.Mul(*(b + i for i in range(1, 25))),
        sp.Mul(*many),
        sp.Max(*many),
        sp.Piecewise(*((polynomial + i, n <= i) for i in range(20)), (0, True)),
        sp.Piecewise((a, polynomial > 7), (b, sp.And(*(x > 1 for x in many[:25]))), (c, True)),
        a * sp.Integer(7) ** 150,
        sp.Symbol("a_name_that_goes_on" * 8, positive=True) + 1,
    ]


def random_expressions(count, depth=4, seed=0):
    return [expression(random.Random(seed + number), depth) for number in range(count)]


def derivation_of(expressions, title="A sample"):
    symbols = sorted(set().union(*(expr.free_symbols for expr in expressions)), key=str)
    formulas = {f"M_{n}": Formula(f"M_{n}", expr, expr) for n, expr in enumerate(expressions)}
    return Derivation(title, {symbol.name: symbol for symbol in symbols}, formulas)
