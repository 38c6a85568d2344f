"""Warnings that name the user's line, however deep in this package they arise."""

from __future__ import annotations

import sys
import warnings

_NOT_THE_USERS = ("dwave_lcge", "dimod", "hybrid", "dwave", "functools", "contextlib", "concurrent")


def warn(message: str) -> None:
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in _NOT_THE_USERS:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def describe_error(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}".removesuffix(": ")


class Notices:
    """These warn once for each topic, so that a loop isn't told the same at every step."""

    def __init__(self) -> None:
        self._topics: set[str] = set()

    def warn_once(self, topic: str, message: str) -> None:
        if topic not in self._topics:
            self._topics.add(topic)
            warn(message)
