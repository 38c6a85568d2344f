"""Majority vote, in which a chain that breaks exactly in half goes to the lower energy."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import dimod
import numpy as np

from dwave_lcge.embeddings.problems import sorted_labels
from dwave_lcge.sampling.ising import Ising
from dwave_lcge.sampling.spins import to_spins
from dwave_lcge.support.arrays import FloatArray, IntArray


class VoteResult(NamedTuple):
    spins: IntArray  # [read, variable]
    energies: FloatArray  # by read


def settle_ties(votes: IntArray, ising: Ising) -> VoteResult:
    """Give each variable its chain's majority, and each tie the value with the lower energy.

    Args:
        votes: The sum of each chain's spins, as [read, variable].
    """
    from dwave_lcge.sampling.kernels.ties import settle_reads

    signs = np.ascontiguousarray(np.sign(votes), dtype=np.int8)
    spins = signs.copy()
    energies = np.empty(len(votes))
    settle_reads(signs, ising.linear, *ising.adjacency, spins, energies)
    return VoteResult(spins, energies)


class TiesByEnergy:
    """A chain break method for one model, whose chains come in the order of these variables.

    Its name is reported as ``chain_break_method`` in ``info["embedding_context"]``.
    """

    def __init__(self, bqm: dimod.BinaryQuadraticModel, variables: list[Hashable]) -> None:
        self._bqm = bqm
        self._variables = variables

    @functools.cached_property
    def _ising(self) -> Ising:
        spins = to_spins(self._bqm, sorted_labels(self._variables))
        ising, _ = Ising.from_spins(spins, self._variables).normalise()
        return ising

    def __call__(
        self, samples: dimod.SampleSet, chains: Sequence[Sequence[Hashable]]
    ) -> tuple[IntArray, IntArray]:
        """Return the values as [read, variable], and the numbers of the reads kept: all of them."""
        states = samples.record.sample
        columns = {label: index for index, label in enumerate(samples.variables)}
        lengths = np.array([len(chain) for chain in chains], dtype=np.int64)
        is_up = states[:, [columns[qubit] for chain in chains for qubit in chain]] > 0
        ups = np.add.reduceat(is_up, lengths.cumsum() - lengths, axis=1, dtype=np.int64)
        votes = 2 * ups - lengths
        # Without ties, no compiled code is needed.
        spins = np.sign(votes) if votes.all() else settle_ties(votes, self._ising).spins
        down = 0 if samples.vartype is dimod.BINARY else -1
        return np.where(spins > 0, 1, down).astype(np.int8), np.arange(len(states))
