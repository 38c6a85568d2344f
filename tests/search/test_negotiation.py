"""Which qubits minorminer is offered, which of its two runs is awaited, and for how long."""

import json
from concurrent.futures import Future

import networkx as nx
import numpy as np
import pytest

from dwave_lcge import LCGECliqueEmbedder
from dwave_lcge.search.fitting import layouts, negotiation
from dwave_lcge.support.clock import Clock
from tests.helpers import assert_embeds, broken_graph

LEAN, WASTEFUL, NOTHING, STUCK = [[0], [1]], [[0, 2], [1]], [], None


def reply(chains):
    future = Future()
    if chains is not STUCK:
        future.set_result((json.dumps(chains), ""))
    return future


@pytest.mark.parametrize(
    ("seeded", "fresh", "thorough", "expected"),
    [
        (WASTEFUL, LEAN, True, LEAN),
        (WASTEFUL, LEAN, False, WASTEFUL),  # or else the result would hang on which came first
        (NOTHING, LEAN, False, LEAN),
        (NOTHING, NOTHING, True, NOTHING),
        (LEAN, STUCK, True, LEAN),
        (STUCK, LEAN, True, LEAN),
        (STUCK, LEAN, False, LEAN),
    ],
)
def test_a_stuck_run_does_not_hold_up_the_others_chains(
    monkeypatch, seeded, fresh, thorough, expected
):
    monkeypatch.setattr(negotiation, "_GRACE_SECONDS", 0)
    clock = Clock(60)
    assert negotiation._best_answer(reply(seeded), reply(fresh), thorough, clock) == expected
    assert not clock.over


def test_a_large_chip_is_offered_in_part_and_then_whole(monkeypatch, hurried):
    graph, tree = broken_graph("zephyr", [12], 0.02, 0, 1), nx.random_labeled_tree(300, seed=1)
    run, offered = negotiation._run, []

    def failing_once(job, problem, start, window, *rest):
        assert window[np.concatenate(start)].all()
        offered.append(np.count_nonzero(window[job.terrain.graph.qubits]))
        return run(job, problem, start, window, *rest) if offered[1:] else []

    monkeypatch.setattr(layouts, "_SMALLEST_WINDOW", 1500)
    monkeypatch.setattr(negotiation, "_run", failing_once)
    assert_embeds(LCGECliqueEmbedder(graph, cache=False).embed(tree), tree, graph)
    assert 1500 <= offered[0] < len(graph) * 0.6
    assert offered[1:] == [len(graph)]
