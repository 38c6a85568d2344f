"""What reaches the QPU, what comes back from it, and copies."""

import copy
import json
import pickle

import dimod
import networkx as nx
import numpy as np
import pytest
from dwave.embedding import MinimizeEnergy, chain_break_frequency, discard, majority_vote
from dwave.preprocessing import SpinReversalTransformComposite

from dwave_lcge import CliqueTemplateComposite
from dwave_lcge.testing import mock_sampler
from tests.helpers import assert_disjoint_copies, graph_of, run_python
from tests.sampling.test_strength import assert_unbroken_states_keep_their_energy

pytestmark = pytest.mark.usefixtures("hurried")

GRAPH = nx.relabel_nodes(nx.gnp_random_graph(16, 0.6, seed=1), "v{}".format)
SMALL = dimod.generators.uniform(nx.wheel_graph("abcdef"), "BINARY", low=-1, seed=1)


def model(vartype="SPIN"):
    return dimod.generators.uniform(GRAPH, vartype, low=-1, seed=1)


def submitted(child, bqm, *arguments, fit=True, **parameters):
    tracker = dimod.TrackingComposite(child)
    sampler = CliqueTemplateComposite(tracker, fit=fit)
    sampleset = sampler.sample(bqm, *arguments, return_embedding=True, **parameters)
    return tracker.input["bqm"], sampleset, tracker.output


def at_random(child):
    return dimod.StructureComposite(dimod.RandomSampler(), child.nodelist, child.edgelist)


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_only_ties_go_to_the_lower_energy(child, vartype):
    bqm = model(vartype)
    _, sampleset, response = submitted(at_random(child), bqm, num_reads=40, seed=1)
    chains, ties = sampleset.info["embedding_context"]["embedding"], 0
    for raw, sample in zip(
        response.samples(sorted_by=None), sampleset.samples(sorted_by=None), strict=True
    ):
        for variable, chain in chains.items():
            vote = sum(1 if raw[qubit] == 1 else -1 for qubit in chain)
            flipped = {**sample, variable: sum(bqm.vartype.value) - sample[variable]}
            assert (
                (sample[variable] == 1) == (vote > 0)
                if vote
                else bqm.energy(sample) <= bqm.energy(flipped)
            )
            ties += not vote and sample[variable] != 1
    assert ties > 10


@pytest.mark.parametrize("arguments", [("auto", majority_vote), (2,)])
def test_a_given_method_or_strength_keeps_oceans_vote(child, arguments):
    _, sampleset, response = submitted(at_random(child), model(), *arguments, num_reads=20)
    for raw, sample in zip(
        response.samples(sorted_by=None), sampleset.samples(sorted_by=None), strict=True
    ):
        for variable, chain in sampleset.info["embedding_context"]["embedding"].items():
            assert sample[variable] == (1 if sum(raw[qubit] for qubit in chain) >= 0 else -1)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_model_without_fields_gets_none(child, sign):
    bqm = dimod.BQM({}, dict.fromkeys(GRAPH.edges, sign), 0, "SPIN")
    assert not any(submitted(child, bqm)[0].linear.values())
    target, sampleset, _ = submitted(
        child, qubo := bqm.change_vartype("BINARY", False), fast_anneal=True
    )
    assert not any(target.change_vartype("SPIN", False).linear.values())
    dimod.testing.assert_sampleset_energies(sampleset, qubo)


def test_fields_are_split_evenly_under_an_h_gain_schedule(child):
    bqm = dimod.generators.combinations(14, 1).change_vartype("SPIN")
    target, sampleset, _ = submitted(child, bqm, h_gain_schedule=[[0, 0], [20, 1]])
    for variable, chain in sampleset.info["embedding_context"]["embedding"].items():
        even = [bqm.linear[variable] / len(chain)] * len(chain)
        assert [target.linear[qubit] for qubit in chain] == pytest.approx(even)


@pytest.mark.parametrize("strength", ["auto", 9])
def test_under_spin_reversal_the_qpu_gets_biases_within_its_ranges(strength):
    qpu = mock_sampler("zephyr:2", simulate=True, properties={"per_qubit_coupling_range": [-3, 2]})
    tracker = dimod.TrackingComposite(qpu)  # the QPU refuses anything beyond its ranges
    sampler = CliqueTemplateComposite(SpinReversalTransformComposite(tracker), fit=True)
    sampler.sample(
        9 * model(), strength, auto_scale=False, num_spin_reversal_transforms=8
    ).resolve()
    sampler.sample(9 * model(), strength, auto_scale=False).resolve()
    assert 0.2 < max(abs(j) for sent in tracker.inputs for j in sent["bqm"].quadratic.values()) <= 1


