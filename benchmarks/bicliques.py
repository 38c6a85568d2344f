"""The largest balanced biclique on CHIPS, beside busclique's."""

from __future__ import annotations

import resource
import time
from pathlib import Path

import click
import networkx as nx
from dwave.embedding import verify_embedding

from benchmarks import common
from benchmarks.embedders import Attempt
from dwave_lcge import LCGECliqueEmbedder
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.reports.busclique import busclique_search
from dwave_lcge.support.budget import usable_cores

_PEERS_BYTES = 6 << 30  # it can take all the memory there is


def ours(graph: WorkingGraph, longest: int | None) -> Attempt:
    common.load_search()
    began = time.perf_counter()
    embedding = LCGECliqueEmbedder(graph, cache=False).largest_balanced_biclique(longest)
    found = Attempt(embedding, time.perf_counter() - began, common.peak_megabytes())
    side = len(embedding) // 2
    verify_embedding(embedding, nx.complete_bipartite_graph(side, side), graph.to_networkx())
    return found


def buscliques(graph: WorkingGraph) -> Attempt:
    resource.setrlimit(resource.RLIMIT_AS, (_PEERS_BYTES, _PEERS_BYTES))
    began = time.perf_counter()
    try:
        embedding = busclique_search(graph).largest_balanced_biclique()
    except MemoryError:
        embedding = {}
    return Attempt(embedding, time.perf_counter() - began, common.peak_megabytes())


def cells(name: str, found: Attempt) -> common.Row:
    return {f"{name} side": len(found.embedding) // 2} | found.cells(name)


@click.command(help=__doc__)
@click.argument("chips", nargs=-1, required=True)
@common.output_option
def main(chips: tuple[str, ...], output: Path) -> None:
    graphs, rows = list(map(common.chip_named, chips)), []
    with common.processes(usable_cores()) as pool:  # the peer uses one core
        peers = list(pool.map(buscliques, graphs))
    for graph, peer in zip(graphs, peers, strict=True):
        level, free = (common.in_fresh_process(ours, graph, n) for n in (peer.longest, None))
        row = {"chip": graph.name} | cells("busclique", peer) | cells("at its length", level)
        rows.append(common.shown(row | cells("ours", free) | {"ours MB": round(free.megabytes)}))
    common.write_csv(output / "bicliques.csv", rows)
    behind = sum(row["at its length side"] < row["busclique side"] for row in rows)
    print(f"Behind on {behind} of {len(rows)} chips")


if __name__ == "__main__":
    main()
