"""Fill a broken mock chip with a cubic lattice, sample it and draw it. It needs the extra plot."""

import dimod
import networkx as nx

from dwave_lcge import CliqueTemplateComposite
from dwave_lcge.plot import plot_embedding
from dwave_lcge.testing import mock_sampler

chip = mock_sampler("pegasus:6", broken=0.02, simulate=True, strict=True)
glass = dimod.generators.ran_r(1, nx.grid_graph([12, 5, 5]), seed=1)

sampler = CliqueTemplateComposite(chip, fit=True)
part = sampler.embed_part(glass, max_chain_length=2)
print(f"{len(part.embedding)} of {glass.num_variables} sites are kept")

chains = {"fixed_chains": part.embedding}
sampleset = sampler.sample(part.model(glass), num_reads=50, embedding_parameters=chains)
print(f"Lowest simulated energy per site: {sampleset.first.energy / len(part.embedding):.3f}")

plot_embedding(part, chip).figure.savefig("filled_lattice.png", dpi=150)
print("Wrote filled_lattice.png")
