"""Any failure as one line, for a terminal or for the error column of a table."""

import os

from symbolic.errors import QlemmaError


def cause(error: Exception) -> str:
    """Raises the error again if QLEMMA_DEBUG is set."""
    if os.environ.get("QLEMMA_DEBUG"):
        raise error
    if isinstance(error, QlemmaError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "there is not enough memory for this input"
    if isinstance(error, RecursionError):
        return "the input is nested too deeply"
    return (
        f"a fault in qlemma itself ({type(error).__name__}: {str(error)[:300]}); "
        "set QLEMMA_DEBUG=1 to see where"
    )
