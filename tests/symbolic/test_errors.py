import pickle

import pytest

import qlemma
from symbolic.errors import MissingValueError


def test_an_error_keeps_its_fields_and_names_its_place_once():
    error = pickle.loads(pickle.dumps(MissingValueError.of(["a", "b"]).at("L"))).at("L").at("")
    assert (str(error), error.names) == ("L: no value is given for a, b", ("a", "b"))


def test_a_file_is_named_also_if_the_cause_starts_like_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "it").write_text(
        'level = "k"\nphases = { on = "0 .. 1" }\nmeasures = { M = "1 / E[k - k]" }\n'
        'transitions = [{ from = "on", step = 1, rate = 1, when = "k < 1" }]\n'
    )
    with pytest.raises(qlemma.QlemmaError, match=r"^it\b.*: .*divides by zero"):
        qlemma.load("it").derive()
