"""What a reader makes of a file, and the rule for files that can be read in several ways."""

from __future__ import annotations

import collections
import enum
import math
import numbers
from collections.abc import Callable, Hashable, Iterable
from typing import TYPE_CHECKING, NamedTuple

import networkx as nx

if TYPE_CHECKING:
    import dimod

Pair = tuple[Hashable, Hashable]
# Two variables and their bias, or None if the file gives none. A loop (v, v, bias) names a
# variable. It is a plain tuple because a file may have millions, and named ones are slow to make.
Edge = tuple[Hashable, Hashable, float | None]

# Lines of titles that may stand above the data. More allow longer ones, but take more trials.
MAX_TITLE_LINES = 20


class ProblemGraph(NamedTuple):
    """A problem without its biases, in a form that can be compared."""

    variables: set[Hashable]
    edges: set[frozenset[Hashable]]


class Reading(NamedTuple):
    """The problem that one reader found in a file, and how it understood the file."""

    format: str  # as --format names it
    description: str  # for the report, after "Read as:"
    edges: list[Edge]
    title_lines: tuple[int, ...] = ()
    header_lines: tuple[int, ...] = ()
    is_unlikely: bool = False  # such a reading is taken only if there is no other
    # A model with constraints or integers. The edges are then those of its objective.
    constrained_model: dimod.ConstrainedQuadraticModel | None = None
    vartype: str | None = None  # "SPIN" or "BINARY", if the file states it

    @property
    def pairs(self) -> list[Pair]:
        """The edges and loops without their biases."""
        return [(u, v) for u, v, _ in self.edges]

    def biases(self) -> dict[Pair, float]:
        """Return the biases as a QUBO's dictionary. An edge without a bias counts as 1."""
        biases: dict[Pair, float] = collections.defaultdict(float)
        for u, v, bias in self.edges:
            biases[u, v] += 1 if bias is None else bias
        return biases

    def to_bqm(self) -> dimod.BinaryQuadraticModel | None:
        """Return the binary quadratic model, or None unless each coupling has a finite bias.

        Where the file doesn't say, it is a QUBO if it has linear biases, and else an Ising model.
        """
        import dimod

        couplings = [(u, v, bias) for u, v, bias in self.edges if u != v]
        if not couplings or any(bias is None for _, _, bias in couplings):
            return None
        loops = [(u, bias) for u, v, bias in self.edges if u == v]
        linear = [(variable, bias) for variable, bias in loops if bias]
        bqm = dimod.BQM(self.vartype or ("BINARY" if linear else "SPIN"))
        bqm.add_linear_from([(variable, 0) for variable, _ in loops])
        bqm.add_linear_from(linear)
        bqm.add_quadratic_from(couplings)
        is_finite = all(bias is None or math.isfinite(bias) for _, _, bias in self.edges)
        return bqm if is_finite else None

    def variables(self) -> set[Hashable]:
        return {variable for u, v, _ in self.edges for variable in (u, v)}

    def graph(self) -> ProblemGraph:
        edges = {frozenset((u, v)) for u, v, _ in self.edges if u != v}
        return ProblemGraph(self.variables(), edges)


class Resemblance(enum.IntEnum):
    """How much a file looks as if it was meant to be in the format of a reader that refused it."""

    NONE = 0
    WEAK = 1
    STRONG = 2
    CERTAIN = 3


class WrongFormatError(ValueError):
    """The content is not in this reader's format, so another reader may be tried.

    If all of them refuse, the user gets the message with the highest ``resemblance``. A plain
    ``ValueError`` from a reader instead ends the trials at once.
    """

    def __init__(self, message: str, resemblance: Resemblance = Resemblance.NONE) -> None:
        super().__init__(message)
        self.resemblance = resemblance


def choose_reading(readers: Iterable[Callable[[], Reading]]) -> Reading:
    """Try every reader, and return the first plausible reading if all such have the same graph.

    Raises:
        ValueError: Two plausible readings differ, or every reader refused the file.
    """
    readings, refusals = [], []
    for read in readers:
        try:
            readings.append(read())
        except WrongFormatError as refusal:
            refusals.append(refusal)
    if not readings:
        raise max(refusals, key=lambda refusal: refusal.resemblance)
    first, *others = [reading for reading in readings if not reading.is_unlikely] or readings
    for other in others:
        if other.graph() != first.graph():
            raise _ambiguity_error(first, other)
    return first


def edges_from_graph(graph: nx.Graph) -> list[Edge]:
    """Return a loop with the ``bias`` of each node, and then each edge with its ``weight``."""
    loops = [(node, node, parse_bias(bias)) for node, bias in graph.nodes(data="bias")]
    return loops + [(u, v, parse_bias(weight)) for u, v, weight in graph.edges(data="weight")]


def parse_bias(value: object) -> float | None:
    """Return a number or its text as a float, and None for anything else."""
    if isinstance(value, str):
        value = value.replace(",", ".")
    elif not isinstance(value, numbers.Real):
        return None
    try:
        return float(value)
    except (ValueError, OverflowError):
        return None


def not_quadratic_error(term: object) -> ValueError:
    return ValueError(
        f"the problem is not quadratic: {term!s:.60} is a cubic or higher term. "
        "Reduce it first, as with dimod.make_quadratic"
    )


def not_binary_error() -> ValueError:
    return ValueError("the model has variables that are not binary: make a BQM of it first")


def has_constraints_error() -> ValueError:
    return ValueError("the model has constraints: make a BQM of it first, as with dimod.cqm_to_bqm")


def several_problems_error(which: int | str) -> ValueError:
    return ValueError(f"the file holds several problems ({which}): save each in a file of its own")


def _ambiguity_error(first: Reading, second: Reading) -> ValueError:
    """Return the error that shows two readings with different graphs, and how to choose one."""
    if first.format == second.format:
        remedy = "put names in quotes"
    else:
        remedy = f"choose with --format {first.format} or --format {second.format}"
    return ValueError(
        f"this is ambiguous. It can be read as {_summarize(first)} or as {_summarize(second)}. "
        f"{_describe_difference(first.graph(), second.graph())}: {remedy}"
    )


def _summarize(reading: Reading) -> str:
    graph = reading.graph()
    return f"{reading.description} ({len(graph.variables)} variables, {len(graph.edges)} edges)"


def _describe_difference(first: ProblemGraph, second: ProblemGraph) -> str:
    """Name an edge that only one of the graphs has, or else such a variable."""
    if differing_edges := first.edges ^ second.edges:
        edge = min(differing_edges, key=lambda edge: sorted(map(repr, edge)))
        is_in_first = edge in first.edges
        difference = "the edge " + " - ".join(sorted(f"{end!r:.30}" for end in edge))
    else:
        variable = min(first.variables ^ second.variables, key=repr)
        is_in_first = variable in first.variables
        difference = f"the variable {variable!r:.30}"
    return f"Only the {'first' if is_in_first else 'second'} has {difference}"
