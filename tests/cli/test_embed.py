"""``embed``, and ``verify`` on plain embeddings."""

import json
from pathlib import Path

import networkx as nx
import pytest

from tests.cli.helpers import run, run_json
from tests.helpers import (
    DATA,
    assert_disjoint_copies,
    assert_embeds,
    graph_of,
    longest,
    properties_of,
    qubits,
    shared,
    write_json,
)

PROBLEM = nx.wheel_graph("abcdefghi")


@pytest.fixture(autouse=True)
def files(child, hurried):
    write_json("chip.json", properties_of(child, "Lab_1"))
    nx.write_edgelist(PROBLEM, "problem.txt", data=False)


def saved(name):
    return json.loads(Path(name).read_text())


def test_a_problem_is_embedded_saved_drawn_and_verified(child):
    report = run_json("embed problem.txt --graph chip.json -o out.json --plot out.png")
    embedding = saved("out.json")
    assert_embeds(embedding, PROBLEM, graph_of(child))
    assert report["embedding"] == embedding
    assert (report["qubits"], report["longest_chain"]) == (qubits(embedding), longest(embedding))
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")
    assert "Valid" in run("verify out.json --graph chip.json --problem problem.txt").stdout
    assert run_json("verify out.json --graph chip.json", status=1)["faults"]


def test_copies_and_bicliques(child):
    run("embed --clique 6 --copies 3 --graph chip.json -o copies.json --plot copies.svg")
    assert len(saved("copies.json")) == 3
    assert_disjoint_copies(saved("copies.json"), nx.complete_graph("012345"), graph_of(child))
    run("verify copies.json --graph chip.json")
    for sizes, left in [("4,9", 4), ("largest", None)]:
        embedding = run_json(f"embed --biclique {sizes} --graph chip.json")["embedding"]
        left = left or len(embedding) // 2
        problem = nx.complete_bipartite_graph(left, len(embedding) - left)
        assert_embeds(embedding, nx.relabel_nodes(problem, str), graph_of(child))


def test_the_cache_commands_cover_fits():
    run("embed problem.txt --graph chip.json")
    (row,) = run_json("cache list")
    assert (row["kind"], row["solver"], row["chains"]) == ("problem", "Lab_1", 9)
    assert "Lab_1" in run("cache list").stdout
    assert run_json("cache clear --solver Lab_1") == {"removed": 1}
    assert run_json("cache list") == []


def test_the_topology_that_the_edges_decide_is_named(child):
    nx.write_edgelist(graph_of(child), "edges.txt", data=False)
    assert "zephyr:2" in run("embed problem.txt --graph edges.txt").stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "give one of"),
        ("problem.txt --clique 3", "give one of"),
        ("absent.txt", "absent.txt"),
        ("problem.txt --copies some", "--copies takes"),
        ("--biclique 3,", "--biclique takes"),
        ("problem.txt -o problem.txt", "problem.txt"),
        ("--clique 100000", "the chip has"),
        ("--clique 8 --copies 99", "found"),
    ],
)
def test_bad_requests(arguments, cause):
    assert cause in run(f"embed {arguments} --graph chip.json", status=2).stderr
    assert nx.utils.edges_equal(nx.read_edgelist("problem.txt").edges, PROBLEM.edges)


def test_our_own_export_is_verified(template):
    template.save("template.json")
    run("export template.json --size 9 -o clique.json")
    assert run_json("verify clique.json --graph chip.json") == {"valid": True, "faults": []}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ([{"a": [0], "b": [4]}, {"a": [0], "b": [5]}], "shares qubit 0"),
        ({"a": [0], "b": [1]}, "a and b"),
        ({"a": [0, 1], "b": [4]}, "connected"),
        ({"a": [0], "b": [99]}, "qubit 99"),
    ],
)
def test_faults_are_named(content, cause):
    write_json("embedding.json", content)
    assert cause in run("verify embedding.json --mock chimera:1", status=1).stdout


@pytest.mark.parametrize("name", ["embedding.json", "embeddings.json"])
def test_the_shared_embeddings(name):
    chip = shared("files/nested-properties.json")
    assert "Valid" in run(["verify", str(shared(f"files/{name}")), "--graph", str(chip)]).stdout


@pytest.mark.parametrize("flag", ["--part", "--drop-couplings"])
def test_a_part_is_reported_drawn_and_verified(child, flag):
    problem = nx.relabel_nodes(nx.random_regular_graph(6, 160, seed=1), str)
    nx.write_edgelist(problem, "large.txt", data=False)
    assert "--part" in run("embed large.txt --graph chip.json", status=2).stderr
    report = run_json(f"embed large.txt --graph chip.json {flag} -o part.json --plot part.png")
    part = saved("part.json")
    kept = nx.restricted_view(
        problem, part["missing_variables"], list(map(tuple, part["missing_couplings"]))
    )
    assert_embeds(part["embedding"], kept, graph_of(child))
    assert (report["variables"], report["kept_variables"], report["kept_edges"]) == (
        160,
        len(kept),
        len(kept.edges),
    )
    assert (
        f"Kept:     {len(kept)} variables"
        in run(f"embed large.txt --graph chip.json {flag}").stdout
    )
    verify = "verify part.json --graph chip.json --problem large.txt"
    run(verify)
    lost = part["missing_variables"].pop()
    write_json("part.json", part)
    assert f"chain {lost} is missing" in run(verify, status=1).stdout
    run(f"embed --clique 5 --graph chip.json {flag}", status=2)


def test_the_first_file_of_a_part_still_verifies():
    nx.write_edgelist(nx.circulant_graph(70, [1, 5, 9]), "ring.txt", data=False)
    assert run_json(f"verify {DATA}/v1/part.json --graph {DATA}/v1/chip.json --problem ring.txt")[
        "valid"
    ]
