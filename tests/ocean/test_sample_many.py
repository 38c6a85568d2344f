"""Different models in one submission."""

import io
import math
import pickle
import random
import shutil
import sys

import dimod
import dimod.testing
import networkx as nx
import numpy as np
import pytest
from dwave.embedding import MinimizeEnergy, majority_vote
from dwave.preprocessing import ScaleComposite, SpinReversalTransformComposite
from dwave.system import LinearAncillaComposite, ReverseAdvanceComposite
from hypothesis import given, settings
from hypothesis import strategies as st

from dwave_lcge import CliqueTemplateComposite, NoEmbeddingError, read_graph
from dwave_lcge.catalog.cache import Cache
from dwave_lcge.catalog.problems import files as problem_files
from dwave_lcge.testing import mock_sampler
from tests.helpers import DATA, Switching, assert_disjoint_batch, graph_of, longest
from tests.test_pickles import our_names_in

pytestmark = pytest.mark.usefixtures("careless")

REVERSE = [(0, 1), (5, 0.5), (10, 1)]
LABELS = [lambda v: v, lambda v: f"x{v}", lambda v: (v % 2, v), lambda v: frozenset([v])]
OF_ONE_MODEL = MinimizeEnergy(dimod.BQM({0: 1}, {}, 0, "SPIN"), {0: [0]})


def glass(size, seed=0, density=0.6, scale=1.0, vartype="SPIN"):
    graph = nx.gnp_random_graph(size, density, seed)
    return scale * dimod.generators.uniform(graph, vartype, -1, 1, seed=seed)


def knapsack():
    items, cqm = list(dimod.Binaries("abcd")), dimod.CQM()
    cqm.set_objective(-sum((i + 1) * x for i, x in enumerate(items)))
    cqm.add_constraint(sum(items) <= 2, label="two")
    return cqm


def graphs_of(models):
    return [dimod.to_networkx_graph(model) for model in models]


def recording(chip="zephyr:2", errors=(), fit=True, **options):
    qpu = Switching(mock_sampler(chip, 0.03, strict=True, **options), errors=errors)
    return qpu, CliqueTemplateComposite(qpu, fit=fit)


def greatest_bias(sent, job):
    """Of the job's share in a submitted model."""
    own = set(job.model.variables)
    couplings = [bias for (u, _), bias in sent.quadratic.items() if u in own]
    return max(map(abs, [*couplings, *(sent.linear[qubit] for qubit in own)]))


@pytest.mark.filterwarnings("ignore:model .. The model with its chains exceeds")
@settings(max_examples=25)
@given(st.integers(0, 2**32))
def test_random_batches_have_disjoint_chains_and_their_own_samples(seed):
    rng = random.Random(seed)
    chip = rng.choice(["chimera:4", "chimera:3,5", "pegasus:3", "zephyr:2"])
    qpu = mock_sampler(chip, rng.choice([0, 0.05]), broken_couplers=0.02, seed=seed, strict=True)
    sampler = CliqueTemplateComposite(qpu, fit=rng.random() < 0.8, cache=False)
    models = []
    for _ in range(rng.randint(1, 30)):
        scale, vartype = 10 ** rng.uniform(-3, 3), rng.choice(["SPIN", "BINARY"])
        model = glass(rng.randint(0, 8), rng.randrange(99), rng.random(), scale, vartype)
        label = rng.choice(LABELS)
        models.append(model.relabel_variables({v: label(v) for v in model.variables}))
    models.append(models[0])
    batch = sampler.prepare_many(iter(models), 1, num_reads=3, auto_scale=rng.random() < 0.7)
    assert_disjoint_batch(batch, graphs_of(models), graph_of(qpu))
    for model, job, sampleset in zip(models, batch.jobs, batch.sample(), strict=True):
        assert (set(sampleset.variables), sampleset.vartype) == (
            set(model.variables),
            model.vartype,
        )
        assert sampleset.record.num_occurrences.sum() == 3
        dimod.testing.assert_sampleset_energies(sampleset, model)
        if model.variables:
            assert longest(job.embedding) <= longest(sampler.prepare(model, 1).embedding) + 1


def test_models_of_any_scale_find_their_optimum_together():
    qpu, sampler = recording(simulate=True)
    models = [glass(8, seed, scale=100.0**seed) for seed in range(5)]
    found = sampler.sample_many([*models, knapsack()])
    assert len(qpu.sent) == 1
    for model, sampleset in zip(models, found, strict=False):
        assert sampleset.first.energy == pytest.approx(
            dimod.ExactSolver().sample(model).first.energy
        )
        assert sampleset.record.num_occurrences.sum() == 100
    assert found[-1].filter(lambda read: read.is_feasible).first.energy == -7


