"""When a search has to stop: at its deadline, or at Ctrl-C."""

from __future__ import annotations

import concurrent.futures
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from dwave_lcge.support.threads import in_background

Result = TypeVar("Result")
POLL_SECONDS = 0.05


class Clock:
    """A deadline that any thread can read. Parts of a clock share what befalls the search."""

    def __init__(self, seconds: float | None = None, whole: Clock | None = None) -> None:
        self.deadline = math.inf if seconds is None else time.monotonic() + seconds
        self._stop: threading.Event = whole._stop if whole else threading.Event()
        self._loss: threading.Event = whole._loss if whole else threading.Event()

    @property
    def timed(self) -> bool:
        return self.deadline < math.inf

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self.deadline - time.monotonic())

    @property
    def interrupted(self) -> bool:
        return self._stop.is_set()

    @property
    def over(self) -> bool:
        return self.remaining == 0

    @property
    def undisturbed(self) -> bool:
        """Whether the work so far counts as effort: none was interrupted or lost."""
        return not (self.interrupted or self._loss.is_set())

    def note_lost_work(self) -> None:
        self._loss.set()

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Time spent in this block is given back."""
        began = time.monotonic()
        yield
        self.deadline += time.monotonic() - began

    def part(self, share: float) -> Clock:
        """A clock for this share of the remaining time."""
        return self.lasting(share * self.remaining if self.timed else math.inf)

    def lasting(self, seconds: float) -> Clock:
        """A clock that ends after this long, or with this one if that is sooner."""
        return Clock(min(seconds, self.remaining), self)

    def supervise(self, work: Callable[[], Result], meanwhile: Callable[[], None]) -> Result:
        """Run ``work`` so that Ctrl-C ends this clock and lets it finish in good order.

        Python raises KeyboardInterrupt anywhere in the main thread, so the work gets another.
        """
        try:
            future = in_background(work)
            try:
                while not future.done():
                    concurrent.futures.wait([future], POLL_SECONDS)
                    meanwhile()
            except KeyboardInterrupt:
                self._stop.set()
            return future.result()
        except BaseException:
            self._stop.set()
            raise
