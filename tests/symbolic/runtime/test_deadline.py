import time
from concurrent.futures import ThreadPoolExecutor

import flint
import pytest

from symbolic.errors import LimitError
from symbolic.runtime import precision
from symbolic.runtime.deadline import interruptibly, run_within
from symbolic.runtime.precision import working_precision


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


def in_a_thread(job):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(job).result()


def here(job):
    return job()


def spin(seconds):
    end = time.thread_time() + seconds
    while time.thread_time() < end:
        pass


@pytest.mark.skipif(not hasattr(time, "pthread_getcpuclockid"), reason="no clock for a thread")
@pytest.mark.parametrize("place", [here, in_a_thread])
def test_the_time_of_another_thread_is_not_counted(place):
    def wait_for_a_busy_thread():
        in_a_thread(lambda: spin(0.7))
        spin(0.01)
        return "done"

    assert place(lambda: run_within(0.2, "waiting", wait_for_a_busy_thread)) == "done"


def test_the_time_of_a_call_that_was_handed_over_is_counted():
    def job():
        for _ in range(100):
            interruptibly(lambda: spin(0.02), lambda: None)

    with pytest.raises(LimitError, match="time limit"):
        run_within(0.1, "solving", job)


def keep_changing_the_precision():
    while True:
        with working_precision(100), working_precision(200):
            pass


def stop_before_restoring_the_precision():
    working_precision(flint.ctx.prec).__enter__()
    while True:
        pass


@pytest.mark.parametrize(
    ("place", "job", "times"),
    [
        (here, keep_changing_the_precision, 20),
        (in_a_thread, keep_changing_the_precision, 4),
        (here, stop_before_restoring_the_precision, 1),
        (in_a_thread, stop_before_restoring_the_precision, 1),
    ],
)
def test_an_interruption_leaves_the_precision_unlocked(place, job, times):
    def interrupted():
        with pytest.raises(LimitError):
            run_within(0.002, "looping", job)
        return precision._LOCK._is_owned()

    assert not any(place(interrupted) for _ in range(times))
