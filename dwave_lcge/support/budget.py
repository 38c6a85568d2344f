"""The one account of a request: how long it may take, and whether its work was really done."""

from __future__ import annotations

import concurrent.futures
import copy
import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from dwave_lcge.support.threads import start_thread

Result = TypeVar("Result")
POLL_SECONDS = 0.05  # between looks at a waiting thread: a quick Ctrl-C, against idle work
# The share of a timeout in which no part of the work is hurried. After it, they share the rest.
_UNHURRIED = 0.6


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@dataclass
class _Account:
    """What all parts of a budget share, on any thread."""

    interrupted: bool = False
    given_back: float = 0.0  # seconds

    def now(self) -> float:
        return time.monotonic() - self.given_back


@dataclass
class _Setbacks:
    """These keep a request from counting as done in full."""

    used_hurried: bool = False  # a result that a timeout had cut short
    lost_work: bool = False  # with a helper process


class Budget:
    """What a request, or a part of one, may spend.

    There are two modes, which ``timed`` tells apart:

    - *Fixed work.* A search takes its ``steps``, so the result depends on the seed alone. It must
      not build on cached chains, the clock or the number of cores. A ``timeout`` only bounds it.
    - *A time limit.* It replaces the steps and is spent in full. The search uses all that it can
      get, and goes on where fixed work would judge that more is in vain.

    Args:
        cores: The most threads to work on.
        log: Takes lines about the search's progress.
    """

    def __init__(
        self,
        time_limit: float | None = None,
        *,
        timeout: float | None = None,
        cores: int | None = None,
        log: Callable[[str], object] | None = None,
    ) -> None:
        given = [seconds for seconds in (time_limit, timeout) if seconds is not None]
        self.seconds = min(given, default=math.inf)  # as granted, however much is left
        self.timed = time_limit is not None
        self.steps = math.inf
        self.cores = min(usable_cores(), cores or usable_cores())
        self.log = log
        self._account = _Account()
        self._setbacks: tuple[_Setbacks, ...] = (_Setbacks(),)  # the outer requests', then ours
        self._deadline = self._account.now() + self.seconds
        self._unhurried_until = self._account.now() + _UNHURRIED * self.seconds

    @property
    def must_repeat(self) -> bool:
        """Whether the result may depend on nothing but the request and the seed."""
        return not self.timed

    @property
    def spends_all_time(self) -> bool:
        """Whether to go on until the time is up, even where little can be gained."""
        return self.timed

    @property
    def most_steps(self) -> float:
        return math.inf if self.timed else self.steps

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self._deadline - self._account.now())

    @property
    def over(self) -> bool:
        return not self.remaining

    @property
    def interrupted(self) -> bool:
        return self._account.interrupted

    @property
    def cut_short(self) -> bool:
        """Whether a timeout may have hurried some of the fixed work so far."""
        return self._setbacks[-1].used_hurried or self._account.now() >= self._unhurried_until

    @property
    def undisturbed(self) -> bool:
        """Whether no work was interrupted or lost, so that the time spent counts."""
        return not (self.interrupted or self._setbacks[-1].lost_work)

    @property
    def did_all_work(self) -> bool:
        """Whether the result is the one that the fixed work gives."""
        return self.undisturbed and self.must_repeat and not self.cut_short

    def read_clock(self) -> float:
        """Return the seconds on a clock that stands still while this request is paused."""
        return self._account.now()

    def interrupt(self) -> None:
        """End the whole request, as Ctrl-C does."""
        self._account.interrupted = True

    def renew(self) -> Budget:
        """Return the same time once more, for a further search that an interrupt ends too."""
        other, now = self.nested(), self._account.now()
        other._deadline = now + self.seconds
        other._unhurried_until = now + _UNHURRIED * self.seconds
        return other

    def note_lost_work(self) -> None:
        for setbacks in self._setbacks:
            setbacks.lost_work = True

    def note_cut_short(self) -> None:
        for setbacks in self._setbacks:
            setbacks.used_hurried = True

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Time spent in this block is given back, to the whole request."""
        began = self._account.now()
        yield
        self._account.given_back += max(0.0, self._account.now() - began)

    def of_steps(self, steps: float) -> Budget:
        """Return the same time, for this much work."""
        other = copy.copy(self)
        other.steps = steps
        return other

    def lasting(self, seconds: float) -> Budget:
        """Return the same work, ending after this long or with this budget."""
        other = copy.copy(self)
        end = self._account.now() + seconds
        if self.must_repeat:
            end = max(end, self._unhurried_until)
        other._deadline = min(self._deadline, end)
        return other

    def share(self, fraction: float) -> Budget:
        """Return this fraction of the work, and of the time that is left."""
        other = self.lasting(fraction * self.remaining).of_steps(fraction * self.steps)
        other.seconds = fraction * self.seconds
        return other

    def split(self, *weights: float) -> Iterator[Budget]:
        """Yield shares to spend in turn. Each starts when drawn, and gets of any time left over."""
        for index, weight in enumerate(weights):
            share = self.share(weight / sum(weights[index:]))
            yield share.of_steps(self.steps * weight / sum(weights))

    def as_time_limit(self, seconds: float) -> Budget:
        """Return this much of the time as a time limit, in place of fixed work."""
        other = copy.copy(self)
        other.timed, other.seconds = True, seconds
        return other.lasting(seconds)

    def nested(self) -> Budget:
        """Return the same for a request within this one. Its setbacks are ours too."""
        other = copy.copy(self)
        other._setbacks = (*self._setbacks, _Setbacks())
        return other

    def supervise(self, work: Callable[[], Result], meanwhile: Callable[[], None]) -> Result:
        """Run ``work`` so that Ctrl-C ends this budget and lets it finish in good order.

        Python raises KeyboardInterrupt anywhere in the main thread, so the work gets another.
        """
        future: concurrent.futures.Future[Result] = concurrent.futures.Future()
        try:
            try:
                start_thread(work, future)  # the work may be far along before this returns
                while not concurrent.futures.wait([future], POLL_SECONDS).done:
                    meanwhile()
            except KeyboardInterrupt:
                self._account.interrupted = True
                if future.cancel():
                    raise
            return future.result()
        except BaseException:
            self._account.interrupted = True
            raise
