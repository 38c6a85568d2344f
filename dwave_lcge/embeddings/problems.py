"""The graph of a problem: which variables' chains must meet."""

from __future__ import annotations

import hashlib
import numbers
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from dwave_lcge.embeddings.coordinates import parse_coordinates
from dwave_lcge.support.arguments import is_real
from dwave_lcge.support.arrays import BoolArray, FloatArray, IntArray

if TYPE_CHECKING:
    import networkx as nx
    from dimod import BinaryQuadraticModel
    from scipy.sparse import csr_array

# What a caller may give for a problem. The iterable holds edges, or is a mapping keyed by edges or
# by variables, or is (h, J) or (Q, offset). As a string, the alias serves in annotations only.
ProblemLike: TypeAlias = "BinaryQuadraticModel | nx.Graph | Iterable[object] | LabelledProblem"

# What makes a bipartite problem dense, so that it is worth cutting from a biclique. Lower limits
# try that for more problems.
_MIN_BIPARTITE_SIDE = 4  # the variables on each side
_MIN_BIPARTITE_DENSITY = 0.4  # the share of the pairs across the sides that are edges
# dimod's and networkx's views, whose content could pass for edges where the variables are pairs.
_VIEWS_OF_VARIABLES = ("Variables", "Linear", "NodeView")
_VIEWS_OF_NEIGHBOURS = ("Adjacency", "AdjacencyView", "MultiAdjacencyView")


@dataclass(frozen=True, eq=False)
class Problem:
    """Variables 0 to ``size - 1``, and sorted edges with the lower variable first."""

    size: int
    edges: IntArray

    @classmethod
    def from_pairs(cls, size: int, pairs: ArrayLike) -> Problem:
        """Build it from pairs of variables in any order. Loops and repeated pairs are dropped."""
        first, second = np.asarray(pairs, dtype=np.int64).reshape(-1, 2).T
        keys = np.minimum(first, second) * size + np.maximum(first, second)
        keys = np.sort(keys[first != second])
        keys = keys[np.diff(keys, prepend=-1) > 0]  # np.unique takes ten times as long
        return cls(size, np.column_stack(np.divmod(keys, max(1, size))))

    @classmethod
    def complete(cls, size: int) -> Problem:
        """Return the problem in which every two variables are coupled."""
        return cls(size, np.column_stack(np.triu_indices(size, 1)))

    @classmethod
    def biclique(cls, left: int, right: int) -> Problem:
        """Return the complete bipartite problem. The variables of its left side come first."""
        return cls(left + right, np.indices((left, right)).reshape(2, -1).T + np.array([0, left]))

    @classmethod
    def disjoint_union(cls, problems: Sequence[Problem]) -> Problem:
        """Return one or more problems side by side, numbered one after the other."""
        *firsts, size = np.cumsum([0, *(problem.size for problem in problems)]).tolist()
        edges = [problem.edges + first for problem, first in zip(problems, firsts, strict=True)]
        return cls(size, np.concatenate(edges))

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the size and the edges."""
        return hashlib.sha256(b"%d " % self.size + self.edges.astype("<i4").tobytes()).hexdigest()

    @cached_property
    def _edge_keys(self) -> IntArray:
        """A rising number for each edge, and a last one above all, at which any search ends."""
        return np.append(self.edges[:, 0] * self.size + self.edges[:, 1], self.size**2)

    def edge_indices(self, pairs: IntArray) -> IntArray:
        """Return the index of each pair's edge, in either direction, or ``len(edges)`` if none."""
        keys = np.minimum(*pairs.T).astype(np.int64) * self.size + np.maximum(*pairs.T)
        indices = np.searchsorted(self._edge_keys, keys)
        return np.where(self._edge_keys[indices] == keys, indices, len(self.edges))

    def mark_edges(self, pairs: IntArray) -> BoolArray:
        """Return for each edge whether it is one of these pairs."""
        return np.bincount(self.edge_indices(pairs), minlength=len(self.edges) + 1)[:-1] > 0

    @cached_property
    def degrees(self) -> IntArray:
        """Each variable's number of neighbours."""
        return np.bincount(self.edges.ravel(), minlength=self.size)

    @property
    def density(self) -> float:
        """The share of all pairs of variables that are edges."""
        pairs = self.size * (self.size - 1) // 2
        return len(self.edges) / pairs if pairs else 1.0

    @cached_property
    def sides(self) -> tuple[IntArray, IntArray] | None:
        """The variables of its two sides if it is connected and bipartite, or else None."""
        from scipy.sparse.csgraph import shortest_path

        if not len(self.edges):
            return None
        distance = shortest_path(self.adjacency_matrix(), "D", unweighted=True, indices=0)
        if np.isinf(distance).any() or np.equal(*distance[self.edges].T).any():
            return None
        return np.flatnonzero(distance % 2 == 0), np.flatnonzero(distance % 2 == 1)

    @property
    def is_dense_bipartite(self) -> bool:
        """Whether it is bipartite, with sides that are not tiny and many edges between them."""
        if self.sides is None:
            return False
        left, right = map(len, self.sides)
        if min(left, right) < _MIN_BIPARTITE_SIDE:
            return False
        return len(self.edges) >= _MIN_BIPARTITE_DENSITY * left * right

    def among(self, variables: IntArray) -> Problem:
        """Return the problem on these variables alone, numbered in this order."""
        number = np.full(self.size, -1)
        number[variables] = np.arange(len(variables))
        edges = number[self.edges]
        return Problem.from_pairs(len(variables), edges[np.minimum(*edges.T) >= 0])

    def repeated(self, count: int) -> Problem:
        """Return this many disjoint copies as one problem, numbered one copy after the other."""
        shifts = self.size * np.arange(count)[:, None, None]
        return Problem(self.size * count, (self.edges + shifts).reshape(-1, 2))

    def adjacency_matrix(self) -> csr_array:
        """Return the symmetric adjacency matrix."""
        from scipy.sparse import csr_array

        ends = np.concatenate([self.edges, self.edges[:, ::-1]]).astype(np.int32).T
        return csr_array((np.ones(ends.shape[1]), tuple(ends)), shape=(self.size, self.size))


