"""Different models on a simulated chip: one by one, by Ocean's sample_multiple, and by sample_many.

FOLDER has the chips in ``chips/``, and in ``sketches/many.py`` a function ``models(count, seed)``.
"""

from __future__ import annotations

import itertools
import math
import runpy
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import click
import dimod
import networkx as nx
import numpy as np
from dwave.embedding import verify_embedding
from dwave.samplers import SimulatedAnnealingSampler
from dwave.system import ParallelEmbeddingComposite

from benchmarks import common
from dwave_lcge import Batch, CliqueTemplateComposite
from dwave_lcge.testing import mock_sampler

CHIPS = "Advantage2_system1.5", "Advantage_system4.1"
_READS = 100
_MODELS = 80
_MODELS_ON_ONE_GRAPH = 600
_GROWING_COUNTS = 500, 1500

Models = list[dimod.BinaryQuadraticModel]


def make_sampler(folder: Path, chip: str, seed: int = 0) -> CliqueTemplateComposite:
    """Return one with an empty cache, and with all compiled code loaded."""
    qpu = mock_sampler(folder / "chips" / f"{chip}.json", simulate=True, strict=True, seed=seed)
    common.load_search()
    warm = [dimod.generators.uniform(nx.gnp_random_graph(20, 0.5, 1), "SPIN", seed=1)] * 2
    CliqueTemplateComposite(qpu, fit=True, cache=False).sample_many(warm)[0].resolve()
    return CliqueTemplateComposite(qpu, fit=True, cache=False, seed=seed)


def load_models(folder: Path, count: int, seed: int) -> Models:
    return list(runpy.run_path(str(folder / "sketches" / "many.py"))["models"](count, seed))


def check(batch: Batch, models: Models, sampler: CliqueTemplateComposite) -> None:
    """Have Ocean verify the chains of each submission as one embedding."""
    for indices in batch.submissions:
        union = nx.Graph(((i, u), (i, v)) for i in indices for u, v in models[i].quadratic)
        chains = {(i, v): chain for i in indices for v, chain in batch.jobs[i].embedding.items()}
        union.add_nodes_from(chains)
        verify_embedding(chains, union, sampler.target_graph)


def compare_answers(folder: Path, chip: str, seed: int) -> list[common.Row]:
    """Return a row for each way. Ocean's waiting includes our search for the chains."""
    models = load_models(folder, _MODELS, seed)
    alone, together, for_ocean = (make_sampler(folder, chip, seed) for _ in range(3))
    batches = []

    def sample_one_by_one() -> tuple[list[dimod.SampleSet], list[float]]:
        found = [alone.sample(model, num_reads=_READS) for model in models]
        return found, [reads.info["timing"]["qpu_access_time"] for reads in found]

    def sample_by_ocean() -> tuple[list[dimod.SampleSet], list[float]]:
        batch, found, times = for_ocean.prepare_many(models, chain_strength=1), {}, []
        for indices in batch.submissions:
            chains = [batch.jobs[index].embedding for index in indices]
            peer = ParallelEmbeddingComposite(for_ocean.child, embeddings=chains)
            reads, info = peer.sample_multiple([models[i] for i in indices], num_reads=_READS)
            found.update(zip(indices, reads, strict=True))
            times.append(info["timing"]["qpu_access_time"])
        return [found[index] for index in range(len(models))], times

    def sample_together() -> tuple[list[dimod.SampleSet], list[float]]:
        batches.append(together.prepare_many(models, num_reads=_READS))
        found = batches[0].sample()
        firsts = (found[indices[0]] for indices in batches[0].submissions)
        return found, [reads.info["timing"]["qpu_access_time"] for reads in firsts]

    ways: dict[str, Callable[[], tuple[list[dimod.SampleSet], list[float]]]] = {
        "one by one": sample_one_by_one,
        "sample_multiple": sample_by_ocean,
        "sample_many": sample_together,
    }
    rows, results = [], []
    for way, sample in ways.items():
        began = time.perf_counter()
        found, times = sample()
        for reads in found:
            reads.resolve()
        seconds = round(time.perf_counter() - began, 1)
        results.append(found)
        costs = {"submissions": len(times), "QPU ms": round(sum(times) / 1e3, 1), "s": seconds}
        rows.append({"chip": chip, "seed": seed, "way": way} | costs)
    check(batches[0], models, together)
    for row, gaps in zip(rows, measure_gaps(models, results), strict=True):
        row["gap %"] = round(100 * gaps.mean(), 3)
    return rows


