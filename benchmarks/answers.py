"""Simulated answers on a CHIP, for a FOLDER's models and for made-up ones, beside Ocean's tools.

The folder has NAME.bqm for each model of answers.csv, their best energies in index.csv, and the
groups of which a feasible sample sets exactly one in one-hot.json.
"""

from __future__ import annotations

import json
import math
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import click
import dimod
import numpy as np
from dwave.embedding import embed_bqm, unembed_sampleset
from dwave.samplers import SimulatedAnnealingSampler

from benchmarks import common, embedders, path_integral
from benchmarks.made_up_problems import made_up_problems
from dwave_lcge import CliqueTemplateComposite
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.reports.busclique import busclique_cliques
from dwave_lcge.sampling.physics import physics_of
from dwave_lcge.sampling.ranges import Ranges
from dwave_lcge.sampling.simulator import simulate
from dwave_lcge.sampling.vote import TiesByEnergy
from dwave_lcge.support.budget import usable_cores
from dwave_lcge.testing import mock_sampler

OURS, COPIES = "fit=True", "fit=True, copies"
OCEAN, OCEAN_WITH_TIES, CLIQUE = (
    "EmbeddingComposite",
    "EmbeddingComposite, our ties",
    "DWaveCliqueSampler",
)
_CALLS, _READS, _PATH_INTEGRAL_READS = 8, 64, 2
_SOFTER = 0.8  # the share of their strength that chains keep, on a QPU unlike the simulator
_CONFIDENCE = 0.99  # of having seen the best energy


class Case(NamedTuple):
    name: str
    spins: Any
    best: float
    one_hot: list[list[Any]]
    made_up: bool = False


class Sent(NamedTuple):
    model: Any
    copies: list[dict[Any, Any]]
    settles_ties: bool
    seconds: float | None = None  # to tune and build it, given the chains


def cases_in(folder: Path, seed: int) -> Iterator[Case]:
    best = {
        row["model"]: float(row["best_energy"]) for row in common.read_csv(folder / "index.csv")
    }
    groups = json.loads((folder / "one-hot.json").read_text())
    for name in (row["model"] for row in common.read_csv(folder / "answers.csv")):
        bqm = dimod.BQM.from_file((folder / f"{name}.bqm").read_bytes())
        yield Case(name, bqm.change_vartype("SPIN"), best[name], groups.get(name, []))
    for name, bqm in made_up_problems(seed, growth=0.6).items():
        found = SimulatedAnnealingSampler().sample(bqm, num_reads=200, num_sweeps=2000, seed=0)
        yield Case(name, bqm.change_vartype("SPIN"), found.first.energy, [], made_up=True)


def our_submissions(
    case: Case, graph: WorkingGraph, cache: str, copies_seconds: float
) -> dict[str, Sent]:
    child, found = dimod.TrackingComposite(mock_sampler(graph, simulate=True)), {}
    ways = {OURS: (None, None), COPIES: (copies_seconds, "all")}
    for name, (time_limit, copies) in ways.items():
        sampler = CliqueTemplateComposite(child, fit=True, cache=cache, time_limit=time_limit)
        notes = sampler.sample(case.spins, copies=copies, return_embedding=True).info[
            "embedding_context"
        ]
        chains = notes.get("embeddings") or [dict(notes["embedding"])]
        found[name] = Sent(child.input["bqm"], chains, True, notes["timing"]["embedding"])
    return found


def oceans_submissions(
    case: Case, graph: WorkingGraph, clique: Any, seconds: float
) -> dict[str, Sent]:
    target, found = graph.to_networkx().adj, {}
    general = embedders.general(dimod.to_networkx_graph(case.spins), graph, seconds).embedding
    cut = dict(zip(case.spins.variables, clique, strict=False))
    for name, chains in {OCEAN: general, OCEAN_WITH_TIES: general, CLIQUE: cut}.items():
        if chains:
            found[name] = Sent(
                embed_bqm(case.spins, chains, target), [chains], name == OCEAN_WITH_TIES
            )
    return found


def unembedded(case: Case, sent: Sent, response: Any) -> Any:
    method = TiesByEnergy(case.spins, list(case.spins.variables)) if sent.settles_ties else None
    parts = [unembed_sampleset(response, one, case.spins, method, True) for one in sent.copies]
    return dimod.concatenate(parts)


def gap(case: Case, calls: list[Any], name: str) -> common.Row:
    """The mean energy's distance from the best, in percent of a random state's."""
    means = np.array([call.record.energy.mean() for call in calls])
    gaps = 100 * (means - case.best) / (case.spins.offset - case.best)
    error = gaps.std(ddof=1) / math.sqrt(len(gaps))
    return {f"{name} %": round(gaps.mean(), 3), f"{name} error": round(error, 3)}


def load_of(sent: Sent, graph: WorkingGraph) -> float:
    """Return what a QPU of the chip's generation would divide the biases by."""
    fields, (*ends, couplings), _, qubits = sent.model.to_numpy_vectors(return_labels=True)
    couplers = np.array(qubits)[np.column_stack(ends)]
    return Ranges.of(mock_sampler(graph).properties).load(
        graph.topology, couplers, fields, couplings
    )