@dataclass(frozen=True, eq=False)
class LabelledProblem:
    """A caller's problem, with a number for each of its variables.

    The numbers follow the sorted labels, so the order in which things were listed changes nothing.
    """

    variables: list[Hashable]  # in the caller's order
    labels: list[Hashable]  # the same variables, by number
    graph: Problem  # in those numbers

    @classmethod
    def from_problem_like(cls, problem: ProblemLike) -> LabelledProblem:
        """Read a binary quadratic model or its parts, a networkx graph, edges or neighbours."""
        if isinstance(problem, LabelledProblem):
            return problem
        if _is_model(problem):
            variables = list(problem.variables)
            rows, columns, _ = problem.to_numpy_vectors(sort_labels=False).quadratic
            return cls._from_unsorted(variables, np.column_stack([rows, columns]))
        if _is_networkx_graph(problem):
            return cls.from_edges([edge[:2] for edge in problem.edges], problem.nodes)
        if isinstance(problem, str | bytes) or not isinstance(problem, Iterable):
            hint = ": pass encode_cqm(cqm).bqm" if hasattr(problem, "constraints") else ""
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
        if _is_model_in_parts(problem):
            return cls._from_parts(problem)
        return cls.from_edges(problem.tolist() if isinstance(problem, np.ndarray) else problem)

    @classmethod
    def from_numbered(cls, graph: Problem) -> LabelledProblem:
        """Label each variable of a problem with its own number."""
        labels: list[Hashable] = list(range(graph.size))
        return cls(labels, labels, graph)

    @classmethod
    def from_edges(cls, edges: Iterable[object], nodes: Iterable[Hashable] = ()) -> LabelledProblem:
        """Read pairs of variables. Those without edges come as ``nodes`` or as loops ``(v, v)``."""
        number = {node: index for index, node in enumerate(dict.fromkeys(nodes))}
        ends = []
        for edge in edges:
            # A string or a dictionary of length two would unpack, but is no edge.
            pair: Any = () if isinstance(edge, str | bytes | dict) else edge
            try:
                first, second = pair
                ends.append(number.setdefault(first, len(number)))
                ends.append(number.setdefault(second, len(number)))
            except (TypeError, ValueError):
                raise ValueError(
                    f"an edge of a problem is a pair of variables, not {edge!r:.60}"
                ) from None
        return cls._from_unsorted(list(number), np.array(ends, dtype=np.int64))

    @classmethod
    def _from_mapping(cls, problem: Mapping[Hashable, Any]) -> LabelledProblem:
        """Read a mapping keyed by edges, as a QUBO is, or by variables, as ``bqm.adj`` is."""
        keyed_by_tuples = all(isinstance(key, tuple) for key in problem)
        values = problem.values()
        holds_collections = all(
            isinstance(value, Mapping | list | set | frozenset | tuple) for value in values
        )
        if holds_collections and (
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
        """Read what ``to_ising`` and ``to_qubo`` give: ``(h, J)`` or ``(Q,)``, and any offset."""
        has_offset = isinstance(parts[-1], numbers.Number)
        *linear_parts, couplings = parts[:-1] if has_offset else parts
        linear = linear_parts[0] if linear_parts else ()
        if (
            len(linear_parts) > 1
            or not isinstance(linear, Mapping | list | tuple | np.ndarray)
            or not isinstance(couplings, Mapping)
            or not all(isinstance(key, tuple) for key in couplings)
        ):
            raise TypeError("a problem in parts is (h, J) or (Q, offset), with edges as keys")
        variables = linear if isinstance(linear, Mapping) else range(len(linear))
        return cls.from_edges(couplings, variables)

    @classmethod
    def _from_unsorted(cls, variables: list[Hashable], pairs: IntArray) -> LabelledProblem:
        """Number the variables in sorted order. The ``pairs`` index them in the given order."""
        order = sorted(range(len(variables)), key=lambda index: _sort_key(variables[index]))
        graph = Problem.from_pairs(len(order), np.argsort(order)[pairs.astype(np.int64)])
        return cls(variables, [variables[index] for index in order], graph)

    @cached_property
    def coordinates(self) -> IntArray | None:
        """[variable, axis] -> a number in its label, or None if the labels show no coordinates."""
        return parse_coordinates(self.labels)

    def biases(self, problem: ProblemLike) -> FloatArray:
        """Return the sum of each edge's biases in ``problem``, which this was read from.

        If that has no biases at all, each edge gets 1.
        """
        values: ArrayLike
        if _is_model(problem):
            rows, columns, values = problem.to_numpy_vectors(variable_order=self.labels).quadratic
            pairs = np.column_stack([rows, columns])
        else:
            number = {label: index for index, label in enumerate(self.labels)}
            edges = [(number[u], number[v], bias) for u, v, bias in _iter_biases(problem) if u != v]
            if not edges:
                return np.ones(len(self.graph.edges))
            pairs = np.array([(u, v) for u, v, _ in edges])
            values = [bias for _, _, bias in edges]
        indices = self.graph.edge_indices(pairs)
        sums = np.bincount(indices, np.asarray(values, dtype=float), len(self.graph.edges))
        return np.asarray(sums)  # NumPy's types take even a weighted count for integers

    def with_variables(self, variables: list[Hashable]) -> LabelledProblem:
        """Return the problem with those of these variables added that it lacks."""
        if not variables or set(variables) <= set(self.variables):
            return self
        edges = [(self.labels[a], self.labels[b]) for a, b in self.graph.edges.tolist()]
        return self.from_edges(edges, [*self.variables, *variables])


def _is_model(problem: object) -> TypeGuard[BinaryQuadraticModel]:
    """Tell whether it is a binary quadratic model, without importing dimod."""
    return hasattr(problem, "to_numpy_vectors")


def _is_networkx_graph(problem: object) -> TypeGuard[nx.Graph]:
    return hasattr(problem, "nodes") and hasattr(problem, "edges")


def _is_model_in_parts(problem: object) -> TypeGuard[Sequence[object]]:
    """Tell whether it looks like ``(h, J)`` or ``(Q, offset)``, and not like a list of edges."""
    return isinstance(problem, tuple | list) and any(isinstance(p, Mapping) for p in problem[:2])


def _iter_biases(problem: object) -> Iterator[tuple[Hashable, Hashable, float]]:
    """Yield (variable, variable, bias) for each bias in a graph, a mapping or a model in parts."""
    if _is_networkx_graph(problem):
        for u, v, data in problem.edges(data=True):
            yield u, v, data.get("weight", data.get("bias", 1))
    elif _is_model_in_parts(problem):
        *_, couplings = (part for part in problem[:2] if isinstance(part, Mapping))
        yield from _iter_biases(couplings)
    elif isinstance(problem, Mapping):
        for key, value in problem.items():
            if is_real(value):
                yield key[0], key[1], value
            elif type(problem).__name__ == "Adjacency":  # dimod's, which holds the biases
                yield from ((key, other, bias) for other, bias in value.items())


def sorted_labels(labels: Iterable[Hashable]) -> list[Hashable]:
    """Sort labels of any types, in an order that is the same in every process."""
    return sorted(labels, key=_sort_key)


def _sort_key(label: object) -> tuple[int, object]:
    """Return a key that puts numbers first, then tuples, frozen sets, and all others by text."""
    if type(label) is int or isinstance(label, numbers.Real):  # the second test is slow
        return 0, label
    if isinstance(label, tuple):
        return 1, tuple(map(_sort_key, label))
    if isinstance(label, frozenset):
        return 2, tuple(sorted(map(_sort_key, label)))
    return 3, str(label) if isinstance(label, str) else repr(label)
