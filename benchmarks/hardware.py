"""The simulator beside what others logged and measured on real QPUs.

FOLDER has runs.json.xz and more-runs.json.xz with logged runs on the CHIP, generations.json.xz with
some on both generations, and glass.csv, portfolio.csv and chains.json, which holds minorminer's
chains for instances that are made as the published ones were.
docs/answers.rst names the sources.
"""

from __future__ import annotations

import functools
import json
import lzma
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import dimod
import networkx as nx
import numpy as np
from dwave.embedding import embed_bqm, unembed_sampleset
from dwave.embedding.chain_strength import uniform_torque_compensation
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from benchmarks import common
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.made_up import made_up_chip
from dwave_lcge.sampling.job_chains import Chains
from dwave_lcge.sampling.qubit_table import QubitTable
from dwave_lcge.sampling.ranges import Ranges
from dwave_lcge.sampling.strength.choice import choose_automatic_strengths
from dwave_lcge.support.arrays import FloatArray
from dwave_lcge.testing import mock_sampler

_CALLS = 8  # each has control errors of its own
_READS = 32  # in each call
_FULL_CHIPS = {"Advantage": "pegasus:16", "Advantage2": "zephyr:12"}
_PANELS = [("glass", "error"), ("glass", "broken"), ("portfolio", "feasible")]


