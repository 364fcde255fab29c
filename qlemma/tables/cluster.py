"""Workers on a Dask cluster. Its scheduler hands the rows of a lost worker to another."""

import logging
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from qlemma.tables.processes import Workers
from symbolic.errors import InputError, QlemmaError

CONNECT_SECONDS = 10
SECONDS_WITHOUT_WORKERS = 120
_POLL_SECONDS = 1.0


@contextmanager
def cluster(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            "--scheduler needs the cluster extra: pip install 'dask[distributed]'"
        ) from None
    place = f"--scheduler {address}"
    # Dask logs a traceback for each failure that is reported here in one line.
    level = logging.root.manager.disable
    logging.disable()
    try:
        try:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"{place}: no Dask scheduler answers there ({error})") from None
        try:
            yield Workers(client.get_executor(pure=False).submit, _Census(client, place).count)
        except KilledWorker:
            raise QlemmaError(f"{place}: the same rows stopped several workers in turn") from None
        except (OSError, CancelledError):
            raise QlemmaError(f"{place}: the connection to the scheduler was lost") from None
        except ImportError as error:
            raise QlemmaError(f"{place}: each worker needs this same qlemma ({error})") from None
        finally:
            client.close()
    finally:
        logging.disable(level)


class _Census:
    """Counts the cluster's threads, and gives up when it has had none for long."""

    def __init__(self, client: Any, place: str) -> None:
        self._client, self._place = client, place
        self._threads, self._asked, self._last_seen = 0, -_POLL_SECONDS, time.monotonic()

    def count(self) -> int:
        now = time.monotonic()
        if self._client.status != "running":
            raise ConnectionError
        if now - self._asked >= _POLL_SECONDS:
            self._threads, self._asked = sum(self._client.nthreads().values()), now
        if self._threads:
            self._last_seen = now
        elif now - self._last_seen > SECONDS_WITHOUT_WORKERS:
            raise QlemmaError(
                f"{self._place}: the cluster has had no worker for {SECONDS_WITHOUT_WORKERS} s"
            )
        return self._threads
