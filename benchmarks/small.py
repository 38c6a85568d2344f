"""Loops over small problems on CHIPS: ``find_embedding`` beside minorminer's, call for call.

Both get lists of edges, as from EmbeddingComposite. It also draws qubits against time.
"""

from __future__ import annotations

import functools
import os
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click
import minorminer
import networkx as nx
from dwave.embedding import verify_embedding
from matplotlib.figure import Figure

from benchmarks import common, graphs
from dwave_lcge import LCGECliqueEmbedder, find_embedding

_DENSITIES = 0.1, 0.3, 0.5
_TIME_LIMITS = 0.01, 0.03, 0.1, 0.3, 1, 3
_TRADE_OFFS: dict[str, Callable[[], Any]] = {
    "small: 20 variables, density 0.3": lambda: nx.gnp_random_graph(20, 0.3, 1),
    "dense: 50 variables, density 0.5": lambda: nx.gnp_random_graph(50, 0.5, 1),
    "sparse: 3-regular, 300 variables": lambda: nx.random_regular_graph(3, 300, 1),
}


def problems(seeds: int) -> Iterator[tuple[str, int, list[Any]]]:
    for size in (6, 12, 20, 30, 40, 50):
        yield (
            "random",
            size,
            [nx.gnp_random_graph(size, d, s) for d in _DENSITIES for s in range(seeds)],
        )
    for size in (50, 100, 200, 300):
        kinds = [
            functools.partial(nx.random_regular_graph, 3, size),
            functools.partial(nx.gnm_random_graph, size, 2 * size),
            functools.partial(nx.random_labeled_tree, size),
        ]
        yield "sparse", size, [kind(seed=seed) for kind in kinds for seed in range(seeds)]


def timed(find: Callable[[], Any], problem: Any, target: Any) -> tuple[float, int]:
    """The seconds, and the qubits or 0."""
    began = time.perf_counter()
    try:
        embedding = find()
    except ValueError:
        embedding = {}
    seconds = time.perf_counter() - began
    if embedding:
        verify_embedding(embedding, problem, target)
    return seconds, sum(map(len, embedding.values()))


def compare(group: list[Any], target: Any) -> common.Row:
    couplers, row = list(target.edges), {}
    group = [graphs.shuffled(problem, 0) for problem in group if problem.edges]
    tools = {"ours": find_embedding, "minorminer": minorminer.find_embedding}
    for name, find in tools.items():
        calls = [functools.partial(find, list(p.edges), couplers, random_seed=1) for p in group]
        seconds, qubits = zip(*map(timed, calls, group, [target] * len(group)), strict=True)
        row |= {f"{name} s": round(statistics.median(seconds), 3), f"{name} qubits": sum(qubits)}
    return row


def trade_off(problem: Any, target: Any) -> dict[str, list[tuple[float, int]]]:
    """Our time limits and default effort, and minorminer with ever more patience."""

    def ours(limit: float | None) -> Any:
        return LCGECliqueEmbedder(target, cache=False).embed(problem, limit)

    theirs = functools.partial(
        minorminer.find_embedding, problem, target, random_seed=1, timeout=15
    )
    calls = {
        "ours, time_limit": [functools.partial(ours, limit) for limit in _TIME_LIMITS],
        "ours, default": [functools.partial(ours, None)],
        "minorminer, chainlength_patience": [
            functools.partial(theirs, chainlength_patience=patience)
            for patience in (0, 1, 3, 10, 30)
        ],
    }
    return {name: [timed(call, problem, target) for call in some] for name, some in calls.items()}


def draw(target: Any) -> Figure:
    figure = Figure(figsize=(12, 3.8), layout="constrained")
    for ax, (title, make) in zip(figure.subplots(1, 3), _TRADE_OFFS.items(), strict=True):
        curves = trade_off(graphs.shuffled(make(), 0), target)
        for (name, points), style in zip(curves.items(), ("o-", "k*", "x-"), strict=True):
            ax.plot(*zip(*sorted(p for p in points if p[1]), strict=True), style, label=name)
        ax.set(title=title, xscale="log", xlabel="seconds", ylabel="qubits")
        ax.tick_params(axis="x", which="minor", labelbottom=False)
    ax.legend()
    return figure


@click.command(help=__doc__)
@click.argument("chips", nargs=-1, required=True)
@click.option("--seeds", default=2, help="The graphs of each kind and size.")
@common.output_option
def main(chips: tuple[str, ...], seeds: int, output: Path) -> None:
    common.load_search()
    rows, targets = [], [common.chip_named(chip).to_networkx() for chip in chips]
    with tempfile.TemporaryDirectory() as os.environ["DWAVE_LCGE_CACHE_DIR"]:
        for target in targets:
            compare([nx.petersen_graph()], target)  # the first call reads the chip
            for kind, size, group in problems(seeds):
                row = {"chip": target.graph["chip_id"], "kind": kind, "variables": size}
                rows.append(common.shown(row | compare(group, target)))
    common.write_csv(output / "small.csv", rows)
    draw(targets[0]).savefig(output / "small.png", dpi=80)


if __name__ == "__main__":
    main()
