"""The problem file that ``embed`` and ``verify`` take, and what they say of how it was read."""

from __future__ import annotations

import collections
import unicodedata
from collections.abc import Hashable
from typing import TYPE_CHECKING, NamedTuple

import click

from dwave_lcge.cli.output import Data, pluralize
from dwave_lcge.readers.problem_formats import FORMATS
from dwave_lcge.support.budget import Budget
from dwave_lcge.support.textfiles import escape_unprintable, name_file_in_errors

if TYPE_CHECKING:
    import dimod

    from dwave_lcge.constraints.encoding import Encoding
    from dwave_lcge.constraints.translation import Translation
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
    translation: Translation | None = None  # of a model with constraints

    def build_binary_model(self) -> dimod.BinaryQuadraticModel | None:
        """Return the file's own model, if it has biases."""
        return self.reading.to_bqm() if self.reading else None

    def encode(self, graph: WorkingGraph, seed: int) -> Encoding | None:
        """Return the encoding of a model with constraints for a QPU with this graph."""
        if self.translation is None:
            return None
        from dwave_lcge.constraints.encoding import finish_encoding

        return finish_encoding(self.translation, graph.topology.family, seed, Budget())


def load_problem(path: str | None, format: str | None) -> ProblemFile:
    """Read the file. Its variables must be told apart by their text, all that JSON keeps."""
    from dwave_lcge.embeddings.problems import LabelledProblem
    from dwave_lcge.readers.problem_files import read_problem_file

    if path is None:
        if format is not None:
            raise click.UsageError("--format is for a problem's file, and none is given")
        return ProblemFile(None, {}, [])
    reading = read_problem_file(path, format)
    cqm, translation = reading.constrained_model, None
    if cqm is None:
        problem = LabelledProblem.from_edges(reading.pairs)
    else:
        from dwave_lcge.constraints.translation import translate

        with name_file_in_errors(path):
            translation = translate(cqm)
        problem = LabelledProblem.from_problem_like(translation.to_graph())
        counts = [
            f"{len(items)} {pluralize(noun, len(items))}"
            for noun, items in [("variable", cqm.variables), ("constraint", cqm.constraints)]
        ]
        encoded = f" with {' and '.join(counts)}, encoded as a binary model"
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
    read_as = {"read_as": data | {"similar_names": alike}}
    return ProblemFile(problem, read_as, [line, *remarks], reading, translation)


def _find_look_alikes(labels: list[Hashable]) -> list[list[str]]:
    """Return the first few pairs of words that differ only in case, width or a full stop."""
    groups = collections.defaultdict(list)
    for label in labels:
        if isinstance(label, str) and sum(map(str.isalpha, label)) > 1:
            groups[unicodedata.normalize("NFKC", label).casefold().strip(". ")].append(label)
    return [names[:2] for names in groups.values() if len(names) > 1][:_MOST_REMARKS]
