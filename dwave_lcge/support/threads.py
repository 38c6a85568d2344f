"""Threads that still work once the main thread has ended, when executors refuse new work."""

from __future__ import annotations

import os
import threading
import weakref
from collections.abc import Callable, Iterable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def in_background(work: Callable[[], Result]) -> Future[Result]:
    future: Future[Result] = Future()
    start(work, future)
    return future


def start(work: Callable[[], Result], future: Future[Result]) -> None:
    """Start the work on a thread of its own, or do it now if no thread can be had."""

    def run() -> None:
        try:
            if future.set_running_or_notify_cancel():
                future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    try:
        threading.Thread(target=run, name="dwave-lcge").start()
    except RuntimeError as error:
        if isinstance(error.__context__, KeyboardInterrupt):  # it broke the wait for the thread
            raise error.__context__ from None
        run()  # some versions of Python start no thread after the main one has ended


def map_on_threads(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int
) -> list[Result]:
    waiting = list(enumerate(items))[::-1]
    results: list[Any] = [None] * len(waiting)

    def work() -> None:
        while True:
            try:
                index, item = waiting.pop()
            except IndexError:
                return
            results[index] = function(item)

    helpers = [in_background(work) for _ in range(min(threads, len(waiting)) - 1)]
    try:
        work()
    finally:
        waiting.clear()
        wait(helpers)
    for helper in helpers:
        helper.result()
    return results


class CopyableLock:
    """A lock that is free in a copy, in a pickle and in a forked process, which has one thread."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        _all_locks.add(self)

    def acquire(self, timeout: float = -1) -> bool:
        return self._lock.acquire(timeout=timeout)

    def release(self) -> None:
        self._lock.release()

    def __enter__(self) -> None:
        self.acquire()

    def __exit__(self, *_: object) -> None:
        self.release()

    def __reduce__(self) -> tuple[Any, ...]:
        return CopyableLock, ()


_all_locks: weakref.WeakSet[CopyableLock] = weakref.WeakSet()
# Importing and compiling take locks that aren't ours to renew, so a fork waits for those.
importing = threading.RLock()
AWAITED_BY_FORKS: list[Any] = [importing]
_held: list[Any] = []


def _before_fork() -> None:
    for lock in AWAITED_BY_FORKS:
        lock.acquire()
        _held.append(lock)


def _after_fork() -> None:
    while _held:
        _held.pop().release()


def _in_forked_child() -> None:
    _after_fork()
    for lock in list(_all_locks):
        lock._lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_fork, after_in_parent=_after_fork, after_in_child=_in_forked_child
    )
