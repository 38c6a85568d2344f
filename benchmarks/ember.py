"""Graphs of Ember (zachmacsmith/ember on GitHub) on a perfect zephyr:12, beside minorminer.

FOLDER has graphs.s6.xz, with a name and a sparse6 string in each line, records.csv with the best
figures that Ember's authors report, and index.csv with those of version 0.1.0.
"""

from __future__ import annotations

import lzma
import tempfile
from pathlib import Path

import click
import networkx as nx

from benchmarks import common, embedders
from benchmarks.fitting import summary
from dwave_lcge.support.budget import usable_cores


@click.command(help=__doc__)
@common.folder_argument
@click.option(
    "--every", default=1, help="Take every nth graph, besides those with a record or a limit."
)
@click.option("--seconds", default=10.0, help="minorminer's time limit.")
@common.output_option
def main(folder: Path, every: int, seconds: float, output: Path) -> None:
    graph, lines = (
        common.chip_named("zephyr:12"),
        lzma.decompress((folder / "graphs.s6.xz").read_bytes()),
    )
    texts = {name.decode(): text for name, text in map(bytes.split, lines.splitlines())}
    records = {row["graph"]: row for row in common.read_csv(folder / "records.csv")}
    listed = [
        row
        for index, row in enumerate(common.read_csv(folder / "index.csv"))
        if index % every == 0 or row["limited_longest"] or row["graph"] in records
    ]
    problems = [nx.from_sparse6_bytes(texts[row["graph"]]) for row in listed]
    rows = []
    with tempfile.TemporaryDirectory() as cache:  # the cliques share one template
        for row, problem in zip(listed, problems, strict=True):
            cells = {"graph": row["graph"], "variables": len(problem)}
            cells |= embedders.fit(problem, graph, cache=cache).cells("ours")
            for peer in ("release", "limited"):
                cells |= {f"{peer} {key}": row[f"{peer}_{key}"] for key in ("longest", "qubits")}
            rows.append(common.shown(cells))
    with common.processes(usable_cores()) as pool:  # the peer uses one core
        jobs = [pool.submit(embedders.general, problem, graph, seconds) for problem in problems]
    rows = [row | job.result().cells("minorminer") for row, job in zip(rows, jobs, strict=True)]
    common.write_csv(output / "ember.csv", rows)
    for peer in ("minorminer", "release", "limited"):
        common.shown(summary(rows, peer))
    table = [
        {name: value for name, value in records[row["graph"]].items() if "release" not in name}
        | {
            "our_longest": row["ours longest"],
            "our_mean": round(row["ours qubits"] / row["variables"], 2),
        }
        for row in rows
        if row["graph"] in records
    ]
    common.write_csv(output / "ember-records.csv", map(common.shown, table))


if __name__ == "__main__":
    main()
