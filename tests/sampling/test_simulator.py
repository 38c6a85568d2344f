"""The simulator, through the mock that answers with it."""

import copy
import itertools
import json
from pathlib import Path

import dimod
import minorminer
import networkx as nx
import numpy as np
import pytest
from dwave.preprocessing import SpinReversalTransformComposite
from dwave.system import EmbeddingComposite, FixedEmbeddingComposite

from dwave_lcge import CliqueTemplateComposite
from dwave_lcge.sampling.physics import Physics
from dwave_lcge.sampling.simulator import simulate
from dwave_lcge.sampling.timing import estimate_timing
from dwave_lcge.testing import mock_sampler
from tests.helpers import graph_of, run_python, shared

GLASS = dimod.generators.ran_r(1, nx.gnp_random_graph(24, 0.5, seed=1), seed=1)


@pytest.fixture
def qpu():
    return mock_sampler("zephyr:2", broken=0.04, simulate=True)


def native(qpu, **options):
    return dimod.generators.uniform(graph_of(qpu), "SPIN", low=-1, seed=1, **options)


def test_at_one_temperature_it_draws_from_the_boltzmann_distribution():
    fields = np.array([0.3, -0.2, 0.1, 0.4, 0])
    pairs = np.array([[0, 1], [2, 3], [1, 2], [3, 4], [0, 3]])
    couplings = np.array([-2, 2, 0.5, -0.4, 0.3])
    physics = Physics(
        first_beta=0.9,
        last_beta=0.9,
        sweeps=40,
        long_chain_beta=2,
        steepness=0,
        softening=0,
        control_error=0,
        leak=0,
    )
    states = simulate(fields, pairs, couplings, 40_000, np.random.default_rng(1), 2, physics)
    every = np.array(list(itertools.product([-1, 1], repeat=5)))
    weights = np.exp(-0.9 * (every @ fields + every[:, pairs].prod(axis=2) @ couplings))
    shares = (states[:, None] == every).all(axis=2).mean(axis=0)
    assert shares == pytest.approx(weights / weights.sum(), abs=0.01)


def test_calls_differ_and_repeat_with_the_seed_on_any_cores(qpu, monkeypatch):
    bqm, twin = native(qpu), copy.deepcopy(qpu)
    first, second = (qpu.sample(bqm, num_reads=50, answer_mode="raw") for _ in range(2))
    assert len(first) == 50
    assert first.info["simulated"]
    assert (first.record != second.record).any()
    dimod.testing.assert_sampleset_energies(first, bqm)
    monkeypatch.setattr("dwave_lcge.sampling.mock.usable_cores", lambda: 5)
    assert (twin.sample(bqm, num_reads=50, answer_mode="raw").record == first.record).all()


def test_it_scales_as_the_qpu_does(qpu):
    def mean_energy(factor, **parameters):
        return (
            qpu.sample(factor * native(qpu), num_reads=64, **parameters).record.energy.mean()
            / factor
        )

    assert mean_energy(1e-6) == pytest.approx(mean_energy(1e6), rel=0.02)
    assert mean_energy(0.01, auto_scale=False) > mean_energy(0.01) / 4
    with pytest.raises(ValueError, match="exceed the QPU's ranges"):
        mean_energy(3, auto_scale=False)


def test_what_it_cannot_imitate_gets_a_warning_and_what_is_wrong_an_error(qpu):
    bqm = native(qpu)
    with pytest.warns(UserWarning, match="can't imitate 'readout_thermalization'"):
        qpu.sample(bqm, readout_thermalization=5)
    for parameters in ({"num_reads": 0}, {"num_reads": 10**6}, {"reads": 1}, {"answer_mode": "x"}):
        with pytest.raises(ValueError, match=next(iter(parameters))):
            qpu.sample(bqm, **parameters)
    with pytest.raises(dimod.exceptions.BinaryQuadraticModelStructureError):
        qpu.sample_ising({10**6: 1}, {})
    assert qpu.sample(dimod.BQM("BINARY"), num_reads=3).record.num_occurrences.sum() == 3


