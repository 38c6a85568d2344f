"""The composite that puts a BQM on chains and samples it."""

from __future__ import annotations

import functools
import math
import os
from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any
from warnings import warn

import dimod
import networkx as nx
import numpy as np
from dwave.system import EmbeddingComposite

from dwave_lcge.catalog.fit_builder import FitBuilder
from dwave_lcge.catalog.options import Options
from dwave_lcge.catalog.template_builder import TemplateBuilder
from dwave_lcge.embeddings.clique_queries import (
    EVERYTHING,
    Embedding,
    Need,
    checked_length,
)
from dwave_lcge.embeddings.cliques import Frontier
from dwave_lcge.embeddings.fits import WAYS_ON, NoEmbeddingError
from dwave_lcge.embeddings.problems import LabelledProblem
from dwave_lcge.embeddings.template import CliqueTemplate
from dwave_lcge.embeddings.template_format import read_graph
from dwave_lcge.embeddings.verification import (
    require_embedding,
    require_same_topology,
)
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.labels import to_indices
from dwave_lcge.hardware.targets import Structure, innermost_samplers, qpu_properties
from dwave_lcge.ocean import zeros
from dwave_lcge.ocean.embedder import open_cache
from dwave_lcge.ocean.fit_queries import FitQueries, Result
from dwave_lcge.ocean.fitting import by_minorminer, in_order
from dwave_lcge.ocean.parameters import EmbeddingParameters
from dwave_lcge.samplesets import SampleSet
from dwave_lcge.sampling import qpu_tuning
from dwave_lcge.sampling.ranges import Ranges
from dwave_lcge.sampling.submission import (
    BY_QUBIT,
    EmbeddedProblem,
    SampleOptions,
    require_finite_biases,
)
from dwave_lcge.sampling.tuned_strength import TunedStrength
from dwave_lcge.support.arguments import whole_number
from dwave_lcge.support.pickling import Versioned
from dwave_lcge.support.textfiles import StrPath
from dwave_lcge.support.threads import CopyableLock

_OWN_PARAMETERS = (
    "chain_strength",
    "chain_break_method",
    "chain_break_fraction",
    "copies",
    "embedding_parameters",
    "return_embedding",
    "warnings",
)


