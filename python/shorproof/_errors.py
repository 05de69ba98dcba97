"""The exceptions, by kind."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._native import Record


class Error(Exception):
    """The base of all that follow."""

    __module__ = "shorproof"


class InvalidInput(Error, ValueError):
    """An argument is not a number, or not one that the function takes."""

    __module__ = "shorproof"


class InvalidOption(Error, ValueError):
    """A keyword argument has a value that it cannot take."""

    __module__ = "shorproof"


class Undecided(Error):
    """There is no proof either way. `record` has the reason."""

    __module__ = "shorproof"

    def __init__(self, message: str, record: Record) -> None:
        super().__init__(message, record)
        self.record = record

    def __str__(self) -> str:
        return str(self.args[0])


class Refused(Error):
    """It would take too much time or memory, or the coordinator will not have it."""

    __module__ = "shorproof"


class Unreachable(Error, ConnectionError):
    """No coordinator answers."""

    __module__ = "shorproof"


class Failed(Error):
    """The simulator or the coordinator failed."""

    __module__ = "shorproof"
