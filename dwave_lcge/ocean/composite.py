"""The composite that puts a BQM on chains and samples it."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any, TypeVar, cast

import dimod
import networkx as nx
import numpy as np
from dwave.system import EmbeddingComposite

from dwave_lcge.catalog.cache import open_cache
from dwave_lcge.catalog.catalog import Catalog
from dwave_lcge.catalog.options import Options
from dwave_lcge.constraints.arguments import arguments_by_bit, require_chains_by_bit
from dwave_lcge.constraints.encoding import encode_cqm
from dwave_lcge.embeddings.clique_queries import checked_length
from dwave_lcge.embeddings.template import CliqueTemplate
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.targets import GraphReader, innermost_samplers, qpu_properties
from dwave_lcge.ocean.embedder import LCGECliqueEmbedder
from dwave_lcge.ocean.following import Follower
from dwave_lcge.ocean.parameters import EmbeddingParameters
from dwave_lcge.ocean.placing import chains_for
from dwave_lcge.sampling import qpu_tuning
from dwave_lcge.sampling.arguments import SampleOptions, require_model
from dwave_lcge.sampling.by_qubit import lists_by_qubit, require_same_chip
from dwave_lcge.sampling.job import Job
from dwave_lcge.sampling.parameters import copy_containers
from dwave_lcge.sampling.preparation import prepare_job
from dwave_lcge.sampling.ranges import Ranges
from dwave_lcge.sampling.request import SampleRequest
from dwave_lcge.sampling.tuned_strength import TunedStrength
from dwave_lcge.support.arguments import whole_number
from dwave_lcge.support.pickling import Versioned
from dwave_lcge.support.textfiles import StrPath

Query = TypeVar("Query", bound=Callable[..., Any])

_OWN_PARAMETERS = (
    "chain_strength",
    "chain_break_method",
    "chain_break_fraction",
    "copies",
    "embedding_parameters",
    "return_embedding",
    "warnings",
)


def _forwarded(query: Query) -> Query:
    """Put one of the embedder's questions to the embedder for the child's present graph."""

    @functools.wraps(query)
    def ask(self: CliqueTemplateComposite, *arguments: Any, **options: Any) -> Any:
        kept = [list(one) if isinstance(one, Iterator) else one for one in arguments]
        return self.follower.ask(self.child, lambda embedder: query(embedder, *kept, **options))

    return cast(Query, ask)


class CliqueTemplateComposite(dimod.ComposedSampler, Versioned):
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

    _REBUILT = ("follower", "_embedding_parameters")

    embed = _forwarded(LCGECliqueEmbedder.embed)
    embed_part = _forwarded(LCGECliqueEmbedder.embed_part)
    biclique = _forwarded(LCGECliqueEmbedder.biclique)
    largest_balanced_biclique = _forwarded(LCGECliqueEmbedder.largest_balanced_biclique)
    copies = _forwarded(LCGECliqueEmbedder.copies)
    clique = _forwarded(LCGECliqueEmbedder.clique)
    largest_clique = _forwarded(LCGECliqueEmbedder.largest_clique)
    largest_clique_size = property(_forwarded(lambda embedder: embedder.largest_clique_size))
    template = property(_forwarded(lambda embedder: embedder.template))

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
        self._embedding_parameters = copy_containers(dict(embedding_parameters or {}))
        self.checked_parameters()
        self._children = [child_sampler]
        options, folder = (
            Options(method, max_rectangle_ratio, warm_start, time_limit, seed),
            open_cache(cache),
        )
        self._max_chain_length, reader = checked_length(max_chain_length), GraphReader()
        catalog = Catalog(reader.read(child_sampler), options, folder, template)
        self.follower = Follower(LCGECliqueEmbedder.of(catalog, self._max_chain_length), reader)

    @property
    def children(self) -> list[Any]:
        return self._children

    @property
    def parameters(self) -> dict[str, Any]:
        """These are the child's parameters and those of :meth:`sample`."""
        return {**self.child.parameters, **{name: [] for name in _OWN_PARAMETERS}}

    @property
    def properties(self) -> dict[str, Any]:
        """These are the child's current properties, and the QPU's below any other composites."""
        return {
            "child_properties": dict(self.child.properties),
            "qpu_properties": dict(qpu_properties(self.child)),
        }

    @property
    def qpu_linear_range(self) -> tuple[float, float]:
        """The QPU's linear biases must lie in this range."""
        return Ranges.of(qpu_properties(self.child)).linear

    @property
    def qpu_quadratic_range(self) -> tuple[float, float]:
        """The QPU's couplings must lie in this range, which is the extended one if it has one."""
        return Ranges.of(qpu_properties(self.child)).quadratic

    @property
    def target_graph(self) -> Any:
        """This is the child's current working graph, as a ``dwave.graphs`` graph."""
        return _networkx_graph(self.follower.present(self.child).catalog.graph)

    def trigger_failover(self) -> None:
        """Have the QPU sampler connect to another solver. The next call follows its graph."""
        for sampler in [self.child, *innermost_samplers(self.child)]:
            if hasattr(sampler, "trigger_failover"):
                sampler.trigger_failover()
                return
        raise TypeError(f"{type(self.child).__name__} has no QPU sampler that can fail over")

    def sample(
        self,
        bqm: Any,
        chain_strength: Any = None,
        chain_break_method: Any = None,
        chain_break_fraction: bool = True,
        **parameters: Any,
    ) -> Any:
        """Submit what :meth:`prepare` makes of these arguments, and don't wait for the samples."""
        require_model(bqm)
        job = self.prepare(
            bqm, chain_strength, chain_break_method, chain_break_fraction, **parameters
        )
        return job.sample()

    def sample_cqm(
        self,
        cqm: Any,
        *arguments: Any,
        weights: Mapping[Hashable, Any] | None = None,
        **parameters: Any,
    ) -> Any:
        """Sample a model with constraints in one submission, and answer as Ocean's CQM samplers do.

        ``weights`` are those of :func:`encode_cqm`, and the rest is for :meth:`prepare`.
        """
        if not isinstance(cqm, dimod.ConstrainedQuadraticModel):
            raise TypeError(f"expected a ConstrainedQuadraticModel, not {type(cqm).__name__}")
        return self.prepare(cqm, *arguments, weights=weights, **parameters).sample()

    def prepare(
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
        weights: Mapping[Hashable, Any] | None = None,
        **parameters: Any,
    ) -> Job:
        """Embed the model and return the job, which shows what the QPU will get. Submit nothing.

        Args:
            bqm: A binary quadratic model. It gets ``self.embed(bqm)`` with ``fit=True``, and
                otherwise ``self.clique(bqm.variables)``. A model with constraints is encoded first.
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
            weights: For a model with constraints: those of :func:`encode_cqm`.
            **parameters: For the child. ``initial_state`` is given by variable, and
                ``anneal_offsets`` and ``flux_biases`` may be.

        Raises:
            ValueError: The model doesn't fit. The message says what does, or how near it got.
        """
        request = self._request(
            bqm,
            chain_strength,
            chain_break_method,
            chain_break_fraction,
            copies=copies,
            embedding_parameters=embedding_parameters,
            return_embedding=return_embedding,
            warnings=warnings,
            weights=weights,
            **parameters,
        )
        return prepare_job(request)

    def _request(
        self,
        bqm: Any,
        chain_strength: Any,
        chain_break_method: Any,
        chain_break_fraction: bool = True,
        *,
        copies: int | str | None,
        embedding_parameters: Mapping[str, Any] | None,
        return_embedding: bool | None,
        warnings: Any = None,
        weights: Mapping[Hashable, Any] | None = None,
        **parameters: Any,
    ) -> SampleRequest:
        """Encode and embed the model, and take copies of all that the caller might change."""
        parameters, present = copy_containers(parameters), self.follower.present(self.child)
        chain_break_method = copy_containers(chain_break_method)
        checked, encoding = self.checked_parameters(copy_containers(embedding_parameters)), None
        if isinstance(bqm, dimod.ConstrainedQuadraticModel):
            encoding = encode_cqm(bqm, weights, seed=present.seed, target=present.catalog.graph)
            chain_strength, parameters = arguments_by_bit(encoding, chain_strength, parameters)
            bqm = encoding.bqm
            require_chains_by_bit(encoding, checked.given if checked else {})
        elif weights is not None:
            raise TypeError("weights are for a model with constraints")
        require_model(bqm)
        bqm = bqm.copy()
        embedder, (bqm, embeddings) = self.follower.ask(
            self.child, lambda one: (one, chains_for(one, bqm, self._fits_chains, copies, checked))
        )
        require_same_chip(lists_by_qubit(parameters), present.catalog.graph, embedder.catalog.graph)
        # dwave-inspector changes these defaults when it is imported.
        if return_embedding is None:
            return_embedding = EmbeddingComposite.return_embedding_default
        if warnings is not None and "warnings" in self.child.parameters:
            parameters["warnings"] = warnings
        options = SampleOptions(
            "auto"
            if chain_strength is None and (self._fits_chains or encoding)
            else chain_strength,
            chain_break_method,
            embedder.notices,
            embedder.seed,
            chain_break_fraction,
            return_embedding,
            EmbeddingComposite.warnings_default if warnings is None else warnings,
            checked.given if checked else {},
            in_copies=copies is not None,
            encoding=encoding,
        )
        return SampleRequest(
            self.child,
            embedder.catalog.graph,
            embeddings,
            bqm,
            options,
            parameters,
            self.follower.reader,
        )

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
        parameters |= {"copies": copies, "embedding_parameters": embedding_parameters}
        return qpu_tuning.tune(
            self._request(bqm, "auto", chain_break_method, return_embedding=False, **parameters)
        )

    def checked_parameters(
        self, more: Mapping[str, Any] | None = None
    ) -> EmbeddingParameters | None:
        """Return the constructor's embedding parameters with these on top, if there are any."""
        if not (parameters := {**self._embedding_parameters, **(more or {})}):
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

    def _state(self) -> dict[str, Any]:
        state = self.follower.embedder.catalog.state()
        return state | {"embedding_parameters": self._embedding_parameters}

    def _rebuild(self, state: dict[str, Any]) -> None:
        self._embedding_parameters = state["embedding_parameters"]
        self.follower = Follower(
            LCGECliqueEmbedder.of(Catalog.from_state(state), self._max_chain_length), GraphReader()
        )


@functools.lru_cache(maxsize=2)
def _networkx_graph(graph: WorkingGraph) -> Any:
    linear = graph.to_networkx()
    if graph.style == "int":
        return linear
    relabelled = nx.relabel_nodes(linear, dict(zip(linear, graph.labels(linear), strict=True)))
    relabelled.graph["labels"] = graph.style
    return relabelled
