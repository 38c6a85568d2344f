"""Sample a problem that is larger than its mock chip, in parts. It needs the extra hybrid."""

import dimod
import networkx as nx

from dwave_lcge.hybrid import DecomposingComposite
from dwave_lcge.testing import mock_sampler

chip = mock_sampler("zephyr:3", broken=0.04, simulate=True, strict=True)
bqm = dimod.generators.ran_r(1, nx.random_regular_graph(4, 600, seed=1), seed=1)
print(f"{bqm.num_variables} variables on {len(chip.nodelist)} qubits")

sampleset = DecomposingComposite(chip).sample(bqm, max_calls=10, num_reads=32)
for number, call in enumerate(sampleset.info["calls"], start=1):
    print(f"Submission {number}: {call['variables']} variables, energy {call['energy']:.0f}")
