"""What ``embed`` says of a lattice, of biases and of constraints."""

import json
import shutil
from pathlib import Path

import dimod
import networkx as nx
import pytest
from dimod.serialization import coo

from dwave_lcge import CliqueTemplateComposite, encode_cqm
from dwave_lcge.testing import mock_sampler
from tests.cli.helpers import run, run_json
from tests.helpers import assert_embeds, graph_of, properties_of, write_json

pytestmark = pytest.mark.usefixtures("hurried")

CHIP = "--mock pegasus:4"


def binary(model):
    with open("problem", "wb") as file:
        shutil.copyfileobj(model.to_file(), file)


def text(write):
    return lambda model: Path("problem").write_text(write(model))


def matrix(bqm):
    qubo, size = bqm.to_qubo()[0], len(bqm.variables)
    return "\n".join(",".join(str(qubo.get((u, v), 0)) for v in range(size)) for u in range(size))


@pytest.mark.parametrize(
    ("save", "vartype"),
    [
        (binary, "SPIN"),
        (binary, "BINARY"),
        (text(lambda bqm: json.dumps(bqm.to_serializable())), "SPIN"),
        (text(lambda bqm: coo.dumps(bqm, vartype_header=True)), "SPIN"),
        (text(lambda bqm: str(bqm.to_ising()[:2]).replace("np.float64", "")), "SPIN"),
        (text(matrix), "BINARY"),
    ],
)
def test_a_file_with_biases_gets_the_report_of_its_job(save, vartype):
    bqm = dimod.generators.randint(nx.wheel_graph(14), vartype, 1, 9, seed=1)
    save(bqm)
    job = CliqueTemplateComposite(mock_sampler("pegasus:4"), fit=True).prepare(bqm, num_reads=100)
    found = run_json(f"embed problem {CHIP}")["job"]
    assert found["vartype"] == vartype
    assert (found["scale"], found["qpu_access_time"]) == pytest.approx(
        (job.scale, job.qpu_access_time)
    )
    assert str(job).partition("\n")[2] in run(f"embed problem {CHIP}").output


def test_the_report_names_the_rules_that_the_job_breaks():
    binary(bqm := dimod.generators.ran_r(1, 6))
    stated = {"num_reads_range": [1, 50], "problem_run_duration_range": [0, 12_000]}
    write_json("chip.json", properties_of(mock_sampler("pegasus:3")) | stated)
    job = CliqueTemplateComposite(mock_sampler("chip.json"), fit=True).prepare(bqm, num_reads=100)
    reads, duration = run_json("embed problem --graph chip.json")["job"]["troubles"]
    assert reads == "The QPU will refuse this: num_reads must be from 1 to 50, not 100"
    assert duration.startswith("This may be refused by the QPU: problem_run_duration")
    assert str(job).partition("\n")[2] in run("embed problem --graph chip.json").output


def test_the_report_says_whether_a_lattice_was_seen():
    write_json(
        "grid.json",
        [[f"q_{a}_{b}", f"q_{c}_{d}"] for (a, b), (c, d) in nx.grid_2d_graph(10, 11).edges],
    )
    write_json("wheel.json", list(nx.wheel_graph(9).edges))
    found = run_json(f"embed grid.json {CHIP}")
    assert (found["lattice"], "job" in found) == ({"cells": [10, 11], "sites": 1}, False)
    assert "Lattice:  none seen" in run(f"embed wheel.json {CHIP}").output


@pytest.mark.parametrize("save", [binary, text(dimod.lp.dumps)])
@pytest.mark.parametrize("way", ["", "--part", "--copies 2"])
def test_a_model_with_constraints_gets_the_chains_of_its_encoding(save, way):
    cqm, bits = dimod.CQM(), list(dimod.Binaries("abcdfg"))
    count = dimod.Integer("n", upper_bound=5)
    cqm.set_objective(-count - sum(bits))
    cqm.add_constraint(sum(bits) + 2 * count <= 7, label="room")
    save(cqm)
    found = run_json(f"embed problem {CHIP} {way} --output chains.json")
    problem = dimod.to_networkx_graph(encode_cqm(cqm).bqm)
    for chains in found.get("embeddings") or [found["embedding"]]:
        assert_embeds(chains, problem, graph_of(mock_sampler("pegasus:4")))
    assert found["job"]["qubits"] == found["qubits"]
    assert run(f"verify chains.json {CHIP} --problem problem").exit_code == 0