class CliqueTemplateComposite(dimod.ComposedSampler, FitQueries, Versioned):
    """Sample problems on a Chimera, Pegasus or Zephyr sampler, with short chains.

    Args:
        child_sampler: ``DWaveSampler()``, a mock of it, or a composite around either.
        fit: Make chains for each model's own graph, and choose their strength. Without it, a
            model gets a clique.
        template: A template, or its file, to use with no search for cliques.
        max_chain_length: Refuse problems that would need longer chains.
        embedding_parameters: With ``fit=True``: those of :func:`find_embedding`, for ``sample``.

    The other arguments are those of :class:`LCGECliqueEmbedder`.

    Examples:
        >>> from dwave_lcge.testing import mock_sampler
        >>> sampler = CliqueTemplateComposite(mock_sampler("zephyr:2", broken=0.04), cache=False)
        >>> sampleset = sampler.sample(dimod.generators.ran_r(1, 20), num_reads=10)
        >>> len(sampleset.variables)
        20
    """

    _REBUILT = (
        "_options",
        "_cache",
        "_given_template",
        "_lock",
        "_structure",
        "_fits",
        "_embedding_parameters",
    )
    _warned_of_breaks = False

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
        fit: bool = False,
        embedding_parameters: Mapping[str, Any] | None = None,
    ) -> None:
        if isinstance(template, (str, os.PathLike)):
            template = CliqueTemplate.load(template)
        if not isinstance(template, CliqueTemplate | None):
            raise TypeError(f"template must be a CliqueTemplate or its file, not {template!r:.60}")
        if not isinstance(fit, bool | np.bool_):
            raise TypeError(f"fit must be True or False, not {fit!r:.60}")
        self._fits_chains = fit
        self._checked_parameters(embedding_parameters)
        self._embedding_parameters = dict(embedding_parameters or {})
        self._children = [child_sampler]
        self._options = Options(method, max_rectangle_ratio, warm_start, time_limit, seed)
        self._cache = open_cache(cache)
        self._given_template = template
        self._max_chain_length = checked_length(max_chain_length)
        self._lock = CopyableLock()
        self._structure: Structure | None = Structure.of(child_sampler)
        self._fits = self._builder_for(self._structure.graph())

    @property
    def children(self) -> list[Any]:
        return self._children

    @property
    def parameters(self) -> dict[str, Any]:
        """The child's parameters and those of :meth:`sample`."""
        return {**self.child.parameters, **{name: [] for name in _OWN_PARAMETERS}}

    @property
    def properties(self) -> dict[str, Any]:
        """The child's current properties, and the QPU's below any other composites."""
        return {
            "child_properties": dict(self.child.properties),
            "qpu_properties": dict(qpu_properties(self.child)),
        }

    @property
    def qpu_linear_range(self) -> tuple[float, float]:
        """The range of the QPU's linear biases."""
        return Ranges.of(qpu_properties(self.child)).linear

    @property
    def qpu_quadratic_range(self) -> tuple[float, float]:
        """The range of the QPU's couplings, extended if it can be."""
        return Ranges.of(qpu_properties(self.child)).quadratic

    @property
    def target_graph(self) -> Any:
        """The child's current working graph, as a ``dwave.graphs`` graph."""
        return _networkx_graph(self._follow_child().graph)

    def trigger_failover(self) -> None:
        """Have the QPU sampler connect to another solver. The next call follows its graph."""
        for sampler in [self.child, *innermost_samplers(self.child)]:
            if hasattr(sampler, "trigger_failover"):
                sampler.trigger_failover()
                return
        raise TypeError(f"{type(self.child).__name__} has no QPU sampler that can fail over")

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
        copies: int | str | None = None,
        embedding_parameters: Mapping[str, Any] | None = None,
        return_embedding: bool | None = None,
        warnings: Any = None,
        **parameters: Any,
    ) -> Any:
        """Embed the model, submit it, and return without waiting for the samples.

        Args:
            bqm: A binary quadratic model. It gets ``self.embed(bqm)`` with ``fit=True``, and
                otherwise ``self.clique(bqm.variables)``.
            chain_strength: ``"auto"``, the result of :meth:`tune`, a number, one for each
                variable, or a function of the model and the embedding. The default is ``"auto"``
                with ``fit=True``, and otherwise uniform torque compensation.
            chain_break_method: A function from ``dwave.embedding``, or a list of them. The default
                is majority vote, in which under ``"auto"`` a tie goes to the lower energy.
            chain_break_fraction: Add the share of broken chains to each sample.
            copies: ``"all"`` or a count: lay the model on the chip that often, and return one
                sample for each copy and read.
            embedding_parameters: With ``fit=True``: they go on top of the constructor's.
            return_embedding: Add ``info["embedding_context"]``.
            warnings: ``"save"`` adds ``info["warnings"]``.
            **parameters: For the child. ``initial_state`` is given by variable, and
                ``anneal_offsets`` and ``flux_biases`` may be.

        Raises:
            ValueError: The model doesn't fit. The message says what does, or how near it got.
        """
        # dwave-inspector changes these defaults when it is imported.
        if return_embedding is None:
            return_embedding = EmbeddingComposite.return_embedding_default
        if warnings is None:
            warnings = EmbeddingComposite.warnings_default
        elif "warnings" in self.child.parameters:
            parameters["warnings"] = warnings
        if chain_strength is None and self._fits_chains:
            chain_strength = "auto"
        options = SampleOptions(
            chain_strength, chain_break_method, chain_break_fraction, return_embedding, warnings
        )
        problem = self._embedded(bqm, options, copies, embedding_parameters, parameters)
        # Without notes, dimod's own class does, and its pickles open without this package.
        kind = SampleSet if return_embedding or problem.saves_warnings else dimod.SampleSet
        return kind.from_future(self._submit(problem, parameters), problem.unembed)

    def tune(
        self,
        bqm: Any,
        num_reads: int = 50,
        *,
        chain_break_method: Any = None,
        copies: int | str | None = None,
        embedding_parameters: Mapping[str, Any] | None = None,
        **parameters: Any,
    ) -> TunedStrength:
        """Find the chain strength on the child itself, in at most six submissions, and wait for it.

        Give the result to :meth:`sample` as ``chain_strength``, for this model or for the same
        graph with other biases of the same kind. It prints as a table of what was tried.
        The arguments are those of :meth:`sample`, and ``num_reads`` is for each submission.
        """
        if own := [name for name in _OWN_PARAMETERS if name in parameters]:
            raise TypeError(f"tune takes no {own[0]}: that is for sample")
        parameters["num_reads"] = whole_number("num_reads", num_reads, least=1)
        options = SampleOptions("auto", chain_break_method, True, False, "ignore")
        auto = self._embedded(bqm, options, copies, embedding_parameters, parameters)
        return qpu_tuning.tune(auto, parameters, lambda one: self._submit(one, dict(parameters)))

    def _embedded(
        self,
        bqm: Any,
        options: SampleOptions,
        copies: int | str | None,
        embedding_parameters: Mapping[str, Any] | None,
        parameters: Mapping[str, Any],
    ) -> EmbeddedProblem:
        if not isinstance(bqm, dimod.BinaryQuadraticModel):
            raise TypeError(
                f"expected a BinaryQuadraticModel, not {type(bqm).__name__}: "
                "for dictionaries use sample_ising or sample_qubo"
            )
        given = {**self._embedding_parameters, **(embedding_parameters or {})}
        checked = self._checked_parameters(given)
        require_finite_biases(bqm)
        count = _count_of(copies)
        bqm, graph, embeddings = self._chains_for(bqm.copy(), checked, copies is not None, count)
        options = options._replace(embedding_parameters=given, in_copies=copies is not None)
        return self._on_chains(bqm, graph, embeddings, options, parameters)

    def _on_chains(
        self,
        bqm: Any,
        graph: WorkingGraph,
        embeddings: list[Embedding],
        options: SampleOptions,
        parameters: Mapping[str, Any],
    ) -> EmbeddedProblem:
        options = options._replace(seed=self._options.seed, warn_of_breaks=self._warn_of_breaks)
        ranges = self._ranges(parameters)
        return EmbeddedProblem(bqm, graph, embeddings, ranges, options, parameters)

    def _sample_on(self, embedding: Embedding, bqm: Any, parameters: dict[str, Any]) -> Any:
        """Sample a model on chains that the caller has checked, and wait for the samples."""
        require_finite_biases(bqm)
        graph, chains = self._follow_child().graph, {v: tuple(c) for v, c in embedding.items()}
        strength = parameters.pop("chain_strength", None)
        method = parameters.pop("chain_break_method", None)
        options = SampleOptions(
            "auto" if strength is None else strength, method, True, False, "ignore"
        )
        embedded = self._on_chains(bqm, graph, [chains], options, parameters)
        return embedded.unembed(self._submit(embedded, parameters))

    def _warn_of_breaks(self, message: str) -> None:
        if not self._warned_of_breaks:
            self._warned_of_breaks = True
            warn(message, stacklevel=2)

    def _submit(self, problem: EmbeddedProblem, parameters: dict[str, Any]) -> Any:
        if not problem.source.num_variables:
            reads = parameters.get("num_reads") or 1
            nothing: Any = np.empty((1, 0), dtype=np.int8), []
            return dimod.SampleSet.from_samples_bqm(
                nothing, problem.source, num_occurrences=[reads]
            )
        for name in BY_QUBIT:
            if isinstance(parameters.get(name), Mapping) and Structure.of(self.child).relabelled:
                raise ValueError(
                    f"the child relabels its qubits, so give {name} as a list by qubit"
                )
        if _scales_by_hand(parameters):
            problem.scale_into_ranges()
            if "auto_scale" in self.child.parameters and parameters.get("auto_scale") is None:
                parameters["auto_scale"] = False
        return self.child.sample(problem.target, **problem.spread(parameters))

    def _ranges(self, parameters: Mapping[str, Any]) -> Ranges:
        ranges = Ranges.of(qpu_properties(self.child))
        if (schedule := parameters.get("h_gain_schedule")) is not None and len(schedule):
            ranges = ranges.under_gain(schedule)
        transforms = parameters.get("num_spin_reversal_transforms")
        gauged = _reverses_spins(self.child) if transforms is None else transforms
        return ranges.under_spin_reversal() if gauged else ranges

    def _checked_parameters(
        self, parameters: Mapping[str, Any] | None
    ) -> EmbeddingParameters | None:
        if not parameters:
            return None
        if not self._fits_chains:
            raise ValueError(
                f"embedding_parameters must be empty without fit=True, not {parameters!r:.60}: "
                "give fit, time_limit, seed or max_chain_length to the constructor"
            )
        checked = EmbeddingParameters(dict(parameters))
        if checked.given.get("return_overlap"):
            raise ValueError("chains that overlap can't be sampled: leave out return_overlap")
        return checked

    def _chains_for(
        self, bqm: Any, parameters: EmbeddingParameters | None, in_copies: bool, count: int | None
    ) -> tuple[Any, WorkingGraph, list[Embedding]]:
        """The model to sample, without its zero couplings if it fits only so, and its copies."""
        try:
            if in_copies and bqm.num_variables:
                problem = bqm if self._fits_chains else nx.complete_graph(bqm.variables)
                return bqm, *self._copies(problem, count, None, parameters)
            if not self._fits_chains:
                graph, embedding = self._clique_chains(bqm)
            elif parameters and parameters.needs_minorminer:
                graph, embedding = self._suspended_chains(bqm, parameters)
            else:
                graph, embedding = self._fit(bqm, parameters=parameters)
            return bqm, graph, [embedding]
        except NoEmbeddingError as error:
            if not (self._fits_chains and zeros.count_zeros(bqm)):
                raise NoEmbeddingError(str(error) + f". {WAYS_ON}" * (not in_copies)) from None
        return self._chains_for(zeros.without_zeros(bqm), parameters, in_copies, count)

    def _suspended_chains(
        self, bqm: Any, parameters: EmbeddingParameters
    ) -> tuple[WorkingGraph, Embedding]:
        graph, problem = self._follow_child().graph, LabelledProblem.of(bqm)
        source = [*bqm.quadratic, *((variable, variable) for variable in bqm.variables)]
        target = graph.label_pairs(graph.couplers)
        found = by_minorminer(
            "it has suspend_chains", source, target, parameters.for_variables(bqm.variables)
        )
        chains = [found.get(variable, []) for variable in problem.labels]
        if not all(chains) or max(map(len, chains), default=0) > (
            self._max_chain_length or math.inf
        ):
            raise NoEmbeddingError(
                "minorminer found no embedding within the limits that were given"
            )
        indices = [to_indices(graph.topology, graph.style, chain).tolist() for chain in chains]
        require_embedding(indices, problem.graph, graph)
        return graph, in_order(graph, problem, indices)

    def _clique_chains(self, bqm: Any) -> tuple[WorkingGraph, Embedding]:
        try:
            return self._embed(bqm.variables, makes_do=False)
        except NoEmbeddingError as error:
            hint = " (fit=True takes more if not all are coupled): "
            raise NoEmbeddingError(str(error).replace(": ", hint, 1)) from None

    def _state(self) -> dict[str, Any]:
        return {
            "options": asdict(self._options),
            "cache": self._cache and str(self._cache.folder),
            "template": self._given_template and self._given_template._to_document(),
            "embedding_parameters": self._embedding_parameters,
            "found": self._fits.state(),
        }

    def _rebuild(self, state: dict[str, Any]) -> None:
        self._options, self._cache = Options(**state["options"]), open_cache(state["cache"])
        self._given_template = state["template"] and CliqueTemplate._from_document(
            state["template"]
        )
        self._embedding_parameters = state["embedding_parameters"]
        self._lock, self._structure = CopyableLock(), None
        self._fits = self._builder_for(read_graph(state["found"]["template"]))
        self._fits.restore(state["found"])

    def _cliques_for(self, need: Need) -> tuple[WorkingGraph, Frontier]:
        template = self._template_for(need)
        return template.graph, template.frontier

    def _template_for(self, need: Need) -> CliqueTemplate:
        def ask(fits: FitBuilder) -> CliqueTemplate:
            source = fits.cliques
            return source if isinstance(source, CliqueTemplate) else source.template_for(need)

        return self._with_fits(ask)

    def _with_fits(self, ask: Callable[[FitBuilder], Result]) -> Result:
        while True:  # a search takes long enough for the graph to change meanwhile
            fits = self._follow_child()
            answer = ask(fits)
            if self._follow_child() is fits:
                return answer

    def _follow_child(self) -> FitBuilder:
        """Where the chains for the child's present graph come from."""
        with self._lock:
            structure = Structure.of(self.child)
            if structure != self._structure:
                graph, known = structure.graph(), self._fits.graph
                if any(
                    getattr(graph, n) != getattr(known, n) for n in ("fingerprint", "style", "name")
                ):
                    self._fits = self._builder_for(graph)
                self._structure = structure
            return self._fits

    def _builder_for(self, graph: WorkingGraph) -> FitBuilder:
        return FitBuilder(self._source_for(graph), self._options.seed, self._cache)

    def _source_for(self, graph: WorkingGraph) -> CliqueTemplate | TemplateBuilder:
        given = self._given_template
        if given is None:
            return TemplateBuilder(graph, self._options, self._cache)
        require_same_topology(given.graph, graph)
        # What was proved holds for the graph that it was proved on.
        same = given.graph.fingerprint == graph.fingerprint
        return CliqueTemplate(graph, given.frontier.cliques, given.certificate if same else None)


