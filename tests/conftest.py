import gc
import os
import tempfile
from pathlib import Path

import hypothesis
import pytest

from dwave_lcge import LCGECliqueEmbedder
from dwave_lcge.search import work
from dwave_lcge.support.budget import Budget
from dwave_lcge.testing import mock_sampler
from tests.cloud import Cloud
from tests.helpers import HURRIED

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("seeded")


def pytest_configure(config):
    """Hide the user's caches, D-Wave configuration and proxies, from child processes too.

    A fixture would be too late: dimod's generated tests build their sampler during collection.
    """
    folder, patch = tempfile.TemporaryDirectory(prefix="dwave-lcge-home-"), pytest.MonkeyPatch()
    config.add_cleanup(folder.cleanup)
    config.add_cleanup(patch.undo)
    home = Path(folder.name)
    for name in list(os.environ):
        if name.startswith("DWAVE_") or name.lower().endswith("_proxy"):
            patch.delenv(name)
    for name in ["HOME", "USERPROFILE", "APPDATA", "LOCALAPPDATA"]:
        patch.setenv(name, str(home))
    for name in ["CACHE_HOME", "CONFIG_HOME", "CONFIG_DIRS", "DATA_HOME"]:
        patch.setenv(f"XDG_{name}", str(home / name.lower()))
    (home / "dwave.conf").write_text("[defaults]\n")
    patch.setenv("DWAVE_CONFIG_FILE", str(home / "dwave.conf"))
    patch.setenv("DWAVE_LCGE_CACHE_DIR", str(home / "cache"))
    patch.setenv("MPLBACKEND", "agg")
    patch.setenv("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin in every child process


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Compile the search before any workers start, or else each of them would."""
    if session.config.getoption("numprocesses", None) and not hasattr(
        session.config, "workerinput"
    ):
        load_search_kernels()


def pytest_collection_modifyitems(items):
    """Start with the longest test, so that no worker waits for it at the end."""
    items.sort(key=lambda item: item.name != "test_random_requests_with_the_bounds_checked")
    gc.freeze()  # Ocean's modules have millions of objects, which each collection would visit


def load_search_kernels():
    from dwave_lcge.compiled.loading import load_kernels
    from dwave_lcge.search.annealing.warmups import FOR_CLIQUES
    from dwave_lcge.search.patterns.warmups import FOR_PATTERNS
    from dwave_lcge.search.routing.warmups import FOR_PARTS, FOR_ROUTING

    load_kernels(
        Budget(), list(dict.fromkeys([*FOR_CLIQUES, *FOR_ROUTING, *FOR_PARTS, *FOR_PATTERNS]))
    )


@pytest.fixture(autouse=True)
def cache_folder(tmp_path, monkeypatch):
    """Each test starts in an empty folder, with an empty cache."""
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setenv("DWAVE_LCGE_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def forbid_search(monkeypatch):
    """Call it, and any later search in this process fails the test."""

    def refuse(*_):
        pytest.fail("a search was started")

    def forbid():
        monkeypatch.setattr("dwave_lcge.catalog.cliques.search.improve", refuse)
        monkeypatch.setattr("dwave_lcge.catalog.problems.contest.Contest.load_methods", refuse)

    return forbid


@pytest.fixture
def hurried(monkeypatch):
    """A twentieth of the usual work in fitting, for tests of anything but its quality."""
    monkeypatch.setattr(work, "LIMITS", HURRIED)


@pytest.fixture
def careless(hurried, monkeypatch):
    """Also less work on patterns and cliques, for tests that hold for any valid chains."""
    monkeypatch.setattr("dwave_lcge.search.patterns.tilings._MAX_DESIGNS", 12)
    monkeypatch.setattr("dwave_lcge.search.patterns.tilings._FURTHER_TRIES", 3)
    monkeypatch.setattr("dwave_lcge.search.annealing.cliques.plan._MAX_STEPS", 3e5)


@pytest.fixture
def cloud(monkeypatch):
    """A stand-in for the cloud service, set up as the account."""
    with Cloud() as service:
        monkeypatch.setenv("DWAVE_API_ENDPOINT", service.endpoint)
        monkeypatch.setenv("DWAVE_API_TOKEN", service.token)
        yield service


@pytest.fixture
def child():
    return mock_sampler("zephyr:2", broken=0.05, broken_couplers=0.01)


@pytest.fixture(scope="session")
def template():
    """The template for ``child``."""
    sampler = mock_sampler("zephyr:2", broken=0.05, broken_couplers=0.01)
    return LCGECliqueEmbedder(sampler, cache=False).template
