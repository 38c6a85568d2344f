"""Warnings that name the user's line, however deep in this package they arise."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# A warning is attributed to the nearest caller outside these packages.
_LIBRARIES = ("dwave_lcge", "dimod", "hybrid", "dwave", "functools", "contextlib", "concurrent")
_subject = ContextVar("subject", default="")


@contextmanager
def warn_about(subject: str) -> Iterator[None]:
    """Put this subject in front of each warning that arises meanwhile."""
    token = _subject.set(f"{subject}: ")
    try:
        yield
    finally:
        _subject.reset(token)


def warn(message: str) -> None:
    """Issue a ``UserWarning`` at the line of the user's code that led here."""
    frame = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in _LIBRARIES:
        frame = frame.f_back
        level += 1
    warnings.warn(_subject.get() + message, stacklevel=level)


def describe_error(error: BaseException) -> str:
    """Return the error's type, followed by its message if it has one."""
    return f"{type(error).__name__}: {error}".removesuffix(": ")


class Notices:
    """Warns once for each topic, so that a loop doesn't repeat a warning at every step."""

    def __init__(self) -> None:
        self._topics: set[str] = set()

    def warn_once(self, topic: str, message: str) -> None:
        """Warn, unless this object has warned about the topic before."""
        if topic not in self._topics:
            self._topics.add(topic)
            warn(message)