def _count_of(copies: Any) -> int | None:
    """None for as many as fit."""
    if copies is None or (isinstance(copies, str) and copies == "all"):
        return None
    if isinstance(copies, str):
        raise ValueError(f"copies must be 'all' or a count, not {copies!r:.40}")
    return whole_number("copies", copies, least=1)


def _reverses_spins(sampler: Any) -> bool:
    """Whether it, or a composite below it, applies spin reversal transforms unless told not to."""
    named = any(kind.__name__ == "SpinReversalTransformComposite" for kind in type(sampler).__mro__)
    return named or any(map(_reverses_spins, getattr(sampler, "children", None) or ()))


@functools.lru_cache(maxsize=2)
def _networkx_graph(graph: WorkingGraph) -> Any:
    linear = graph.to_networkx()
    if graph.style == "int":
        return linear
    relabelled = nx.relabel_nodes(linear, dict(zip(linear, graph.labels(linear), strict=True)))
    relabelled.graph["labels"] = graph.style
    return relabelled


def _scales_by_hand(parameters: Mapping[str, Any]) -> bool:
    """D-Wave's documentation rules out auto-scaling together with flux biases."""
    flux_biases, auto_scale = parameters.get("flux_biases"), parameters.get("auto_scale")
    has_flux_biases = flux_biases is not None and len(flux_biases) > 0
    return has_flux_biases or (auto_scale is not None and not auto_scale)