def test_a_great_field_costs_no_more_than_with_any_fixed_strength():
    bqm = dimod.generators.ran_r(1, GRAPH, seed=1)
    bqm.set_linear("v0", 1000)
    sampler = CliqueTemplateComposite(mock_sampler("zephyr:2", simulate=True), fit=True)
    auto, *fixed = (
        sampler.sample(bqm, strength, num_reads=2000, answer_mode="raw").record.energy.mean()
        for strength in ("auto", 2, 8, 30, 2000)
    )
    assert auto < min(fixed) + 1.5


@pytest.mark.parametrize("fit", [False, True])
@pytest.mark.parametrize("strength", [None, "auto"])
@pytest.mark.parametrize("graph", [GRAPH, nx.complete_graph("abcdefghij")], ids=["any", "clique"])
def test_the_order_of_the_variables_changes_no_bit(child, fit, strength, graph):
    bqm = dimod.generators.uniform(graph, "BINARY", low=-1, seed=1)
    linear, quadratic = (list(part.items())[::-1] for part in (bqm.linear, bqm.quadratic))
    backwards = dimod.BQM("BINARY")
    backwards.add_linear_from(linear)
    backwards.add_quadratic_from((v, u, bias) for (u, v), bias in quadratic)
    backwards.offset = bqm.offset
    first, second = (submitted(child, one, strength, fit=fit)[0] for one in (bqm, backwards))
    assert first == second
    assert list(first.variables) == list(second.variables)


@pytest.mark.parametrize("strength", [None, "auto", 1.0])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_biases_that_are_not_finite_are_always_refused(child, strength, bad):
    for h, J in [({"a": bad}, {("a", "b"): 1}), ({}, {("a", "b"): bad})]:
        with pytest.raises(ValueError, match="not a finite number"):
            CliqueTemplateComposite(child).sample_ising(h, J, chain_strength=strength)


@pytest.mark.parametrize("strength", [None, "auto"])
@pytest.mark.parametrize("power", [531, -565, 990])
def test_a_vast_or_tiny_model_is_submitted_as_its_twin_near_one(child, strength, power):
    usual, scaled = (submitted(child, f * model(), strength, fit=False)[0] for f in (1, 2.0**power))
    assert scaled == 2.0**power * usual


def test_without_the_compiler_auto_warns_and_goes_on(child, monkeypatch):
    submitted(child, SMALL + dimod.BQM({}, {("b", "d"): 1}, 0, "BINARY"), fit=False)
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    program = """
import dimod, warnings
from dwave_lcge import CliqueTemplateComposite
from dwave_lcge.testing import mock_sampler
sampler = CliqueTemplateComposite(mock_sampler("zephyr:2", broken=0.05, broken_couplers=0.01))
with warnings.catch_warnings(record=True) as caught:
    print(len(sampler.sample(dimod.generators.ran_r(1, 9), "auto").variables), caught[0].message)
"""
    assert run_python("-c", program).startswith("9 the chain strength is not tuned")


def test_strengths_by_tuples_behave_as_a_dictionary(child):
    bqm = model().relabel_variables({v: (v, 1) for v in GRAPH}, inplace=False)
    sampleset = submitted(child, bqm)[1]
    strengths = sampleset.info["embedding_context"]["chain_strength"]
    assert set(strengths) == set(dict(strengths)) == set(bqm.variables)
    assert pickle.loads(pickle.dumps(strengths)) == copy.deepcopy(strengths) == dict(strengths)
    assert json.dumps(sampleset.to_serializable())


