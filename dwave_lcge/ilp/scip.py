"""Solve a model with SCIP, in a process of its own.

SCIP looks at its time limit and at Ctrl-C only now and then, and may take long to free a large
model. A process can be ended at once, and has reported its best solution and bound by then.
"""

from __future__ import annotations

import contextlib
import itertools
import json
import math
import queue
import subprocess
import threading
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

from dwave_lcge.ilp.crossroads import Crossroads, Solution
from dwave_lcge.ilp.sets import (
    ExclusiveSet,
    all_sets,
    estimated_entries,
    line_sets,
    violated_sets,
)
from dwave_lcge.support.budget import POLL_SECONDS, Budget
from dwave_lcge.support.processes import run_python_module

# A model whose sets have more entries than this starts with its lines alone, and gains further sets
# in rounds. A higher limit spares rounds, and takes more memory and time to build the model.
MAX_ENTRIES_AT_ONCE = 2_000_000
_SETS_PER_ROUND = 2000  # the most that a round adds: more means fewer rounds, but larger models
MEMORY_MEGABYTES = 5000  # SCIP stops when it needs more
_BOUND_TOLERANCE = 1e-4  # added to SCIP's bound before it is rounded down, for its rounding errors


class _Task(NamedTuple):
    """What the worker is told ahead of the sets. The fields' names are the keys that it reads."""

    variables: int  # their number
    start: list[int]  # a solution to start from, or empty
    brief: bool
    megabytes: int


def solve_with_scip(
    crossroads: Crossroads, start: list[int], budget: Budget, *, brief: bool = False
) -> Solution:
    """Return the best solution and bound within the time.

    A model with only some of the sets is a relaxation: its bound holds, and its solutions are
    repaired. The sets that its optimum violates are added for the next round.

    Args:
        start: A solution for a warm start, or empty.
        brief: Run one round only, with limits on SCIP's work rather than on its time.
    """
    best = start or crossroads.repair([])
    bound = crossroads.matching_bound
    if len(best) == bound or budget.over:
        return Solution(best, bound)
    adds_sets_lazily = estimated_entries(crossroads) > MAX_ENTRIES_AT_ONCE
    sets = line_sets(crossroads) if adds_sets_lazily else all_sets(crossroads, budget)
    while len(best) < bound and not budget.over:
        task = _Task(len(crossroads), best if start else [], brief, MEMORY_MEGABYTES)
        relaxed: list[int] = []
        for report in _run_scip(task, sets, budget):
            if "chosen" in report:
                relaxed = report["chosen"]
                best = max(best, crossroads.repair(relaxed), key=len)
            else:
                bound = min(bound, math.floor(report["bound"] + _BOUND_TOLERANCE))
            if len(best) >= bound:
                break
        added = _find_sets_to_add(crossroads, relaxed, budget)
        if brief or not added:
            break
        sets += added
    return Solution(best, bound)


def _find_sets_to_add(
    crossroads: Crossroads, relaxed: list[int], budget: Budget
) -> list[ExclusiveSet]:
    """Return one round's share of the sets that a solution of the relaxation violates."""
    in_time = itertools.takewhile(lambda _: not budget.over, violated_sets(crossroads, relaxed))
    return list(dict.fromkeys(itertools.islice(in_time, _SETS_PER_ROUND)))


def _run_scip(task: _Task, sets: list[ExclusiveSet], budget: Budget) -> Iterator[dict[str, Any]]:
    """Yield SCIP's reports as they come, until it is done or the time is over.

    A report has either a solution, under ``"chosen"``, or a ``"bound"``.
    """
    lines: queue.Queue[str] = queue.Queue()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with run_python_module(f"{__package__}.scip_worker", **pipes) as process:
        # The pipes can block, so another thread serves them while this one watches the time.
        threading.Thread(
            target=_talk_to_worker, args=(process, task, sets, lines), daemon=True
        ).start()
        last_message = "no message"
        while not budget.over:
            try:
                line = lines.get(timeout=min(POLL_SECONDS, budget.remaining))
            except queue.Empty:
                continue
            if line.startswith("{") and line.endswith("}\n"):
                yield json.loads(line)
            elif line:
                last_message = line.strip()
            else:  # the end of the output
                if status := process.wait():
                    budget.note_lost_work()
                    warnings.warn(
                        f"SCIP stopped early with status {status} ({last_message}); "
                        "the best clique and bound so far are kept",
                        RuntimeWarning,
                        stacklevel=1,
                    )
                return


def _talk_to_worker(
    process: subprocess.Popen[str], task: _Task, sets: list[ExclusiveSet], lines: queue.Queue[str]
) -> None:
    """Send the model, and put the worker's lines in the queue, with an empty string at the end.

    The worker ends when its input is closed, so that stays open until its output has ended.
    """
    assert process.stdin is not None and process.stdout is not None
    with contextlib.suppress(OSError), process.stdin, process.stdout:
        with contextlib.suppress(OSError):  # a worker that died early may still have said why
            for message in [task._asdict() | {"sets": len(sets)}, *sets]:
                process.stdin.write(json.dumps(message) + "\n")
            process.stdin.flush()
        for line in process.stdout:
            lines.put(line)
    lines.put("")