@pytest.mark.parametrize("mode", ["raw", "histogram"])
def test_the_result_has_the_form_that_sample_gives(mode):
    _, sampler = recording(simulate=True)
    model, methods = glass(4, vartype="BINARY"), [majority_vote, MinimizeEnergy]
    options = {"num_reads": 50, "answer_mode": mode, "return_embedding": True, "warnings": "save"}
    alone = sampler.sample(model, 2, methods, label="mine", **options)
    together, other = sampler.sample_many([model, glass(9)], 2, methods, label="mine", **options)
    assert (type(together), together.record.dtype) == (type(alone), alone.record.dtype)
    assert together.info.keys() == alone.info.keys()
    assert together.info["embedding_context"].keys() == alone.info["embedding_context"].keys()
    assert len(together) == 100 if mode == "raw" else len(together) < 50
    assert together.info["timing"] == other.info["timing"]
    assert together.info["timing"] is not other.info["timing"]


def test_one_model_gets_the_job_that_it_has_alone():
    _, sampler = recording()
    assert sampler.prepare_many([glass(10)]).jobs[0].model == sampler.prepare(glass(10)).model


def test_empty_models_and_an_empty_list_need_no_child():
    qpu, sampler = recording()
    assert sampler.sample_many([]) == []
    assert sampler.prepare_many([]).qpu_access_time == 0
    (found,) = sampler.sample_many([dimod.BQM({}, {}, 2, "SPIN")], num_reads=4)
    assert (found.first.energy, found.first.num_occurrences, qpu.sent) == (2, 4, [])


def test_a_generator_may_change_its_model_between_yields():
    def sweep():
        model = dimod.BQM({"a": 0}, {}, 0, "SPIN")
        for bias in (1, -2, 3):
            model.set_linear("a", bias)
            yield model

    assert [found.first.energy for found in recording()[1].sample_many(sweep())] == [-1, -2, -3]


def test_a_fixed_scale_shrinks_only_the_model_that_is_too_strong():
    qpu, sampler = recording()
    with pytest.warns(UserWarning, match="exceeds the QPU's ranges"):
        batch = sampler.prepare_many([glass(4, scale=0.01), glass(4, scale=99)], auto_scale=False)
    batch.sample()
    small, large = batch.jobs
    assert (small.scale, large.scale < 0.1, qpu.sent[0]["auto_scale"]) == (1, True, False)
    assert {q: qpu.sent[0]["bqm"].linear[q] for q in small.model.variables} == small.model.linear
    assert "Trouble:  model 1: The model with its chains exceeds" in str(batch)


@pytest.mark.parametrize("wrap", [ScaleComposite, SpinReversalTransformComposite])
def test_each_model_fills_the_ranges_under_a_composite(wrap):
    qpu, _ = recording()
    batch = CliqueTemplateComposite(wrap(qpu), fit=True).prepare_many(
        [glass(6), glass(6, scale=1e4)]
    )
    batch.sample()[0].resolve()
    small, large = (greatest_bias(qpu.sent[0]["bqm"], job) for job in batch.jobs)
    assert 0.5 < small / large < 2


def test_arguments_by_variable_go_to_their_own_models():
    qpu, sampler = recording()
    models = [glass(7), glass(7, vartype="BINARY"), knapsack()]
    states = [dict.fromkeys(range(7), -1), dict.fromkeys(range(7), 0), dict.fromkeys("abcd", 1)]
    batch = sampler.prepare_many(
        models,
        [3, dict.fromkeys(range(7), 5), None],
        initial_state=states,
        anneal_schedule=REVERSE,
        anneal_offsets=[{0: 0.1}, None, {"a": -0.2}],
        weights=[None, None, {"two": 9}],
        time_limit=30,
    )
    batch.sample()
    (sent,), (first, second, third) = qpu.sent, batch.jobs
    assert (float(first.chain_strength), float(second.chain_strength)) == (3, 5)
    assert third.encoding.weights["two"][0] == 9
    for job, spin in zip(batch.jobs, [-1, -1, 1], strict=True):
        assert {sent["initial_state"][qubit] for qubit in job.model.variables} == {spin}
    offsets = dict.fromkeys(first.embedding[0], 0.1) | dict.fromkeys(third.embedding["a"], -0.2)
    assert {q: value for q, value in enumerate(sent["anneal_offsets"]) if value} == offsets