@pytest.mark.parametrize("fit", [False, True])
@pytest.mark.parametrize("strength", ["auto", None, 3, dict.fromkeys("abcdef", 2), lambda *_: 2])
def test_copies_give_one_sample_for_each_copy_and_read(child, fit, strength):
    options = {"fit": fit, "copies": 4, "num_reads": 5, "answer_mode": "raw", "warnings": "save"}
    target, sampleset, response = submitted(child, SMALL, strength, **options)
    copies = sampleset.info["embedding_context"]["embeddings"]
    assert_disjoint_copies(copies, dimod.to_networkx_graph(SMALL), graph_of(child))
    assert sampleset.record["copy"].tolist() == [index for index in range(4) for _ in range(5)]
    dimod.testing.assert_sampleset_energies(sampleset, SMALL)
    together = sum(SMALL.relabel_variables({v: (i, v) for v in "abcdef"}, False) for i in range(4))
    assert_unbroken_states_keep_their_energy(
        together, target, sampleset.info["embedding_context"]["embedding"]
    )
    raw = list(response.samples(sorted_by=None))
    for row, sample in enumerate(sampleset.samples(sorted_by=None)):
        for variable, chain in copies[row // 5].items():
            assert sample[variable] in {raw[row % 5][qubit] for qubit in chain}
    assert pickle.loads(pickle.dumps(sampleset)) == sampleset
    assert json.dumps(sampleset.to_serializable())


def test_all_copies_fill_the_chip_in_one_submission_with_the_other_arguments(child):
    tracker = dimod.TrackingComposite(child)
    sampler = CliqueTemplateComposite(tracker, fit=True)
    count, state = len(sampler.copies(SMALL)), dict.fromkeys("abcdef", 1)
    sampleset = sampler.sample(SMALL, copies="all", num_reads=7, initial_state=state)
    assert sampleset.record.num_occurrences.sum() == 7 * count > 70
    (sent,) = tracker.inputs
    assert sent["initial_state"] == dict.fromkeys(sent["bqm"].variables, 1)
    methods = [majority_vote, discard, MinimizeEnergy]
    record = sampler.sample(
        SMALL, 50, methods, copies=2, embedding_parameters={"timeout": 99}
    ).record
    assert len(set(zip(record["copy"], record.chain_break_method, strict=True))) >= 4


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"copies": 0}, "at least 1"),
        ({"copies": True}, "whole number"),
        ({"copies": "many"}, "'all' or a count"),
        ({"copies": 99}, r"cannot embed 99 copies: found \d+"),
        ({"copies": 2, "embedding_parameters": {"fixed_chains": {"a": [1]}}}, "with copies"),
    ],
)
def test_bad_requests_for_copies_are_refused(child, parameters, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        CliqueTemplateComposite(child, fit=True).sample(SMALL, **parameters)


@pytest.mark.parametrize("label", [str, lambda v: (v, 1)])
def test_the_strengths_print_and_round_as_their_greatest(child, label):
    bqm = model().relabel_variables({v: label(v) for v in GRAPH}, inplace=False)
    strengths = submitted(child, bqm)[1].info["embedding_context"]["chain_strength"]
    greatest = max(strengths.values())
    assert (float(strengths), round(strengths, 1)) == (greatest, round(greatest, 1))
    assert (f"{strengths:.2f}", f"{strengths}") == (f"{greatest:.2f}", str(dict(strengths)))
    assert float(pickle.loads(pickle.dumps(strengths))) == greatest


@pytest.mark.parametrize("copies", [None, 2])
def test_each_variables_share_of_breaks_is_reported(child, copies):
    _, sampleset, response = submitted(at_random(child), SMALL, 2, copies=copies, num_reads=30)
    notes = sampleset.info["embedding_context"]
    each = [
        chain_break_frequency(response, e) for e in notes.get("embeddings", [notes["embedding"]])
    ]
    expected = {v: np.mean([one[v] for one in each]) for v in SMALL.variables}
    assert notes["chain_break_frequency"] == pytest.approx(expected)


@pytest.mark.parametrize("name", ["anneal_offsets", "flux_biases"])
def test_values_by_variable_are_spread_over_their_chains(child, name):
    tracker = dimod.TrackingComposite(child)
    sampler = CliqueTemplateComposite(tracker)
    result = sampler.sample(SMALL, copies=2, return_embedding=True, **{name: {"a": 0.1, "c": -0.2}})
    expected = [0] * child.properties["num_qubits"]
    for (_, variable), chain in result.info["embedding_context"]["embedding"].items():
        for qubit in chain:
            expected[qubit] = {"a": 0.1, "c": -0.2}.get(variable, 0)
    assert tracker.input[name] == expected
    sampler.sample(SMALL, **{name: expected})
    assert tracker.input[name] == expected
    with pytest.raises(ValueError, match=f"{name} has 'z', which is no variable"):
        sampler.sample(SMALL, **{name: {"z": 1}})


@pytest.mark.parametrize("gain", [2, -2])
def test_without_auto_scale_the_fields_stay_in_range_at_the_greatest_gain(child, gain):
    bqm = dimod.BQM({"a": 100, "b": -3}, {("a", "b"): 1}, 0, "SPIN")
    target = submitted(child, bqm, auto_scale=False, h_gain_schedule=[[0, 0], [20, gain]])[0]
    assert 2 * max(map(abs, target.linear.values())) == pytest.approx(
        child.properties["h_range"][1]
    )


@pytest.mark.parametrize("fit", [False, True])
def test_an_empty_model_takes_a_list_of_methods(child, fit):
    sampler = CliqueTemplateComposite(child, fit=fit)
    result = sampler.sample(
        dimod.BQM({}, {}, 3, "SPIN"), None, [None, discard], return_embedding=True
    )
    assert result.record.energy.tolist() == [3, 3]
    assert result.record.chain_break_method.tolist() == [0, 1]


@pytest.mark.parametrize("strength", [None, "auto"])
@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_a_model_of_python_objects_keeps_its_energies(child, vartype, strength):
    usual = model(vartype)
    usual.offset = 3
    bqm = dimod.BQM(usual, dtype=object)
    target, sampleset, _ = submitted(child, bqm, strength, num_reads=5)
    assert target == submitted(child, usual, strength)[0]
    assert_unbroken_states_keep_their_energy(
        bqm, target, sampleset.info["embedding_context"]["embedding"]
    )
    dimod.testing.assert_sampleset_energies(sampleset, usual)
