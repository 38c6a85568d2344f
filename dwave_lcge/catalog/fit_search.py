"""Run a search for fitted chains. This loads the compiled code, which is slow."""

from __future__ import annotations

from collections.abc import Callable

from dwave_lcge.catalog.effort import Fit
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.search.compiling import FOR_FITTING, load_kernels
from dwave_lcge.search.fitting.bicliques import largest_biclique
from dwave_lcge.search.fitting.copies import pack_copies
from dwave_lcge.search.fitting.job import Job
from dwave_lcge.search.fitting.plan import Task
from dwave_lcge.search.fitting.problems import fit_problem
from dwave_lcge.search.terrain import Terrain
from dwave_lcge.support.clock import Clock

_SEARCHES = {"problem": fit_problem, "biclique": largest_biclique, "copies": pack_copies}


def search(
    graph: WorkingGraph,
    task: Task,
    seed: int,
    clock: Clock,
    spends_all: bool,
    report: Callable[[float], None],
) -> Fit:
    """The best chains found by the end of the work, of the time, or of the user's patience."""
    load_kernels(clock, FOR_FITTING)
    job = Job(Terrain(graph), seed, clock, spends_all, report)
    return Fit(_SEARCHES[task.request.kind](job, task), shortfall=job.shortfall)
