"""A model on its chains, ready to be submitted. Pickles name this module."""

from __future__ import annotations

import functools
import numbers
from collections.abc import Hashable, Sequence
from typing import Any

import dimod
import numpy as np

from dwave_lcge.embeddings import template_format
from dwave_lcge.embeddings.problems import sorted_labels
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.targets import GraphReader
from dwave_lcge.samplesets import PlainStrengths, SampleSet, wrap_strengths
from dwave_lcge.sampling import destination
from dwave_lcge.sampling.arguments import ModelEncoding, SampleOptions
from dwave_lcge.sampling.by_qubit import ChipChangedError, find_per_qubit_lists, require_same_chip
from dwave_lcge.sampling.forecast import Feasibility, Forecast, NoiseShares, simulate_breaks
from dwave_lcge.sampling.job_chains import JobChains
from dwave_lcge.sampling.parameters import copy_containers
from dwave_lcge.sampling.prepared import Prepared
from dwave_lcge.sampling.recipe.writing import write_recipe
from dwave_lcge.sampling.request import SampleRequest
from dwave_lcge.sampling.rules import Refusal, find_refusals
from dwave_lcge.sampling.spins import to_spins
from dwave_lcge.sampling.timing import estimate_timing
from dwave_lcge.sampling.unembedding import JobNotes, Unembedder
from dwave_lcge.sampling.vote import TiesByEnergy
from dwave_lcge.support.arguments import check_whole_number
from dwave_lcge.support.notices import Notices
from dwave_lcge.support.pickling import Versioned
from dwave_lcge.support.recent import Recent

# The jobs of a batch share one graph, in its pickle and after loading too.
_graphs: Recent[WorkingGraph] = Recent(1)


