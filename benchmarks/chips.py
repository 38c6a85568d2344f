"""Real chips: our default template beside busclique and minorminer.find_embedding."""

from __future__ import annotations

import math
import time
from pathlib import Path
from typing import Any, NamedTuple

import click
import minorminer
import networkx as nx
from matplotlib.figure import Figure

from benchmarks import common
from benchmarks.costs import Costs, best_of, busclique_costs, compare, our_costs, size_within
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.readers.chips import read_working_graph
from dwave_lcge.reports.pictures import draw_curves
from dwave_lcge.support.budget import usable_cores

_GENERAL_SIZES = (16, 32, 64)
_GENERAL_SECONDS = 10


class Peers(NamedTuple):
    busclique: Costs
    seconds: float  # busclique's, for one seed
    general: list[Any]  # the longest chain from find_embedding at each of its sizes


def timed_busclique(graph: WorkingGraph, seed: int) -> tuple[Costs, float]:
    began = time.perf_counter()
    return busclique_costs(graph, seed), time.perf_counter() - began


def general_longest(graph: WorkingGraph, size: int) -> int | None:
    """The longest chain from Ocean's general embedder, if it finds an embedding in time."""
    found = minorminer.find_embedding(
        nx.complete_graph(size), graph.to_networkx(), timeout=_GENERAL_SECONDS, random_seed=0
    )
    return max(map(len, found.values()), default=None)


def check_floors(folder: Path, name: str, ours: Costs) -> None:
    """Compare with the sizes that ``floors.csv`` asks for, where the folder has it."""
    for row in common.read_csv(folder / "floors.csv"):
        if row["chip"] == name:
            reached = size_within(ours, float(row["longest_chain"] or math.inf))
            common.shown(row | {"reached": reached, "met": reached >= int(row["clique_size"])})


def run_peers(graph: WorkingGraph, seeds: int) -> Peers:
    with common.processes(usable_cores()) as pool:  # the peers use one core each
        cliques = pool.map(timed_busclique, [graph] * seeds, range(seeds))
        general = pool.map(general_longest, [graph] * len(_GENERAL_SIZES), _GENERAL_SIZES)
        found, seconds = zip(*cliques, strict=True)
        return Peers(best_of(found), round(sum(seconds) / seeds, 1), list(general))


@click.command(help=__doc__)
@common.folder_argument
@click.option("--seeds", type=click.IntRange(1), default=2, help="busclique's best of so many.")
@common.output_option
def main(folder: Path, seeds: int, output: Path) -> None:
    graphs = {path.stem: read_working_graph(path) for path in sorted(folder.glob("*.json"))}
    if not graphs:
        raise click.UsageError(f"there is no .json file in {folder}")
    peers = {name: run_peers(graph, seeds) for name, graph in graphs.items()}
    common.in_fresh_process(common.load_search)
    runs, ours = {}, {}
    for name, graph in graphs.items():
        runs[name] = common.in_fresh_process(common.search, graph)
        ours[name] = our_costs(runs[name].template)
        check_floors(folder, name, ours[name])

    columns = min(4, len(graphs))
    lines = math.ceil(len(graphs) / columns)
    figure = Figure(figsize=(3.8 * columns, 3.3 * lines), layout="constrained")
    table, curves, general_table = [], [], []
    for index, name in enumerate(graphs):
        peer, sizes = peers[name].busclique, runs[name].template.sizes_by_length
        spent = {
            "our seconds": round(runs[name].seconds, 1),
            "our MB": round(runs[name].megabytes),
            "busclique seconds": peers[name].seconds,
        }
        table.append(common.shown({"chip": name} | compare(ours[name], peer) | spent))
        curves += [
            {"chip": name, "longest chain": n, "ours": size, "busclique": size_within(peer, n)}
            for n, size in sizes.items()
        ]
        general_table.append({"chip": name})
        for size, general in zip(_GENERAL_SIZES, peers[name].general, strict=True):
            longest = [c[size - 1].longest if size <= len(c) else None for c in (ours[name], peer)]
            cells = [str(length or "none") for length in [*longest, general]]
            general_table[-1][f"{size} variables"] = " / ".join(cells)
        ax = figure.add_subplot(lines, columns, index + 1)
        draw_curves(ax, sizes, {cost.longest: cost.size for cost in peer})
        ax.set_title(name, parse_math=False)
    common.write_csv(output / "chips.csv", table)
    common.write_csv(output / "chips-by-length.csv", curves)
    common.write_csv(output / "chips-find-embedding.csv", general_table)
    figure.savefig(output / "chips.png", dpi=90)


if __name__ == "__main__":
    main()
