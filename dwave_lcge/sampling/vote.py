"""Majority vote, in which a chain that breaks exactly in half goes to the lower energy."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Sequence
from typing import Any

import dimod
import numpy as np

from dwave_lcge.embeddings.problems import sorted_labels
from dwave_lcge.sampling.spins import to_spins
from dwave_lcge.sampling.wiring import Ising


def settled(votes: Any, ising: Ising) -> tuple[Any, Any]:
    """The spins and their energies, from [read, variable] -> the sum of its chain's spins."""
    from dwave_lcge.sampling.kernels.ties import settle

    signs = np.ascontiguousarray(np.sign(votes), dtype=np.int8)
    spins, energies = signs.copy(), np.empty(len(votes))
    settle(signs, ising.linear, *ising.adjacency, spins, energies)
    return spins, energies


class TiesByEnergy:
    """A chain break method for one model, whose chains come in the order of these variables."""

    def __init__(self, bqm: Any, variables: list[Hashable]) -> None:
        self._bqm, self._variables = bqm, variables

    @functools.cached_property
    def _ising(self) -> Ising:
        spins = to_spins(self._bqm, sorted_labels(self._variables))
        return Ising.of(spins, self._variables).normalised()[0]

    def __call__(self, samples: Any, chains: Sequence[Sequence[Hashable]]) -> tuple[Any, Any]:
        states, labels = dimod.as_samples(samples)
        column = {label: index for index, label in enumerate(labels)}
        lengths = np.array(list(map(len, chains)), dtype=np.int64)
        ups = states[:, [column[qubit] for chain in chains for qubit in chain]] > 0
        votes = 2 * np.add.reduceat(ups, lengths.cumsum() - lengths, 1, dtype=np.int64) - lengths
        # Without ties, no compiled code is needed.
        spins = np.sign(votes) if votes.all() else settled(votes, self._ising)[0]
        low = 0 if samples.vartype is dimod.BINARY else -1
        return np.where(spins > 0, 1, low).astype(np.int8), np.arange(len(states))
