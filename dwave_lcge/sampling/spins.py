"""A binary quadratic model in Ising form, as a QPU takes it."""

from __future__ import annotations

from collections.abc import Hashable

import dimod
import numpy as np

# A field counts as rounding below this share of the sum of its variable's couplings. Single
# precision errs by 1e-7 at each addition, and double precision by 1e-16.
_ROUNDING_IN_SINGLE = 1e-5
_ROUNDING_IN_DOUBLE = 1e-12


def to_spins(
    bqm: dimod.BinaryQuadraticModel,
    variables: list[Hashable] | None = None,
    *,
    drops_rounding: bool = False,
) -> dimod.BinaryQuadraticModel:
    """Return the Ising model in double precision, with every sum in the order of these variables.

    Args:
        drops_rounding: Set the fields to zero that only a change of vartype has left.
    """
    variables = list(bqm.variables) if variables is None else variables
    vectors = bqm.to_numpy_vectors(variables, sort_indices=True)
    rows, columns, couplings = vectors.quadratic
    spins = dimod.BQM.from_numpy_vectors(
        vectors.linear_biases.astype(float),
        (rows, columns, couplings.astype(float)),
        float(vectors.offset),
        bqm.vartype,
        variable_order=variables,
    )
    spins.change_vartype(dimod.SPIN)
    if drops_rounding:
        share = _ROUNDING_IN_SINGLE if bqm.dtype == np.float32 else _ROUNDING_IN_DOUBLE
        _drop_tiny_fields(spins, variables, share)
    return spins


def _drop_tiny_fields(
    spins: dimod.BinaryQuadraticModel, variables: list[Hashable], share: float
) -> None:
    """Set each field to zero that is below this share of the sum of its variable's couplings."""
    vectors = spins.to_numpy_vectors(variables)
    rows, columns, couplings = vectors.quadratic
    sizes = np.tile(np.abs(couplings), 2)
    thresholds = np.bincount(np.concatenate([rows, columns]), share * sizes, len(variables))
    for index in np.flatnonzero(np.abs(vectors.linear_biases) < thresholds):
        spins.set_linear(variables[index], 0)
