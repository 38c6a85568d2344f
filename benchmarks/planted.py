"""Problems that are cut out of CHIPS and need no chains, beside minorminer's find_subgraph."""

from __future__ import annotations

import contextlib
import itertools
import time
from pathlib import Path

import click
import networkx as nx
from dwave.embedding import verify_embedding
from minorminer.subgraph import find_subgraph

from benchmarks import common
from benchmarks.graphs import cut_out, shuffled
from dwave_lcge import LCGECliqueEmbedder
from dwave_lcge.support.budget import usable_cores

_SIZES, _DEGREES = (200, 500, 1000, 2000), (6, 10, 14)
_PEER_SECONDS = 20


def our_cells(problem: nx.Graph, target: nx.Graph, seed: int) -> common.Row:
    chains, began = {}, time.perf_counter()
    with contextlib.suppress(ValueError):
        chains = LCGECliqueEmbedder(target, seed=seed, cache=False).embed(problem)
    seconds = round(time.perf_counter() - began, 2)
    if chains:
        verify_embedding(chains, problem, target)
    return {"our longest": max(map(len, chains.values()), default=None), "our s": seconds}


def peers_cells(problem: nx.Graph, target: nx.Graph) -> common.Row:
    began = time.perf_counter()
    matched = find_subgraph(problem, target, timeout=_PEER_SECONDS)
    return {"find_subgraph solves": bool(matched), "its s": round(time.perf_counter() - began, 2)}


@click.command(help=__doc__)
@click.argument("chips", nargs=-1, required=True)
@click.option("--seed", type=int, default=11)
@common.output_option
def main(chips: tuple[str, ...], seed: int, output: Path) -> None:
    common.load_search()
    rows = []
    for graph in map(common.chip_named, chips):
        target = graph.to_networkx()
        cases = list(itertools.product(_SIZES, _DEGREES))
        problems = [shuffled(cut_out(target, *case, seed), seed) for case in cases]
        ours = [our_cells(problem, target, seed) for problem in problems]
        with common.processes(usable_cores()) as pool:  # the peer uses one core
            peers = list(pool.map(peers_cells, problems, itertools.repeat(target)))
        for (size, degree), mine, peer in zip(cases, ours, peers, strict=True):
            row = {"chip": graph.name, "variables": size, "neighbours": degree}
            rows.append(common.shown(row | mine | peer))
    common.write_csv(output / "planted.csv", rows)


if __name__ == "__main__":
    main()
