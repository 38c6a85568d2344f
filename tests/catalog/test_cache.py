import errno
import json
import os
import pickle
import signal
import sys
from pathlib import Path

import dimod
import filelock
import pytest

from dwave_lcge import CliqueTemplateComposite, LCGECliqueEmbedder
from dwave_lcge.catalog.cache import Cache, CacheWarning
from dwave_lcge.catalog.cliques import files as clique_files
from dwave_lcge.catalog.cliques import search as clique_search
from dwave_lcge.testing import mock_sampler
from tests.helpers import (
    assert_every_size,
    broken_graph,
    graph_of,
    longest,
    run_python,
    start_python,
)

PROGRAM = """
import logging, os, signal, sys
import dwave_lcge, dwave_lcge.testing
logging.basicConfig(stream=sys.stdout, level=logging.INFO, format="%(message)s")
{}
child = dwave_lcge.testing.mock_sampler("chimera:3", 0.1)
print(dwave_lcge.CliqueTemplateComposite(child).largest_clique_size)
"""
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


@pytest.fixture
def mock():
    return mock_sampler("chimera:3", 0.1)


@pytest.fixture
def entry(mock):
    """The file of the mock's cached template."""
    assert LCGECliqueEmbedder(mock).template
    (entry,) = clique_files.list_entries(Cache())
    return entry.path


def test_a_warm_cache_loads_no_compiled_code(entry):
    program = PROGRAM.format("") + "print({'numba', 'pyscipopt'} & set(sys.modules))"
    output = run_python("-W", "error", "-c", program)
    assert "searching" not in output
    assert output.endswith("set()\n")


def test_the_folder_can_be_chosen_or_left_out(mock, cache_folder):
    assert LCGECliqueEmbedder(mock, cache=False).template
    assert LCGECliqueEmbedder(mock, cache=Path("mine")).template
    assert not cache_folder.exists()
    assert len(clique_files.list_entries(Cache("mine"))) == 1


def test_mocks_with_one_name_do_not_share():
    for seed in range(2):
        mock = mock_sampler("chimera:3", 0.2, seed=seed, properties={"chip_id": "same"})
        assert_every_size(LCGECliqueEmbedder(mock), graph_of(mock))
    assert [entry.solvers for entry in clique_files.list_entries(Cache())] == [["same"], ["same"]]


def test_other_labels_share_the_entry(forbid_search):
    assert LCGECliqueEmbedder(broken_graph("chimera", (2,))).template
    forbid_search()
    graph = broken_graph("chimera", (2,), coordinates=True)
    assert_every_size(LCGECliqueEmbedder(graph), graph)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({}, {"method": "largest"}),
        ({}, {"seed": 1}),
        ({}, {"time_limit": 0.05}),
        ({"time_limit": 0.01}, {"time_limit": 0.05}),
        ({"method": "exact"}, {"method": "branching"}),
        ({"method": "exact"}, {"method": "exact", "warm_start": False}),
        ({"method": "heuristic"}, {"method": "heuristic", "max_rectangle_ratio": 0.5}),
    ],
)
def test_other_options_do_not_get_the_cached_answer(mock, monkeypatch, first, second):
    runs, improve = [], clique_search.improve
    monkeypatch.setattr(clique_search, "improve", lambda *given: runs.append(1) or improve(*given))
    for options, expected in ((first, 1), (first, 1), (second, 2), (second, 2)):
        assert LCGECliqueEmbedder(mock, **options).template
        assert len(runs) == expected


def test_auto_takes_the_best_of_all_that_is_stored(monkeypatch, forbid_search):
    mock = mock_sampler("chimera:8", 0.15)
    with monkeypatch.context() as patch:
        patch.setattr("dwave_lcge.search.annealing.cliques.plan._MAX_STEPS", 100)
        weak = LCGECliqueEmbedder(mock).largest_clique_size
    strong = LCGECliqueEmbedder(mock, "largest").largest_clique_size
    forbid_search()
    assert weak < strong == CliqueTemplateComposite(mock).largest_clique_size