class Job(Versioned):
    """A model on its chains, ready to be submitted.

    ``CliqueTemplateComposite.prepare`` returns one: the constructor is not public. Printing a job
    shows what the QPU will get, and what to do about any trouble, such as a rule that it breaks.
    A job keeps its own copy of every argument, and can be pickled if the child sampler can.

    Attributes:
        model: The binary quadratic model that the child gets, on its qubits.
        parameters: The keyword arguments that the child gets.
        scale: A bias on the chip, divided by that bias in your model.

    Examples:
        >>> from dwave_lcge import CliqueTemplateComposite
        >>> from dwave_lcge.testing import mock_sampler
        >>> chip = mock_sampler("chimera:2")
        >>> sampler = CliqueTemplateComposite(chip, cache=False)
        >>> bqm = dimod.generators.ran_r(1, 4, seed=1)
        >>> job = sampler.prepare(bqm, chain_strength=2, num_reads=10)
        >>> job.chain_strength, job.parameters
        (2.0, {'num_reads': 10})
        >>> sorted(job.sample().variables)
        [0, 1, 2, 3]

        You can also submit it yourself:

        >>> sorted(job.unembed(chip.sample(job.model, **job.parameters)).variables)
        [0, 1, 2, 3]
    """

    _REBUILT = ("_request", "_prepared", "_chains", "_ranges", "_unembedder", "_noise_shares")

    def __init__(self, request: SampleRequest, chains: JobChains, prepared: Prepared) -> None:
        """Not public: call ``CliqueTemplateComposite.prepare``."""
        self.model = prepared.model
        self.parameters = prepared.parameters
        self.scale = prepared.scale
        self._set_up(request, chains, prepared)

    @property
    def embedding(self) -> dict[Hashable, Sequence[Hashable]]:
        """Each variable's chain of qubits. With copies, the keys are (copy, variable)."""
        embeddings = self._unembedder.embeddings
        if not self._request.options.in_copies:
            return dict(embeddings[0])
        return {
            (copy, variable): chain
            for copy, chains in enumerate(embeddings)
            for variable, chain in chains.items()
        }

    @property
    def chain_strength(self) -> float | PlainStrengths:
        """The chain strength as it is in ``model``.

        It is one number, or a dictionary with the keys of ``embedding``. For that, ``float``,
        ``round`` and a format such as ``.2f`` give the greatest value. What ``"auto"`` or
        ``tune`` chose also carries how the linear biases are shared within the chains. So passing
        it back, as it is or times a number, keeps that sharing.
        """
        by_copy, factor = self._prepared.strengths, self._prepared.factor
        first = by_copy[0]
        if not isinstance(first, dict) and all(strengths == first for strengths in by_copy):
            return factor * first
        sent: dict[Hashable, float] = {}
        for copy, strengths in enumerate(by_copy):
            for variable in self._request.bqm.variables:
                key = (copy, variable) if self._request.options.in_copies else variable
                strength = strengths[variable] if isinstance(strengths, dict) else strengths
                sent[key] = factor * strength
        setting = self._prepared.setting
        return wrap_strengths(sent, setting and (setting, self._prepared.times, factor))

    @property
    def recipe(self) -> dict[str, Any]:
        """All that decides the submission and its reading, as plain data for JSON.

        ``sample(model, recipe=job.recipe)`` repeats the submission, with no search and no tuning.
        """
        return write_recipe(self._request, self._prepared)

    @functools.cached_property
    def expected_breaks(self) -> float | None:
        """The share of chains that break in a short simulation, or None if numba can't run."""
        return simulate_breaks(
            self.model,
            self._chains.table,
            self.parameters,
            auto_scale_factor=1.0 if self._ranges.has_fixed_scale else self.scale,
            gain=self._ranges.gain,
            seed=self._request.options.seed,
        )

    @property
    def qpu_access_time(self) -> float | None:
        """The estimated QPU access time in microseconds, or None if it can't be told.

        It counts every submission that the composites below make of one call to ``sample``.
        """
        total = 0.0
        for sent, times in self._predict_submissions():
            timing = estimate_timing(sent.properties, sent.model.num_variables, sent.parameters)
            if timing is None:
                return None
            total += times * timing.access_time
        return total

    @property
    def encoding(self) -> ModelEncoding | None:
        """The ``Encoding`` of a constrained model, or None for a binary model."""
        return self._request.options.encoding

    def sample(self) -> dimod.SampleSet:
        """Submit the job, without waiting for the samples. Each call submits it again.

        Returns:
            The samples in your model's variables. Reading them waits for the child.

        Raises:
            ValueError: The child has changed to another chip, and the job has a list by qubit, or
                its chains don't hold there.
        """
        future: dimod.SampleSet = self._sampleset_class.from_future(submit_job(self), self.unembed)
        return future

    def unembed(self, response: dimod.SampleSet) -> dimod.SampleSet:
        """Turn samples of ``model`` into samples of your model, as ``sample`` does.

        Args:
            response: Samples on the qubits, as from ``child.sample(job.model, **job.parameters)``.

        Returns:
            The samples in your model's variables, with its energies. With copies there is one for
            each copy and read. Those of a constrained model are decoded.

        Raises:
            TypeError: ``response`` is not a ``dimod.SampleSet``.
            ValueError: The samples lack a qubit of ``model``.
        """
        found = self._unembedder.unembed(response, self._prepared, self._make_notes)
        if self.encoding:
            found = self.encoding.decode(found)
        return self._sampleset_class(found.record, found.variables, found.info, found.vartype)

    def __repr__(self) -> str:
        """Return a few lines on what the QPU will get, and on any trouble."""
        return "\n".join(forecast_job(self).lines())

    def _set_up(self, request: SampleRequest, chains: JobChains, prepared: Prepared) -> None:
        """Build the parts that a pickle doesn't hold."""
        self._request = request
        self._chains = chains
        self._prepared = prepared
        self._ranges = destination.effective_ranges(request.child, request.parameters)
        bqm = request.bqm
        self._unembedder = Unembedder(bqm, request.embeddings, chains, request.options)
        if prepared.breaks_ties and request.options.chain_break_method is None and bqm.variables:
            self._unembedder.set_chain_break_method(TiesByEnergy(bqm, list(bqm.variables)))
        if self._unembedder.saves_warnings:
            self._record_embedding_warnings()

    def _record_embedding_warnings(self) -> None:
        """Record Ocean's warnings on the chains, and ours on noise, for ``info["warnings"]``."""
        handler, embeddings = self._unembedder.handler, self._unembedder.embeddings
        for strength, embedding in zip(self._prepared.strengths, embeddings, strict=True):
            handler.chain_strength(self._request.bqm, strength, embedding)
            handler.chain_length(embedding)
        if self._noise_shares.is_trouble:
            could_scale_up = self._ranges.has_fixed_scale and self._prepared.factor == 1
            handler.issue(self._noise_shares.advice(could_scale_up, self.encoding is not None))

    def _predict_submissions(self) -> list[destination.RepeatedSubmission]:
        child, graph = self._request.child, self._request.graph
        return destination.predict_submissions(child, graph, self.model, self.parameters)

    def _forecast_feasibility(self) -> Feasibility | None:
        if not self.encoding:
            return None
        reads = 0 if self.model.num_variables else 1  # an empty model is answered without the child
        for sent, times in self._predict_submissions():
            asked = sent.parameters.get("num_reads")
            reads += times * (int(asked) if isinstance(asked, numbers.Integral) else 1)
        return Feasibility(self.encoding.feasible_share, reads * len(self._request.embeddings))

    @functools.cached_property
    def _noise_shares(self) -> NoiseShares:
        request = self._request
        spins = to_spins(request.bqm, sorted_labels(request.bqm.variables))
        family = request.graph.topology.family
        return NoiseShares.from_spins(
            spins, self.scale, self._ranges.gain, family, request.options.seed
        )

    @property
    def _sampleset_class(self) -> type[dimod.SampleSet]:
        """Ours if the result has notes, or else dimod's, whose pickles open without our package."""
        has_notes = self._request.options.return_embedding or self._unembedder.saves_warnings
        return SampleSet if has_notes else dimod.SampleSet

    def _make_notes(self) -> JobNotes:
        return JobNotes(self.chain_strength, self.scale, self._prepared.seconds, self.recipe)

    def _state(self) -> dict[str, object]:
        request = self._request
        # The strengths are in ``prepared``, and the rule that gave them may be a lambda.
        options = request.options._replace(chain_strength=None)._asdict()
        del options["notices"]
        return {
            "child": request.child,
            "embeddings": request.embeddings,
            "bqm": request.bqm,
            "parameters": request.parameters,
            "graph": _write_graph(request.graph),
            "options": options,
            "prepared": self._prepared._asdict(),
        }

    def _rebuild(self, state: dict[str, Any]) -> None:
        request = SampleRequest(
            child=state["child"],
            graph=_graphs.get(state["graph"], lambda: template_format.read_graph(state["graph"])),
            embeddings=state["embeddings"],
            bqm=state["bqm"],
            options=SampleOptions(notices=Notices(), **state["options"]),
            parameters=state["parameters"],
            reader=GraphReader(),
        )
        variables = sorted_labels(request.bqm.variables)
        chains = JobChains.from_embeddings(request.graph, request.embeddings, variables)
        self._set_up(request, chains, Prepared(**state["prepared"]))


