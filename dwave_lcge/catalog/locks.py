"""Of processes that want the same entry at the same time, one searches and the others wait."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import filelock

from dwave_lcge.support.budget import Budget

_POLL_SECONDS = 0.1  # a short wait after the other process ends, against files read in vain
_PATIENCE_SECONDS = 90  # in case the other process is stuck
_SHARE_OF_A_TIMEOUT = 0.5  # the rest is for a search of our own


@contextlib.contextmanager
def wait_for_turn(
    lock: Path | None, budget: Budget, is_served: Callable[[], bool]
) -> Iterator[bool]:
    """Wait for the lock, and give whether a search is still needed.

    A time limit leaves no time to wait, and storing keeps the better result. The system frees the
    lock of a process that dies.
    """
    if lock is None or budget.spends_all_time:
        yield True
        return
    end = time.monotonic() + min(_PATIENCE_SECONDS, _SHARE_OF_A_TIMEOUT * budget.remaining)
    while True:
        with _hold_if_free(lock) as is_ours:
            served = is_served()
            if served or is_ours or time.monotonic() >= end or budget.interrupted:
                yield not served
                return
        time.sleep(_POLL_SECONDS)


@contextlib.contextmanager
def _hold_if_free(path: Path) -> Iterator[bool]:
    lock, is_ours = filelock.FileLock(path), True
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire(blocking=False)
    except filelock.Timeout:
        is_ours = False
    except (OSError, NotImplementedError):
        pass  # storing will warn
    try:
        yield is_ours
    finally:
        # One file for each problem ever tried would pile up. At worst, two processes now search.
        if lock.is_locked:
            with contextlib.suppress(OSError):
                path.unlink()
        lock.release()
