"""A program that was written against a release keeps working."""

import json
from pathlib import Path

import pytest

import qlemma
from qlemma.checking import thesis_tasks
from tests import released

RECORD = json.loads((Path(__file__).parent / "data" / "released.json").read_text())


def test_every_name_takes_the_arguments_that_it_took():
    today = dict(released.names_in(qlemma, "qlemma"))
    assert not RECORD["names"].keys() - today.keys()
    for name, before in RECORD["names"].items():
        now = {argument: (kind, optional) for argument, kind, optional in today[name]}
        for place, (argument, kind, optional) in enumerate(before):
            assert argument in now and now[argument][1] >= optional, (name, argument)
            if kind.startswith("POSITIONAL"):
                assert today[name][place][:2] == [argument, kind], (name, argument)
        added = [now[one] for one in now.keys() - {argument for argument, _, _ in before}]
        assert all(optional or kind.startswith("VAR") for kind, optional in added), name


def test_every_command_keeps_its_flags():
    today = released.flags()
    assert all(set(flags) <= set(today[name]) for name, flags in RECORD["flags"].items())


@pytest.mark.parametrize("run", RECORD["json"])
def test_json_keeps_its_keys(run):
    assert set(RECORD["json"][run]) <= set(released.json_keys(run))


def test_every_model_and_every_id_of_the_thesis_selects_something():
    assert set(RECORD["models"]) <= set(qlemma.models())
    assert len(RECORD["claims"]) == 258
    assert set(RECORD["claims"]) <= {task.id for task in thesis_tasks()}
