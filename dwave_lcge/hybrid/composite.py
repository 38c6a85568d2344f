"""The whole loop over parts as one sampler."""

from __future__ import annotations

from typing import Any

import dimod
import hybrid
import numpy as np
from dwave.system.exceptions import FailoverCondition, RetryCondition
from tqdm import tqdm

from dwave_lcge.hybrid.arguments import NO_FAST_ANNEAL
from dwave_lcge.hybrid.decomposer import PartDecomposer, composite_for
from dwave_lcge.hybrid.sampler import PartSampler
from dwave_lcge.ocean.part import values_of
from dwave_lcge.sampling.arguments import require_model
from dwave_lcge.support.arguments import whole_number
from dwave_lcge.support.notices import warn

_NOTES = ("variables", "chain_break_fraction", "embedding_context")
_MOST_FAILOVERS = 3  # in a row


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
            max_calls: The most submissions. A model that fits takes one.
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
            values = values_of(initial_state, variables, bqm.vartype)
        state, failovers = hybrid.State.from_sample((values[None], variables), bqm), 0
        info: dict[str, Any] = {"calls": []}
        with tqdm(desc="Sampling parts", total=max_calls, leave=False, disable=None) as bar:
            try:
                while variables and len(info["calls"]) < max_calls:
                    part = decomposer.next(state)
                    if parameters.get("fast_anneal") and part.subproblem.num_variables < len(
                        variables
                    ):
                        raise ValueError(NO_FAST_ANNEAL)
                    try:
                        state, failovers = hybrid.SplatComposer().next(sampler.next(part)), 0
                    except FailoverCondition as condition:
                        if (failovers := failovers + 1) > _MOST_FAILOVERS:
                            raise
                        if not isinstance(condition, RetryCondition):
                            self.trigger_failover()
                        continue
                    _record(state, info)
                    bar.set_postfix_str(f"energy {state.samples.first.energy:.6g}", refresh=False)
                    bar.update()
                    if info["calls"][-1]["variables"] == len(variables):
                        break
            except (KeyboardInterrupt, Exception) as error:
                if not info["calls"]:
                    raise
                info["stopped_by"] = f"{type(error).__name__}: {error}".removesuffix(": ")
                warn(
                    f"stopped after {len(info['calls'])} submissions by {info['stopped_by']}. "
                    "This is the best state so far: pass it as initial_state to go on"
                )
        best = state.samples.record.sample.astype(np.int8), state.samples.variables
        return dimod.SampleSet.from_samples_bqm(best, bqm, info=info)


def _record(state: Any, info: dict[str, Any]) -> None:
    notes, calls = state.subsamples.info, info["calls"]
    times = [
        notes.get("timing", {}).get("qpu_access_time"),
        *(c["qpu_access_time"] for c in calls[-1:]),
    ]
    time = None if None in times else sum(times)  # a composite may drop the timing
    call = {"energy": float(state.samples.first.energy), "qpu_access_time": time}
    calls.append(call | {name: notes[name] for name in _NOTES if name in notes})
    info.update(
        timing={"qpu_access_time": time}, **{k: notes[k] for k in notes.keys() & {"simulated"}}
    )
    if "warnings" in notes:
        info.setdefault("warnings", []).extend(notes["warnings"])