@pytest.mark.parametrize("wrap", [lambda qpu: qpu, SpinReversalTransformComposite])
def test_weak_chains_break_and_strong_ones_blur_the_problem(qpu, template, wrap):
    sampler = EmbeddingComposite(wrap(qpu), embedding_parameters={"random_seed": 1})
    weak, right, strong = (
        sampler.sample(GLASS, strength, num_reads=200, answer_mode="raw").record
        for strength in (0.5, 3, 40)
    )
    assert weak.chain_break_fraction.mean() > 0.1 > right.chain_break_fraction.mean()
    assert right.energy.mean() < min(weak.energy.mean(), strong.energy.mean())


@pytest.mark.parametrize("kind", ["independent set", "one-hot"])
def test_auto_answers_better_than_ocean(kind):
    qpu = mock_sampler("pegasus:6", 0.03, simulate=True)
    composite = CliqueTemplateComposite(qpu, fit=True)
    if kind == "one-hot":
        # On its own chains Ocean wins: benchmarks/answers.py measures that.
        bqm = dimod.generators.combinations(25, 1)
        chains = composite.embed(bqm)
    else:
        graph = nx.gnp_random_graph(40, 0.25, seed=1)
        bqm = dimod.generators.maximum_independent_set(graph.edges, graph.nodes)
        source = dimod.to_networkx_graph(bqm)
        chains = minorminer.find_embedding(source, qpu.edgelist, random_seed=1)
    ocean = FixedEmbeddingComposite(qpu, chains)
    theirs, ours = (  # in several calls, as each has errors of control of its own
        [sampler.sample(bqm, num_reads=300, answer_mode="raw") for _ in range(16)]
        for sampler in (ocean, composite)
    )
    assert ours[0].info["simulated"]
    assert np.mean([s.record.energy for s in ours]) < np.mean([s.record.energy for s in theirs])


@pytest.mark.parametrize("chip", ["zephyr:3", "pegasus:3", "chimera:3"])
@pytest.mark.parametrize("simulated", [False, True])
def test_properties_by_qubit_cover_all_indices(chip, simulated):
    qpu = mock_sampler(chip, broken=0.04, simulate=simulated)
    ranges = qpu.properties["anneal_offset_ranges"]
    assert len(ranges) == qpu.properties["num_qubits"] == {"z": 336, "p": 144, "c": 72}[chip[0]]
    assert [qubit for qubit, ends in enumerate(ranges) if any(ends)] == qpu.nodelist


def test_a_histogram_comes_by_rising_energy_with_its_timing(qpu):
    few, many = (qpu.sample(native(qpu), num_reads=reads) for reads in (1, 50))
    assert many.record.energy.tolist() == sorted(many.record.energy)
    assert 0 < few.info["timing"]["qpu_access_time"] < many.info["timing"]["qpu_access_time"]


def test_zephyr_and_a_slower_anneal_are_colder():
    def mean_energy(chip, **parameters):
        qpu = mock_sampler(chip, simulate=True)
        bqm = dimod.BQM.from_ising(dict.fromkeys(qpu.nodelist[:40], 0.2), {})
        raw = qpu.sample(bqm, num_reads=400, auto_scale=False, answer_mode="raw", **parameters)
        return raw.record.energy.mean()

    slow = mean_energy("pegasus:2", annealing_time=200)
    assert mean_energy("zephyr:1") < slow < mean_energy("pegasus:2") == mean_energy("chimera:3")
    assert mean_energy("pegasus:2", anneal_schedule=np.array([[0, 0], [200, 1]])) == slow
    with pytest.warns(UserWarning, match="follows only its length"):
        assert mean_energy("pegasus:2", anneal_schedule=[(0, 0), (9, 0.5), (200, 1)]) == slow


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"annealing_time": 0}, "0.5 to 2000"),
        ({"annealing_time": float("nan")}, "0.5 to 2000"),
        ({"annealing_time": "20"}, "a number of microseconds"),
        ({"anneal_schedule": [0, 20]}, "pairs"),
        ({"anneal_schedule": [(0, 0), (5, 1)], "annealing_time": 5}, "only one"),
    ],
)
def test_an_anneal_that_no_qpu_runs_is_refused(qpu, parameters, cause):
    with pytest.raises(ValueError, match=cause):
        qpu.sample(native(qpu), **parameters)


