"""The real ``DWaveSampler``, against the stand-in for the cloud service."""

import logging

import dimod
import dimod.testing
import pytest
from dwave.cloud.exceptions import SolverFailureError
from dwave.preprocessing import ScaleComposite

from dwave_lcge import CliqueTemplateComposite, LCGECliqueEmbedder
from dwave_lcge.catalog.cache import Cache
from dwave_lcge.catalog.cliques import files as clique_files
from tests.helpers import assert_clique, graph_of, run_python

BQM = dimod.generators.ran_r(1, 8, seed=0)


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize("chip", ["chimera:3", "pegasus:2", "zephyr:1"])
def test_sampling_on_each_topology(cloud, chip, vartype):
    cloud.add("Lab_1", chip)
    bqm = BQM.change_vartype(vartype, inplace=False)
    sampleset = CliqueTemplateComposite(cloud.sampler()).sample(bqm, num_reads=50)
    dimod.testing.assert_sampleset_energies(sampleset, bqm)
    assert sampleset.first.energy == dimod.ExactSolver().sample(bqm).first.energy
    assert sampleset.info["timing"] == {"qpu_access_time": 1.0}


def test_the_stand_in_rejects_what_the_chip_lacks(cloud):
    cloud.add("Lab_1", "zephyr:1")
    sampler = CliqueTemplateComposite(cloud.sampler())
    cloud.add("Lab_1", "zephyr:1", broken=0.3)
    with pytest.raises(SolverFailureError, match="that this chip lacks"):
        sampler.sample(BQM).resolve()


def test_a_pending_problem_does_not_block(cloud):
    cloud.add("Lab_1", "zephyr:1")
    cloud.running.clear()
    sampleset = CliqueTemplateComposite(cloud.sampler()).sample(BQM)
    assert sampleset.wait_id() == "problem-0"
    assert not sampleset.done()
    cloud.running.set()
    dimod.testing.assert_sampleset_energies(sampleset, BQM)
    assert sampleset.info["problem_id"] == "problem-0"


def test_a_batch_is_one_problem_and_does_not_block(cloud):
    cloud.add("Lab_1", "zephyr:2")
    models = [BQM, 100 * BQM.change_vartype("BINARY", inplace=False), dimod.CQM.from_bqm(BQM)]
    cloud.running.clear()
    samplesets = CliqueTemplateComposite(cloud.sampler(), fit=True).sample_many(models)
    assert [sampleset.wait_id() for sampleset in samplesets] == ["problem-0"] * 3
    assert not any(sampleset.done() for sampleset in samplesets)
    cloud.running.set()
    best = dimod.ExactSolver().sample(BQM).first.energy
    assert [sampleset.first.energy for sampleset in samplesets] == [best, 100 * best, best]
    assert len(cloud.problems) == 1


def test_a_batch_outlives_a_problem_that_fails_later(cloud):
    cloud.add("Lab_1", "zephyr:1", broken=0)
    batch = CliqueTemplateComposite(cloud.sampler()).prepare_many(
        [dimod.generators.ran_r(1, 12)] * 2
    )
    cloud.running.clear()
    samplesets = batch.sample()
    failed, other = sorted(samplesets, key=lambda sampleset: sampleset.wait_id())
    cloud.problems[0] |= {"status": "FAILED", "error_message": "the fridge is warm"}
    del cloud.problems[0]["answer"]
    cloud.running.set()
    with pytest.raises(SolverFailureError, match="the fridge is warm"):
        failed.resolve()
    assert len(other.variables) == 12


def test_a_failed_problem_raises_the_solvers_error(cloud):
    cloud.add("Lab_1", "zephyr:1")
    cloud.failure = "the fridge is warm"
    sampleset = CliqueTemplateComposite(cloud.sampler()).sample(BQM)
    with pytest.raises(SolverFailureError, match="the fridge is warm"):
        sampleset.resolve()


