"""When a search has to stop: at its deadline, or at Ctrl-C."""

from __future__ import annotations

import concurrent.futures
import math
import threading
import time
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")
POLL_SECONDS = 0.05


class Clock:
    """A deadline that any thread can read. Parts of a clock share its interruption."""

    def __init__(self, seconds: float | None = None, stop: threading.Event | None = None) -> None:
        self.deadline = math.inf if seconds is None else time.monotonic() + seconds
        self._stop = stop or threading.Event()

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

    def part(self, share: float) -> Clock:
        """A clock for this share of the remaining time."""
        return self.lasting(share * self.remaining if self.timed else math.inf)

    def lasting(self, seconds: float) -> Clock:
        """A clock that ends after this long, or with this one if that is sooner."""
        return Clock(min(seconds, self.remaining), self._stop)

    def supervise(self, work: Callable[[], Result], meanwhile: Callable[[], None]) -> Result:
        """Run ``work`` so that Ctrl-C ends this clock and lets it finish in good order.

        Python raises KeyboardInterrupt anywhere in the main thread, so the work gets another.
        """
        with concurrent.futures.ThreadPoolExecutor(1, "dwave-lcge") as executor:
            try:
                future = executor.submit(work)
                try:
                    while not future.done():
                        concurrent.futures.wait([future], POLL_SECONDS)
                        meanwhile()
                except KeyboardInterrupt:
                    self._stop.set()
            except BaseException:
                self._stop.set()
                raise
            return future.result()
