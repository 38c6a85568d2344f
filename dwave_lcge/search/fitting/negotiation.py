"""minorminer, for edges that have far to run.

It lets chains overlap and then negotiates them apart, which finds long routes that single moves
don't. It holds the interpreter and overruns its timeout, so it gets processes of its own.
"""

from __future__ import annotations

import json
import subprocess
import time
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack
from typing import Any

import numpy as np

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.fits import qubits_of
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.hardware.topology import BoolArray
from dwave_lcge.search.fitting.job import Job
from dwave_lcge.search.fitting.layouts import window_around
from dwave_lcge.search.terrain import Terrain
from dwave_lcge.support.clock import POLL_SECONDS, Clock
from dwave_lcge.support.processes import python_module
from dwave_lcge.support.threads import in_background

_SECONDS, _SECONDS_PER_VARIABLE = 30, 0.1  # on a chip of the usual size
_USUAL_QUBITS = 5000
_ROOM = 1.5  # qubits to offer, for each that straight routes would take
_BRIEF_SECONDS, _BRIEF_SECONDS_PER_VARIABLE = 2, 0.03
_SHARE_OF_A_LIMIT = 0.8
_GRACE_SECONDS, _GRACE_FACTOR = 10, 3  # for the second run, times what the first answer took

_Reply = Future[tuple[str, str]]


def negotiate(
    job: Job, problem: Problem, start: Chains, thorough: bool = False, brief: bool = False
) -> Chains:
    """Valid chains or none, from a run that starts from ours and from one that starts afresh."""
    for window in _windows(job.terrain, problem, start):
        if brief:
            seconds = _BRIEF_SECONDS + _BRIEF_SECONDS_PER_VARIABLE * problem.size
        else:
            seconds = _SECONDS + _SECONDS_PER_VARIABLE * problem.size
            seconds *= max(1, np.count_nonzero(window[job.terrain.graph.qubits]) / _USUAL_QUBITS)
        if found := _run(job, problem, start, window, seconds, thorough):
            return found
    return []


def _windows(terrain: Terrain, problem: Problem, start: Chains) -> list[BoolArray]:
    """The qubits to offer in turn. Its work grows with them, so a large chip comes last."""
    middles = np.array([terrain.places[chain].mean(axis=0) for chain in start])
    routes = np.abs(np.subtract(*middles[problem.edges.T])).sum() / terrain.graph.topology.span
    window = window_around(terrain, start, _ROOM * (qubits_of(start) + routes))
    return [window] if window.all() else [window, np.ones_like(window)]


def _run(
    job: Job, problem: Problem, start: Chains, window: BoolArray, seconds: float, thorough: bool
) -> Chains:
    most = _SHARE_OF_A_LIMIT * job.clock.remaining
    clock = Clock(most if job.spends_all else min(seconds, most), job.clock)
    if clock.over:
        return []
    couplers = job.terrain.graph.couplers
    couplers = couplers[window[couplers].all(axis=1)]
    message = {"source": problem.edges.tolist(), "target": couplers.tolist()}
    # It returns what it has at its own timeout, which must come before ours.
    shared = {"timeout": 0.8 * clock.remaining, "chainlength_patience": 10 if thorough else 2}
    offered = set(np.unique(couplers).tolist())  # it knows only qubits with couplers
    ours = [[qubit for qubit in chain if qubit in offered] for chain in start]
    with ExitStack() as stack:
        seeded, fresh = (
            _start(stack, message | {"start": chains, "options": shared | {"random_seed": seed}})
            for chains, seed in zip((ours, []), job.crew.seeds(2), strict=True)
        )
        return _best_answer(seeded, fresh, thorough, clock)


def _start(stack: ExitStack, message: dict[str, Any]) -> _Reply:
    streams = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    process = stack.enter_context(python_module(f"{__package__}.minorminer_worker", **streams))
    return in_background(lambda: process.communicate(json.dumps(message)))


def _best_answer(seeded: _Reply, fresh: _Reply, thorough: bool, clock: Clock) -> Chains:
    """Once one run has chains, the other isn't awaited for long: it may never find any."""
    began = time.monotonic()
    found: dict[_Reply, Chains] = {}
    while (pending := {seeded, fresh} - set(found)) and not clock.over:
        for reply in wait(pending, POLL_SECONDS, FIRST_COMPLETED).done:
            found[reply] = _chains_in(reply, clock)
            if found[reply]:
                clock = clock.lasting(_GRACE_SECONDS + _GRACE_FACTOR * (time.monotonic() - began))
        if found.get(seeded) and not thorough:
            return found[seeded]
    return min(filter(None, map(found.get, (seeded, fresh))), key=qubits_of, default=[])


def _chains_in(reply: _Reply, clock: Clock) -> Chains:
    try:
        chains: Chains = json.loads(reply.result()[0])
    except (OSError, ValueError):
        clock.note_lost_work()
        return []
    return chains
