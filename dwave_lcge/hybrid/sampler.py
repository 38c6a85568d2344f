"""``PartSampler``: sample a part on the QPU, and merge its reads into the present state."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import dimod
import hybrid
import numpy as np
from dimod.core.sampler import Sampler

from dwave_lcge.embeddings.problems import LabelledProblem
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.targets import qpu_properties
from dwave_lcge.hybrid.arguments import as_composite, pop_run_options, restrict_to_part
from dwave_lcge.hybrid.decomposition import Decomposition, Subproblem, first_row, sort_best_first
from dwave_lcge.hybrid.merging import merge_reads
from dwave_lcge.ocean.composite import get_backend
from dwave_lcge.ocean.given_chains import chains_from_embedding
from dwave_lcge.ocean.parameters import EmbeddingParameters
from dwave_lcge.sampling.arguments import SampleOptions, require_model
from dwave_lcge.sampling.by_qubit import find_per_qubit_lists, require_same_chip
from dwave_lcge.sampling.job import Job, find_job_refusals
from dwave_lcge.sampling.parameters import Parameters, copy_containers
from dwave_lcge.sampling.preparation import prepare_job
from dwave_lcge.sampling.request import SampleRequest
from dwave_lcge.sampling.rules import check_offsets_against_widest_range
from dwave_lcge.support.arguments import check_whole_number
from dwave_lcge.support.notices import Notices

_OPTIONS_OF_SAMPLE = ("chain_break_fraction", "return_embedding", "warnings")
_OPTIONS_OF_THE_COMPOSITE = ("seed", "time_limit", "max_chain_length", "cache", "template", "fit")


class _ListByQubit(NamedTuple):
    values: object
    chip: WorkingGraph  # that the sampler had when these values first came


class PartSampler(hybrid.traits.SubproblemSampler, hybrid.traits.SISO, hybrid.Runnable):
    """A Runnable of dwave-hybrid that submits ``subproblem`` once, and keeps what its reads gain.

    A subproblem from another decomposer gets chains here. If it is too large, a part of it is
    sampled.

    Args:
        qpu: A structured sampler, or a :class:`CliqueTemplateComposite` around one.
        num_reads: For each submission.
        sampling_params: More of ``parameters``. Like ``num_reads``, it can be a run option too.
        **parameters: Those of the composite's ``sample``, given for the whole problem.

    Raises:
        TypeError: A parameter is one of the composite's constructor.

    Examples:
        >>> from dwave_lcge.hybrid import PartDecomposer
        >>> from dwave_lcge.testing import mock_sampler
        >>> qpu = mock_sampler("zephyr:1")
        >>> step = PartDecomposer(qpu, cache=False) | PartSampler(qpu) | hybrid.SplatComposer()
        >>> bqm = dimod.BQM({"a": -1}, {("a", "b"): -1}, 0, "SPIN")
        >>> float(step.run(hybrid.State.from_problem(bqm)).result().samples.first.energy)
        -2.0
    """

    def __init__(
        self,
        qpu: Sampler,
        num_reads: int = 100,
        sampling_params: Mapping[str, object] | None = None,
        **parameters: Any,
    ) -> None:
        check_whole_number("num_reads", num_reads, least=1)
        super().__init__()
        own_options = {"num_reads": num_reads, "sampling_params": copy_containers(sampling_params)}
        self.runopts = own_options | pop_run_options(parameters)
        composite = as_composite(qpu, {})
        for name in parameters:
            if name in _OPTIONS_OF_THE_COMPOSITE and name not in composite.parameters:
                raise TypeError(f"give {name} to a CliqueTemplateComposite, and pass that as qpu")
        self._backend, self._parameters = get_backend(composite), copy_containers(parameters)
        self._decomposition, self._notices = Decomposition(self._backend), Notices()
        self._lists: dict[str, _ListByQubit] = {}
        self._require_lists_on_their_chip(self._gather_parameters({}))

    def next(self, state: hybrid.State, **runopts: object) -> hybrid.State:
        """Submit the subproblem, wait for the reads, and merge them into the best sample.

        Args:
            state: It has ``subproblem``, and may have its ``embedding``, the whole ``problem`` and
                ``samples``. Without those the merging starts from the best read.
            **runopts: ``num_reads`` and ``sampling_params``, in place of the constructor's.

        Returns:
            The state with one sample as ``subsamples``.

        Raises:
            ValueError: A parameter doesn't suit the problem, or lists another chip's qubits.
        """
        bqm, parameters = state.subproblem, self._gather_parameters(runopts)
        self._require_lists_on_their_chip(parameters)
        require_model(bqm)
        sample = hybrid.min_sample(bqm)
        has_samples = state.get("samples") is not None
        if has_samples:
            state = state.updated(samples=sort_best_first(state.samples, bqm.vartype))
            sample |= {v: value for v, value in first_row(state.samples).items() if v in sample}

        for_search = self._backend.merge_parameters(parameters.pop("embedding_parameters", None))
        part = self._embed(bqm, state.get("embedding"), sample, for_search)
        self._require_lists_on_their_chip(parameters)  # a search may have followed a failover
        whole = state.get("problem")
        if not (whole and all(variable in whole.variables for variable in bqm.variables)):
            whole = bqm
        job = self._prepare(part, whole, sample, parameters)
        self._warn_of_refusals(job, parameters)
        reads = job.sample()

        if len(reads) and part.bqm.num_variables:
            if not has_samples:
                sample |= reads.first.sample
            merged = merge_reads(part.bqm, sample, reads).tolist()
            sample |= zip(part.bqm.variables, merged, strict=True)
        row = np.array([list(sample.values())], dtype=np.int8), list(sample)
        info = self._describe(reads, part.bqm.num_variables)
        return state.updated(subsamples=hybrid.SampleSet.from_samples_bqm(row, bqm, info=info))

    def halt(self) -> None:
        """End a search for chains, as :meth:`PartDecomposer.halt` does. A submission goes on."""
        self._decomposition.halt()

    def _gather_parameters(self, runopts: Mapping[str, object]) -> dict[str, Any]:
        """Join the constructor's parameters and the run options, which take precedence."""
        options: dict[str, Any] = self.runopts | dict(runopts)
        parameters: dict[str, Any] = self._parameters | copy_containers(
            dict(options["sampling_params"] or {})
        )
        if "num_reads" not in parameters or options["num_reads"] != self.runopts["num_reads"]:
            parameters["num_reads"] = options["num_reads"]
        check_whole_number("num_reads", parameters["num_reads"], least=1)
        return parameters

    def _require_lists_on_their_chip(self, parameters: Parameters) -> None:
        present = self._backend.refresh_service().graph
        for name in find_per_qubit_lists(parameters):
            known, values = self._lists.get(name), np.array(parameters[name], object)
            if known and np.array_equal(np.array(known.values, object), values):
                require_same_chip([name], known.chip, present)
            else:
                self._lists[name] = _ListByQubit(values, present)

    def _embed(
        self,
        bqm: dimod.BinaryQuadraticModel,
        embedding: object,
        sample: Mapping[Hashable, int],
        parameters: EmbeddingParameters | None,
    ) -> Subproblem:
        """Return the subproblem with the given chains if they are valid, or else a part of it."""
        graph = self._backend.refresh_service().graph
        given = embedding if isinstance(embedding, Mapping) else {}
        if not bqm.num_variables or chains_from_embedding(
            given, LabelledProblem.from_problem_like(bqm), graph
        ):
            return Subproblem(bqm, {variable: tuple(given[variable]) for variable in bqm.variables})
        own = self._decomposition.pick_part(hybrid.State.from_sample(sample, bqm), parameters)
        return Subproblem(own.subproblem, own.embedding)

    def _prepare(
        self,
        part: Subproblem,
        whole: dimod.BinaryQuadraticModel,
        sample: Mapping[Hashable, int],
        given: Parameters,
    ) -> Job:
        bqm, service = part.bqm, self._backend.last_service
        if given.get("fast_anneal"):  # what counts as rounding depends on the model's precision
            bqm = dimod.BQM(bqm, dtype=whole.dtype)
        parameters = restrict_to_part(given, whole, bqm, sample)
        strength = parameters.pop("chain_strength", None)
        others = {name: parameters.pop(name, None) for name in _OPTIONS_OF_SAMPLE}
        options = SampleOptions(
            chain_strength="auto" if strength is None else strength,
            chain_break_method=parameters.pop("chain_break_method"),
            notices=service.notices,
            seed=service.seed,
            **{name: value for name, value in others.items() if value is not None},
        )
        request = SampleRequest(
            child=self._backend.child,
            graph=service.graph,
            embeddings=[part.embedding],
            bqm=bqm,
            options=options,
            parameters=parameters,
            reader=self._backend.reader,
        )
        return prepare_job(request)

    def _warn_of_refusals(self, job: Job, parameters: Parameters) -> None:
        refusals = find_job_refusals(job)
        if isinstance(offsets := parameters.get("anneal_offsets"), Mapping):  # for later parts too
            refusals += check_offsets_against_widest_range(
                offsets, qpu_properties(self._backend.child)
            )
        for refusal in refusals:
            self._notices.warn_once(refusal.rule, str(refusal))

    def _describe(self, reads: dimod.SampleSet, variables: int) -> dict[str, object]:
        """Return the info of the merged sample."""
        info: dict[str, object] = reads.info | {"variables": variables}
        if not len(reads):
            message = "every read of a part was discarded: raise chain_strength"
            self._backend.last_service.notices.warn_once("discarded", message)
            info["chain_break_fraction"] = None
        elif variables and "chain_break_fraction" in reads.data_vectors:
            record = reads.record
            mean = np.average(record.chain_break_fraction, weights=record.num_occurrences)
            info["chain_break_fraction"] = float(mean)
        return info
