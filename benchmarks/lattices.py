"""Lattices that fill a chip, beside dwave-hybrid's hand-made embeddings.

TABLE names a lattice, a chip and a longest chain in each row, and CHIPS is the folder of the chips.
"""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

import click
import networkx as nx
from dwave.embedding import verify_embedding
from hybrid.decomposers import make_origin_embeddings

from benchmarks import common, graphs
from dwave_lcge import LCGECliqueEmbedder
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.testing import mock_sampler

_HAND_MADE = {"cubic": "cubic", "king": "kings"}


def our_cells(lattice: Any, graph: WorkingGraph, longest: int) -> common.Row:
    common.load_search()
    began = time.perf_counter()
    part = LCGECliqueEmbedder(graph, cache=False).embed_part(lattice, longest, drop_couplings=True)
    seconds, megabytes = time.perf_counter() - began, common.peak_megabytes()
    kept = nx.restricted_view(lattice, part.missing_variables, part.missing_couplings)
    verify_embedding(part.embedding, kept, graph.to_networkx())
    figures = {
        "sites": len(kept),
        "edges": len(kept.edges),
        "s": round(seconds, 1),
        "MB": round(megabytes),
    }
    return {f"ours {key}": value for key, value in figures.items()}


def oceans_cells(name: str, lattice: Any, graph: WorkingGraph) -> common.Row:
    """The best of its turns, where it has a formula."""
    found, target = [(0, 0)], graph.to_networkx()
    if kind := _HAND_MADE.get(name.split()[0]):
        for chains in make_origin_embeddings(mock_sampler(graph), kind):
            kept = lattice.subgraph(chains)
            met = sum(
                any(target.has_edge(p, q) for p in chains[u] for q in chains[v])
                for u, v in kept.edges
            )
            found.append((met, len(kept)))
    edges, sites = max(found)
    return {"Ocean sites": sites or None, "Ocean edges": edges or None}


@click.command(help=__doc__)
@click.argument("table", type=click.Path(exists=True, path_type=Path))
@click.argument("chips", type=click.Path(exists=True, file_okay=False, path_type=Path))
@common.output_option
def main(table: Path, chips: Path, output: Path) -> None:
    rows = []
    for listed in common.read_csv(table):
        name, longest = listed["lattice"], int(listed["longest"])
        lattice, graph = (
            graphs.named_lattice(name),
            common.chip_named(f"{chips}/{listed['chip']}.json"),
        )
        row = {"lattice": name, "chip": graph.name, "longest": longest}
        row |= {"sites": len(lattice), "edges": len(lattice.edges)}
        row |= common.in_fresh_process(our_cells, lattice, graph, longest)
        rows.append(common.shown(row | oceans_cells(name, lattice, graph)))
    common.write_csv(output / "lattices.csv", rows)


if __name__ == "__main__":
    main()
