import random
import re
from fractions import Fraction

import pytest
import sympy as sp

from symbolic.errors import InputError
from symbolic.language import Scope, evaluated, parse_condition, parse_expression, to_text
from symbolic.runtime.deadline import run_within

NAMES = {
    name: sp.Symbol(name, real=True)
    for name in ["x", "y", "lambda", "N", "S", "E", "I", "Q", "gamma", "exp"]
}
NAMES["n"] = n = sp.Symbol("n", integer=True)
x, y = NAMES["x"], NAMES["y"]
SCOPE = Scope(NAMES)
CHAIN = Scope(
    NAMES,
    sp.Symbol("k", integer=True),
    {name: sp.Symbol(name, integer=True) for name in ("idle", "busy")},
    operators=True,
)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.1 + 1e-1 + .5 + 2.E1", Fraction(207, 10)),
        ("-x^2", -(x**2)),
        ("2^3^2 - 2**-1", Fraction(1023, 2)),
        ("x/y/2 - x - y", x / (2 * y) - x - y),
        ("x – 1 − y × 2", x - 1 - 2 * y),
        ("diff(x^3, x, 2) + ceil(1.5) + floor(-0.5)", 6 * x + 1),
        ("binomial(1000, 2) / factorial(3)", 83250),
        ("exp(exp)", sp.exp(NAMES["exp"])),
        ("exp(-20000 * x)", sp.exp(-20000 * x)),
        ("lambda*N*S*E*I*Q*gamma", sp.Mul(*list(NAMES.values())[2:9])),
    ],
)
def test_expressions(text, value):
    assert parse_expression(text, SCOPE).value == value


def test_comparisons_chain_and_bind_tighter_than_not_and_or():
    condition = parse_condition("not 0 < x <= 2 or x == 1 and y != 0", SCOPE).value
    for a in range(4):
        for b in range(2):
            expected = not 0 < a <= 2 or a == 1 and b != 0
            assert bool(evaluated(condition.subs({x: a, y: b}))) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lamda + 1", "lamda is not declared; did you mean lambda? (column 1"),
        ("N(N - 1)", "write N * (...)"),
        ("2x", "an operator such as * is missing before it (column 2"),
        ("(x + 1", "a bracket is not closed"),
        ("x = 1", "write == for equality"),
        ("ln(x)", "write log"),
        ("x / (y - y)", "divides by zero"),
        ("sqrt(-1)", "not a real number"),
        ("x < 1", "a number is expected"),
        ("P(idle)", "takes square brackets"),
        ("flow[idle -> bussy]", "did you mean busy?"),
        ("__import__('os').getcwd()", "unexpected character"),
        ("x.real", "unexpected character"),
    ],
)
def test_errors_name_the_place_and_the_cause(text, message):
    with pytest.raises(InputError, match=f"^here: .*{re.escape(message)}"):
        parse_expression(text, CHAIN, "here")


def random_text(chance, depth):
    if depth == 0:
        return chance.choice(["x", "y", "n", "0", "1", "2", "0.5", "3"])
    forms = ["(@ + @)", "(@ - @)", "@ * @", "@ / (@)", "(@)^(@)", "-@", "sqrt(@)", "abs(@)"]
    forms += ["min(@, @)", "floor(@)", "exp(@)", "log(@)", "piecewise(@, x < 1 or n == 2, @)"]
    return re.sub("@", lambda _: random_text(chance, chance.randrange(depth)), chance.choice(forms))


def test_printed_expressions_read_back_with_the_same_value():
    chance, compared = random.Random(1), 0
    point = {x: sp.Rational(7, 5), y: sp.Rational(3, 11), n: sp.S(3)}
    for _ in range(400):
        try:
            expr = parse_expression(random_text(chance, 4), SCOPE).value
        except InputError:
            continue
        if expr.has(sp.I, sp.pi, sp.re, sp.im, sp.arg, sp.zoo, sp.nan):
            continue
        again = parse_expression(to_text(expr), SCOPE).value
        if again != expr:
            assert abs((again - expr).xreplace(point).evalf(30)) < 1e-20, to_text(expr)
        compared += 1
    assert compared > 250


def test_any_text_gives_an_answer_or_a_clear_error():
    chance, answers = random.Random(2), 0
    words = [
        "x",
        "n",
        "k",
        "idle",
        "busy",
        "0",
        "9",
        "99999",
        "1e9",
        "inf",
        "true",
        "+",
        "-",
        "*",
        "/",
        "^",
        "(",
        ")",
        "[",
        "]",
        ",",
        "|",
        "->",
        "<",
        "==",
        "and",
        "not",
    ]
    words += [
        "P[",
        "E[",
        "until[",
        "flow[",
        "sum(",
        "prod(",
        "diff(",
        "convex(",
        "max(",
        "factorial(",
        "binomial(",
        "∞",
        "\x00",
    ]
    words += ["piecewise(", "RootSequence(", "PolynomialRoot("]
    seeds = [
        "E[ ( k + 1 ) / x | busy ] + P[ k == 0 and not idle ]",
        "until[ k | busy ( n ) -> idle ] * flow[ idle -> busy ]",
        "sum( x ^ k , k , 0 , inf ) + diff( max( x , 9 ) ^ 9 , x , 9 )",
        "convex( piecewise( x , x < 9 , 9 ^ 9 ) , x )",
        "factorial( 9 ) ^ binomial( 9 , 0 ) < RootSequence( 9 , x , 9 ) / PolynomialRoot( 0 , x )",
    ]
    for _ in range(2000):
        tokens = chance.choice(seeds).split()
        for _ in range(chance.randint(1, 2)):
            place = chance.randrange(len(tokens))
            pool = words[:11] if tokens[place] in words[:11] else words
            tokens[place : place + chance.choice([0, 1, 1, 1])] = [chance.choice(pool)]
        text = " ".join(tokens)

        def read(text=text):
            parse = parse_condition if "<" in text else parse_expression
            return to_text(parse(text, CHAIN, "here").value)

        try:
            answers += bool(run_within(10, text, read))
        except InputError as error:
            assert str(error).startswith("here: "), error
    assert answers > 100
