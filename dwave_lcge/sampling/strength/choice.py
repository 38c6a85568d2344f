"""The strength of each chain: as the caller gives it, or as ``chain_strength="auto"`` chooses."""

from __future__ import annotations

import functools
import math
from collections.abc import Hashable
from typing import NamedTuple, TypeAlias

import dimod
import numpy as np

from dwave_lcge.compiled.errors import NumbaError
from dwave_lcge.sampling.embedded_model import SplitBiases
from dwave_lcge.sampling.ising import Ising
from dwave_lcge.sampling.qubit_table import QubitTable
from dwave_lcge.sampling.ranges import Ranges
from dwave_lcge.sampling.strength.setting import (
    UNTUNED_STRENGTH,
    CopyStrengths,
    StrengthSetting,
    apply_setting,
    greatest_strain,
)
from dwave_lcge.support.arrays import FloatArray
from dwave_lcge.support.notices import warn
from dwave_lcge.support.threads import import_lock

# Copies are alike, so only those that cover this many qubits are simulated. More takes in more
# kinds of chains, and leaves each fewer sweeps.
_QUBITS_SIMULATED = 400
_SAFE_STRENGTH = 2.0  # times the greatest strain: from here on a free strength needs no simulation
_SAFE_RANGE_SHARE = 0.5  # provided that it is this share of the QPU's strongest, to withstand heat
_FREE_STRENGTH_BISECTIONS = 5  # more comes nearer to the end of the ranges, but takes longer
_ROUNDING = 1e-12  # the share by which a strength may be off after it was reported and passed back


class StrengthChoice(NamedTuple):
    """The strengths of a job's chains, and the biases that go with them, in the user's units."""

    biases: SplitBiases  # "auto" also chooses how each linear bias is shared within its chain
    by_chain: FloatArray  # over all copies
    by_copy: list[CopyStrengths]  # the same, as they are reported
    setting: StrengthSetting | None = None  # if they were chosen, and a chain can break
    expected_breaks: float | None = None  # the share of chains, with a margin, if they were chosen
    has_numba: bool = True  # False if numba was tried, and is out of order
    free_strength: float = 0.0  # at a fixed scale, the greatest that leaves the model as it is
    times: float = 1.0  # by which the caller multiplied the setting's strengths
    follows_setting: bool = False  # whether the strengths are the setting's, times that


class _ChosenSetting(NamedTuple):
    setting: StrengthSetting
    expected_breaks: float | None = None
    has_numba: bool = True


# What simulations have chosen within one batch, by all that decided it except the chains.
KnownSettings: TypeAlias = dict[tuple[Ising, Ranges, bool, float], _ChosenSetting]


class _NormalisedModel(NamedTuple):
    """A model with its greatest bias near 1, so that squares neither overflow nor vanish."""

    one_copy: Ising
    biases: SplitBiases  # of all copies
    exponent: int  # the power of two that gives the user's biases back exactly

    @classmethod
    def from_spins(cls, spins: dimod.BinaryQuadraticModel, table: QubitTable) -> _NormalisedModel:
        one_copy, exponent = Ising.from_spins(spins, list(spins.variables)).normalise()
        copies = len(table.variables) // max(1, spins.num_variables)
        return cls(one_copy, SplitBiases.from_ising(one_copy.repeat(copies), table), exponent)


def use_given_strengths(
    spins: dimod.BinaryQuadraticModel, table: QubitTable, by_copy: list[CopyStrengths]
) -> StrengthChoice:
    """Take the caller's strengths, and split each bias evenly over its chain, as Ocean does."""
    variables = list(spins.variables)
    ising = Ising.from_spins(spins, variables).repeat(len(by_copy))
    by_chain = _list_by_chain(by_copy, variables)
    return StrengthChoice(SplitBiases.from_ising(ising, table), by_chain, by_copy)


def change_strengths(
    choice: StrengthChoice,
    variables: list[Hashable],
    times: float,
    by_copy: list[CopyStrengths] | None,
) -> StrengthChoice:
    """Return a choice with the same fields, and its strengths multiplied or replaced."""
    by_chain = times * choice.by_chain
    if by_copy is not None:
        given = _list_by_chain(by_copy, variables)
        if not np.allclose(given, by_chain, rtol=_ROUNDING, atol=0):
            return choice._replace(
                by_chain=given, by_copy=by_copy, times=times, follows_setting=False
            )
    if times == 1 or not variables:
        return choice
    return choice._replace(
        by_chain=by_chain, by_copy=_label_strengths(by_chain, variables), times=times
    )


def choose_automatic_strengths(
    spins: dimod.BinaryQuadraticModel,
    table: QubitTable,
    ranges: Ranges,
    *,
    seed: int,
    splits_evenly: bool = False,
    setting: StrengthSetting | None = None,
    known: KnownSettings | None = None,
) -> StrengthChoice:
    """Choose the strengths, and how each linear bias is shared within its chain.

    At a fixed scale no chain is weaker than the ranges allow for free.

    Args:
        table: The chains of one or more copies of the variables, in their order.
        splits_evenly: Split each linear bias evenly over its chain, whatever the setting.
        setting: One that ``tune`` found. Without it, one is chosen.
        known: Settings for equal models on other chains, to which this one's is added.
    """
    model = _NormalisedModel.from_spins(spins, table)
    free_strength = _find_free_strength(model, ranges) if ranges.has_fixed_scale else 0.0
    if not model.biases.has_strained_chains:
        return _choose_unstrained_strength(model, free_strength)
    if setting is None:
        chosen = _simulate_unless_free_is_ample(
            model, ranges, free_strength, splits_evenly, seed, {} if known is None else known
        )
    else:
        chosen = _ChosenSetting(setting)
    applied = chosen.setting._replace(mean_spin=None) if splits_evenly else chosen.setting
    biases, strengths = apply_setting(model.biases, applied, ranges)
    biases, strengths = _restore_units(biases, strengths, model.exponent)
    strengths = np.maximum(strengths, free_strength)
    return StrengthChoice(
        biases,
        by_chain=strengths,
        by_copy=_label_strengths(strengths, list(spins.variables)),
        setting=chosen.setting,
        expected_breaks=chosen.expected_breaks,
        has_numba=chosen.has_numba,
        free_strength=free_strength,
        follows_setting=True,
    )


