import copy
import random
import re
import tomllib

import pytest
import sympy as sp

from derivations import catalogue
from symbolic.errors import InputError
from symbolic.model import declare, read_declaration
from symbolic.model.sources import parse_declaration
from symbolic.route import Checker

MODEL = """name = "Café queue"
level = "k"
assume = ["a < mu"]
transitions = [
  { from = "open", step = 1, rate = "a" },
  { from = "open", step = -1, rate = "mu", when = "k > 0" },
]
[parameters]
a = "positive"
mu = "positive"
[phases]
open = "0 .. inf"
[define]
rho = "a / mu"
[measures]
L = "E[k]"
[latex]
a = '\\alpha'
[[claims]]
id = "mean"
claim = "L == rho / (1 - rho)"
"""


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    path = tmp_path / "m.toml"
    path.write_bytes(MODEL.replace("\n", newline).encode(encoding))
    declaration = read_declaration(path)
    assert declaration.name == "Café queue"
    assert declaration.transitions[1].place == f"{path}:6: transitions[2]"


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ('rate = "mu"', 'rate = "mu_"', ":6: transitions[2] rate: mu_ is not declared; did you"),
        ('rate = "mu"', 'rat = "mu"', ":6: transitions[2] rat: this key is not known; did you"),
        ('rate = "a"', 'rate = "-a"', ":5: transitions[1] rate: the rate -a is negative"),
        ('rate = "a"', "rate = nan", "not a finite number"),
        ('rate = "a"', "rate = a", "go in quotation marks"),
        ('"Café queue"', "“Café queue”", "straight quotation mark"),
        ("'\\alpha'", '"\\alpha"', "put LaTeX in 'single quotes'"),
        ("'\\alpha'", "'\\input{x}'", ":18: [latex] a"),
        ("step = 1,", 'step = 1, jump = "0",', "step or jump, not both"),
        ("step = 1,", "step = 0.5,", "a step is a whole number"),
        ("step = 1,", 'to = "opne",', "did you mean open?"),
        ('mu = "positive"', 'mu = "postive"', ":10: [parameters] mu: the kind must be"),
        ('"0 .. inf"', '"0 .. a"', "linear in the integer parameters"),
        ('"0 .. inf"', '"0 ... inf"', 'write the levels as "lo .. hi"'),
        ('"0 .. inf"', '"3 .. 1"', "above the highest"),
        ('rho = "a / mu"', 'a = "2"', "a is already a parameter"),
        ('rho = "a / mu"', 'rho = "rho"', "rho is not declared"),
        ('"a < mu"', '"a < 0"', "contradictory"),
        ('"a < mu"', '"k < mu"', "not the level"),
        ('"E[k]"', '"open"', "only inside P[...]"),
        ("[measures]", "[mesures]", "did you mean measures?"),
        ('level = "k"', "", "must name its level"),
        ('id = "mean"', "", "id is missing"),
    ],
)
def test_errors_name_the_place_and_the_cause(right, wrong, message):
    with pytest.raises(InputError, match=f"^m.toml.*{re.escape(message)}"):
        parse_declaration(MODEL.replace(right, wrong), "m.toml")


def test_a_claim_is_defined_only_where_the_names_in_it_are():
    declaration = declare(
        {
            "parameters": {"y": "real", "z": "real"},
            "define": {"root": "sqrt(y)"},
            "measures": {"one": "z / z"},
            "claims": [{"id": "a", "claim": "root^2 * one >= 0"}],
        }
    )
    y, z = declaration.parameters.values()
    verdict = Checker(None).check(declaration.claims[0], declaration)
    assert verdict and set(verdict.undefined_at) == {y < 0, sp.Eq(z, 0)}


def outcome(load, *arguments):
    try:
        return bool(load(*arguments))
    except InputError as error:
        assert str(error).startswith("m.toml"), error
        return False


def test_any_edit_of_the_text_gives_a_model_or_a_clear_error():
    chance, loaded = random.Random(4), 0
    for _ in range(500):
        place, size = chance.randrange(len(MODEL)), chance.randint(0, 3)
        added = chance.choice([*"\"'[]{}=,.\n\\#^-9k é", "", "..", "inf", "true", "[[claims]]"])
        text = MODEL[:place] + added + MODEL[place + size :]
        loaded += outcome(parse_declaration, text, "m.toml")
    assert 10 < loaded < 400


def test_any_value_at_any_key_gives_a_model_or_a_clear_error():
    chance, loaded = random.Random(5), 0
    strangers = [None, True, -1, 10**5000, 0.5, float("inf"), "", "k", "inf", "P[busy]", "N .. 0"]
    strangers += [[], [[]], [1], [{}], {}, {"a": {}}, {"": ""}, (1, 2), (), b"k", "convex(k, k)"]
    data = tomllib.loads(catalogue.text("n-policy"))
    for _ in range(300):
        parent = changed = copy.deepcopy(data)
        while True:
            key = chance.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
            if not isinstance(parent[key], dict | list) or chance.random() < 0.2:
                break
            parent = parent[key]
        parent[key] = chance.choice(strangers)
        loaded += outcome(declare, changed, "m.toml")
    assert 5 < loaded < 200
