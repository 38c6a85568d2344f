"""The graph of a problem: which variables' chains must meet."""

from __future__ import annotations

import hashlib
import numbers
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dwave_lcge.embeddings.coordinates import coordinates_of
from dwave_lcge.support.arrays import BoolArray, IntArray

_LEAST_SIDE, _DENSE_SIDES = 4, 0.4
# dimod's and networkx's views, whose content could pass for edges where the variables are pairs.
_VIEWS_OF_VARIABLES = ("Variables", "Linear", "NodeView")
_VIEWS_OF_NEIGHBOURS = ("Adjacency", "AdjacencyView", "MultiAdjacencyView")


@dataclass(frozen=True, eq=False)
class Problem:
    """Variables 0 to ``size - 1``, and sorted edges with the lower variable first."""

    size: int
    edges: IntArray

    @classmethod
    def of(cls, size: int, pairs: Any) -> Problem:
        """Loops and repeated pairs are dropped."""
        first, second = np.asarray(pairs, dtype=np.int64).reshape(-1, 2).T
        keys = np.sort(
            (np.minimum(first, second) * size + np.maximum(first, second))[first != second]
        )
        keys = keys[np.diff(keys, prepend=-1) > 0]  # np.unique takes ten times as long
        return cls(size, np.column_stack(np.divmod(keys, max(1, size))))

    @classmethod
    def complete(cls, size: int) -> Problem:
        return cls(size, np.column_stack(np.triu_indices(size, 1)))

    @classmethod
    def biclique(cls, left: int, right: int) -> Problem:
        return cls(left + right, np.indices((left, right)).reshape(2, -1).T + np.array([0, left]))

    @cached_property
    def fingerprint(self) -> str:
        return hashlib.sha256(b"%d " % self.size + self.edges.astype("<i4").tobytes()).hexdigest()

    @cached_property
    def _keys(self) -> IntArray:
        return np.append(self.edges[:, 0] * self.size + self.edges[:, 1], self.size**2)

    def places_of(self, pairs: IntArray) -> IntArray:
        """Return each pair's index among the edges, in either direction, or else their number."""
        keys = np.minimum(*pairs.T).astype(np.int64) * self.size + np.maximum(*pairs.T)
        places = np.searchsorted(self._keys, keys)
        return np.where(self._keys[places] == keys, places, len(self.edges))

    def edges_among(self, pairs: IntArray) -> BoolArray:
        """Return for each edge whether it is one of these pairs."""
        return np.bincount(self.places_of(pairs), minlength=len(self.edges) + 1)[:-1] > 0

    @cached_property
    def degrees(self) -> IntArray:
        return np.bincount(self.edges.ravel(), minlength=self.size)

    @property
    def density(self) -> float:
        pairs = self.size * (self.size - 1) // 2
        return len(self.edges) / pairs if pairs else 1.0

    @cached_property
    def sides(self) -> tuple[IntArray, IntArray] | None:
        """The two sides, if the problem is connected and bipartite."""
        from scipy.sparse.csgraph import shortest_path

        if not len(self.edges):
            return None
        distance = shortest_path(self.matrix(), "D", unweighted=True, indices=0)
        if np.isinf(distance).any() or np.equal(*distance[self.edges].T).any():
            return None
        return np.flatnonzero(distance % 2 == 0), np.flatnonzero(distance % 2 == 1)

    @property
    def is_dense_bipartite(self) -> bool:
        sides = self.sides
        if sides is None or min(map(len, sides)) < _LEAST_SIDE:
            return False
        return len(self.edges) >= _DENSE_SIDES * len(sides[0]) * len(sides[1])

    def among(self, variables: IntArray) -> Problem:
        """The problem on these variables alone, numbered in this order."""
        number = np.full(self.size, -1)
        number[variables] = np.arange(len(variables))
        edges = number[self.edges]
        return Problem.of(len(variables), edges[np.minimum(*edges.T) >= 0])

    def repeated(self, count: int) -> Problem:
        """Disjoint copies, one after the other."""
        shifts = self.size * np.arange(count)[:, None, None]
        return Problem(self.size * count, (self.edges + shifts).reshape(-1, 2))

    def matrix(self) -> Any:
        """The symmetric adjacency matrix, sparse."""
        from scipy.sparse import csr_array

        ends = np.concatenate([self.edges, self.edges[:, ::-1]]).astype(np.int32).T
        return csr_array((np.ones(ends.shape[1]), tuple(ends)), shape=(self.size, self.size))


