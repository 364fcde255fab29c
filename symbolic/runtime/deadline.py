"""Stop a computation that passes its time limit."""

import ctypes
import math
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from numbers import Real
from types import FrameType
from typing import TypeVar

from symbolic.errors import InputError, LimitError
from symbolic.runtime.precision import unlocked_afterwards

Value = TypeVar("Value")

# A bare ``except`` in a library can swallow the interruption, so it is repeated.
_REPEAT = 0.25
# Code that an interruption would leave half done gets this many short extensions.
_MOST_EXTENSIONS = 200
_EXTENSION = 0.002
_IMPORTING = ("importlib.", "_frozen_importlib")
# These take and release locks and processes on behalf of other code.
_BOOKKEEPING = ("symbolic.runtime.", "contextlib", "threading", "subprocess")
# How long an interrupted call into a compiled library is given to return.
_WINDING_DOWN = 2.0
_LONGEST = 1e6


class _ThreadState(threading.local):
    """Whether the limit in force has passed, and the time that other threads spent for this one."""

    is_due: Callable[[], bool] | None = None
    handed_over = 0.0


_THREAD = _ThreadState()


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

    The time is the processor time of this thread, so that neither a busy machine nor a busy
    neighbouring thread causes a refusal.
    """
    if seconds is None or _THREAD.is_due is not None:
        return job()
    is_main = threading.current_thread() is threading.main_thread()
    has_timer = is_main and hasattr(signal, "setitimer")
    clock = _own_time if has_timer else _clock_for_watcher()
    end = clock() + seconds

    def is_due() -> bool:
        return clock() > end

    try:
        _THREAD.is_due = is_due
        with (
            unlocked_afterwards(),
            _signalled(end) if has_timer else _watched(is_due, _Expired),
        ):
            return job()
    except _Expired:
        cause = f"{what} passed the time limit of {seconds:g} s"
        raise OutOfTimeError(f"{cause}; {advice}" if advice else cause) from None
    except MemoryError:
        raise LimitError(f"{what} needs more memory than there is") from None
    except RecursionError:
        raise LimitError(f"{what} met an expression that is nested too deeply") from None
    finally:
        _THREAD.is_due = None


def run_until(cancelled: threading.Event, job: Callable[[], Value]) -> Value:
    """The job's value. Once the event is set, KeyboardInterrupt is raised inside the job."""
    with unlocked_afterwards(), _watched(cancelled.is_set, KeyboardInterrupt):
        return job()


def interruptibly(call: Callable[[], Value], stop: Callable[[], None]) -> Value:
    """The value of a long call into a compiled library. Ctrl-C ends it by means of ``stop``.

    Python handles a signal only in the main thread and between such calls, so that thread hands
    the call to another and waits.
    """
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or not callable(signal.getsignal(signal.SIGINT)):
        return call()
    result: Future[Value] = Future()
    spent = []

    def work() -> None:
        try:
            result.set_result(call())
        except BaseException as error:
            result.set_exception(error)
        spent.append(time.thread_time())

    helper = threading.Thread(target=work, daemon=True)
    try:
        helper.start()
        while helper.is_alive():
            helper.join(_REPEAT)
    except BaseException:
        end = time.monotonic() + _WINDING_DOWN
        while not result.done() and time.monotonic() < end:
            stop()
            time.sleep(_EXTENSION)
        raise
    _THREAD.handed_over += spent[0]
    if _THREAD.is_due is not None and _THREAD.is_due():
        raise _Expired
    return result.result()


def _own_time() -> float:
    return time.thread_time() + _THREAD.handed_over


def _clock_for_watcher() -> Callable[[], float]:
    """This thread's processor time, or the process's where another thread cannot read that."""
    if not hasattr(time, "pthread_getcpuclockid"):
        return time.process_time
    clock = time.pthread_getcpuclockid(threading.get_ident())
    return lambda: time.clock_gettime(clock)


def _is_fragile(frame: FrameType | None) -> bool:
    """Whether the job is inside an import or a finaliser, or is taking or releasing a lock."""
    if frame is not None and str(frame.f_globals.get("__name__")).startswith(_BOOKKEEPING):
        return True
    while frame is not None and frame.f_code not in (run_within.__code__, run_until.__code__):
        module = str(frame.f_globals.get("__name__"))
        if frame.f_code.co_name == "__del__" or module.startswith(_IMPORTING):
            return True
        frame = frame.f_back
    return False


@contextmanager
def _signalled(end: float) -> Iterator[None]:
    """A signal also interrupts arithmetic on one huge integer, which a thread cannot."""
    extensions, finished = 0, False

    def ring_in(seconds: float) -> None:
        signal.setitimer(signal.ITIMER_VIRTUAL, max(seconds, _EXTENSION), _REPEAT)

    def expire(_: int, frame: FrameType | None) -> None:
        nonlocal extensions
        if finished:
            return
        # The timer counts the time of all threads, so it may ring early.
        if (left := end - _own_time()) > 0:
            ring_in(left)
        elif _is_fragile(frame) and extensions < _MOST_EXTENSIONS:
            extensions += 1
            ring_in(_EXTENSION)
        else:
            extensions = 0
            raise _Expired

    previous = signal.signal(signal.SIGVTALRM, expire)
    try:
        ring_in(end - _own_time())
        yield
    finally:
        finished = True
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, signal.SIG_DFL if previous is None else previous)


@contextmanager
def _watched(is_due: Callable[[], bool], error: type[BaseException]) -> Iterator[None]:
    """Have a second thread raise the error in this one, where no signal can."""
    target, finished = threading.get_ident(), threading.Event()
    interrupt = ctypes.pythonapi.PyThreadState_SetAsyncExc

    def watch() -> None:
        extensions = 0
        while not finished.wait(_EXTENSION if extensions else _REPEAT):
            if not is_due():
                continue
            if _is_fragile(sys._current_frames().get(target)) and extensions < _MOST_EXTENSIONS:
                extensions += 1
            elif not finished.is_set():
                extensions = 0
                interrupt(ctypes.c_ulong(target), ctypes.py_object(error))

    watcher = threading.Thread(target=watch, daemon=True)
    try:
        watcher.start()
        yield
    finally:
        try:
            finished.set()
        finally:
            # Again, in case the error fell on the line above: the watcher must not outlive the job.
            finished.set()
        if watcher.ident is not None:
            watcher.join()