@functools.cache
def make_model(experiment: str, size: int, seed: int) -> dimod.BinaryQuadraticModel:
    """Return a glass of density 0.5 with biases in ±1, or the penalty for not choosing half."""
    if experiment == "portfolio":
        return dimod.generators.combinations(size, size // 2).change_vartype("SPIN")
    rng = np.random.default_rng(seed)
    bqm = dimod.BQM("SPIN")
    bqm.add_linear_from(enumerate(rng.uniform(-1, 1, size)))
    for first, second in nx.gnp_random_graph(size, 0.5, seed).edges:
        bqm.add_quadratic(first, second, rng.uniform(-1, 1))
    return bqm


def strength_unit(experiment: str, bqm: dimod.BinaryQuadraticModel) -> float:
    """Return the published strengths' unit: for a glass, rms(J) times √(mean degree)."""
    squares = np.square(list(bqm.quadratic.values())).sum()
    return float(np.sqrt(2 * squares / bqm.num_variables)) if experiment == "glass" else 1.0


class Replay:
    """Repeats published experiments in the simulator, on one chip."""

    def __init__(self, folder: Path, graph: WorkingGraph) -> None:
        # By a name such as "glass 50 2" or "portfolio 16": the experiment, the size and any seed.
        self._instances = json.loads((folder / "chains.json").read_text())
        self._graph = graph
        self._target = graph.to_networkx().adj
        self._qpu = mock_sampler(graph, simulate=True)

    def replay_point(self, experiment: str, measured: dict[str, str]) -> common.Row:
        """Return one point of a published sweep, beside the mean over our instances of its size."""
        size = int(measured["n"])
        strength = float(measured["prefactor" if experiment == "glass" else "strength"])
        row: common.Row = {"experiment": experiment, "n": size, "strength": strength}
        figures, lengths, autos = [], [], []
        for name, instance in self._instances.items():
            if name.split()[:2] != [experiment, str(size)]:
                continue
            bqm, chains = self._load_instance(name)
            unit = strength_unit(experiment, bqm)
            figures.append(self._simulate(bqm, chains, strength * unit, instance.get("best")))
            lengths.append(np.mean([len(chain) for chain in chains.values()]))
            autos.append(self._auto_strength_by_name(name) / unit)
        for key in ("error", "broken", "feasible"):
            value = float(measured[key]) if key in measured else None
            if key == "error" and value is not None:  # published for chains of another length
                longer = np.mean(lengths) - float(measured["mean_length"])
                value += longer * float(measured["error_per_qubit"])
            row[f"measured {key}"] = value and round(value, 4)
            simulated = np.mean([one[key] for one in figures])
            row[f"simulated {key}"] = None if value is None else round(simulated, 4)
        return row | {"auto": round(np.mean(autos), 2)}

    def replay_run(self, logged: dict[str, Any]) -> common.Row:
        """Return a logged run's gap and breaks, beside the simulator's on the same chains."""
        bqm = dimod.BQM.from_qubo({(i, j): bias for i, j, bias in logged["qubo"]})
        bqm.change_vartype("SPIN")
        chains = dict(enumerate(logged["chains"]))
        strength = logged.get("strength") or uniform_torque_compensation(bqm)
        best = logged["best_energy"]
        time = logged.get("anneal_us", 20)
        figures = self._simulate(bqm, chains, strength, time=time)
        return {
            "run": logged.get("name") or logged["model"],
            "anneal us": time,
            "measured gap": round((logged["mean_energy"] - best) / (bqm.offset - best), 4),
            "simulated gap": round((figures["energy"] - best) / (bqm.offset - best), 4),
            "measured broken": round(logged["broken"], 4),
            "simulated broken": round(figures["broken"], 4),
            "auto over used": round(self._auto_strength(bqm, chains) / strength, 2),
        }

    def _simulate(
        self,
        bqm: dimod.BinaryQuadraticModel,
        chains: Chains,
        strength: float,
        best: float | None = None,
        time: float = 20,
    ) -> dict[str, float]:
        """Embed the model as Ocean does, and return the figures that the papers report."""
        embedded = embed_bqm(bqm, chains, self._target, strength)
        calls = [
            self._qpu.sample(embedded, num_reads=_READS, answer_mode="raw", annealing_time=time)
            for _ in range(_CALLS)
        ]
        record = unembed_sampleset(dimod.concatenate(calls), chains, bqm, None, True).record
        return {
            "error": np.median(1 - record.energy / (best or 1)),
            "energy": record.energy.mean(),
            "broken": record.chain_break_fraction.mean(),
            "feasible": np.isclose(record.energy, 0, atol=1e-6).mean(),
        }

    def _load_instance(self, name: str) -> tuple[dimod.BinaryQuadraticModel, Chains]:
        experiment, size, *rest = name.split()
        seed = int(rest[-1]) if rest else 0  # a portfolio has none
        chains = dict(enumerate(self._instances[name]["chains"]))
        return make_model(experiment, int(size), seed), chains

    @functools.cache  # noqa: B019
    def _auto_strength_by_name(self, name: str) -> float:
        return self._auto_strength(*self._load_instance(name))

    def _auto_strength(self, bqm: dimod.BinaryQuadraticModel, chains: Chains) -> float:
        """Return the greatest strength that "auto" gives to these chains."""
        table = QubitTable.from_chains(self._graph, {v: chains[v] for v in bqm.variables})
        choice = choose_automatic_strengths(
            bqm, table, Ranges.from_properties(self._qpu.properties), seed=0
        )
        return float(choice.by_chain.max())


def rms(values: ArrayLike) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def replay_logged_runs(folder: Path, on_chip: Replay) -> Iterator[common.Row]:
    """Replay each logged run, and tell whether the simulator's constants were fitted to it."""
    on_full = {name: Replay(folder, made_up_chip(chip)) for name, chip in _FULL_CHIPS.items()}
    for log in ("runs", "more-runs", "generations"):
        runs = json.loads(lzma.decompress((folder / f"{log}.json.xz").read_bytes()))
        for number, run in enumerate(runs):
            if log == "generations":  # split by "system 3, 12 steps", so no model is on both sides
                generation = run["chip"].split("_")[0]
                replay = on_full[generation]
                system = int(run["model"].split()[1].removesuffix(","))
                fitted = system % 2 == 1
            else:
                generation = "Advantage"
                replay = on_chip
                fitted = log == "runs" and number % 2 == 0
            yield {"generation": generation, "log": log, "fitted": fitted} | replay.replay_run(run)


def summarise_runs(runs: list[common.Row]) -> Iterator[common.Row]:
    """Yield the misses for each log, and for all logs of a generation."""
    groups: dict[tuple[str, bool, str], list[common.Row]] = {}
    for run in runs:
        for log in (run["log"], "all"):
            groups.setdefault((run["generation"], run["fitted"], log), []).append(run)
    for (generation, fitted, log), own in sorted(groups.items()):
        yield {"generation": generation, "fitted": fitted, "log": log} | measure_misses(own)


def measure_misses(own: list[common.Row]) -> common.Row:
    """Return the misses in percentage points, and the typical factor by which the gap is off."""

    def percents(column: str) -> FloatArray:
        return 100 * np.array([run[column] for run in own])

    simulated, measured = percents("simulated gap"), percents("measured gap")
    return {
        "runs": len(own),
        "gap, rms miss": round(rms(simulated - measured), 1),
        "broken, rms miss": round(
            rms(percents("simulated broken") - percents("measured broken")), 1
        ),
        "gap, factor": round(np.exp(rms(np.log((simulated + 0.1) / (measured + 0.1)))), 2),
        "least auto over used, where a tenth broke": min(
            (run["auto over used"] for run in own if run["measured broken"] >= 0.1), default=None
        ),
    }


def draw(rows: list[common.Row]) -> Figure:
    """Draw each sweep over the chain strength, as measured and as simulated."""
    figure = Figure(figsize=(13, 4.2), layout="constrained")
    for ax, (experiment, key) in zip(figure.subplots(1, 3), _PANELS, strict=True):
        own = sorted(
            (r for r in rows if r["experiment"] == experiment), key=lambda r: r["strength"]
        )
        for index, size in enumerate(sorted({row["n"] for row in own})):
            points = [row for row in own if row["n"] == size]
            colour = f"C{index}"
            for kind, style in (("measured", "o-"), ("simulated", "x--")):
                values = [100 * row[f"{kind} {key}"] for row in points]
                strengths = [row["strength"] for row in points]
                ax.plot(strengths, values, style, color=colour, label=f"{size} variables, {kind}")
            ax.axvline(points[0]["auto"], color=colour, linestyle=":")
        ax.set(title=f"{experiment}: {key} (%)", xscale="log", xlabel='strength (dotted: "auto")')
        ax.legend(fontsize=7)
    return figure


@click.command(help=__doc__)
@common.folder_argument
@click.argument("chip")
@common.output_option
def main(folder: Path, chip: str, output: Path) -> None:
    replay = Replay(folder, common.chip_named(chip))
    runs = list(replay_logged_runs(folder, replay))
    common.write_csv(output / "hardware-runs.csv", runs)
    common.write_csv(output / "hardware-summary.csv", list(map(common.shown, summarise_runs(runs))))
    rows = [
        common.shown(replay.replay_point(experiment, measured))
        for experiment in ("glass", "portfolio")
        for measured in common.read_csv(folder / f"{experiment}.csv")
    ]
    common.write_csv(output / "hardware.csv", rows)
    draw(rows).savefig(output / "hardware.png", dpi=80)
    sweeps = []
    for experiment, key in _PANELS:
        misses = [
            r[f"simulated {key}"] - r[f"measured {key}"]
            for r in rows
            if r["experiment"] == experiment
        ]
        sweeps.append(
            {"experiment": experiment, "of": key, "rms miss": round(100 * rms(misses), 1)}
        )
    common.write_csv(output / "hardware-sweeps.csv", map(common.shown, sweeps))


if __name__ == "__main__":
    main()
