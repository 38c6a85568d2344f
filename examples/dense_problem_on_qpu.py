"""Sample the largest fully connected problem that fits your QPU with chains of up to 8 qubits.

It uses the account from ``dwave config create``, and submits one problem of 100 reads.
"""

import dimod
from dwave.system import DWaveSampler

from dwave_lcge import CliqueTemplateComposite

with CliqueTemplateComposite(DWaveSampler(), max_chain_length=8) as sampler:
    bqm = dimod.generators.ran_r(1, sampler.largest_clique_size, seed=0)
    sampleset = sampler.sample(bqm, num_reads=100)

    print(f"{bqm.num_variables} variables on {sampler.child.properties['chip_id']}")
    print(f"Lowest energy: {sampleset.first.energy}")
    print(f"Broken chains: {sampleset.record.chain_break_fraction.mean():.1%}")
