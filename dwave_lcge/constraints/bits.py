"""A model's binary, spin and integer variables as sums of bits."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import NamedTuple

import dimod
import numpy as np
from dimod.variables import Variables
from scipy.sparse import csr_array

from dwave_lcge.support.arrays import BoolArray, IntArray

_UNBOUNDED = 2**53 - 1  # dimod's bound for an integer that was given none


class Bits(NamedTuple):
    """The bits that stand for a model's variables, whose values are ``lowest + place_values @ x``.

    The bits of one variable are numbered consecutively.
    """

    variables: Variables  # the model's own
    labels: list[Hashable]  # of the bits
    lowest: IntArray  # each variable's value when all its bits are 0
    place_values: csr_array  # [variable, bit]: what the bit adds to the variable

    @classmethod
    def from_cqm(cls, cqm: dimod.ConstrainedQuadraticModel) -> Bits:
        """Give each variable its bits, with labels of which no two have the same text.

        The bit of a binary or spin variable has that variable's label. Those of an integer ``n``
        are ``"n[0]"``, ``"n[1]"`` and so on.

        Raises:
            ValueError: A variable is real, or is an integer without bounds.
        """
        taken_texts = set(map(str, cqm.variables))
        kept_texts: set[str] = set()  # of the variables whose bit has their own label
        labels: list[Hashable] = []
        lowest: list[int] = []
        owners: list[int] = []
        place_values: list[int] = []
        for index, variable in enumerate(cqm.variables):
            low, own_values = _expand_in_bits(cqm, variable)
            lowest.append(low)
            owners += [index] * len(own_values)
            place_values += own_values
            if cqm.vartype(variable) is dimod.INTEGER or str(variable) in kept_texts:
                for bit in range(len(own_values)):
                    labels.append(_claim_label(f"{variable}[{bit}]", taken_texts))
            else:
                labels.append(variable)
                kept_texts.add(str(variable))
        columns = list(range(len(labels)))
        return cls.from_entries(cqm.variables, labels, lowest, place_values, owners, columns)

    @classmethod
    def from_entries(
        cls,
        variables: Variables,
        labels: list[Hashable],
        lowest: list[int],
        place_values: list[int],
        rows: list[int],
        columns: list[int],
    ) -> Bits:
        """Build it from each place value with the numbers of its variable (row) and its bit."""
        places = np.array([rows, columns], dtype=np.int64)
        matrix = csr_array((place_values, places), (len(lowest), len(labels)), dtype=np.int64)
        return cls(variables.copy(), labels, np.array(lowest, dtype=np.int64), matrix)

    def decode(self, bits: BoolArray) -> IntArray:
        """Turn bits as [read, bit] into values as [read, variable]."""
        values: IntArray = self.lowest + bits @ self.place_values.T
        return values


def _expand_in_bits(
    cqm: dimod.ConstrainedQuadraticModel, variable: Hashable
) -> tuple[int, list[int]]:
    """Return the variable's lowest value, and what each of its bits adds."""
    vartype = cqm.vartype(variable)
    if vartype is dimod.SPIN:
        return -1, [2]
    if vartype is dimod.REAL:
        raise ValueError(
            f"variable {variable!r} is real, which a QPU can't hold: "
            "make it a bounded integer that counts steps of the size you need"
        )
    lower, upper = cqm.lower_bound(variable), cqm.upper_bound(variable)
    if max(abs(lower), abs(upper)) >= _UNBOUNDED:
        raise ValueError(
            f"integer variable {variable!r} is unbounded: give it a lower_bound and an "
            "upper_bound, as close together as you can"
        )
    low = math.ceil(lower)
    span = math.floor(upper) - low
    # The last bit is cut short, so that every state lies within the bounds.
    return low, [min(2**bit, span + 1 - 2**bit) for bit in range(span.bit_length())]


def _claim_label(label: str, taken: set[str]) -> str:
    """Add primes to the label until it is free, then mark it as taken and return it."""
    while label in taken:
        label += "'"
    taken.add(label)
    return label
