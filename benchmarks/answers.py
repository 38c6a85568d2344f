"""Simulated answers on a CHIP, for a FOLDER's models and for made-up ones, beside Ocean's tools.

The folder has NAME.bqm for each model of answers.csv, their best energies in index.csv, and the
groups of which a feasible sample sets exactly one in one-hot.json.

A lone one-hot constraint is measured too, on a small made-up Pegasus, where Ocean's chains suit it
better. With --only-one-hot that is all, and needs no FOLDER or CHIP.
"""

from __future__ import annotations

import json
import math
import statistics
import tempfile
from collections.abc import Hashable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import click
import dimod
import minorminer
import numpy as np
from dwave.embedding import embed_bqm, unembed_sampleset
from dwave.samplers import SimulatedAnnealingSampler
from dwave.system import FixedEmbeddingComposite

from benchmarks import common, embedders, path_integral
from benchmarks.made_up_problems import made_up_problems
from dwave_lcge import CliqueTemplateComposite
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.reports.busclique import busclique_cliques
from dwave_lcge.sampling.job_chains import Chains
from dwave_lcge.sampling.physics import fitted_physics
from dwave_lcge.sampling.ranges import Ranges
from dwave_lcge.sampling.simulator import simulate
from dwave_lcge.sampling.vote import TiesByEnergy
from dwave_lcge.support.arrays import FloatArray
from dwave_lcge.support.budget import usable_cores
from dwave_lcge.testing import mock_sampler

OURS = "fit=True"
COPIES = "fit=True, copies"
OCEAN = "EmbeddingComposite"
OCEAN_WITH_TIES = "EmbeddingComposite, our ties"
CLIQUE = "DWaveCliqueSampler"

_CALLS = 8  # each has control errors of its own, and their spread gives the error bars
_READS = 64  # in each call, and half as many with copies
_PATH_INTEGRAL_READS = 2  # in each call of that slow second simulator
_SOFTER = 0.8  # the share of their strength that chains keep, on a QPU unlike the simulator
_CONFIDENCE = 0.99  # of having seen the best energy

_ONE_HOT_CHIP = "pegasus:6"
_ONE_HOT_BROKEN = 0.03  # the share of its qubits
_ONE_HOT_SIZES = (22, 25)  # variables
_ONE_HOT_CALLS = 16
_ONE_HOT_READS = 300  # in each call


class Case(NamedTuple):
    name: str
    spins: dimod.BinaryQuadraticModel
    best: float  # the lowest energy known
    one_hot: list[list[Hashable]]  # the groups of which a feasible sample sets exactly one
    made_up: bool = False


class Sent(NamedTuple):
    """What one tool submits for a case, and how it reads the answer."""

    model: dimod.BinaryQuadraticModel  # on the qubits
    copies: list[Chains]
    settles_ties: bool  # by energy, or else as Ocean's majority vote does
    seconds: float | None = None  # to tune and build it, given the chains


def read_cases(folder: Path, seed: int) -> Iterator[Case]:
    """Yield the folder's models, and then the made-up ones."""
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


def make_our_submissions(
    case: Case, graph: WorkingGraph, cache: str, copies_seconds: float
) -> dict[str, Sent]:
    """Return what our composite submits, with one copy and with as many as fit."""
    child = dimod.TrackingComposite(mock_sampler(graph, simulate=True))

    def submit(copies: str | None, time_limit: float | None) -> Sent:
        sampler = CliqueTemplateComposite(child, fit=True, cache=cache, time_limit=time_limit)
        sampleset = sampler.sample(case.spins, copies=copies, return_embedding=True)
        notes = sampleset.info["embedding_context"]
        chains = notes.get("embeddings") or [dict(notes["embedding"])]
        seconds = notes["timing"]["embedding"]
        return Sent(child.input["bqm"], chains, settles_ties=True, seconds=seconds)

    return {OURS: submit(None, None), COPIES: submit("all", copies_seconds)}


def make_oceans_submissions(
    case: Case, graph: WorkingGraph, clique: Sequence[Sequence[int]], seconds: float
) -> dict[str, Sent]:
    """Return what each of Ocean's tools submits, if it finds chains."""
    target = graph.to_networkx().adj
    general = embedders.general(dimod.to_networkx_graph(case.spins), graph, seconds).embedding
    from_clique = dict(zip(case.spins.variables, clique, strict=False))
    by_tool = {OCEAN: general, OCEAN_WITH_TIES: general, CLIQUE: from_clique}
    return {
        name: Sent(embed_bqm(case.spins, chains, target), [chains], name == OCEAN_WITH_TIES)
        for name, chains in by_tool.items()
        if chains
    }


