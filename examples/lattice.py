"""Embed a whole cubic lattice on a broken mock chip, and draw it. It needs the extra plot."""

import networkx as nx

from dwave_lcge import LCGECliqueEmbedder
from dwave_lcge.plot import plot_embedding
from dwave_lcge.testing import mock_sampler

chip = mock_sampler("zephyr:7", broken=0.04, strict=True)
lattice = nx.grid_graph([8, 8, 8])

embedding = LCGECliqueEmbedder(chip).embed(lattice)
lengths = [len(chain) for chain in embedding.values()]
print(f"{len(lengths)} sites on {sum(lengths)} qubits, with chains of up to {max(lengths)}")

plot_embedding(embedding, chip).figure.savefig("lattice.png", dpi=150)
print("Wrote lattice.png")
