"""Disjoint cliques on a CHIP, beside Ocean's find_multiple_embeddings with minorminer.

The limits on chain length, and the published counts, are those of Pelofske, Hahn and Djidjev
(lanl/Parallel-Quantum-Annealing) for Advantage_system1.1. On a Zephyr they are D-Wave's for
Advantage2_system1 (Ocean's documentation, vignette_maxcut.rst).
"""

from __future__ import annotations

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import minorminer
import networkx as nx
from dwave.embedding import verify_embedding
from minorminer.utils.parallel_embeddings import find_multiple_embeddings

from benchmarks import common
from dwave_lcge import LCGECliqueEmbedder
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.support.budget import usable_cores

# size: (copies, longest chain)
_PUBLISHED = {10: (247, 4), 20: (68, 5), 40: (16, 10), 70: (4, 16)}
_PUBLISHED_FOR_ZEPHYR = {12: (113, 4), 16: (66, 4)}


def checked(name: str, find: Callable[[], Any], size: int, graph: WorkingGraph) -> common.Row:
    began = time.perf_counter()
    copies = find()
    seconds, target = time.perf_counter() - began, graph.to_networkx()
    chains = [chain for copy in copies for chain in copy.values()]
    problem = nx.disjoint_union_all([nx.complete_graph(size)] * len(copies) or [nx.Graph()])
    verify_embedding(dict(enumerate(chains)), problem, target)
    return {
        f"{name} copies": len(copies),
        f"{name} longest": max(map(len, chains), default=None),
        f"{name} qubits": sum(map(len, chains)),
        f"{name} s": round(seconds, 1),
        f"{name} MB": round(common.peak_megabytes()),
    }


def ours(graph: WorkingGraph, size: int, longest: int) -> common.Row:
    common.load_search()
    embedder = LCGECliqueEmbedder(graph, cache=False)
    return checked("ours", lambda: embedder.copies(size, max_chain_length=longest), size, graph)


def oceans(graph: WorkingGraph, size: int, seconds: float) -> common.Row:
    def find() -> Any:
        return find_multiple_embeddings(
            nx.complete_graph(size),
            graph.to_networkx(),
            max_num_emb=None,
            embedder=minorminer.find_embedding,
            embedder_kwargs={"random_seed": 1},
            one_to_iterable=True,
            timeout=seconds,
        )

    return checked("Ocean", find, size, graph)


@click.command(help=__doc__)
@click.argument("chip")
@click.option("--seconds", default=60.0, help="Ocean's time limit.")
@common.output_option
def main(chip: str, seconds: float, output: Path) -> None:
    graph = common.chip_named(chip)
    published = _PUBLISHED_FOR_ZEPHYR if graph.topology.family == "zephyr" else _PUBLISHED
    rows = [
        common.shown(
            {"size": size, "published copies": count, "limit": longest}
            | common.in_fresh_process(ours, graph, size, longest)
        )
        for size, (count, longest) in published.items()
    ]
    with common.processes(usable_cores()) as pool:  # the peer uses one core
        peers = [pool.submit(oceans, graph, size, seconds) for size in published]
    rows = [common.shown(row | peer.result()) for row, peer in zip(rows, peers, strict=True)]
    common.write_csv(output / f"copies-{graph.name}.csv", rows)


if __name__ == "__main__":
    main()
