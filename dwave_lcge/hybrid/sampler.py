"""Sample a part on the QPU, and merge its reads into the present state."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import hybrid
import numpy as np
from scipy.sparse.csgraph import connected_components

from dwave_lcge.embeddings.problems import LabelledProblem, Problem
from dwave_lcge.embeddings.verification import problem_faults
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.labels import to_indices
from dwave_lcge.hybrid.decomposer import PartDecomposer, composite_for
from dwave_lcge.ocean.part import values_of
from dwave_lcge.support.arguments import whole_number


class PartSampler(hybrid.traits.SubproblemSampler, hybrid.traits.SISO, hybrid.Runnable):
    """Submit ``subproblem`` once, and set ``subsamples`` to the best of ``samples`` with its gains.

    A subproblem from another decomposer gets chains here. If it is too large, a part of it is
    sampled. Without ``samples`` the merging starts from the best read.

    Args:
        qpu: A structured sampler, or a :class:`CliqueTemplateComposite` around one.
        **parameters: ``chain_strength``, ``chain_break_method``, and the QPU's own.
    """

    def __init__(self, qpu: Any, num_reads: int = 100, **parameters: Any) -> None:
        super().__init__()
        self._composite = composite_for(qpu, {})
        self._decomposer = PartDecomposer(self._composite)
        self._parameters = parameters | {"num_reads": whole_number("num_reads", num_reads, least=1)}

    def next(self, state: Any, **_: Any) -> Any:
        bqm, embedding = state.subproblem, state.get("embedding")
        present = hybrid.min_sample(bqm)
        if has_samples := state.get("samples") is not None:
            present |= state.samples.change_vartype(bqm.vartype, inplace=False).first.sample
        part = bqm
        if not _embeds(embedding, bqm, self._composite._follow_child().graph):
            own = self._decomposer.next(
                hybrid.State.from_sample({v: present[v] for v in bqm.variables}, bqm)
            )
            part, embedding = own.subproblem, own.embedding
        reads = self._composite._sample_on(embedding, part, dict(self._parameters))
        if len(reads) and not has_samples:
            present |= reads.first.sample
        present |= zip(part.variables, merged(part, present, reads).tolist(), strict=True)
        best = {variable: present[variable] for variable in bqm.variables}
        info = reads.info | {"variables": part.num_variables}
        return state.updated(subsamples=hybrid.SampleSet.from_samples_bqm(best, bqm, info=info))


def _embeds(embedding: Any, bqm: Any, graph: WorkingGraph) -> bool:
    problem = LabelledProblem.of(bqm)
    if not isinstance(embedding, Mapping) or embedding.keys() != set(problem.labels):
        return False
    listed = [embedding[variable] for variable in problem.labels]
    qubits = to_indices(graph.topology, graph.style, [qubit for chain in listed for qubit in chain])
    each = iter(qubits.tolist())
    chains = [[next(each) for _ in chain] for chain in listed]
    return qubits.min(initial=0) >= 0 and not problem_faults(chains, problem.graph, graph)


def merged(bqm: Any, state: Any, reads: Any) -> Any:
    """The state, with each connected group of a read's differences that doesn't raise the energy.

    No coupling joins two such groups, so each is judged alone, and one noisy corner can't spoil a
    large read. The best read comes first. The values are in the order of the model's variables.
    """
    variables = list(bqm.variables)
    fields, (*ends, couplings), _ = bqm.change_vartype("SPIN", False).to_numpy_vectors(variables)
    edges = np.column_stack(ends)
    spins = np.where(values_of(state, variables, bqm.vartype) > 0, 1, -1)
    columns = [reads.variables.index(variable) for variable in variables]
    for read in reads.record.sample[np.argsort(reads.record.energy, kind="stable")][:, columns]:
        differs = (read > 0) != (spins > 0)
        first, second = differs[edges].T
        count, group = connected_components(
            Problem(len(spins), edges[first & second]).matrix(), directed=False
        )
        border = first != second
        inner = np.where(first, *edges.T)[border]
        gain = np.bincount(group, differs * fields * spins, count)
        gain += np.bincount(group[inner], (couplings * spins[edges].prod(axis=1))[border], count)
        spins[differs & (gain >= 0)[group]] *= -1
    return np.where(spins > 0, 1, min(bqm.vartype.value))
