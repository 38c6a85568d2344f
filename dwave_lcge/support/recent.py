"""A cache of the last few results, for keys that are much quicker to compare than to hash."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Recent(Generic[Value]):
    """Holds the last ``size`` values that were made. Keys need not be hashable."""

    def __init__(self, size: int) -> None:
        self._entries: deque[tuple[object, Value]] = deque(maxlen=size)

    def get(self, key: object, make: Callable[[], Value]) -> Value:
        """Return the value for an equal key, or else call ``make`` and remember its result.

        The key is kept without a copy, so it must not change afterwards.
        """
        for known, value in list(self._entries):  # a copy, since other threads may add entries
            if known == key:
                return value
        value = make()
        self._entries.appendleft((key, value))
        return value
