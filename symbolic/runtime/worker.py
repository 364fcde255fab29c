"""Run jobs in a second process, which can be stopped whatever it is doing.

Neither z3 nor flint can always be interrupted, so only ending the process makes a time limit
firm. One process serves job after job. Its hash seed is fixed, so that nothing in SymPy can make
a result differ between runs.
"""

import faulthandler
import io
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import import_module
from typing import IO, Any

import sympy as sp

from symbolic.errors import QlemmaError
from symbolic.runtime.machine import collect_rarely

# The path comes first, so that the process imports the same packages as this one.
_START = (
    "import sys; _, mark, modules, *sys.path[:] = sys.argv; "
    "import symbolic.runtime.worker as w; w.serve(mark.encode(), modules.split())"
)
_COUNTS_PROCESSOR_TIME = hasattr(signal, "setitimer")
_GRACE = 5.0
_LONGEST_REASON = 300
_serving = False


class Unavailable(Exception):
    """The job cannot be handed to another process."""


class JobError(Exception):
    """The job crashed, or its process died. ``last`` is the last value that it reported.

    The message continues a sentence whose subject is the job, as in "failed (KeyError: 3)".
    """

    def __init__(self, message: str, last: Any) -> None:
        super().__init__(message, last)
        self.last = last

    def __str__(self) -> str:
        return str(self.args[0])


def failure(error: Exception) -> str:
    return f"failed ({type(error).__name__}: {error})"[:_LONGEST_REASON]


def _unevaluated(kind: Any, *parts: sp.Basic) -> sp.Basic:
    if kind in (sp.Add, sp.Mul):
        return kind._from_args(parts)
    return kind(*parts, evaluate=False)


class _Pickler(pickle.Pickler):
    """SymPy would simplify each node again on loading, and decide ``x >= 0`` in a proof's steps."""

    def reducer_override(self, node: Any) -> Any:
        kept = (sp.Add, sp.Mul, sp.Pow, sp.Rel, sp.Piecewise, sp.Not, sp.Implies, sp.log, sp.floor)
        if isinstance(node, kept):
            return _unevaluated, (type(node), *node.args)
        return NotImplemented


def _packed(message: object) -> bytes:
    buffer = io.BytesIO()
    _Pickler(buffer).dump(message)
    return buffer.getvalue()


def packed_job(
    job: Callable[..., object], arguments: tuple, seconds: float, modules: Sequence[str]
) -> bytes:
    try:
        return _packed((job, arguments, seconds, modules))
    except (pickle.PicklingError, AttributeError, TypeError, RecursionError):
        raise Unavailable from None


class _Channel:
    """Messages follow a random mark, so that nothing printed to the same pipe passes for one."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes], mark: bytes) -> None:
        self._incoming, self._outgoing, self._mark = incoming, outgoing, mark

    def send(self, data: bytes) -> None:
        self._outgoing.write(b"%b%d\n%b" % (self._mark, len(data), data))
        self._outgoing.flush()

    def receive(self) -> bytes:
        while (line := self._incoming.readline()).endswith(b"\n"):
            _, mark, size = line.partition(self._mark)
            if mark and len(data := self._incoming.read(int(size))) == int(size):
                return data
        raise EOFError


def _patience(seconds: float) -> float:
    """The limit by the clock. If processor time is counted, it only ends a job that is stuck."""
    return 20 * seconds + _GRACE if _COUNTS_PROCESSOR_TIME else seconds


class Worker:
    """One process, which is started when it is first needed and again after it has ended."""

    def __init__(self) -> None:
        self._process: Any = None
        self._ready = False

    def start(self, modules: Sequence[str]) -> None:
        if self._process is not None and self._process.poll() is None:
            return
        self.stop()
        if _serving:
            raise Unavailable
        mark = os.urandom(16).hex()
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-c", _START, mark, " ".join(modules), *sys.path],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env={**os.environ, "PYTHONHASHSEED": "0"},
            )
        except (OSError, TypeError):
            raise Unavailable from None
        self._channel = _Channel(self._process.stdout, self._process.stdin, mark.encode())

    def stop(self) -> None:
        process, self._process, self._ready = self._process, None, False
        if process is not None:
            process.kill()
            process.wait()
            for pipe in (process.stdin, process.stdout):
                with suppress(OSError):
                    pipe.close()

    def interrupt(self) -> None:
        """End the job under way, from another thread."""
        if (process := self._process) is not None:
            process.kill()

    def run(self, request: bytes, seconds: float, late: Any) -> Any:
        """The job's value, or the last one that it reported if the time runs out."""
        try:
            kind, content = self._exchange(request, seconds, late)
        except BaseException:
            self.stop()
            raise
        if kind == "error":
            raise content
        return content

    def _exchange(self, request: bytes, seconds: float, late: Any) -> tuple[str, Any]:
        process, channel, expired = self._process, self._channel, threading.Event()

        def expire() -> None:
            expired.set()
            process.kill()

        try:
            self._ready = self._ready or bool(channel.receive())
            channel.send(request)
            if channel.receive() != b"started":
                return "error", Unavailable()
        except (EOFError, OSError):
            raise Unavailable from None
        timer = threading.Timer(min(_patience(seconds), threading.TIMEOUT_MAX), expire)
        timer.daemon = True
        timer.start()
        try:
            while True:
                kind, content = pickle.loads(channel.receive())
                if kind == "crash":
                    return "error", JobError(content, late)
                if kind != "interim":
                    return kind, content
                late = content
        except (EOFError, OSError):
            code = process.wait()
            if expired.is_set() or _COUNTS_PROCESSOR_TIME and code == -signal.SIGPROF:
                return "value", late
            return "error", JobError("stopped, perhaps for lack of memory", late)
        finally:
            timer.cancel()
            timer.join()
            if expired.is_set():
                self.stop()


def serve(mark: bytes, modules: Sequence[str]) -> None:
    """Answer requests from standard input until it closes."""
    global _serving
    _serving = True
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    channel = _Channel(os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"), mark)
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    for module in modules:
        import_module(module)
    collect_rarely()
    channel.send(b"ready")
    with suppress(EOFError):
        while True:
            _answer(channel, channel.receive())


def _answer(channel: _Channel, request: bytes) -> None:
    try:
        job, arguments, seconds, modules = pickle.loads(request)
        for module in modules:
            import_module(module)
    except Exception:
        channel.send(b"refused")
        return
    channel.send(b"started")
    _end_process_after(seconds)
    try:
        try:
            value = job(*arguments, lambda interim: channel.send(_packed(("interim", interim))))
            reply = _packed(("value", value))
        except QlemmaError as error:
            reply = _packed(("error", error))
    except Exception as error:
        reply = _packed(("crash", failure(error)))
    _end_process_after(0)
    channel.send(reply)


def _end_process_after(seconds: float) -> None:
    """The process ends itself, since its caller may be killed meanwhile. Zero calls that off."""
    if _COUNTS_PROCESSOR_TIME:
        signal.signal(signal.SIGPROF, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGPROF])
        signal.setitimer(signal.ITIMER_PROF, seconds)
    elif seconds:
        faulthandler.dump_traceback_later(seconds + _GRACE, exit=True)
    else:
        faulthandler.cancel_dump_traceback_later()
