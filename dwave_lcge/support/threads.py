"""Threads, and locks that survive a copy or a fork.

Executors refuse new work once the main thread has ended. The functions here still work then.
"""

from __future__ import annotations

import os
import threading
import weakref
from collections.abc import Callable, Iterable
from concurrent.futures import Future, wait
from typing import Protocol, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def run_in_background(work: Callable[[], Result]) -> Future[Result]:
    """Start the work on a thread of its own, and return the future of its result."""
    future: Future[Result] = Future()
    start_thread(work, future)
    return future


def start_thread(work: Callable[[], Result], future: Future[Result]) -> None:
    """Run the work on a new thread, or now if none can be had. Its outcome goes to ``future``."""

    def run() -> None:
        try:
            if future.set_running_or_notify_cancel():
                future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    try:
        threading.Thread(target=run, name="dwave-lcge").start()
    except RuntimeError as error:
        if isinstance(error.__context__, KeyboardInterrupt):
            # Ctrl-C came during the wait for the thread to start.
            raise error.__context__ from None
        run()  # some versions of Python start no thread after the main one has ended


def map_on_threads(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int
) -> list[Result]:
    """Return ``function`` of each item, in order, from up to ``threads`` threads with this one."""
    waiting = list(enumerate(items))[::-1]  # reversed, so that pop() takes the first
    results: dict[int, Result] = {}

    def work() -> None:
        while True:
            try:
                index, item = waiting.pop()
            except IndexError:
                return
            results[index] = function(item)

    helpers = [run_in_background(work) for _ in range(min(threads, len(waiting)) - 1)]
    try:
        work()
    finally:
        waiting.clear()  # after an error here, the helpers take no further item
        wait(helpers)
    for helper in helpers:
        helper.result()  # raises the helper's error, if it had one
    return [results[index] for index in range(len(results))]


class CopyableLock:
    """A reentrant lock that starts out free in a copy, in a pickle and in a forked process.

    A forked process has only one thread, so no other would ever release the lock there.
    """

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

    def __reduce__(self) -> tuple[type[CopyableLock], tuple[()]]:
        return CopyableLock, ()


class _Lock(Protocol):
    def acquire(self) -> object: ...

    def release(self) -> None: ...


_all_locks: weakref.WeakSet[CopyableLock] = weakref.WeakSet()
# Importing and compiling take locks of Python's and numba's, which we can't replace in a forked
# process. So whoever imports on demand holds this lock, and a fork waits for each lock in the list.
import_lock = threading.RLock()
AWAITED_BY_FORKS: list[_Lock] = [import_lock]
_held_for_fork: list[_Lock] = []


def _acquire_before_fork() -> None:
    for lock in AWAITED_BY_FORKS:
        lock.acquire()
        _held_for_fork.append(lock)


def _release_after_fork() -> None:
    while _held_for_fork:
        _held_for_fork.pop().release()


def _reset_in_forked_child() -> None:
    """Free all locks, since the threads that held them don't exist in this process."""
    _release_after_fork()
    for lock in list(_all_locks):
        lock._lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_acquire_before_fork,
        after_in_parent=_release_after_fork,
        after_in_child=_reset_in_forked_child,
    )
