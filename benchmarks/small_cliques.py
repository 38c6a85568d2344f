"""Ocean's find_multiple_embeddings for small cliques on CHIPS, where each call has a new target."""

from __future__ import annotations

import os
import statistics
import tempfile
import time
from pathlib import Path

import click
import minorminer
import networkx as nx
from minorminer.utils.parallel_embeddings import find_multiple_embeddings

from benchmarks import common
from dwave_lcge import find_embedding

_SIZES, _COPIES = (3, 5, 8, 12), 15
_ROUNDS = 5
_EMBEDDERS = {"ours": find_embedding, "minorminer": minorminer.find_embedding}


@click.command(help=__doc__)
@click.argument("chips", nargs=-1, required=True)
@common.output_option
def main(chips: tuple[str, ...], output: Path) -> None:
    common.load_search()
    rows = []
    with tempfile.TemporaryDirectory() as os.environ["DWAVE_LCGE_CACHE_DIR"]:
        for graph in map(common.chip_named, chips):
            target = graph.to_networkx()
            for size in _SIZES:
                row: common.Row = {"chip": graph.name, "clique": size}
                for name, embedder in _EMBEDDERS.items():
                    times = []
                    for seed in range(
                        _ROUNDS, 0, -1
                    ):  # another seed, so that nothing is remembered
                        began = time.perf_counter()
                        found = find_multiple_embeddings(
                            nx.complete_graph(size),
                            target,
                            max_num_emb=_COPIES,
                            embedder=embedder,
                            embedder_kwargs={"random_seed": seed},
                            one_to_iterable=True,
                        )
                        times.append(time.perf_counter() - began)
                    row[f"{name} s"] = round(statistics.median(times), 3)
                    row[f"{name} copies"] = len(found)
                    row[f"{name} qubits"] = sum(
                        len(chain) for one in found for chain in one.values()
                    )
                rows.append(common.shown(row))
    common.write_csv(output / "small-cliques.csv", rows)


if __name__ == "__main__":
    main()
