"""Run the prover in a second process, which can be stopped whatever it is doing.

Neither z3 nor flint can always be interrupted, so only ending the process makes a time limit
firm. One process serves claim after claim. Its hash seed is fixed, so that nothing in SymPy can
make a verdict differ between runs.
"""

import faulthandler
import io
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any

import sympy as sp

from symbolic.claims.verdict import Verdict
from symbolic.errors import QlemmaError

# The path comes first, so that the process imports the same packages as this one.
_START = "import sys; sys.path[:] = sys.argv[1:]; import symbolic.runtime.worker as w; w.serve()"
_GRACE = 5.0


class Unavailable(Exception):
    """The job cannot be handed to another process."""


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
    return len(buffer.getvalue()).to_bytes(8, "big") + buffer.getvalue()


def packed_job(job: Callable[..., Verdict], arguments: tuple, seconds: float) -> bytes:
    try:
        return _packed((job, arguments, seconds))
    except (pickle.PicklingError, AttributeError, TypeError, RecursionError):
        raise Unavailable from None


def _receive(stream: IO[bytes]) -> bytes:
    size = int.from_bytes(stream.read(8), "big")
    data = stream.read(size)
    if not size or len(data) < size:
        raise EOFError
    return data


class Worker:
    def __init__(self) -> None:
        self._process: Any = None
        self._owner = os.getpid()
        self._ready = False

    def start(self) -> None:
        if self._owner != os.getpid():
            self._process, self._owner = None, os.getpid()
        if self._process is not None and self._process.poll() is None:
            return
        self.stop()
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-c", _START, *sys.path],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env={**os.environ, "PYTHONHASHSEED": "0"},
            )
        except (OSError, TypeError):
            raise Unavailable from None

    def stop(self) -> None:
        process, self._process, self._ready = self._process, None, False
        if process is not None and self._owner == os.getpid():
            process.kill()
            process.wait()
            for pipe in (process.stdin, process.stdout):
                with suppress(OSError):
                    pipe.close()

    def interrupt(self) -> None:
        """End the job under way, from another thread."""
        if (process := self._process) is not None and self._owner == os.getpid():
            process.kill()

    def run(self, request: bytes, seconds: float, late: Verdict) -> Verdict:
        """The job's verdict, or the last one that it reported if the time runs out."""
        try:
            kind, content = self._exchange(request, seconds, late)
        except BaseException:
            self.stop()
            raise
        if kind == "error":
            raise content
        return content

    def _exchange(self, request: bytes, seconds: float, late: Verdict) -> tuple[str, Any]:
        self.start()
        process, expired = self._process, threading.Event()

        def expire() -> None:
            expired.set()
            process.kill()

        try:
            self._ready = self._ready or bool(_receive(process.stdout))
        except EOFError:
            raise Unavailable from None
        timer = threading.Timer(seconds, expire)
        timer.start()
        try:
            process.stdin.write(request)
            process.stdin.flush()
            while True:
                kind, content = pickle.loads(_receive(process.stdout))
                if kind != "interim":
                    return kind, content
                late = content
        except (EOFError, OSError):
            if not expired.is_set() and late.status != "refuted":
                late = Verdict("unknown", reason="the prover stopped, perhaps for lack of memory")
            expired.set()
            return "verdict", late
        finally:
            timer.cancel()
            timer.join()
            if expired.is_set():
                self.stop()


def serve() -> None:
    """Answer requests from standard input until it closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)

    def send(kind: str, content: object) -> None:
        replies.write(_packed((kind, content)))
        replies.flush()

    import symbolic.prover.judge  # noqa: F401 (loaded now, so that no claim's time pays for it)

    send("ready", None)
    while True:
        try:
            data = _receive(sys.stdin.buffer)
        except EOFError:
            return
        try:
            job, arguments, seconds = pickle.loads(data)
        except Exception:
            send("error", Unavailable())
            continue
        # If the caller is killed meanwhile, nobody else will end this process.
        faulthandler.dump_traceback_later(seconds + _GRACE, exit=True)
        try:
            send("verdict", job(*arguments, lambda verdict: send("interim", verdict)))
        except QlemmaError as error:
            send("error", error)
        except Exception as error:
            reason = f"the prover failed ({type(error).__name__}: {error})"
            send("verdict", Verdict("unknown", reason=reason[:300]))
        faulthandler.cancel_dump_traceback_later()