@pytest.mark.parametrize("fluxes", [[{0: 1e-5}, None], [{}, {0: 1e-5}]])
@pytest.mark.parametrize("scale", [0.05, 10])
@pytest.mark.filterwarnings("ignore:model 0. The model")
def test_one_models_flux_biases_fix_the_scale_of_all(fluxes, scale):
    qpu, sampler = recording()
    batch = sampler.prepare_many([glass(6, scale=scale)] * 2, flux_biases=fluxes)
    assert all(job.scale == 1 if scale < 1 else job.scale < 0.3 for job in batch.jobs)
    batch.sample()
    assert (qpu.sent[0]["auto_scale"], max(qpu.sent[0]["flux_biases"])) == (False, 1e-5)


def test_empty_mappings_by_variable_are_not_sent():
    qpu, sampler = recording()
    sampler.sample_many([glass(4)] * 2, flux_biases=[None, {}], time_limit=5)
    sampler.sample(glass(4), flux_biases={}, anneal_offsets={})
    assert [set(sent) for sent in qpu.sent] == [{"bqm", "chip"}] * 2


def test_warnings_name_their_model():
    _, sampler = recording()
    with pytest.warns(UserWarning, match="^model 1: The model .* times its scale"):
        sampler.prepare_many([glass(4, scale=0.01), glass(4, scale=100)], auto_scale=False)
    impossible = knapsack()
    impossible.add_constraint(sum(dimod.Binaries("abcd")) >= 3)
    _, reads = sampler.sample_many([glass(4), impossible])
    with pytest.warns(UserWarning, match="^model 1: none of the 100 reads is feasible"):
        reads.resolve()


def test_a_model_near_the_limit_on_duration_puts_no_other_at_risk():
    qpu, sampler = recording("pegasus:4")
    models = [glass(20, density=1), *(glass(4, seed) for seed in range(6))]
    limit = sampler.prepare(models[0], 1, num_reads=1000).qpu_access_time
    qpu.properties["problem_run_duration_range"] = [0, 0.999 * limit]
    batch = sampler.prepare_many(models, 1, num_reads=1000)
    assert batch.submissions == [[0], [1, 2, 3, 4, 5, 6]]
    assert "submission 0: " in str(batch)
    assert "submission 1: " not in str(batch)


def test_ctrl_c_between_submissions_keeps_those_that_were_sent():
    qpu, sampler = recording("zephyr:1", errors={2: KeyboardInterrupt()}, fit=False)
    with pytest.warns(UserWarning, match="submission [12] failed.* Ctrl-C"):
        first, _, third = sampler.sample_many([glass(12)] * 3)
    assert (len(first.variables), len(qpu.sent)) == (12, 2)
    with pytest.raises(RuntimeError, match="Ctrl-C"):
        third.resolve()
    with pytest.raises(KeyboardInterrupt):
        recording(errors={1: KeyboardInterrupt()})[1].sample_many([glass(3)])


def test_one_value_serves_all_models():
    qpu, sampler = recording()
    fluxes = [1e-5] * qpu.properties["num_qubits"]
    state = np.ones((1, 5)), list(range(5))
    models = [glass(5, scale=0.1)] * 2
    sampler.sample_many(models, 1, flux_biases=fluxes, initial_state=state, anneal_schedule=REVERSE)
    (sent,) = qpu.sent
    assert (sent["flux_biases"], sent["auto_scale"]) == (fluxes, False)
    assert set(sent["initial_state"].values()) == {1}


@pytest.mark.parametrize(
    ("last", "arguments", "error", "message"),
    [
        (dimod.generators.ran_r(1, 90), {}, NoEmbeddingError, "^model 2: cannot embed 90"),
        ({(0, 1): 1}, {}, TypeError, "^model 2: expected a BinaryQuadraticModel"),
        (dimod.BQM({0: math.nan}, {}, 0, "SPIN"), {}, ValueError, "^model 2: .* not a finite"),
        (None, {"chain_strength": [1, 2]}, ValueError, "2 entries for 3 models"),
        (None, {"chain_strength": [1, 2, -1]}, ValueError, "^model 2: chain_strength must"),
        (None, {"initial_state": [{}, None, {}]}, ValueError, "^model 1: initial_state is None"),
        (None, {"anneal_offsets": [{}, {"z": 1}, {}]}, ValueError, "^model 1: .* has 'z'"),
        (None, {"anneal_offsets": [{}, {0: 9}, {}]}, ValueError, "^model 1: The QPU will refuse"),
        (None, {"flux_biases": [{}, [0], {}]}, TypeError, "^model 1: an entry of flux_biases"),
        (None, {"weights": {"two": 1}}, TypeError, "for a model with constraints"),
        (None, {"chain_break_method": [OF_ONE_MODEL]}, ValueError, "give the class itself"),
        (None, {"copies": 2}, ValueError, "takes no copies"),
        (None, {"embedding_parameters": {"fixed_chains": {0: [1]}}}, ValueError, "with a batch"),
        (None, {"num_raeds": 1}, ValueError, "'num_raeds' is not one of its parameters"),
        (None, {"num_reads": 9000, "annealing_time": 200}, ValueError, "problem_run_duration"),
    ],
)
def test_a_fault_is_named_before_anything_is_sent(last, arguments, error, message):
    qpu, sampler = recording()
    with pytest.raises(error, match=message):
        sampler.sample_many([glass(4), glass(5), glass(3) if last is None else last], **arguments)
    assert qpu.sent == []


