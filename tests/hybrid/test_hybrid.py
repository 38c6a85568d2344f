"""Sampling in parts."""

import itertools

import dimod
import hybrid
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dwave_lcge import CliqueTemplateComposite
from dwave_lcge.hybrid import DecomposingComposite, PartDecomposer, PartSampler
from dwave_lcge.hybrid.merging import merge_reads
from dwave_lcge.testing import mock_sampler

pytestmark = [
    pytest.mark.usefixtures("hurried"),
    pytest.mark.filterwarnings("ignore:.*chains broke"),
]

LARGE = dimod.generators.ran_r(1, nx.random_regular_graph(4, 300, seed=1), seed=1)


def tracked(chip="zephyr:2"):
    return dimod.TrackingComposite(mock_sampler(chip, 0.03, simulate=True))


@settings(max_examples=10)
@given(
    chip=st.sampled_from(["chimera:3", "pegasus:2", "zephyr:1"]),
    edges=st.integers(0, 400),
    vartype=st.sampled_from(["SPIN", "BINARY"]),
    seed=st.integers(0, 999),
)
def test_the_energy_never_rises_and_is_the_whole_models(chip, edges, vartype, seed):
    graph = nx.relabel_nodes(
        nx.gnm_random_graph(110, edges, seed), lambda v: [v, f"x{v}", (v, 0)][v % 3]
    )
    bqm, qpu = dimod.generators.uniform(graph, vartype, low=-1, seed=seed), tracked(chip)
    start = dict.fromkeys(graph, 1)
    result = DecomposingComposite(qpu, seed=seed).sample(bqm, 4, 5, start)
    energies = [bqm.energy(start), *(call["energy"] for call in result.info["calls"])]
    assert all(later <= earlier + 1e-9 for earlier, later in itertools.pairwise(energies))
    assert result.first.energy == pytest.approx(energies[-1]) == bqm.energy(result.first.sample)
    assert [sent["num_reads"] for sent in qpu.inputs] == [5] * 4
    assert result.info["timing"]["qpu_access_time"] == pytest.approx(
        sum(output.info["timing"]["qpu_access_time"] for output in qpu.outputs)
    )


def test_merging_takes_the_good_groups_of_a_read_and_leaves_the_bad():
    bqm = dimod.BQM({0: 1, 1: 0, 3: -1}, {(0, 1): -2, (1, 2): 0.1, (2, 3): -1}, 0, "SPIN")
    reads = dimod.SampleSet.from_samples_bqm({0: -1, 1: -1, 2: 1, 3: -1}, bqm)
    assert dict(
        zip(bqm.variables, merge_reads(bqm, dict.fromkeys(range(4), 1), reads), strict=True)
    ) == {0: -1, 1: -1, 2: 1, 3: 1}


def test_a_model_that_fits_is_submitted_once_and_an_empty_one_never():
    qpu, bqm = tracked(), dimod.generators.ran_r(1, 10, seed=1)
    assert (
        DecomposingComposite(qpu).sample(bqm).first.energy
        == dimod.ExactSolver().sample(bqm).first.energy
    )
    assert DecomposingComposite(qpu).sample(dimod.BQM({}, {}, 2, "SPIN")).first.energy == 2
    assert len(qpu.inputs) == 1


@pytest.mark.parametrize(
    "bqm",
    [
        LARGE,
        dimod.generators.ran_r(1, nx.star_graph(250), seed=1),
        dimod.generators.ran_r(1, 70, seed=1),
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_parts_reach_every_variable(bqm, seed):
    decomposer, seen = PartDecomposer(tracked(), seed=seed), set()
    state = hybrid.State.from_problem(bqm)
    for _ in range(12):
        seen.update(decomposer.run(state).result().subproblem.variables)
    assert seen == set(bqm.variables)


def test_a_lattice_goes_in_patches_without_holes():
    lattice = nx.grid_2d_graph(45, 45, periodic=True)
    state = hybrid.State.from_problem(dimod.generators.ran_r(1, lattice, seed=1))
    kept = set(PartDecomposer(tracked("zephyr:6")).run(state).result().subproblem.variables)
    holes = [site for site in lattice if site not in kept and kept.issuperset(lattice[site])]
    assert len(kept) > 600
    assert len(holes) < 0.01 * len(kept)


def test_a_dense_problem_takes_the_template(child, template, forbid_search):
    forbid_search()
    sampler = DecomposingComposite(
        CliqueTemplateComposite(child, template=template, max_chain_length=3)
    )
    calls = sampler.sample(dimod.generators.ran_r(1, 60), 3, 2).info["calls"]
    assert [call["variables"] for call in calls] == [len(template.largest_clique(3))] * 3


@pytest.mark.parametrize("error", [KeyboardInterrupt(), RuntimeError("the fridge is warm")])
def test_the_best_state_survives_ctrl_c_and_errors(error, monkeypatch):
    qpu = tracked()
    sample = qpu.child.sample

    def failing(bqm, **parameters):
        if len(qpu.outputs) >= 2:
            raise error
        return sample(bqm, **parameters)

    monkeypatch.setattr(qpu.child, "sample", failing)
    with pytest.warns(UserWarning, match="stopped after 2 submissions"):
        result = DecomposingComposite(qpu).sample(LARGE, num_reads=5)
    assert result.first.energy == result.info["calls"][-1]["energy"] < 0
    assert type(error).__name__ in result.info["stopped_by"]
    with pytest.raises(type(error)):
        DecomposingComposite(qpu).sample(LARGE)


@pytest.mark.parametrize("size", [None, 20, 300])
def test_the_runnables_fit_into_other_workflows(size):
    qpu, start = tracked(), hybrid.State.from_problem(LARGE)
    decomposer = (
        hybrid.EnergyImpactDecomposer(size, traversal="bfs") if size else PartDecomposer(qpu)
    )
    branch = decomposer | PartSampler(qpu, num_reads=8) | hybrid.SplatComposer()
    workflow = hybrid.Loop(hybrid.Parallel(hybrid.Identity(), branch) | hybrid.ArgMin(), max_iter=2)
    assert workflow.run(start).result().samples.first.energy < start.samples.first.energy
    assert len(qpu.inputs) == 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"max_calls": 0}, "max_calls"),
        ({"num_reads": 0.5}, "num_reads"),
        ({"initial_state": {0: 1}}, "no value for variable"),
        ({"initial_state": np.zeros(300)}, "the model is SPIN"),
    ],
)
def test_bad_arguments_are_named_before_any_submission(arguments, cause):
    qpu = tracked()
    with pytest.raises((TypeError, ValueError), match=cause):
        DecomposingComposite(qpu).sample(LARGE, **arguments)
    assert not qpu.inputs
