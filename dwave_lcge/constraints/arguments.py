"""The arguments of ``sample`` that are given by variable, for the bits of an encoded model."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any, TypeVar

import numpy as np

from dwave_lcge.constraints.bits import Bits
from dwave_lcge.constraints.encoding import Encoding, encoded_bits
from dwave_lcge.sampling.arguments import ChainStrength, read_one_or_many_strengths
from dwave_lcge.sampling.by_qubit import BY_QUBIT
from dwave_lcge.sampling.parameters import Parameters, read_numbers
from dwave_lcge.sampling.states import State, list_state_values

_Value = TypeVar("_Value")


def translate_arguments_to_bits(
    encoding: Encoding, chain_strength: ChainStrength | None, given: Parameters
) -> tuple[ChainStrength | None, dict[str, Any]]:
    """Return the chain strength and the child's parameters by bit, where they are by variable.

    Each bit gets its variable's strength, anneal offset and flux bias. An ``initial_state`` is
    written out in bits.
    """
    bits = encoded_bits(encoding)
    if isinstance(chain_strength, list | tuple | np.ndarray):
        chain_strength = read_one_or_many_strengths(chain_strength, list(bits.variables))
    if isinstance(chain_strength, Mapping):
        chain_strength = _spread_over_bits(chain_strength, bits)
    parameters = dict(given)
    for name in BY_QUBIT:
        if isinstance(given.get(name), Mapping):
            parameters[name] = _spread_over_bits(given[name], bits)
    if given.get("initial_state") is not None:
        parameters["initial_state"] = _encode_initial_state(given["initial_state"], bits)
    return chain_strength, parameters


def require_chains_by_bit(encoding: Encoding, embedding_parameters: Mapping[str, object]) -> None:
    """Refuse a chain that is given for an integer, which has one for each bit and none itself."""
    variables = encoded_bits(encoding).variables
    for name, chains in embedding_parameters.items():
        if not isinstance(chains, Mapping):
            continue
        for key in chains:
            if key in variables and key not in encoding.bqm.variables:
                raise ValueError(
                    f"{name} has {key!r}, which has no chain: name its bits, as '{key}[0]'"
                )


def _variable_by_bit(bits: Bits) -> dict[Hashable, Hashable]:
    entries = bits.place_values.tocoo()
    return {
        bits.labels[bit]: bits.variables[variable]
        for variable, bit in zip(entries.row, entries.col, strict=True)
    }


def _spread_over_bits(values: Mapping[Hashable, _Value], bits: Bits) -> dict[Hashable, _Value]:
    """Give each bit its variable's value. Other keys stay: they are bits, or are refused later."""
    owners = _variable_by_bit(bits)
    by_bit = {bit: values[variable] for bit, variable in owners.items() if variable in values}
    others = {key: value for key, value in values.items() if key not in bits.variables}
    return by_bit | others


def _encode_initial_state(state: State, bits: Bits) -> dict[Hashable, int]:
    """Return the bits that give each variable its value in this state.

    Raises:
        ValueError: A variable has no value, or one that its bits can't give.
    """
    values = list_state_values(state, bits.variables, "initial_state")
    remainders = {}
    for variable, value, lowest in zip(bits.variables, values, bits.lowest, strict=True):
        if np.ndim(value) or read_numbers(value) is None:
            raise ValueError(f"initial_state gives {variable!r} a value that it can't have")
        remainders[variable] = value - lowest

    # Taking the largest place value first always works, because each is at most 1 above the sum
    # of the smaller ones.
    entries = bits.place_values.tocoo()
    encoded: dict[Hashable, int] = {}
    for entry in np.argsort(-entries.data, kind="stable"):
        variable = bits.variables[entries.row[entry]]
        is_set = remainders[variable] >= entries.data[entry]
        encoded[bits.labels[entries.col[entry]]] = int(is_set)
        if is_set:
            remainders[variable] -= entries.data[entry]
    for variable, remainder in remainders.items():
        if remainder:
            raise ValueError(f"initial_state gives {variable!r} a value that it can't have")
    return encoded
