"""The whole loop over parts as one sampler."""

from __future__ import annotations

from typing import Any

import dimod
import hybrid
import numpy as np
from dwave.cloud.exceptions import PollingTimeout, RequestTimeout
from dwave.system.exceptions import FailoverCondition, RetryCondition
from tqdm import tqdm

from dwave_lcge.hybrid.arguments import NO_FAST_ANNEAL
from dwave_lcge.hybrid.decomposer import PartDecomposer, composite_for
from dwave_lcge.hybrid.sampler import PartSampler
from dwave_lcge.samplesets import SampleSet
from dwave_lcge.sampling.arguments import require_model
from dwave_lcge.sampling.by_qubit import ChipChangedError
from dwave_lcge.sampling.states import binary_values
from dwave_lcge.support.arguments import whole_number
from dwave_lcge.support.notices import describe_error, warn

_NOTES = ("variables", "chain_break_fraction", "embedding_context")
_MOST_FAILOVERS = 3  # in a row
_TIME_OUTS = (RetryCondition, PollingTimeout, RequestTimeout)


class DecomposingComposite(dimod.ComposedSampler):
    """Sample a model of any size, in parts that are as large as the chip holds.

    Args:
        qpu: A structured sampler, or a :class:`CliqueTemplateComposite` around one.
        **options: For that composite, such as ``max_chain_length``, ``time_limit`` or ``seed``.
    """

    def __init__(self, qpu: Any, **options: Any) -> None:
        self._composite = composite_for(qpu, options)

    @property
    def children(self) -> list[Any]:
        return self._composite.children

    @property
    def parameters(self) -> dict[str, Any]:
        own = {
            name: value for name, value in self._composite.parameters.items() if name != "copies"
        }
        return own | {"max_calls": [], "initial_state": []}

    @property
    def properties(self) -> dict[str, Any]:
        return self._composite.properties

    def trigger_failover(self) -> None:
        """Have the QPU sampler connect to another solver. The next part follows its graph."""
        self._composite.trigger_failover()

    def sample(
        self,
        bqm: Any,
        max_calls: int = 20,
        num_reads: int = 100,
        initial_state: Any = None,
        **parameters: Any,
    ) -> Any:
        """Return the best state found, as one sample with the whole model's energy.

        ``info["calls"]`` has the ``energy`` and the total ``qpu_access_time`` after each
        submission, and the ``variables`` in it. If Ctrl-C or an error ends the loop after the first
        one, the best state so far is returned with a warning, and ``info["stopped_by"]`` says why.

        Args:
            max_calls: The most submissions, with those that time out. A model that fits takes one.
            num_reads: For each of them.
            initial_state: A value for each variable. The default is at random.
            **parameters: Those of the composite's ``sample`` but ``copies``, for the whole model.
        """
        require_model(bqm)
        max_calls, variables = whole_number("max_calls", max_calls, least=1), list(bqm.variables)
        decomposer = PartDecomposer.repeating(self._composite)
        decomposer.parameters = self._composite.checked_parameters(
            parameters.get("embedding_parameters")
        )
        sampler = PartSampler(self._composite, num_reads, **parameters)
        if initial_state is None:
            random = np.random.default_rng(self._composite.follower.embedder.seed)
            values = random.choice(sorted(bqm.vartype.value), len(variables)).astype(np.int8)
        else:
            values = binary_values(initial_state, variables, bqm.vartype, "initial_state")
        progress = _Progress(hybrid.State.from_sample((values[None], variables), bqm))
        try:
            self._improve(progress, decomposer, sampler, max_calls, parameters.get("fast_anneal"))
        except (KeyboardInterrupt, Exception) as error:
            if not (progress.has_answer or isinstance(error, ChipChangedError)):
                raise
            progress.stop(describe_error(error))
        else:
            if progress.calls and not progress.has_answer:
                progress.stop(f"max_calls, and all timed out ({progress.calls[-1]['timed_out']})")
        return progress.to_sampleset()

    def _improve(
        self,
        progress: _Progress,
        decomposer: PartDecomposer,
        sampler: PartSampler,
        max_calls: int,
        is_fast: object,
    ) -> None:
        size, failures = progress.state.problem.num_variables, 0
        with tqdm(desc="Sampling parts", total=max_calls, leave=False, disable=None) as bar:
            while size and len(progress.calls) < max_calls:
                part = decomposer.next(progress.state)
                is_whole = part.subproblem.num_variables == size
                if is_fast and not is_whole:
                    raise ValueError(NO_FAST_ANNEAL)
                try:
                    progress.record_answer(hybrid.SplatComposer().next(sampler.next(part)))
                except (FailoverCondition, *_TIME_OUTS) as error:
                    failures += 1
                    if isinstance(error, _TIME_OUTS):  # it was submitted, and may still run
                        progress.record_time_out(part.subproblem.num_variables, error)
                        bar.update()
                    if failures > _MOST_FAILOVERS or not isinstance(error, FailoverCondition):
                        raise
                    if not isinstance(error, RetryCondition):
                        self.trigger_failover()
                    continue
                failures = 0
                bar.set_postfix_str(f"energy {progress.energy:.6g}", refresh=False)
                bar.update()
                if is_whole:
                    break


class _Progress:
    """The best state so far, and the account of the submissions that led to it."""

    def __init__(self, state: hybrid.State) -> None:
        self.state, self.has_answer = state, False
        self.calls: list[dict[str, Any]] = []
        self._info: dict[str, Any] = {"calls": self.calls}
        self._qpu_time: float | None = 0

    @property
    def energy(self) -> float:
        return float(self.state.samples.first.energy)

    def record_answer(self, state: hybrid.State) -> None:
        self.state, self.has_answer, notes = state, True, state.subsamples.info
        time = notes.get("timing", {}).get("qpu_access_time")  # a composite may drop the timing
        self._qpu_time = None if time is None or self._qpu_time is None else self._qpu_time + time
        self._record({name: notes[name] for name in _NOTES if name in notes})
        if "simulated" in notes:
            self._info["simulated"] = notes["simulated"]
        if "warnings" in notes:
            self._info.setdefault("warnings", []).extend(notes["warnings"])

    def record_time_out(self, variables: int, error: BaseException) -> None:
        cause = describe_error(error.__cause__ or error)
        self._record({"variables": variables, "chain_break_fraction": None, "timed_out": cause})

    def stop(self, cause: str) -> None:
        self._info["stopped_by"] = cause
        warn(
            f"stopped after {len(self.calls)} submissions by {cause}. "
            "This is the best state so far: pass it as initial_state to go on"
        )

    def to_sampleset(self) -> dimod.SampleSet:
        """Without notes dimod's own class does, and its pickles open without this package."""
        has_notes = "warnings" in self._info or any("embedding_context" in c for c in self.calls)
        best = self.state.samples.record.sample.astype(np.int8), self.state.samples.variables
        kind = SampleSet if has_notes else dimod.SampleSet
        return kind.from_samples_bqm(best, self.state.problem, info=self._info)

    def _record(self, notes: dict[str, Any]) -> None:
        self.calls.append({"energy": self.energy, "qpu_access_time": self._qpu_time} | notes)
        self._info["timing"] = {"qpu_access_time": self._qpu_time}
