"""A progress bar on standard error, if that is a terminal."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

from dwave_lcge.catalog.effort import Result
from dwave_lcge.catalog.options import Options
from dwave_lcge.search.cliques.plan import stages_for, total_steps
from dwave_lcge.support.clock import Clock

_LAYOUT = "{desc} {percentage:3.0f}%|{bar}| {elapsed}"


@contextmanager
def progress_bar(options: Options, clock: Clock) -> Iterator[Callable[[Result], None]]:
    """Give a function that shows how far a search has come."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield lambda _: None
        return
    with tqdm(total=1.0, bar_format=_LAYOUT, leave=False, miniters=0, delay=0.2) as bar:

        def show(result: Result) -> None:
            if options.seconds is None:
                stages = stages_for(result.template.graph, options.method)
                done = total_steps(stages[: result.effort.stages]) / total_steps(stages)
            else:
                done = 1 - (clock.deadline - time.monotonic()) / options.seconds
            size = result.template.frontier.size
            bar.set_description_str(f"Searching ({size} variables so far)", refresh=False)
            bar.update(min(1.0, max(0.0, done)) - bar.n)

        yield show
