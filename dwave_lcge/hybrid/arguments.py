"""The arguments of ``sample``, which are given for a whole model and used on its parts."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import dimod
import numpy as np
from dwave.embedding import MinimizeEnergy

from dwave_lcge.sampling import arguments
from dwave_lcge.sampling.by_qubit import BY_QUBIT, require_variables
from dwave_lcge.sampling.parameters import is_reverse
from dwave_lcge.sampling.spins import to_spins
from dwave_lcge.support.arguments import real_number

NO_FAST_ANNEAL = (
    "fast_anneal takes no linear biases, and in a part the variables that are held become such: "
    "leave it out, or use a model that fits whole and has none"
)


def for_part(given: Mapping[str, Any], whole: Any, part: Any, state: Any) -> dict[str, Any]:
    """Check the arguments against the whole model, and restrict them to the part."""
    parameters, variables = dict(given), list(whole.variables)
    if parameters.pop("copies", None) is not None:
        raise TypeError("a part fills the chip, so sampling in parts takes no copies")
    strength = parameters.get("chain_strength")
    if isinstance(strength, Mapping | list | tuple | np.ndarray):
        parameters["chain_strength"] = arguments.chain_strength(strength, whole, dict, variables)
    method = parameters.get("chain_break_method")
    methods = list(method) if isinstance(method, list | tuple) else [method]
    methods = [MinimizeEnergy if isinstance(one, MinimizeEnergy) else one for one in methods]
    parameters["chain_break_method"] = methods if isinstance(method, list | tuple) else methods[0]
    for name in BY_QUBIT:
        if isinstance(values := parameters.get(name), Mapping):
            require_variables(name, values, variables)
            checked = {v: real_number(name, value) for v, value in values.items()}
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
