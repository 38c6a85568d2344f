"""``DecomposingComposite``: the whole loop over parts as one sampler. Pickles name this module."""

from __future__ import annotations

from typing import Any

import dimod
import hybrid
import numpy as np
from dimod.core.composite import ComposedSampler
from dimod.core.sampler import Sampler
from dwave.cloud.exceptions import PollingTimeout, RequestTimeout
from dwave.system.exceptions import FailoverCondition, RetryCondition
from tqdm import tqdm

from dwave_lcge.hybrid.arguments import NO_FAST_ANNEAL, as_composite
from dwave_lcge.hybrid.decomposition import Decomposition
from dwave_lcge.hybrid.sampler import PartSampler
from dwave_lcge.ocean.composite import get_backend
from dwave_lcge.samplesets import SampleSet
from dwave_lcge.sampling.arguments import require_model
from dwave_lcge.sampling.by_qubit import ChipChangedError
from dwave_lcge.sampling.states import State, read_state_in_vartype
from dwave_lcge.support.arguments import check_whole_number
from dwave_lcge.support.notices import describe_error, warn

_NOTES_OF_A_CALL = ("variables", "chain_break_fraction", "embedding_context")
_MOST_FAILURES = 3  # in a row: riding out an outage, against trying in vain
_TIME_OUTS = (RetryCondition, PollingTimeout, RequestTimeout)


class DecomposingComposite(ComposedSampler):
    """Sample a model of any size, in parts that are as large as the chip holds.

    Args:
        qpu: A structured sampler, or a :class:`CliqueTemplateComposite` around one.
        **options: For that composite, such as ``max_chain_length``, ``time_limit`` or ``seed``.

    Raises:
        TypeError: Options are given with a composite, which has its own.

    Examples:
        >>> import networkx as nx
        >>> from dwave_lcge.testing import mock_sampler
        >>> sampler = DecomposingComposite(mock_sampler("chimera:2"), cache=False)
        >>> result = sampler.sample(dimod.generators.ran_r(1, nx.cycle_graph(100)), max_calls=3)
        >>> len(result.variables), len(result.info["calls"])
        (100, 3)
    """

    def __init__(self, qpu: Sampler, **options: Any) -> None:
        self._composite = as_composite(qpu, options)

    @property
    def children(self) -> list[Sampler]:
        """A list with the structured sampler."""
        return self._composite.children

    @property
    def parameters(self) -> dict[str, Any]:
        """The child's parameters and those of :meth:`sample`."""
        parameters: dict[str, Any] = self._composite.parameters | {
            "max_calls": [],
            "initial_state": [],
        }
        del parameters["copies"], parameters["recipe"]
        return parameters

    @property
    def properties(self) -> dict[str, Any]:
        """The child's present properties, and those of the QPU below any other composites."""
        return self._composite.properties

    def trigger_failover(self) -> None:
        """Have the QPU sampler connect to another solver. The next part follows its graph.

        Raises:
            TypeError: No sampler below this one can fail over.
        """
        self._composite.trigger_failover()

    def sample(
        self,
        bqm: dimod.BinaryQuadraticModel,
        max_calls: int = 20,
        num_reads: int = 100,
        initial_state: State | None = None,
        **parameters: Any,
    ) -> dimod.SampleSet:
        """Improve one state part by part, and wait for the result.

        If Ctrl-C or an error ends the loop after the first answer, the best state so far is
        returned with a warning, and ``info["stopped_by"]`` says why.

        Args:
            bqm: A binary quadratic model of any size.
            max_calls: The most submissions, with those that time out. A model that fits takes one.
            num_reads: For each of them.
            initial_state: A value for each variable. The default is at random.
            **parameters: Those of the composite's ``sample`` but ``copies``, for the whole model.

        Returns:
            A SampleSet with the best state, and the whole model's energy. ``info["calls"]`` has for
            each submission its ``variables``, and the ``energy`` and ``qpu_access_time`` so far.

        Raises:
            ValueError: An argument doesn't suit the model. Nothing has then been submitted.
            TypeError: An argument has the wrong type, or is only for one submission, as ``copies``.
        """
        require_model(bqm)
        max_calls, variables = (
            check_whole_number("max_calls", max_calls, least=1),
            list(bqm.variables),
        )
        if initial_state is None:
            rng = np.random.default_rng(get_backend(self._composite).last_service.seed)
            values = rng.choice(sorted(bqm.vartype.value), len(variables)).astype(np.int8)
        else:
            values = read_state_in_vartype(initial_state, variables, bqm.vartype, "initial_state")
        progress = _Progress(hybrid.State.from_sample((values[None], variables), bqm))
        try:
            self._improve(progress, max_calls, parameters | {"num_reads": num_reads})
        except (KeyboardInterrupt, Exception) as error:
            if not (progress.has_answer or isinstance(error, ChipChangedError)):
                raise
            progress.stop(describe_error(error))
        else:
            if progress.calls and not progress.has_answer:
                progress.stop(f"max_calls, and all timed out ({progress.calls[-1]['timed_out']})")
        return progress.to_sampleset()

    def _improve(self, progress: _Progress, max_calls: int, parameters: dict[str, Any]) -> None:
        backend, sampler = get_backend(self._composite), PartSampler(self._composite, **parameters)
        for_search = backend.merge_parameters(parameters.get("embedding_parameters"))
        decomposition, size, failures = (
            Decomposition(backend),
            progress.state.problem.num_variables,
            0,
        )
        with tqdm(desc="Sampling parts", total=max_calls, leave=False, disable=None) as bar:
            while size and len(progress.calls) < max_calls:
                part = decomposition.pick_part(progress.state, for_search)
                is_whole = part.subproblem.num_variables == size
                if parameters.get("fast_anneal") and not is_whole:
                    raise ValueError(NO_FAST_ANNEAL)
                try:
                    progress.record_answer(hybrid.SplatComposer().next(sampler.next(part)))
                except (FailoverCondition, *_TIME_OUTS) as error:
                    failures += 1
                    if isinstance(error, _TIME_OUTS):  # it was submitted, and may still run
                        progress.record_time_out(part.subproblem.num_variables, error)
                        bar.update()
                    if failures > _MOST_FAILURES or not isinstance(error, FailoverCondition):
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
        self.calls: list[dict[str, object]] = []
        self._info: dict[str, Any] = {"calls": self.calls}
        self._qpu_time: float | None = 0

    @property
    def energy(self) -> float:
        return float(self.state.samples.first.energy)

    def record_answer(self, state: hybrid.State) -> None:
        self.state, self.has_answer, notes = state, True, state.subsamples.info
        time = notes.get("timing", {}).get("qpu_access_time")  # a composite may drop the timing
        self._qpu_time = None if time is None or self._qpu_time is None else self._qpu_time + time
        self._record({name: notes[name] for name in _NOTES_OF_A_CALL if name in notes})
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
        result: dimod.SampleSet = kind.from_samples_bqm(best, self.state.problem, info=self._info)
        return result

    def _record(self, notes: dict[str, object]) -> None:
        self.calls.append({"energy": self.energy, "qpu_access_time": self._qpu_time} | notes)
        self._info["timing"] = {"qpu_access_time": self._qpu_time}
