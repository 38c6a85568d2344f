"""The composite in the place of ``DWaveCliqueSampler``, and around Ocean's other composites."""

import copy
import inspect
import json
import pickle

import dimod
import dwave.graphs
import networkx as nx
import numpy as np
import pytest
from dwave.embedding import embed_bqm
from dwave.system import DWaveCliqueSampler, ParallelEmbeddingComposite, TilingComposite

from dwave_lcge import CliqueTemplateComposite, LCGECliqueEmbedder
from dwave_lcge.testing import mock_sampler
from tests.helpers import assert_clique, graph_of

RANGES = {"h_range": [-4, 4], "j_range": [-1, 1], "extended_j_range": [-2, 1]}


def test_every_public_name_and_argument_of_oceans_is_there():
    def public(kind):
        return {name for name in dir(kind) if not name.startswith("_")}

    def arguments(kind):
        found = inspect.signature(kind.sample).parameters.values()
        return [argument.name for argument in found if argument.kind != argument.VAR_KEYWORD]

    assert public(DWaveCliqueSampler) <= public(CliqueTemplateComposite)
    theirs = arguments(DWaveCliqueSampler)
    assert arguments(CliqueTemplateComposite)[: len(theirs)] == theirs


def test_the_qpus_graph_ranges_and_properties():
    child = mock_sampler("pegasus:2", 0.1, properties=RANGES)
    sampler = CliqueTemplateComposite(dimod.TrackingComposite(child))
    assert nx.utils.edges_equal(sampler.target_graph.edges, child.edgelist)
    assert sampler.target_graph.graph["family"] == "pegasus"
    assert (sampler.qpu_linear_range, sampler.qpu_quadratic_range) == ((-4, 4), (-2, 1))
    assert sampler.properties["qpu_properties"] == child.properties


def test_a_failover_leads_to_the_next_solver(cloud):
    cloud.add("Lab_1", "chimera:2")
    sampler = CliqueTemplateComposite(cloud.sampler())
    cloud.solvers.clear()
    other = cloud.add("Lab_2", "pegasus:2")
    sampler.trigger_failover()
    assert_clique(sampler.largest_clique(), graph_of(other))


@pytest.mark.parametrize("kind", [list, np.array])
def test_a_strength_for_each_variable_in_a_list(child, template, kind):
    sampler, bqm = CliqueTemplateComposite(child, template=template), dimod.generators.ran_r(1, 9)
    options = {"embedding_parameters": {}, "return_embedding": True}
    notes = sampler.sample(bqm, kind(range(1, 10)), **options).info["embedding_context"]
    assert notes["chain_strength"] == {v: v + 1 for v in range(9)}


def submission(chip, properties, bqm, **parameters):
    tracker = dimod.TrackingComposite(mock_sampler(chip, properties=RANGES | properties))
    sampleset = CliqueTemplateComposite(tracker, time_limit=1e-3).sample(bqm, **parameters)
    dimod.testing.assert_sampleset_energies(sampleset, bqm)
    return tracker.input["bqm"].change_vartype("SPIN", False), tracker.input


