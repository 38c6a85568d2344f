"""Put a restricted Boltzmann machine on a biclique of a broken mock chip. It needs no account."""

import itertools

import dimod
import numpy as np
from dwave.system import FixedEmbeddingComposite

from dwave_lcge import LCGECliqueEmbedder
from dwave_lcge.testing import mock_sampler

chip = mock_sampler("pegasus:4", broken=0.04, strict=True)
embedder = LCGECliqueEmbedder(chip)
print(f"The largest balanced biclique has {len(embedder.largest_balanced_biclique()) // 2} a side")

visible, hidden = [f"v{i}" for i in range(24)], [f"h{i}" for i in range(12)]
sampler = FixedEmbeddingComposite(chip, embedder.biclique(visible, hidden))

random = np.random.default_rng(0)
weights = {pair: random.normal(scale=0.1) for pair in itertools.product(visible, hidden)}
sampleset = sampler.sample(dimod.BQM({}, weights, 0, "SPIN"), num_reads=100)
print(f"{len(visible)} visible and {len(hidden)} hidden units, {len(sampleset)} distinct samples")
