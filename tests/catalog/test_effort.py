"""Only work that was done counts, and hard conditions don't stop a search."""

import threading
import time
from contextlib import contextmanager

import pytest

from dwave_lcge import LCGECliqueEmbedder
from dwave_lcge.catalog.cache import Cache
from dwave_lcge.catalog.cliques import files as clique_files
from dwave_lcge.compiled import loading
from dwave_lcge.ilp import scip
from dwave_lcge.search.annealing.warmups import FOR_CLIQUES
from dwave_lcge.support.budget import Budget
from dwave_lcge.testing import mock_sampler
from tests.helpers import run_python


def kill_scip(patch):
    original = scip.run_python_module

    @contextmanager
    def killed(*arguments, **options):
        with original(*arguments, **options) as process:
            process.kill()
            yield process

    patch.setattr(scip, "run_python_module", killed)


def starve_scip(patch):
    patch.setattr(scip, "MEMORY_MEGABYTES", 0)


@pytest.mark.parametrize("mishap", [kill_scip, starve_scip])
def test_a_run_that_lost_scip_is_not_served_as_a_full_one(monkeypatch, mishap):
    def template():
        return LCGECliqueEmbedder(
            mock_sampler("chimera:5", 0.12), "exact", warm_start=False
        ).template

    with monkeypatch.context() as patch, pytest.warns(RuntimeWarning, match="SCIP stopped early"):
        mishap(patch)
        assert not template().certificate.optimal
    assert not clique_files.list_entries(Cache())[0].record.is_complete
    assert template().certificate.optimal


def test_waiting_for_another_threads_compilation_costs_no_time(monkeypatch):
    monkeypatch.setattr(loading, "_loaded", set())
    budget = Budget(1000)
    began = time.monotonic()
    waiter = threading.Thread(target=loading.load_kernels, args=[budget, FOR_CLIQUES])
    with loading._loading:
        waiter.start()
        time.sleep(0.5)
    waiter.join()
    assert budget.remaining > 1000 - (time.monotonic() - began) + 0.25


def test_a_search_may_outlive_the_main_thread():
    program = """
import threading
from dwave_lcge import LCGECliqueEmbedder
from dwave_lcge.testing import mock_sampler
embedder = LCGECliqueEmbedder(mock_sampler("chimera:3"))
def late():
    threading.main_thread().join()
    print(embedder.largest_clique_size, len(embedder.embed([("a", "b"), ("b", "c")])))
threading.Thread(target=late).start()
"""
    assert run_python("-c", program) == "13 3\n"


def test_a_clique_above_the_ceiling_is_refused_at_once(child, forbid_search):
    known = LCGECliqueEmbedder(child)
    largest = known.largest_clique_size
    forbid_search()
    with pytest.raises(ValueError, match=r"no clique on this chip has more than \d+"):
        LCGECliqueEmbedder(mock_sampler("zephyr:6")).clique(300)
    with pytest.raises(ValueError, match=f"the largest clique has {largest}"):
        LCGECliqueEmbedder(child).clique(300)
