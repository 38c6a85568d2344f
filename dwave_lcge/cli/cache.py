"""``dwave-lcge cache``."""

from __future__ import annotations

import contextlib
import datetime
from typing import TYPE_CHECKING, Any

import click

from dwave_lcge.cli.output import emit, json_option
from dwave_lcge.support.textfiles import plain

if TYPE_CHECKING:
    from dwave_lcge.catalog.cache import Entry
    from dwave_lcge.catalog.fit_files import FitEntry

_FITS_SHOWN = 20


@click.group()
def cache() -> None:
    """Look at the cached templates and fitted embeddings, or remove them."""


@cache.command("list")
@json_option
def list_entries(as_json: bool) -> None:
    """List the templates by solver, and the fitted embeddings that were used last."""
    from dwave_lcge.catalog import fit_files
    from dwave_lcge.catalog.cache import Cache

    stored = Cache()
    rows = [_row(name, entry) for entry in stored.entries() for name in entry.solvers or ["-"]]
    rows.sort(key=lambda row: row["solver"])
    fits = [_fit_row(name, e) for e in fit_files.entries(stored) for name in e.solvers or ["-"]]
    lines = _table(["Method", "Largest", "Written"], list(map(_cells, rows)))
    lines += [""] * bool(rows and fits)
    headings = ["Fitted", "Chains", "Qubits", "Longest", "Used"]
    lines += _table(headings, list(map(_fit_cells, fits[:_FITS_SHOWN])))
    lines += [f"... and {len(fits) - _FITS_SHOWN} more (--json lists all)"] * (
        len(fits) > _FITS_SHOWN
    )
    emit(as_json, rows + fits, lines or [f"The cache in {stored.folder} is empty"])


@cache.command()
@json_option
def path(as_json: bool) -> None:
    """Print the cache's folder. DWAVE_LCGE_CACHE_DIR moves it."""
    from dwave_lcge.catalog.cache import Cache

    folder = str(Cache().folder)
    emit(as_json, {"path": folder}, [folder])


@cache.command()
@click.option("--solver", metavar="NAME", help="Only this solver's entries.")
@json_option
def clear(solver: str | None, as_json: bool) -> None:
    """Remove the entries. Other files in the folder stay."""
    from dwave_lcge.catalog import fit_files
    from dwave_lcge.catalog.cache import Cache

    stored = Cache()
    if solver is None:
        paths = [*stored.files(), *stored.files(shelf=fit_files.SHELF)]
    else:
        entries: list[Entry | FitEntry] = [*stored.entries(), *fit_files.entries(stored)]
        paths = [entry.path for entry in entries if solver in entry.solvers]
    for path in paths:
        path.unlink(missing_ok=True)
    with contextlib.suppress(OSError):
        (stored.folder / fit_files.SHELF).rmdir()
    removed = sum(path.match("*-*.json") for path in paths)
    if solver is not None and not removed:
        raise ValueError(f"{solver!r} is not a cached solver: see 'dwave-lcge cache list'")
    noun = "entry" if removed == 1 else "entries"
    emit(as_json, {"removed": removed}, [f"Removed {removed} {noun} from {stored.folder}"])


def _row(solver: str, entry: Entry) -> dict[str, Any]:
    template = entry.record.template
    return {
        "kind": "template",
        "solver": solver,
        "topology": str(template.graph.topology),
        "graph": template.graph.fingerprint[:8],
        "options": entry.recipe,
        "largest_clique_size": template.largest_clique_size,
        "complete": entry.record.complete,
        "written": _date(entry.written),
        "file": str(entry.path),
    }


def _fit_row(solver: str, entry: FitEntry) -> dict[str, Any]:
    """With all the keys of a template's row, for programs that expect them in every row."""
    lengths = list(map(len, entry.fit.chains))
    return {
        "kind": str(entry.recipe.get("kind")),
        "solver": solver,
        "topology": entry.topology,
        "graph": entry.path.name[:8],
        "options": entry.recipe | {"method": "fit"},
        "largest_clique_size": 0,
        "chains": len(lengths),
        "qubits": sum(lengths),
        "longest_chain": max(lengths, default=0),
        "complete": bool(entry.fit.finished or entry.fit.seconds),
        "written": _date(entry.used),
        "file": str(entry.path),
    }


def _date(timestamp: float) -> str:
    return datetime.datetime.fromtimestamp(timestamp).astimezone().isoformat(timespec="minutes")


def _table(headings: list[str], rows: list[list[str]]) -> list[str]:
    table = [["Solver", "Topology", "Graph", *headings], *rows] if rows else []
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["  ".join(map(str.ljust, cells, widths)).rstrip() for cells in table]


def _fit_cells(row: dict[str, Any]) -> list[str]:
    keys = "solver", "topology", "graph", "kind", "chains", "qubits", "longest_chain"
    return [*(plain(row[key]) for key in keys), row["written"][:16].replace("T", " ")]


def _cells(row: dict[str, Any]) -> list[str]:
    from dwave_lcge.catalog.options import Options

    options = dict(row["options"])
    method = [options.pop("method", "?")]
    method += [
        f"{key}={value}" for key, value in options.items() if value != getattr(Options, key, None)
    ]
    size = f"{row['largest_clique_size']}{'' if row['complete'] else ' so far'}"
    written = row["written"][:16].replace("T", " ")
    return list(
        map(plain, [row["solver"], row["topology"], row["graph"], " ".join(method), size, written])
    )
