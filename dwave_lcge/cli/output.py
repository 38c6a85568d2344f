"""What the commands share in writing: JSON, complaints, and output files."""

from __future__ import annotations

import io
import json
import os
import tempfile
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from dwave_lcge.support.textfiles import escape_unprintable, write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Data = dict[str, Any]  # for --json

MISTAKES = (ValueError, OSError, ImportError)
INTERRUPTED = 130  # the shell's status after Ctrl-C
_PICTURE_FORMATS = ("png", "svg", "pdf")

json_option = click.option("--json", "as_json", is_flag=True, help="Print only JSON.")


class Report(NamedTuple):
    """The same facts for programs and for people."""

    data: Data
    lines: list[str]


def pluralize(noun: str, count: int) -> str:
    return noun if count == 1 else f"{noun}s"


def print_result(as_json: bool, data: object, lines: list[str]) -> None:
    click.echo(json.dumps(data, indent=2) if as_json else "\n".join(map(escape_unprintable, lines)))


def describe_mistake(problem: object) -> str:
    if isinstance(problem, OSError) and problem.filename and problem.strerror:
        return f"{problem.filename}: {problem.strerror}"
    return " ".join(str(problem).splitlines()) or type(problem).__name__


def complain(problem: object, kind: str = "Error") -> None:
    click.echo(f"{kind}: {escape_unprintable(describe_mistake(problem))}", err=True)


def require_writable(path: str, *inputs: str | None) -> None:
    """Fail now, and not after a long search."""
    if os.path.isdir(path) or not os.path.basename(path):
        raise ValueError(f"cannot write to {path!r}: give the name of a file, not of a folder")
    if os.path.exists(path):
        if any(
            os.path.exists(name) and os.path.samefile(name, path) for name in filter(None, inputs)
        ):
            raise ValueError(f"cannot write to {path}: it is also the input")
        if not os.access(path, os.W_OK):
            raise ValueError(f"cannot write to {path}: it is read-only")
        if not os.path.isfile(path):
            return
    try:
        with tempfile.TemporaryFile(dir=os.path.dirname(os.path.realpath(path))):
            if os.path.lexists(path):
                return
        open(path, "x").close()  # the name itself may be at fault
        os.remove(path)
    except OSError as error:
        raise ValueError(f"cannot write to {path}: {error.strerror}") from None


def require_picture(flag: str, path: str, *inputs: str | None) -> None:
    if _picture_format(path) not in _PICTURE_FORMATS:
        raise click.UsageError(f"{flag} must end in .png, .svg or .pdf, unlike {path!r}")
    require_writable(path, *inputs)


def write_picture(path: str, figure: Figure) -> None:
    picture = io.BytesIO()
    figure.savefig(picture, format=_picture_format(path), dpi=150)
    write_atomically(path, picture.getvalue())


def _picture_format(path: str) -> str:
    return os.path.splitext(path)[1].lower().lstrip(".")
