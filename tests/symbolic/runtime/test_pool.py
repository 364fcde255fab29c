"""Jobs in worker processes and in threads."""

import os
import signal
import subprocess
import sys
import textwrap
import threading
import time
from functools import partial

import pytest

from symbolic.errors import LimitError
from symbolic.runtime.pool import in_parallel, preload, warm_up, within
from symbolic.runtime.worker import JobError

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals")


def process(report):
    return os.getpid()


def endless(report):
    report("so far")
    while True:
        pass


def fails(error, report):
    report("so far")
    raise error


def dies(report):
    report("so far")
    os._exit(1)


def sleeps(seconds, report):
    time.sleep(seconds)
    return "rested"


def has_loaded(module, report):
    return module in sys.modules


def nested(report):
    return os.getpid() == within(60, process, late=None)


def test_only_a_job_with_a_limit_leaves_this_process():
    assert within(None, process, late=None) == os.getpid()
    assert within(60, process, late=None) not in (None, os.getpid())
    assert within(60, nested, late=None) is True


@pytest.mark.parametrize("job", [endless, lambda report: endless(report)], ids=["sent", "kept"])
def test_the_last_report_is_the_value_when_time_runs_out(job):
    assert within(0.1, job, late="nothing") == "so far"


@pytest.mark.parametrize("seconds", [None, 60])
def test_a_crash_is_told_from_a_refusal(seconds):
    with pytest.raises(JobError, match=r"failed \(KeyError: 3\)") as caught:
        within(seconds, fails, KeyError(3), late=None)
    assert caught.value.last == "so far"
    with pytest.raises(LimitError, match="too big"):
        within(seconds, fails, LimitError("too big"), late=None)


def test_a_worker_that_dies_is_replaced():
    with pytest.raises(JobError, match="stopped") as caught:
        within(60, dies, late=None)
    assert caught.value.last == "so far"
    assert within(60, sleeps, 0, late=None) == "rested"


def test_workers_import_what_they_are_told_to():
    warm_up(every=True)
    preload("colorsys")
    assert within(60, has_loaded, "colorsys", late=None) is True


@posix
def test_waiting_is_not_counted():
    jobs = [partial(within, 0.1, sleeps, 0.2, late="late")] * 6
    assert list(in_parallel(jobs)) == ["rested"] * 6


def test_a_job_may_wait_for_a_later_one():
    proved = threading.Event()
    assert list(in_parallel([partial(proved.wait, 60), proved.set])) == [True, None]


def test_an_error_cancels_the_other_jobs_and_no_more():
    running, ended = threading.Barrier(3), threading.Semaphore(0)

    def first():
        running.wait()
        raise KeyError

    def other(seconds):
        try:
            running.wait()
            within(seconds, endless, late=None)
        except KeyboardInterrupt:
            ended.release()

    with pytest.raises(KeyError):
        list(in_parallel([first, partial(other, None), partial(other, 100)]))
    assert ended.acquire(timeout=60) and ended.acquire(timeout=60)
    assert within(60, sleeps, 0, late=None) == "rested"


def python(script, *paths, **environment):
    path = os.pathsep.join([*map(str, paths), *sys.path])
    return subprocess.Popen(
        [sys.executable, "-c", script],
        env=os.environ | environment | {"PYTHONPATH": path},
        stdout=subprocess.PIPE,
        text=True,
    )


def noisy(report):
    print("12345678\n" * 20_000, end="no end of line", flush=True)
    return os.getpid()


def test_printed_text_is_never_read_as_a_message(tmp_path):
    # The copy of the stream outlives any redirection.
    (tmp_path / "sitecustomize.py").write_text(
        "import os, sys\nprint('Welcome', end='')\nsys.stdout = os.fdopen(os.dup(1), 'w')"
    )
    script = (
        f"from {__name__} import *\n"
        "print(within(60, noisy, late=None) not in (None, os.getpid()), flush=True)"
    )
    with python(script, tmp_path, PYTHONUNBUFFERED="1") as child:
        assert child.communicate()[0] == "WelcomeTrue\n"


_PIGEONS = """
from symbolic.smt.solver import solve
names = [f"p{n}" for n in range(16)]
script = "".join(f"(declare-const {p} Int) (assert (< 0 {p} 16))" for p in names)
solve(script + f"(assert (distinct {' '.join(names)}))", "smt", 2**32 - 1)
"""


@posix
@pytest.mark.parametrize(
    "work",
    [
        _PIGEONS,
        "list(in_parallel([partial(within, s, endless, late=0) for s in (None, 100) * 9]))",
    ],
    ids=["z3", "threads"],
)
def test_ctrl_c_ends_the_work_and_the_program(work):
    script = (
        f"from {__name__} import *\n"
        "import symbolic.smt.solver\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()\n"
        f"try:\n{textwrap.indent(work, ' ')}\n"
        "except KeyboardInterrupt: print('interrupted')"
    )
    with python(script) as child:
        try:
            assert (child.communicate(timeout=100)[0], child.wait()) == ("interrupted\n", 0)
        finally:
            child.send_signal(signal.SIGKILL)
