"""Our Runnables stand wherever dwave-hybrid's own can. Every argument is honoured or refused."""

import inspect
import threading

import dimod
import hybrid
import networkx as nx
import numpy as np
import pytest
from dwave.embedding import MinimizeEnergy, discard, majority_vote
from dwave.samplers import SimulatedAnnealingSampler

from dwave_lcge import CliqueTemplateComposite
from dwave_lcge.hybrid import DecomposingComposite, PartDecomposer, PartSampler
from dwave_lcge.search.fitting import by_router
from tests.hybrid.test_hybrid import LARGE, tracked

pytestmark = [
    pytest.mark.usefixtures("hurried"),
    pytest.mark.filterwarnings("ignore:.*(chains broke|can't imitate|times its scale)"),
]

OTHER = dimod.generators.ran_r(
    1, nx.relabel_nodes(nx.random_regular_graph(3, 260, seed=2), str), seed=2
)
START, STARTS = (
    hybrid.State.from_problem(LARGE),
    [hybrid.State.from_problem(b) for b in (LARGE, OTHER) * 2],
)
DECOMPOSERS = {
    "ours": PartDecomposer,
    "theirs": lambda _: hybrid.EnergyImpactDecomposer(60, rolling_history=1, traversal="bfs"),
}
SAMPLERS = {
    "ours": lambda qpu: PartSampler(qpu, num_reads=8),
    "theirs": lambda qpu: hybrid.QPUSubproblemExternalEmbeddingSampler(8, qpu.child),
}
WORKFLOWS = {
    "Loop": lambda step: [hybrid.Loop(step(), max_iter=2).run(START).result()],
    "Race": lambda step: hybrid.Race(step(), hybrid.BlockingIdentity()).run(START).result()[:1],
    "Parallel": lambda step: hybrid.Parallel(step(), step()).run(START).result(),
    "Map": lambda step: hybrid.Map(step()).run(hybrid.States(*STARTS)).result(),
    "Unwind": lambda step: hybrid.Unwind(step()).run(START).result(),
    "HybridSampler": lambda step: [
        hybrid.HybridSampler(step()).sample(LARGE, return_state=True).info["state"]
    ],
}


def step(qpu, decomposer="ours", sampler="ours"):
    return DECOMPOSERS[decomposer](qpu) | SAMPLERS[sampler](qpu) | hybrid.SplatComposer()


@pytest.mark.parametrize("workflow", WORKFLOWS)
@pytest.mark.parametrize("pair", [("ours", "ours"), ("theirs", "ours"), ("ours", "theirs")])
def test_each_runnable_in_each_workflow(workflow, pair):
    qpu = tracked()
    states = WORKFLOWS[workflow](lambda: step(qpu, *pair))
    assert states
    for state in states:
        bqm, best = state.problem, state.samples.first
        assert bqm.energy(best.sample) == best.energy < bqm.energy(hybrid.min_sample(bqm))
        assert set(state.subproblem.variables) <= set(bqm.variables)
    parts = [set(state.subproblem.variables) for state in states]
    if workflow == "Unwind":
        assert set().union(*parts) == set(LARGE.variables)
    if workflow == "Parallel" and pair[0] == "ours":
        assert parts[0] != parts[1]


@pytest.mark.parametrize("decomposer", DECOMPOSERS)
def test_the_best_of_several_samples_is_the_one_that_is_improved(decomposer):
    reads = SimulatedAnnealingSampler().sample(LARGE, num_reads=8, num_sweeps=30, seed=1)
    worst_first = reads.record.sample[np.argsort(-reads.record.energy)], reads.variables
    state = step(tracked(), decomposer).run(hybrid.State.from_samples(worst_first, LARGE)).result()
    assert state.samples.first.energy <= reads.first.energy


