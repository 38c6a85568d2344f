"""A model's binary, spin and integer variables as sums of bits."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any, NamedTuple

import dimod
import numpy as np
from scipy import sparse

_UNBOUNDED = 2**53 - 1  # dimod's bound for an integer that was given none


class Bits(NamedTuple):
    """The variables' values are ``lowest + worth @ bits``."""

    labels: list[Hashable]
    lowest: Any
    worth: Any  # [variable, bit], sparse

    @classmethod
    def of(cls, cqm: Any) -> Bits:
        """A binary or spin variable lends its bit its label. No two labels have the same text."""
        taken, seen = set(map(str, cqm.variables)), set()
        labels, lowest, owners, worths = list[Hashable](), [], [], []
        for index, variable in enumerate(cqm.variables):
            low, steps = _steps(cqm, variable)
            lowest.append(low)
            owners += [index] * len(steps)
            worths += steps
            if cqm.vartype(variable) is dimod.INTEGER or str(variable) in seen:
                labels += [_unused(f"{variable}[{bit}]", taken) for bit in range(len(steps))]
            else:
                labels.append(variable)
                seen.add(str(variable))
        return cls.from_entries(labels, lowest, worths, owners, list(range(len(labels))))

    @classmethod
    def from_entries(
        cls,
        labels: list[Hashable],
        lowest: list[int],
        worths: list[int],
        variables: list[int],
        bits: list[int],
    ) -> Bits:
        """Take each worth with the numbers of its variable and its bit."""
        places = np.array([variables, bits], dtype=np.int64)
        worth = sparse.csr_array((worths, places), (len(lowest), len(labels)), dtype=np.int64)
        return cls(labels, np.array(lowest, dtype=np.int64), worth)

    def values(self, bits: Any) -> Any:
        """Turn [read, bit] into [read, variable]."""
        return self.lowest + bits @ self.worth.T


def _steps(cqm: Any, variable: Hashable) -> tuple[int, list[int]]:
    """Return the variable's lowest value, and what each of its bits adds."""
    vartype, bounds = cqm.vartype(variable), (cqm.lower_bound(variable), cqm.upper_bound(variable))
    if vartype is dimod.SPIN:
        return -1, [2]
    if vartype is dimod.REAL:
        raise ValueError(
            f"variable {variable!r} is real, which a QPU can't hold: "
            "make it a bounded integer that counts steps of the size you need"
        )
    if max(map(abs, bounds)) >= _UNBOUNDED:
        raise ValueError(
            f"integer variable {variable!r} is unbounded: give it a lower_bound and an "
            "upper_bound, as close together as you can"
        )
    low = math.ceil(bounds[0])
    span = math.floor(bounds[1]) - low
    # The last bit is cut short, so that every state lies within the bounds.
    return low, [min(2**bit, span + 1 - 2**bit) for bit in range(span.bit_length())]


def _unused(label: str, taken: set[str]) -> str:
    while label in taken:
        label += "'"
    taken.add(label)
    return label
