"""``CliqueTemplateComposite``: put a model on chains and sample it. Pickles name this module."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import dimod
import networkx as nx
import numpy as np
from dimod.core.composite import ComposedSampler
from dimod.core.sampler import Sampler

from dwave_lcge.catalog.cache import open_cache
from dwave_lcge.catalog.catalog import Catalog
from dwave_lcge.catalog.options import Options
from dwave_lcge.embeddings.clique_queries import check_max_length
from dwave_lcge.embeddings.template import CliqueTemplate, get_cliques
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.targets import GraphReader, innermost_samplers, qpu_properties
from dwave_lcge.ocean.backend import OWN_PARAMETERS, Backend, Model, Weights
from dwave_lcge.ocean.batches import prepare_batch
from dwave_lcge.ocean.queries import Answer, ChainQueries
from dwave_lcge.ocean.service import ChainService
from dwave_lcge.sampling import qpu_tuning
from dwave_lcge.sampling.arguments import ChainBreakMethod, ChainStrength, require_model
from dwave_lcge.sampling.batch import Batch
from dwave_lcge.sampling.job import Job
from dwave_lcge.sampling.parameters import copy_containers
from dwave_lcge.sampling.preparation import prepare_job
from dwave_lcge.sampling.ranges import Ranges
from dwave_lcge.sampling.tuned_strength import TunedStrength
from dwave_lcge.support.arguments import check_whole_number
from dwave_lcge.support.pickling import SavedState, Versioned
from dwave_lcge.support.textfiles import StrPath


class CliqueTemplateComposite(ComposedSampler, ChainQueries, Versioned):
    """Sample problems on a Chimera, Pegasus or Zephyr sampler, with short chains.

    It takes the place of ``EmbeddingComposite`` or ``DWaveCliqueSampler``, and also answers the
    requests for chains of :class:`LCGECliqueEmbedder`. It reads the child's graph at every call.

    Args:
        child_sampler: ``DWaveSampler()``, a mock of it, or a composite around either.
        method: How cliques are sought, as for :class:`LCGECliqueEmbedder`.
        max_rectangle_ratio: As for :class:`LCGECliqueEmbedder`.
        warm_start: As for :class:`LCGECliqueEmbedder`.
        time_limit: Seconds for each search. The default is a fixed amount of work.
        seed: Decides the search, and the simulations that choose strengths and penalties.
        cache: True for the user's cache, False for none, or a folder.
        template: A template, or its file, to use with no search for cliques.
        max_chain_length: Refuse problems that would need longer chains.
        fit: Make chains for each model's own graph, and choose their strength. Without it, a
            model gets a clique.
        embedding_parameters: With ``fit=True``: those of :func:`find_embedding`, for ``sample``.

    Raises:
        TypeError: The child has no structure, or an option has the wrong type.
        ValueError: Its topology is unknown, the template doesn't fit it, or an option is bad.
        OSError: The template's file can't be read.

    Examples:
        >>> from dwave_lcge.testing import mock_sampler
        >>> qpu = mock_sampler("zephyr:2", broken=0.04, strict=True)
        >>> sampler = CliqueTemplateComposite(qpu, fit=True, cache=False)
        >>> sampleset = sampler.sample(dimod.generators.ran_r(1, 8), num_reads=10)
        >>> len(sampleset.variables)
        8
    """

    _REBUILT = ("_backend",)

    def __init__(
        self,
        child_sampler: Sampler,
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
        embedding_parameters: Mapping[str, object] | None = None,
    ) -> None:
        if isinstance(template, (str, os.PathLike)):
            template = CliqueTemplate.load(template)
        if not isinstance(template, CliqueTemplate | None):
            raise TypeError(f"template must be a CliqueTemplate or its file, not {template!r:.60}")
        if not isinstance(fit, bool | np.bool_):
            raise TypeError(f"fit must be True or False, not {fit!r:.60}")
        options = Options(method, max_rectangle_ratio, warm_start, time_limit, seed)
        # Pickles have these three attributes by name.
        self._children = [child_sampler]
        self._fits_chains = fit
        self._max_chain_length = check_max_length(max_chain_length)
        reader, given = GraphReader(), get_cliques(template) if template else None
        catalog = Catalog(reader.read(child_sampler), options, open_cache(cache), given)
        self._start_backend(catalog, reader, copy_containers(dict(embedding_parameters or {})))
        self._backend.merge_parameters()  # refuses bad ones now

    @property
    def children(self) -> list[Sampler]:
        """A list with the child sampler."""
        return self._children

    @property
    def parameters(self) -> dict[str, Any]:
        """The child's parameters and those of :meth:`sample`."""
        return {**self.child.parameters, **{name: [] for name in OWN_PARAMETERS}}

    @property
    def properties(self) -> dict[str, Any]:
        """The child's present properties, and those of the QPU below any other composites."""
        return {
            "child_properties": dict(self.child.properties),
            "qpu_properties": dict(qpu_properties(self.child)),
        }

    @property
    def qpu_linear_range(self) -> tuple[float, float]:
        """The QPU's range for linear biases."""
        return Ranges.from_properties(qpu_properties(self.child)).linear

    @property
    def qpu_quadratic_range(self) -> tuple[float, float]:
        """The QPU's range for couplings, which is the extended one if it has one."""
        return Ranges.from_properties(qpu_properties(self.child)).quadratic

    @property
    def target_graph(self) -> nx.Graph:
        """The child's present working graph, as a ``dwave.graphs`` graph."""
        return _to_labelled_networkx(self._backend.refresh_service().graph)

    def trigger_failover(self) -> None:
        """Have the QPU sampler connect to another solver. The next call follows its graph.

        Raises:
            TypeError: No sampler below this one can fail over.
        """
        for sampler in [self.child, *innermost_samplers(self.child)]:
            if hasattr(sampler, "trigger_failover"):
                sampler.trigger_failover()
                return
        raise TypeError(f"{type(self.child).__name__} has no QPU sampler that can fail over")

    def sample(
        self,
        bqm: dimod.BinaryQuadraticModel,
        chain_strength: ChainStrength | None = None,
        chain_break_method: ChainBreakMethod | None = None,
        chain_break_fraction: bool = True,
        *,
        copies: int | str | None = None,
        embedding_parameters: Mapping[str, object] | None = None,
        recipe: Mapping[str, object] | None = None,
        return_embedding: bool | None = None,
        warnings: object = None,
        **parameters: Any,
    ) -> dimod.SampleSet:
        """Embed the model and submit it to the child, without waiting for the samples.

        Args:
            bqm: A binary quadratic model. With ``fit=True`` it gets chains for its own graph, as
                from :meth:`embed`, and otherwise those of a clique.
            chain_strength: ``"auto"``, the result of :meth:`tune`, a number, one for each
                variable, or a function of the model and the embedding. The default is ``"auto"``
                with ``fit=True``, and otherwise uniform torque compensation.
            chain_break_method: A function from ``dwave.embedding``, or a list of them. The default
                is majority vote, in which under ``"auto"`` a tie goes to the lower energy.
            chain_break_fraction: Whether to add the share of broken chains to each sample.
            copies: ``"all"`` or a count: put the model on the chip that often, and return one
                sample for each copy and read.
            embedding_parameters: With ``fit=True``: those of :func:`find_embedding`, on top of the
                constructor's.
            recipe: A job's ``recipe``. It gives the chains, the strengths and the child's
                parameters, with no search and no tuning. Other arguments go on top.
            return_embedding: Whether to add ``info["embedding_context"]``.
            warnings: ``"save"`` adds ``info["warnings"]``.
            **parameters: For the child, such as ``num_reads``. ``initial_state`` is given by
                variable, and ``anneal_offsets`` and ``flux_biases`` may be.

        Returns:
            A SampleSet in the model's own variables and energies. Reading it waits for the QPU.

        Raises:
            NoEmbeddingError: The model doesn't fit. The message says what does, or how near it got.
            ValueError: A bias is not finite, or an argument doesn't suit the model.

        Examples:
            >>> from dwave_lcge.testing import mock_sampler
            >>> sampler = CliqueTemplateComposite(mock_sampler("zephyr:1"), fit=True, cache=False)
            >>> bqm = dimod.BQM({"a": 1}, {("a", "b"): -1}, 0, "SPIN")
            >>> float(sampler.sample(bqm, num_reads=10).first.energy)
            -2.0
        """
        if not isinstance(bqm, dimod.BinaryQuadraticModel):
            require_model(bqm)  # which names the method to use
        job = self.prepare(
            bqm,
            chain_strength,
            chain_break_method,
            chain_break_fraction,
            copies=copies,
            embedding_parameters=embedding_parameters,
            recipe=recipe,
            return_embedding=return_embedding,
            warnings=warnings,
            **parameters,
        )
        return job.sample()

    def sample_cqm(
        self,
        cqm: dimod.ConstrainedQuadraticModel,
        *arguments: Any,
        weights: Weights | None = None,
        **parameters: Any,
    ) -> dimod.SampleSet:
        """Sample a model with constraints in one submission, with penalties that are chosen for it.

        Args:
            cqm: Any model that :func:`encode_cqm` takes.
            *arguments: Those of :meth:`sample`. The default chain strength is ``"auto"``.
            weights: Penalty weights by constraint, as for :func:`encode_cqm`.
            **parameters: Those of :meth:`sample`, with 100 as the default of ``num_reads``. As for
                Leap's CQM sampler there are ``label``, which goes to the child, and ``time_limit``:
                the most seconds for the chains and the weights. It needn't all be spent.

        Returns:
            A SampleSet with every read, and ``is_feasible`` and ``is_satisfied`` as Ocean's CQM
            samplers have them.

        Raises:
            NoEmbeddingError: The encoded model doesn't fit.
            ValueError: The model can't be encoded. The message names the variable or constraint.

        Examples:
            >>> from dwave_lcge.testing import mock_sampler
            >>> sampler = CliqueTemplateComposite(mock_sampler("zephyr:1"), fit=True, cache=False)
            >>> x, y = dimod.Binaries("xy")
            >>> cqm = dimod.ConstrainedQuadraticModel()
            >>> cqm.set_objective(-2 * x - y)
            >>> _ = cqm.add_constraint(x + y <= 1)
            >>> reads = sampler.sample_cqm(cqm, num_reads=10)
            >>> float(reads.filter(lambda read: read.is_feasible).first.energy)
            -2.0
        """
        if not isinstance(cqm, dimod.ConstrainedQuadraticModel):
            raise TypeError(
                f"expected a ConstrainedQuadraticModel, not {type(cqm).__name__}: "
                "for a binary model use sample, and for several models sample_many"
            )
        return self.prepare(cqm, *arguments, weights=weights, **parameters).sample()

    def min_time_limit(self, cqm: dimod.ConstrainedQuadraticModel) -> float:
        """Tell the least ``time_limit`` of :meth:`sample_cqm`, as programs for Leap's sampler ask.

        Args:
            cqm: Any model.

        Returns:
            0 seconds, since any limit is taken.
        """
        return 0.0

    def prepare(
        self,
        bqm: Model,
        chain_strength: ChainStrength | None = None,
        chain_break_method: ChainBreakMethod | None = None,
        chain_break_fraction: bool = True,
        *,
        copies: int | str | None = None,
        embedding_parameters: Mapping[str, object] | None = None,
        recipe: Mapping[str, object] | None = None,
        return_embedding: bool | None = None,
        warnings: object = None,
        weights: Weights | None = None,
        **parameters: Any,
    ) -> Job:
        """Do all that :meth:`sample` does before it submits, and submit nothing.

        Args:
            bqm: A binary quadratic model, or a model with constraints, as for :meth:`sample_cqm`.
            weights: For a model with constraints: those of :func:`encode_cqm`.

        The other arguments are those of :meth:`sample`.

        Returns:
            The job. Printing it shows what the QPU will get and what it would refuse, and
            ``job.sample()`` submits it.

        Raises:
            NoEmbeddingError: The model doesn't fit. The message says what does, or how near it got.
            ValueError: A bias is not finite, or an argument doesn't suit the model.
        """
        request = self._backend.make_request(
            bqm,
            chain_strength,
            chain_break_method,
            chain_break_fraction,
            copies=copies,
            embedding_parameters=embedding_parameters,
            recipe=recipe,
            return_embedding=return_embedding,
            warnings=warnings,
            weights=weights,
            parameters=parameters,
        )
        return prepare_job(request)

    def sample_many(
        self, models: Iterable[Model], *arguments: Any, **parameters: Any
    ) -> list[dimod.SampleSet]:
        """Sample different models side by side, in few submissions, without waiting for them.

        Each model has its own scale and chain strengths. Its longest chain has at most one qubit
        more than it would have alone.

        Args:
            models: Binary quadratic models, and models with constraints.
            *arguments: Those of :meth:`sample`.
            **parameters: Those of :meth:`sample` and :meth:`sample_cqm`, except ``copies`` and
                given chains. Each holds for all models. ``chain_strength``, ``initial_state``,
                ``anneal_offsets``, ``flux_biases``, ``weights`` and ``recipe`` may also be a list
                with one entry for each model.

        Returns:
            A SampleSet for each model, in order, as from :meth:`sample` or :meth:`sample_cqm`. If
            a submission fails, reading one of its models raises the error.

        Raises:
            NoEmbeddingError: A model doesn't fit. The message has its index, and nothing is sent.
            ValueError: An argument doesn't suit a model, or the QPU would refuse a submission.

        Examples:
            >>> from dwave_lcge.testing import mock_sampler
            >>> qpu = mock_sampler("zephyr:2", simulate=True)
            >>> sampler = CliqueTemplateComposite(qpu, fit=True, cache=False)
            >>> models = [dimod.generators.ran_r(1, size) for size in (3, 6, 4)]
            >>> [len(reads.variables) for reads in sampler.sample_many(models, num_reads=10)]
            [3, 6, 4]
        """
        return self.prepare_many(models, *arguments, **parameters).sample()

    def prepare_many(
        self,
        models: Iterable[Model],
        chain_strength: ChainStrength | Iterable[ChainStrength | None] | None = None,
        chain_break_method: ChainBreakMethod | None = None,
        chain_break_fraction: bool = True,
        **parameters: Any,
    ) -> Batch:
        """Do all that :meth:`sample_many` does before it submits, and submit nothing.

        The arguments are those of :meth:`sample_many`.

        Returns:
            The batch. Printing it shows the submissions, their QPU time and any trouble, and
            ``batch.sample()`` submits it.

        Raises:
            NoEmbeddingError: A model doesn't fit. The message has its index.
            ValueError: An argument doesn't suit a model, or a batch.
        """
        parameters["chain_strength"] = chain_strength
        parameters["chain_break_method"] = chain_break_method
        parameters["chain_break_fraction"] = chain_break_fraction
        return prepare_batch(self._backend, models, parameters)

    def tune(
        self,
        bqm: Model,
        num_reads: int = 50,
        *,
        chain_break_method: ChainBreakMethod | None = None,
        copies: int | str | None = None,
        embedding_parameters: Mapping[str, object] | None = None,
        recipe: Mapping[str, object] | None = None,
        weights: Weights | None = None,
        **parameters: Any,
    ) -> TunedStrength:
        """Find the chain strength on the child itself, in at most six submissions, and wait for it.

        It warns first of anything that the QPU would refuse. After an error or Ctrl-C in a later
        submission, it warns and returns the best so far.

        Args:
            bqm: A binary quadratic model, or a model with constraints.
            num_reads: For each submission.

        The other arguments are as for :meth:`prepare`.

        Returns:
            A ``chain_strength`` for this model, or for the same graph with other biases of the same
            kind. It prints as a table of what was tried.

        Raises:
            NoEmbeddingError: The model doesn't fit.
            TypeError: ``chain_strength``, ``chain_break_fraction``, ``return_embedding`` or
                ``warnings`` is given, which are only for :meth:`sample`.
        """
        if own := [name for name in OWN_PARAMETERS if name in parameters]:
            raise TypeError(f"tune takes no {own[0]}: that is for sample")
        parameters["num_reads"] = check_whole_number("num_reads", num_reads, least=1)
        request = self._backend.make_request(
            bqm,
            "auto",
            chain_break_method,
            copies=copies,
            embedding_parameters=embedding_parameters,
            recipe=recipe,
            return_embedding=False,
            weights=weights,
            parameters=parameters,
        )
        return qpu_tuning.tune(request)

    def _ask(self, question: Callable[[ChainService], Answer]) -> Answer:
        return self._backend.ask(question)

    def _start_backend(
        self, catalog: Catalog, reader: GraphReader, embedding_parameters: Mapping[str, object]
    ) -> None:
        service = ChainService(catalog, self._max_chain_length)
        self._backend = Backend(
            self._children, service, reader, self._fits_chains, embedding_parameters
        )

    def _state(self) -> SavedState:
        state = self._backend.last_service.catalog.to_state()
        return state | {"embedding_parameters": self._backend.embedding_parameters}

    def _rebuild(self, state: SavedState) -> None:
        self._start_backend(Catalog.from_state(state), GraphReader(), state["embedding_parameters"])


def get_backend(composite: CliqueTemplateComposite) -> Backend:
    """Return a composite's machinery, for sampling in parts."""
    return composite._backend


@functools.lru_cache(maxsize=2)
def _to_labelled_networkx(graph: WorkingGraph) -> nx.Graph:
    linear = graph.to_networkx()
    if graph.style == "int":
        return linear
    relabelled = nx.relabel_nodes(linear, dict(zip(linear, graph.labels(linear), strict=True)))
    relabelled.graph["labels"] = graph.style
    return relabelled
