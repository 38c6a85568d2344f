"""Fill a broken mock chip with copies of a small problem, for many samples in each anneal."""

import dimod
from dwave.system import ParallelEmbeddingComposite

from dwave_lcge import LCGECliqueEmbedder
from dwave_lcge.testing import mock_sampler

chip = mock_sampler("zephyr:3", broken=0.04)
bqm = dimod.generators.ran_r(1, 10, seed=0)

copies = LCGECliqueEmbedder(chip).copies(bqm)
sampleset = ParallelEmbeddingComposite(chip, embeddings=copies).sample(bqm, num_reads=10)
print(f"{len(copies)} copies gave {sampleset.record.num_occurrences.sum()} samples in 10 anneals")
