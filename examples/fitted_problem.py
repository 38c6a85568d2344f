"""Sample a problem that is too large for any clique of a broken mock chip. It needs no account."""

import dimod
import networkx as nx

from dwave_lcge import CliqueTemplateComposite
from dwave_lcge.testing import mock_sampler

chip = mock_sampler("zephyr:4", broken=0.06, simulate=True, strict=True)
sampler = CliqueTemplateComposite(chip, fit=True)

bqm = dimod.generators.ran_r(1, nx.gnp_random_graph(80, 0.1, seed=0), seed=0)
sampleset = sampler.sample(bqm, num_reads=100, return_embedding=True)

notes = sampleset.info["embedding_context"]
chains, strengths = notes["embedding"].values(), notes["chain_strength"].values()
print(f"{len(chains)} variables on {sum(map(len, chains))} of {len(chip.nodelist)} working qubits")
print(f"Longest chain: {max(map(len, chains))} qubits")
print(f"Chain strengths: {min(strengths):.2f} to {max(strengths):.2f}")
print(f"Broken chains, in simulation: {sampleset.record.chain_break_fraction.mean():.1%}")
print(f"Lowest energy, in simulation: {sampleset.first.energy}")
