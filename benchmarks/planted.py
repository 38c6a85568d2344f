"""Problems that are cut out of CHIPS and need no chains, beside minorminer's find_subgraph."""

from __future__ import annotations

import contextlib
import itertools
import time
from pathlib import Path

import click
from dwave.embedding import verify_embedding
from minorminer.subgraph import find_subgraph

from benchmarks import common
from benchmarks.graphs import cut_out, shuffled
from dwave_lcge import LCGECliqueEmbedder

_SIZES, _DEGREES = (200, 500, 1000, 2000), (6, 10, 14)
_PEER_SECONDS = 20


@click.command(help=__doc__)
@click.argument("chips", nargs=-1, required=True)
@click.option("--seed", type=int, default=11)
@common.output_option
def main(chips: tuple[str, ...], seed: int, output: Path) -> None:
    common.load_search()
    rows = []
    for graph in map(common.chip_named, chips):
        target = graph.to_networkx()
        for size, degree in itertools.product(_SIZES, _DEGREES):
            problem = shuffled(cut_out(target, size, degree, seed), seed)
            chains, began = {}, time.perf_counter()
            with contextlib.suppress(ValueError):
                chains = LCGECliqueEmbedder(target, seed=seed, cache=False).embed(problem)
            between = time.perf_counter()
            matched = find_subgraph(problem, target, timeout=_PEER_SECONDS)
            row = {
                "chip": graph.name,
                "variables": size,
                "neighbours": degree,
                "our longest": max(map(len, chains.values()), default=None),
                "our s": round(between - began, 2),
                "find_subgraph solves": bool(matched),
                "its s": round(time.perf_counter() - between, 2),
            }
            if chains:
                verify_embedding(chains, problem, target)
            rows.append(common.shown(row))
    common.write_csv(output / "planted.csv", rows)


if __name__ == "__main__":
    main()
