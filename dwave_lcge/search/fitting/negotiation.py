"""minorminer, for edges that have far to run.

It lets chains overlap and then negotiates them apart, which finds long routes that single moves
don't. It holds the interpreter and overruns its timeout, so it gets processes of its own.
"""

from __future__ import annotations

import json
import subprocess
from concurrent.futures import Future, wait
from contextlib import ExitStack
from typing import Any

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.fits import qubits_of
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.search.fitting.job import Job
from dwave_lcge.support.clock import POLL_SECONDS, Clock
from dwave_lcge.support.processes import python_module
from dwave_lcge.support.threads import in_background

_SECONDS, _SECONDS_PER_VARIABLE = 30, 0.1  # on a chip of the usual size
_USUAL_QUBITS = 5000
_BRIEF_SECONDS, _BRIEF_SECONDS_PER_VARIABLE = 2, 0.03
_SHARE_OF_A_LIMIT = 0.8


def negotiate(
    job: Job, problem: Problem, start: Chains, thorough: bool = False, brief: bool = False
) -> Chains:
    """Valid chains or none, from a run that starts from ours and from one that starts afresh."""
    graph = job.terrain.graph
    if brief:
        seconds = _BRIEF_SECONDS + _BRIEF_SECONDS_PER_VARIABLE * problem.size
    else:
        seconds = (_SECONDS + _SECONDS_PER_VARIABLE * problem.size) * max(
            1, len(graph.qubits) / _USUAL_QUBITS
        )
    most = _SHARE_OF_A_LIMIT * job.clock.remaining
    clock = Clock(most if job.spends_all else min(seconds, most), job.clock)
    if clock.over:
        return []
    message = {"source": problem.edges.tolist(), "target": graph.couplers.tolist()}
    # It returns what it has at its own timeout, which must come before ours.
    shared = {"timeout": 0.8 * clock.remaining, "chainlength_patience": 10 if thorough else 2}
    coupled = job.terrain.degrees > 0  # it knows only qubits with couplers
    ours = [[qubit for qubit in chain if coupled[qubit]] for chain in start]
    with ExitStack() as stack:
        seeded, fresh = (
            _start(stack, message | {"start": chains, "options": shared | {"random_seed": seed}})
            for chains, seed in zip((ours, []), job.crew.seeds(2), strict=True)
        )
        found = [_answer(seeded, clock)]
        if thorough or not found[0]:
            found.append(_answer(fresh, clock))
    return min(filter(None, found), key=qubits_of, default=[])


def _start(stack: ExitStack, message: dict[str, Any]) -> Future[tuple[str, str]]:
    streams = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    process = stack.enter_context(python_module(f"{__package__}.minorminer_worker", **streams))
    return in_background(lambda: process.communicate(json.dumps(message)))


def _answer(reply: Future[tuple[str, str]], clock: Clock) -> Chains:
    while not reply.done():
        if clock.over:
            return []
        wait([reply], POLL_SECONDS)
    try:
        chains: Chains = json.loads(reply.result()[0])
    except (OSError, ValueError):
        clock.note_lost_work()
        return []
    return chains
