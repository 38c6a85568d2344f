import concurrent.futures
import copy
import json
import pickle
import unittest

import dimod
import dimod.testing
import hybrid
import numpy as np
import pytest
from dwave.embedding import MinimizeEnergy, discard, majority_vote
from dwave.embedding.chain_strength import uniform_torque_compensation
from dwave.preprocessing import ScaleComposite, SpinReversalTransformComposite
from dwave.samplers import SimulatedAnnealingSampler
from dwave.system import EmbeddingComposite, ReverseBatchStatesComposite

from dwave_lcge import CliqueTemplateComposite, LCGECliqueEmbedder
from dwave_lcge.testing import mock_sampler
from tests.helpers import assert_clique, graph_of, longest

SCHEDULE = [[0, 1], [1, 0.5], [2, 1]]


def dense(variables, vartype="SPIN"):
    bqm = dimod.generators.uniform(variables, vartype, low=-1, seed=1)
    bqm.offset = 7.5
    return bqm


def assert_answers(sampleset, bqm):
    assert len(sampleset)
    assert sampleset.vartype is bqm.vartype
    assert set(sampleset.variables) == set(bqm.variables)
    dimod.testing.assert_sampleset_energies(sampleset, bqm)


@pytest.fixture
def tracker(child):
    return dimod.TrackingComposite(child)


@pytest.fixture
def sampler(tracker, template):
    return CliqueTemplateComposite(tracker, template=template)


def small_composite():
    return CliqueTemplateComposite(mock_sampler("chimera:2"))


@dimod.testing.load_sampler_bqm_tests(small_composite)
class TestDimodsGeneratedModels(unittest.TestCase):
    pass


def test_dimods_api_checks(sampler, tracker):
    dimod.testing.assert_sampler_api(sampler)
    dimod.testing.assert_composite_api(sampler)
    assert {"chain_strength", "warnings", "num_reads"} <= set(sampler.parameters)
    assert "chain_strength" not in tracker.parameters
    assert sampler.properties["child_properties"] == tracker.properties


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize("size", [1, 2, 25])
def test_energies_are_the_callers_for_any_labels(sampler, size, vartype):
    bqm = dense(size, vartype)
    bqm.relabel_variables(dict(zip(range(size), ["a", (0, 1), frozenset([2]), -1], strict=False)))
    before = bqm.copy()
    assert_answers(sampler.sample(bqm, num_reads=5), bqm)
    assert bqm == before


@pytest.mark.parametrize("dtype", [np.float32, np.float64, object])
def test_any_dtype_and_views(sampler, dtype):
    bqm = dimod.BQM(dense(12), dtype=dtype)
    for model in (bqm, bqm.binary):
        sampleset = sampler.sample(model)
        assert sampleset.vartype is model.vartype
        assert sampleset.record.energy == pytest.approx(model.energies(sampleset), abs=1e-4)
    assert bqm == dimod.BQM(dense(12), dtype=dtype)


def test_ising_qubo_and_sparse_models(sampler):
    h, couplings, qubo = {"a": 1}, {("b", "c"): -1}, {(0, 0): -1, (0, 1): 2, (5, 5): 1}
    assert_answers(sampler.sample_ising(h, couplings), dimod.BQM.from_ising(h, couplings))
    assert_answers(sampler.sample_qubo(qubo), dimod.BQM.from_qubo(qubo))
    assert h == {"a": 1}


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize("chip", ["chimera:3", "pegasus:2", "zephyr:1"])
def test_small_models_reach_their_ground_states(chip, vartype):
    mock = mock_sampler(
        chip, 0.04, substitute_sampler=SimulatedAnnealingSampler(), substitute_kwargs={"seed": 0}
    )
    bqm = dense(8, vartype)
    best = CliqueTemplateComposite(mock).sample(bqm, num_reads=100).first.energy
    assert best == pytest.approx(dimod.ExactSolver().sample(bqm).first.energy)


def test_an_empty_model_is_not_submitted(sampler, tracker):
    sampleset = sampler.sample(dimod.BQM({}, {}, 2.5, "SPIN"), warnings="save")
    assert sampleset.first.energy == 2.5
    assert tracker.inputs == []


def test_a_model_that_is_too_large_is_refused(sampler, template):
    size = template.largest_clique_size
    with pytest.raises(ValueError, match=f"{size + 1} variables.* has {size}\\. "):
        sampler.sample(dense(size + 1))


def test_max_chain_length_names_the_size_that_fits(child, template):
    sampler = CliqueTemplateComposite(child, template=template, max_chain_length=2)
    fits = template.sizes_by_length[2]
    assert sampler.largest_clique_size == len(sampler.largest_clique(9)) == fits
    assert_answers(sampler.sample(dense(fits)), dense(fits))
    with pytest.raises(ValueError, match=f"max_chain_length=2 has {fits}\\. "):
        sampler.sample(dense(fits + 1))


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (3, 3),
        (np.float32(2.5), 2.5),
        (np.array(4), 4),
        (dict.fromkeys(range(12), 6), 6),
        (lambda bqm, embedding: len(embedding), 12),
        (None, uniform_torque_compensation(dense(12))),
    ],
)
def test_the_chain_strength_reaches_the_couplers(sampler, tracker, given, expected):
    sampler.sample(dense(12), chain_strength=given)
    assert min(tracker.input["bqm"].quadratic.values()) == pytest.approx(-expected)


