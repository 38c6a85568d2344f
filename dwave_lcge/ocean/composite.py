"""The composite that samples any BQM that fits a clique."""

from __future__ import annotations

import functools
import os
import threading
from collections.abc import Hashable
from typing import Any

import dimod
import numpy as np
from dwave.system import EmbeddingComposite

from dwave_lcge.catalog.options import Options
from dwave_lcge.catalog.template_builder import TemplateBuilder
from dwave_lcge.embeddings.clique_queries import EVERYTHING, CliqueQueries, Need, checked_length
from dwave_lcge.embeddings.cliques import Frontier
from dwave_lcge.embeddings.template import CliqueTemplate
from dwave_lcge.embeddings.verification import require_same_topology
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.labels import to_indices
from dwave_lcge.hardware.targets import Structure
from dwave_lcge.ocean.embedder import open_cache
from dwave_lcge.ocean.submission import EmbeddedProblem, ReusedStructure
from dwave_lcge.samplesets import SampleSet
from dwave_lcge.support.textfiles import StrPath

_OWN_PARAMETERS = (
    "chain_strength",
    "chain_break_method",
    "chain_break_fraction",
    "return_embedding",
    "warnings",
)


class CliqueTemplateComposite(dimod.ComposedSampler, CliqueQueries):
    """Sample dense problems on a Chimera, Pegasus or Zephyr sampler, with short chains.

    Args:
        child_sampler: ``DWaveSampler()``, a mock of it, or a composite around either.
        template: A template, or its file, to use with no search.
        max_chain_length: Refuse problems that would need longer chains.

    The other arguments are those of :class:`LCGECliqueEmbedder`.

    Examples:
        >>> from dwave_lcge.testing import mock_sampler
        >>> sampler = CliqueTemplateComposite(mock_sampler("zephyr:2", broken=0.04), cache=False)
        >>> sampleset = sampler.sample(dimod.generators.ran_r(1, 20), num_reads=10)
        >>> len(sampleset.variables)
        20
    """

    def __init__(
        self,
        child_sampler: Any,
        method: str = "auto",
        *,
        max_rectangle_ratio: float = 0.0,
        warm_start: bool = True,
        time_limit: float | None = None,
        seed: int = 0,
        cache: bool | StrPath = True,
        template: CliqueTemplate | StrPath | None = None,
        max_chain_length: int | None = None,
    ) -> None:
        if isinstance(template, (str, os.PathLike)):
            template = CliqueTemplate.load(template)
        if not isinstance(template, CliqueTemplate | None):
            raise TypeError(f"template must be a CliqueTemplate or its file, not {template!r:.60}")
        self._children = [child_sampler]
        self._options = Options(method, max_rectangle_ratio, warm_start, time_limit, seed)
        self._cache = open_cache(cache)
        self._given_template = template
        self._max_chain_length = checked_length(max_chain_length)
        self._lock = threading.Lock()
        self._structure: Structure | None = None
        self._follow_child()

    @property
    def children(self) -> list[Any]:
        return self._children

    @property
    def parameters(self) -> dict[str, Any]:
        """The child's parameters and those of :meth:`sample`."""
        return {**self.child.parameters, **{name: [] for name in _OWN_PARAMETERS}}

    @property
    def properties(self) -> dict[str, Any]:
        """The child's current properties, under ``child_properties``."""
        return {"child_properties": dict(self.child.properties)}

    @property
    def template(self) -> CliqueTemplate:
        """The whole template for the child's current graph."""
        return self._template_for(EVERYTHING)

    def sample(
        self,
        bqm: Any,
        chain_strength: Any = None,
        chain_break_method: Any = None,
        chain_break_fraction: bool = True,
        *,
        return_embedding: bool | None = None,
        warnings: Any = None,
        **parameters: Any,
    ) -> Any:
        """Embed the model, submit it, and return without waiting for the samples.

        Args:
            bqm: A binary quadratic model. Its variables get ``self.clique(bqm.variables)``.
            chain_strength: A number, a mapping from variables, or a function of the model and the
                embedding. The default is uniform torque compensation.
            chain_break_method: A function from ``dwave.embedding``, or a list of them. The default
                is majority vote.
            chain_break_fraction: Add the share of broken chains to each sample.
            return_embedding: Add ``info["embedding_context"]``.
            warnings: ``"save"`` adds ``info["warnings"]``.
            **parameters: For the child. ``initial_state`` is given per variable.

        Raises:
            ValueError: The model has too many variables. The message gives the number that fits.
        """
        if not isinstance(bqm, dimod.BinaryQuadraticModel):
            raise TypeError(
                f"expected a BinaryQuadraticModel, not {type(bqm).__name__}: "
                "for dictionaries use sample_ising or sample_qubo"
            )
        # dwave-inspector changes these defaults when it is imported.
        if return_embedding is None:
            return_embedding = EmbeddingComposite.return_embedding_default
        if warnings is None:
            warnings = EmbeddingComposite.warnings_default
        elif "warnings" in self.child.parameters:
            parameters["warnings"] = warnings

        bqm = bqm.copy()  # the caller may go on changing it
        graph, embedding = self._embed(bqm.variables)
        structure = _embedded_structure(graph, tuple(embedding.items()))
        problem = EmbeddedProblem(bqm, structure, chain_strength, chain_break_method, warnings)
        if bqm.num_variables:
            response = self.child.sample(problem.target, **problem.spread_states(parameters))
        else:
            reads = parameters.get("num_reads") or 1
            nothing: Any = np.empty((1, 0), dtype=np.int8), []
            response = dimod.SampleSet.from_samples_bqm(nothing, bqm, num_occurrences=[reads])
        # Without notes, dimod's own class does, and its pickles open without this package.
        kind = SampleSet if return_embedding or problem.saves_warnings else dimod.SampleSet
        return kind.from_future(
            response, lambda done: problem.unembed(done, chain_break_fraction, return_embedding)
        )

    def _cliques_for(self, need: Need) -> tuple[WorkingGraph, Frontier]:
        template = self._template_for(need)
        return template.graph, template.frontier

    def _template_for(self, need: Need) -> CliqueTemplate:
        while True:  # a search takes long enough for the graph to change meanwhile
            source = self._follow_child()
            template = source if isinstance(source, CliqueTemplate) else source.template_for(need)
            if self._follow_child() is source:
                return template

    def _follow_child(self) -> CliqueTemplate | TemplateBuilder:
        """Where the chains for the child's present graph come from."""
        with self._lock:
            structure = Structure.of(self.child)
            if structure != self._structure:
                self._source = self._source_for(structure.graph())
                self._structure = structure
            return self._source

    def _source_for(self, graph: WorkingGraph) -> CliqueTemplate | TemplateBuilder:
        given = self._given_template
        if given is None:
            return TemplateBuilder(graph, self._options, self._cache)
        require_same_topology(given.graph, graph)
        # What was proved holds for the graph that it was proved on.
        same = given.graph.fingerprint == graph.fingerprint
        return CliqueTemplate(graph, given.frontier.cliques, given.certificate if same else None)


@functools.lru_cache(maxsize=8)
def _embedded_structure(
    graph: WorkingGraph, chains: tuple[tuple[Hashable, tuple[Hashable, ...]], ...]
) -> Any:
    used = to_indices(graph.topology, graph.style, [q for _, chain in chains for q in chain])
    couplers = graph.couplers[np.isin(graph.couplers, used).all(axis=1)]
    return ReusedStructure(graph.label_pairs(couplers), dict(chains))
