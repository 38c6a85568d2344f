"""``dwave-lcge cache``."""

from __future__ import annotations

import contextlib
import datetime
from typing import TYPE_CHECKING

import click

from dwave_lcge.cli.output import Data, json_option, print_result
from dwave_lcge.support.textfiles import escape_unprintable

if TYPE_CHECKING:
    from dwave_lcge.catalog.cliques.files import CliqueEntry
    from dwave_lcge.catalog.problems.files import ProblemEntry

_PROBLEMS_SHOWN = 20  # rows, so that the list fits a screen


@click.group()
def cache() -> None:
    """Look at the cached templates and fitted embeddings, or remove them."""


@cache.command("list")
@json_option
def list_entries(as_json: bool) -> None:
    """List the templates by solver, and the fitted embeddings that were used last."""
    from dwave_lcge.catalog.cache import Cache
    from dwave_lcge.catalog.cliques import files as clique_files
    from dwave_lcge.catalog.problems import files as problem_files

    store = Cache()
    templates = [
        _describe_template(solver, entry)
        for entry in clique_files.list_entries(store)
        for solver in entry.solvers or ["-"]
    ]
    templates.sort(key=lambda row: row["solver"])
    problems = [
        _describe_problem(solver, entry)
        for entry in problem_files.list_entries(store)
        for solver in entry.solvers or ["-"]
    ]
    lines = _format_table(["Method", "Largest", "Written"], list(map(_template_cells, templates)))
    if templates and problems:
        lines.append("")
    headings = ["Fitted", "Chains", "Qubits", "Longest", "Used"]
    lines += _format_table(headings, list(map(_problem_cells, problems[:_PROBLEMS_SHOWN])))
    if len(problems) > _PROBLEMS_SHOWN:
        lines.append(f"... and {len(problems) - _PROBLEMS_SHOWN} more (--json lists all)")
    print_result(as_json, templates + problems, lines or [f"The cache in {store.folder} is empty"])


@cache.command()
@json_option
def path(as_json: bool) -> None:
    """Print the cache's folder. DWAVE_LCGE_CACHE_DIR moves it."""
    from dwave_lcge.catalog.cache import Cache

    folder = str(Cache().folder)
    print_result(as_json, {"path": folder}, [folder])


@cache.command()
@click.option("--solver", metavar="NAME", help="Only this solver's entries.")
@json_option
def clear(solver: str | None, as_json: bool) -> None:
    """Remove the entries. Other files in the folder stay."""
    from dwave_lcge.catalog.cache import Cache
    from dwave_lcge.catalog.cliques import files as clique_files
    from dwave_lcge.catalog.problems import files as problem_files

    store = Cache()
    if solver is None:
        paths = [*store.list_files(), *store.list_files(subfolder=problem_files.SUBFOLDER)]
    else:
        entries: list[CliqueEntry | ProblemEntry] = [
            *clique_files.list_entries(store),
            *problem_files.list_entries(store),
        ]
        paths = [entry.path for entry in entries if solver in entry.solvers]
    for path in paths:
        path.unlink(missing_ok=True)
    with contextlib.suppress(OSError):
        (store.folder / problem_files.SUBFOLDER).rmdir()
    removed = sum(path.match("*-*.json") for path in paths)
    if solver is not None and not removed:
        raise ValueError(f"{solver!r} is not a cached solver: see 'dwave-lcge cache list'")
    noun = "entry" if removed == 1 else "entries"
    print_result(as_json, {"removed": removed}, [f"Removed {removed} {noun} from {store.folder}"])


def _describe_template(solver: str, entry: CliqueEntry) -> Data:
    cliques = entry.record.cliques
    return {
        "kind": "template",
        "solver": solver,
        "topology": str(cliques.graph.topology),
        "graph": cliques.graph.fingerprint[:8],
        "options": entry.key,
        "largest_clique_size": cliques.frontier.size,
        "complete": entry.record.is_complete,
        "written": _format_date(entry.written),
        "file": str(entry.path),
    }


def _describe_problem(solver: str, entry: ProblemEntry) -> Data:
    """Give all the keys of a template's row too, for programs that expect them in every row."""
    lengths = list(map(len, entry.record.chains))
    return {
        "kind": str(entry.key.get("kind")),
        "solver": solver,
        "topology": entry.topology,
        "graph": entry.path.name[:8],
        "options": entry.key | {"method": "fit"},
        "largest_clique_size": 0,
        "chains": len(lengths),
        "qubits": sum(lengths),
        "longest_chain": max(lengths, default=0),
        "complete": bool(entry.record.finished or entry.record.seconds),
        "written": _format_date(entry.used),
        "file": str(entry.path),
    }


def _format_date(timestamp: float) -> str:
    return datetime.datetime.fromtimestamp(timestamp).astimezone().isoformat(timespec="minutes")


def _format_table(headings: list[str], rows: list[list[str]]) -> list[str]:
    table = [["Solver", "Topology", "Graph", *headings], *rows] if rows else []
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["  ".join(map(str.ljust, cells, widths)).rstrip() for cells in table]


def _problem_cells(row: Data) -> list[str]:
    keys = "solver", "topology", "graph", "kind", "chains", "qubits", "longest_chain"
    return [*(escape_unprintable(row[key]) for key in keys), _shorten_date(row["written"])]


def _template_cells(row: Data) -> list[str]:
    from dwave_lcge.catalog.options import Options

    options = dict(row["options"])
    method = [options.pop("method", "?")]
    for name, value in options.items():
        if value != getattr(Options, name, None):
            method.append(f"{name}={value}")
    size = f"{row['largest_clique_size']}{'' if row['complete'] else ' so far'}"
    cells = [row["solver"], row["topology"], row["graph"], " ".join(method), size]
    return [*map(escape_unprintable, cells), _shorten_date(row["written"])]


def _shorten_date(iso_date: str) -> str:
    return iso_date[: len("2000-01-01T00:00")].replace("T", " ")
