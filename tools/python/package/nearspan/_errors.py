"""The exceptions and the warning."""

import os
import sys
import warnings
from types import FrameType


class Error(Exception):
    """The base of all of nearspan's exceptions."""


class InputError(Error, ValueError):
    """A row, record or file cannot be read as a document. The message names it."""


class UsageError(Error, ValueError):
    """A setting, argument or call is impossible, or contradicts the index."""


class NotAnIndexError(Error):
    """The folder is missing, or holds something other than an index."""


class NewerFormatError(Error):
    """A later release wrote the index."""


class LockedError(Error):
    """Another writer has the index open."""


class DamagedError(Error):
    """Stored bytes are missing, or are not the ones that were written."""


class StorageError(Error, OSError):
    """The operating system refused a read or a write."""


class TimedOutError(Error, TimeoutError):
    """A query took longer than its `timeout`."""


class InputWarning(UserWarning):
    """Input was skipped or repaired, or a query is too short to be sure of its matches."""


class Stopped(Error):
    """A job was told to stop. Callers usually see the reason instead: Ctrl-C, or their source's own exception."""


def make(name: str, message: str, errno: int | None) -> Error:
    """Builds an exception for the Rust half."""
    error: Error = globals()[name](message)
    if isinstance(error, OSError):
        error.errno = errno
    return error


def warn(message: str) -> None:
    """Issues an `InputWarning` at the caller's line, however deep inside the package it arises."""
    frame: FrameType | None = sys._getframe()
    level, package = 1, os.path.dirname(__file__) + os.sep
    while frame and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)
