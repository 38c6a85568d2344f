"""Test your own QPU code with no QPU. Run it with ``pytest examples/test_offline.py``."""

import dimod
from dwave.samplers import SimulatedAnnealingSampler

from dwave_lcge import CliqueTemplateComposite
from dwave_lcge.testing import mock_sampler


def split_evenly(numbers, sampler):
    """The code under test: one of two groups whose sums are as close as the sampler finds."""
    couplings = {(i, j): a * b for i, a in enumerate(numbers) for j, b in enumerate(numbers[:i])}
    best = sampler.sample(dimod.BQM.from_ising({}, couplings), num_reads=200).first.sample
    return [number for index, number in enumerate(numbers) if best[index] > 0]


def test_the_groups_have_equal_sums(tmp_path):
    chip = mock_sampler(
        "pegasus:3",
        broken=0.05,
        strict=True,  # refuse what a QPU would
        substitute_sampler=SimulatedAnnealingSampler(),
        substitute_kwargs={"seed": 0},
    )
    sampler = CliqueTemplateComposite(chip, cache=tmp_path)
    numbers = [4, 5, 6, 7, 8, 9, 10, 11]
    assert sum(split_evenly(numbers, sampler)) == 30
