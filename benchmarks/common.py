"""What the benchmarks share: fresh processes, an independent check, and result files."""

from __future__ import annotations

import csv
import multiprocessing
import resource
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import click
import networkx as nx
from dwave.embedding import verify_embedding

from dwave_lcge import CliqueTemplate, LCGECliqueEmbedder
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.made_up import made_up_chip
from dwave_lcge.readers.chips import read_working_graph
from dwave_lcge.support.budget import Budget

Row = dict[str, Any]

output_option = click.option(
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    default=Path(__file__).parent / "results",
    help="The folder for the results.",
)


folder_argument = click.argument(
    "folder", type=click.Path(exists=True, file_okay=False, path_type=Path)
)


class Run(NamedTuple):
    template: CliqueTemplate
    seconds: float
    megabytes: float


def processes(count: int) -> ProcessPoolExecutor:
    return ProcessPoolExecutor(count, multiprocessing.get_context("spawn"))


def in_fresh_process(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    with processes(1) as pool:
        return pool.submit(function, *arguments, **options).result()


def load_search() -> None:
    from dwave_lcge.catalog.cliques import search as clique_search  # noqa: F401
    from dwave_lcge.compiled.loading import load_kernels
    from dwave_lcge.search import methods  # noqa: F401
    from dwave_lcge.search.annealing.warmups import FOR_CLIQUES
    from dwave_lcge.search.patterns.warmups import FOR_PATTERNS
    from dwave_lcge.search.routing.warmups import FOR_PARTS, FOR_ROUTING

    load_kernels(Budget(), [*FOR_CLIQUES, *FOR_ROUTING, FOR_PARTS[0], *FOR_PATTERNS])


def peak_megabytes() -> float:
    """The peak of this process plus that of its largest helper."""
    # The kernel's own peak for a process includes that of the one which started it.
    status = Path("/proc/self/status").read_text()
    own = int(status.partition("VmHWM:")[2].split()[0])
    return (own + resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss) / 1024


def chip_named(name: str) -> WorkingGraph:
    """A graph file, or a made-up chip such as ``zephyr:6`` or ``zephyr:6@0.04``, 4 % broken."""
    if Path(name).exists():
        return replace(read_working_graph(name), name=Path(name).stem)
    topology, _, share = name.partition("@")
    broken = float(share or 0)
    return replace(made_up_chip(topology, broken, broken / 8, 0), name=name)


def search(graph: WorkingGraph, **options: Any) -> Run:
    """Our template, by default from an empty cache, checked by Ocean at each chain length."""
    began = time.perf_counter()
    template = LCGECliqueEmbedder(graph, **{"cache": False} | options).template
    seconds = time.perf_counter() - began
    megabytes = peak_megabytes()
    target = graph.to_networkx()
    for size in template.sizes_by_length.values():
        verify_embedding(template.clique(size), nx.complete_graph(size), target)
    return Run(template, seconds, megabytes)


def read_csv(path: Path) -> list[dict[str, str]]:
    """The rows, or none if there is no such file."""
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


def write_csv(path: Path, rows: Iterable[Mapping[str, Any]]) -> None:
    """Replace the file in one step, so that an interrupted benchmark can resume from it."""
    rows = list(rows)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(".tmp")
    with draft.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    draft.replace(path)


def shown(row: Row) -> Row:
    print(", ".join(f"{key}: {value}" for key, value in row.items()), flush=True)
    return row
