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
from typing import Any

from dwave_lcge.ilp.crossroads import Crossroads, Solution
from dwave_lcge.ilp.sets import (
    ExclusiveSet,
    all_sets,
    estimated_entries,
    line_sets,
    sets_against,
)
from dwave_lcge.support.budget import POLL_SECONDS, Budget
from dwave_lcge.support.processes import python_module

MOST_ENTRIES_AT_ONCE = 2_000_000  # a larger model gets its sets lazily
MEMORY_MEGABYTES = 5000
_SETS_PER_ROUND = 2000
_TOLERANCE = 1e-4


def solve_with_scip(
    crossroads: Crossroads, start: list[int], budget: Budget, *, brief: bool = False
) -> Solution:
    """The best solution and bound within the time. ``brief`` limits SCIP's work, not its time.

    A model with only some of the sets is a relaxation: its bound holds, and its solutions are
    repaired. The sets that its optimum violates are added for the next round.
    """
    best, bound = start or crossroads.repaired([]), crossroads.matching_bound
    if len(best) == bound or budget.over:
        return Solution(best, bound)
    lazy = estimated_entries(crossroads) > MOST_ENTRIES_AT_ONCE
    sets = line_sets(crossroads) if lazy else all_sets(crossroads, budget)
    while len(best) < bound and not budget.over:
        search = {"variables": len(crossroads), "start": best if start else [], "brief": brief}
        search["megabytes"] = MEMORY_MEGABYTES
        relaxed: list[int] = []
        for report in _run_scip(search, sets, budget):
            if "chosen" in report:
                relaxed = report["chosen"]
                best = max(best, crossroads.repaired(relaxed), key=len)
            else:
                bound = min(bound, math.floor(report["bound"] + _TOLERANCE))
            if len(best) >= bound:
                break
        violated = itertools.takewhile(lambda _: not budget.over, sets_against(crossroads, relaxed))
        added = dict.fromkeys(itertools.islice(violated, _SETS_PER_ROUND))
        if brief or not added:
            break
        sets += added
    return Solution(best, bound)


def _run_scip(search: dict[str, Any], sets: list[ExclusiveSet], budget: Budget) -> Iterator[Any]:
    """SCIP's reports as they come, until it is done or the clock is over."""
    lines: queue.Queue[str] = queue.Queue()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with python_module(f"{__package__}.scip_worker", **pipes) as process:
        threading.Thread(target=_converse, args=(process, search, sets, lines), daemon=True).start()
        remark = "no message"
        while not budget.over:
            try:
                line = lines.get(timeout=min(POLL_SECONDS, budget.remaining))
            except queue.Empty:
                continue
            if line.startswith("{") and line.endswith("}\n"):
                yield json.loads(line)
            elif line:
                remark = line.strip()
            else:
                if status := process.wait():
                    budget.note_lost_work()
                    warnings.warn(
                        f"SCIP stopped early with status {status} ({remark}); "
                        "the best clique and bound so far are kept",
                        RuntimeWarning,
                        stacklevel=1,
                    )
                return


def _converse(process: Any, search: Any, sets: list[ExclusiveSet], lines: queue.Queue[str]) -> None:
    """Send the model and pass on the replies. The worker ends when its input is closed."""
    with contextlib.suppress(OSError), process.stdin, process.stdout:
        with contextlib.suppress(OSError):
            for message in [search | {"sets": len(sets)}, *sets]:
                process.stdin.write(json.dumps(message) + "\n")
            process.stdin.flush()
        for line in process.stdout:
            lines.put(line)
    lines.put("")