@dataclass(frozen=True, eq=False)
class LabelledProblem:
    """A caller's problem. Its numbering ignores the order in which things were listed."""

    variables: list[Hashable]  # in the caller's order
    labels: list[Hashable]  # by number
    graph: Problem

    @classmethod
    def of(cls, problem: Any) -> LabelledProblem:
        """From a binary quadratic model or its parts, a networkx graph, edges or neighbours."""
        if isinstance(problem, LabelledProblem):
            return problem
        if hasattr(problem, "to_numpy_vectors"):
            variables = list(problem.variables)
            rows, columns, _ = problem.to_numpy_vectors(sort_labels=False)[1]
            return cls._sorted(variables, np.column_stack([rows, columns]))
        if hasattr(problem, "nodes") and hasattr(problem, "edges"):
            return cls.from_edges([edge[:2] for edge in problem.edges], problem.nodes)
        if isinstance(problem, str | bytes) or not isinstance(problem, Iterable):
            hint = ": pass encode_cqm(cqm).bqm" * hasattr(problem, "constraints")
            raise TypeError(
                "a problem is a BinaryQuadraticModel, a networkx graph or a list of edges, "
                f"not {problem!r:.60}" + hint
            )
        if type(problem).__name__ in _VIEWS_OF_VARIABLES:
            raise TypeError(
                "this is only a problem's variables: pass the model or the graph itself"
            )
        if isinstance(problem, Mapping):
            return cls._from_mapping(problem)
        if isinstance(problem, tuple | list) and any(isinstance(p, Mapping) for p in problem[:2]):
            return cls._from_parts(problem)
        return cls.from_edges(problem.tolist() if isinstance(problem, np.ndarray) else problem)

    @cached_property
    def coordinates(self) -> IntArray | None:
        return coordinates_of(self.labels)

    def biases(self, problem: Any) -> Any:
        """For each edge, the sum of its biases in the form that this was made from, or else 1."""
        number = {label: index for index, label in enumerate(self.labels)}
        if hasattr(problem, "to_numpy_vectors"):
            *ends, values = problem.to_numpy_vectors(variable_order=self.labels)[1]
            pairs = np.column_stack(ends)
        else:
            rows = [(number[u], number[v], bias) for u, v, bias in _biased_edges(problem) if u != v]
            if not rows:
                return np.ones(len(self.graph.edges))
            pairs, values = np.array([row[:2] for row in rows]), [row[2] for row in rows]
        places = self.graph.places_of(pairs)
        return np.bincount(places, np.asarray(values, dtype=float), len(self.graph.edges))

    def including(self, variables: list[Hashable]) -> LabelledProblem:
        """The same with any of these variables that it lacks."""
        if not variables or set(variables) <= set(self.variables):
            return self
        edges = [(self.labels[a], self.labels[b]) for a, b in self.graph.edges.tolist()]
        return self.from_edges(edges, [*self.variables, *variables])

    @classmethod
    def _from_mapping(cls, problem: Mapping[Any, Any]) -> LabelledProblem:
        """Keyed by edges, as a QUBO is, or by variables, as ``bqm.adj`` is."""
        keyed_by_tuples = all(isinstance(key, tuple) for key in problem)
        values = problem.values()
        if all(
            isinstance(value, Mapping | list | set | frozenset | tuple) for value in values
        ) and (
            not keyed_by_tuples
            or type(problem).__name__ in _VIEWS_OF_NEIGHBOURS
            # Pairs can be variables too. An edge's attributes have names, and never tuples.
            or any(isinstance(other, tuple) for value in values for other in value)
        ):
            return cls.from_edges(((v, other) for v in problem for other in problem[v]), problem)
        if not keyed_by_tuples:
            raise TypeError(
                "a problem's dictionary must have edges as its keys, as a QUBO does, "
                "or give each variable's neighbours"
            )
        return cls.from_edges(problem)

    @classmethod
    def _from_parts(cls, parts: Sequence[Any]) -> LabelledProblem:
        """``(h, J)`` or ``(Q,)``, perhaps with an offset, as ``to_ising`` and ``to_qubo`` give."""
        *fields, couplings = parts[:-1] if isinstance(parts[-1], numbers.Number) else parts
        listed = all(isinstance(field, Mapping | list | tuple | np.ndarray) for field in fields)
        if (
            len(fields) > 1
            or not listed
            or not isinstance(couplings, Mapping)
            or not all(isinstance(key, tuple) for key in couplings)
        ):
            raise TypeError("a problem in parts is (h, J) or (Q, offset), with edges as keys")
        named = fields[0] if fields else ()
        return cls.from_edges(couplings, named if isinstance(named, Mapping) else range(len(named)))

    @classmethod
    def numbered(cls, graph: Problem) -> LabelledProblem:
        labels: list[Hashable] = list(range(graph.size))
        return cls(labels, labels, graph)

    @classmethod
    def from_edges(cls, edges: Iterable[Any], nodes: Iterable[Hashable] = ()) -> LabelledProblem:
        """A loop ``(v, v)`` names a variable."""
        place = {node: index for index, node in enumerate(dict.fromkeys(nodes))}
        ends = []
        for edge in edges:
            try:
                first, second = () if isinstance(edge, str | bytes | dict) else edge  # type: ignore[misc]
                ends += [place.setdefault(first, len(place)), place.setdefault(second, len(place))]
            except (TypeError, ValueError):
                raise ValueError(
                    f"an edge of a problem is a pair of variables, not {edge!r:.60}"
                ) from None
        return cls._sorted(list(place), np.array(ends, dtype=np.int64))

    @classmethod
    def _sorted(cls, variables: list[Hashable], pairs: IntArray) -> LabelledProblem:
        order = sorted(range(len(variables)), key=lambda index: _sort_key(variables[index]))
        graph = Problem.of(len(order), np.argsort(order)[pairs.astype(np.int64)])
        return cls(variables, [variables[index] for index in order], graph)


