"""Lattices and sparse graphs of up to 2,300 variables on CHIPS, beside minorminer."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from benchmarks import common, embedders, graphs
from benchmarks.fitting import summary
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.support.budget import usable_cores

_KINDS = graphs.FAMILIES | graphs.EXTREMES


def our_cells(problem: Any, graph: WorkingGraph) -> common.Row:
    found = embedders.fit(problem, graph)
    cells = found.cells("ours") | {"ours MB": round(found.megabytes)}
    return cells | embedders.fit(problem, graph, time_limit=2).cells("two seconds")


@click.command(help=__doc__)
@click.argument("chips", nargs=-1, required=True)
@click.option("--only", multiple=True, type=click.Choice(list(_KINDS)), help="It can be repeated.")
@click.option("--seconds", default=30.0, help="minorminer's time limit.")
@click.option("--seed", default=1, help="Decides the random graphs, and the order of all.")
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
    problems = {key: graphs.shuffled(_KINDS[key](seed), seed) for key in only or graphs.FAMILIES}
    rows = []
    for graph in list(map(common.chip_named, chips)):
        ours = [common.in_fresh_process(our_cells, p, graph) for p in problems.values()]
        with common.processes(usable_cores()) as pool:  # the peer uses one core
            jobs = [pool.submit(embedders.general, p, graph, seconds) for p in problems.values()]
        peers = [job.result() for job in jobs]
        for (key, problem), mine, peer in zip(problems.items(), ours, peers, strict=True):
            row = {"chip": graph.name, "problem": key, "variables": len(problem)}
            row |= mine | peer.cells("minorminer")
            rows.append(common.shown(row))
    common.write_csv(output / f"{name}.csv", rows)
    totals = [common.shown(summary(rows, peer)) for peer in ("minorminer", "two seconds")]
    common.write_csv(output / f"{name}-summary.csv", totals)


if __name__ == "__main__":
    main()
