"""A model on its chains, ready to be submitted. Pickles name this module."""

from __future__ import annotations

import functools
from collections.abc import Hashable
from typing import Any, NamedTuple

import dimod
import numpy as np

from dwave_lcge.embeddings import template_format
from dwave_lcge.embeddings.problems import sorted_labels
from dwave_lcge.hardware.targets import GraphReader
from dwave_lcge.samplesets import SampleSet, by_variable
from dwave_lcge.sampling import destination
from dwave_lcge.sampling.arguments import SampleOptions
from dwave_lcge.sampling.by_qubit import ChipChangedError, lists_by_qubit, require_same_chip
from dwave_lcge.sampling.forecast import Forecast, Noise, simulate_breaks
from dwave_lcge.sampling.layout import Layout
from dwave_lcge.sampling.parameters import copy_containers
from dwave_lcge.sampling.request import SampleRequest
from dwave_lcge.sampling.rules import Refusal, find_refusals
from dwave_lcge.sampling.spins import to_spins
from dwave_lcge.sampling.timing import estimate_timing
from dwave_lcge.sampling.unembedding import Unembedding
from dwave_lcge.sampling.vote import TiesByEnergy
from dwave_lcge.support.arguments import whole_number
from dwave_lcge.support.notices import Notices
from dwave_lcge.support.pickling import Versioned


class Prepared(NamedTuple):
    """What preparing a request gives. A job's pickle has these fields by name."""

    model: dimod.BinaryQuadraticModel
    parameters: dict[str, Any]
    strengths: list[float | dict[Hashable, float]]  # by copy, in the units of the user's biases
    factor: float  # by which the model was scaled down before sending
    scale: float
    tuned_breaks: float | None  # the share of chains that "auto" expects to break, with a margin
    breaks_ties: bool  # by energy, in the default vote
    seconds: float