def simulated(
    case: Case, sent: Sent, graph: WorkingGraph, reads: int, hold: float = 1
) -> list[Any]:
    """The samples of each call, where chains keep this share of their strength."""
    owner = {q: (i, v) for i, one in enumerate(sent.copies) for v in one for q in one[v]}
    fields, (*ends, couplings), _, qubits = sent.model.to_numpy_vectors(return_labels=True)
    pairs = np.column_stack(ends).astype(np.int64)
    load = load_of(sent, graph)
    couplings[[owner[qubits[a]] == owner[qubits[b]] for a, b in pairs]] *= hold
    calls, physics = [], physics_of(graph.topology.family)
    for random in map(np.random.default_rng, range(_CALLS)):
        states = simulate(fields / load, pairs, couplings / load, reads, random, physics=physics)
        response = dimod.SampleSet.from_samples((states, qubits), "SPIN", np.zeros(reads))
        calls.append(unembedded(case, sent, response))
    return calls


def judged(case: Case, name: str, sent: Sent, graph: WorkingGraph) -> common.Row:
    calls = simulated(case, sent, graph, _READS // (1 + (name == COPIES)))
    samples = dimod.concatenate(calls)
    ups = dict(zip(samples.variables, samples.record.sample.T > 0, strict=True))
    feasible = np.all([sum(ups[v] for v in group) == 1 for group in case.one_hot], axis=0)
    at_best = samples.record.energy <= case.best + 1e-6 * max(1, abs(case.best))
    missed = (1 - at_best.mean()) ** len(sent.copies)  # by all copies of one anneal
    anneals = (
        math.log(1 - _CONFIDENCE) / math.log(max(missed, 1 - _CONFIDENCE)) if missed < 1 else None
    )
    row = {"model": case.name, "made up": case.made_up, "method": name, "copies": len(sent.copies)}
    row |= gap(case, calls, "gap") | {
        "broken %": round(100 * samples.record.chain_break_fraction.mean(), 2),
        "feasible %": round(100 * feasible.mean(), 1) if case.one_hot else None,
        "anneals to the best": anneals and math.ceil(anneals),
        "tuning s": sent.seconds and round(sent.seconds, 2),
    }
    if name not in (OURS, OCEAN):
        return row | {
            f"{judge} {k}": None for judge in ("softer", "path integral") for k in ("%", "error")
        }
    row |= gap(case, simulated(case, sent, graph, _READS, _SOFTER), "softer")
    load = load_of(sent, graph)
    responses = [
        path_integral.anneal(sent.model, load, _PATH_INTEGRAL_READS, s) for s in range(_CALLS)
    ]
    return row | gap(case, [unembedded(case, sent, one) for one in responses], "path integral")


def ratios(rows: list[common.Row], rival: str, judge: str, made_up: bool) -> common.Row:
    """Our gap over the rival's, and where it is worse by more than both error bars."""
    by_key = {(row["method"], row["model"]): row for row in rows if row["made up"] == made_up}
    pairs = [(by_key[OURS, model], row) for (name, model), row in by_key.items() if name == rival]
    value, error = f"{judge} %", f"{judge} error"
    worse = [a["model"] for a, b in pairs if a[value] - a[error] > b[value] + b[error]]
    ratio = statistics.geometric_mean(max(a[value], 1e-3) / max(b[value], 1e-3) for a, b in pairs)
    found = {"over": rival, "judge": judge, "made up": made_up, "models": len(pairs)}
    return found | {"ratio": round(ratio, 3), "worse": "; ".join(worse)}


@click.command(help=__doc__)
@common.folder_argument
@click.argument("chip")
@click.option("--seconds", default=30.0, help="minorminer's time limit.")
@click.option("--copies-seconds", default=10.0, help="Our time limit for packing copies.")
@click.option("--problem-seed", default=1, help="Decides the made-up problems.")
@common.output_option
def main(
    folder: Path, chip: str, seconds: float, copies_seconds: float, problem_seed: int, output: Path
) -> None:
    graph, cases = common.chip_named(chip), list(cases_in(folder, problem_seed))
    with tempfile.TemporaryDirectory() as cache:
        our_submissions(
            cases[-1]._replace(spins=-cases[-1].spins), graph, cache, 0.1
        )  # loads the code
        ours = [our_submissions(case, graph, cache, copies_seconds) for case in cases]
    cliques = dict(enumerate(busclique_cliques(graph), start=1))
    with common.processes(usable_cores()) as pool:
        theirs = [
            pool.submit(
                oceans_submissions, case, graph, cliques.get(len(case.spins.linear), []), seconds
            )
            for case in cases
        ]
        jobs = [
            pool.submit(judged, case, name, sent, graph)
            for case, mine, peers in zip(cases, ours, theirs, strict=True)
            for name, sent in (mine | peers.result()).items()
        ]
        rows = [common.shown(job.result()) for job in jobs]
    common.write_csv(output / f"answers-{graph.name}.csv", rows)
    rivals = [(OCEAN, "gap"), (OCEAN_WITH_TIES, "gap"), (CLIQUE, "gap")]
    rivals += [(OCEAN, "softer"), (OCEAN, "path integral")]
    summary = [ratios(rows, *rival, made_up) for made_up in (False, True) for rival in rivals]
    common.write_csv(output / f"answers-{graph.name}-summary.csv", list(map(common.shown, summary)))


if __name__ == "__main__":
    main()
