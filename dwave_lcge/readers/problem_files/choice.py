"""The one place that chooses a reader: by ``--format``, by a banner or suffix, or by trial."""

from __future__ import annotations

import functools
import os
import re
from collections.abc import Callable

from dwave_lcge.readers.graph_files import (
    detect_text_format,
    graph_from_bqm_file,
    graph_from_text,
    parse_adjacency_list,
    reading_as,
)
from dwave_lcge.readers.limits import require_within_limits
from dwave_lcge.readers.problem_files import arrays, counted, printed
from dwave_lcge.readers.problem_files.documents import read_document
from dwave_lcge.readers.problem_files.edge_lists import (
    read_edge_list,
    read_edge_table,
    require_table_within_limits,
)
from dwave_lcge.readers.problem_files.edge_rows import MISSING_VALUE
from dwave_lcge.readers.problem_files.grid import Grid, is_number, split_into_grids
from dwave_lcge.readers.problem_files.lp import LP_START, read_lp
from dwave_lcge.readers.problem_files.lp_refusals import refuse_mps_and_opb
from dwave_lcge.readers.problem_files.matrices import read_matrix
from dwave_lcge.readers.problem_files.matrix_market import read_matrix_market
from dwave_lcge.readers.problem_files.metis import read_metis
from dwave_lcge.readers.problem_files.models import CQM_MAGIC, read_cqm
from dwave_lcge.readers.problem_files.qplib import QPLIB_START, read_qplib
from dwave_lcge.readers.problem_files.reading import (
    MAX_TITLE_LINES,
    Pair,
    Reading,
    Resemblance,
    WrongFormatError,
    choose_reading,
    edges_from_graph,
    has_constraints_error,
)
from dwave_lcge.readers.problem_formats import FORMATS
from dwave_lcge.support.textfiles import StrPath, decode, name_file_in_errors, read_bytes

# Each takes a grid, and whether the user gave its format. Then it guesses less, and accepts more.
_TABLE_READERS: dict[str, Callable[[Grid, bool], Reading]] = {
    "edges": read_edge_list,
    "table": read_edge_table,
    "matrix": read_matrix,
    "biqmac": counted.read_biq_mac,
    "orlib": counted.read_or_library,
}
_FORMAT_BY_SUFFIX = {
    "mtx": "mtx",
    "mm": "mtx",
    "lp": "lp",
    "adjlist": "adjlist",
    "metis": "metis",
    "qplib": "qplib",
}
# These rule out a matrix and METIS, but leave open whether there is a header.
_EDGE_LIST_SUFFIXES = ("coo", "edges", "edgelist")
_COO_BANNER = re.compile(r"\s*#\s*vartype\s*[=:]\s*(?P<vartype>SPIN|BINARY)?")
# Characters at the top in which the start of printed values is sought. More allow longer titles.
_VALUE_SEARCH_LENGTH = 100_000


def read_problem(path: StrPath, format: str | None = None) -> list[Pair]:
    """Return the edges of the problem in a file, and a loop for each variable that may have none.

    A model with constraints is refused.
    """
    reading = read_problem_file(path, format)
    if reading.constrained_model is not None:
        with name_file_in_errors(path):
            raise has_constraints_error()
    return reading.pairs


def read_problem_file(path: StrPath, format: str | None = None) -> Reading:
    """Read a problem in the given format, or else in the one that the file shows.

    Raises:
        ValueError: The file holds no problem, is too large, or can be read in several ways.
    """
    if format is not None and format not in FORMATS:
        raise ValueError(f"unknown format {format!r:.40}: use one of {', '.join(FORMATS)}")
    unpacked_name = re.sub(r"\.(gz|xz|bz2)$", "", os.fspath(path).lower())
    _, extension = os.path.splitext(unpacked_name)
    with name_file_in_errors(path):
        data = read_bytes(path)
        reading = _read_binary(data, format)
        if reading is None:
            reading = _read_text(decode(data), format, suffix=extension.removeprefix("."))
        variables = reading.variables()
        if not variables:
            raise ValueError("the problem has no variables")
        require_within_limits(nodes=len(variables), edges=sum(u != v for u, v, _ in reading.edges))
        return reading


def _read_binary(data: bytes, format: str | None) -> Reading | None:
    """Read a file of dimod's, NumPy's or SciPy's. Return None for any other content."""
    if data.startswith(CQM_MAGIC):
        return read_cqm(data)
    graph = graph_from_bqm_file(data)
    if graph is not None:
        edges = edges_from_graph(graph)
        return Reading("bqm", "dimod's binary model", edges, vartype=graph.graph["vartype"])
    if data.startswith(arrays.ZIP_MAGIC):
        return arrays.read_npz(data, format)
    if data.startswith(arrays.NPY_MAGIC):
        return arrays.read_npy(data, format)
    return None


