"""Run the same requests on COMMIT and on the working tree, and print the cases that differ.

The two take turns, case by case, so that a machine whose speed drifts treats them alike.
"""

from __future__ import annotations

import contextlib
import io
import math
import os
import pickle
import re
import statistics
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import click
from tqdm import tqdm

from benchmarks.compare_cases import FULL, QUICK, WARM_UP, Case

ROOT = Path(__file__).parent.parent
CHIPS = ("Advantage2_system1.5", "Advantage_system4.1")
# A time differs if it is off by both this factor and this many seconds. Less is noise.
NOTABLE_FACTOR, NOTABLE_SECONDS = 1.25, 0.1


class Outcome(NamedTuple):
    seconds: float
    chains: int  # over all copies or sizes. It is 0 if nothing was found
    digest: str  # of the chains and of any submitted model, or else the error's message
    longest: int = 0
    qubits: int = 0

    def __str__(self) -> str:
        figures = f"{self.chains} chains, {self.longest} / {self.qubits}" if self.chains else "none"
        return f"{figures}, {self.seconds:.2f} s"


class Pair(NamedTuple):
    name: str
    before: Outcome
    after: Outcome

    @property
    def is_same(self) -> bool:
        return self.before.digest == self.after.digest

    @property
    def differs(self) -> bool:
        quicker, slower = sorted([self.before.seconds, self.after.seconds])
        return not self.is_same or slower > max(NOTABLE_FACTOR * quicker, quicker + NOTABLE_SECONDS)

    def ratio(self, figure: str) -> float:
        before, after = getattr(self.before, figure), getattr(self.after, figure)
        if not before:
            return math.inf if after else 1.0
        return float(after / before)

    @property
    def loss(self) -> tuple[float, float, float, float]:
        """How much worse it got, in the order by which results are ranked."""
        return (
            -self.ratio("chains"),
            self.ratio("longest"),
            self.ratio("qubits"),
            self.ratio("seconds"),
        )


def export_commit(commit: str) -> Path:
    """Return a folder with the commit's package. It is kept, and so is its compiled code."""

    def git(*arguments: str) -> bytes:
        done = subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True)
        if done.returncode:
            raise click.ClickException(f"cannot read commit {commit!r}: {done.stderr.decode()}")
        return done.stdout

    name = git("rev-parse", "--verify", f"{commit}^{{commit}}").decode().strip()
    folder = ROOT / "build" / "compare" / name
    if not folder.exists():
        with tarfile.open(fileobj=io.BytesIO(git("archive", name, "dwave_lcge"))) as archive:
            archive.extractall(folder, filter="data")
    return folder


@contextlib.contextmanager
def start_worker(tree: Path, seed: int) -> Iterator[Callable[[Path, Case], Outcome | None]]:
    """Give a function that runs a case on a chip, in a process with this tree's package."""
    command = [sys.executable, Path(__file__).with_name("compare_worker.py")]
    with tempfile.TemporaryDirectory() as cache:
        settings = os.environ | {"PYTHONPATH": str(tree), "DWAVE_LCGE_CACHE_DIR": cache}
        settings["PYTHONHASHSEED"] = "0"  # dimod orders the constraints of a file by their hashes
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen(command, env=settings, **pipes) as process:

            def run(chip: Path, case: Case) -> Outcome | None:
                request = str(chip), seed, case.call, case.make_problem(seed), case.options
                pickle.dump(request, process.stdin)
                process.stdin.flush()
                try:
                    figures = pickle.load(process.stdout)
                except EOFError:
                    raise click.ClickException(f"{case.name!r} failed in {tree}") from None
                return Outcome(**figures) if figures else None

            yield run
            pickle.dump(None, process.stdin)


def report(pairs: list[Pair]) -> list[str]:
    """Return the cases that differ, the worst first, and then the geometric means."""
    differing = sorted((pair for pair in pairs if pair.differs), key=lambda pair: pair.loss)
    lines = [
        f"{pair.name}: {pair.before} -> {pair.after}" + (" (same result)" if pair.is_same else "")
        for pair in reversed(differing)
    ]
    same = sum(pair.is_same for pair in pairs)
    lines.append(f"The same chains and submitted models in {same} of {len(pairs)} cases")
    found = [pair for pair in pairs if pair.before.chains and pair.after.chains]
    for figure, among in [("longest", found), ("qubits", found), ("seconds", pairs)]:
        if among:
            mean = statistics.geometric_mean(pair.ratio(figure) for pair in among)
            lines.append(f"{figure}: {mean:.3f} times the commit's, in geometric mean")
    return lines


@click.command(help=__doc__)
@click.argument("commit")
@click.option("--full", is_flag=True, help="The full set, in place of the quick one.")
@click.option("--only", default="", metavar="REGEX", help="Only the cases or chips that match.")
@click.option("--seed", type=click.IntRange(0), default=0, help="For the problems and the search.")
@click.option(
    "--chips",
    "folder",
    type=click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path),
    default=ROOT.parent / "shared" / "chips",
    help=f"The folder with {CHIPS[0]}.json and {CHIPS[1]}.json.",
)
def main(commit: str, full: bool, only: str, seed: int, folder: Path) -> None:
    named = {
        f"{case.name} on {chip}": (folder / f"{chip}.json", case)
        for case in (FULL if full else QUICK)
        for chip in CHIPS
    }
    chosen = {name: request for name, request in named.items() if re.search(only, name)}
    if not chosen:
        raise click.UsageError(f"no case matches {only!r}")
    pairs = []
    with start_worker(export_commit(commit), seed) as old, start_worker(ROOT, seed) as new:
        for case in WARM_UP:
            for run in (old, new):
                run(folder / f"{CHIPS[0]}.json", case)
        for number, (name, request) in enumerate(tqdm(chosen.items(), disable=None, leave=False)):
            outcomes = {run: run(*request) for run in ((old, new) if number % 2 else (new, old))}
            if (before := outcomes[old]) and (after := outcomes[new]):
                pairs.append(Pair(name, before, after))
    if len(pairs) < len(chosen):
        click.echo(f"Left out {len(chosen) - len(pairs)} cases whose call the commit lacks")
    click.echo("\n".join(report(pairs)))


if __name__ == "__main__":
    main()
