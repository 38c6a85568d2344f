"""The paper's experiment, for any method. Run it again, and it goes on where it stopped.

paper-ratios.csv has the mean clique sizes over 4s that E. Lobe, L. Schürmann and T. Stollenwerk
report in "Embedding of Complete Graphs in Broken Chimera Graphs", for one hour on one core.
"""

from __future__ import annotations

import collections
import itertools
import math
import statistics
from pathlib import Path
from typing import Any

import click
import numpy as np
from matplotlib.figure import Figure

from benchmarks import common
from benchmarks.common import Row
from dwave_lcge.catalog.options import METHODS, MODELS
from dwave_lcge.hardware.made_up import made_up_chip

_PAPER = {
    (int(row.pop("s")), float(row.pop("broken_ratio"))): row
    for row in common.read_csv(Path(__file__).with_name("paper-ratios.csv"))
}
_HEURISTIC_COLUMNS = {0: "heuristic_m0", 0.25: "heuristic_m025", 1: "exact"}


def solve(size: int, ratio: float, instance: int, options: dict[str, Any]) -> Row:
    common.load_search()
    graph = made_up_chip(f"chimera:{size}", ratio, seed=1000 * size + instance)
    run = common.search(graph, **options | {"time_limit": options["time_limit"] or size / 3})
    certificate = run.template.certificate
    return {
        "s": size,
        "broken": ratio,
        "instance": instance,
        "size": run.template.largest_clique_size,
        "longest chain": max(run.template.sizes_by_length, default=0),
        "bound": certificate.bound if certificate else graph.clique_bound,
        "seconds": round(run.seconds, 2),
    }


def paper_size(size: int, ratio: float, options: dict[str, Any]) -> float:
    """The paper's mean for the same model, or else its best."""
    row = _PAPER.get((size, ratio), {})
    column = "exact" if options["method"] in MODELS else None
    if options["method"] == "heuristic":
        column = _HEURISTIC_COLUMNS.get(options["max_rectangle_ratio"])
    values = [float(value) for key, value in row.items() if value and column in (None, key)]
    return 4 * size * max(values, default=math.nan)


def summarise(rows: list[Row], options: dict[str, Any]) -> list[Row]:
    by_cell = collections.defaultdict(list)
    for row in rows:
        by_cell[int(row["s"]), float(row["broken"])].append(row)
    cells = []
    for (size, ratio), runs in sorted(by_cell.items()):
        sizes, longest = ([int(run[key]) for run in runs] for key in ("size", "longest chain"))
        cells.append(
            {
                "s": size,
                "broken": ratio,
                "instances": len(runs),
                "proved": sum(int(run["size"]) == int(run["bound"]) for run in runs),
                "size": round(statistics.mean(sizes), 2),
                "deviation": round(statistics.stdev(sizes), 2) if len(runs) > 1 else math.nan,
                "longest chain": round(statistics.mean(longest), 1),
                "paper": round(paper_size(size, ratio, options), 2),
            }
        )
    return cells


def heat_map(cells: list[Row], title: str) -> Figure:
    sizes, ratios = (sorted({cell[key] for cell in cells}) for key in ("s", "broken"))
    figure = Figure(figsize=(4 + 1.4 * len(ratios), 1.5 + 0.36 * len(sizes)), layout="constrained")
    panels = {"size": f"{title}\nsize (longest chain)", "paper": "The paper, 1 h\nsize"}
    for ax, (key, heading) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        shares = np.full((len(sizes), len(ratios)), np.nan)
        for cell in cells:
            y, x = sizes.index(cell["s"]), ratios.index(cell["broken"])
            shares[y, x] = cell[key] / (4 * cell["s"])
            chain = f" ({cell['longest chain']:.0f})" * (key == "size")
            colour = "white" if shares[y, x] < 0.55 else "black"
            ax.text(x, y, f"{cell[key]:.1f}{chain}", ha="center", va="center", c=colour, size=8)
        image = ax.imshow(shares, vmin=0, vmax=1.05, aspect="auto")
        ax.set_xticks(range(len(ratios)), [f"{100 * ratio:g} %" for ratio in ratios])
        ax.set_yticks(range(len(sizes)), list(map(str, sizes)))
        ax.set(title=heading, xlabel="broken qubits", ylabel="s")
    figure.colorbar(image, ax=figure.axes, label="mean size / 4s")
    return figure


@click.command(help=__doc__)
@click.option("--method", type=click.Choice(METHODS), default="largest")
@click.option("--size", "-s", "sizes", type=int, multiple=True, help="Default: the paper's.")
@click.option("--broken", "-b", "ratios", type=float, multiple=True, help="Default: the paper's.")
@click.option("--instances", type=click.IntRange(1), default=1)
@click.option("--time-limit", type=float, help="Seconds for each instance. Default: s/3.")
@click.option("--max-rectangle-ratio", default=0.0)
@click.option("--warm-start/--no-warm-start", default=True)
@click.option("--jobs", default=1, help="Instances at once, for methods that use one core.")
@common.output_option
def main(
    sizes: tuple[int, ...],
    ratios: tuple[float, ...],
    instances: int,
    jobs: int,
    output: Path,
    **options: Any,
) -> None:
    # Every setting is in the name, so that a resumed run can't mix in other results.
    name = f"paper-{options['method']}"
    name += f"-m{options['max_rectangle_ratio']:g}" * (options["method"] == "heuristic")
    name += "-cold" * (not options["warm_start"])
    name += f"-{options['time_limit']:g}s" if options["time_limit"] else ""
    rows = common.read_csv(output / f"{name}-runs.csv")
    done = {(int(row["s"]), float(row["broken"]), int(row["instance"])) for row in rows}
    sizes = sizes or tuple(sorted({size for size, _ in _PAPER}))
    ratios = ratios or tuple(sorted({ratio for _, ratio in _PAPER}))
    wanted = itertools.product(range(instances), sizes, ratios)
    tasks = [(s, b, i, options) for i, s, b in wanted if (s, b, i) not in done]
    with common.processes(jobs) as pool:
        for row in pool.map(solve, *zip(*tasks, strict=True)):
            rows.append(common.shown(row))
            common.write_csv(output / f"{name}-runs.csv", rows)
    cells = summarise(rows, options)
    common.write_csv(output / f"{name}.csv", cells)
    heat_map(cells, f"dwave-lcge, {options['method']}").savefig(output / f"{name}.png", dpi=90)


if __name__ == "__main__":
    main()
