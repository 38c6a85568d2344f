"""METIS graphs: ``n m``, and then for each variable a line of its neighbours, numbered from 1."""

from __future__ import annotations

import re

from dwave_lcge.readers.limits import require_within_limits
from dwave_lcge.readers.problem_files.reading import Edges, MisfitError, Reading

_HEADER = re.compile(
    r"(?:[ \t]*(?:%.*)?\n)*[ \t]*(\d{1,18})[ \t]+(\d{1,18})"
    r"(?:[ \t]+([01]{1,3})(?:[ \t]+(\d{1,4}))?)?[ \t]*\n"
)


def read_metis(text: str) -> Reading:
    """Every edge stands at both of its ends, so an edge list hardly passes for this.

    A misfit has the likeness 1 if most of its rows agree with each other, and 2 if all do.
    """
    if not (header := _HEADER.match(text)):
        raise MisfitError("there is no METIS header such as '4 3'")
    size, promised, flags = int(header[1]), int(header[2]), (header[3] or "").zfill(3)
    skipped, stride = int(flags[0]) + int(flags[1]) * int(header[4] or 1), 1 + int(flags[2])
    body = re.sub(r"(?m)^[ \t]*%.*\n?", "", text[header.end() :]).rstrip()
    if body.count("\n") > size or re.search(r"[^\d\s]", body, re.A):
        raise MisfitError(f"the METIS header promises {size} rows of whole numbers")
    if 4 * promised * stride <= len(body) + 1:  # long enough to hold that many
        require_within_limits(size, promised)
    rows = [line.split()[skipped::stride] for line in body.split("\n")]
    ends = {(row, int(cell[:19])) for row, cells in enumerate(rows, start=1) for cell in cells}
    lone = [(row, other) for row, other in ends if row == other or (other, row) not in ends]
    disputed, agreed = sum(other <= len(rows) for _, other in lone), len(ends) - len(lone)
    likeness = (disputed < agreed) + (not disputed and agreed > 4)
    if lone:
        row, other = min(lone)
        raise MisfitError(
            f"in this METIS file {row} lists {other}, which doesn't list it", likeness
        )
    if not len(ends) == sum(map(len, rows)) == 2 * promised or len(rows) > size:
        found = f"{len(rows)} rows and {len(ends) // 2} edges"
        raise MisfitError(
            f"the METIS header's count is {size} and {promised}, not {found}", likeness
        )
    require_within_limits(size, promised)
    edges: Edges = [(variable, variable) for variable in range(1, size + 1)]
    edges += sorted(pair for pair in ends if pair[0] < pair[1])
    return Reading("metis", "METIS", edges, (), (header[0].count("\n"),))
