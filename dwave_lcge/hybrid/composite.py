"""The whole loop over parts as one sampler."""

from __future__ import annotations

import warnings
from typing import Any

import dimod
import hybrid
import numpy as np
from tqdm import tqdm

from dwave_lcge.hybrid.decomposer import PartDecomposer, composite_for
from dwave_lcge.hybrid.sampler import PartSampler
from dwave_lcge.ocean.part import values_of
from dwave_lcge.sampling.submission import require_finite_biases
from dwave_lcge.support.arguments import whole_number

_OWN_PARAMETERS = ("max_calls", "initial_state", "chain_strength", "chain_break_method")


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
        return {**self.child.parameters, **{name: [] for name in _OWN_PARAMETERS}}

    @property
    def properties(self) -> dict[str, Any]:
        return self._composite.properties

    def sample(
        self,
        bqm: Any,
        max_calls: int = 20,
        num_reads: int = 100,
        initial_state: Any = None,
        **parameters: Any,
    ) -> Any:
        """The best state found, as one sample with the whole model's energy.

        ``info["calls"]`` has the ``energy`` and the total ``qpu_access_time`` after each
        submission, and the ``variables`` in it. If Ctrl-C or an error ends the loop after the first
        one, the best state so far is returned with a warning, and ``info["stopped_by"]`` says why.

        Args:
            max_calls: The most submissions. A model that fits takes one.
            num_reads: For each of them.
            initial_state: A value for each variable. The default is at random.
            **parameters: ``chain_strength``, ``chain_break_method``, and the QPU's own.
        """
        if not isinstance(bqm, dimod.BinaryQuadraticModel):
            raise TypeError(f"expected a BinaryQuadraticModel, not {type(bqm).__name__}")
        require_finite_biases(bqm)
        max_calls, variables = whole_number("max_calls", max_calls, least=1), list(bqm.variables)
        sampler = PartSampler(self._composite, num_reads, **parameters)
        if initial_state is None:
            random = np.random.default_rng(self._composite._options.seed)
            values = random.choice(sorted(bqm.vartype.value), len(variables))
        else:
            values = values_of(initial_state, variables, bqm.vartype)
        info: dict[str, Any] = {"calls": []}
        if not variables:
            return dimod.SampleSet.from_samples_bqm((np.empty((1, 0), np.int8), []), bqm, info=info)
        best = hybrid.State.from_sample((values, variables), bqm)

        def record(_: Any, state: Any) -> Any:
            nonlocal best
            best, notes, calls = state, state.subsamples.info, info["calls"]
            time = notes.get("timing", {}).get("qpu_access_time", 0.0)
            time += calls[-1]["qpu_access_time"] if calls else 0
            energy = float(state.samples.first.energy)
            calls.append(
                {"energy": energy, "qpu_access_time": time, "variables": notes["variables"]}
            )
            info.update(
                timing={"qpu_access_time": time},
                **{k: notes[k] for k in notes.keys() & {"simulated"}},
            )
            bar.set_postfix_str(f"energy {energy:.6g}", refresh=False)
            bar.update()
            return state

        step = (
            PartDecomposer(self._composite)
            | sampler
            | hybrid.SplatComposer()
            | hybrid.Lambda(record)
        )
        loop = hybrid.Loop(
            step,
            max_iter=max_calls,
            key="subproblem.num_variables",
            terminate=len(variables).__eq__,
        )
        with tqdm(desc="Sampling parts", total=max_calls, leave=False, disable=None) as bar:
            try:
                loop.run(best.updated(subproblem=bqm), executor=hybrid.immediate_executor).result()
            except (KeyboardInterrupt, Exception) as error:
                if not info["calls"]:
                    raise
                info["stopped_by"] = f"{type(error).__name__}: {error}".removesuffix(": ")
                warnings.warn(
                    f"stopped after {len(info['calls'])} submissions by {info['stopped_by']}. "
                    "This is the best state so far: pass it as initial_state to go on",
                    stacklevel=2,
                )
        return dimod.SampleSet.from_samples_bqm(best.samples, bqm, info=info)