def test_run_options_are_honoured():
    qpu, label = tracked(), {"sampling_params": {"label": "x"}}
    hybrid.HybridSampler(step(qpu)).sample(LARGE, num_reads=7, **label).resolve()
    sampler = PartSampler(qpu, 3, executor=hybrid.immediate_executor, **label)
    (PartDecomposer(qpu, silent_rewind=True) | sampler).run(START).result()
    assert [(sent["num_reads"], sent["label"]) for sent in qpu.inputs] == [(7, "x"), (3, "x")]
    (PartDecomposer(qpu, fit=True) | PartSampler(qpu, sampling_params={"num_reads": 9})).run(
        START
    ).result()
    assert qpu.input["num_reads"] == 9
    with pytest.raises(TypeError, match="give time_limit to a CliqueTemplateComposite"):
        PartSampler(qpu, time_limit=1)


def test_discarding_every_read_gets_a_warning():
    bqm, sampler = dimod.generators.ran_r(1, 24, seed=1), DecomposingComposite(tracked())
    with pytest.warns(UserWarning, match="every read of a part was discarded"):
        info = sampler.sample(bqm, 1, 2, chain_break_method=discard, chain_strength=0).info
    assert info["calls"][0]["chain_break_fraction"] is None


def test_a_race_halts_a_search_and_the_next_run_is_whole(monkeypatch):
    qpu, searching, placed = tracked(), threading.Event(), by_router.place

    class Winner(hybrid.Identity):
        def next(self, state, **_):
            assert searching.wait(300)
            return state

    monkeypatch.setattr(by_router, "place", lambda search: searching.set() or placed(search))
    graph = nx.random_regular_graph(4, 130, seed=1)
    start = hybrid.State.from_problem(dimod.generators.ran_r(1, graph))
    branch = PartDecomposer(qpu, time_limit=3600) | PartSampler(qpu) | hybrid.SplatComposer()
    halted, _ = hybrid.Race(branch, Winner()).run(start).result()
    assert (halted.samples.first.energy, qpu.inputs) == (start.samples.first.energy, [])
    hybrid.Loop(
        hybrid.Race(step(qpu), hybrid.BlockingIdentity()) | hybrid.ArgMin(), max_iter=3
    ).run(START).result()
    assert len(qpu.inputs) == 3


@pytest.mark.parametrize("time_limit", [None, 0.5])
def test_a_race_within_a_race_submits_once_in_each_round(time_limit):
    tracker = tracked()
    qpu = CliqueTemplateComposite(tracker, fit=True, time_limit=time_limit)
    inner = hybrid.Race(hybrid.InterruptableTabuSampler(), step(qpu)) | hybrid.ArgMin()
    rounds = hybrid.Race(hybrid.BlockingIdentity(), inner) | hybrid.ArgMin()
    hybrid.Loop(rounds, max_iter=4).run(START).result()
    assert len(tracker.inputs) == 4


def test_a_branch_that_always_wins_costs_at_most_the_first_round():
    tracker = tracked()
    qpu = CliqueTemplateComposite(tracker, fit=True, time_limit=3600)
    rounds = hybrid.Race(hybrid.Identity(), step(qpu)) | hybrid.ArgMin()
    hybrid.Loop(rounds, max_iter=4).run(START).result()
    assert len(tracker.inputs) == 3


def test_an_empty_subproblem_is_not_submitted():
    qpu, bqm = tracked(), dimod.BQM({"a": 5, "b": -5}, {("a", "b"): 1}, 0, "SPIN")
    branch = hybrid.RoofDualityDecomposer() | PartSampler(qpu) | hybrid.SplatComposer()
    assert (
        branch.run(hybrid.State.from_problem(bqm)).result().samples.first.energy,
        qpu.inputs,
    ) == (-11, [])


def on_every_qubit(name, value):
    return lambda sent, _: all(sent[name][qubit] == value for qubit in sent["bqm"].variables)


def strength_is(value):
    return lambda sent, _: min(sent["bqm"].quadratic.values()) == -value