def unembed(case: Case, sent: Sent, response: dimod.SampleSet) -> dimod.SampleSet:
    """Return the samples of all copies, in the case's variables."""
    method = TiesByEnergy(case.spins, list(case.spins.variables)) if sent.settles_ties else None
    parts = [unembed_sampleset(response, one, case.spins, method, True) for one in sent.copies]
    return dimod.concatenate(parts)


def standard_error(values: FloatArray) -> float:
    return values.std(ddof=1) / math.sqrt(len(values))


def measure_gap(case: Case, calls: list[dimod.SampleSet], name: str) -> common.Row:
    """Return the mean energy's distance from the best, in percent of a random state's."""
    means = np.array([call.record.energy.mean() for call in calls])
    gaps = 100 * (means - case.best) / (case.spins.offset - case.best)
    return {f"{name} %": round(gaps.mean(), 3), f"{name} error": round(standard_error(gaps), 3)}


def measure_load(sent: Sent, graph: WorkingGraph) -> float:
    """Return what a QPU of the chip's generation would divide the biases by."""
    fields, (*ends, couplings), _, qubits = sent.model.to_numpy_vectors(return_labels=True)
    couplers = np.array(qubits)[np.column_stack(ends)]
    ranges = Ranges.from_properties(mock_sampler(graph).properties)
    return ranges.measure_load(graph.topology, couplers, fields, couplings)


def simulate_calls(
    case: Case, sent: Sent, graph: WorkingGraph, reads: int, hold: float = 1
) -> list[dimod.SampleSet]:
    """Return the samples of each call, where chains keep the share ``hold`` of their strength."""
    owner = {q: (i, v) for i, one in enumerate(sent.copies) for v in one for q in one[v]}
    fields, (*ends, couplings), _, qubits = sent.model.to_numpy_vectors(return_labels=True)
    pairs = np.column_stack(ends).astype(np.int64)
    load = measure_load(sent, graph)
    is_within_chain = [owner[qubits[a]] == owner[qubits[b]] for a, b in pairs]
    couplings[is_within_chain] *= hold
    physics = fitted_physics(graph.topology.family)
    calls = []
    for rng in map(np.random.default_rng, range(_CALLS)):
        states = simulate(fields / load, pairs, couplings / load, reads, rng, physics=physics)
        response = dimod.SampleSet.from_samples((states, qubits), "SPIN", np.zeros(reads))
        calls.append(unembed(case, sent, response))
    return calls


def count_anneals_to_best(case: Case, samples: dimod.SampleSet, copies: int) -> int | None:
    """Return the anneals after which the best energy has very likely been seen, if it ever was."""
    at_best = samples.record.energy <= case.best + 1e-6 * max(1, abs(case.best))
    missed = (1 - at_best.mean()) ** copies  # by all copies of one anneal
    if missed >= 1:
        return None
    return math.ceil(math.log(1 - _CONFIDENCE) / math.log(max(missed, 1 - _CONFIDENCE)))


