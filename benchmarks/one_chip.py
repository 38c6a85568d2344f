"""One method on one chip, a file or a made-up one: its time, memory and sizes beside busclique."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from benchmarks import common
from benchmarks.costs import busclique_costs, compare, our_costs
from dwave_lcge.catalog.options import METHODS
from dwave_lcge.hardware.made_up import made_up_chip
from dwave_lcge.readers.chips import read_working_graph


@click.command(help=__doc__)
@click.argument("chip")
@click.option("--broken", default=0.0, help="For a made-up chip such as zephyr:38.")
@click.option("--method", type=click.Choice(METHODS), default="auto")
@click.option("--time-limit", type=float)
@click.option("--warm-start/--no-warm-start", default=True)
@common.output_option
def main(chip: str, broken: float, output: Path, **options: Any) -> None:
    graph = read_working_graph(chip) if Path(chip).exists() else made_up_chip(chip, broken)
    common.in_fresh_process(common.load_search)
    run = common.in_fresh_process(common.search, graph, **options)
    print(run.template.sizes_by_length)
    settings = {"chip": graph.name}
    settings |= {key: "" if value is None else str(value) for key, value in sorted(options.items())}
    row = settings | {"seconds": round(run.seconds, 1), "MB": round(run.megabytes)}
    row["proved"] = run.template.certificate
    row |= compare(our_costs(run.template), busclique_costs(graph))
    path = output / "one-chip.csv"
    others = [old for old in common.read_csv(path) if not settings.items() <= old.items()]
    common.write_csv(path, [*others, common.shown(row)])


if __name__ == "__main__":
    main()
