"""What a clique of each size costs, for us and for busclique."""

from __future__ import annotations

from collections.abc import Iterable, Sized
from typing import Any, NamedTuple

from dwave_lcge import CliqueTemplate
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.reports.busclique import busclique_cliques


class Cost(NamedTuple):
    size: int
    longest: int
    qubits: int

    @classmethod
    def of(cls, chains: Iterable[Sized]) -> Cost:
        lengths = list(map(len, chains))
        return cls(len(lengths), max(lengths), sum(lengths))


Costs = list[Cost]  # for each size in turn


def our_costs(template: CliqueTemplate) -> Costs:
    sizes = range(1, template.largest_clique_size + 1)
    return [Cost.of(template.clique(size).values()) for size in sizes]


def busclique_costs(graph: WorkingGraph, seed: int = 0) -> Costs:
    return list(map(Cost.of, busclique_cliques(graph, seed)))


def best_of(runs: Iterable[Costs]) -> Costs:
    """For each size, the shortest longest chain of any run, then the fewest qubits."""
    worst_first = sorted((cost for run in runs for cost in run), reverse=True)
    return sorted({cost.size: cost for cost in worst_first}.values())


def size_within(costs: Costs, longest: float) -> int:
    return max((cost.size for cost in costs if cost.longest <= longest), default=0)


def compare(ours: Costs, peer: Costs) -> dict[str, Any]:
    """A size is behind if our longest chain is longer than the peer's, or we have no clique."""
    qubits = [(ours[c.size - 1].qubits, c.qubits) for c in peer if c.size <= len(ours)]
    return {
        "busclique size": peer[-1].size,
        "its longest chain": peer[-1].longest,
        "ours at that length": size_within(ours, peer[-1].longest),
        "our largest": len(ours),
        "our longest chain": ours[-1].longest,
        "sizes behind": sum(size_within(ours, cost.longest) < cost.size for cost in peer),
        "qubit ratio": round(sum(a for a, _ in qubits) / sum(b for _, b in qubits), 3),
        "worst qubit ratio": round(max(a / b for a, b in qubits), 3),
    }
