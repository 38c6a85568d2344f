"""Sample a fully connected problem on a broken mock chip. It needs no D-Wave account."""

import dimod

from dwave_lcge import CliqueTemplateComposite
from dwave_lcge.testing import mock_sampler

chip = mock_sampler("zephyr:4", broken=0.06, strict=True)
sampler = CliqueTemplateComposite(chip)

bqm = dimod.generators.ran_r(1, 55, seed=0)
sampleset = sampler.sample(bqm, num_reads=100, return_embedding=True)

chains = sampleset.info["embedding_context"]["embedding"].values()
print(f"{len(chains)} variables on {sum(map(len, chains))} of {len(chip.nodelist)} working qubits")
print(f"Longest chain: {max(map(len, chains))} qubits")
print(f"Lowest energy from the mock: {sampleset.first.energy}")
