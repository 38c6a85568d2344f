"""An objective and penalties as arrays over bits, which weights turn into a binary model."""

from __future__ import annotations

import functools
import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from dwave_lcge.constraints.expressions import Expression, ExpressionTable
from dwave_lcge.constraints.penalties import Form, Penalty
from dwave_lcge.support.arrays import BoolArray, FloatArray, IntArray

_ENTRIES_PER_BLOCK = 2_000_000  # of the couplings that are counted at once: quicker, or less memory


class Qubo(NamedTuple):
    """The function ``offset + linear @ x + x @ couplings @ x / 2`` of the bits x."""

    offset: float
    linear: FloatArray
    couplings: csr_array  # symmetric, with an empty diagonal

    @classmethod
    def from_square(cls, offset: float, linear: FloatArray, square: csr_array) -> Qubo:
        """Build ``offset + linear @ x + x @ square @ x``.

        The diagonal joins the linear biases, because a bit is its own square.
        """
        diagonal = square.diagonal()
        couplings = square + square.T - sparse.diags_array(2 * diagonal)
        return cls(offset, linear + diagonal, csr_array(couplings))

    def energies(self, states: FloatArray) -> FloatArray:
        """Return the value of each row of [read, bit]."""
        quadratic: FloatArray = (states @ self.couplings * states).sum(1) / 2
        return self.offset + states @ self.linear + quadratic


@dataclass(frozen=True, eq=False)
class BitProgram:
    """An objective, and a penalty for each row that can be violated."""

    objective: Qubo
    penalties: list[Penalty]
    terms: ExpressionTable  # of the penalties

    @classmethod
    def from_parts(cls, objective: Expression, penalties: list[Penalty], size: int) -> BitProgram:
        """Build it for this many bits."""
        qubo = _sum_expressions(ExpressionTable.from_expressions([objective], size), np.ones(1))
        terms = ExpressionTable.from_expressions([one.term for one in penalties], size)
        return cls(qubo, penalties, terms)

    @property
    def size(self) -> int:
        return len(self.objective.linear)

    @functools.cached_property
    def is_parabola(self) -> BoolArray:
        return self.has_form(Form.PARABOLA)

    @functools.cached_property
    def is_exact(self) -> BoolArray:
        return self.has_form(Form.EXACT)

    def has_form(self, form: Form) -> BoolArray:
        return np.array([one.form is form for one in self.penalties], dtype=bool)

    def add_penalties(
        self, quadratic: FloatArray, linear: FloatArray | float, gain: float = 1.0
    ) -> Qubo:
        """Return ``gain * objective`` plus each penalty with its two weights."""
        objective, matrix, constants = self.objective, self.terms.linear, self.terms.constants
        of_squares = np.where(self.is_parabola, quadratic, 0.0)
        of_terms = np.where(self.is_exact, quadratic, linear)
        square = gain / 2 * objective.couplings
        square += matrix.T @ (sparse.diags_array(of_squares) @ matrix)
        if len(self.terms.pairs):
            square += _sum_products(self.terms, of_terms)
        return Qubo.from_square(
            gain * objective.offset + float((of_squares * constants + of_terms) @ constants),
            gain * objective.linear + (2 * of_squares * constants + of_terms) @ matrix,
            square,
        )

    def find_edges(self, max_count: int) -> IntArray | None:
        """Return the pairs of bits that some weights couple, or None if there are more than this.

        So no weight alters the graph. The result is [pair, end].
        """
        members = self.terms.linear[self.is_parabola].astype(bool)
        by_bit, shape = members.T.tocsr(), (self.size, self.size)
        products = csr_array((np.ones(len(self.terms.pairs), bool), self.terms.pairs.T), shape)
        products += self.objective.couplings.astype(bool)
        # A block of bits at a time, so that counting ends before too many pairs fill the memory.
        most_entries = np.minimum(by_bit @ np.diff(members.indptr), self.size)
        blocks = most_entries.cumsum() // _ENTRIES_PER_BLOCK
        starts = np.flatnonzero(np.diff(blocks, prepend=-1)).tolist()
        edges, count = [np.empty((0, 2), np.int64)], 0
        for start, end in itertools.pairwise([*starts, self.size]):
            coupled = by_bit[start:end] @ members + products[start:end]
            pairs = sparse.triu(coupled, start + 1, "csr")
            count += pairs.nnz
            if count > max_count:
                return None
            rows, columns = pairs.sorted_indices().tocoo().coords
            edges.append(np.column_stack([rows + start, columns]))
        return np.concatenate(edges)


def _sum_expressions(table: ExpressionTable, weights: FloatArray) -> Qubo:
    offset = float(weights @ table.constants)
    return Qubo.from_square(offset, weights @ table.linear, _sum_products(table, weights))


def _sum_products(table: ExpressionTable, weights: FloatArray) -> csr_array:
    """Return the weighted sum of the expressions' products, as [bit, bit] above the diagonal."""
    size = table.linear.shape[1]
    return csr_array((weights @ table.products, table.pairs.T), (size, size))
