"""The tests leave the user's files alone, even where a module builds a sampler on import."""

from tests.helpers import ROOT, run_python


def test_a_test_run_neither_reads_nor_writes_the_users_home(tmp_path, monkeypatch):
    home = tmp_path / "user"
    home.mkdir()
    for name in ["HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "DWAVE_LCGE_CACHE_DIR"]:
        monkeypatch.setenv(name, str(home))
    # The entry for the generated tests' chip, cut short: reading it would fail them.
    run_python("-m", "dwave_lcge", "precompute", "--mock", "chimera:2")
    (entry,) = home.glob("*.json")
    entry.write_text("{")
    before = sorted(home.rglob("*"))

    chosen = "TestDimodsGeneratedModels and 1path"
    output = run_python("-m", "pytest", "-p", "no:cacheprovider", ROOT / "tests", "-k", chosen)
    assert " passed" in output
    assert sorted(home.rglob("*")) == before
