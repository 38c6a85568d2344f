"""A progress bar on standard error, if that is a terminal."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import TypeVar

from tqdm import tqdm

from dwave_lcge.support.budget import Budget

Result = TypeVar("Result")

_LAYOUT = "{desc} {percentage:3.0f}%|{bar}| {elapsed}"


def supervise_with_progress(
    budget: Budget, work: Callable[[], Result], progress: Callable[[], tuple[str, float]]
) -> Result:
    """Run a search. ``progress`` describes it, and gives the share of its fixed work done."""
    if sys.stderr is None or not sys.stderr.isatty() or budget.log:
        return budget.supervise(work, lambda: None)
    seconds = budget.remaining
    with tqdm(total=1.0, bar_format=_LAYOUT, leave=False, miniters=0, delay=0.2) as bar:

        def show() -> None:
            description, done = progress()
            if budget.spends_all_time and seconds:
                done = 1 - budget.remaining / seconds
            bar.set_description_str(description, refresh=False)
            bar.update(min(1.0, max(0.0, done)) - bar.n)

        return budget.supervise(work, show)