def _find_free_strength(model: _NormalisedModel, ranges: Ranges) -> float:
    """Return the greatest strength for all chains that keeps the model within the ranges, or 0."""
    biases = model.biases.times_power_of_two(model.exponent)

    def fits_ranges(strength: float) -> bool:
        return (
            biases.add_chains(np.full(len(biases.table.variables), strength)).measure_load(ranges)
            <= 1
        )

    low, high = 0.0, float(ranges.max_chain_strength)
    if fits_ranges(high):
        return high
    for _ in range(_FREE_STRENGTH_BISECTIONS):
        middle = (low + high) / 2
        if fits_ranges(middle):
            low = middle
        else:
            high = middle
    return low


def _choose_unstrained_strength(model: _NormalisedModel, free_strength: float) -> StrengthChoice:
    """Give all chains the free strength, or the greatest linear bias, where nothing pulls."""
    chains = len(model.biases.table.variables)
    greatest_bias = np.abs(model.one_copy.linear).max(initial=0) or 1.0
    biases, strengths = _restore_units(model.biases, np.full(chains, greatest_bias), model.exponent)
    if free_strength:
        strengths = np.full(chains, free_strength)
    copies = chains // len(model.one_copy.linear) if chains else 1
    reported: CopyStrengths = float(strengths.max(initial=0)) or 1.0
    return StrengthChoice(biases, strengths, [reported] * copies, free_strength=free_strength)


def _simulate_unless_free_is_ample(
    model: _NormalisedModel,
    ranges: Ranges,
    free_strength: float,
    splits_evenly: bool,
    seed: int,
    known: KnownSettings,
) -> _ChosenSetting:
    """Choose by simulation, unless the strength that a fixed scale gives for free is ample."""
    with np.errstate(over="ignore"):
        least = float(np.ldexp(free_strength / greatest_strain(model.biases), -model.exponent))
    if least >= _SAFE_STRENGTH and free_strength >= _SAFE_RANGE_SHARE * ranges.max_chain_strength:
        return _ChosenSetting(StrengthSetting(UNTUNED_STRENGTH), expected_breaks=0.0)
    # Without a free strength, the QPU or we will scale the model to the ranges in any case.
    ranges = ranges._replace(max_scale=2.0**model.exponent if free_strength else math.inf)
    key = model.one_copy, ranges, splits_evenly, least
    if key not in known:
        copies = _count_copies_to_simulate(model)
        known[key] = _find_or_recall_setting(
            model.one_copy, model.biases.table, copies, ranges, splits_evenly, least, int(seed)
        )
    return known[key]


def _count_copies_to_simulate(model: _NormalisedModel) -> int:
    """Return how many of the first copies cover enough qubits, and a chain that can break."""
    owner = model.biases.table.owner
    first_breakable = owner[model.biases.chain_pairs.min()]
    last_chain = max(first_breakable, owner[:_QUBITS_SIMULATED][-1])
    return int(last_chain) // len(model.one_copy.linear) + 1


@functools.lru_cache(maxsize=32)
def _find_or_recall_setting(
    ising: Ising,
    table: QubitTable,
    copies: int,
    ranges: Ranges,
    splits_evenly: bool,
    least: float,
    seed: int,
) -> _ChosenSetting:
    """Find the setting on the first copies. It is cached, so a repeated model is tuned once.

    Args:
        least: The free strength in units of the greatest strain, or 0 if there is none.
    """
    try:
        with import_lock:
            from dwave_lcge.sampling.strength import by_simulation

        first_copies = table.take_first_chains(copies * len(ising.linear))
        biases = SplitBiases.from_ising(ising.repeat(copies), first_copies)
        if least:
            setting, breaks = by_simulation.find_holding_setting(biases, ranges, least, seed)
        else:
            may_balance = not splits_evenly and bool(ising.linear.any())
            setting, breaks = by_simulation.find_best_setting(biases, ranges, may_balance, seed)
        return _ChosenSetting(setting, breaks)
    except NumbaError as error:
        warn(f"the chain strength is not tuned, because {error}")
        return _ChosenSetting(StrengthSetting(UNTUNED_STRENGTH, unevenness=1), has_numba=False)


def _restore_units(
    biases: SplitBiases, strengths: FloatArray, exponent: int
) -> tuple[SplitBiases, FloatArray]:
    """Scale a normalised model's biases and strengths back to the user's units."""
    with np.errstate(over="ignore"):  # the job refuses what overflows
        return biases.times_power_of_two(exponent), np.ldexp(strengths, exponent)


def _list_by_chain(by_copy: list[CopyStrengths], variables: list[Hashable]) -> FloatArray:
    by_chain = [
        strengths[variable] if isinstance(strengths, dict) else strengths
        for strengths in by_copy
        for variable in variables
    ]
    return np.array(by_chain, float)


def _label_strengths(by_chain: FloatArray, variables: list[Hashable]) -> list[CopyStrengths]:
    """Return each copy's strengths by variable."""
    rows = by_chain.reshape(-1, len(variables)).tolist()
    return [dict(zip(variables, row, strict=True)) for row in rows]
