"""The errors that users see. Each message names the place and the cause."""


class QlemmaError(ValueError):
    """Base of every error that qlemma raises on purpose."""


class InputError(QlemmaError):
    """A file, an expression or a value is not valid."""


class LimitError(InputError):
    """The input is valid but passes one of the documented limits."""


class ChainError(QlemmaError):
    """The declared chain has no unique stationary law under the assumptions."""


class NoClosedFormError(ChainError):
    """The chain is valid, but the engine finds no formula. Numbers can still be computed."""
