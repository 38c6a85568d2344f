"""The arguments of ``sample`` that are given by variable, for the bits of an encoded model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from dwave_lcge.constraints.encoding import Encoding
from dwave_lcge.sampling import arguments
from dwave_lcge.sampling.by_qubit import BY_QUBIT
from dwave_lcge.sampling.parameters import read_numbers
from dwave_lcge.sampling.states import read_state


def arguments_by_bit(
    encoding: Encoding, chain_strength: Any, given: Mapping[str, Any]
) -> tuple[Any, dict[str, Any]]:
    """Give each bit its variable's strength, offset and flux bias, and its share of a state."""
    variables, bits, parameters = encoding.variables, encoding.bits, dict(given)
    worth = bits.worth.tocoo()
    owner = {
        bits.labels[bit]: variables[row] for row, bit in zip(worth.row, worth.col, strict=True)
    }

    def by_bit(values: Mapping[Any, Any]) -> dict[Any, Any]:
        """Other keys stay: they are bits already, or are refused later."""
        others = {key: value for key, value in values.items() if key not in variables}
        return {bit: values[v] for bit, v in owner.items() if v in values} | others

    if isinstance(chain_strength, list | tuple | np.ndarray):
        chain_strength = arguments.chain_strength(chain_strength, None, dict, list(variables))
    if isinstance(chain_strength, Mapping):
        chain_strength = by_bit(chain_strength)
    parameters |= {n: by_bit(given[n]) for n in BY_QUBIT if isinstance(given.get(n), Mapping)}
    if given.get("initial_state") is not None:
        state = dict(
            zip(
                variables,
                read_state(given["initial_state"], variables, "initial_state"),
                strict=True,
            )
        )
        for variable, value in state.items():
            if np.ndim(value) or read_numbers(value) is None:
                raise ValueError(f"initial_state gives {variable!r} a value that it can't have")
        left = {v: state[v] - low for v, low in zip(variables, bits.lowest, strict=True)}
        parameters["initial_state"] = found = {}
        for at in np.argsort(-worth.data, kind="stable"):  # each step is at most 1 above the lower
            bit, step = bits.labels[worth.col[at]], worth.data[at]
            found[bit] = int(left[owner[bit]] >= step)
            left[owner[bit]] -= found[bit] * step
        if odd := [v for v in variables if left[v]]:
            raise ValueError(f"initial_state gives {odd[0]!r} a value that it can't have")
    return chain_strength, parameters


def require_chains_by_bit(encoding: Encoding, embedding_parameters: Mapping[str, Any]) -> None:
    """An integer has a chain for each of its bits, and none of its own."""
    for name, chains in embedding_parameters.items():
        for key in chains if isinstance(chains, Mapping) else ():
            if key in encoding.variables and key not in encoding.bqm.variables:
                raise ValueError(
                    f"{name} has {key!r}, which has no chain: name its bits, as '{key}[0]'"
                )
