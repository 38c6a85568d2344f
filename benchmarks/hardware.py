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

from benchmarks import common
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.made_up import made_up_chip
from dwave_lcge.sampling.ranges import Ranges
from dwave_lcge.sampling.strength import tuned
from dwave_lcge.sampling.wiring import Wiring
from dwave_lcge.testing import mock_sampler

_CALLS, _READS = 8, 32  # each call has errors of control of its own
_FULL_CHIPS = {"Advantage": "pegasus:16", "Advantage2": "zephyr:12"}
_PANELS = [("glass", "error"), ("glass", "broken"), ("portfolio", "feasible")]


@functools.cache
def model(experiment: str, size: int, seed: int) -> Any:
    """A glass of density 0.5 with biases uniform in ±1, or the penalty for not choosing half."""
    if experiment == "portfolio":
        return dimod.generators.combinations(size, size // 2).change_vartype("SPIN")
    random, bqm = np.random.default_rng(seed), dimod.BQM("SPIN")
    bqm.add_linear_from(enumerate(random.uniform(-1, 1, size)))
    for first, second in nx.gnp_random_graph(size, 0.5, seed).edges:
        bqm.add_quadratic(first, second, random.uniform(-1, 1))
    return bqm


def unit_of(experiment: str, bqm: Any) -> float:
    """Of the published strengths: for a glass, rms(J) times the root of the mean degree."""
    squares = np.square(list(bqm.quadratic.values())).sum()
    return float(np.sqrt(2 * squares / bqm.num_variables)) if experiment == "glass" else 1.0


class Replay:
    def __init__(self, folder: Path, graph: WorkingGraph) -> None:
        self._known = json.loads((folder / "chains.json").read_text())
        self._graph, self._target = graph, graph.to_networkx().adj
        self._qpu = mock_sampler(graph, simulate=True)

    def point(self, experiment: str, measured: dict[str, str]) -> common.Row:
        size = int(measured["n"])
        strength = float(measured["prefactor" if experiment == "glass" else "strength"])
        row: common.Row = {"experiment": experiment, "n": size, "strength": strength}
        figures, lengths, autos = [], [], []
        for name in self._known:
            if name.split()[:2] == [experiment, str(size)]:
                bqm = model(experiment, size, int(name.split()[-1]))
                chains, unit = (
                    dict(enumerate(self._known[name]["chains"])),
                    unit_of(experiment, bqm),
                )
                figures.append(self._figures(bqm, chains, strength * unit, self._known[name]))
                lengths.append(np.mean(list(map(len, chains.values()))))
                autos.append(self._auto(name) / unit)
        for key in ("error", "broken", "feasible"):
            value = float(measured[key]) if key in measured else None
            if key == "error" and value is not None:  # published for chains of another length
                longer = np.mean(lengths) - float(measured["mean_length"])
                value += longer * float(measured["error_per_qubit"])
            row[f"measured {key}"] = value and round(value, 4)
            simulated = np.mean([one[key] for one in figures])
            row[f"simulated {key}"] = None if value is None else round(simulated, 4)
        return row | {"auto": round(np.mean(autos), 2)}

    def run(self, logged: dict[str, Any]) -> common.Row:
        bqm = dimod.BQM.from_qubo({(i, j): bias for i, j, bias in logged["qubo"]})
        bqm, chains = bqm.change_vartype("SPIN"), dict(enumerate(logged["chains"]))
        strength = logged.get("strength") or uniform_torque_compensation(bqm)
        best, time = logged["best_energy"], logged.get("anneal_us", 20)
        figures = self._figures(bqm, chains, strength, {}, time)
        return {
            "run": logged.get("name") or logged["model"],
            "anneal us": time,
            "measured gap": round((logged["mean_energy"] - best) / (bqm.offset - best), 4),
            "simulated gap": round((figures["energy"] - best) / (bqm.offset - best), 4),
            "measured broken": round(logged["broken"], 4),
            "simulated broken": round(figures["broken"], 4),
            "auto over used": round(self._auto_on(bqm, chains) / strength, 2),
        }

    def _figures(
        self, bqm: Any, chains: Any, strength: float, known: Any, time: float = 20
    ) -> dict[str, float]:
        embedded = embed_bqm(bqm, chains, self._target, strength)
        calls = [
            self._qpu.sample(embedded, num_reads=_READS, answer_mode="raw", annealing_time=time)
            for _ in range(_CALLS)
        ]
        record = unembed_sampleset(dimod.concatenate(calls), chains, bqm, None, True).record
        return {
            "error": np.median(1 - record.energy / (known.get("best") or 1)),
            "energy": record.energy.mean(),
            "broken": record.chain_break_fraction.mean(),
            "feasible": np.isclose(record.energy, 0, atol=1e-6).mean(),
        }

    @functools.cache  # noqa: B019
    def _auto(self, name: str) -> float:
        """The strongest chain that "auto" gives to the same chains."""
        experiment, size, *_ = words = name.split()
        chains = dict(enumerate(self._known[name]["chains"]))
        return self._auto_on(model(experiment, int(size), int(words[-1])), chains)

    def _auto_on(self, bqm: Any, chains: dict[int, Any]) -> float:
        wiring = Wiring.of(self._graph, {variable: chains[variable] for variable in bqm.variables})
        (strengths,) = tuned(bqm, wiring, Ranges.of(self._qpu.properties), False, 0).strengths
        return max(strengths.values()) if isinstance(strengths, dict) else strengths


def rms(values: Any) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def replayed_runs(folder: Path, on_chip: Replay) -> Iterator[common.Row]:
    """Replay each logged run, and tell whether the simulator's constants were fitted to it."""
    on_full = {name: Replay(folder, made_up_chip(chip)) for name, chip in _FULL_CHIPS.items()}
    for log in ("runs", "more-runs", "generations"):
        runs = json.loads(lzma.decompress((folder / f"{log}.json.xz").read_bytes()))
        for number, run in enumerate(runs):
            generation, replay, fitted = "Advantage", on_chip, log == "runs" and number % 2 == 0
            if log == "generations":  # split by "system 3, 12 steps", so no model is on both sides
                generation = run["chip"].split("_")[0]
                replay, fitted = on_full[generation], int(run["model"].split()[1][:-1]) % 2 == 1
            yield {"generation": generation, "log": log, "fitted": fitted} | replay.run(run)


def summary(runs: list[common.Row]) -> Iterator[common.Row]:
    """Yield the misses for each log, and for all logs of a generation."""
    groups: dict[tuple[str, bool, str], list[common.Row]] = {}
    for run in runs:
        for log in (run["log"], "all"):
            groups.setdefault((run["generation"], run["fitted"], log), []).append(run)
    for (generation, fitted, log), own in sorted(groups.items()):
        yield {"generation": generation, "fitted": fitted, "log": log} | misses_of(own)


def misses_of(own: list[common.Row]) -> common.Row:
    """In percentage points, and the typical factor by which the gap is off."""
    gaps, broken = (
        100
        * np.array([[run[f"{kind} {key}"] for run in own] for kind in ("simulated", "measured")])
        for key in ("gap", "broken")
    )
    return {
        "runs": len(own),
        "gap, rms miss": round(rms(gaps[0] - gaps[1]), 1),
        "broken, rms miss": round(rms(broken[0] - broken[1]), 1),
        "gap, factor": round(np.exp(rms(np.log((gaps[0] + 0.1) / (gaps[1] + 0.1)))), 2),
        "least auto over used, where a tenth broke": min(
            (run["auto over used"] for run in own if run["measured broken"] >= 0.1), default=None
        ),
    }


def draw(rows: list[common.Row]) -> Figure:
    figure = Figure(figsize=(13, 4.2), layout="constrained")
    for ax, (experiment, key) in zip(figure.subplots(1, 3), _PANELS, strict=True):
        own = sorted(
            (r for r in rows if r["experiment"] == experiment), key=lambda r: r["strength"]
        )
        for index, size in enumerate(sorted({row["n"] for row in own})):
            points, colour = [row for row in own if row["n"] == size], f"C{index}"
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
    runs = list(replayed_runs(folder, replay))
    common.write_csv(output / "hardware-runs.csv", runs)
    common.write_csv(output / "hardware-summary.csv", list(map(common.shown, summary(runs))))
    rows = [
        common.shown(replay.point(experiment, measured))
        for experiment in ("glass", "portfolio")
        for measured in common.read_csv(folder / f"{experiment}.csv")
    ]
    common.write_csv(output / "hardware.csv", rows)
    draw(rows).savefig(output / "hardware.png", dpi=80)
    for experiment, key in _PANELS:
        misses = [
            r[f"simulated {key}"] - r[f"measured {key}"]
            for r in rows
            if r["experiment"] == experiment
        ]
        common.shown({f"{experiment} {key}, rms miss": round(100 * rms(misses), 1)})


if __name__ == "__main__":
    main()
