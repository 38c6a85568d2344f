"""Sparse graphs of 300 to 2,000 variables on CHIPS, beside minorminer."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click
import networkx as nx

from benchmarks import common, embedders
from dwave_lcge.support.budget import usable_cores


def sparse_graphs(seed: int) -> dict[str, Any]:
    graphs = {f"cubic lattice {n}": nx.grid_graph([n] * 3) for n in (7, 10, 12)}
    for degree, size in [(3, 300), (3, 1000), (4, 500), (6, 300)]:
        graphs[f"{degree}-regular {size}"] = nx.random_regular_graph(degree, size, seed)
    graphs |= {f"tree {n}": nx.random_labeled_tree(n, seed=seed) for n in (500, 2000)}
    graphs |= {f"star {n}": nx.star_graph(n - 1) for n in (300, 2000)}
    return {name: nx.convert_node_labels_to_integers(graph) for name, graph in graphs.items()}


@click.command(help=__doc__)
@click.argument("chips", nargs=-1, required=True)
@click.option("--only", multiple=True, help="Only the graph of this name. It can be repeated.")
@click.option("--seconds", default=60.0, help="minorminer's time limit.")
@click.option("--seed", default=1, help="Decides the random graphs.")
@click.option("--name", default="sparse", help="Of the file of results.")
@common.output_option
def main(
    chips: tuple[str, ...],
    only: tuple[str, ...],
    seconds: float,
    seed: int,
    name: str,
    output: Path,
) -> None:
    problems = {key: graph for key, graph in sparse_graphs(seed).items() if key in only or not only}
    rows = []
    for graph in list(map(common.chip_named, chips)):
        ours = []
        for key, problem in problems.items():
            ours.append(common.in_fresh_process(embedders.fit, problem, graph))
            common.shown({"problem": key} | ours[-1].cells("ours"))
        with common.processes(usable_cores()) as pool:  # the peer uses one core
            peers = [pool.submit(embedders.general, p, graph, seconds) for p in problems.values()]
        for (key, problem), mine, peer in zip(problems.items(), ours, peers, strict=True):
            row = {"chip": graph.name, "problem": key, "variables": len(problem)}
            row |= mine.cells("ours") | {"ours MB": round(mine.megabytes)}
            rows.append(common.shown(row | peer.result().cells("minorminer")))
    common.write_csv(output / f"{name}.csv", rows)


if __name__ == "__main__":
    main()
