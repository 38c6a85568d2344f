"""Solve the paper's models on a broken Chimera graph, and see what each run has proved."""

from dwave_lcge import LCGECliqueEmbedder
from dwave_lcge.testing import mock_sampler

chip = mock_sampler("chimera:4", broken=0.15, seed=1, strict=True)

for method in ("heuristic", "exact", "branching", "largest"):
    template = LCGECliqueEmbedder(chip, method=method).template
    proof = template.certificate or "no certificate, since its chains are not crosses"
    print(f"{method:>9}: {template.largest_clique_size} variables; {proof}")
