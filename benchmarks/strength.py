"""Simulated answers on a CHIP, for a FOLDER's problems with a best energy and for made-up ones.

The folder has NAME.coo for each QUBO, and index.csv with the columns problem and best_energy.
"""

from __future__ import annotations

import math
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import click
import dimod
import numpy as np
from dimod.serialization import coo
from dwave.embedding import embed_bqm, unembed_sampleset
from dwave.embedding.chain_strength import uniform_torque_compensation
from dwave.samplers import SimulatedAnnealingSampler

from benchmarks import common, embedders
from benchmarks.made_up_problems import made_up_problems
from benchmarks.simulators import H_RANGE, J_RANGE, SIMULATORS, simulate
from dwave_lcge import CliqueTemplateComposite
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.reports.busclique import busclique_cliques
from dwave_lcge.support.budget import usable_cores
from dwave_lcge.testing import mock_sampler

_SWEEP, _SWEEP_SEEDS = (0.25, 0.5, 0.7, 1, 1.4, 2), (101, 102)  # times the default strength
_MINORMINER_SECONDS = 30
# The name in the results: whether it fits the chains, and their strength.
_OURS = {
    "plain": (False, None),
    "plain, auto": (False, "auto"),
    "fit, default": (True, uniform_torque_compensation),
    "fit": (True, None),
}


class Case(NamedTuple):
    name: str
    spins: Any
    best: float


class Submission(NamedTuple):
    embedding: dict[Any, Any]
    model: Any
    seconds: float = 0  # to build it, given the chains


def cases_in(folder: Path, seed: int) -> Iterator[Case]:
    for row in common.read_csv(folder / "index.csv"):
        if row["best_energy"]:
            bqm = coo.loads((folder / f"{row['problem']}.coo").read_text(), vartype="BINARY")
            yield Case(row["problem"], bqm.change_vartype("SPIN"), float(row["best_energy"]))
    for name, bqm in made_up_problems(seed).items():
        found = SimulatedAnnealingSampler().sample(bqm, num_reads=200, num_sweeps=3000, seed=0)
        yield Case(name, bqm.change_vartype("SPIN"), found.first.energy)


def our_submissions(case: Case, graph: WorkingGraph, cache: str) -> dict[str, Submission]:
    properties = {"h_range": H_RANGE, "extended_j_range": J_RANGE}
    properties |= dict.fromkeys(["per_qubit_coupling_range", "per_group_coupling_range"])
    child, found = dimod.TrackingComposite(mock_sampler(graph, properties=properties)), {}
    for name, (fit, strength) in _OURS.items():
        sampler = CliqueTemplateComposite(child, fit=fit, cache=cache)
        try:
            notes = sampler.sample(case.spins, strength, return_embedding=True).info
        except ValueError:
            if fit:
                break
            continue
        context = notes["embedding_context"]
        chains, seconds = dict(context["embedding"]), context["timing"]["embedding"]
        found[name] = Submission(chains, child.input["bqm"], seconds)
    return found


def gaps(case: Case, sent: Submission, simulator: str, seeds: Any) -> tuple[Any, Any]:
    """For each seed: the percent by which the mean energy misses the best, and of broken chains."""
    records = [
        unembed_sampleset(
            simulate(simulator, sent.model, seed), sent.embedding, case.spins, None, True
        ).record
        for seed in seeds
    ]
    energies = np.array([record.energy.mean() for record in records])
    broken = np.array([record.chain_break_fraction.mean() for record in records])
    return 100 * (energies - case.best) / abs(case.best), 100 * broken


def compare(
    case: Case, graph: WorkingGraph, ours: dict[str, Submission], clique: Any, seeds: int
) -> list[common.Row]:
    target, default = graph.to_networkx().adj, uniform_torque_compensation(case.spins)
    problem = dimod.to_networkx_graph(case.spins)
    chains = {
        "DWaveCliqueSampler": dict(zip(case.spins.variables, clique, strict=False)),
        "EmbeddingComposite": embedders.general(problem, graph, _MINORMINER_SECONDS).embedding,
    }
    sweep = {
        (name, factor): Submission(found, embed_bqm(case.spins, found, target, factor * default))
        for name, found in chains.items()
        for factor in _SWEEP
        if found
    }
    rows = []
    for simulator in SIMULATORS:
        entrants = {name: sent for (name, factor), sent in sweep.items() if factor == 1} | ours
        # The winner is judged on other seeds than those that picked it.
        means = {
            k: gaps(case, sent, simulator, _SWEEP_SEEDS)[0].mean() for k, sent in sweep.items()
        }
        if means:
            entrants["Ocean, swept"] = sweep[min(means, key=means.__getitem__)]
        for name, sent in entrants.items():
            gap, broken = gaps(case, sent, simulator, range(1, seeds + 1))
            rows.append(
                {"problem": case.name, "simulator": simulator, "method": name}
                | {"gap %": round(gap.mean(), 3)}
                | {"error": round(gap.std(ddof=1) / math.sqrt(seeds), 3)}
                | {"broken %": round(broken.mean(), 2), "building s": round(sent.seconds, 2)}
            )
    return rows


def ratios(rows: list[common.Row], method: str, rival: str) -> common.Row:
    """The method's gap over the rival's, and where it is worse by more than both error bars."""
    by_key = {(row["method"], row["problem"], row["simulator"]): row for row in rows}
    pairs = [
        (row, by_key[(rival, *key[1:])])
        for key, row in by_key.items()
        if key[0] == method and (rival, *key[1:]) in by_key
    ]
    found: common.Row = {"method": method, "over": rival, "problems": len(pairs) // len(SIMULATORS)}
    for simulator in SIMULATORS:
        each = [a["gap %"] / b["gap %"] for a, b in pairs if a["simulator"] == simulator]
        found[simulator] = round(statistics.geometric_mean(each), 2) if each else None
    worse = [a for a, b in pairs if a["gap %"] - a["error"] > b["gap %"] + b["error"]]
    return found | {"worse": "; ".join(f"{row['problem']}, {row['simulator']}" for row in worse)}


@click.command(help=__doc__)
@common.folder_argument
@click.argument("chip")
@click.option("--seeds", type=click.IntRange(2), default=6, help="Each has its own errors.")
@click.option("--problem-seed", default=1, help="Decides the made-up problems.")
@common.output_option
def main(folder: Path, chip: str, seeds: int, problem_seed: int, output: Path) -> None:
    graph, cases = common.chip_named(chip), list(cases_in(folder, problem_seed))
    cliques = dict(enumerate(busclique_cliques(graph), start=1))
    with tempfile.TemporaryDirectory() as cache:
        ours = [our_submissions(case, graph, cache) for case in cases]
    with common.processes(usable_cores()) as pool:
        jobs = [
            pool.submit(compare, case, graph, sent, cliques.get(len(case.spins.linear), []), seeds)
            for case, sent in zip(cases, ours, strict=True)
        ]
        rows = [common.shown(row) for job in jobs for row in job.result()]
    common.write_csv(output / "strength.csv", rows)
    rivals = "DWaveCliqueSampler", "EmbeddingComposite", "Ocean, swept", "plain", "fit, default"
    summary = [*(ratios(rows, "fit", r) for r in rivals), ratios(rows, "plain, auto", "plain")]
    common.write_csv(output / "strength-summary.csv", list(map(common.shown, summary)))


if __name__ == "__main__":
    main()