class Job(Versioned):
    """A job is what ``prepare`` returns. Printing it shows what the QPU will get.

    Attributes:
        model: The child gets this model on its qubits,
        parameters: and these parameters.
        embedding: The chains. With copies, its keys are (copy, variable).
        chain_strength: As it is in ``model``: a number, or one for each key of ``embedding``.
        scale: A bias on the chip, over that bias in the user's model.
    """

    _REBUILT = ("_request", "_prepared", "_layout", "_ranges", "_unembedding", "_noise")

    def __init__(self, request: SampleRequest, layout: Layout, prepared: Prepared) -> None:
        self.model, self.parameters, self.scale = (
            prepared.model,
            prepared.parameters,
            prepared.scale,
        )
        self._set_up(request, layout, prepared)

    @property
    def embedding(self) -> dict[Hashable, Any]:
        copies = self._unembedding.embeddings
        if not self._request.options.in_copies:
            return dict(copies[0])
        return {(at, v): chain for at, one in enumerate(copies) for v, chain in one.items()}

    @property
    def chain_strength(self) -> Any:
        strengths: list[Any] = self._prepared.strengths
        factor, in_copies = self._prepared.factor, self._request.options.in_copies
        if not any(isinstance(one, dict) or one != strengths[0] for one in strengths):
            return factor * strengths[0]
        sent = {
            (at, v) if in_copies else v: factor * (one[v] if isinstance(one, dict) else one)
            for at, one in enumerate(strengths)
            for v in self._request.bqm.variables
        }
        return by_variable(sent)

    @functools.cached_property
    def expected_breaks(self) -> float | None:
        """A short simulation breaks this share of the chains. It is None if numba can't run."""
        stretch = 1.0 if self._ranges.fixed else self.scale
        wiring, seed = self._layout.wiring, self._request.options.seed
        return simulate_breaks(
            self.model, wiring, stretch, self._ranges.gain, self.parameters, seed
        )

    @property
    def qpu_access_time(self) -> float | None:
        """The estimated QPU access time in microseconds, or None if it can't be told."""
        total = 0.0
        for sent, times in self._submissions():
            timing = estimate_timing(sent.properties, sent.model.num_variables, sent.parameters)
            if timing is None:
                return None
            total += times * timing.access_time
        return total

    @property
    def encoding(self) -> Any:
        """The encoding of a constrained model, or None for a binary model."""
        return self._request.options.encoding

    def sample(self) -> Any:
        """Submit the job, and return without waiting for the samples."""
        return self._sampleset_class.from_future(self.submit(), self.unembed)

    def submit(self) -> Any:
        if self.model.num_variables:
            self._require_its_chip()
            # The child may keep or change what it gets, and the job can be submitted again.
            return self._request.child.sample(self.model.copy(), **copy_containers(self.parameters))
        nothing: Any = np.empty((1, 0), np.int8), []
        reads = self.parameters.get("num_reads")
        reads = 1 if reads is None else whole_number("num_reads", reads, least=1)
        return dimod.SampleSet.from_samples_bqm(nothing, self.model, num_occurrences=[reads])

    def unembed(self, response: Any) -> Any:
        """Turn samples of ``model`` into samples of the user's model, as ``sample`` does."""
        found = self._unembedding(response, self._prepared.tuned_breaks, self._notes)
        if self.encoding:
            found = self.encoding.decode(found)
        return self._sampleset_class(found.record, found.variables, found.info, found.vartype)

    def refusals(self) -> list[Refusal]:
        found = list(destination.find_clashes(self._request.child, self.model, self.parameters))
        for sent, _ in self._submissions():
            found += find_refusals(sent)
        return list(dict.fromkeys(found))

    def forecast(self) -> Forecast:
        lengths = [len(chain) for chain in self.embedding.values()]
        troubles = list(map(str, self.refusals()))
        troubles += destination.side_effects(self._request.child, self.parameters, self._ranges)
        try:
            self._require_its_chip()
        except ValueError as error:
            troubles = [f"This job can't be submitted: {error}"]
        return Forecast(
            sum(lengths),
            max(lengths, default=0),
            float(self.chain_strength),
            self.scale,
            self._ranges.fixed,
            self.expected_breaks,
            self._noise,
            self.qpu_access_time,
            troubles,
        )

    def __repr__(self) -> str:
        return "\n".join(self.forecast().lines())

    def _set_up(self, request: SampleRequest, layout: Layout, prepared: Prepared) -> None:
        self._request, self._layout, self._prepared = request, layout, prepared
        bqm = request.bqm
        self._ranges = destination.ranges_of(request.child, request.parameters)
        self._unembedding = Unembedding(bqm, request.embeddings, self._layout, request.options)
        if prepared.breaks_ties and request.options.chain_break_method is None and bqm.variables:
            self._unembedding.vote_by(TiesByEnergy(bqm, list(bqm.variables)))
        if self._unembedding.saves_warnings:
            self._save_warnings()

    def _save_warnings(self) -> None:
        handler, embeddings = self._unembedding.handler, self._unembedding.embeddings
        for strength, embedding in zip(self._prepared.strengths, embeddings, strict=True):
            handler.chain_strength(self._request.bqm, strength, embedding)
            handler.chain_length(embedding)
        if self._noise.drowns_much:
            handler.issue(self._noise.advice(self._ranges.fixed and self._prepared.factor == 1))

    def _require_its_chip(self) -> None:
        """After a failover the job can still run if it has no list by qubit and its chains hold."""
        prepared_for, present = self._request.graph, self._request.reader.read(self._request.child)
        if present.is_same(prepared_for):
            return
        require_same_chip(lists_by_qubit(self._request.parameters), prepared_for, present)
        if not present.holds(prepared_for, list(self.model.variables), list(self.model.quadratic)):
            raise ChipChangedError(
                f"its chains are for {prepared_for.describe()}, and the sampler has since changed "
                f"to {present.describe()}: prepare the job again"
            )

    def _submissions(self) -> list[destination.Repeated]:
        child, graph = self._request.child, self._request.graph
        return destination.predict_submissions(child, graph, self.model, self.parameters)

    @functools.cached_property
    def _noise(self) -> Noise:
        spins = to_spins(self._request.bqm, sorted_labels(self._request.bqm.variables))
        family, seed = self._request.graph.topology.family, self._request.options.seed
        return Noise.of(spins, self.scale, self._ranges.gain, family, seed)

    @property
    def _sampleset_class(self) -> Any:
        """Without notes dimod's own class does, and its pickles open without this package."""
        has_notes = self._request.options.return_embedding or self._unembedding.saves_warnings
        return SampleSet if has_notes else dimod.SampleSet

    def _notes(self) -> dict[str, Any]:
        timing = {"embedding": self._prepared.seconds}
        return {"chain_strength": self.chain_strength, "scale": self.scale, "timing": timing}

    def _state(self) -> dict[str, Any]:
        request = self._request
        # The strengths are in ``prepared``, and the rule that gave them may be a lambda.
        options = request.options._replace(chain_strength=None)._asdict()
        del options["notices"]
        return {
            "child": request.child,
            "embeddings": request.embeddings,
            "bqm": request.bqm,
            "parameters": request.parameters,
            "graph": template_format.to_document(request.graph, [], None),
            "options": options,
            "prepared": self._prepared._asdict(),
        }

    def _rebuild(self, state: dict[str, Any]) -> None:
        request = SampleRequest(
            state["child"],
            template_format.read_graph(state["graph"]),
            state["embeddings"],
            state["bqm"],
            SampleOptions(notices=Notices(), **state["options"]),
            state["parameters"],
            GraphReader(),
        )
        layout = Layout.of(request.graph, request.embeddings, sorted_labels(request.bqm.variables))
        self._set_up(request, layout, Prepared(**state["prepared"]))
