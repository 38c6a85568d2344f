"""Graphs of Ember (zachmacsmith/ember on GitHub) on a perfect zephyr:12, beside minorminer.

FOLDER has graphs.s6.xz, with a name and a sparse6 string in each line, records.csv with the best
figures that Ember's authors report, and index.csv with the names of the graphs.
"""

from __future__ import annotations

import lzma
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import networkx as nx

from benchmarks import common, embedders
from benchmarks.fitting import summary
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.support.budget import usable_cores


def record_rows(
    folder: Path, problem_named: Any, graph: WorkingGraph, cache: str
) -> Iterator[common.Row]:
    for row in common.read_csv(folder / "records.csv"):
        problem = problem_named(row["graph"])
        found = embedders.fit(problem, graph, cache=cache).cells("ours")
        mean = round(found["ours qubits"] / len(problem), 2)
        published = {name: row[name] for name in ("graph", "record_longest", "record_mean")}
        yield common.shown(published | {"our_longest": found["ours longest"], "our_mean": mean})


@click.command(help=__doc__)
@common.folder_argument
@click.option("--seconds", default=10.0, help="minorminer's time limit.")
@common.output_option
def main(folder: Path, seconds: float, output: Path) -> None:
    graph = common.chip_named("zephyr:12")
    lines = lzma.decompress((folder / "graphs.s6.xz").read_bytes()).splitlines()
    texts = {name.decode(): text for name, text in map(bytes.split, lines)}

    def problem_named(name: str) -> Any:
        return nx.from_sparse6_bytes(texts[name])

    with tempfile.TemporaryDirectory() as cache:  # the cliques share one template
        records = list(record_rows(folder, problem_named, graph, cache))
        common.write_csv(output / "ember-records.csv", records)
        names = [row["graph"] for row in common.read_csv(folder / "index.csv")]
        problems, rows = list(map(problem_named, names)), []
        for name, problem in zip(names, problems, strict=True):
            cells = embedders.fit(problem, graph, cache=cache).cells("ours")
            rows.append(common.shown({"graph": name, "variables": len(problem)} | cells))
    with common.processes(usable_cores()) as pool:  # the peer uses one core
        jobs = [pool.submit(embedders.general, problem, graph, seconds) for problem in problems]
    rows = [row | job.result().cells("minorminer") for row, job in zip(rows, jobs, strict=True)]
    common.write_csv(output / "ember.csv", rows)
    common.write_csv(output / "ember-summary.csv", [common.shown(summary(rows, "minorminer"))])


if __name__ == "__main__":
    main()
