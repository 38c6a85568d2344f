"""Problems that no chip holds: their parts on a CHIP, and simulated sampling in parts.

FOLDER has NAME.txt.xz for each row of index.csv, which has its best known energy.
The peer is dwave-hybrid's EnergyImpactDecomposer at Kerberos's size, on minorminer's chains. Both
start from the same local minimum, and merge their reads in the same way.
"""

from __future__ import annotations

import lzma
import time
from pathlib import Path
from typing import Any

import click
import dimod
import hybrid
import networkx as nx
from dimod.serialization import coo
from dwave.embedding import verify_embedding
from dwave.samplers import SimulatedAnnealingSampler, SteepestDescentSolver
from dwave.system import EmbeddingComposite
from matplotlib.figure import Figure

from benchmarks import common
from dwave_lcge import LCGECliqueEmbedder
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hybrid import DecomposingComposite
from dwave_lcge.hybrid.merging import merge_reads
from dwave_lcge.testing import mock_sampler

_CALLS, _READS, _PEER_SIZE = 20, 32, 50


def model_in(path: Path) -> Any:
    rows = map(str.split, lzma.decompress(path.read_bytes()).decode().splitlines()[1:])
    return dimod.BQM({}, {(int(u), int(v)): float(bias) for u, v, bias in rows}, 0, "SPIN")


def part_cells(bqm: Any, graph: WorkingGraph, drop: bool) -> common.Row:
    common.load_search()
    began = time.perf_counter()
    part = LCGECliqueEmbedder(graph, cache=False).embed_part(bqm, drop_couplings=drop)
    seconds, megabytes, kept = time.perf_counter() - began, common.peak_megabytes(), part.model(bqm)
    verify_embedding(part.embedding, dimod.to_networkx_graph(kept), graph.to_networkx())
    weights = [sum(map(abs, model.quadratic.values())) for model in (kept, bqm)]
    return {
        "variables": bqm.num_variables,
        "kept variables": kept.num_variables,
        "kept edges": kept.num_interactions,
        "kept weight %": round(100 * weights[0] / weights[1], 2),
        "longest": max(map(len, part.embedding.values())),
        "s": round(seconds, 1),
        "MB": round(megabytes),
    }


class Timed(dimod.ComposedSampler):
    """Counts the simulator's time, which is not ours."""

    children = parameters = properties = None

    def __init__(self, qpu: Any) -> None:
        self.children, self.parameters, self.properties = [qpu], qpu.parameters, qpu.properties
        self.seconds = 0.0

    def sample(self, bqm: Any, **parameters: Any) -> Any:
        began = time.perf_counter()
        sampleset = self.child.sample(bqm, **parameters)
        self.seconds += time.perf_counter() - began
        return sampleset


def ours(bqm: Any, start: Any, graph: WorkingGraph) -> tuple[list[float], float]:
    qpu, began = Timed(mock_sampler(graph, simulate=True)), time.perf_counter()
    result = DecomposingComposite(qpu, cache=False).sample(bqm, _CALLS, _READS, start)
    energies = [call["energy"] for call in result.info["calls"]]
    return energies, time.perf_counter() - began - qpu.seconds


def peers(bqm: Any, start: Any, graph: WorkingGraph) -> list[float]:
    sampler = EmbeddingComposite(
        mock_sampler(graph, simulate=True), embedding_parameters={"random_seed": 1}
    )
    decomposer = hybrid.EnergyImpactDecomposer(_PEER_SIZE, rolling_history=0.3, traversal="bfs")
    state, energies = dict(start), []
    for _ in range(_CALLS):
        part = decomposer.next(hybrid.State.from_sample(state, bqm)).subproblem
        reads = sampler.sample(part, num_reads=_READS)
        state |= zip(part.variables, merge_reads(part, state, reads).tolist(), strict=True)
        energies.append(bqm.energy(state))
    return energies


def draw(curves: dict[str, dict[str, list[float]]]) -> Figure:
    figure = Figure(figsize=(13, 6), layout="constrained")
    for ax, (name, gaps) in zip(figure.subplots(2, 4).ravel(), curves.items(), strict=False):
        for label, values in gaps.items():
            ax.plot(values, label=label)
        ax.set(title=name, ylim=(0, None), xticks=range(0, _CALLS + 1, 5))
    figure.axes[0].legend()
    figure.supxlabel("submissions (simulated)")
    figure.supylabel("gap to the best known energy, %")
    return figure


@click.command(help=__doc__)
@common.folder_argument
@click.argument("chip")
@click.option(
    "--near-miss", type=click.Path(exists=True), help="A model in COO text to keep whole."
)
@common.output_option
def main(folder: Path, chip: str, near_miss: str | None, output: Path) -> None:
    graph, listed = common.chip_named(chip), common.read_csv(folder / "index.csv")
    models = {row["problem"]: model_in(folder / f"{row['problem']}.txt.xz") for row in listed}
    huge = dimod.generators.ran_r(1, nx.gnm_random_graph(200_000, 400_000, 1), seed=1)
    cases = [(name, bqm, False) for name, bqm in (models | {"random 200000": huge}).items()]
    if near_miss:
        with open(near_miss) as file:
            cases.append((Path(near_miss).stem, coo.load(file, vartype="BINARY"), True))
    rows = [
        common.shown({"problem": name} | common.in_fresh_process(part_cells, bqm, graph, drop))
        for name, bqm, drop in cases
    ]
    common.write_csv(output / "parts.csv", rows)

    common.load_search()
    rows, curves = [], {}
    for row in listed:
        bqm, best = models[row["problem"]], float(row["best_energy"])
        start = SteepestDescentSolver().sample(bqm, seed=1).first.sample
        energies, seconds = ours(bqm, start, graph)
        runs = {"dwave-lcge": energies, "dwave-hybrid": peers(bqm, start, graph)}
        gaps = curves[row["problem"]] = {
            name: [100 * (1 - energy / best) for energy in (bqm.energy(start), *run)]
            for name, run in runs.items()
        }
        annealed = SimulatedAnnealingSampler().sample(bqm, seed=1).first.energy
        cells = {"problem": row["problem"], "start": round(gaps["dwave-lcge"][0], 1)}
        cells |= {name: round(values[-1], 2) for name, values in gaps.items()}
        cells |= {"our s": round(seconds), "annealing": round(100 * (1 - annealed / best), 2)}
        rows.append(common.shown(cells))
    common.write_csv(output / "decomposing.csv", rows)
    draw(curves).savefig(output / "decomposing.png", dpi=80)


if __name__ == "__main__":
    main()
