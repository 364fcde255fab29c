"""Stop a computation that passes its time limit."""

import ctypes
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from numbers import Real
from types import FrameType
from typing import TypeVar

from symbolic.errors import InputError, LimitError

Value = TypeVar("Value")

# A bare ``except`` in a library can swallow the interruption, so it is repeated.
_REPEAT = 0.25
# Code that an interruption would leave half done gets this many short extensions.
_MOST_EXTENSIONS = 200
_EXTENSION = 0.002
_FRAGILE_MODULES = ("z3.", "importlib.", "_frozen_importlib")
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
    _THREAD.limited, _THREAD.extensions = True, 0
    try:
        with alarm:
            return job()
    except (_Expired, ctypes.ArgumentError) as error:
        # ctypes turns whatever interrupts it into an error of its own.
        if isinstance(error, ctypes.ArgumentError) and _Expired.__name__ not in str(error):
            raise
        cause = f"{what} passed the time limit of {seconds:g} s"
        raise OutOfTimeError(f"{cause}; {advice}" if advice else cause) from None
    except MemoryError:
        raise LimitError(f"{what} needs more memory than there is") from None
    except RecursionError:
        raise LimitError(f"{what} met an expression that is nested too deeply") from None
    finally:
        _THREAD.limited = False


def _expire(_: int, frame: FrameType | None) -> None:
    if not _THREAD.limited:
        # The signal came just as the work ended, and kept the timer from being stopped.
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    elif _is_fragile(frame) and _THREAD.extensions < _MOST_EXTENSIONS:
        _THREAD.extensions += 1
        signal.setitimer(signal.ITIMER_VIRTUAL, _EXTENSION, _REPEAT)
    else:
        raise _Expired


def _is_fragile(frame: FrameType | None) -> bool:
    """Whether the job is inside an import, a finaliser, or z3's counting of references."""
    while frame is not None and frame.f_code is not run_within.__code__:
        module = str(frame.f_globals.get("__name__"))
        if frame.f_code.co_name == "__del__" or module.startswith(_FRAGILE_MODULES):
            return True
        frame = frame.f_back
    return False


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