VARIABLES, REVERSE = list(LARGE.variables), [[0, 1], [5, 0.5], [10, 1]]
ARGUMENTS = [  # each with a check of what was sent and of its call, or the words of its refusal
    ({"chain_strength": 7}, strength_is(7)),
    ({"chain_strength": [7] * 300}, strength_is(7)),
    ({"chain_strength": dict.fromkeys(VARIABLES, 7)}, strength_is(7)),
    ({"chain_strength": lambda *_: 7}, strength_is(7)),
    ({"chain_strength": dict.fromkeys(VARIABLES[1:], 7)}, "no value for variable"),
    ({"chain_break_method": MinimizeEnergy(LARGE, {v: [v] for v in VARIABLES})}, lambda *_: True),
    ({"chain_break_method": [discard, majority_vote]}, lambda *_: True),
    ({"chain_break_method": "vote"}, "must be a function"),
    ({"chain_break_fraction": False}, lambda _, call: "chain_break_fraction" not in call),
    (
        {"return_embedding": True},
        lambda _, call: len(call["embedding_context"]["embedding"]) == call["variables"],
    ),
    ({"warnings": "save"}, lambda *_: True),
    ({"warnings": "shout"}, "warnings must be"),
    ({"copies": 2}, "no copies"),
    ({"recipe": {}}, "no recipe"),
    ({"embedding_parameters": {"random_seed": 3, "timeout": 900}}, lambda *_: True),
    ({"embedding_parameters": {"timout": 9}}, "did you mean"),
    ({"embedding_parameters": {"initial_chains": {0: [40]}}}, "sampled in parts"),
    ({"anneal_offsets": dict.fromkeys(VARIABLES, 0.1)}, on_every_qubit("anneal_offsets", 0.1)),
    ({"flux_biases": dict.fromkeys(VARIABLES, 1e-6)}, on_every_qubit("flux_biases", 1e-6)),
    ({"flux_biases": {"nobody": 1e-6}}, "no variable of the model"),
    ({"anneal_offsets": dict.fromkeys(VARIABLES, 0) | {299: "x"}}, "must be a number"),
    (
        {"anneal_schedule": REVERSE},
        lambda sent, _: set(sent["initial_state"]) == set(sent["bqm"].variables),
    ),
    ({"anneal_schedule": [[0, 0], [9, 1]]}, lambda sent, _: "initial_state" not in sent),
    ({"h_gain_schedule": [[0, 0], [20, 1]]}, lambda sent, _: sent["h_gain_schedule"]),
    ({"auto_scale": False}, lambda sent, _: sent["auto_scale"] is False),
    ({"fast_anneal": True}, "takes no linear biases"),
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.mark.parametrize(("arguments", "outcome"), ARGUMENTS)
def test_each_argument_is_honoured_or_refused_before_any_submission(arguments, outcome, folder):
    qpu = tracked()
    sampler = DecomposingComposite(qpu, cache=folder)
    if isinstance(outcome, str):
        with pytest.raises((TypeError, ValueError), match=outcome):
            sampler.sample(LARGE, 2, 4, **arguments)
        assert not qpu.inputs
    else:
        result = sampler.sample(LARGE, 2, 4, **arguments)
        assert (len(qpu.inputs), result.record.sample.dtype) == (2, np.int8)
        assert all(map(outcome, qpu.inputs, result.info["calls"]))


def test_the_table_has_every_argument():
    names = set(inspect.signature(CliqueTemplateComposite.prepare).parameters)
    assert names - {"self", "bqm", "parameters", "weights"} <= {
        name for given, _ in ARGUMENTS for name in given
    }


def test_embedding_parameters_reach_a_model_that_fits_without_its_zeros():
    qpu, ring = tracked(), {(i, j): int(j == i + 1) for i in range(70) for j in range(i + 1, 70)}
    pin = {"fixed_chains": {0: [qpu.child.nodelist[50]]}}
    info = (
        DecomposingComposite(qpu)
        .sample_qubo(ring, embedding_parameters=pin, return_embedding=True)
        .info
    )
    (call,) = info["calls"]
    assert list(call["embedding_context"]["embedding"][0]) == pin["fixed_chains"][0]
