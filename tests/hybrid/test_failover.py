"""Time-outs and failovers, while sampling in parts and between ``prepare`` and ``sample``."""

import dimod
import hybrid
import pytest
from dwave.cloud.exceptions import PollingTimeout
from dwave.system.exceptions import FailoverCondition, RetryCondition

from dwave_lcge import CliqueTemplateComposite
from dwave_lcge.hybrid import DecomposingComposite, PartDecomposer, PartSampler
from dwave_lcge.ocean import backend
from dwave_lcge.testing import mock_sampler
from tests.helpers import Switching
from tests.hybrid.test_hybrid import LARGE

pytestmark = [
    pytest.mark.usefixtures("hurried"),
    pytest.mark.filterwarnings("ignore:.*(chains broke|times its scale)"),
]

SMALL = dimod.generators.ran_r(1, 7, seed=1)
LISTS = [{"flux_biases": [1e-6] * 160}, {"anneal_offsets": [0.0] * 160}]
OTHERS = {
    "another size": lambda: mock_sampler("pegasus:3", strict=True),
    "the same size": lambda: mock_sampler("zephyr:2", 0.5, strict=True),
    "the same graph": lambda: mock_sampler("zephyr:2", properties={"chip_id": "Twin"}),
}


def switching(other="another size", errors=()):
    return Switching(mock_sampler("zephyr:2", strict=True), OTHERS[other](), errors=errors)


@pytest.mark.parametrize("condition", [FailoverCondition, RetryCondition])
def test_it_follows_a_failover_and_goes_on(condition):
    qpu, by_variable = switching(errors={2: condition}), dict.fromkeys(LARGE.variables, 1e-6)
    info = DecomposingComposite(qpu).sample(LARGE, 3, 2, flux_biases=by_variable).info
    assert (len(info["calls"]), "stopped_by" in info) == (3, False)
    family = "zephyr" if condition is RetryCondition else "pegasus"
    assert qpu.properties["topology"]["type"] == family
    assert len(qpu.sent[-1]["flux_biases"]) == qpu.properties["num_qubits"]


@pytest.mark.parametrize("failing", [1, 2])
@pytest.mark.parametrize("other", OTHERS)
@pytest.mark.parametrize("by_qubit", LISTS)
def test_a_list_by_qubit_stops_the_parts_at_a_failover(by_qubit, other, failing):
    qpu = switching(other, {failing: FailoverCondition})
    with pytest.warns(UserWarning, match=f"{next(iter(by_qubit))} lists the qubits of"):
        result = DecomposingComposite(qpu).sample(LARGE, 3, 2, **by_qubit)
    assert [sent["chip"] is qpu.chips[0] for sent in qpu.sent] == [False] * failing
    assert len(result.info["calls"]) == failing - 1
    assert "has since changed" in result.info["stopped_by"]


def test_a_runnable_keeps_a_list_to_its_chip_and_takes_a_new_one():
    qpu, start = switching(), hybrid.State.from_problem(SMALL)
    built_with = PartDecomposer(qpu) | PartSampler(qpu, 2, **LISTS[0])
    run_with = PartDecomposer(qpu) | PartSampler(qpu, 2)
    run_with.run(start, sampling_params=LISTS[0]).result()
    qpu.trigger_failover()
    for future in (built_with.run(start), run_with.run(start, sampling_params=LISTS[0])):
        with pytest.raises(ValueError, match="flux_biases lists the qubits of"):
            future.result()
    run_with.run(start, sampling_params={"flux_biases": [0.0] * 144}).result()
    assert [len(sent["flux_biases"]) for sent in qpu.sent] == [160, 144]


@pytest.mark.parametrize("other", OTHERS)
@pytest.mark.parametrize("by_qubit", [*LISTS, {"flux_biases": {0: 1e-6}}, {}])
def test_a_stale_job_raises_unless_it_suits_the_new_chip(by_qubit, other):
    sampler = CliqueTemplateComposite(qpu := switching(other), fit=True)
    job = sampler.prepare(SMALL, **by_qubit)
    sampler.trigger_failover()
    if by_qubit not in LISTS and other == "the same graph":
        assert len(job.sample().variables) == 7
        return
    cause = "lists the qubits of" if by_qubit in LISTS else "prepare the job again"
    with pytest.raises(ValueError, match=cause):
        job.sample()
    assert cause in str(job)
    assert not qpu.sent


def test_a_list_does_not_follow_a_failover_during_the_search(monkeypatch):
    qpu, embed_model = switching("the same size"), backend.embed_model

    def failing_over(*arguments):
        del qpu.chips[:-1]
        return embed_model(*arguments)

    monkeypatch.setattr(backend, "embed_model", failing_over)
    with pytest.raises(ValueError, match="lists the qubits of"):
        CliqueTemplateComposite(qpu, fit=True).sample(SMALL, **LISTS[0])
    assert not qpu.sent


def test_a_job_is_stale_after_a_failover_of_the_real_sampler(cloud):
    cloud.add("Lab_1", "zephyr:2")
    cloud.add("Lab_2", "zephyr:2", broken=0.5)
    sampler = CliqueTemplateComposite(cloud.sampler(failover=True), fit=True)
    job = sampler.prepare(SMALL)
    sampler.trigger_failover()
    with pytest.raises(ValueError, match=r"chains are for Lab_1 .* changed to Lab_2"):
        job.sample()
    assert not cloud.problems


@pytest.mark.parametrize("max_calls", [4, 6])
def test_a_problem_that_timed_out_counts(max_calls):
    qpu = switching(errors={at: RetryCondition("resubmit") for at in range(1, 99) if at % 4})
    info = DecomposingComposite(qpu).sample(LARGE, max_calls, 2).info
    assert len(qpu.sent) == len(info["calls"]) == max_calls
    lost = "RetryCondition: resubmit"
    causes = [call.get("timed_out") for call in info["calls"]]
    assert causes == [lost, lost, lost, None, lost, lost][:max_calls]
    assert "stopped_by" not in info


def test_if_every_problem_timed_out_the_start_comes_back_with_a_warning():
    qpu, start = (
        switching(errors=dict.fromkeys([1, 2, 3], RetryCondition)),
        hybrid.min_sample(LARGE),
    )
    with pytest.warns(UserWarning, match="after 3 submissions by max_calls, and all timed out"):
        result = DecomposingComposite(qpu).sample(LARGE, 3, 2, start)
    assert (result.first.sample, len(qpu.sent), len(result.info["calls"])) == (start, 3, 3)


def test_a_time_out_without_failover_is_listed_and_ends_the_loop():
    qpu = switching(errors={2: PollingTimeout})
    with pytest.warns(UserWarning, match="after 2 submissions by PollingTimeout"):
        info = DecomposingComposite(qpu).sample(LARGE, 5, 2).info
    assert ["timed_out" in call for call in info["calls"]] == [False, True]
