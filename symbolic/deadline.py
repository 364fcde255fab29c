"""Stop a computation that passes its time limit."""

import ctypes
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from numbers import Real
from typing import TypeVar

from symbolic.errors import InputError, LimitError

Value = TypeVar("Value")

# A bare ``except`` in a library can swallow the interruption, so it is repeated.
_REPEAT = 0.25
_LONGEST = 1e6
_THREAD = threading.local()


class OutOfTimeError(LimitError):
    """The time limit ran out."""


class _Expired(BaseException):
    """Not an Exception, so that the code under way does not take it for a failure of its own."""


def checked_time_limit(seconds: float | None) -> float | None:
    if seconds is None or seconds == math.inf:
        return None
    if isinstance(seconds, bool) or not isinstance(seconds, Real) or not seconds > 0:
        raise InputError(f"the time limit must be a positive number of seconds, not {seconds!r}")
    return min(float(seconds), _LONGEST)


def run_within(
    seconds: float | None, what: str, job: Callable[[], Value], *, advice: str = ""
) -> Value:
    """The job's value, or an error that begins with ``what``. An outer limit replaces an inner.

    The time is the processor's, so that a busy machine refuses nothing that an idle one accepts.
    """
    if seconds is None or getattr(_THREAD, "limited", False):
        return job()
    has_timer = (
        hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()
    )
    alarm: AbstractContextManager[None] = (_signalled if has_timer else _watched)(seconds)
    _THREAD.limited = True
    try:
        with alarm:
            return job()
    except _Expired:
        cause = f"{what} passed the time limit of {seconds:g} s"
        raise OutOfTimeError(f"{cause}; {advice}" if advice else cause) from None
    except MemoryError:
        raise LimitError(f"{what} needs more memory than there is") from None
    except RecursionError:
        raise LimitError(f"{what} met an expression that is nested too deeply") from None
    finally:
        _THREAD.limited = False


def _expire(*_: object) -> None:
    if _THREAD.limited:
        raise _Expired
    # The signal came just as the work ended, and kept the timer from being stopped.
    signal.setitimer(signal.ITIMER_VIRTUAL, 0)


@contextmanager
def _signalled(seconds: float) -> Iterator[None]:
    """A signal also interrupts arithmetic on one huge integer, which a thread cannot."""
    previous = signal.signal(signal.SIGVTALRM, _expire)
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, seconds, _REPEAT)
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, signal.SIG_DFL if previous is None else previous)


@contextmanager
def _watched(seconds: float) -> Iterator[None]:
    """For Windows, and for threads other than the main one."""
    target, finished = ctypes.c_ulong(threading.get_ident()), threading.Event()
    end = time.process_time() + seconds
    interrupt = ctypes.pythonapi.PyThreadState_SetAsyncExc

    def watch() -> None:
        while not finished.wait(_REPEAT):
            if time.process_time() > end:
                interrupt(target, ctypes.py_object(_Expired))

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        finished.set()
        watcher.join()