def judge_submission(case: Case, name: str, sent: Sent, graph: WorkingGraph) -> common.Row:
    """Return the row of one tool on one case. Two of the tools also face two further judges."""
    calls = simulate_calls(case, sent, graph, _READS // 2 if name == COPIES else _READS)
    samples = dimod.concatenate(calls)
    ups = dict(zip(samples.variables, samples.record.sample.T > 0, strict=True))
    feasible = np.all([sum(ups[v] for v in group) == 1 for group in case.one_hot], axis=0)
    row = {"model": case.name, "made up": case.made_up, "method": name, "copies": len(sent.copies)}
    row |= measure_gap(case, calls, "gap") | {
        "broken %": round(100 * samples.record.chain_break_fraction.mean(), 2),
        "feasible %": round(100 * feasible.mean(), 1) if case.one_hot else None,
        "anneals to the best": count_anneals_to_best(case, samples, len(sent.copies)),
        "tuning s": sent.seconds and round(sent.seconds, 2),
    }
    if name not in (OURS, OCEAN):
        return row | dict.fromkeys(
            ["softer %", "softer error", "path integral %", "path integral error"]
        )
    row |= measure_gap(case, simulate_calls(case, sent, graph, _READS, _SOFTER), "softer")
    load = measure_load(sent, graph)
    calls = [
        unembed(case, sent, path_integral.anneal(sent.model, load, _PATH_INTEGRAL_READS, seed))
        for seed in range(_CALLS)
    ]
    return row | measure_gap(case, calls, "path integral")


def compare_on_lone_one_hot(size: int) -> common.Row:
    """Return the mean energies of our composite and of Ocean's, each on its own chains.

    The model is the penalty for not choosing exactly one of this many bits. Its best energy is 0.
    """
    bqm = dimod.generators.combinations(size, 1)
    qpu = mock_sampler(_ONE_HOT_CHIP, _ONE_HOT_BROKEN, simulate=True)
    ours = CliqueTemplateComposite(qpu, fit=True, cache=False)
    oceans_chains = minorminer.find_embedding(
        dimod.to_networkx_graph(bqm), qpu.edgelist, random_seed=1
    )
    tools = {
        OCEAN: (FixedEmbeddingComposite(qpu, oceans_chains), oceans_chains),
        OURS: (ours, ours.embed(bqm)),
    }
    row: common.Row = {"model": f"one-hot {size}", "chip": _ONE_HOT_CHIP}
    energies = {}
    for name, (sampler, chains) in tools.items():
        calls = [
            sampler.sample(bqm, num_reads=_ONE_HOT_READS, answer_mode="raw")
            for _ in range(_ONE_HOT_CALLS)
        ]
        means = np.array([call.record.energy.mean() for call in calls])
        lengths = [len(chain) for chain in chains.values()]
        energies[name] = means.mean()
        row |= {
            f"{name} energy": round(means.mean(), 3),
            f"{name} error": round(standard_error(means), 3),
            f"{name} shortest chain": min(lengths),
            f"{name} longest chain": max(lengths),
            f"{name} qubits": sum(lengths),
        }
    return row | {"ratio": round(energies[OURS] / energies[OCEAN], 3)}


def compare_gaps(rows: list[common.Row], rival: str, judge: str, made_up: bool) -> common.Row:
    """Return our gap over the rival's, and the models where it is worse beyond both error bars."""
    by_key = {(row["method"], row["model"]): row for row in rows if row["made up"] == made_up}
    pairs = [(by_key[OURS, model], row) for (name, model), row in by_key.items() if name == rival]
    value, error = f"{judge} %", f"{judge} error"
    worse = [a["model"] for a, b in pairs if a[value] - a[error] > b[value] + b[error]]
    ratio = statistics.geometric_mean(max(a[value], 1e-3) / max(b[value], 1e-3) for a, b in pairs)
    found = {"over": rival, "judge": judge, "made up": made_up, "models": len(pairs)}
    return found | {"ratio": round(ratio, 3), "worse": "; ".join(worse)}


def judge_all_cases(
    cases: list[Case], graph: WorkingGraph, seconds: float, copies_seconds: float
) -> list[common.Row]:
    """Return a row for each tool on each case."""
    with tempfile.TemporaryDirectory() as cache:
        warm_up = cases[-1]._replace(spins=-cases[-1].spins)
        make_our_submissions(warm_up, graph, cache, 0.1)  # loads the code, before anything is timed
        ours = [make_our_submissions(case, graph, cache, copies_seconds) for case in cases]
    cliques = dict(enumerate(busclique_cliques(graph), start=1))
    with common.processes(usable_cores()) as pool:
        theirs = []
        for case in cases:
            clique = cliques.get(case.spins.num_variables, [])
            theirs.append(pool.submit(make_oceans_submissions, case, graph, clique, seconds))
        jobs = [
            pool.submit(judge_submission, case, name, sent, graph)
            for case, mine, peers in zip(cases, ours, theirs, strict=True)
            for name, sent in (mine | peers.result()).items()
        ]
        return [common.shown(job.result()) for job in jobs]


@click.command(help=__doc__)
@click.argument(
    "folder", required=False, type=click.Path(exists=True, file_okay=False, path_type=Path)
)
@click.argument("chip", required=False)
@click.option("--seconds", default=10.0, help="minorminer's time limit.")
@click.option("--copies-seconds", default=2.0, help="Our time limit for packing copies.")
@click.option("--problem-seed", default=1, help="Decides the made-up problems.")
@click.option("--only-one-hot", is_flag=True, help="Measure only the lone one-hot constraint.")
@common.output_option
def main(
    folder: Path | None,
    chip: str | None,
    seconds: float,
    copies_seconds: float,
    problem_seed: int,
    only_one_hot: bool,
    output: Path,
) -> None:
    if not only_one_hot:
        if folder is None or chip is None:
            raise click.UsageError("give FOLDER and CHIP, or --only-one-hot")
        graph = common.chip_named(chip)
        cases = list(read_cases(folder, problem_seed))
        rows = judge_all_cases(cases, graph, seconds, copies_seconds)
        common.write_csv(output / f"answers-{graph.name}.csv", rows)
        rivals = [(OCEAN, "gap"), (OCEAN_WITH_TIES, "gap"), (CLIQUE, "gap")]
        rivals += [(OCEAN, "softer"), (OCEAN, "path integral")]
        summary = [
            common.shown(compare_gaps(rows, rival, judge, made_up))
            for made_up in (False, True)
            for rival, judge in rivals
        ]
        common.write_csv(output / f"answers-{graph.name}-summary.csv", summary)
    one_hot = [common.shown(compare_on_lone_one_hot(size)) for size in _ONE_HOT_SIZES]
    common.write_csv(output / "answers-one-hot.csv", one_hot)


if __name__ == "__main__":
    main()
