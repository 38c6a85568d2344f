"""Ctrl-C, sent to real processes once their work is under way."""

import json
import signal
import sys
import threading

import pytest

from dwave_lcge import CliqueTemplate
from dwave_lcge.catalog.cache import Cache
from dwave_lcge.catalog.cliques import files as clique_files
from dwave_lcge.catalog.problems import files as problem_files
from dwave_lcge.embeddings.template import get_cliques
from dwave_lcge.support.budget import Budget
from tests.helpers import start_python

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def interrupted(module, function, program):
    """Run the program, and interrupt it when it has called this function."""
    process = start_python(f"""
import signal, sys
import dwave_lcge.{module} as module
signal.signal(signal.SIGINT, signal.default_int_handler)
original = module.{function}
def announced(*arguments, **options):
    module.{function} = original
    print(file=sys.stderr, flush=True)
    return original(*arguments, **options)
module.{function} = announced
{program}
""")
    while process.stderr.readline().strip():
        pass
    process.send_signal(signal.SIGINT)
    output, errors = process.communicate(timeout=120)
    assert "Traceback" not in errors
    return process.returncode, output


def test_precompute_keeps_what_was_found():
    arguments = "precompute --mock zephyr:4 --broken 0.05 --time-limit 3600 -o kept.json --json"
    program = f"from dwave_lcge.cli import main; main({arguments.split()})"
    status, output = interrupted("search.annealing.cliques.climb", "search_length", program)
    report = json.loads(output)
    assert (status, report["complete"]) == (130, False)
    (entry,) = clique_files.list_entries(Cache())
    assert get_cliques(CliqueTemplate.load("kept.json")) == entry.record.cliques
    assert entry.record.cliques.frontier.size == report["largest_clique_size"] > 30
    assert not entry.record.is_complete


@pytest.mark.parametrize(
    ("method", "module", "function"),
    [("exact", "ilp.scip", "_run_scip"), ("branching", "ilp.branching", "_branch")],
)
def test_the_models_return_a_clique_with_its_bound(method, module, function):
    program = f"""
from dwave_lcge import LCGECliqueEmbedder
from dwave_lcge.testing import mock_sampler
mock = mock_sampler("chimera:12", 0.1)
template = LCGECliqueEmbedder(mock, {method!r}, time_limit=3600, warm_start=False).template
print(template.largest_clique_size, template.certificate.size, template.certificate.bound)
"""
    status, output = interrupted(module, function, program)
    size, certified, bound = map(int, output.split())
    assert status == 0
    assert 0 < size == certified < bound <= 48


@pytest.mark.parametrize(
    ("method", "module", "function"),
    [("largest", "search.annealing.race", "_run_round"), ("exact", "ilp.scip", "_run_scip")],
)
def test_sample_stores_what_was_found_and_submits_nothing(method, module, function):
    program = f"""
import dimod
from dwave_lcge import CliqueTemplateComposite
from dwave_lcge.testing import mock_sampler
child = dimod.TrackingComposite(mock_sampler("chimera:12", 0.1))
sampler = CliqueTemplateComposite(child, {method!r}, time_limit=3600, warm_start=False)
try:
    for _ in range(5):
        sampler.sample(dimod.generators.ran_r(1, 3))
except KeyboardInterrupt:
    print("submitted", len(child.inputs))
"""
    assert interrupted(module, function, program) == (0, "submitted 0\n")
    (entry,) = clique_files.list_entries(Cache())
    assert entry.record.cliques.frontier.size
    assert not entry.record.is_complete


@pytest.mark.parametrize(
    ("request_", "module", "function"),
    [
        ("embed(nx.cycle_graph(9))", "search.fitting.by_router", "route_in_full"),
        (
            "embed(nx.complete_multipartite_graph(3, 3, 3))",
            "search.fitting.choice",
            "run_race",
        ),
        ("largest_balanced_biclique()", "search.annealing.bicliques", "_grow"),
        ("copies(nx.cycle_graph(4))", "search.methods", "pack_copies"),
        ("embed_part(nx.cycle_graph(300))", "search.parts.by_router", "run_part_router"),
        ("copies(nx.path_graph(9))", "search.methods", "route_copies"),
    ],
)
def test_an_interrupted_fit_is_kept_but_counts_as_no_effort(request_, module, function):
    kind = {"embed": "problem", "embed_part": "part", "copies": "copies"}.get(
        request_.split("(")[0], "biclique"
    )
    seconds = 6 if kind == "problem" else 3600  # these steps follow a share of the time
    program = f"""
import networkx as nx
from dwave_lcge import LCGECliqueEmbedder
from dwave_lcge.testing import mock_sampler
embedder = LCGECliqueEmbedder(mock_sampler("chimera:4", 0.05), time_limit={seconds})
try:
    embedder.{request_}
except KeyboardInterrupt:
    print("raised")
"""
    assert interrupted(module, function, program) == (0, "raised\n")
    fits = {entry.key["kind"]: entry.record for entry in problem_files.list_entries(Cache())}
    fit = fits[kind]
    assert fit.chains
    assert (fit.finished, fit.seconds) == (False, 0)


@pytest.mark.parametrize("begun", [True, False])
def test_an_interrupt_while_the_thread_starts_loses_no_work(monkeypatch, begun):
    budget, working, start = Budget(), threading.Event(), threading.Thread.start

    def interrupted_start(thread):
        if begun:
            start(thread)
            working.wait(60)
        raise KeyboardInterrupt

    monkeypatch.setattr(threading.Thread, "start", interrupted_start)
    try:
        result = budget.supervise(lambda: working.set() or "found", lambda: None)
    except KeyboardInterrupt:
        result = None
    assert (result, budget.interrupted) == ("found" if begun else None, True)
