"""A model on its chains, ready to be submitted."""

from __future__ import annotations

import functools
import time
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import dimod
import numpy as np

from dwave_lcge.embeddings.problems import sorted_labels
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.targets import qpu_properties
from dwave_lcge.samplesets import SampleSet, by_variable
from dwave_lcge.sampling import arguments, destination, strength
from dwave_lcge.sampling.arguments import SampleOptions
from dwave_lcge.sampling.balance import Setting
from dwave_lcge.sampling.forecast import Forecast, Noise, expected_breaks, shrinking_advice
from dwave_lcge.sampling.layout import Layout
from dwave_lcge.sampling.physics import physics_of
from dwave_lcge.sampling.timing import access_time, anneal_length
from dwave_lcge.sampling.tuned_strength import TunedStrength
from dwave_lcge.sampling.unembedding import Unembedding
from dwave_lcge.sampling.vote import TiesByEnergy
from dwave_lcge.support.arguments import whole_number

_ROUNDING = 1e-12  # keeps a scaled sum of biases inside its range


class Job:
    """A job is what ``prepare`` returns. Printing it shows what the QPU will get.

    Bad arguments are refused here, before the QPU is paid for. The variables are taken in sorted
    order, so that theirs in the model changes no submitted bit.

    Attributes:
        model: The child gets this model on its qubits,
        parameters: and these parameters.
        embedding: The chains. With copies, its keys are (copy, variable).
        chain_strength: As it is in ``model``: a number, or one for each key of ``embedding``.
        scale: A bias on the chip, over that bias in the user's model.
    """

    def __init__(
        self,
        child: Any,
        graph: WorkingGraph,
        embeddings: Sequence[Mapping[Hashable, Any]],
        bqm: Any,
        options: SampleOptions,
        parameters: Mapping[str, Any],
    ) -> None:
        began, variables = time.perf_counter(), sorted_labels(bqm.variables)
        self._child, self._options = child, options
        self._given = graph, embeddings, bqm, parameters
        layout = Layout.of(graph, embeddings, variables)
        self.ranges = ranges = destination.ranges_of(child, parameters)
        self.parameters = destination.by_qubit(child, parameters, layout.wiring, variables)
        if ranges.fixed and parameters.get("auto_scale") is None:
            self.parameters |= {"auto_scale": False} if "auto_scale" in child.parameters else {}
        self._way_back = Unembedding(bqm, embeddings, layout, options)
        self._spins = arguments.as_spins(bqm, variables)
        self.laid = laid = self._lay(layout, list(bqm.variables))
        with np.errstate(over="ignore", invalid="ignore"):  # what overflows is refused below
            load = laid.model.load(ranges, laid.by_chain)
            self._shrunk = (1 - _ROUNDING) / load if ranges.fixed and load > 1 else 1.0
            self.scale = self._shrunk if ranges.fixed else ranges.scale(load)
            self.model = laid.on_qubits(len(embeddings) * self._spins.offset, self._shrunk)
        fault = "with its chains has a bias that is too large: scale it down"
        arguments.require_finite(self.model, fault)
        # Rounding in a QUBO would leave fields, of which a fast anneal takes none.
        if not parameters.get("fast_anneal"):
            self.model.change_vartype(bqm.vartype)
        self._warn()
        self._seconds = time.perf_counter() - began

    @property
    def embedding(self) -> dict[Hashable, Any]:
        copies = self._way_back.embeddings
        if not self._options.in_copies:
            return dict(copies[0])
        return {(at, v): chain for at, one in enumerate(copies) for v, chain in one.items()}

    @property
    def chain_strength(self) -> Any:
        strengths: list[Any] = self.laid.strengths
        if not any(isinstance(one, dict) or one != strengths[0] for one in strengths):
            return self._shrunk * strengths[0]
        sent = {
            (at, v) if self._options.in_copies else v: self._shrunk
            * (one[v] if isinstance(one, dict) else one)
            for at, one in enumerate(strengths)
            for v in self._way_back.source.variables
        }
        return by_variable(sent)

    @functools.cached_property
    def expected_breaks(self) -> float | None:
        """A short simulation breaks this share of the chains. It is None if numba can't run."""
        physics = physics_of(
            self.laid.model.wiring.graph.topology.family, anneal_length(self.parameters)
        )
        return expected_breaks(self.laid, self.scale, self.ranges.gain, physics, self._options.seed)

    @property
    def qpu_access_time(self) -> float | None:
        """The solver's timing data give this many microseconds, or None if it has no such data."""
        if not self.model.num_variables:
            return 0.0
        parameters, runs = dict(self.parameters), 1
        if parameters.get("num_reads") is not None:
            whole_number("num_reads", parameters["num_reads"], least=1)
        if destination.reverses_spins(self._child):  # each transform is a submission of its own
            runs = max(1, parameters.pop("num_spin_reversal_transforms", None) or 1)
        once = access_time(qpu_properties(self._child), self.model.num_variables, parameters)
        return None if once is None else runs * once

    def sample(self) -> Any:
        """Submit the job, and return without waiting for the samples."""
        return self._sampleset_class.from_future(self.submit(), self.unembed)

    def submit(self) -> Any:
        if self.model.num_variables:
            return self._child.sample(self.model, **self.parameters)
        nothing: Any = np.empty((1, 0), np.int8), []
        reads = self.parameters.get("num_reads")
        reads = 1 if reads is None else whole_number("num_reads", reads, least=1)
        return dimod.SampleSet.from_samples_bqm(nothing, self.model, num_occurrences=[reads])

    def unembed(self, response: Any) -> Any:
        """Turn samples of ``model`` into samples of the user's model, as ``sample`` does."""
        found = self._way_back(response, self.laid.expected_breaks, self._notes)
        if self._options.encoding:
            found = self._options.encoding.decode(found)
        return self._sampleset_class(found.record, found.variables, found.info, found.vartype)

    @property
    def encoding(self) -> Any:
        """A model with constraints was encoded so. For any other this is None."""
        return self._options.encoding

    def at_strength(self, chain_strength: TunedStrength) -> Job:
        graph, embeddings, bqm, parameters = self._given
        # Only the encoded model's energy tells how well the QPU has sampled it.
        options = self._options._replace(chain_strength=chain_strength, encoding=None)
        return Job(self._child, graph, embeddings, bqm, options, parameters)

    def forecast(self) -> Forecast:
        lengths = [len(chain) for chain in self.embedding.values()]
        return Forecast(
            sum(lengths),
            max(lengths, default=0),
            float(self.chain_strength),
            self.scale,
            self.ranges.fixed,
            self.expected_breaks,
            self._noise,
            self.qpu_access_time,
        )

    def __repr__(self) -> str:
        found, given = self.forecast(), (self._child, self.parameters)
        refusals = destination.refusals(*given, self.model, found.qpu_access_time)
        troubles = [f"The QPU will refuse this: {reason}" for reason in refusals]
        return "\n".join(found.lines(*troubles, *destination.side_effects(*given, self.ranges)))

    @functools.cached_property
    def _noise(self) -> Noise:
        family = self.laid.model.wiring.graph.topology.family
        return Noise.of(self._spins, self.scale, family, self._options.seed)

    @property
    def _sampleset_class(self) -> Any:
        """Without notes dimod's own class does, and its pickles open without this package."""
        has_notes = self._options.return_embedding or self._way_back.saves_warnings
        return SampleSet if has_notes else dimod.SampleSet

    def _lay(self, layout: Layout, listed: list[Hashable]) -> strength.Laid:
        """Lay the model on its chains. ``listed`` has the variables in the caller's order."""
        options, spins, given = self._options, self._spins, self._options.chain_strength
        if not (isinstance(given, TunedStrength) or (isinstance(given, str) and given == "auto")):
            each = [
                arguments.chain_strength(given, spins, lambda at=at: layout.structures[at], listed)
                for at in range(len(self._way_back.embeddings))
            ]
            return strength.given(spins, layout.wiring, each)
        # Bias that is moved within a chain stands against couplings, so both must scale alike.
        evenly = self.parameters.get("h_gain_schedule") is not None
        evenly |= bool(self.parameters.get("fast_anneal"))
        setting = Setting(*given.setting) if isinstance(given, TunedStrength) else None
        laid = strength.tuned(spins, layout.wiring, self.ranges, evenly, options.seed, setting)
        if options.chain_break_method is None and laid.may_compile and listed:
            self._way_back.vote_by(TiesByEnergy(spins, listed))
        return laid

    def _notes(self) -> dict[str, Any]:
        timing = {"embedding": self._seconds}
        return {"chain_strength": self.chain_strength, "scale": self.scale, "timing": timing}

    def _warn(self) -> None:
        back, notices = self._way_back, self._options.notices
        for one, embedding in zip(self.laid.strengths, back.embeddings, strict=True):
            back.handler.chain_strength(back.source, one, embedding)
            back.handler.chain_length(embedding)
        if back.saves_warnings and self._noise.drowns_much:
            back.handler.issue(self._noise.advice(self.ranges.fixed and self._shrunk == 1))
        if self._shrunk < 1:
            notices.warn_once("scale", shrinking_advice(self._shrunk))
        for effect in destination.side_effects(self._child, self.parameters, self.ranges):
            notices.warn_once(effect, effect)
