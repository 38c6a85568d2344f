"""Every tenth clique size on CHIPS, beside chains that are fitted to that clique less one edge."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean

import click
import networkx as nx
from dwave.embedding import verify_embedding

from benchmarks import common
from benchmarks.costs import Cost
from dwave_lcge import LCGECliqueEmbedder
from dwave_lcge.hardware.graph import WorkingGraph


def comparisons(graph: WorkingGraph, up_to: int) -> Iterator[common.Row]:
    embedder, target = LCGECliqueEmbedder(graph, cache=False), graph.to_networkx()
    for size in range(10, up_to + 1, 10):
        try:
            clique = embedder.clique(size)
        except ValueError:
            return
        problem = nx.complete_graph(size)
        verify_embedding(clique, problem, target)
        problem.remove_edge(0, 1)
        fit = embedder.embed(problem)
        verify_embedding(fit, problem, target)
        whole, less = Cost.of(clique.values()), Cost.of(fit.values())
        yield {"chip": graph.name, **whole._asdict()} | {
            "longest, less one edge": less.longest,
            "qubits, less one edge": less.qubits,
        }


@click.command(help=__doc__)
@click.argument("chips", nargs=-1, required=True)
@click.option("--up-to", default=100, help="The largest size.")
@common.output_option
def main(chips: tuple[str, ...], up_to: int, output: Path) -> None:
    rows: list[common.Row] = []
    for graph in map(common.chip_named, chips):
        found = list(map(common.shown, comparisons(graph, up_to)))
        ratios = [row["qubits"] / row["qubits, less one edge"] for row in found]
        if ratios:
            print(f"{graph.name}: {geometric_mean(ratios):.3f} times the qubits")
        rows += found
    common.write_csv(output / "clique-sizes.csv", rows)


if __name__ == "__main__":
    main()
