"""Compiled code follows its sources, and numba's failures are explained."""

import os
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

import dwave_lcge
from dwave_lcge.compiled.errors import KNOWN_TO_WORK, explain_numba_errors
from tests.helpers import run_python, start_python

PACKAGE = Path("dwave_lcge")
KERNELS = PACKAGE / "search/annealing/kernels"
PROBE = """
from dwave_lcge.compiled.jit import kernel

@kernel
def double(number):
    return 2 * number
"""


def test_an_edit_recompiles_its_own_method_alone(monkeypatch):
    """A copy of the package gains a kernel that is quick to compile."""
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(dwave_lcge.__file__).parent, "dwave_lcge", ignore=ignored)
    (KERNELS / "probe.py").write_text(PROBE)
    monkeypatch.setenv("NUMBA_CACHE_DIR", os.path.abspath("compiled"))

    def compiles():
        program = "from dwave_lcge.search.annealing.kernels.probe import double; double(1); "
        return run_python("-c", program + "print(len(double.stats.cache_misses))") == "1\n"

    assert compiles()
    for path in KERNELS.glob("*.py"):
        path.touch()
    assert not compiles()
    for path, matters in [
        (KERNELS / "bitsets.py", True),
        (PACKAGE / "search/routing/kernels/router.py", False),
        (PACKAGE / "compiled/intrinsics.py", True),
    ]:
        with path.open("a") as file:
            file.write("# edited\n")
        assert compiles() == matters
    assert not compiles()


def complaint(setup):
    command = "from dwave_lcge.cli import main; main('precompute --mock chimera:1'.split())"
    done = subprocess.run([sys.executable, "-c", f"{setup}\n{command}"], capture_output=True)
    assert done.returncode == 2
    return done.stderr.decode().splitlines()[-1]


@pytest.mark.parametrize(
    "setup",
    [
        "import numba.extending; del numba.extending.lower_getattr_generic",
        "import numba.core.caching as c; c.Cache.load_overload = lambda *_: {}['_nrt']",
    ],
)
def test_a_numba_that_fails_is_named_beside_one_that_works(setup):
    message = complaint(setup)
    assert f"does not compile with numba {version('numba')}" in message
    assert f"pip install numba=={KNOWN_TO_WORK}" in message


def test_a_disabled_compiler_is_named(monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    assert "can't run with NUMBA_DISABLE_JIT=1" in complaint("")


def test_without_a_writable_folder_it_compiles_once_and_names_the_remedy(monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    process = start_python("""
from numba.core import caching
caching.CacheImpl._locator_classes = [caching.UserProvidedCacheLocator]
from dwave_lcge.compiled.loading import load_kernels
from dwave_lcge.search.annealing.kernels.shapes import anneal_shapes
from dwave_lcge.support.budget import Budget
from dwave_lcge.search.annealing.warmups import FOR_CLIQUES
for kernel in FOR_CLIQUES[1::2]:
    load_kernels(Budget(), [kernel])
print(len(anneal_shapes.stats.cache_misses), len(anneal_shapes.stats.cache_hits))
""")
    output, errors = process.communicate()
    assert output == "0 1\n"  # a helper compiled it, and this process only loaded it
    assert errors.count("set NUMBA_CACHE_DIR") == 2
    assert "annealing (shapes)" in errors
    assert "kept for later runs" not in errors


PLACE = """
from dwave_lcge.search.routing.warmups import placer
from dwave_lcge.search.routing.kernels.placer import swap_sites
placer()
"""


def test_a_numba_that_was_not_tried_is_not_patched(monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", os.path.abspath("compiled"))
    program = f"""
import numba; numba.__version__ = "0.99.0"
from dwave_lcge.compiled import basics
{PLACE}
pipeline = basics.random_below._compiler.pipeline_class
print(pipeline.__name__, "save_overload" in vars(swap_sites._cache))
"""
    assert run_python("-c", program).split() == ["Compiler", "False"]


def test_a_full_disk_costs_only_the_keeping(monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", os.path.abspath("compiled"))
    process = start_python(f"""
from numba.core.caching import IndexDataCacheFile
def save(*_):
    raise OSError(28, "No space left on device")
IndexDataCacheFile.save = save
{PLACE}""")
    errors = process.communicate()[1]
    assert process.returncode == 0
    assert "cannot keep the compiled search for later runs: No space left" in errors


@pytest.mark.parametrize("error", [OSError(28, "No space left on device"), KeyError("ours")])
def test_other_errors_are_not_blamed_on_numba(error):
    with pytest.raises(type(error)), explain_numba_errors():
        raise error