def test_one_model_is_no_list():
    with pytest.raises(TypeError, match="a list of models, not one BinaryQuadraticModel"):
        recording()[1].sample_many(glass(3))


@pytest.mark.parametrize("wrap", [LinearAncillaComposite, ReverseAdvanceComposite])
def test_composites_that_would_mix_the_models_are_refused(wrap):
    sampler = CliqueTemplateComposite(wrap(mock_sampler("zephyr:2")))
    with pytest.raises(ValueError, match=f"share a submission through {wrap.__name__}"):
        sampler.sample_many([glass(3)])


def test_many_reads_give_a_submission_fewer_models():
    qpu, sampler = recording("pegasus:4")
    models = [glass(6, seed) for seed in range(16)]
    assert len(sampler.prepare_many(models, 1, num_reads=100).submissions) == 1
    limit = sampler.prepare_many(models[:6], 1, num_reads=100).qpu_access_time
    qpu.properties["problem_run_duration_range"] = [0, limit]
    batch = sampler.prepare_many(models, 1, num_reads=100)
    assert 1 < len(batch.submissions) < 5
    assert batch.qpu_access_time > limit
    assert "problem_run_duration" not in str(batch)
    assert len(batch.sample()) == 16  # the strict mock takes each


def test_the_printed_batch():
    _, sampler = recording()
    models = [glass(4), dimod.BQM("SPIN"), glass(9, density=1)]
    batch = sampler.prepare_many(models, [1, 1, 1e-3], num_reads=10)
    qubits = sum(job.model.num_variables for job in batch.jobs)
    together, alone = batch.qpu_access_time, sum(job.qpu_access_time for job in batch.jobs)
    assert str(batch).splitlines() == [
        "Models:   3, in 1 submission",
        f"  Submission 0: 2 models on {qubits} qubits ({qubits / len(sampler.child.nodelist):.0%} "
        f"of the chip), in chains of up to {longest(batch.jobs[2].embedding)}",
        f"QPU time: about {together / 1e3:.1f} ms, and {alone / 1e3:.1f} ms one by one",
        'Trouble:  model 2: Many chains will break. Raise chain_strength, or use "auto" or tune',
    ]
    assert together < 0.51 * alone


def test_a_rejected_submission_leaves_the_others_readable():
    _, sampler = recording("zephyr:1", errors={1: RuntimeError("too warm")}, fit=False)
    with pytest.warns(UserWarning, match="submission 0 failed, with model 0: RuntimeError: too"):
        first, second = sampler.sample_many([glass(12)] * 2)
    assert len(second.variables) == 12
    with pytest.raises(RuntimeError, match="too warm"):
        first.resolve()
    with pytest.raises(RuntimeError, match="too warm"):
        recording(errors={1: RuntimeError("too warm")})[1].sample_many([glass(3)] * 2)


def test_models_on_one_graph_take_no_more_submissions_than_copies():
    _, sampler = recording("pegasus:3")
    models = [dimod.generators.ran_r(1, nx.wheel_graph(7), seed=seed) for seed in range(70)]
    batch = sampler.prepare_many(models, 1)
    assert len(batch.submissions) <= math.ceil(70 / len(sampler.copies(models[0])))
    assert_disjoint_batch(batch, graphs_of(models), graph_of(sampler.child))


def test_a_repeated_model_is_simulated_once(monkeypatch):
    from dwave_lcge.sampling.strength import by_simulation

    calls, real = [], by_simulation.find_best_setting
    monkeypatch.setattr(by_simulation, "find_best_setting", lambda *a: calls.append(a) or real(*a))
    recording()[1].prepare_many([glass(9, 123, 1), glass(9, 124, 1)] * 3)
    assert len(calls) == 2


