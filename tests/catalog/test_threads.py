"""A search that is stuck on one thread holds up neither other threads nor a forked process."""

import pytest

from tests.helpers import run_python

PROGRAM = """
import multiprocessing, threading
import dwave.graphs, networkx as nx
from dwave_lcge import find_embedding
from dwave_lcge.catalog.cliques import search as clique_search
from dwave_lcge.search.fitting import by_router

chip, stuck, released = dwave.graphs.zephyr_graph(2), threading.Event(), threading.Event()
module, name, problem = {}
usual = getattr(module, name)

def blocking(*arguments):
    setattr(module, name, usual)
    stuck.set()
    released.wait()
    return usual(*arguments)

def forked():
    assert find_embedding(nx.complete_graph(16), chip, timeout=4)

setattr(module, name, blocking)
threading.Thread(target=find_embedding, args=(problem, chip)).start()
assert stuck.wait(120)
try:
    print(len(find_embedding(nx.cycle_graph(15), chip, timeout=20)))
    find_embedding(problem, chip, timeout=0.5)
    process = multiprocessing.get_context("fork").Process(target=forked, daemon=True)
    process.start()
    process.join(100)
    print(process.exitcode)
finally:
    released.set()
"""


@pytest.mark.parametrize(
    "stuck",
    [
        'by_router, "place", nx.wheel_graph(14)',
        'clique_search, "improve", nx.complete_graph(17)',
    ],
)
def test_others_go_on(stuck):
    assert run_python("-c", PROGRAM.format(stuck)).split() == ["15", "0"]
