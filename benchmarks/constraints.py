"""Simulated answers to models with constraints on CHIPS, beside dimod's encoding.

FOLDER has constrained/NAME.lp for each model of constrained/index.csv, the models of
written/index.csv in sketches/written.py, and a second simulator as sketches/rotors.py. Models as
people write them go to our method alone.
"""

from __future__ import annotations

import importlib
import itertools
import statistics
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import click
import dimod
import numpy as np

from benchmarks import common, constraints_written
from benchmarks.constraints_made_up import DEVELOPMENT, HELD_OUT, made_up, optimum
from dwave_lcge import CliqueTemplateComposite, encode_cqm
from dwave_lcge.testing import mock_sampler

OURS, PASSED, DIMOD, SWEPT = "ours", "passed on", "dimod", "dimod swept"
_READS = 256
_SWEEP = 10.0 ** -np.arange(7)  # times dimod's default weight

Encoded = tuple[Any, Callable[[Any], Any]]  # a binary model, and the decoder of its samples


class Case(NamedTuple):
    group: str
    name: str
    cqm: Any
    optimum: float
    sibling: Any = None  # another instance of its family


class Rotors(dimod.Sampler):
    """It answers for a mock QPU with the second simulator."""

    parameters = properties = None

    def sample(self, bqm: Any, num_reads: int, **_: Any) -> Any:
        spins = bqm.change_vartype("SPIN", inplace=False)
        states = importlib.import_module("rotors").sample(spins, num_reads)
        return dimod.SampleSet.from_samples_bqm(states, spins).change_vartype(bqm.vartype)


def cases_in(folder: Path) -> Iterator[Case]:
    for row in common.read_csv(folder / "index.csv"):
        cqm = dimod.lp.load(str(folder / f"{row['model']}.lp"))
        yield Case("shared", row["model"], cqm, float(row["optimum"]))
    for group, kinds in {"development": DEVELOPMENT, "held out": HELD_OUT}.items():
        siblings = made_up(kinds, seed=1)
        for name, cqm in made_up(kinds).items():
            yield Case(group, name, cqm, optimum(cqm), siblings[name])


def written_cases_in(folder: Path) -> Iterator[Case]:
    written = importlib.import_module("written")
    for row in common.read_csv(folder / "index.csv"):
        cqm = getattr(written, row["kind"])(int(row["seed"]))
        yield Case("written", f"{row['kind']} {row['seed']}", cqm, float(row["optimum"]))
    for seed in (0, 1):
        for name, cqm in made_up(constraints_written.KINDS, seed).items():
            yield Case("written, held out", f"{name} {seed}", cqm, optimum(cqm))


def encodings(method: str, case: Case, qpu: Any, seed: int) -> Iterator[Encoded]:
    """Yield nothing if the method can't take the model, and several of which the best counts."""
    cqm = case.cqm
    vartypes = set(map(cqm.vartype, cqm.variables))

    def judged(samples: Any, sampleset: Any) -> Any:
        counts = sampleset.record.num_occurrences
        return dimod.SampleSet.from_samples_cqm(samples, cqm, num_occurrences=counts)

    if method == OURS or (method == PASSED and case.sibling):
        weights = (
            None if method == OURS else encode_cqm(case.sibling, seed=seed, target=qpu).weights
        )
        encoding = encode_cqm(cqm, weights, seed=seed, target=qpu)
        yield encoding.bqm, encoding.decode
    elif method == DIMOD or (method == SWEPT and case.group == "shared"):
        if dimod.SPIN in vartypes:  # dimod 0.12.24 fails on them
            return
        biases = [*cqm.objective.linear.values(), *cqm.objective.quadratic.values()]
        for weight in [None] if method == DIMOD else 10 * np.abs(biases).max() * _SWEEP:
            bqm, invert = dimod.cqm_to_bqm(cqm, weight)

            def decode(reads: Any, labels: Any = bqm.variables, invert: Any = invert) -> Any:
                rows = (
                    {labels[i]: int(x) for i, x in row.items()} for row in reads.samples(None, None)
                )
                return judged(list(map(invert, rows)), reads)

            # Slack variables get new labels each time, which would defeat the cache.
            yield bqm.relabel_variables_as_integers(inplace=False)[0], decode


