"""Files that build on other files and on the built-in models."""

import re

import pytest

import qlemma
from symbolic.errors import InputError

BASE = """
assume = ["x > 0"]
[parameters]
x = "real"
[[claims]]
id = "cube"
claim = "x^3 > 0"
[[claims]]
id = "false"
claim = "x > 1"
"""


def load(folder, text, **others):
    for name, other in others.items():
        (folder / f"{name}.toml").write_text(other)
    (folder / "mine.toml").write_text(text)
    return qlemma.load(folder / "mine.toml")


def claim(text, more=""):
    return f'[[claims]]\nid = "mine"\nclaim = "{text}"\n{more}\n'


def test_the_claims_of_the_base_may_be_cited_and_are_not_run_again(tmp_path):
    text = 'extends = "base.toml"\n' + claim("x^3 + 1 > 0", 'by = ["cube"]')
    verdicts = load(tmp_path, text, base=BASE).check()
    assert list(verdicts) == ["mine"] and "Lemma cube" in verdicts["mine"].explain()


def test_a_false_claim_of_the_base_is_of_no_use(tmp_path):
    text = 'extends = "base.toml"\n' + claim("x > 1", 'by = ["false"]')
    assert load(tmp_path, text, base=BASE).check()["mine"].status == "refuted"


def test_a_built_in_model_gains_measures_and_assumptions(tmp_path):
    head = 'extends = "mm1"\nassume = ["2 * lambda < mu"]\n[measures]\nsquare = "E[k^2]"\n'
    model = load(tmp_path, head + claim("square == L + 2 * L^2 and L < 1"))
    assert model.check()["mine"].status == "proved"


def test_a_measure_has_no_value_outside_its_model(tmp_path):
    model = load(tmp_path, 'extends = "mm1"\n' + claim("at(L, lambda, 2 * mu) == -2"))
    assert model.check()["mine"].status == "unknown"


def test_the_inventory_model_can_be_extended(tmp_path):
    text = 'extends = "inventory"\n' + claim("delta(I) - delta_tilde(I) == I - lambda * L")
    assert load(tmp_path, text).check()["mine"].counterexample["I"] < 0
    assert load(tmp_path, text + 'assume = ["I >= 0"]').check()["mine"].status == "proved"


def test_a_name_that_the_file_declares_wins_over_a_new_function(tmp_path):
    text = '[parameters]\nlimit = "positive"\nat = "real"\n' + claim("limit + at^2 > 0")
    assert load(tmp_path, text).check()["mine"].status == "proved"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('extends = "mine.toml"', "cycle"),
        ('extends = "absent.toml"', "absent.toml"),
        ('extends = "../base.toml"', "folder"),
        ('extends = "mm1"\nlevel = "n"', "cannot be changed"),
        ('extends = "base.toml"\n[parameters]\nx = "integer"', "x is already a parameter of"),
        ('extends = "base.toml"\n' + claim("x > 0", 'by = ["cub"]'), "did you mean cube"),
        ('extends = "base.toml"\n' + claim("x > 0", 'by = ["mine"]'), "mine -> mine"),
        ('extends = "base.toml"\n' + claim("x > 0", 'by = ["cube(y = 1)"]'), "y is not a"),
        ('extends = "base.toml"\n' + claim("x > 0", 'induction = "x"'), "x must be an integer"),
        ('extends = "base.toml"\n[define]\n"f(x)" = "f(x - 1)"', "smaller integer argument"),
        ('extends = "base.toml"\n[define]\n"f(y)" = "y"', "not a declared parameter"),
    ],
)
def test_errors_name_the_place_and_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=r"mine\.toml:\d+.*" + re.escape(message)):
        load(tmp_path, text, base=BASE)
