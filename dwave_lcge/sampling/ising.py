"""An Ising model as arrays over numbered variables."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import dimod
import numpy as np

from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.support.arrays import FloatArray, IntArray


class Adjacency(NamedTuple):
    """Each variable's neighbours, one variable after the other."""

    offsets: IntArray  # a variable's entries run from its offset to the next one
    neighbours: IntArray  # by entry
    couplings: FloatArray  # by entry


@dataclass(frozen=True)
class Ising:
    """A model's biases, without its offset. Equal models have equal hashes, for use in caches."""

    linear: FloatArray = field(compare=False)
    edges: IntArray = field(compare=False)  # sorted, with the lower variable first
    quadratic: FloatArray = field(compare=False)  # by edge
    digest: bytes  # of those three

    @classmethod
    def from_spins(cls, spins: dimod.BinaryQuadraticModel, variables: list[Hashable]) -> Ising:
        """Number the variables of a model in spin form in this order."""
        vectors = spins.to_numpy_vectors(variables)
        rows, columns, quadratic = vectors.quadratic
        edges = np.sort(np.column_stack([rows, columns]), axis=1).astype(np.int64)
        lower, upper = edges.T
        order = np.lexsort((upper, lower))
        return cls._from_arrays(vectors.linear_biases, edges[order], quadratic[order])

    @classmethod
    def _from_arrays(cls, linear: FloatArray, edges: IntArray, quadratic: FloatArray) -> Ising:
        digest = hashlib.sha256(linear.tobytes() + edges.tobytes() + quadratic.tobytes()).digest()
        return cls(linear, edges, quadratic, digest)

    @cached_property
    def adjacency(self) -> Adjacency:
        sources, neighbours = np.concatenate([self.edges, self.edges[:, ::-1]]).T
        order = np.argsort(sources, kind="stable")
        offsets = np.searchsorted(sources[order], np.arange(len(self.linear) + 1))
        return Adjacency(offsets, neighbours[order], np.tile(self.quadratic, 2)[order])

    def normalise(self) -> tuple[Ising, int]:
        """Return the model with its greatest bias near 1, and the power of two that undoes that.

        Then squares neither overflow nor vanish, and the biases come back exactly.
        """
        greatest = max(np.abs(part).max(initial=0) for part in (self.linear, self.quadratic))
        _, exponent = math.frexp(greatest)
        linear = np.ldexp(self.linear, -exponent)
        quadratic = np.ldexp(self.quadratic, -exponent)
        return self._from_arrays(linear, self.edges, quadratic), exponent

    def repeat(self, count: int) -> Ising:
        """Return this many disjoint copies as one model, one after the other."""
        edges = Problem(len(self.linear), self.edges).repeated(count).edges
        return self._from_arrays(np.tile(self.linear, count), edges, np.tile(self.quadratic, count))