def measured(case: Case, encoded: Encoded, sampler: Any) -> common.Row:
    bqm, decode = encoded
    reads = sampler.sample(bqm, num_reads=_READS, return_embedding=True)
    record = decode(reads).record
    best = record.energy[record.is_feasible].min(initial=np.inf)
    return {
        "qubits": sum(map(len, reads.info["embedding_context"]["embedding"].values())),
        "feasible": round(np.average(record.is_feasible, weights=record.num_occurrences), 3),
        "miss": abs(round(min(100, 100 * (best - case.optimum) / abs(case.optimum)), 2)),
    }


def rows_of(method: str, cases: list[Case], chip: Path, runs: int, cache: Any) -> Iterator[Any]:
    """The second simulator gets the encodings of the first run, unless there are seven of each."""
    for run in range(runs):
        qpus = {"ours": mock_sampler(chip, simulate=True, seed=run)}
        if run == 0 and method != SWEPT:
            qpus["rotors"] = mock_sampler(chip, substitute_sampler=Rotors(), exact_solver_cutoff=0)
        for case in cases:
            began = time.process_time()
            encoded = list(encodings(method, case, qpus["ours"], run))
            seconds = round(time.process_time() - began, 2)
            for simulator, qpu in qpus.items() if encoded else ():
                sampler = CliqueTemplateComposite(qpu, fit=True, cache=cache)
                best = min(
                    (measured(case, one, sampler) for one in encoded), key=lambda r: r["miss"]
                )
                keys = {"method": method, "chip": chip.stem, "simulator": simulator, "run": run}
                where = {"group": case.group, "model": case.name}
                yield common.shown(keys | where | best | {"seconds": seconds})


def summary(rows: list[common.Row]) -> Iterator[common.Row]:
    """The qubits are relative to ours, in geometric mean over the models that the method takes."""
    ours = {(r["chip"], r["model"]): int(r["qubits"]) for r in rows if r["method"] == OURS}
    names = ("group", "simulator", "chip", "method", "run")

    def key(row: common.Row) -> list[str]:
        return [str(row[name]) for name in names]

    for cells, group in itertools.groupby(sorted(rows, key=key), key):
        part = list(group)
        misses = [float(row["miss"]) for row in part]
        ratios = [int(r["qubits"]) / ours.get((r["chip"], r["model"]), np.nan) for r in part]
        yield dict(zip(names, cells, strict=True)) | {
            "models": len(part),
            "mean_miss": round(statistics.mean(misses), 1),
            "worst_miss": max(misses),
            "median_miss": round(statistics.median(misses), 1),
            "none_feasible": sum(not float(row["feasible"]) for row in part),
            "qubits": round(float(np.exp(np.log(ratios).mean())), 3),
        }


@click.command(help=__doc__)
@common.folder_argument
@click.argument("chips", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option(
    "--runs", default=2, help="Our submissions for each model. The other methods get one."
)
@common.output_option
def main(folder: Path, chips: list[Path], runs: int, output: Path) -> None:
    sys.path.append(str(folder / "sketches"))
    warnings.simplefilter("ignore")  # the results count the models with no feasible read
    cases = list(cases_in(folder / "constrained"))
    written = list(written_cases_in(folder / "written"))
    rows = []
    with tempfile.TemporaryDirectory() as cache:
        for chip in chips:
            rows += rows_of(OURS, cases + written, chip, runs, cache)
            for method in (PASSED, DIMOD, SWEPT):
                rows += rows_of(method, cases, chip, 1, cache)
    common.write_csv(output / "constraints.csv", rows)
    common.write_csv(output / "constraints-summary.csv", map(common.shown, summary(rows)))


if __name__ == "__main__":
    main()
