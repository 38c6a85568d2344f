"""The largest random graph of each density that each method embeds in a CHIP."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click
import networkx as nx
from matplotlib.figure import Figure

from benchmarks import common, embedders
from benchmarks.fitting import MARKERS
from dwave_lcge.reports.busclique import busclique_cliques
from dwave_lcge.support.budget import usable_cores

_DENSITIES = (0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1)
_PRECISION = 1.04


def largest(embed: Callable[[Any], embedders.Attempt], density: float, clique_size: int) -> int:
    """By bisection, between half of the largest clique and four times that clique."""
    found, low, high = 0, clique_size / 2, clique_size * 4.0
    size = clique_size
    while high > _PRECISION * low and high - low > 1:
        if embed(nx.gnp_random_graph(size, density, seed=size)).embedding:
            found = low = size
        else:
            high = size
        size = round((low * high) ** 0.5)
    return found


@click.command(help=__doc__)
@click.argument("chip")
@click.option("--seconds", default=10.0, help="minorminer's time limit.")
@common.output_option
def main(chip: str, seconds: float, output: Path) -> None:
    graph = common.chip_named(chip)
    size = common.search(graph).template.largest_clique_size
    sizes = {"ours": [largest(partial(embedders.fit, graph=graph), d, size) for d in _DENSITIES]}
    with common.processes(usable_cores()) as pool:  # the peers use one core each
        for name, cliques in [
            ("minorminer", None),
            ("seeded minorminer", busclique_cliques(graph)),
        ]:
            peer = partial(embedders.general, graph=graph, seconds=seconds, cliques=cliques)
            sizes[name] = list(pool.map(partial(largest, peer, clique_size=size), _DENSITIES))
    sizes["clique"] = [size] * len(_DENSITIES)
    rows = [
        common.shown({"density": density} | {name: found[index] for name, found in sizes.items()})
        for index, density in enumerate(_DENSITIES)
    ]
    common.write_csv(output / "capacity.csv", rows)
    figure = Figure(figsize=(6.5, 4), layout="constrained")
    ax = figure.subplots()
    for name, found in sizes.items():
        ax.plot(_DENSITIES, found, marker=MARKERS[name], label=name)
    ax.set(xlabel="density", ylabel="variables in the largest random graph", ylim=(0, None))
    ax.set_title(graph.name, parse_math=False)
    ax.legend()
    figure.savefig(output / "capacity.png", dpi=100)


if __name__ == "__main__":
    main()
