"""The arguments of ``sample`` that are given by variable, for the bits of an encoded model."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from typing import Any, TypeVar

import dimod
import numpy as np

from dwave_lcge.constraints.bits import Bits
from dwave_lcge.constraints.translation import Translation
from dwave_lcge.samplesets import get_carried_setting, wrap_strengths
from dwave_lcge.sampling.arguments import ChainStrength, read_one_or_many_strengths
from dwave_lcge.sampling.by_qubit import BY_QUBIT
from dwave_lcge.sampling.parameters import Parameters, read_numbers
from dwave_lcge.sampling.states import State, list_state_values
from dwave_lcge.support.arrays import FloatArray
from dwave_lcge.support.saved_labels import list_saved_items, match_keys

_Value = TypeVar("_Value")
_BIT_LABEL = re.compile(r"(?P<variable>.*)\[\d+\]'*", re.DOTALL)


def translate_arguments_to_bits(
    translation: Translation, chain_strength: ChainStrength | None, given: Parameters
) -> tuple[ChainStrength | None, dict[str, Any]]:
    """Return the chain strength and the child's parameters by bit, where they are by variable.

    Each bit gets its variable's strength, anneal offset and flux bias, and a helper gets the
    greatest strength. An ``initial_state`` is written out in bits.
    """
    bits = translation.bits
    carried = get_carried_setting(chain_strength)
    if items := list_saved_items(chain_strength):
        keys, values = zip(*items, strict=True)
        labels = match_keys(keys, [*bits.variables, *bits.labels])
        chain_strength = dict(zip(labels, values, strict=True))
    if isinstance(chain_strength, list | tuple | np.ndarray):
        chain_strength = read_one_or_many_strengths(chain_strength, list(bits.variables))
    if isinstance(chain_strength, Mapping):
        by_bit = _spread_over_bits(chain_strength, bits)
        strengths = read_numbers(list(by_bit.values()))  # other values are refused later
        greatest = 0.0 if strengths is None else float(strengths.max(initial=0))
        chain_strength = dict.fromkeys(bits.helpers, greatest) | by_bit
        if carried:
            chain_strength = wrap_strengths(chain_strength, carried)
    parameters = dict(given)
    for name in BY_QUBIT:
        if isinstance(given.get(name), Mapping):
            parameters[name] = _spread_over_bits(given[name], bits)
    if given.get("initial_state") is not None:
        values = _read_initial_state(given["initial_state"], translation.cqm)
        parameters["initial_state"] = _encode_state(values, translation)
    return chain_strength, parameters


def require_chains_by_bit(bits: Bits, embedding_parameters: Mapping[str, object]) -> None:
    """Refuse a chain that is given for an integer, which has one for each bit and none itself."""
    in_other_bits = {owner for bit, owner in _variable_by_bit(bits).items() if bit != owner}
    for name, chains in embedding_parameters.items():
        for key in chains if isinstance(chains, Mapping) else ():
            if key in in_other_bits:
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
    owners, texts = _variable_by_bit(bits), set(map(str, bits.variables))
    labels = set(bits.labels)

    def is_saved_bit(key: Hashable) -> bool:
        """Tell whether it names a bit that narrower bounds have made needless."""
        match = _BIT_LABEL.fullmatch(str(key))
        return match is not None and match["variable"] in texts and key not in labels

    by_bit = {bit: values[variable] for bit, variable in owners.items() if variable in values}
    others = {k: v for k, v in values.items() if k not in bits.variables and not is_saved_bit(k)}
    return by_bit | others


def _read_initial_state(state: State, cqm: dimod.ConstrainedQuadraticModel) -> FloatArray:
    """Return each variable's value.

    Raises:
        ValueError: A variable has no value, or one that its type and its bounds don't allow.
    """
    values = list_state_values(state, cqm.variables, "initial_state")
    for variable, value in zip(cqm.variables, values, strict=True):
        vartype = cqm.vartype(variable)
        is_number = not np.ndim(value) and read_numbers(value) is not None
        if not (
            is_number
            and cqm.lower_bound(variable) <= value <= cqm.upper_bound(variable)
            and (vartype is dimod.REAL or value == int(value))
            and (vartype is not dimod.SPIN or value)
        ):
            raise ValueError(f"initial_state gives {variable!r} a value that it can't have")
    return np.array(values, dtype=float)


def _encode_state(values: FloatArray, translation: Translation) -> dict[Hashable, int]:
    """Return the bits that come nearest to these values, with each helper at its better value."""
    bits, model, program = translation.bits, translation.model, translation.program
    # Taking the largest place value first always works, because each is at most one step above the
    # sum of the smaller ones. Half a step more rounds a real to the nearest.
    remainders = values - bits.lowest + model.steps / 2
    entries, state = bits.place_values.tocoo(), np.zeros(program.size)
    for entry in np.argsort(-entries.data, kind="stable"):
        if remainders[entries.row[entry]] >= entries.data[entry]:
            remainders[entries.row[entry]] -= entries.data[entry]
            state[entries.col[entry]] = 1
    if bits.helpers:
        exact_penalties = program.add_penalties(program.is_exact * 1.0, 0, gain=0)
        fields = exact_penalties.linear + exact_penalties.couplings @ state
        state[entries.nnz :] = fields[entries.nnz :] < 0
    return dict(zip(bits.labels, map(int, state), strict=True))
