import json
import os
from pathlib import Path

import dimod
import pytest
from dwave.system import FixedEmbeddingComposite

from dwave_lcge import CliqueTemplate, CliqueTemplateComposite
from dwave_lcge.testing import mock_sampler
from tests.cli.helpers import run, run_json
from tests.helpers import assert_clique, graph_of, properties_of, run_python, write_json


@pytest.fixture
def files(child, template):
    write_json("chip.json", properties_of(child, "Lab_1"))
    template.save("template.json")


def test_help_loads_nothing_heavy():
    program = """
import sys
from dwave_lcge.cli import main
try:
    main(["precompute", "--help"])
finally:
    print({"numpy", "dimod", "numba"} & set(sys.modules))
"""
    assert run_python("-c", program).endswith("set()\n")


def test_precompute_reports_saves_and_caches(files, child, template, forbid_search):
    result = run("precompute --graph chip.json --output out.json")
    assert result.stderr == ""
    rows = [line.split() for line in result.stdout.splitlines()]
    assert all(
        [str(length), str(size)] in rows for length, size in template.sizes_by_length.items()
    )
    for fact in ["Lab_1 (zephyr:2,4)", "152 working, 8 broken", "Template: out.json", "Proved:"]:
        assert fact in result.stdout
    assert CliqueTemplate.load("out.json") == template
    forbid_search()
    assert CliqueTemplateComposite(mock_sampler("chip.json")).template == template


def test_a_made_up_chip_is_the_same_as_in_python(forbid_search):
    report = run_json("precompute --mock chimera:3 --broken 0.1 --mock-seed 4 --method exact")
    assert report["certificate"]["optimal"]
    forbid_search()
    sampler = CliqueTemplateComposite(mock_sampler("chimera:3", 0.1, seed=4), "exact")
    assert sampler.largest_clique_size == report["largest_clique_size"]


def test_precompute_from_an_edge_list_and_broken_qubits():
    Path("edges.csv").write_text("u,v\n0,4\n0,5\n1,4\n1,5\n2,4\n")
    Path("out.txt").write_text("2\n")
    report = run_json("precompute --graph edges.csv --topology chimera:1 --broken-qubits out.txt")
    assert (report["working_qubits"], report["largest_clique_size"]) == (4, 3)


def test_precompute_and_verify_for_a_solver(cloud, forbid_search):
    cloud.add("Lab_1", "zephyr:1")
    cloud.add("Lab_2", "chimera:2")
    report = run_json(f"precompute --solver Lab_2 --endpoint {cloud.endpoint} -o out.json")
    assert report["chip_id"] == "Lab_2"
    run("verify out.json --solver Lab_2")
    run("verify out.json --solver Lab_1", status=1)
    assert "use one of Lab_1, Lab_2" in run("precompute --solver Lab_3", status=2).stderr
    forbid_search()
    sampler = CliqueTemplateComposite(cloud.sampler(solver="Lab_2"))
    assert sampler.largest_clique_size == report["largest_clique_size"]


def test_all_goes_on_after_a_failure(cloud):
    for name, chip in [("Lab_1", "zephyr:1"), ("Lab_2", "pegasus:2"), ("Lab_3", "chimera:1")]:
        cloud.add(name, chip)
    cloud.solvers["Lab_2"]["properties"]["topology"] = {"type": "kagome", "shape": [2]}
    reports = run_json("precompute --all", status=1)
    failed = {report["chip_id"]: "error" in report for report in reports}
    assert failed == {"Lab_1": False, "Lab_2": True, "Lab_3": False}


def test_oceans_profiles_are_read(cloud, monkeypatch):
    cloud.add("Lab_1", "chimera:1")
    monkeypatch.delenv("DWAVE_API_TOKEN")
    Path("my.conf").write_text(f"[wrong]\ntoken = secret-1\n[right]\ntoken = {cloud.token}\n")
    assert run_json("precompute -c my.conf --profile right")["chip_id"] == "Lab_1"
    complaint = run("precompute -c my.conf --profile wrong", status=2).stderr
    assert "cannot list the account's QPUs" in complaint
    assert "secret-1" not in complaint


def test_without_an_account_it_points_to_mock(cloud, monkeypatch):
    monkeypatch.delenv("DWAVE_API_TOKEN")
    assert "--mock" in run("precompute", status=2).stderr