@pytest.mark.parametrize("cache", [True, False])
def test_the_same_graphs_need_no_second_search(child, cache, forbid_search):
    graphs = [nx.gnp_random_graph(7, 0.4, seed) for seed in range(90)]
    sampler = CliqueTemplateComposite(child, fit=True, cache=cache)
    first = sampler.prepare_many([dimod.generators.ran_r(1, graph) for graph in graphs], 1)
    forbid_search()
    if cache:
        sampler = CliqueTemplateComposite(child, fit=True)
    second = sampler.prepare_many([dimod.generators.ran_r(9, graph) for graph in graphs[::-1]], 1)
    assert sorted(map(len, first.submissions)) == sorted(map(len, second.submissions))


def test_the_limit_on_chains_holds(child):
    sampler = CliqueTemplateComposite(child, fit=True, max_chain_length=2)
    batch = sampler.prepare_many([glass(9, seed) for seed in range(25)], 1)
    assert max(longest(job.embedding) for job in batch.jobs) == 2


def test_ctrl_c_while_packing_submits_nothing_and_spoils_no_later_batch(monkeypatch):
    from dwave_lcge.search.fitting import batch

    qpu, sampler = recording()
    models, take = [glass(5, seed) for seed in range(4)], batch._Room.take
    with monkeypatch.context() as patch:
        patch.setattr(batch._Room, "take", lambda r, c: (take(r, c), r._search.budget.interrupt()))
        with pytest.raises(KeyboardInterrupt):
            sampler.sample_many(models, 1)
    assert qpu.sent == []
    assert sampler.prepare_many(models, 1).submissions == [[0, 1, 2, 3]]


def test_a_terminal_gets_a_bar_for_each_step(monkeypatch):
    terminal = type("Terminal", (io.StringIO,), {"isatty": lambda _: True})()
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr("dwave_lcge.catalog.progress._DELAY", 0)
    recording()[1].prepare_many([glass(4), glass(5)], 1)
    for step in ("Embedding models", "Packing models", "Choosing strengths"):
        assert step in terminal.getvalue()


def test_after_a_failover_nothing_is_sent():
    qpu = Switching(mock_sampler("zephyr:2"), mock_sampler("pegasus:3"))
    batch = CliqueTemplateComposite(qpu, fit=True).prepare_many([glass(4), glass(5)], 1)
    qpu.trigger_failover()
    with pytest.raises(ValueError, match="has since changed"):
        batch.sample()
    assert qpu.sent == []


def test_a_failover_during_the_search_starts_it_again():
    qpu = Switching(mock_sampler("zephyr:2"), mock_sampler("pegasus:3"))
    sampler, models = CliqueTemplateComposite(qpu, fit=True), [glass(4), glass(5)]
    make_request = sampler._backend.make_request

    def fail_over_once(*arguments, **options):
        request = make_request(*arguments, **options)
        del qpu.chips[:-1]
        return request

    sampler._backend.make_request = fail_over_once
    assert_disjoint_batch(sampler.prepare_many(models, 1), graphs_of(models), graph_of(qpu))


def test_the_stored_samples_of_a_batch_open_whole(cache_folder, forbid_search):
    forbid_search()
    shutil.copytree(DATA / "v1" / "cache-batch", cache_folder)
    models = [dimod.generators.ran_r(1, nx.wheel_graph(size), seed=1) for size in (5, 8)]
    chip = mock_sampler(read_graph(DATA / "v1" / "chip.json"))
    stored = pickle.loads((DATA / "v1" / "batch.pickle").read_bytes())
    served = CliqueTemplateComposite(chip, fit=True).prepare_many(models, num_reads=5)
    assert [job.embedding for job in stored.jobs] == [job.embedding for job in served.jobs]
    assert "batch" in [entry.key["kind"] for entry in problem_files.list_entries(Cache())]
    assert stored.submissions == [[0, 1]]
    for model, sampleset in zip(models, stored.sample(), strict=True):
        dimod.testing.assert_sampleset_energies(sampleset, model)
    assert our_names_in(served) == {"Batch", "Job"}


@pytest.mark.parametrize(("ratio", "is_drowned"), [(1, False), (2, False), (100, True)])
def test_a_job_sees_a_piece_that_a_larger_one_drowns(ratio, is_drowned):
    small = dimod.generators.ran_r(1, nx.wheel_graph(8), seed=1)
    large = ratio * small.relabel_variables({v: v + 8 for v in range(8)}, inplace=False)
    _, sampler = recording()
    printed = str(sampler.prepare(small + large))
    assert ("sample_many" in printed) == ("50% of the variables" in printed) == is_drowned
    large.add_quadratic(0, 8, 1)  # connected pieces can't be sampled apart
    assert "sample_many" not in str(sampler.prepare(small + large))