def _biased_edges(problem: Any) -> Iterator[tuple[Hashable, Hashable, Any]]:
    if hasattr(problem, "nodes") and hasattr(problem, "edges"):
        for u, v, data in problem.edges(data=True):
            yield u, v, data.get("weight", data.get("bias", 1))
    elif isinstance(problem, tuple | list) and any(isinstance(p, Mapping) for p in problem[:2]):
        yield from _biased_edges([part for part in problem[:2] if isinstance(part, Mapping)][-1])
    elif isinstance(problem, Mapping):
        for key, value in problem.items():
            if isinstance(value, numbers.Real):
                yield key[0], key[1], value
            elif type(problem).__name__ == "Adjacency":
                yield from ((key, other, bias) for other, bias in value.items())


def sorted_labels(labels: Iterable[Hashable]) -> list[Hashable]:
    return sorted(labels, key=_sort_key)


def _sort_key(label: Any) -> tuple[Any, ...]:
    """An order for labels of mixed types that is the same in every process."""
    if type(label) is int or isinstance(label, numbers.Real):  # the second test is slow
        return 0, label
    if isinstance(label, tuple):
        return 1, tuple(map(_sort_key, label))
    if isinstance(label, frozenset):
        return 2, tuple(sorted(map(_sort_key, label)))
    return 3, str(label) if isinstance(label, str) else repr(label)
