"""Simulated answers to random polynomials on CHIPS: sample_cqm beside HigherOrderComposite.

Both get the same reads. Ocean's composite runs over its own EmbeddingComposite and over ours, with
its default penalty and with the best of a sweep, which is picked afterwards for each polynomial.
"""

from __future__ import annotations

import itertools
import statistics
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import dimod
import numpy as np
from dwave.system import EmbeddingComposite

from benchmarks import common
from dwave_lcge import CliqueTemplateComposite
from dwave_lcge.testing import mock_sampler

_READS = 256
_VARIABLES, _TERMS = 20, 40
_PENALTIES = (1, 2, 4, 8, 16)  # the first is the composite's default


def make_polynomial(vartype: str, seed: int) -> Any:
    """Return one whose terms have three or four variables, with a linear term for each variable."""
    random = np.random.default_rng(seed)
    terms = {(v,): float(random.integers(-2, 3)) for v in range(_VARIABLES)}
    for _ in range(_TERMS):
        variables = random.choice(_VARIABLES, random.choice([3, 3, 4]), replace=False)
        terms[tuple(variables.tolist())] = float(random.choice([-3, -2, 2, 3]))
    return dimod.BinaryPolynomial(terms, vartype)


def measure(polynomial: Any, qpu: Any) -> Iterator[tuple[str, float]]:
    """Yield each method's miss. Every read counts, by the polynomial's own variables."""
    optimum = dimod.ExactPolySolver().sample_poly(polynomial).first.energy

    def miss(reads: Any) -> float:
        return round(100 * (polynomial.energies(reads).min() - optimum) / abs(optimum), 1)

    ours = CliqueTemplateComposite(qpu, fit=True, cache=False)
    cqm = dimod.make_quadratic_cqm(polynomial)
    yield "sample_cqm", miss(ours.sample_cqm(cqm, num_reads=_READS))
    for name, child in {"Ocean's chains": EmbeddingComposite(qpu), "our chains": ours}.items():
        composite = dimod.HigherOrderComposite(child)
        misses = [
            miss(composite.sample_poly(polynomial, penalty_strength=penalty, num_reads=_READS))
            for penalty in _PENALTIES
        ]
        yield f"default, {name}", misses[0]
        yield f"swept, {name}", min(misses)


@click.command(help=__doc__)
@click.argument("chips", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--count", default=5, help="The polynomials of each vartype.")
@common.output_option
def main(chips: list[Path], count: int, output: Path) -> None:
    warnings.simplefilter("ignore")
    rows = []
    for chip, vartype in itertools.product(chips, ["BINARY", "SPIN"]):
        qpu = mock_sampler(chip, simulate=True)
        runs = [dict(measure(make_polynomial(vartype, seed), qpu)) for seed in range(count)]
        means = {name: round(statistics.mean(run[name] for run in runs), 1) for name in runs[0]}
        rows.append(common.shown({"chip": chip.stem, "vartype": vartype} | means))
    common.write_csv(output / "polynomials.csv", rows)


if __name__ == "__main__":
    main()