@pytest.mark.parametrize("bias", [0, 3])
def test_the_chain_strength_is_not_zero_without_couplings(sampler, bias):
    bqm = dimod.BQM(dict.fromkeys(range(12), bias), {(0, 1): 0}, 0, "SPIN")
    context = sampler.sample(bqm, return_embedding=True).info["embedding_context"]
    assert context["chain_strength"] > 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"chain_strength": -1}, "not negative"),
        ({"chain_strength": "big"}, "must be a number"),
        ({"chain_strength": {0: 1}}, "no value for variable 1"),
        ({"chain_break_method": "vote"}, "must be a function"),
        ({"warnings": "loud"}, "'ignore' or 'save'"),
        ({"initial_state": {0: 1}}, "no value for variable 1"),
    ],
)
def test_bad_arguments_are_refused_before_submitting(sampler, tracker, arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sampler.sample(dense(3), **arguments)
    assert tracker.inputs == []


def test_other_parameters_go_to_the_child_and_its_info_comes_back(sampler, tracker):
    sampleset = sampler.sample(dense(5), num_reads=3, label="run 1")
    assert (tracker.input["num_reads"], tracker.input["label"]) == (3, "run 1")
    assert sampleset.info == tracker.output.info != {}


def test_the_embedding_context(sampler, tracker, child):
    sampleset = sampler.sample(dense(20), return_embedding=True)
    context = sampleset.info["embedding_context"]
    theirs = EmbeddingComposite(child).sample(dense(2), return_embedding=True)
    assert context.keys() == {
        *theirs.info["embedding_context"],
        "chain_break_frequency",
        "scale",
        "recipe",
    }
    assert context["chain_break_method"] == "majority_vote"
    assert context["embedding"] == sampler.clique(20)
    assert_clique(context["embedding"], graph_of(child))
    used = {qubit for chain in context["embedding"].values() for qubit in chain}
    assert used == set(tracker.input["bqm"].variables)


def test_chain_break_fraction_is_optional(sampler):
    assert sampler.sample(dense(20), chain_strength=0).record.chain_break_fraction.any()
    sampleset = sampler.sample(dense(20), chain_break_fraction=False)
    assert "chain_break_fraction" not in sampleset.data_vectors


def test_a_list_of_chain_break_methods_keeps_the_info(sampler):
    methods = [majority_vote, discard]
    sampleset = sampler.sample(
        dense(12), 50, chain_break_method=methods, return_embedding=True, num_reads=4
    )
    assert_answers(sampleset, dense(12))
    assert 0 in sampleset.record.chain_break_method
    assert "problem_id" in sampleset.info
    assert sampleset.info["embedding_context"]["chain_break_method"] == ["majority_vote", "discard"]


def test_minimize_energy_with_return_embedding(sampler):
    bqm = dense(20)
    for method in (MinimizeEnergy, MinimizeEnergy(bqm, sampler.clique(20))):
        sampleset = sampler.sample(bqm, 0.1, method, return_embedding=True)
        assert_answers(sampleset, bqm)
        assert sampleset.info["embedding_context"]["chain_break_method"] == "MinimizeEnergy"


def test_warnings_are_saved_with_chains_left_over(sampler):
    sampleset = sampler.sample(dense(20), chain_strength=0.01, warnings="save")
    assert any("chain strength" in warning["message"] for warning in sampleset.info["warnings"])


def test_the_initial_state_is_spread_over_the_chains(sampler, tracker):
    state = {variable: (-1) ** variable for variable in range(12)}
    before = dict(state)
    sampler.sample(dense(12), initial_state=state, anneal_schedule=SCHEDULE)
    chains = sampler.clique(12).items()
    assert tracker.input["initial_state"] == {q: state[v] for v, chain in chains for q in chain}
    assert state == before


def test_results_can_be_pickled_copied_and_serialised(sampler):
    sampleset = sampler.sample(dense(12), return_embedding=True)
    assert pickle.loads(pickle.dumps(sampleset)) == copy.deepcopy(sampleset) == sampleset.copy()
    text = json.dumps(sampleset.to_serializable())
    restored = dimod.SampleSet.from_serializable(json.loads(text))
    assert list(restored.data()) == list(sampleset.data())
    assert len(restored.info["embedding_context"]["embedding"]) == 12


def test_saved_warnings_are_serialised_by_name(sampler):
    sampleset = sampler.sample(dense(12), chain_strength=0.01, warnings="save")
    for result in (sampleset, sampleset.copy(), pickle.loads(pickle.dumps(sampleset))):
        saved = json.loads(json.dumps(result.to_serializable()))["info"]["warnings"]
        assert "ChainStrengthWarning" in [warning["type"] for warning in saved]
        assert all(issubclass(warning["type"], Warning) for warning in result.info["warnings"])


def test_an_embedding_of_tuples_is_serialised_as_pairs(sampler):
    bqm = dense(12).relabel_variables({row: (row, "x") for row in range(12)})
    strengths = dict.fromkeys(bqm.variables, 2)
    sampleset = sampler.sample(bqm, chain_strength=strengths, return_embedding=True)
    restored = dimod.SampleSet.from_serializable(
        json.loads(json.dumps(sampleset.to_serializable()))
    )
    assert_answers(restored, bqm)
    context = restored.info["embedding_context"]
    chains = {tuple(variable): tuple(chain) for variable, chain in context["embedding"]}
    assert chains == sampler.clique(bqm.variables)
    assert {tuple(variable): value for variable, value in context["chain_strength"]} == strengths


def test_a_plain_result_unpickles_without_this_package(sampler):
    assert b"dwave_lcge" not in pickle.dumps(sampler.sample(dense(12)))


def test_changing_the_model_afterwards_does_not_change_the_result(sampler):
    bqm = dense(12)
    sampleset = sampler.sample(bqm)
    bqm.scale(3)
    bqm.remove_variable(0)
    assert_answers(sampleset, dense(12))


@pytest.mark.parametrize("wrap", [SpinReversalTransformComposite, ScaleComposite])
def test_above_and_below_other_composites(child, template, wrap):
    bqm = dense(15)
    assert_answers(wrap(CliqueTemplateComposite(child, template=template)).sample(bqm), bqm)
    assert_answers(CliqueTemplateComposite(wrap(child), template=template).sample(bqm), bqm)


def test_above_and_below_a_structure_composite(child, sampler):
    bqm, kept = dense(8), child.nodelist[30:]
    couplers = [(u, v) for u, v in child.edgelist if u in kept and v in kept]
    narrowed = dimod.StructureComposite(child, kept, couplers)
    assert_answers(CliqueTemplateComposite(narrowed).sample(bqm), bqm)
    above = dimod.StructureComposite(sampler, list(bqm.variables), list(bqm.quadratic))
    assert_answers(above.sample(bqm), bqm)


def test_above_and_below_reverse_annealing(child, template):
    bqm = dense(12)
    states = dimod.RandomSampler().sample(bqm, num_reads=2, seed=0)
    for sampler in (
        ReverseBatchStatesComposite(CliqueTemplateComposite(child, template=template)),
        CliqueTemplateComposite(ReverseBatchStatesComposite(child), template=template),
    ):
        assert_answers(sampler.sample(bqm, initial_states=states, anneal_schedule=SCHEDULE), bqm)


def test_inside_a_hybrid_workflow(sampler):
    bqm = dense(40)
    workflow = (
        hybrid.EnergyImpactDecomposer(size=20)
        | hybrid.HybridSubproblemRunnable(sampler, num_reads=5)
        | hybrid.SplatComposer()
    )
    assert_answers(workflow.run(hybrid.State.from_problem(bqm)).result().samples, bqm)


def test_from_several_threads(child):
    sampler, models = CliqueTemplateComposite(child), [dense(size) for size in range(1, 25)]
    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        for sampleset, bqm in zip(pool.map(sampler.sample, models), models, strict=True):
            assert_answers(sampleset, bqm)


def test_the_inspectors_defaults_are_read_at_call_time(sampler, monkeypatch):
    monkeypatch.setattr(EmbeddingComposite, "return_embedding_default", True)
    monkeypatch.setattr(EmbeddingComposite, "warnings_default", "save")
    assert {"embedding_context", "warnings"} <= set(sampler.sample(dense(5)).info)


def test_a_lost_qubit_is_noticed(child):
    sampler = CliqueTemplateComposite(child)
    lost = sampler.clique(20)[0][0]
    child.nodelist.remove(lost)
    child.edgelist[:] = [coupler for coupler in child.edgelist if lost not in coupler]
    assert_clique(sampler.clique(20), graph_of(child))


def test_a_given_template_is_checked_and_needs_no_search(child, template, forbid_search):
    forbid_search()
    template.save("template.json")
    sampler = CliqueTemplateComposite(child, template="template.json")
    assert longest(sampler.largest_clique()) == max(template.sizes_by_length)
    with pytest.raises(ValueError, match="which is not working"):
        CliqueTemplateComposite(mock_sampler("zephyr:2", 0.3, seed=9), template=template)
    with pytest.raises(ValueError, match="is for zephyr:2,4, and the chip is zephyr:3,4"):
        CliqueTemplateComposite(mock_sampler("zephyr:3"), template=template)


def test_it_takes_the_embedders_options():
    mock = mock_sampler("chimera:3", 0.1)
    sampler = CliqueTemplateComposite(mock, method="heuristic", max_rectangle_ratio=0.5)
    expected = LCGECliqueEmbedder(mock, "heuristic", max_rectangle_ratio=0.5, cache=False)
    assert sampler.template.certificate == expected.template.certificate


def test_closing_closes_the_child(child, monkeypatch):
    closed = []
    monkeypatch.setattr(child, "close", lambda: closed.append(True))
    with CliqueTemplateComposite(child):
        assert not closed
    assert closed
