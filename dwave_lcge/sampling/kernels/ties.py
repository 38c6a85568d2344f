"""The vote on chains that broke exactly in half."""

from __future__ import annotations

from dwave_lcge.compiled.jit import kernel
from dwave_lcge.support.arrays import FloatArray, IntArray

_MAX_PASSES = (
    50  # over a read's ties: each lowers the energy, so only rounding could go on for ever
)


@kernel
def settle_reads(
    votes: IntArray,
    linear: FloatArray,
    offsets: IntArray,
    neighbours: IntArray,
    couplings: FloatArray,
    spins: IntArray,
    energies: FloatArray,
) -> None:
    """Give each tie the value with the lower energy, until no tie alone could lower it further.

    The results go into ``spins``, as [read, variable], and ``energies``. ``spins`` comes with the
    signs of the votes, so a tie pulls on nothing before its turn.
    """
    for read in range(len(votes)):
        for _ in range(_MAX_PASSES):
            has_changed = False
            for variable in range(len(linear)):
                if votes[read, variable] != 0:
                    continue
                field = linear[variable]
                for entry in range(offsets[variable], offsets[variable + 1]):
                    field += couplings[entry] * spins[read, neighbours[entry]]
                if spins[read, variable] == 0 or spins[read, variable] * field > 0:
                    spins[read, variable] = -1 if field > 0 else 1
                    has_changed = True
            if not has_changed:
                break
        # Each coupling is met from both ends, so the linear biases are doubled and all is halved.
        energy = 0.0
        for variable in range(len(linear)):
            field = 2 * linear[variable]
            for entry in range(offsets[variable], offsets[variable + 1]):
                field += couplings[entry] * spins[read, neighbours[entry]]
            energy += field * spins[read, variable] / 2
        energies[read] = energy
