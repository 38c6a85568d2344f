"""What a reader makes of a file, and the one rule for files that can be read in several ways."""

from __future__ import annotations

import collections
import contextlib
import math
import numbers
from collections.abc import Callable, Hashable, Iterable
from typing import Any, NamedTuple

Edges = list[tuple[Any, ...]]  # two variables and perhaps a bias. A loop names a variable


class Reading(NamedTuple):
    format: str  # as --format names it
    description: str
    edges: Edges
    title_lines: tuple[int, ...] = ()
    header_lines: tuple[int, ...] = ()
    far_fetched: bool = False  # it stands only if there is no other
    constrained: Any = None  # a CQM with constraints or integers, whose objective has the edges
    vartype: str | None = None  # if the file states it

    @property
    def pairs(self) -> Edges:
        return [edge[:2] for edge in self.edges]

    def biases(self) -> dict[tuple[Any, ...], float]:
        """As a QUBO's dictionary. An edge without a bias counts 1."""
        found: dict[tuple[Any, ...], float] = collections.defaultdict(float)
        for u, v, *bias in self.edges:
            found[u, v] += bias[0] if bias else 1
        return found

    def model(self) -> Any:
        """Return the binary quadratic model, or None unless each coupling has a finite bias.

        Where the file doesn't say, it is a QUBO if it has linear biases, and else an Ising model.
        """
        import dimod

        couplings = [edge for edge in self.edges if edge[0] != edge[1]]
        terms = [edge for edge in self.edges if edge[2:]]
        if not couplings or not all(edge[2:] for edge in couplings):
            return None
        linear = [(u, bias) for u, v, bias in terms if u == v and bias]
        model = dimod.BQM(self.vartype or ("BINARY" if linear else "SPIN"))
        model.add_linear_from(
            [*((edge[0], 0) for edge in self.edges if edge[0] == edge[1]), *linear]
        )
        model.add_quadratic_from(couplings)
        return model if all(math.isfinite(edge[2]) for edge in terms) else None

    def graph(self) -> tuple[set[Hashable], set[frozenset[Hashable]]]:
        variables = {variable for edge in self.edges for variable in edge[:2]}
        return variables, {frozenset(edge[:2]) for edge in self.edges if edge[0] != edge[1]}


class MisfitError(ValueError):
    """The content is not in this reader's format.

    Args:
        likeness: How much it looks as if it was meant to be, from 0 to 3.
    """

    def __init__(self, message: str, likeness: int = 0) -> None:
        super().__init__(message)
        self.likeness = likeness


def only_reading(readers: Iterable[Callable[[], Reading]]) -> Reading:
    """The one plausible graph, or else a refusal with the rivals or with the likeliest cause."""
    readings, misfits = [], []
    for read in readers:
        try:
            readings.append(read())
        except MisfitError as misfit:
            misfits.append(misfit)
    if not readings:
        raise max(misfits, key=lambda misfit: misfit.likeness)
    first, *others = [reading for reading in readings if not reading.far_fetched] or readings
    for other in others:
        if other.graph() != first.graph():
            rivals = " or as ".join(map(_summary, (first, other)))
            choices = f"--format {first.format} or --format {other.format}"
            remedy = (
                "put names in quotes" if first.format == other.format else f"choose with {choices}"
            )
            raise ValueError(
                f"this is ambiguous. It can be read as {rivals}. "
                f"{_difference(first, other)}: {remedy}"
            )
    return first


def edges_of(graph: Any) -> Edges:
    edges = [with_bias((u, v), bias) for u, v, bias in graph.edges(data="weight")]
    return [with_bias((node, node), bias) for node, bias in graph.nodes(data="bias")] + edges


def with_bias(pair: tuple[Any, ...], *rest: Any) -> tuple[Any, ...]:
    """The pair, with the first of the rest if that is a number or the text of one."""
    if rest and isinstance(rest[0], numbers.Real | str):
        with contextlib.suppress(ValueError, OverflowError):
            return *pair[:2], float(
                rest[0].replace(",", ".") if isinstance(rest[0], str) else rest[0]
            )
    return pair[:2]


def not_quadratic(term: object) -> ValueError:
    return ValueError(
        f"the problem is not quadratic: {term!s:.60} is a cubic or higher term. "
        "Reduce it first, as with dimod.make_quadratic"
    )


def constrained() -> ValueError:
    return ValueError("the model has constraints: make a BQM of it first, as with dimod.cqm_to_bqm")


def several(count: int | str) -> ValueError:
    return ValueError(f"the file holds several problems ({count}): save each in a file of its own")


def _summary(reading: Reading) -> str:
    variables, edges = reading.graph()
    return f"{reading.description} ({len(variables)} variables, {len(edges)} edges)"


def _difference(first: Reading, second: Reading) -> str:
    """An edge that one reading has and the other lacks, or else such a variable."""
    one, other = first.graph(), second.graph()
    if edges := one[1] ^ other[1]:
        edge = min(edges, key=lambda edge: sorted(map(repr, edge)))
        found, what = (
            edge in one[1],
            "the edge " + " - ".join(sorted(f"{end!r:.30}" for end in edge)),
        )
    else:
        variable = min(one[0] ^ other[0], key=repr)
        found, what = variable in one[0], f"the variable {variable!r:.30}"
    return f"Only the {'first' if found else 'second'} has {what}"
