"""The problem file that ``embed`` and ``verify`` take, and what they say of how it was read."""

from __future__ import annotations

import collections
import unicodedata
from collections.abc import Hashable
from typing import TYPE_CHECKING, NamedTuple

import click

from dwave_lcge.cli.output import Data, pluralize
from dwave_lcge.readers.problem_formats import FORMATS
from dwave_lcge.support.textfiles import escape_unprintable, name_file_in_errors

if TYPE_CHECKING:
    import dimod

    from dwave_lcge.embeddings.problems import LabelledProblem
    from dwave_lcge.hardware.graph import WorkingGraph
    from dwave_lcge.readers.problem_files.reading import Reading

_MOST_REMARKS = 5  # on names that look alike, so that they don't drown the report

format_option = click.option(
    "--format",
    "problem_format",
    type=click.Choice(FORMATS, case_sensitive=False),
    help="How to read the problem, where its content doesn't decide.",
)


class ProblemFile(NamedTuple):
    problem: LabelledProblem | None
    data: Data
    lines: list[str]  # for the report
    reading: Reading | None = None

    def build_model(self, graph: WorkingGraph, seed: int) -> dimod.BinaryQuadraticModel | None:
        """Return the model that a QPU with this graph would get, if the file has biases."""
        if self.reading is None:
            return None
        if self.reading.constrained_model is None:
            return self.reading.to_bqm()
        from dwave_lcge.constraints.encoding import encode_cqm

        return encode_cqm(self.reading.constrained_model, seed=seed, target=graph).bqm


def load_problem(path: str | None, format: str | None) -> ProblemFile:
    """Read the file. Its variables must be told apart by their text, all that JSON keeps."""
    from dwave_lcge.embeddings.problems import LabelledProblem
    from dwave_lcge.readers.problem_files import read_problem_file

    if path is None:
        if format is not None:
            raise click.UsageError("--format is for a problem's file, and none is given")
        return ProblemFile(None, {}, [])
    reading = read_problem_file(path, format)
    if reading.constrained_model is None:
        problem = LabelledProblem.from_edges(reading.pairs)
    else:
        from dwave_lcge.constraints.encoding import encoded_graph

        with name_file_in_errors(path):
            problem = encoded_graph(reading.constrained_model)
        counts = (
            len(reading.constrained_model.variables),
            len(reading.constrained_model.constraints),
        )
        encoded = " with {} variables and {} constraints, encoded as a binary model".format(*counts)
        reading = reading._replace(description=reading.description + encoded)
    if not problem.labels:
        raise ValueError(f"{path}: the problem has no variables that are free")
    ((name, count),) = collections.Counter(map(str, problem.labels)).most_common(1)
    if count > 1:
        raise ValueError(f"{path}: two variables are both written {name!r:.40}: rename one")
    skipped = {"title": reading.title_lines, "header": reading.header_lines}
    data = {
        "format": reading.format,
        "description": reading.description,
        "variables": problem.graph.size,
        "edges": len(problem.graph.edges),
    } | {f"{kind}_lines": list(lines) for kind, lines in skipped.items()}
    notes = [
        f"; {kind} on {pluralize('line', len(lines))} {', '.join(map(str, lines))}"
        for kind, lines in skipped.items()
        if lines
    ]
    line = escape_unprintable(f"Read as:  {reading.description}{''.join(notes)}")
    alike = _find_look_alikes(problem.labels)
    remarks = [
        escape_unprintable(f"Note:     {a!r} and {b!r} are taken for two variables")
        for a, b in alike
    ]
    return ProblemFile(
        problem, {"read_as": data | {"similar_names": alike}}, [line, *remarks], reading
    )


def _find_look_alikes(labels: list[Hashable]) -> list[list[str]]:
    """Return the first few pairs of words that differ only in case, width or a full stop."""
    groups = collections.defaultdict(list)
    for label in labels:
        if isinstance(label, str) and sum(map(str.isalpha, label)) > 1:
            groups[unicodedata.normalize("NFKC", label).casefold().strip(". ")].append(label)
    return [names[:2] for names in groups.values() if len(names) > 1][:_MOST_REMARKS]