def measure_gaps(models: Models, results: list[list[dimod.SampleSet]]) -> np.ndarray:
    """Return [way, model] -> how far the mean energy is above the best known, as a share of it."""
    gaps = np.zeros((len(results), len(models)))
    for index, model in enumerate(models):
        found = [samplesets[index] for samplesets in results]
        annealed = SimulatedAnnealingSampler().sample(model, num_reads=50, seed=0)
        best = min(reads.first.energy for reads in [annealed, *found])
        means = [np.average(one.record.energy, 0, one.record.num_occurrences) for one in found]
        gaps[:, index] = (np.array(means) - best) / abs(best)
    return gaps


def pack_one_graph(folder: Path, chip: str) -> common.Row:
    sampler, (first,) = make_sampler(folder, chip), load_models(folder, 1, seed=0)
    graph = dimod.to_networkx_graph(first)
    seeds = range(_MODELS_ON_ONE_GRAPH)
    models = [dimod.generators.uniform(graph, "SPIN", -1, 1, seed=seed) for seed in seeds]
    began = time.perf_counter()
    batch = sampler.prepare_many(models, num_reads=_READS)
    seconds = round(time.perf_counter() - began)
    check(batch, models, sampler)
    copies = len(sampler.copies(first))
    fewest = math.ceil(_MODELS_ON_ONE_GRAPH / copies)
    found = {"submissions": len(batch.submissions), "copies": copies, "fewest by copies": fewest}
    return {"chip": chip, "models": len(models)} | found | {"s": seconds}


def make_small_models() -> Iterator[dimod.BinaryQuadraticModel]:
    for seed in itertools.count():
        graph = nx.gnp_random_graph(6 + seed % 9, 0.4, seed)
        yield dimod.generators.uniform(graph, "SPIN", -1, 1, seed=seed)


def measure_growth(folder: Path, chip: str, count: int) -> common.Row:
    sampler, models = make_sampler(folder, chip), list(itertools.islice(make_small_models(), count))
    megabytes, began = common.peak_megabytes(), time.perf_counter()
    batch = sampler.prepare_many(models, num_reads=_READS)
    for reads in batch.sample():
        reads.resolve()
    seconds, megabytes = time.perf_counter() - began, common.peak_megabytes() - megabytes
    costs = {"s": round(seconds), "further MB": round(megabytes)}
    return {"chip": chip, "models": count, "submissions": len(batch.submissions)} | costs


@click.command(help=__doc__)
@common.folder_argument
@click.option("--only", type=click.Choice(["answers", "one-graph", "growth"]))
@click.option("--seeds", default=2, help="Sets of models for the answers, on each chip.")
@common.output_option
def main(folder: Path, only: str | None, seeds: int, output: Path) -> None:
    run = common.in_fresh_process
    tables = {
        "answers": (
            row
            for chip, seed in itertools.product(CHIPS, range(seeds))
            for row in run(compare_answers, folder, chip, seed)
        ),
        "one-graph": (run(pack_one_graph, folder, chip) for chip in CHIPS),
        "growth": (run(measure_growth, folder, CHIPS[0], count) for count in _GROWING_COUNTS),
    }
    for name, rows in tables.items():
        if only in (None, name):
            common.write_csv(output / f"many-{name}.csv", map(common.shown, rows))


if __name__ == "__main__":
    main()
