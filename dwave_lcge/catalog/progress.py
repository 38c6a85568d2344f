"""A progress bar on standard error, if that is a terminal."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from tqdm import tqdm

from dwave_lcge.support.budget import Budget

Result = TypeVar("Result")

_LAYOUT = "{desc} {percentage:3.0f}%|{bar}| {elapsed}"
_DELAY = 0.2  # seconds before a bar appears


def supervise_with_progress(
    budget: Budget, work: Callable[[], Result], progress: Callable[[], tuple[str, float]]
) -> Result:
    """Run a search. ``progress`` describes it, and gives the share of its fixed work done."""
    if not _is_on_terminal() or budget.log:
        return budget.supervise(work, lambda: None)
    seconds = budget.remaining
    with tqdm(total=1.0, bar_format=_LAYOUT, leave=False, miniters=0, delay=_DELAY) as bar:

        def show() -> None:
            description, done = progress()
            if budget.spends_all_time and seconds:
                done = 1 - budget.remaining / seconds
            bar.set_description_str(description, refresh=False)
            bar.update(min(1.0, max(0.0, done)) - bar.n)

        return budget.supervise(work, show)


@contextmanager
def count_with_progress(description: str, total: int) -> Iterator[Callable[[int], object]]:
    """Show a bar for work on this many things, and give the function that counts some as done."""
    if not _is_on_terminal():
        yield lambda _: None
        return
    with tqdm(desc=description, total=total, bar_format=_LAYOUT, leave=False, delay=_DELAY) as bar:
        yield bar.update


def _is_on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()
