"""A model's discrete variables as sums of bits."""

from __future__ import annotations

import itertools
from collections.abc import Hashable
from typing import NamedTuple

import dimod
import numpy as np
from dimod.variables import Variables
from scipy.sparse import csr_array

from dwave_lcge.constraints.expressions import Expression
from dwave_lcge.constraints.model import Model
from dwave_lcge.support.arrays import BoolArray, FloatArray


class Bits(NamedTuple):
    """The bits that stand for a model's variables, whose values are ``lowest + place_values @ x``.

    The bits of one variable are numbered consecutively, and a variable with one value has none.
    Last come the *helpers*, which belong to a penalty and to no variable.
    """

    variables: Variables  # the model's own
    labels: list[Hashable]  # of the bits
    lowest: FloatArray  # each variable's value when all its bits are 0
    place_values: csr_array  # [variable, bit]: what the bit adds to the variable

    @classmethod
    def from_model(cls, model: Model) -> Bits:
        """Give each variable of a rewritten model its bits, with labels that differ as text.

        The bit of a binary or spin variable has that variable's label. Those of any other variable
        ``n`` are ``"n[0]"``, ``"n[1]"`` and so on.
        """
        taken_texts = set(map(str, model.variables))
        kept_texts: set[str] = set()  # of the variables whose bit has their own label
        labels: list[Hashable] = []
        owners: list[int] = []
        place_values: list[float] = []
        for index, variable in enumerate(model.variables):
            own_values = _list_place_values(model, index)
            owners += [index] * len(own_values)
            place_values += own_values
            is_one_bit = model.vartypes[index] in (dimod.BINARY, dimod.SPIN) and own_values
            if is_one_bit and str(variable) not in kept_texts:
                labels.append(variable)
                kept_texts.add(str(variable))
            else:
                for bit in range(len(own_values)):
                    labels.append(_claim_label(f"{variable}[{bit}]", taken_texts))
        lowest, columns = model.lower.tolist(), list(range(len(labels)))
        return cls.from_entries(model.variables, labels, lowest, place_values, owners, columns)

    @classmethod
    def from_entries(
        cls,
        variables: Variables,
        labels: list[Hashable],
        lowest: list[float],
        place_values: list[float],
        rows: list[int],
        columns: list[int],
    ) -> Bits:
        """Build it from each place value with the numbers of its variable (row) and its bit."""
        places = np.array([rows, columns], dtype=np.int64)
        matrix = csr_array((place_values, places), (len(lowest), len(labels)), dtype=float)
        return cls(variables.copy(), labels, np.array(lowest, dtype=float), matrix)

    @property
    def helpers(self) -> list[Hashable]:
        return self.labels[self.place_values.nnz :]

    def add_helpers(self, count: int) -> Bits:
        """Return these bits with so many helpers, labelled ``"helper[0]"`` and so on."""
        taken_texts = {*map(str, self.variables), *map(str, self.labels)}
        helpers = [_claim_label(f"helper[{number}]", taken_texts) for number in range(count)]
        place_values = self.place_values.copy()
        place_values.resize(len(self.variables), len(self.labels) + count)
        return self._replace(labels=[*self.labels, *helpers], place_values=place_values)

    def rewrite_in_bits(self, expressions: list[Expression]) -> list[Expression]:
        """Return these expressions of the variables as expressions of the bits."""
        starts, place_values = self.place_values.indptr.tolist(), self.place_values.data.tolist()
        sums = {}
        for variable, (start, end) in enumerate(itertools.pairwise(starts)):
            own_values = {bit: place_values[bit] for bit in range(start, end)}
            sums[variable] = Expression(float(self.lowest[variable]), own_values)
        rewritten = [expression.substitute(sums) for expression in expressions]
        for expression in rewritten:
            for u, v in list(expression.products):
                if u == v:  # a bit is its own square
                    expression.add_term([u], expression.products.pop((u, v)))
        return rewritten

    def decode(self, bits: BoolArray | FloatArray) -> FloatArray:
        """Turn bits as [read, bit] into values as [read, variable]."""
        values: FloatArray = self.lowest + (self.place_values @ bits.T).T
        return values


def _list_place_values(model: Model, variable: int) -> list[float]:
    """Return what each of a variable's bits adds."""
    step, extent = float(model.steps[variable]), model.upper[variable] - model.lower[variable]
    span = round(float(extent) / step) if extent else 0
    # The last bit is cut short, so that every state lies within the bounds.
    return [step * min(2**bit, span + 1 - 2**bit) for bit in range(span.bit_length())]


def _claim_label(label: str, taken: set[str]) -> str:
    """Add primes to the label until it is free, then mark it as taken and return it."""
    while label in taken:
        label += "'"
    taken.add(label)
    return label
