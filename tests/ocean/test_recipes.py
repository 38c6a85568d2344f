"""A run is saved, repeated, swept, and carried over a recalibration."""

import copy
import json
import pickle
import random

import dimod
import networkx as nx
import numpy as np
import pytest
from dwave.embedding import MinimizeEnergy, discard, majority_vote
from dwave.preprocessing import ScaleComposite, SpinReversalTransformComposite
from hypothesis import given, settings
from hypothesis import strategies as st

import dwave_lcge
from dwave_lcge import CliqueTemplateComposite, LCGECliqueEmbedder, NoEmbeddingError, read_graph
from dwave_lcge.hybrid import DecomposingComposite
from dwave_lcge.testing import mock_sampler
from tests.constraints.test_encoding import models as constrained_models
from tests.helpers import DATA, Switching, assert_embeds, graph_of, longest, run_python, write_json

pytestmark = pytest.mark.usefixtures("careless")

REVERSE = [(0, 1), (5, 0.5), (10, 1)]
LABELS = [
    lambda v: v,
    lambda v: f"x{v}",
    lambda v: (v % 2, ("a", v)),
    lambda v: frozenset([v, "b"]),
    lambda v: v / 2,
    lambda v: np.int64(7 * v),
    lambda v: str(v // 2) if v % 2 else v // 2,
]


def qubo(size=12, seed=0, density=0.7, label=lambda v: v, vartype="BINARY", scale=1.0):
    """Every seed gives the same graph, with other biases."""
    graph = nx.relabel_nodes(nx.gnp_random_graph(size, density, 0), label)
    return scale * dimod.generators.uniform(graph, vartype, -0.3, 1, seed=seed)


def knapsack(worth=1):
    items, count, cqm = (
        list(dimod.Binaries("abcdefg")),
        dimod.Integer("n", upper_bound=5),
        dimod.CQM(),
    )
    cqm.set_objective(-sum((i + worth) * x for i, x in enumerate(items)) - count)
    cqm.add_constraint(sum((1 + i % 3) * x for i, x in enumerate(items)) + count <= 7, label="room")
    cqm.add_constraint(items[0] * items[1] == 0)
    return cqm


def composite(chip=None, **options):
    chip = chip or mock_sampler("zephyr:2", 0.03, strict=True)
    return CliqueTemplateComposite(chip, **{"fit": True, "cache": False} | options)


def reload(data):
    return json.loads(json.dumps(data, allow_nan=False))


def assert_same_submission(job, other):
    assert job.model == other.model
    assert job.parameters == other.parameters
    assert job.embedding == other.embedding


def without_qubit(chip, qubit):
    graph = graph_of(chip)
    graph.remove_node(qubit)
    return mock_sampler(graph)


@pytest.fixture
def forbid_tuning(monkeypatch):
    def forbid():
        monkeypatch.setattr(
            "dwave_lcge.sampling.strength.choice._simulate_unless_free_is_ample", None
        )
        monkeypatch.setattr("dwave_lcge.constraints.encoding.choose_weights", None)

    return forbid


@settings(max_examples=60)
@given(st.integers(0, 10**6))
@pytest.mark.filterwarnings("ignore:The model with its chains exceeds", "ignore:.* chains broke")
def test_random_recipes_give_the_same_submission(seed):
    rng = random.Random(seed)
    chip = mock_sampler(rng.choice(["zephyr:2", "pegasus:3", "chimera:5"]), 0.02)
    scale, vartype = 10.0 ** rng.choice([-30, -2, 0, 0, 1, 30]), rng.choice(["SPIN", "BINARY"])
    bqm = qubo(rng.randint(0, 9), seed, rng.random(), rng.choice(LABELS), vartype, scale)
    variables = list(bqm.variables)
    choices = {
        "chain_strength": [scale, "auto", lambda *_: 2 * scale, dict.fromkeys(variables, scale)],
        "chain_break_method": [discard, MinimizeEnergy, [majority_vote, discard]],
        "copies": [1, 2],
        "auto_scale": [False],
        "num_reads": [np.int64(3)],
        "anneal_schedule": [REVERSE],
        "anneal_offsets": [dict.fromkeys(variables[:2], 0.01)],
        "initial_state": [{v: rng.choice([0, 1]) for v in variables}],
    }
    arguments = {name: rng.choice(values) for name, values in choices.items() if rng.random() < 0.4}
    job = composite(chip, fit=rng.random() < 0.8, seed=seed).prepare(bqm, **arguments)

    again = composite(chip).prepare(bqm, recipe=reload(job.recipe))
    assert_same_submission(again, job)
    assert again.recipe == job.recipe
    reads = dimod.RandomSampler().sample(job.model, num_reads=4, seed=seed)
    assert again.unembed(reads) == job.unembed(reads)


@settings(max_examples=25)
@given(constrained_models(), st.sampled_from([None, 2]))
@pytest.mark.filterwarnings("ignore:no read can be feasible")
def test_random_constrained_models_get_the_same_submission(cqm, copies):
    sampler = composite(mock_sampler("zephyr:3"))
    try:
        job = sampler.prepare(cqm, copies=copies, time_limit=0.2)
    except ValueError:  # a constraint can never hold
        return
    again = sampler.prepare(cqm, recipe=reload(job.recipe))
    assert_same_submission(again, job)
    assert (again.encoding.weights, again.recipe) == (job.encoding.weights, job.recipe)


@pytest.mark.filterwarnings("ignore:none of the 100 reads")
@pytest.mark.parametrize("weights", [None, {"room": 0}, {"room": 3}])
def test_a_recipe_needs_no_search_and_no_tuning(weights, forbid_search, forbid_tuning):
    jobs = [composite().prepare(qubo()), composite().prepare(knapsack(), weights=weights)]
    forbid_search()
    forbid_tuning()
    for model, job in zip([qubo(), knapsack()], jobs, strict=True):
        assert_same_submission(composite().prepare(model, recipe=reload(job.recipe)), job)
    assert len(composite().sample_cqm(knapsack(2), recipe=jobs[1].recipe).variables) == 8


def test_another_process_sends_the_same_submission():
    job = composite().prepare(qubo(label=LABELS[3]), num_reads=5)
    write_json("recipe.json", job.recipe)
    with open("models.pickle", "wb") as file:
        pickle.dump((qubo(label=LABELS[3]), job.model), file)
    program = """
import json, pickle, sys
from dwave_lcge import CliqueTemplateComposite
from dwave_lcge.testing import mock_sampler
bqm, sent = pickle.load(open("models.pickle", "rb"))
sampler = CliqueTemplateComposite(mock_sampler("zephyr:2", 0.03))
job = sampler.prepare(bqm, recipe=json.load(open("recipe.json")))
print(job.model == sent, job.parameters, "numba" in sys.modules)
"""
    assert run_python("-c", program).strip() == "True {'num_reads': 5} False"


def test_new_biases_get_strengths_in_proportion():
    job = composite().prepare(qubo())
    larger = composite().prepare(qubo(scale=8), recipe=job.recipe)
    assert larger.model == 8 * job.model
    assert composite().prepare(qubo(seed=1), recipe=job.recipe).embedding == job.embedding


def test_a_strength_that_needed_no_simulation_is_chosen_again_for_larger_biases():
    sampler = composite()
    small = sampler.prepare(qubo(scale=0.01), auto_scale=False)
    assert_same_submission(sampler.prepare(qubo(scale=0.01), recipe=small.recipe), small)
    larger = sampler.prepare(qubo(scale=0.7), recipe=small.recipe)
    assert_same_submission(larger, sampler.prepare(qubo(scale=0.7), auto_scale=False))


def test_an_array_comes_back_as_one():
    sampler = composite(SpinReversalTransformComposite(mock_sampler("zephyr:2")))
    gauges = np.eye(2, sampler.prepare(qubo(), 1).model.num_variables, dtype=bool)
    reads = sampler.sample(qubo(), 1, srts=gauges, return_embedding=True)
    recipe = reload(reads.to_serializable())["info"]["embedding_context"]["recipe"]
    job = sampler.prepare(qubo(), recipe=recipe)
    assert (job.parameters["srts"].dtype, job.parameters["srts"].tolist()) == (
        bool,
        gauges.tolist(),
    )
    assert len(job.sample().variables) == 12


def test_other_arguments_go_on_top():
    state = dict.fromkeys(range(6), 1)
    first = {"num_reads": 3, "anneal_schedule": REVERSE, "initial_state": state, "copies": 3}
    recipe = composite().prepare(qubo(6), **first).recipe
    on_top = {"initial_state": None, "annealing_time": 5, "copies": 2}
    job = composite().prepare(qubo(6), 2, recipe=recipe, **on_top)
    assert (job.parameters, job.chain_strength) == ({"num_reads": 3, "annealing_time": 5}, 2)
    assert job.recipe["chains"] == recipe["chains"][:2]
    recipe = composite().prepare(knapsack(), num_reads=7).recipe
    job = composite().prepare(knapsack(), recipe=recipe, weights={"room": 64})
    assert (job.encoding.weights["room"][0], job.parameters) == (64, {"num_reads": 7})


@pytest.mark.parametrize("arguments", [{}, {"copies": 2}, {"auto_scale": False}])
@pytest.mark.parametrize("model", [qubo(9, scale=7), qubo(9, label=LABELS[2]), knapsack()])
@pytest.mark.filterwarnings("ignore:The model with its chains exceeds")
def test_a_jobs_strengths_give_the_same_submission(model, arguments):
    sampler = composite(mock_sampler("pegasus:4"))
    job = sampler.prepare(model, **arguments)
    for strengths in (job.chain_strength, pickle.loads(pickle.dumps(job.chain_strength))):
        assert_same_submission(sampler.prepare(model, strengths, **arguments), job)


@pytest.mark.parametrize("is_tuned", [False, True])
def test_a_multiple_keeps_the_sharing_of_the_biases(is_tuned):
    graph = nx.gnp_random_graph(16, 0.5, 1)
    bqm = dimod.generators.maximum_independent_set(graph.edges)
    sampler = composite(mock_sampler("pegasus:3", simulate=True))
    strength = sampler.tune(bqm, 5) if is_tuned else sampler.prepare(bqm).chain_strength
    job, even = sampler.prepare(bqm, strength), sampler.prepare(bqm, float(strength))
    fields = dict(job.model.spin.linear)
    assert fields != pytest.approx(dict(even.model.spin.linear))
    for multiple in (1.5 * strength, np.float64(1.5) * strength, strength * 3 / 2):
        stronger = sampler.prepare(bqm, multiple)
        assert dict(stronger.model.spin.linear) == pytest.approx(fields)
        assert float(multiple) == pytest.approx(1.5 * float(strength))
        assert dict(stronger.chain_strength) == pytest.approx(dict(1.5 * job.chain_strength))
        assert_same_submission(sampler.prepare(bqm, recipe=reload(stronger.recipe)), stronger)
    with pytest.raises(ValueError, match="finite and not negative"):
        strength * -1


def test_a_changed_entry_of_a_jobs_strengths_counts():
    sampler = composite()
    strengths = sampler.prepare(qubo()).chain_strength
    strengths[3] = 40.0
    job = sampler.prepare(qubo(), strengths)
    assert job.chain_strength == strengths
    assert_same_submission(sampler.prepare(qubo(), recipe=reload(job.recipe)), job)


@pytest.mark.parametrize("label", [*LABELS[:3], LABELS[4]])
def test_a_saved_context_is_taken_as_it_comes_back(label):
    bqm, sampler = qubo(label=label, scale=0.1), composite()
    job = sampler.prepare(bqm, return_embedding=True, auto_scale=False)
    saved = dimod.SampleSet.from_serializable(reload(job.sample().to_serializable()))
    context = saved.info["embedding_context"]
    again = composite(seed=5).prepare(
        bqm,
        context["chain_strength"],
        context["chain_break_method"],
        embedding_parameters={"fixed_chains": context["embedding"]},
    )
    assert again.chain_strength == job.chain_strength
    assert {v: set(c) for v, c in again.embedding.items()} == {
        v: set(c) for v, c in job.embedding.items()
    }
    repeated = composite().prepare(bqm, recipe=context["recipe"])
    assert_same_submission(repeated, job)
    assert repeated.parameters["auto_scale"] is False

    state = {v: index % 2 for index, v in enumerate(bqm.variables)}
    expected = sampler.prepare(bqm, 1, initial_state=state).parameters
    for saved_state in (reload(list(state.items())), {str(v): bit for v, bit in state.items()}):
        assert sampler.prepare(bqm, 1, initial_state=saved_state).parameters == expected


@pytest.mark.parametrize("model", [qubo(9), knapsack()])
def test_the_saved_strengths_of_copies_are_taken(model):
    sampler = composite(mock_sampler("pegasus:4"))
    job = sampler.prepare(model, copies=2)
    saved = reload(list(job.chain_strength.items()))
    assert sampler.prepare(model, saved, copies=2).chain_strength == job.chain_strength


def test_a_bare_mapping_that_breaks_chains_names_the_recipe_once():
    sampler = composite(mock_sampler("pegasus:3", simulate=True))
    weak = reload(0.01 * sampler.prepare(qubo()).chain_strength)
    with pytest.warns(UserWarning, match="of the chains broke.* save job.recipe") as caught:
        [sampler.sample(qubo(), weak, num_reads=20).resolve() for _ in range(2)]
    assert len(caught) == 1


def test_the_record_of_the_search():
    chip = mock_sampler("zephyr:2", 0.03)
    first = composite(chip, cache=True, seed=4).prepare(qubo()).recipe
    assert (first["chains_were"], first["seed"]) == ("searched", 4)
    assert (first["solver"], first["dwave_lcge"]) == (
        chip.properties["chip_id"],
        dwave_lcge.__version__,
    )
    assert first["search_seconds"] > 0
    assert composite(chip, cache=True, seed=4).prepare(qubo()).recipe == first | {
        "chains_were": "cached"
    }
    fixed = {"fixed_chains": dict(enumerate(first["chains"][0]))}
    given = composite(chip).prepare(qubo(), embedding_parameters=fixed).recipe
    assert (given["chains_were"], given["search_seconds"]) == ("given", None)
    cliques = composite(chip, fit=False)
    assert [cliques.prepare(qubo()).recipe["chains_were"] for _ in range(2)] == [
        "searched",
        "cached",
    ]


def test_a_batch_is_repeated_from_its_jobs(forbid_search, forbid_tuning):
    qpu = Switching(mock_sampler("zephyr:2", strict=True))
    models = [*(qubo(13, seed, seed / 9) for seed in range(10)), knapsack(), dimod.BQM("SPIN")]
    batch = composite(qpu).prepare_many(models, num_reads=4)
    recipes = reload([job.recipe for job in batch.jobs])
    forbid_search()
    forbid_tuning()
    again = composite(qpu).prepare_many(models, recipe=recipes)
    assert again.submissions == batch.submissions
    assert len(batch.submissions) > 1
    batch.sample()
    again.sample()
    assert qpu.sent[: len(batch.submissions)] == qpu.sent[len(batch.submissions) :]
    assert composite(qpu).prepare_many([models[3]] * 2, recipe=[recipes[3]] * 2).submissions == [
        [0],
        [1],
    ]
    with pytest.raises(ValueError, match="one recipe has chains for only one model"):
        composite(qpu).prepare_many([models[3]] * 2, recipe=recipes[3])
    with pytest.raises(ValueError, match=r"^model 1: recipe is None"):
        composite(qpu).prepare_many(models[:2], recipe=[recipes[0], None])


def test_what_is_no_data_has_to_be_given_again():
    def first_qubit(samples, chains):
        return majority_vote(samples, [chain[:1] for chain in chains])

    sampler = composite(ScaleComposite(mock_sampler("zephyr:2")))
    recipe = reload(sampler.prepare(qubo(), 1, first_qubit, ignored_interactions={(1, 2)}).recipe)
    with pytest.raises(ValueError, match="chain_break_method that is no plain data"):
        sampler.prepare(qubo(), recipe=recipe)
    job = sampler.prepare(qubo(), chain_break_method=first_qubit, recipe=recipe)
    assert job.parameters == {"ignored_interactions": {(1, 2)}}


@pytest.mark.parametrize("arguments", [{}, {"copies": 2}])
def test_a_recalibration_moves_few_chains_and_names_them(arguments):
    chip, bqm = mock_sampler("pegasus:6"), qubo(60, density=0.08, label=LABELS[1])
    job = composite(chip).prepare(bqm, 1, **arguments)
    key, chain = max(job.embedding.items(), key=lambda item: len(item[1]))
    sampler = composite(without_qubit(chip, chain[0]))
    with pytest.warns(UserWarning, match="of its 60 variables moved: ") as caught:
        repaired, again = (sampler.prepare(bqm, recipe=job.recipe) for _ in range(2))
    moved = [key for key, old in job.embedding.items() if repaired.embedding[key] != old]
    assert key in moved
    assert len(moved) <= 6
    assert len(caught) == 1
    assert all(repr(key[1] if arguments else key) in str(caught[0].message) for key in moved)
    assert longest(repaired.embedding) <= longest(job.embedding)
    assert all(graph_of(sampler.child).has_edge(*pair) for pair in repaired.model.quadratic)
    assert_same_submission(again, repaired)
    assert repaired.recipe["chains_were"] == "repaired"
    assert repaired.recipe["graph_hash"] != job.recipe["graph_hash"]


@settings(max_examples=30)
@given(st.integers(0, 10**6))
@pytest.mark.filterwarnings("ignore:the recipe's chains don't all work")
def test_random_recalibrations_give_valid_chains(seed):
    rng = random.Random(seed)
    chip = mock_sampler(rng.choice(["zephyr:3", "pegasus:4", "chimera:8"]), 0.02)
    bqm = qubo(rng.randint(2, 20), seed, 0.6 * rng.random())
    job, graph = composite(chip).prepare(bqm, 1), graph_of(chip)
    couplers = list(job.model.quadratic)
    graph.remove_edges_from(rng.sample(couplers, min(len(couplers), rng.randint(0, 2))))
    graph.remove_nodes_from(rng.sample(list(job.model.variables), rng.randint(0, 2)))
    repaired = composite(mock_sampler(graph)).prepare(bqm, recipe=job.recipe)
    assert_embeds(repaired.embedding, dimod.to_networkx_graph(bqm), graph)


def test_the_cache_too_moves_few_chains():
    chip = mock_sampler("zephyr:4")
    problem = nx.union(nx.random_regular_graph(5, 100, 0), nx.empty_graph("abc"))
    old = LCGECliqueEmbedder(chip).embed(problem)
    later = without_qubit(chip, old[0][0])
    later.properties["chip_id"] = chip.properties["chip_id"]
    new = LCGECliqueEmbedder(later).embed(problem)
    assert_embeds(new, problem, graph_of(later))
    assert 1 <= sum(old[v] != new[v] for v in old) <= 10
    assert longest(new) <= longest(old)


def test_lists_by_qubit_stay_with_their_solver():
    chip = mock_sampler("zephyr:2")
    offsets = [0.01] * chip.properties["num_qubits"]
    recipe = composite(chip).prepare(qubo(), 1, anneal_offsets=offsets).recipe
    assert composite(chip).prepare(qubo(), recipe=recipe).parameters["anneal_offsets"] == offsets
    with pytest.raises(ValueError, match="anneal_offsets lists the qubits of Other"):
        composite(chip).prepare(qubo(), recipe=recipe | {"solver": "Other"})


def rewired():
    bqm = qubo()
    bqm.remove_interaction(*next(iter(bqm.quadratic)))
    return bqm


@pytest.mark.parametrize(
    ("model", "change", "arguments", "error", "message"),
    [
        (qubo(13), {}, {}, ValueError, "another model: it has no variable 12"),
        (qubo(11), {}, {}, ValueError, "another model: it has a variable 11"),
        (rewired(), {}, {}, ValueError, "another model: it has other couplings"),
        (knapsack(), {}, {}, ValueError, "another model, which has no constraints"),
        (qubo(), {"version": 2}, {}, ValueError, "version 2 is newer .* upgrade"),
        (qubo(), {"format": "x"}, {}, ValueError, "not a file of the format 'dwave-lcge-recipe'"),
        (qubo(), {"topology": "zephyr:3"}, {}, ValueError, "is for zephyr:3,4, and the chip is"),
        (qubo(), {"chains": [[[40]] * 12]}, {}, ValueError, "damaged: chains .* share"),
        (qubo(), {"chains": [[[10**9]] * 12]}, {}, ValueError, "damaged: qubit 1000000000"),
        (qubo(), {"chain_break_method": "os.getcwd"}, {}, ValueError, "damaged: chain_break"),
        (qubo(), {}, {"copies": 2}, ValueError, "the recipe has chains for 1"),
        (qubo(), {}, {"embedding_parameters": {"fixed_chains": {0: [1]}}}, ValueError, "a recipe"),
    ],
)
def test_an_unsuitable_recipe_names_the_cause(model, change, arguments, error, message):
    recipe = composite().prepare(qubo(), 1).recipe | change
    with pytest.raises(error, match=message):
        composite().prepare(model, recipe=recipe, **arguments)


def test_other_refusals():
    recipe = composite().prepare(qubo(), 1).recipe
    with pytest.raises(TypeError, match=r"Load a saved one with json\.load"):
        composite().sample(qubo(), recipe="recipe.json")
    with pytest.raises(ValueError, match="holds a recipe under the key"):
        composite().sample(qubo(), recipe={"recipe": recipe})
    with pytest.raises(NoEmbeddingError, match="max_chain_length is 1"):
        composite(max_chain_length=1).sample(qubo(), recipe=recipe)
    with pytest.raises(TypeError, match="takes no recipe"):
        DecomposingComposite(composite()).sample(qubo(), recipe=recipe)


def list_places(data, path=()):
    keys = data if isinstance(data, dict) else range(len(data[:2])) if type(data) is list else ()
    for key in keys:
        yield (*path, key)
        yield from list_places(data[key], (*path, key))


@pytest.mark.filterwarnings("ignore:the recipe's chains don't all work")
def test_any_damage_gives_a_value_error_or_a_valid_job():
    sampler, cqm = composite(mock_sampler("pegasus:3")), knapsack()
    state = dict.fromkeys(cqm.variables, 0)
    recipe = sampler.prepare(cqm, initial_state=state, anneal_schedule=REVERSE).recipe
    refused = 0
    for *parents, key in list_places(recipe):
        for junk in (None, "x", -1, [], {}, [[]], 1e308 * 10, KeyError):
            damaged = holder = copy.deepcopy(recipe)
            for parent in parents:
                holder = holder[parent]
            holder[key] = junk
            if junk is KeyError:
                del holder[key]
            try:
                job = sampler.prepare(cqm, recipe=damaged, time_limit=0)
            except ValueError:
                refused += 1
                continue
            assert_embeds(
                job.embedding, dimod.to_networkx_graph(job.encoding.bqm), graph_of(sampler.child)
            )
    assert refused > 250


def test_the_stored_sample_gives_its_submission(forbid_search, forbid_tuning):
    forbid_search()
    forbid_tuning()
    recipe, sent = (
        json.loads((DATA / "v1" / name).read_text()) for name in ("recipe.json", "recipe-sent.json")
    )
    sampler = composite(mock_sampler(read_graph(DATA / "v1" / "chip.json")))
    job = sampler.prepare(knapsack(), recipe=recipe)
    assert job.model.is_almost_equal(dimod.BQM.from_serializable(sent), places=12)
    assert job.parameters == {"num_reads": 5, "anneal_schedule": [(0, 0), (20, 1)]}


def test_stored_strengths_keep_their_setting_and_their_factor():
    strengths, tuned, sent = pickle.loads((DATA / "v1" / "strengths-times.pickle").read_bytes())
    recipe = json.loads((DATA / "v1" / "recipe.json").read_text())
    sampler = composite(mock_sampler(read_graph(DATA / "v1" / "chip.json")))
    for strength, model in zip((strengths, tuned), sent, strict=True):
        job = sampler.prepare(knapsack(), strength, recipe=recipe)
        assert job.model.is_almost_equal(dimod.BQM.from_serializable(model), places=12)
        assert job.recipe["chain_strength"]["times"] == 1.5


def test_a_recipe_serves_its_constraints_in_any_order():
    """dimod's files change the order, on which the helpers and the rounding depend."""

    def make(order):
        x, cqm = list(dimod.Spins(range(9))), dimod.CQM()
        cqm.set_objective(sum(0.1 * (i + 1) * spin for i, spin in enumerate(x)))
        for i in order:
            cqm.add_constraint(x[2 * i] * x[2 * i + 1] - x[2 * i + 2] == 0, label=i)
        return cqm

    first = composite().prepare(make([0, 1, 2, 3]))
    second = composite().prepare(make([2, 0, 3, 1]), recipe=reload(first.recipe))
    third = composite().prepare(make([3, 2, 1, 0]), recipe=reload(second.recipe))
    assert "helper[1]" in first.encoding.bqm.variables
    assert_same_submission(first, second)
    assert_same_submission(first, third)
    assert second.sample().info["constraint_labels"] == [2, 0, 3, 1]


def test_a_job_tells_when_a_recipes_penalties_are_too_weak_for_new_biases():
    def make(worth):
        (a, b), cqm = dimod.Binaries("ab"), dimod.CQM()
        cqm.set_objective(-worth * (a + b))
        cqm.add_constraint(a * b == 0, label="clash")
        return cqm

    recipe = composite().prepare(make(1)).recipe
    assert "no read will be feasible" not in str(composite().prepare(make(1), recipe=recipe))
    assert "no read will be feasible" in str(composite().prepare(make(100), recipe=recipe))


def test_what_is_given_in_the_wrong_place_is_pointed_to_the_right_one():
    sampler = composite()
    with pytest.raises(TypeError, match="sample_many"):
        sampler.prepare([qubo(), qubo()])
    with pytest.raises(TypeError, match="sample_many"):
        sampler.prepare(qubo(), recipe=[sampler.prepare(qubo()).recipe])
    with pytest.raises(TypeError, match="use sample,"):
        sampler.sample_cqm(qubo())
    with pytest.raises(TypeError, match="properties as JSON"):
        mock_sampler(sampler.child.properties)