def _read_text(text: str, given_format: str | None, suffix: str) -> Reading:
    """Read a text in the format that the user, its banner or its suffix names, or else by trial."""
    if not text:
        raise ValueError("the file is empty")
    if suffix in ("npy", "npz") and given_format is None:
        raise ValueError("this is text, and not in NumPy's format: rename it, or give --format")
    if given_format in (None, "lp") and not LP_START.match(text):
        refuse_mps_and_opb(text, suffix)
    format = given_format or _detect_format(text) or _FORMAT_BY_SUFFIX.get(suffix)
    match format:
        case "mtx":
            return read_matrix_market(text)
        case "lp":
            return read_lp(text)
        case "metis":
            return read_metis(text)
        case "qplib":
            return read_qplib(text)
        case "dimacs":
            return counted.read_dimacs(text, is_format_given=given_format is not None)
        case "adjlist":
            return _read_adjacency_list(text)
        case "graph":
            return _read_graph_text(text)
    reading = _try_values(text, format)
    if reading is None and format is None and suffix not in _EDGE_LIST_SUFFIXES:
        reading = _try_metis(text, has_metis_suffix=suffix == "graph")
    return _read_table(text, format, suffix) if reading is None else reading


def _detect_format(text: str) -> str | None:
    """Return the format that a banner or a header in the text shows, or None."""
    if re.match(r"\s*%%?MatrixMarket", text, re.I):
        return "mtx"
    if QPLIB_START.match(text):
        return "qplib"
    if LP_START.match(text):
        return "lp"
    if detect_text_format(text):
        return "graph"
    return "dimacs" if counted.DIMACS_HEADER.search(text) else None


def _read_adjacency_list(text: str) -> Reading:
    with reading_as("an adjacency list"):
        return Reading("adjlist", "an adjacency list", edges_from_graph(parse_adjacency_list(text)))


def _read_graph_text(text: str) -> Reading:
    """Read one of networkx's text formats."""
    text_format = detect_text_format(text)
    if text_format is None:
        raise ValueError("this is none of GraphML, GEXF, GML, Pajek, graph6 and sparse6")
    return Reading("graph", text_format.name, edges_from_graph(graph_from_text(text, text_format)))


def _try_values(text: str, format: str | None) -> Reading | None:
    """Read JSON or printed values, perhaps below a title. Return None if the text is a table."""
    top = "\n".join(text[:_VALUE_SEARCH_LENGTH].split("\n")[:MAX_TITLE_LINES])
    value_start = printed.VALUE_START.search(top)
    offset = value_start.start() if value_start else 0
    lines_above = top[:offset].split("\n")[:-1]
    # A row of a table may start with brackets too. Then the lines above it are data, not titles.
    has_data_above = any(re.match(r"[\s(\[]*[-\d]", line) or "{}" in line for line in lines_above)
    is_table = not value_start or has_data_above or format in ("table", "biqmac", "orlib")
    if is_table and format != "json":
        printed.refuse_printed_cqm(text)
        return None
    # The titles become empty lines, so that an error still names the right line.
    document = printed.parse_printed("\n" * len(lines_above) + text[offset:])
    reading = read_document(document, None if format == "json" else format)
    title_lines = tuple(
        number
        for number, line in enumerate(lines_above, start=1)
        if line.strip() and not line.strip().startswith("#")
    )
    return reading._replace(title_lines=title_lines)


def _try_metis(text: str, has_metis_suffix: bool) -> Reading | None:
    """Read METIS if the text is that, and return None if it is more likely a table.

    A text that is nearly METIS is refused, because it would be misread as an edge list.
    """
    try:
        reading = read_metis(text)
    except WrongFormatError as refusal:
        if refusal.resemblance >= (Resemblance.WEAK if has_metis_suffix else Resemblance.STRONG):
            raise ValueError(f"{refusal}. If it is an edge list, give --format edges") from None
        return None
    return reading if has_metis_suffix or reading.graph().edges else None


def _read_table(text: str, format: str | None, suffix: str) -> Reading:
    """Try each plausible delimiter with the given format's reader, or with all that may fit."""
    require_table_within_limits(text)
    coo_banner = _COO_BANNER.match(text)
    formats = list(_TABLE_READERS) if format is None else [format]
    if format is None and (suffix in _EDGE_LIST_SUFFIXES or coo_banner):
        formats.remove("matrix")
    readers = [
        functools.partial(_TABLE_READERS[name], grid, format is not None)
        for grid in split_into_grids(text)
        for name in formats
    ]
    reading = choose_reading(readers)
    _require_no_data_in_titles(reading, text)
    return reading._replace(vartype=coo_banner["vartype"] if coo_banner else None)


def _require_no_data_in_titles(reading: Reading, text: str) -> None:
    """Refuse a row of numbers with a missing value, which would otherwise pass for a title."""
    lines = text.split("\n", max(reading.title_lines, default=0))
    for number in reading.title_lines:
        cells = re.split(r"[\s,;]+", lines[number - 1].strip())
        words = [cell for cell in cells if not is_number(cell)]
        if 0 < len(words) < len(cells) and all(map(MISSING_VALUE.fullmatch, words)):
            raise ValueError(f"line {number}: {words[0]!r} is not a finite number")
