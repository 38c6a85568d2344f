"""The arguments of sampling in parts. Those of ``sample`` are given for the whole model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import dimod
import numpy as np
from dimod.core.sampler import Sampler
from dwave.embedding import MinimizeEnergy

from dwave_lcge.ocean.composite import CliqueTemplateComposite
from dwave_lcge.sampling import arguments
from dwave_lcge.sampling.by_qubit import BY_QUBIT, refuse_unknown_variables
from dwave_lcge.sampling.parameters import Parameters, is_reverse
from dwave_lcge.sampling.spins import to_spins
from dwave_lcge.sampling.states import State
from dwave_lcge.support.arguments import check_real_number

_RUN_OPTIONS = ("executor", "silent_rewind", "num_retries")
NO_FAST_ANNEAL = (
    "fast_anneal takes no linear biases, and in a part the variables that are held become such: "
    "leave it out, or use a model that fits whole and has none"
)


def as_composite(qpu: Sampler, options: dict[str, Any]) -> CliqueTemplateComposite:
    """Return the composite that was given, or one around the sampler with these options."""
    if not isinstance(qpu, CliqueTemplateComposite):
        return CliqueTemplateComposite(qpu, fit=options.pop("fit", True), **options)
    if options:
        raise TypeError(f"give {next(iter(options))} to the CliqueTemplateComposite itself")
    return qpu


def pop_run_options(options: dict[str, Any]) -> dict[str, Any]:
    """Take dwave-hybrid's own options out of these."""
    return {name: options.pop(name) for name in _RUN_OPTIONS if name in options}


def restrict_to_part(
    given: Parameters,
    whole: dimod.BinaryQuadraticModel,
    part: dimod.BinaryQuadraticModel,
    state: State,
) -> dict[str, Any]:
    """Check the arguments against the whole model, and restrict them to the part."""
    parameters, variables = dict(given), list(whole.variables)
    if parameters.pop("recipe", None) is not None:
        raise TypeError("each part has chains of its own, so sampling in parts takes no recipe")
    if parameters.pop("copies", None) is not None:
        raise TypeError("a part fills the chip, so sampling in parts takes no copies")
    strength = parameters.get("chain_strength")
    if isinstance(strength, Mapping | list | tuple | np.ndarray):
        parameters["chain_strength"] = arguments.resolve_given_strength(
            strength, whole, dict, variables
        )
    parameters["chain_break_method"] = _detach_from_model(
        arguments.look_up_chain_break_methods(parameters.get("chain_break_method"))
    )
    for name in BY_QUBIT:
        if isinstance(values := parameters.get(name), Mapping):
            refuse_unknown_variables(name, values, variables)
            checked = {v: check_real_number(name, value) for v, value in values.items()}
            if not np.isfinite(list(checked.values())).all():
                raise ValueError(f"{name} has a value that is not a finite number")
            parameters[name] = {v: checked.get(v, 0) for v in part.variables}
    if parameters.get("initial_states") is not None:
        states = dimod.SampleSet.from_samples_bqm(parameters["initial_states"], whole)
        parameters["initial_states"] = dimod.keep_variables(states, part.variables)
    if is_reverse(parameters):
        parameters.setdefault("initial_state", state)
    if parameters.get("fast_anneal") and any(to_spins(part, drops_rounding=True).linear.values()):
        raise ValueError(NO_FAST_ANNEAL)
    return parameters


def _detach_from_model(method: object) -> object:
    """Replace a ``MinimizeEnergy`` for the whole model by its class, which each part then fills."""
    if isinstance(method, list | tuple):
        return list(map(_detach_from_model, method))
    return MinimizeEnergy if isinstance(method, MinimizeEnergy) else method