@pytest.mark.filterwarnings("ignore:.*valid for DWaveSampler")
class TestScaling:
    @pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
    @pytest.mark.parametrize("given", [{"flux_biases": [0] * 32}, {"auto_scale": False}])
    def test_a_model_is_scaled_into_the_ranges(self, given, vartype):
        bqm = dimod.generators.ran_r(1, 8, seed=1).change_vartype(vartype)
        target, parameters = submission("chimera:2", {}, bqm, **given)
        assert min(target.quadratic.values()) == pytest.approx(-2)
        assert min(target.quadratic.values()) >= -2
        assert parameters["auto_scale"] is False

    def test_the_sum_of_a_qubits_couplings_counts(self):
        bqm, limit = dimod.generators.ran_r(1, 8, seed=1), {"per_qubit_coupling_range": [-2, 2]}
        target, _ = submission("chimera:2", limit, bqm, auto_scale=False)
        assert max(abs(sum(target.adj[q].values())) for q in target.variables) == pytest.approx(2)

    def test_the_sums_over_zephyrs_groups_count(self):
        from dwave.system.coupling_groups import coupling_groups

        bqm, limit = dimod.generators.ran_r(1, 16, seed=1), {"per_group_coupling_range": [-2, 2]}
        target, _ = submission("zephyr:2", limit, bqm, auto_scale=False)
        groups = coupling_groups(dwave.graphs.zephyr_graph(2))
        sums = [sum(target.quadratic.get(edge, 0) for edge in group) for group in groups]
        assert max(map(abs, sums)) == pytest.approx(2)

    def test_a_model_within_range_and_the_callers_choice_stand(self):
        bqm = dimod.generators.ran_r(1, 8, seed=1)
        given = {"flux_biases": [0] * 32, "auto_scale": True}
        target, parameters = submission("chimera:2", {}, bqm, chain_strength=1.5, **given)
        assert target == submission("chimera:2", {}, bqm, chain_strength=1.5)[0]
        assert parameters["auto_scale"] is True


@pytest.mark.parametrize(
    "twin", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
@pytest.mark.parametrize("kind", [CliqueTemplateComposite, LCGECliqueEmbedder])
def test_copies_and_pickles_keep_what_was_found(kind, twin, forbid_search):
    original, wheel = kind(mock_sampler("chimera:2"), cache=False), nx.wheel_graph("abcde")
    found = original.largest_clique(), original.embed(wheel)
    forbid_search()
    other = twin(original)
    assert (other.largest_clique(), other.embed(wheel)) == found


def test_the_embedding_in_a_result_is_oceans_kind_and_can_be_saved(child, template):
    bqm = dimod.generators.ran_r(1, 12, seed=1)
    result = CliqueTemplateComposite(child, template=template).sample(bqm, return_embedding=True)
    assert json.dumps(result.to_serializable())
    for sampleset in (result, pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        embedding = sampleset.info["embedding_context"]["embedding"]
        assert all(len(list(embedding.chain_edges(v))) >= len(c) - 1 for v, c in embedding.items())
        assert embed_bqm(bqm, embedding) == embed_bqm(bqm, dict(embedding), graph_of(child))


def tiled():
    return TilingComposite(mock_sampler("chimera:4"), 2, 2, 4)


def in_parallel():
    tile = dwave.graphs.chimera_graph(1, 2)
    embeddings = [{qubit: (qubit + shift,) for qubit in tile} for shift in (0, 32)]
    return ParallelEmbeddingComposite(mock_sampler("chimera:4"), embeddings=embeddings, source=tile)


def structured():
    graph = dwave.graphs.pegasus_graph(2)
    return dimod.StructureComposite(dimod.RandomSampler(), graph.nodes, graph.edges)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(("build", "size"), [(tiled, 9), (in_parallel, 5), (structured, 10)])
def test_the_lattice_is_recognised_from_a_childs_graph(build, size):
    child, bqm = build(), dimod.generators.ran_r(1, size)
    sampler = CliqueTemplateComposite(child)
    assert_clique(sampler.clique(size), graph_of(child))
    dimod.testing.assert_sampleset_energies(sampler.sample(bqm), bqm)


def test_a_relabelling_child_without_a_lattice_is_refused():
    triangle = {"a": (0, 4), "b": (1,), "c": (5,)}
    child = ParallelEmbeddingComposite(
        mock_sampler("chimera:2"), embeddings=[triangle], source=nx.complete_graph("abc")
    )
    with pytest.raises(ValueError, match="child composite offers a graph of its own"):
        CliqueTemplateComposite(child)


def test_too_many_variables_for_a_clique_mention_fit(child, template, hurried):
    bqm = dimod.generators.ran_r(1, nx.cycle_graph(60))
    with pytest.raises(ValueError, match="fit=True"):
        CliqueTemplateComposite(child, template=template).sample(bqm)
    assert len(CliqueTemplateComposite(child, template=template, fit=True).sample(bqm))
