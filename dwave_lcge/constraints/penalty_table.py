"""What the tuning needs to know of a program's penalties, as arrays with one value for each."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from dwave_lcge.constraints.exact import MAX_TABLE_BITS
from dwave_lcge.constraints.penalties import Form
from dwave_lcge.constraints.program import BitProgram
from dwave_lcge.support.arrays import FloatArray, IntArray


class PenaltyTable:
    """The penalties in the program's units. An *entry* is one bit of one penalty."""

    def __init__(self, program: BitProgram, scale: float) -> None:
        """The program's objective was divided by ``scale``."""
        penalties = program.penalties
        self.is_exact = program.is_exact
        self.is_multiplier = program.has_form(Form.MULTIPLIER)
        self.is_hard = np.array([one.row.is_hard for one in penalties], dtype=bool)
        has_ratio = np.array([one.exact_ratio is not None for one in penalties], dtype=bool)
        self.spares_feasible_states = has_ratio | self.is_exact
        self.exact_ratios = np.array([one.exact_ratio or 0.0 for one in penalties])
        # The linear weight of these follows from the quadratic one. That of an equality is free,
        # as it changes the energy of no feasible state.
        self.has_fixed_ratio = (self.exact_ratios > 0) | self.is_exact

        scales = np.array([one.scale for one in penalties])
        row_units = np.array([one.unit for one in penalties])
        # The size of a usual violation in each term. For an exact penalty that was 1.
        self.units: FloatArray = np.where(self.is_exact, 1, row_units) / scales
        # The same for what the quadratic weight multiplies.
        self.square_units: FloatArray = np.where(self.is_exact, self.units, self.units**2)
        self.widths: FloatArray = np.array([one.row.width for one in penalties]) / scales
        powers = np.array([one.row.power for one in penalties])
        prices = np.array([one.row.price for one in penalties])
        self.unit_prices: FloatArray = (
            prices / scale * np.where(self.is_hard, 1, row_units) ** powers
        )

        self.product_counts = np.array([len(one.term.products) for one in penalties])
        bit_counts = np.array([len(one.term.variables) for one in penalties])
        is_small = bit_counts <= MAX_TABLE_BITS + 1  # with a helper
        is_fitted = np.array([one.is_fitted for one in penalties], dtype=bool)
        self.is_long_sum = self.is_exact & self.is_hard & ~is_small & ~is_fitted

        strains = _find_strains(program)
        self._starts = strains.indptr[:-1]
        self.entry_bits: IntArray = strains.indices
        self.entry_penalties = np.repeat(np.arange(len(penalties)), np.diff(strains.indptr))
        self.entry_strains: FloatArray = strains.data  # on its bit, for a quadratic weight of 1

    def max_by_penalty(self, by_entry: FloatArray) -> FloatArray:
        """Return for each penalty the greatest value among its entries."""
        return np.maximum.reduceat(by_entry, self._starts)


def _find_strains(program: BitProgram) -> csr_array:
    """Return the strain of each penalty's square, or of its products, as [penalty, bit]."""
    linear, products = program.terms.linear.tocoo(), program.terms.products.tocoo()
    squares = linear.data**2
    other_squares = (np.bincount(linear.row, squares)[linear.row] - squares).clip(min=0)
    # The squares of the couplings add up. A square couples two bits by twice their product.
    by_square = np.where(program.is_parabola[linear.row], 4 * squares * other_squares, 0.0)
    u, v = program.terms.pairs[products.col].T
    penalties = np.concatenate([linear.row, products.row, products.row])
    bits = np.concatenate([linear.col, u, v])
    data = np.concatenate([by_square, products.data**2, products.data**2])
    strains = csr_array((data, (penalties, bits)), linear.shape)
    strains.data = np.sqrt(strains.data) / 4
    return strains