def test_the_timing_is_the_solvers_own_estimate(qpu):
    timing = qpu.sample_ising({qpu.nodelist[0]: 1}, {}, num_reads=10, annealing_time=50).info[
        "timing"
    ]
    each = [timing[f"qpu_{part}_time_per_sample"] for part in ("anneal", "readout", "delay")]
    assert each == pytest.approx([50, 23.29, 60.57], abs=0.01)
    assert timing["qpu_access_time"] == pytest.approx(34636.7 + 10 * sum(each))
    reverse = {"anneal_schedule": [(0, 1), (25, 0.5), (50, 1)], "initial_state": np.ones(3)}
    without = estimate_timing(
        qpu.properties, 1, reverse | {"num_reads": 10, "reinitialize_state": False}
    )
    assert without.access_time == pytest.approx(timing["qpu_access_time"] + 28.18 - 10 * 41.5)
    for data in (None, {"version": "2.0"}):
        assert estimate_timing({"problem_timing_data": data}, 1, {}) is None


@pytest.mark.parametrize("nested", [False, True])
def test_a_mock_has_the_limits_of_its_file(nested):
    graph = {k: mock_sampler("chimera:1").properties[k] for k in ("topology", "qubits", "couplers")}
    stated = {"h_range": [-2, 2], "j_range": [-1, 1], "default_annealing_time": 5}
    Path("chip.json").write_text(json.dumps(graph | ({"properties": stated} if nested else stated)))
    properties = mock_sampler("chip.json").properties
    assert stated.items() <= properties.items()
    assert not {"extended_j_range", "per_qubit_coupling_range"} & properties.keys()
    assert mock_sampler("chip.json", properties={"h_range": [-3, 3]}).properties["h_range"][1] == 3
    Path("chip.json").write_text(json.dumps(graph | {"h_range": 2}))
    with pytest.raises(ValueError, match=r"chip\.json: h_range must be two numbers"):
        mock_sampler("chip.json")


@pytest.mark.parametrize(
    ("chip", "name"), [("zephyr:1", "Advantage2_system1.5"), ("pegasus:2", "Advantage_system4.1")]
)
def test_a_made_up_chip_has_the_limits_of_its_generation(chip, name):
    made_up, real = (mock_sampler(one).properties for one in (chip, shared(f"chips/{name}.json")))
    for key in {*made_up, *real}:
        assert not key.endswith("_range") or made_up[key] == real[key]
    for qubits in (1, 100, 4000):
        times = [
            estimate_timing(one, qubits, {"num_reads": 1000}).access_time for one in (made_up, real)
        ]
        assert times[0] == pytest.approx(times[1], rel=1e-4)


def test_the_workers_of_a_pool_get_other_samples():
    Path("pool.py").write_text("""
import multiprocessing, dimod
from dwave_lcge.testing import mock_sampler
made = lambda: mock_sampler("chimera:2", simulate=True)
QPU = made()

def draw(qpu):
    return qpu.sample_ising(dict.fromkeys(qpu.nodelist, 0), {}).record.sample.tobytes()

def own(queue):
    assert draw(made()) == draw(made())
    queue.put(draw(QPU))

if __name__ == "__main__":
    draw(made())
    with multiprocessing.get_context("fork").Pool(2) as pool:
        found = pool.map(draw, [QPU] * 4, 1)
    for context in map(multiprocessing.get_context, ["fork", "spawn"]):
        queue = context.Queue()
        for _ in range(2):
            context.Process(target=own, args=[queue]).start()
        found += [queue.get(timeout=100) for _ in range(2)]
    print(len(set(found)))
""")
    assert run_python("pool.py").split() == ["8"]
