"""A binary quadratic model in Ising form, as a QPU takes it."""

from __future__ import annotations

from collections.abc import Hashable

import dimod
import numpy as np

# A field counts as rounding below this share of the sum of its variable's couplings. Single
# precision errs by 1e-7 at each addition, and double precision by 1e-16.
_ROUNDING_IN_SINGLE, _ROUNDING_IN_DOUBLE = 1e-5, 1e-12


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
    linear, (rows, columns, biases), offset = bqm.to_numpy_vectors(variables, sort_indices=True)
    quadratic = rows, columns, biases.astype(float)
    spins = dimod.BQM.from_numpy_vectors(
        linear.astype(float), quadratic, float(offset), bqm.vartype, variable_order=variables
    )
    spins.change_vartype("SPIN")
    if drops_rounding:
        share = _ROUNDING_IN_SINGLE if bqm.dtype == np.float32 else _ROUNDING_IN_DOUBLE
        fields, (rows, columns, biases), _ = spins.to_numpy_vectors(variables)
        ends, sizes = np.concatenate([rows, columns]), np.tile(np.abs(biases), 2)
        rounding = np.bincount(ends, share * sizes, len(variables))
        for at in np.flatnonzero(np.abs(fields) < rounding):
            spins.set_linear(variables[at], 0)
    return spins
