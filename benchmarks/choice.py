"""The race between the router and the annealers on CHIPS, beside each method forced to win."""

from __future__ import annotations

import contextlib
import functools
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import click
import networkx as nx
from dwave.embedding import verify_embedding

from benchmarks import common
from benchmarks.graphs import shuffled
from dwave_lcge import LCGECliqueEmbedder
from dwave_lcge.search.fitting import choice


def _product(*factors: nx.Graph) -> nx.Graph:
    return functools.reduce(nx.cartesian_product, factors)


# With 6 to 16 neighbours, either method may win.
GRAPHS: dict[str, Callable[[int], nx.Graph]] = {
    "hypercube 7": lambda _: nx.hypercube_graph(7),
    "hypercube 8": lambda _: nx.hypercube_graph(8),
    "torus 4x4x4x4": lambda _: _product(*[nx.cycle_graph(4)] * 4),
    "torus 6x6x6": lambda _: _product(*[nx.cycle_graph(6)] * 3),
    "Hamming 5 of 3": lambda _: _product(*[nx.complete_graph(3)] * 5),
    "K4 x K4 x C12": lambda _: _product(*[nx.complete_graph(4)] * 2, nx.cycle_graph(12)),
    "circulant 240": lambda _: nx.circulant_graph(240, [3**power for power in range(5)]),
    "Kneser 10 of 4": lambda _: nx.kneser_graph(10, 4),
    "8-regular 200": lambda seed: nx.random_regular_graph(8, 200, seed),
    "10-regular 150": lambda seed: nx.random_regular_graph(10, 150, seed),
    "small world 300": lambda seed: nx.watts_strogatz_graph(300, 10, 0.15, seed),
    "blocks 240": lambda seed: nx.planted_partition_graph(8, 30, 0.25, 0.008, seed),
}
_run_race = choice.run_race


def _let_annealers_win(*arguments: Any) -> choice.Race | None:
    race = _run_race(*arguments)
    return race and race._replace(annealers_lead=True)


RACES = {"default": _run_race, "router": lambda *_: None, "annealers": _let_annealers_win}


def measure(target: nx.Graph, problem: nx.Graph, seed: int) -> common.Row:
    """Return each method's figures. Those of one that finds nothing stay empty."""
    row: common.Row = {}
    for method, race in RACES.items():
        chains, began = {}, time.perf_counter()
        with mock.patch.object(choice, "run_race", race), contextlib.suppress(ValueError):
            chains = LCGECliqueEmbedder(target, seed=seed, cache=False).embed(problem)
        seconds = round(time.perf_counter() - began, 1)
        if chains:
            verify_embedding(chains, problem, target)
        lengths = [len(chain) for chain in chains.values()]
        row[f"{method} longest"] = max(lengths, default=None)
        row[f"{method} qubits"] = sum(lengths) or None
        row[f"{method} s"] = seconds
    return row


@click.command(help=__doc__)
@click.argument("chips", nargs=-1, required=True)
@click.option("--seed", "seeds", type=int, multiple=True, default=[11, 12])
@common.output_option
def main(chips: tuple[str, ...], seeds: tuple[int, ...], output: Path) -> None:
    common.load_search()
    rows, ratios = [], []
    for seed in seeds:
        for graph in map(common.chip_named, chips):
            for name, make in GRAPHS.items():
                row = measure(graph.to_networkx(), shuffled(make(seed), seed), seed)
                rows.append(common.shown({"chip": graph.name, "graph": name, "seed": seed} | row))
                if forced := list(filter(None, [row["router longest"], row["annealers longest"]])):
                    ratios.append((row["default longest"] or float("inf")) / min(forced))
    mean = statistics.geometric_mean(ratios)
    click.echo(f"longest chain over the better method's: {mean:.3f}, at worst {max(ratios):.2f}")
    common.write_csv(output / "choice.csv", rows)


if __name__ == "__main__":
    main()