@functools.lru_cache(maxsize=1)
def _write_graph(graph: WorkingGraph) -> dict[str, Any]:
    return template_format.to_document(graph, [], None)


def submit_job(job: Job) -> dimod.SampleSet:
    """Submit the job, and return the child's samples on the qubits. An empty model needs no child.

    Raises:
        ChipChangedError: The child has changed to a chip that the job doesn't suit.
    """
    response: dimod.SampleSet
    if job.model.num_variables:
        require_compatible_chip(job)
        # The child may keep or change what it gets, and the job can be submitted again.
        response = job._request.child.sample(job.model.copy(), **copy_containers(job.parameters))
    else:
        reads = job.parameters.get("num_reads")
        reads = 1 if reads is None else check_whole_number("num_reads", reads, least=1)
        empty_sample = np.empty((1, 0), np.int8)
        response = dimod.SampleSet.from_samples_bqm(
            (empty_sample, []), job.model, num_occurrences=[reads]
        )
    return response


def require_compatible_chip(job: Job) -> None:
    """Refuse the job after a failover, unless it has no list by qubit and its chains hold."""
    prepared_for = job._request.graph
    present = job._request.reader.read(job._request.child)
    if present.is_same(prepared_for):
        return
    require_same_chip(find_per_qubit_lists(job._request.parameters), prepared_for, present)
    if not present.has_working_parts(
        prepared_for, list(job.model.variables), list(job.model.quadratic)
    ):
        raise ChipChangedError(
            f"its chains are for {prepared_for.describe()}, and the sampler has since changed "
            f"to {present.describe()}: prepare the job again"
        )


def get_request(job: Job) -> SampleRequest:
    """Return what the job was made from."""
    return job._request


def get_sampleset_class(job: Job) -> type[dimod.SampleSet]:
    return job._sampleset_class


def find_job_refusals(job: Job) -> list[Refusal]:
    """Return each reason for which the QPU, or a composite on the way, would refuse the job."""
    found = list(destination.find_composite_refusals(job._request.child, job.model, job.parameters))
    for repeated in job._predict_submissions():
        found += find_refusals(repeated.submission)
    return list(dict.fromkeys(found))


def forecast_job(job: Job, checks_duration: bool = True) -> Forecast:
    """Return what can be said of the job before it is submitted, which is what printing shows."""
    lengths = [len(chain) for chain in job.embedding.values()]
    refusals = find_job_refusals(job)
    faults = [str(one) for one in refusals if checks_duration or not one.is_about_duration]
    faults += destination.find_composite_warnings(job._request.child, job.parameters, job._ranges)
    try:
        require_compatible_chip(job)
    except ValueError as error:
        faults = [f"This job can't be submitted: {error}"]
    return Forecast(
        qubits=sum(lengths),
        longest_chain=max(lengths, default=0),
        chain_strength=float(job.chain_strength),
        scale=job.scale,
        fixed_scale=job._ranges.has_fixed_scale,
        expected_breaks=job.expected_breaks,
        below_noise=job._noise_shares,
        qpu_access_time=job.qpu_access_time,
        faults=faults,
        feasibility=job._forecast_feasibility(),
    )
