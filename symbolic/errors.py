"""The errors that users see. Each message names the place and the cause."""

from collections.abc import Iterable
from typing import Self


class QlemmaError(ValueError):
    """Base of every error that qlemma raises on purpose.

    ``place`` is what ``at`` put first in the message, so that callers need not read the message.
    """

    place = ""

    def at(self, place: str) -> Self:
        """The same error with the place in front, unless that is empty or there already."""
        if place in ("", self.place):
            return self
        placed = type(self).__new__(type(self), f"{place}: {self}")
        vars(placed).update(vars(self), place=place)
        return placed


class InputError(QlemmaError):
    """A file, an expression or a value is not valid."""


class MissingValueError(InputError):
    """No value is given for ``names``."""

    names: tuple[str, ...] = ()

    @classmethod
    def of(cls, names: Iterable[str]) -> Self:
        names = tuple(names)
        error = cls(f"no value is given for {', '.join(names)}")
        error.names = names
        return error


class LimitError(InputError):
    """The input is valid but passes one of the documented limits."""


class ContradictionError(InputError):
    """No values meet all the assumptions."""


class ChainError(QlemmaError):
    """The declared chain has no unique stationary law under the assumptions."""


class NoClosedFormError(ChainError):
    """The chain is valid, but the engine finds no formula. Numbers can still be computed."""
