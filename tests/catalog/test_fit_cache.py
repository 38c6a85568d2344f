import json
import pickle
import shutil

import dimod
import networkx as nx
import pytest

from dwave_lcge import CliqueTemplateComposite, LCGECliqueEmbedder, read_graph
from dwave_lcge.catalog.cache import Cache, CacheWarning, seal
from dwave_lcge.catalog.cliques import files as clique_files
from dwave_lcge.catalog.problems import files as problem_files
from dwave_lcge.testing import mock_sampler
from tests.helpers import DATA, assert_embeds, broken_graph, graph_of, run_python

pytestmark = pytest.mark.usefixtures("hurried")

PROBLEM = nx.gnp_random_graph(18, 0.4, seed=1)


def test_new_biases_need_no_new_search(child, forbid_search):
    sampler = CliqueTemplateComposite(child, fit=True)
    first = sampler.embed(PROBLEM)
    forbid_search()
    for seed, composite in enumerate([sampler, CliqueTemplateComposite(child, fit=True)]):
        bqm = dimod.generators.ran_r(5, PROBLEM, seed=seed)
        info = composite.sample(bqm, return_embedding=True).info
        assert info["embedding_context"]["embedding"] == first


def test_the_next_process_loads_no_compiler():
    program = """
import sys, networkx as nx
from dwave_lcge import LCGECliqueEmbedder
from dwave_lcge.testing import mock_sampler
print(LCGECliqueEmbedder(mock_sampler("zephyr:2")).embed(nx.wheel_graph("abcdefg")))
print("numba" in sys.modules)
"""
    cold, warm = (run_python("-c", program).splitlines() for _ in range(2))
    assert (cold[1], warm) == ("True", [cold[0], "False"])


@pytest.mark.parametrize("damage", ["cut", "edited", "resealed"])
def test_a_damaged_entry_is_set_aside_and_searched_again(child, cache_folder, damage):
    first = LCGECliqueEmbedder(child).embed(PROBLEM)
    (path,) = (cache_folder / "fits").iterdir()
    content = json.loads(path.read_text())
    content["chains"][0] = content["chains"][1]
    unsealed = {key: value for key, value in content.items() if key != "checksum"}
    texts = {"cut": path.read_text()[:99], "edited": json.dumps(content)}
    path.write_text(texts.get(damage) or seal(unsealed))
    with pytest.warns(CacheWarning, match=path.name):
        assert LCGECliqueEmbedder(child).embed(PROBLEM) == first


def test_a_recalibration_mends_the_old_chains(monkeypatch):
    graph = broken_graph("zephyr", [3], 0.03)
    graph.graph["chip_id"] = "Lab_1"
    old = LCGECliqueEmbedder(graph).embed(PROBLEM)
    monkeypatch.setattr("dwave_lcge.search.fitting.by_router.place", None)  # no fresh start
    graph.remove_node(min(set(graph) - {qubit for chain in old.values() for qubit in chain}))
    assert LCGECliqueEmbedder(graph).embed(PROBLEM) == old
    graph.remove_node(old[0][0])
    assert_embeds(LCGECliqueEmbedder(graph).embed(PROBLEM), PROBLEM, graph)


def test_the_least_recently_used_make_room(child, cache_folder, monkeypatch, forbid_search):
    monkeypatch.setattr(problem_files, "MOST_FILES", 3)
    problems = [nx.cycle_graph("abcdefghij"[:size]) for size in range(4, 10)]
    for problem in problems[1:]:
        LCGECliqueEmbedder(child).embed(problems[0])
        LCGECliqueEmbedder(child).embed(problem)
    assert len(list((cache_folder / "fits").iterdir())) == 3
    forbid_search()
    for problem in (problems[0], problems[-1]):
        assert_embeds(LCGECliqueEmbedder(child).embed(problem), problem, graph_of(child))


def test_a_short_run_does_not_stand_in_for_a_longer_one(child, forbid_search):
    LCGECliqueEmbedder(child).embed(PROBLEM, time_limit=0.5)
    forbid_search()
    assert LCGECliqueEmbedder(child).embed(PROBLEM, time_limit=0.3)
    for time_limit in (5, None):
        with pytest.raises(pytest.fail.Exception, match="a search was started"):
            LCGECliqueEmbedder(child).embed(PROBLEM, time_limit)


def test_fits_keep_out_of_the_folder_that_earlier_releases_read(child, cache_folder):
    LCGECliqueEmbedder(child).embed(nx.cycle_graph("abcde"))
    assert [path.parent.name for path in cache_folder.rglob("*.json")] == ["fits"]
    assert not clique_files.list_entries(Cache())


def test_the_first_format_of_fits_is_still_read(cache_folder, forbid_search):
    shutil.copytree(DATA / "v1" / "fits", cache_folder / "fits")
    forbid_search()
    graph, problem = read_graph(DATA / "v1" / "chip.json"), nx.wheel_graph("abcdefg")
    embedder = LCGECliqueEmbedder(graph)
    assert_embeds(embedder.embed(problem), problem, graph)
    assert len(embedder.copies(problem, 2)) == 2
    assert embedder.largest_balanced_biclique()
    grid, chip = nx.grid_2d_graph(10, 10), mock_sampler("pegasus:4")  # its key names the lattice
    assert_embeds(LCGECliqueEmbedder(chip).embed(grid), grid, graph_of(chip))


def test_the_first_pickled_embedder_opens_whole(forbid_search, monkeypatch):
    embedder = pickle.loads((DATA / "v1" / "embedder.pickle").read_bytes())
    graph, problem = read_graph(DATA / "v1" / "chip.json"), nx.wheel_graph("abcdefg")
    assert_embeds(embedder.embed(PROBLEM.subgraph(range(6))), PROBLEM.subgraph(range(6)), graph)
    forbid_search()
    assert embedder.embed(problem)["a"] == (24, 29)
    assert len(embedder.embed(nx.cycle_graph("abcde"), time_limit=0.3)) == 5
    assert len(embedder.copies(problem, 2)) == 2
    assert embedder.largest_balanced_biclique()
    assert pickle.loads(pickle.dumps(embedder)).template == embedder.template