@pytest.mark.parametrize("wrap", [lambda sampler: sampler, ScaleComposite])
@pytest.mark.parametrize("next_chip", ["zephyr:1", "pegasus:2"])
def test_after_a_failover_the_new_graph_is_used(cloud, next_chip, wrap):
    cloud.add("Lab_1", "zephyr:1")
    qpu = cloud.sampler()
    sampler = CliqueTemplateComposite(wrap(qpu))
    sampler.sample(BQM).resolve()
    del cloud.solvers["Lab_1"]
    mock = cloud.add("Lab_2", next_chip, broken=0.1, seed=1)
    qpu.trigger_failover()
    sampleset = sampler.sample(BQM, return_embedding=True)
    assert_clique(sampleset.info["embedding_context"]["embedding"], graph_of(mock))
    assert cloud.problems[-1]["solver"]["name"] == "Lab_2"


def test_a_given_template_is_refused_after_a_failover(cloud):
    template = LCGECliqueEmbedder(cloud.add("Lab_1", "zephyr:1")).template
    qpu = cloud.sampler()
    sampler = CliqueTemplateComposite(qpu, template=template)
    cloud.add("Lab_1", "zephyr:1", broken=0.3, seed=1)
    qpu.trigger_failover()
    with pytest.raises(ValueError, match="does not fit the working graph"):
        sampler.sample(BQM)
    assert cloud.problems == []


def test_a_live_solver_shares_a_mocks_entry_and_stores_no_token(
    cloud, cache_folder, forbid_search, caplog
):
    caplog.set_level(logging.DEBUG, "dwave_lcge")
    expected = LCGECliqueEmbedder(cloud.add("Lab_1", "zephyr:1")).largest_clique()
    forbid_search()
    assert CliqueTemplateComposite(cloud.sampler()).largest_clique() == expected
    (entry,) = clique_files.list_entries(Cache())
    assert "Lab_1" in entry.solvers
    assert cloud.token not in caplog.text + "".join(p.read_text() for p in cache_folder.iterdir())


@pytest.mark.parametrize(("fit", "copies"), [(False, None), (True, None), (True, 2)])
def test_the_inspector_builds_its_data(cloud, fit, copies):
    cloud.add("Lab_1", "zephyr:1")
    # In a process of its own, because importing the inspector changes Ocean's defaults.
    program = f"""
import json, dimod, dwave.inspector.adapters, dwave.system, dwave_lcge
qpu = dwave.system.DWaveSampler(endpoint={cloud.endpoint!r}, config_file=False, cache_enabled=False)
sampler = dwave_lcge.CliqueTemplateComposite(qpu, fit={fit})
bqm = dimod.generators.uniform(8, "SPIN", seed=1)
data = dwave.inspector.adapters.from_bqm_sampleset(
    bqm, sampler.sample(bqm, copies={copies}), sampler
)
assert json.dumps(data["data"]["data"]["embedding"])
print(data["details"]["id"], len(data["data"]["data"]["embedding"]))
"""
    assert run_python("-c", program).split() == ["problem-0", "8"]


def test_the_inspector_takes_tuples_and_numpy_integers_as_labels(cloud):
    cloud.add("Lab_1", "zephyr:1")
    program = f"""
import dimod, numpy, orjson, dwave.inspector.adapters, dwave.system, dwave_lcge
qpu = dwave.system.DWaveSampler(endpoint={cloud.endpoint!r}, config_file=False, cache_enabled=False)
sampler = dwave_lcge.CliqueTemplateComposite(qpu, fit=True)
options = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_NON_STR_KEYS
for label in (lambda v: (v, "x"), lambda v: numpy.int64(v + 100)):
    bqm = dimod.generators.uniform(8, "SPIN", seed=1)
    bqm = dimod.BQM({{label(v): h for v, h in bqm.linear.items()}},
        {{(label(u), label(v)): j for (u, v), j in bqm.quadratic.items()}}, 0, "SPIN")
    sampleset = sampler.sample(bqm)
    assert set(sampleset.info["embedding_context"]["chain_strength"]) == set(bqm.variables)
    data = dwave.inspector.adapters.from_bqm_sampleset(bqm, sampleset, sampler)
    stats = orjson.loads(orjson.dumps(data["data"]["stats"], option=options))
    print(len(stats["chain_strength"]), bool(orjson.dumps(data["data"], option=options)))
"""
    assert run_python("-c", program).split() == ["8", "True"] * 2
