"""The one place that chooses a reader: by the user's word, by a banner or suffix, or by trial."""

from __future__ import annotations

import functools
import os
import re
from collections.abc import Callable

from dwave_lcge.readers.graph_files import (
    graph_in_model_file,
    graph_in_text,
    read_adjacency_list,
    reading_as,
    text_format_of,
)
from dwave_lcge.readers.limits import require_within_limits
from dwave_lcge.readers.problem_files import arrays, counted, printed
from dwave_lcge.readers.problem_files.documents import read_document
from dwave_lcge.readers.problem_files.edge_lists import count_table, read_headed, read_plain
from dwave_lcge.readers.problem_files.edge_rows import NO_VALUE
from dwave_lcge.readers.problem_files.grid import Grid, grids, is_number
from dwave_lcge.readers.problem_files.lp import LP_START, read_lp
from dwave_lcge.readers.problem_files.matrices import read_matrix
from dwave_lcge.readers.problem_files.matrix_market import read_matrix_market
from dwave_lcge.readers.problem_files.metis import read_metis
from dwave_lcge.readers.problem_files.models import CQM_MAGIC, read_cqm
from dwave_lcge.readers.problem_files.qplib import QPLIB_START, read_qplib
from dwave_lcge.readers.problem_files.reading import (
    Edges,
    MisfitError,
    Reading,
    constrained,
    edges_of,
    only_reading,
)
from dwave_lcge.readers.problem_formats import FORMATS
from dwave_lcge.support.textfiles import StrPath, decode, naming, read_bytes

_TABLES: dict[str, Callable[[Grid, bool], Reading]] = {
    "edges": read_plain,
    "table": read_headed,
    "matrix": read_matrix,
    "biqmac": counted.read_biq_mac,
    "orlib": counted.read_or_library,
}
_SUFFIXES = {
    "mtx": "mtx",
    "mm": "mtx",
    "lp": "lp",
    "adjlist": "adjlist",
    "metis": "metis",
    "qplib": "qplib",
}
_TEXTS = {"mtx": read_matrix_market, "lp": read_lp, "metis": read_metis, "qplib": read_qplib}
_EDGE_SUFFIXES = ("coo", "edges", "edgelist")
_COO_BANNER = re.compile(r"\s*#\s*vartype\s*[=:]\s*(SPIN|BINARY)?")
_MOST_TITLES = 20


def read_problem(path: StrPath, format: str | None = None) -> Edges:
    """The edges, and a loop for each variable that may have none."""
    if (reading := read_problem_file(path, format)).constrained is not None:
        with naming(path):
            raise constrained()
    return reading.pairs


def read_problem_file(path: StrPath, format: str | None = None) -> Reading:
    if format is not None and format not in FORMATS:
        raise ValueError(f"unknown format {format!r:.40}: use one of {', '.join(FORMATS)}")
    name = re.sub(r"\.(gz|xz|bz2)$", "", os.fspath(path).lower())
    with naming(path):
        reading = _read(read_bytes(path), format, os.path.splitext(name)[1][1:])
        variables = {variable for edge in reading.edges for variable in edge[:2]}
        if not variables:
            raise ValueError("the problem has no variables")
        require_within_limits(len(variables), sum(e[0] != e[1] for e in reading.edges))
        return reading


def _read(data: bytes, format: str | None, suffix: str) -> Reading:
    if data.startswith(CQM_MAGIC):
        return read_cqm(data)
    if (graph := graph_in_model_file(data)) is not None:
        return Reading(
            "bqm", "dimod's binary model", edges_of(graph), vartype=graph.graph["vartype"]
        )
    if data.startswith(arrays.ZIP_MAGIC):
        return arrays.read_npz(data, format)
    if data.startswith(arrays.NPY_MAGIC):
        return arrays.read_npy(data, format)
    text = decode(data)
    if not text:
        raise ValueError("the file is empty")
    if suffix in ("npy", "npz") and format is None:
        raise ValueError("this is text, and not in NumPy's format: rename it, or give --format")
    chosen, format = bool(format), format or _announced(text) or _SUFFIXES.get(suffix)
    if format in _TEXTS:
        return _TEXTS[format](text)
    if format == "dimacs":
        return counted.read_dimacs(text, chosen)
    if format == "adjlist":
        with reading_as("an adjacency list"):
            return Reading(format, "an adjacency list", edges_of(read_adjacency_list(text)))
    if format == "graph":
        if (graph := graph_in_text(text)) is None:
            raise ValueError("this is none of GraphML, GEXF, GML, Pajek, graph6 and sparse6")
        return Reading(format, str(text_format_of(text)), edges_of(graph))
    if (reading := _from_values(text, format)) is not None:
        return reading
    if not format and suffix not in _EDGE_SUFFIXES:
        try:
            if (reading := read_metis(text)).graph()[1] or suffix == "graph":
                return reading
        except MisfitError as misfit:
            if misfit.likeness > (suffix != "graph"):
                raise ValueError(f"{misfit}. If it is an edge list, give --format edges") from None
    count_table(text)
    names = [format] if format else list(_TABLES)
    if not format and (suffix in _EDGE_SUFFIXES or _COO_BANNER.match(text)):
        names.remove("matrix")
    readers = [(_TABLES[name], grid) for grid in grids(text) for name in names]
    reading = only_reading(functools.partial(read, grid, bool(format)) for read, grid in readers)
    _require_true_titles(reading, text)
    return reading._replace(vartype=banner[1] if (banner := _COO_BANNER.match(text)) else None)


def _require_true_titles(reading: Reading, text: str) -> None:
    """A row of numbers with a gap in it is damaged data, and must not pass for a title."""
    lines = text.split("\n", max(reading.title_lines, default=0))
    for number in reading.title_lines:
        cells = re.split(r"[\s,;]+", lines[number - 1].strip())
        odd = [cell for cell in cells if not is_number(cell)]
        if 0 < len(odd) < len(cells) and all(map(NO_VALUE.fullmatch, odd)):
            raise ValueError(f"line {number}: {odd[0]!r} is not a finite number")


def _announced(text: str) -> str | None:
    if re.match(r"\s*%%?MatrixMarket", text, re.I):
        return "mtx"
    if QPLIB_START.match(text):
        return "qplib"
    if LP_START.match(text):
        return "lp"
    if text_format_of(text):
        return "graph"
    return "dimacs" if counted.DIMACS_HEADER.search(text) else None


def _from_values(text: str, format: str | None) -> Reading | None:
    """JSON or printed values, perhaps below a title. None if the text is a table."""
    top = "\n".join(text[:100_000].split("\n")[:_MOST_TITLES])
    found = printed.START.search(top)
    above = top[: found.start()].split("\n")[:-1] if found else []
    # A row of a table may start with brackets too, but no line of data is a title.
    is_table = not found or any(re.match(r"[\s(\[]*[-\d]", line) or "{}" in line for line in above)
    if format != "json" and (is_table or format in ("table", "biqmac", "orlib")):
        if re.match(r"\s*Constrained quadratic model", text):
            printed.parse_printed(text)
        return None
    blanked = "\n" * len(above) + text[found.start() if found else 0 :]
    reading = read_document(printed.parse_printed(blanked), None if format == "json" else format)
    titles = tuple(n for n, line in enumerate(above, start=1) if line.strip()[:1] not in "#")
    return reading._replace(title_lines=titles)
