"""A setting: three numbers that give each chain its strength, and each qubit its field."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from dwave_lcge.sampling.embedded_model import SplitBiases
from dwave_lcge.sampling.ranges import Ranges
from dwave_lcge.support.arrays import FloatArray

# The strengths of one copy of a model: one for all its chains, or one for each variable.
CopyStrengths: TypeAlias = float | dict[Hashable, float]

UNTUNED_STRENGTH = 1.414  # times the greatest strain, as in Ocean's default
_MIN_STRENGTH_SHARE = 0.35  # of the strongest chain: heat alone would break a weaker one
_NEGLIGIBLE = 1e-12  # of the greatest bias: far below any noise, and near the error of rounding
_MIN_QUBIT_WEIGHT = 1e-9  # of the greatest: so a chain without couplings can share out its bias too


class StrengthSetting(NamedTuple):
    """What ``"auto"`` and ``tune`` choose. It doesn't depend on the model's scale."""

    strength: float  # of the strongest chain, in units of the greatest strain
    unevenness: float = 0.0  # 0 gives all chains that strength, and 1 follows their strain
    mean_spin: float | None = None  # that the fields are balanced for, or None to split them evenly


@dataclass(frozen=True)
class KeptStrength:
    """What is kept of an earlier choice, to be applied with no simulation."""

    setting: StrengthSetting | None  # None to split each field evenly, as with plain numbers
    times: float = 1.0  # on the setting's strengths. The fields stay as the setting has them
    by_copy: list[Any] | None = None  # strengths in place of those, each as ``CopyStrengths``


def chain_strains(biases: SplitBiases) -> FloatArray:
    """Return the strain on each chain.

    Couplings with random signs strain a chain by the root of the sum of their squares.
    """
    # A power of two scales exactly, and keeps the squares from overflowing or vanishing.
    _, exponent = math.frexp(np.abs(biases.couplings).max(initial=0))
    squares = biases.sum_by_qubit(np.ldexp(biases.couplings, -exponent) ** 2)
    strains: FloatArray = np.ldexp(np.sqrt(np.bincount(biases.table.owner, squares)), exponent)
    return strains


def greatest_strain(biases: SplitBiases) -> float:
    """Return the greatest strain on a chain that can break, which is the unit of strength.

    Where that is negligible, the greatest strain on any chain stands in, or the greatest field.
    """
    strains = chain_strains(biases)
    greatest_field = np.abs(biases.fields).max()
    negligible = _NEGLIGIBLE * max(strains.max(), greatest_field)
    candidates = strains[biases.chain_by_coupler].max(), strains.max(), greatest_field
    return float(next(one for one in candidates if one >= negligible))


def apply_setting(
    biases: SplitBiases, setting: StrengthSetting, ranges: Ranges
) -> tuple[SplitBiases, FloatArray]:
    """Return the biases with the fields that the setting gives, and the strength of each chain."""
    unit = greatest_strain(biases)
    shares = np.clip(chain_strains(biases) / unit, _MIN_STRENGTH_SHARE, 1) ** setting.unevenness
    strength = setting.strength * unit
    if setting.mean_spin is not None:
        # A field that sets the QPU's scale would shrink the whole problem.
        load = max(strength, np.abs(biases.couplings).max()) / ranges.max_chain_strength
        max_field = max(load * ranges.max_field, np.abs(biases.fields).max())
        biases = biases._replace(fields=_balance_fields(biases, setting.mean_spin, max_field))
    return biases, strength * shares


def _balance_fields(biases: SplitBiases, mean_spin: float, max_field: float) -> FloatArray:
    """Move bias within each chain, which changes no unbroken state's energy (Choi, 2008).

    Each qubit's bias cancels the pull of its couplings toward neighbours with the mean spin. What
    is left goes mostly to the qubits with much coupling, where it is needed to resist them. A chain
    goes only as far from the even split as keeps its fields within ``max_field``.
    """
    owner, even_fields = biases.table.owner, biases.fields
    pulls = mean_spin * biases.sum_by_qubit(biases.couplings)
    weights = np.sqrt(biases.sum_by_qubit(np.abs(biases.couplings)))
    weights += _MIN_QUBIT_WEIGHT * weights.max()
    shares = weights / biases.sum_over_own_chain(weights)
    left_over = biases.ising.linear[owner] + biases.sum_over_own_chain(pulls)
    shifts = shares * left_over - pulls - even_fields

    room = max_field - np.sign(shifts) * even_fields
    allowed = np.divide(room, np.abs(shifts), out=np.ones_like(room), where=np.abs(shifts) > room)
    first_qubits = np.searchsorted(owner, np.arange(len(biases.ising.linear)))
    fields: FloatArray = even_fields + np.minimum.reduceat(allowed, first_qubits)[owner] * shifts
    return fields
