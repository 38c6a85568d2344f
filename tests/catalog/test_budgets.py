"""One account of time and work. The tests move its clock, and wait for none."""

from types import SimpleNamespace

import dwave.graphs
import filelock
import networkx as nx
import pytest

from dwave_lcge import CliqueTemplateComposite, LCGECliqueEmbedder, find_embedding
from dwave_lcge.catalog import locks
from dwave_lcge.catalog.cache import Cache
from dwave_lcge.catalog.cliques import search as clique_search
from dwave_lcge.catalog.options import Options
from dwave_lcge.catalog.problems import files as problem_files
from dwave_lcge.compiled import loading
from dwave_lcge.hardware.targets import working_graph
from dwave_lcge.plans.problem import ProblemPlan
from dwave_lcge.search.annealing.annealers import Annealer
from dwave_lcge.search.annealing.warmups import FOR_CLIQUES
from dwave_lcge.support import budget
from dwave_lcge.support.budget import Budget
from tests.helpers import assert_embeds, broken_graph, longest, qubits, start_python

pytestmark = pytest.mark.usefixtures("hurried")

CHIP = broken_graph("zephyr", [3], 0.02)


class Clock:
    """In place of the module ``time``. It also runs on by a step at each look."""

    def __init__(self, real):
        self.real, self.skipped, self.step = real, 0.0, 0.0

    def monotonic(self):
        self.skipped += self.step
        return self.real.monotonic() + self.skipped

    def sleep(self, seconds):
        self.skipped += seconds


@pytest.fixture
def clock(monkeypatch):
    clock = Clock(budget.time)
    monkeypatch.setattr(budget, "time", clock)
    monkeypatch.setattr(locks, "time", clock)
    return clock


def test_parts_share_the_time_and_the_work_and_report_to_the_whole(clock):
    whole = Budget(100).of_steps(1000)
    parts = whole.split(1, 3)
    first = next(parts)
    assert (first.steps, round(first.remaining)) == (250, 25)
    with first.nested().paused():
        clock.sleep(500)
    assert round(next(parts).remaining) == 100
    first.nested().note_lost_work()
    assert not whole.undisturbed
    assert whole.nested().undisturbed


def test_compiling_costs_a_request_for_copies_no_time(clock, monkeypatch):
    load = loading._load_cached
    loading.load_kernels(Budget(), FOR_CLIQUES)
    monkeypatch.setattr(loading, "_loaded", set())
    monkeypatch.setattr(loading, "_load_cached", lambda name: clock.sleep(60) or load(name))
    assert len(LCGECliqueEmbedder(dwave.graphs.zephyr_graph(3), time_limit=2).copies(6)) > 12


def test_a_timeout_is_only_a_bound(monkeypatch):
    problem, found = nx.gnp_random_graph(57, 0.83, seed=1), []
    monkeypatch.setattr(Budget, "as_time_limit", None)  # which would spend the time
    for index, bound in enumerate([{}, {"timeout": 10**4}]):
        monkeypatch.setenv("DWAVE_LCGE_CACHE_DIR", f"cache {index}")
        found.append(find_embedding(problem, dwave.graphs.zephyr_graph(3), random_seed=0, **bound))
    assert found[0] == found[1]


@pytest.mark.parametrize(
    "problem", [nx.gnp_random_graph(30, 0.4, seed=1), nx.grid_graph([4, 4, 5])]
)
def test_a_search_that_was_cut_short_is_not_finished(problem):
    alone = LCGECliqueEmbedder(CHIP, seed=1, cache=False).embed(problem)
    find_embedding(problem, CHIP, timeout=1e-9, random_seed=1)
    assert not any(entry.record.finished for entry in problem_files.list_entries(Cache()))
    patient = find_embedding(problem, CHIP, timeout=900, random_seed=1)
    assert_embeds(patient, problem, CHIP)
    assert (longest(patient), qubits(patient)) <= (longest(alone), qubits(alone))
    assert [entry.record.finished for entry in problem_files.list_entries(Cache())] == [True]


def test_a_search_that_lost_work_is_made_again(monkeypatch):
    run, calls = ProblemPlan.run, []

    def lossy(plan, catalog, contest):
        calls.append(contest.budget.note_lost_work() if not calls else None)
        run(plan, catalog, contest)

    monkeypatch.setattr(ProblemPlan, "run", lossy)
    for _ in range(3):
        find_embedding(nx.wheel_graph("abcdefg"), CHIP, timeout=900)
    assert len(calls) == 2


def test_a_timeout_bounds_the_wait_for_another_process(clock):
    lock = Cache().lock_path(working_graph(CHIP), Options().cache_key)
    lock.parent.mkdir()
    with filelock.FileLock(lock):
        assert_embeds(
            find_embedding(nx.complete_graph(24), CHIP, timeout=8), nx.complete_graph(24), CHIP
        )
    assert 0 < clock.skipped < 5


@pytest.mark.parametrize("step", [0, 0.01], ids=["in time", "cut short"])
def test_a_clique_under_a_timeout_is_sought_once(clock, monkeypatch, step):
    clock.step = step
    first = find_embedding(nx.complete_graph(10), CHIP, timeout=1)
    assert_embeds(first, nx.complete_graph(10), CHIP)
    monkeypatch.setattr(clique_search, "improve", None)
    assert find_embedding(nx.complete_graph(10), CHIP, timeout=1) == first


def test_of_processes_that_start_together_one_fits(cache_folder):
    program = """
import logging, networkx as nx
from dwave_lcge import LCGECliqueEmbedder
from dwave_lcge.testing import mock_sampler
logging.basicConfig(level=logging.INFO)
print(LCGECliqueEmbedder(mock_sampler("zephyr:4")).embed(nx.gnp_random_graph(40, 0.2, seed=1)))
"""
    results = [process.communicate() for process in [start_python(program) for _ in range(3)]]
    assert len({output for output, _ in results}) == 1
    assert sum(errors.count("searching") for _, errors in results) == 1
    assert len(problem_files.list_entries(Cache())) == 1


def test_on_a_slow_machine_a_time_limit_still_gives_many_copies(
    clock, template, child, monkeypatch
):
    """Only the annealers' moves pass time, and each takes five times as long as usual."""
    sampler, advance = (
        CliqueTemplateComposite(child, template=template, time_limit=6),
        Annealer.advance,
    )
    usual = len(CliqueTemplateComposite(child, template=template, cache=False).copies(8))

    def slow(annealer, part):
        steps = advance(annealer, part.of_steps(0).lasting(0))
        while not part.over:
            clock.sleep(2000 * 1e-5 / 2)  # on each of two threads
            steps += advance(annealer, Budget().of_steps(2000))
        return steps

    clock.real = SimpleNamespace(monotonic=lambda: 0.0)
    monkeypatch.setattr(Annealer, "advance", slow)
    assert len(sampler.copies(8)) >= 0.75 * usual


def test_copies_in_no_time_fall_back_on_a_known_single_one(child):
    problem = nx.random_regular_graph(3, 40, seed=1)
    single = LCGECliqueEmbedder(child).embed(problem)
    assert LCGECliqueEmbedder(child, time_limit=1e-6).copies(problem) == [single]
