"""Waiting times on one full-size chip, beside Ocean's own classes where they have a counterpart."""

from __future__ import annotations

import gc
import itertools
import os
import signal
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import click
import dimod
import networkx as nx
import numpy as np
from dwave.system import DWaveCliqueSampler, FixedEmbeddingComposite
from minorminer import busclique

from benchmarks import common
from benchmarks.graphs import FAMILIES, shuffled
from dwave_lcge import CliqueTemplateComposite, LCGECliqueEmbedder
from dwave_lcge.readers.chips import read_working_graph
from dwave_lcge.testing import mock_sampler

_COMMAND = [sys.executable, "-m", "dwave_lcge"]
# Small, sparse and of middling density.
_REPAIRED = [
    *(nx.gnp_random_graph(size, density, 1) for size, density in [(20, 0.3), (30, 0.3), (50, 0.1)]),
    *(shuffled(FAMILIES[name](1), 1) for name in ("king 28", "cubic 8", "4-regular 500")),
    *(nx.random_regular_graph(degree, size, 1) for degree, size in [(10, 70), (8, 200), (10, 150)]),
]


def seconds(work: Callable[[], Any]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def median(measure: Callable[..., float], *arguments: Any) -> float:
    """Over three fresh processes, each with Ocean already imported."""
    return statistics.median(common.in_fresh_process(measure, *arguments) for _ in range(3))


def in_turns(
    measure: Callable[..., float], sides: list[tuple[Any, ...]], rounds: int
) -> list[float]:
    """Each side's median. Taking turns evens out a machine whose speed drifts."""
    times = [[measure(*side) for side in sides] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def first_clique(chip: Path, size: int, cache: str | bool) -> float:
    child = mock_sampler(chip)
    gc.collect()  # or else a pass over all of Ocean's objects falls to one side by chance
    return seconds(lambda: CliqueTemplateComposite(child, cache=cache).clique(size))


def oceans_first_clique(chip: Path, size: int, cache: str) -> float:
    child = mock_sampler(chip)
    gc.collect()
    with (
        mock.patch.object(busclique.busgraph_cache, "cache_rootdir", lambda *_, **__: cache),
        mock.patch("dwave.system.samplers.clique.DWaveSampler", lambda **_: child),
    ):
        return seconds(lambda: DWaveCliqueSampler().clique(size))


def whole_template(chip: str) -> float:
    child = mock_sampler(chip, 0.04)
    return seconds(lambda: LCGECliqueEmbedder(child, cache=False).template)


def repair(chip: Path, cache: str) -> tuple[float, int]:
    """The time after losing a qubit of the largest clique, and the most lost at any length."""
    graph = read_working_graph(chip)
    old = LCGECliqueEmbedder(graph, cache=cache).template
    new = common.search(graph.without(np.array(old.largest_clique()[0][:1])), cache=cache)
    sizes = old.sizes_by_length.items()
    return new.seconds, max(size - len(new.template.largest_clique(n)) for n, size in sizes)


def repair_fits(chip: Path) -> list[tuple[float, int, float]]:
    """For each graph that loses a qubit: the share that moves, the added length, the time."""
    graph, found = read_working_graph(chip), []
    for seed, problem in enumerate(_REPAIRED):
        with tempfile.TemporaryDirectory() as cache:
            old = LCGECliqueEmbedder(graph, cache=cache).embed(problem)
            lost = np.random.default_rng(seed).choice([q for chain in old.values() for q in chain])
            embedder = LCGECliqueEmbedder(graph.without(np.array([lost])), cache=cache)
            began = time.perf_counter()
            new = embedder.embed(problem)
            took = time.perf_counter() - began
        moved = sum(set(old[v]) != set(new[v]) for v in old) / len(old)
        found.append((moved, max(map(len, new.values())) - max(map(len, old.values())), took))
    return found


def looping(chip: Path, cache: str) -> list[float]:
    """Return the time to prepare new biases for 32 dense variables: by "auto", and by a recipe."""
    sampler = CliqueTemplateComposite(mock_sampler(chip), cache=cache, fit=True)
    models = (dimod.generators.uniform(32, "BINARY", -1, seed=seed) for seed in itertools.count())

    def step(recipe: Any) -> float:
        bqm = next(models)
        return seconds(lambda: sampler.prepare(bqm, recipe=recipe))

    return in_turns(step, [(None,), (sampler.prepare(next(models)).recipe,)], 21)


def overheads(chip: Path, cache: str, fills_chip: bool) -> list[float]:
    """Return our and FixedEmbeddingComposite's time per call, over a child that answers at once."""
    child = mock_sampler(chip)
    ours = CliqueTemplateComposite(child, cache=cache, fit=fills_chip)
    graph = nx.grid_graph([11, 11, 12]) if fills_chip else min(150, ours.largest_clique_size)
    bqm = dimod.generators.ran_r(1, graph, seed=0)
    embedding = ours.prepare(bqm, 2).embedding
    qubits = [qubit for chain in embedding.values() for qubit in chain]
    spins = np.random.default_rng(0).choice(np.int8([-1, 1]), (1000, len(qubits)))
    answer = dimod.SampleSet.from_samples((spins, qubits), "SPIN", energy=np.zeros(1000))
    child.sample = lambda *_, **__: answer
    sides = [(ours,), (FixedEmbeddingComposite(child, embedding),)]
    return in_turns(
        lambda sampler: seconds(lambda: sampler.sample(bqm, chain_strength=2).resolve()), sides, 31
    )


def training(chip: Path, cache: str, weight: float) -> list[float]:
    """Return the time of a step with new biases at a fixed scale, for "auto" and a number."""
    sampler = CliqueTemplateComposite(
        mock_sampler(chip, parameter_warnings=False), cache=cache, fit=True
    )
    graph, seeds = nx.complete_bipartite_graph(24, 12), itertools.count()

    def step(strength: Any) -> float:
        bqm = dimod.generators.uniform(graph, "SPIN", -weight, weight, seed=next(seeds))
        return seconds(
            lambda: sampler.sample(bqm, strength, auto_scale=False, num_reads=100).resolve()
        )

    warnings.simplefilter("ignore")  # the mock's steepest descent breaks chains
    return in_turns(step, [("auto",), (2,)], 21)


def compile_everything() -> None:
    common.load_search()
    sampler = CliqueTemplateComposite(mock_sampler("chimera:2", simulate=True), cache=False)
    sampler.sample(dimod.generators.ran_r(1, 5), "auto").resolve()


def tuning(chip: Path, cache: str, size: int) -> float:
    """For new biases on the same chains, as in a training loop, with building the submission."""
    sampler = CliqueTemplateComposite(mock_sampler(chip), fit=True, cache=cache)
    graph, times = nx.gnp_random_graph(size, 0.2 if size > 100 else 0.5, seed=1), []
    for seed in range(8):
        bqm = dimod.generators.uniform(graph, "BINARY", low=-1, seed=seed)
        notes = sampler.sample(bqm, return_embedding=True).info["embedding_context"]
        times.append(notes["timing"]["embedding"])
    return float(statistics.median(times[1:]))


def interruption(chip: Path, after: float) -> float:
    """From Ctrl-C to the end of the command."""
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job would ignore it
    command = [*_COMMAND, "precompute", "--graph", chip, "--no-cache", "--time-limit", "15"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        time.sleep(after)
        process.send_signal(signal.SIGINT)
        return seconds(process.wait)


def measurements(chip: Path, folder: str) -> Iterator[tuple[str, float, float | None]]:
    os.environ["NUMBA_CACHE_DIR"] = f"{folder}/numba"
    cache, oceans_cache = f"{folder}/ours", f"{folder}/busclique"
    yield "compiling", common.in_fresh_process(seconds, compile_everything), None
    helps = [lambda: subprocess.run([*_COMMAND, "--help"], capture_output=True)] * 9
    yield "dwave-lcge --help", statistics.median(map(seconds, helps)), None
    for small in ("chimera:6", "pegasus:4", "zephyr:3"):
        yield f"whole template, {small}, 4 % broken", median(whole_template, small), None
    theirs = common.in_fresh_process(oceans_first_clique, chip, 20, oceans_cache)
    yield "clique(20), empty cache", median(first_clique, chip, 20, False), theirs
    size = min(
        100, common.search(read_working_graph(chip), cache=cache).template.largest_clique_size
    )
    sides = [(first_clique, chip, size, cache), (oceans_first_clique, chip, size, oceans_cache)]
    yield f"clique({size}), warm cache", *in_turns(common.in_fresh_process, sides, rounds=7)
    for model, fills_chip in [("a clique of 150", False), ("a lattice of 1,452", True)]:
        yield f"sample(), {model}", *common.in_fresh_process(overheads, chip, cache, fills_chip)
    for weight in (0.1, 0.5):
        times = common.in_fresh_process(training, chip, cache, weight)
        for strength, took in zip(('"auto"', "a number"), times, strict=True):
            yield f"training step, weights up to {weight}, {strength}", took, None
    for size in (30, 200):
        yield (
            f'"auto" for {size} variables',
            common.in_fresh_process(tuning, chip, cache, size),
            None,
        )
    took, lost = common.in_fresh_process(repair, chip, cache)
    yield f"repair after a lost qubit (sizes fall by at most {lost})", took, None
    moved, added, times = zip(*common.in_fresh_process(repair_fits, chip), strict=True)
    outcome = f"{statistics.median(moved):.0%} of the chains move, the longest by {max(added):+}"
    yield f"repair of a fit ({outcome} at most)", statistics.median(times), None
    times = common.in_fresh_process(looping, chip, cache)
    for means, took in zip(('"auto"', "a recipe"), times, strict=True):
        yield f"prepare(), new biases on a clique of 32, {means}", took, None
    yield "Ctrl-C, slowest of three", max(interruption(chip, wait) for wait in (3, 7, 11)), None


@click.command(help=__doc__)
@click.argument("chip", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@common.output_option
def main(chip: Path, output: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        rows = [
            common.shown({"seconds": task, "ours": f"{ours:.3f}", "Ocean": peer and f"{peer:.3f}"})
            for task, ours, peer in measurements(chip, folder)
        ]
    common.write_csv(output / f"speed-{chip.stem}.csv", rows)


if __name__ == "__main__":
    main()
