"""METIS graphs: ``n m``, and then for each variable a line of its neighbours, numbered from 1."""

from __future__ import annotations

import re

from dwave_lcge.readers.limits import require_within_limits
from dwave_lcge.readers.problem_files.reading import Edge, Reading, Resemblance, WrongFormatError

_HEADER = re.compile(
    r"(?:[ \t]*(?:%.*)?\n)*[ \t]*(?P<variables>\d{1,18})[ \t]+(?P<edges>\d{1,18})"
    r"(?:[ \t]+(?P<flags>[01]{1,3})(?:[ \t]+(?P<weights>\d{1,4}))?)?[ \t]*\n"
)
# Entries that must be listed at both ends for a file to be surely meant as METIS. With fewer, more
# small edge lists are refused because they agree by chance.
_MIN_CONVINCING_ENTRIES = 5
# Digits of a neighbour that are read. A longer number is no variable anyway.
_MAX_DIGITS = 19


def read_metis(text: str) -> Reading:
    """Read a METIS graph. Every edge stands at both of its ends, so an edge list hardly passes."""
    header = _HEADER.match(text)
    if not header:
        raise WrongFormatError("there is no METIS header such as '4 3'")
    num_variables, num_edges = int(header["variables"]), int(header["edges"])
    rows = _split_neighbours(text, header, num_variables, num_edges)
    entries = {
        (variable, int(cell[:_MAX_DIGITS]))
        for variable, cells in enumerate(rows, start=1)
        for cell in cells
    }
    one_sided = [(u, v) for u, v in entries if u == v or (v, u) not in entries]
    resemblance = _judge_resemblance(len(entries), one_sided, len(rows))
    if one_sided:
        u, v = min(one_sided)
        message = f"in this METIS file {u} lists {v}, which doesn't list it"
        raise WrongFormatError(message, resemblance)
    has_repeats = len(entries) != sum(map(len, rows))
    if has_repeats or len(entries) != 2 * num_edges or len(rows) > num_variables:
        raise WrongFormatError(
            f"the METIS header's count is {num_variables} and {num_edges}, "
            f"not {len(rows)} rows and {len(entries) // 2} edges",
            resemblance,
        )
    require_within_limits(nodes=num_variables, edges=num_edges)
    edges: list[Edge] = [(variable, variable, None) for variable in range(1, num_variables + 1)]
    edges += sorted((u, v, None) for u, v in entries if u < v)
    return Reading("metis", "METIS", edges, header_lines=(header.group().count("\n"),))


def _split_neighbours(
    text: str, header: re.Match[str], num_variables: int, num_edges: int
) -> list[list[str]]:
    """Return the neighbours in each row below the header, without the sizes and weights."""
    flags = (header["flags"] or "").zfill(3)
    has_sizes, has_variable_weights, has_edge_weights = (flag == "1" for flag in flags)
    first_neighbour = 1 if has_sizes else 0
    if has_variable_weights:
        first_neighbour += int(header["weights"] or 1)
    stride = 2 if has_edge_weights else 1
    body = re.sub(r"(?m)^[ \t]*%.*\n?", "", text[header.end() :]).rstrip()
    if body.count("\n") > num_variables or re.search(r"[^\d\s]", body, re.A):
        raise WrongFormatError(f"the METIS header promises {num_variables} rows of whole numbers")
    # A text that is too short for so many edges, at two characters a number and two ends an edge,
    # may be an edge list that starts with large numbers.
    if 4 * num_edges * stride <= len(body) + 1:
        require_within_limits(nodes=num_variables, edges=num_edges)
    return [line.split()[first_neighbour::stride] for line in body.split("\n")]


def _judge_resemblance(
    num_entries: int, one_sided: list[tuple[int, int]], num_rows: int
) -> Resemblance:
    """Return a weak resemblance if most of the rows agree with each other, and a strong if all do.

    An entry whose other end has no row counts for neither, because the file may be cut short.
    """
    num_agreeing = num_entries - len(one_sided)
    num_disputed = sum(neighbour <= num_rows for _, neighbour in one_sided)
    if num_disputed == 0 and num_agreeing >= _MIN_CONVINCING_ENTRIES:
        return Resemblance.STRONG
    return Resemblance.WEAK if num_disputed < num_agreeing else Resemblance.NONE
