"""``tune``, and the warning that leads to it, on QPUs whose chains are unlike the simulator's."""

import pickle
import warnings

import dimod
import networkx as nx
import numpy as np
import pytest
from dwave.embedding import discard

from dwave_lcge import CliqueTemplate, CliqueTemplateComposite
from dwave_lcge.sampling.ranges import Ranges
from dwave_lcge.sampling.simulator import simulate
from tests.helpers import DATA
from tests.test_pickles import our_names_in

GRAPH = nx.gnp_random_graph(24, 0.8, seed=1)


def cut(seed=1, scale=1):
    return scale * dimod.generators.uniform(GRAPH, "SPIN", low=0.5, seed=seed)


class OtherQPU(dimod.Sampler, dimod.Structured):
    """Its negative couplers, which for a cut are the chains, hold this share of their value."""

    nodelist = edgelist = properties = parameters = None

    def __init__(self, mock, hold):
        self.nodelist, self.edgelist = mock.nodelist, mock.edgelist
        self.properties, self.parameters = mock.properties, mock.parameters
        self.hold, self.reads, self.random = hold, [], np.random.default_rng(1)

    def sample(self, bqm, num_reads):
        self.reads.append(num_reads)
        fields, (*ends, couplings), _, qubits = bqm.to_numpy_vectors(return_labels=True)
        load = (couplings[:, None] / Ranges.from_properties(self.properties).quadratic).max()
        couplings = np.where(couplings < 0, self.hold, 1) * couplings / load
        pairs = np.column_stack(ends).astype(np.int64)
        states = simulate(fields / load, pairs, couplings, num_reads, self.random)
        info = {"timing": {"qpu_access_time": 10_000}}
        return dimod.SampleSet.from_samples_bqm((states, qubits), bqm, info=info)


@pytest.mark.filterwarnings("ignore:.*of the chains broke")
@pytest.mark.parametrize("hold", [0.4, 2.5])
def test_it_finds_the_strength_of_softer_and_of_harder_chains(child, template, hold):
    qpu = OtherQPU(child, hold)
    sampler = CliqueTemplateComposite(qpu, template=template)
    strength = sampler.tune(cut(), num_reads=200)
    assert qpu.reads == [200] * 6
    ratio = float(strength) / strength.trials[0][0]
    assert ratio > 1.4 if hold < 1 else ratio < 0.7
    for bqm in (cut(), cut(seed=2, scale=1000)):
        tuned, auto = (sampler.sample(bqm, s, num_reads=500).record for s in (strength, "auto"))
        assert tuned.energy.mean() < auto.energy.mean()
    assert qpu.reads[6:] == [500] * 4


def test_it_starts_from_auto_and_prints_what_it_tried(child, template):
    tracker = dimod.TrackingComposite(OtherQPU(child, 1))
    sampler = CliqueTemplateComposite(tracker, template=template)
    strength = sampler.tune(cut())
    notes = sampler.sample(cut(), "auto", num_reads=1, return_embedding=True).info
    assert tracker.inputs[0]["bqm"] == tracker.inputs[-1]["bqm"]
    assert strength.trials[0][0] == pytest.approx(
        float(notes["embedding_context"]["chain_strength"])
    )
    lines = str(strength).splitlines()
    assert len(lines) == 8
    assert lines[-1] == "6 submissions, 60 ms of QPU time"
    assert sum("chosen" in line for line in lines) == sum("auto" in line for line in lines) == 1
    assert pickle.loads(pickle.dumps(strength)) == strength


def test_nothing_is_submitted_where_no_chain_can_break_or_an_argument_is_wrong(child):
    qpu = OtherQPU(child, 1)
    sampler = CliqueTemplateComposite(qpu, fit=True)
    for bqm in (dimod.BQM("SPIN"), dimod.generators.ran_r(1, nx.path_graph("abc"))):
        assert "Nothing was submitted" in str(sampler.tune(bqm))
    with pytest.raises(ValueError, match="num_reads must be at least 1"):
        sampler.tune(cut(), 0)
    with pytest.raises(TypeError, match="tune takes no chain_strength"):
        sampler.tune(cut(), chain_strength=2)
    assert qpu.reads == []


def test_it_leaves_a_strength_at_which_every_sample_is_discarded(child, template):
    sampler = CliqueTemplateComposite(OtherQPU(child, 0.3), template=template)
    strength = sampler.tune(cut(), chain_break_method=discard)
    assert len(sampler.sample(cut(), strength, discard, num_reads=50)) > 10


def test_far_more_breaks_than_expected_get_one_warning(child, template):
    sampler = CliqueTemplateComposite(OtherQPU(child, 0.3), template=template)
    with pytest.warns(UserWarning, match=r"\d+% of the chains broke.* up to [\d.]+%.*tune"):
        sampler.sample(cut(), "auto", num_reads=50).resolve()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        sampler.sample(cut(2), "auto", num_reads=50).resolve()
        for hold, strength in [(0.8, "auto"), (0.3, 1.0)]:
            other = CliqueTemplateComposite(OtherQPU(child, hold), template=template)
            other.sample(cut(), strength, num_reads=50).resolve()


def test_the_first_pickled_strength_still_serves(child):
    template = CliqueTemplate.load(DATA / "v1" / "template-zephyr-b3f725d.json")  # it was tuned on
    strength = pickle.loads((DATA / "v1" / "strength.pickle").read_bytes())
    sampler = CliqueTemplateComposite(child, template=template)
    notes = sampler.sample(cut(), strength, return_embedding=True).info["embedding_context"]
    assert float(notes["chain_strength"]) == pytest.approx(float(strength))
    assert len(strength.trials) == 6


def test_a_strength_hides_its_setting_and_pickles_it_as_earlier_releases_did(child, template):
    strength = CliqueTemplateComposite(OtherQPU(child, 1), template=template).tune(cut())
    assert {name for name in dir(strength) if name[0] != "_"} == {"trials", "qpu_access_time"}
    saved = strength.__getstate__()["attributes"]
    assert list(saved) == ["setting", "greatest", "trials", "qpu_access_time"]
    assert our_names_in(strength) == {"TunedStrength"}
