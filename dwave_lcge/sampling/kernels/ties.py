"""The vote on chains that broke exactly in half."""

from __future__ import annotations

from typing import Any

from dwave_lcge.compiled.jit import kernel

_MOST_PASSES = 50  # each lowers the energy, so only rounding could make them endless


@kernel
def settle(
    votes: Any, linear: Any, offsets: Any, partners: Any, couplings: Any, spins: Any, energies: Any
) -> None:
    """Give each tie the value with the lower energy, until no tie alone could lower it further.

    ``spins`` comes with the signs of the votes, so a tie pulls on nothing before its turn.
    """
    for read in range(len(votes)):
        for _ in range(_MOST_PASSES):
            changed = False
            for variable in range(len(linear)):
                if votes[read, variable] == 0:
                    field = linear[variable]
                    for index in range(offsets[variable], offsets[variable + 1]):
                        field += couplings[index] * spins[read, partners[index]]
                    if spins[read, variable] == 0 or spins[read, variable] * field > 0:
                        spins[read, variable], changed = -1 if field > 0 else 1, True
            if not changed:
                break
        energy = 0.0
        for variable in range(len(linear)):
            field = 2 * linear[variable]
            for index in range(offsets[variable], offsets[variable + 1]):
                field += couplings[index] * spins[read, partners[index]]
            energy += field * spins[read, variable] / 2
        energies[read] = energy
