from concurrent.futures import ThreadPoolExecutor

import pytest

from symbolic.errors import LimitError
from symbolic.runtime.deadline import run_within


def stubborn():
    try:
        while True:
            pass
    except BaseException:
        while True:
            pass


def test_work_is_stopped_even_if_it_swallows_the_first_interruption():
    with pytest.raises(LimitError, match="looping passed the time limit of 0.01 s"):
        run_within(0.01, "looping", stubborn)
    assert run_within(5, "adding", lambda: 1 + 1) == 2


def test_also_outside_the_main_thread():
    with ThreadPoolExecutor(1) as pool:
        with pytest.raises(LimitError, match="time limit"):
            pool.submit(run_within, 0.01, "looping", stubborn).result()
        assert pool.submit(run_within, 5, "adding", lambda: 2).result() == 2
