"""A FOLDER of problems on CHIPS: fitted chains beside minorminer's, seeded or not, and a clique."""

from __future__ import annotations

import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import networkx as nx
from matplotlib.figure import Figure

from benchmarks import common, embedders
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.readers.problem_files import read_problem
from dwave_lcge.reports.busclique import busclique_cliques
from dwave_lcge.support.budget import usable_cores

_MARKERS = {"ours": "o", "minorminer": "x", "seeded minorminer": "+", "clique": "_"}
_NO_PROBLEMS = (".csv", ".md", ".rst")


def graph_in(path: Path) -> Any:
    graph = nx.Graph(read_problem(path))
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    return graph


def our_cells(problem: Any, graph: WorkingGraph) -> common.Row:
    with tempfile.TemporaryDirectory() as cache:
        cold = embedders.fit(problem, graph, cache=cache)
        warm = embedders.fit(problem, graph, cache=cache) if cold.embedding else None
    return cold.cells("ours") | {
        "ours MB": round(cold.megabytes),
        "cached s": warm and round(warm.seconds, 3),
        **embedders.fit(problem, graph, time_limit=1).cells("one second"),
    }


def comparisons(
    problems: dict[str, Any], graph: WorkingGraph, seconds: float
) -> Iterator[common.Row]:
    ours = {
        name: common.in_fresh_process(our_cells, problem, graph)
        for name, problem in problems.items()
    }
    template = common.search(graph).template
    with common.processes(usable_cores()) as pool:  # the peers use one core each
        cliques = pool.submit(busclique_cliques, graph)
        plain = [pool.submit(embedders.general, p, graph, seconds) for p in problems.values()]
        seeded = [
            pool.submit(embedders.general, problem, graph, seconds, cliques.result())
            for problem in problems.values()
        ]
        for (name, problem), first, second in zip(problems.items(), plain, seeded, strict=True):
            yield {
                "chip": graph.name,
                "problem": name,
                "variables": len(problem),
                "density": round(nx.density(problem), 3),
                **ours[name],
                **first.result().cells("minorminer"),
                **second.result().cells("seeded minorminer"),
                **embedders.clique(problem, template).cells("clique"),
            }


def summary(rows: list[common.Row], peer: str) -> common.Row:
    """Our figures over the peer's, in geometric mean, where both embed the problem."""
    theirs = [row for row in rows if row.get(f"{peer} qubits")]
    both = [row for row in theirs if row["ours qubits"]]
    found: common.Row = {"peer": peer, "cases": len(rows), "it embeds": len(theirs)}
    found |= {"we embed": sum(bool(row["ours qubits"]) for row in rows), "both": len(both)}
    for figure in ("longest", "qubits"):
        ratios = [row[f"ours {figure}"] / row[f"{peer} {figure}"] for row in both]
        found[f"{figure} ratio"] = round(statistics.geometric_mean(ratios), 3) if both else None
        found[f"worst {figure} ratio"] = round(max(ratios), 3) if both else None
        found[f"{figure} behind"] = sum(ratio > 1 for ratio in ratios)
    return found


def draw(rows: list[common.Row]) -> Figure:
    chips = list(dict.fromkeys(row["chip"] for row in rows))
    figure = Figure(figsize=(5.5 * len(chips), 7), layout="constrained")
    panels = figure.subplots(2, len(chips), squeeze=False, sharex=True, sharey="row")
    for chip, column in zip(chips, panels.T, strict=True):
        for ax, key, label in zip(
            column, ("qubits", "longest"), ("qubits", "longest chain"), strict=True
        ):
            for name, marker in _MARKERS.items():
                found = [row for row in rows if row["chip"] == chip and row[f"{name} {key}"]]
                values = [row[f"{name} {key}"] for row in found]
                ax.plot([row["density"] for row in found], values, marker, label=name)
            ax.set(ylabel=label)
        column[0].set_title(chip, parse_math=False)
        column[1].set(xlabel="density")
    panels[0, 0].legend()
    return figure


@click.command(help=__doc__)
@common.folder_argument
@click.argument("chips", nargs=-1, required=True)
@click.option("--seconds", default=30.0, help="minorminer's time limit.")
@common.output_option
def main(folder: Path, chips: tuple[str, ...], seconds: float, output: Path) -> None:
    files = [path for path in sorted(folder.iterdir()) if path.suffix not in _NO_PROBLEMS]
    problems = {path.stem: graph_in(path) for path in files}
    if not problems:
        raise click.UsageError(f"there is no problem in {folder}")
    common.load_search()
    rows = [
        common.shown(row)
        for graph in list(map(common.chip_named, chips))
        for row in comparisons(problems, graph, seconds)
    ]
    common.write_csv(output / "fitting.csv", rows)
    draw(rows).savefig(output / "fitting.png", dpi=90)
    peers = ["one second", *list(_MARKERS)[1:]]
    common.write_csv(
        output / "fitting-summary.csv", [common.shown(summary(rows, p)) for p in peers]
    )


if __name__ == "__main__":
    main()