def test_show_for_a_file_or_a_solver(files, template):
    expected = run_json("precompute --graph chip.json")["sizes"]
    for source in ["template.json", "Lab_1", "--solver Lab_1"]:
        assert run_json(f"show {source}")["sizes"] == expected
    compared = run_json("show Lab_1 --compare")["sizes"]
    assert all(0 < row["busclique"] <= row["clique_size"] for row in compared)
    assert "busclique" in run("show Lab_1 --compare").stdout


def test_verify_names_the_chains_at_fault(files, template):
    assert run_json("verify template.json --graph chip.json") == {"valid": True, "faults": []}
    lost = template.largest_clique()[7][0]
    Path("out.txt").write_text(str(lost))
    output = run("verify template.json --graph chip.json --broken-qubits out.txt", status=1).stdout
    assert f"size {template.largest_clique_size}: chain 7 uses qubit {lost}," in output


def test_export_feeds_oceans_fixed_composite(files, child):
    embedding = json.loads(run("export template.json --size 15").stdout)
    assert len(embedding) == 15
    assert_clique(embedding, graph_of(child))
    bqm = dimod.generators.ran_r(1, 15).relabel_variables(dict(enumerate(embedding)))
    assert len(FixedEmbeddingComposite(child, embedding).sample(bqm).variables) == 15
    run("export template.json --size 15 -o embedding.json")
    assert json.loads(Path("embedding.json").read_text()) == embedding


@pytest.mark.parametrize(("name", "mark"), [("a.png", b"PNG"), ("a.SVG", b"<svg")])
def test_plot_writes_the_format_of_the_name(files, name, mark):
    run(f"plot template.json -o {name} --no-compare")
    assert mark in Path(name).read_bytes()[:400]


def test_the_cache_commands(files, cache_folder):
    assert run("cache path").stdout == f"{cache_folder}\n"
    assert "empty" in run("cache list").stdout
    run("precompute --graph chip.json")
    run("precompute --mock chimera:1")
    assert "Lab_1" in run("cache list").stdout
    assert run_json("cache clear --solver Lab_1") == {"removed": 1}
    assert [row["topology"] for row in run_json("cache list")] == ["chimera:1,1,4"]
    (cache_folder / "notes.json").write_text("mine")
    assert run_json("cache clear") == {"removed": 1}
    assert os.listdir(cache_folder) == ["notes.json"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("precompute --graph missing.json", "missing.json: No such file"),
        ("precompute --graph template.json", "no QPU is described"),
        ("precompute --mock zephyr", "FAMILY:SIZE"),
        ("precompute --mock zephyr:2 --broken 4", "0.04 for 4 %"),
        ("precompute --mock zephyr:2 --method branching", "Chimera only"),
        ("precompute --mock zephyr:2 --time-limit -1", "positive number"),
        ("precompute --mock zephyr:2 --graph chip.json", "can't be combined"),
        ("precompute --mock zephyr:2 -o missing/out.json", "cannot write to missing/out.json"),
        ("precompute --mock zephyr:2 -o .", "not of a folder"),
        ("precompute --graph chip.json -o chip.json", "also the input"),
        ("precompute --frobnicate", "No such option"),
        ("show nothing", "not a file or a cached solver"),
        ("show chip.json", "not a file of the format"),
        ("verify template.json", "name the chip"),
        ("export template.json --size 999", "cannot embed 999"),
        ("plot template.json -o a.gif", "must end in"),
    ],
)
def test_a_mistake_gets_one_line_before_any_search(files, forbid_search, arguments, message):
    forbid_search()
    result = run(arguments, status=2)
    (line,) = result.stderr.splitlines()
    assert message in line
    assert result.stdout == ""


def test_a_name_from_a_file_stays_plain_text():
    write_json("chip.json", properties_of(mock_sampler("chimera:1"), "a\x1b[2J\n$\\oops{$<b>"))
    for arguments in ["precompute --graph chip.json -o out.json", "show out.json", "cache list"]:
        assert r"a\x1b[2J\n$\oops{$<b>" in run(arguments).stdout
    run("plot out.json -o a.svg --no-compare")
    assert "<b>" not in Path("a.svg").read_text()