def test_a_recalibration_repairs_the_old_template():
    graph = broken_graph("zephyr", (3,), 0.04)
    graph.graph["chip_id"] = "Lab_1"
    old = LCGECliqueEmbedder(graph).template
    graph.remove_node(old.largest_clique()[0][0])
    new = LCGECliqueEmbedder(graph).template
    assert clique_files.list_entries(Cache())[-1].record.work_done.changes == 1
    assert_every_size(new, graph)
    for length, size in old.sizes_by_length.items():
        assert longest(new.clique(size - 1)) <= length


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[: len(data) // 2],
        lambda data: b"",
        lambda data: b"[]",
        lambda data: pickle.dumps({}),
        lambda data: data.replace(b'"chains":[[', b'"chains":[[1,', 1),
        lambda data: data.replace(b'"seconds":0.0', b'"seconds":9.0'),
    ],
)
def test_a_damaged_entry_is_set_aside_and_recomputed(mock, entry, damage):
    good = entry.read_bytes()
    entry.write_bytes(damage(good))
    with pytest.warns(CacheWarning, match="set aside"):
        assert_every_size(LCGECliqueEmbedder(mock), graph_of(mock))
    assert Path(f"{entry}.invalid").read_bytes() == damage(good)
    assert entry.read_bytes() == good


def test_an_entry_of_a_newer_format_is_left_untouched(mock, entry):
    newer = json.dumps({"format": "dwave-lcge-cache", "version": 2})
    entry.write_text(newer)
    with pytest.warns(CacheWarning, match="upgrade dwave-lcge"):
        assert_every_size(LCGECliqueEmbedder(mock), graph_of(mock))
    assert entry.read_text() == newer


@pytest.mark.parametrize(("call", "code"), [("fsync", errno.ENOSPC), ("mkdir", errno.EROFS)])
def test_sampling_goes_on_with_a_full_or_read_only_disk(mock, monkeypatch, call, code):
    def fail(*_, **__):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, call, fail)
    if hasattr(Path, call):  # on Python 3.10, pathlib keeps its own reference to the os function
        monkeypatch.setattr(Path, call, fail)
    with pytest.warns(CacheWarning, match=os.strerror(code)):
        sampleset = CliqueTemplateComposite(mock).sample(dimod.generators.ran_r(1, 5))
    assert len(sampleset.variables) == 5


@pytest.mark.parametrize("name", ["../../outside", "/outside", "a\x00b", "x" * 1000])
def test_a_solvers_name_is_no_part_of_any_path(tmp_path, cache_folder, name):
    assert LCGECliqueEmbedder(mock_sampler("chimera:1", properties={"chip_id": name})).template
    assert {path.parent for path in tmp_path.rglob("*") if path.is_file()} == {cache_folder}
    assert clique_files.list_entries(Cache())[0].solvers == [name]


def test_processes_that_start_together_search_once():
    processes = [start_python(PROGRAM.format("")) for _ in range(3)]
    outputs = [process.communicate()[0] for process in processes]
    assert "".join(outputs).count("searching") == 1
    assert len({output.split()[-1] for output in outputs}) == 1


@posix_only
@pytest.mark.parametrize("call", ["os.fsync", "pathlib.Path.replace"])
@pytest.mark.parametrize("earlier_entry", [False, True])
def test_a_process_killed_while_writing_loses_and_locks_nothing(
    mock, cache_folder, call, earlier_entry
):
    if earlier_entry:
        assert LCGECliqueEmbedder(mock, time_limit=1e-6).template
    before = {path: path.read_bytes() for path in cache_folder.glob("*.json")}
    setup = f"""
import dwave_lcge.catalog.cliques.search, pathlib
{call} = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
"""
    process = start_python(PROGRAM.format(setup))
    process.communicate()
    assert process.returncode == -signal.SIGKILL
    assert list(cache_folder.glob("*.tmp"))
    assert {path: path.read_bytes() for path in cache_folder.glob("*.json")} == before

    embedder = LCGECliqueEmbedder(mock)
    builder = embedder._catalog
    with filelock.FileLock(
        Cache().lock_path(builder.graph, builder.options.cache_key), timeout=0
    ) as lock:
        assert lock.is_locked
    assert_every_size(embedder, graph_of(mock))
    assert not list(cache_folder.glob("*.tmp"))


@pytest.mark.parametrize(("name", "repaired"), [("Lab_system1.7", True), ("Lab_system2.6", False)])
def test_the_names_of_one_chips_graphs_share_repairs(name, repaired):
    graph = broken_graph("chimera", [4], 0.03)
    graph.graph["chip_id"] = "Lab_system1.6"
    LCGECliqueEmbedder(graph).largest_clique()
    graph.remove_node(min(graph))
    graph.graph["chip_id"] = name
    assert_every_size(LCGECliqueEmbedder(graph), graph)
    (entry,) = [entry for entry in clique_files.list_entries(Cache()) if name in entry.solvers]
    assert entry.record.work_done.changes == repaired
