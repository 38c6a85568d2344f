"""Clear errors for a numba that can't build the kernels. This module works without numba."""

from __future__ import annotations

import importlib
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata

KNOWN_TO_WORK = "0.68.1"
_USERS = tuple(f"{__package__}.{name}" for name in ("jit", "intrinsics", "lanes"))


class NumbaError(ImportError):
    """The search can't run with numba as it is installed or set up."""


@contextmanager
def blaming_numba() -> Iterator[None]:
    """Name numba for an error that comes from its code, or from our use of its internals."""
    try:
        yield
    except (NumbaError, MemoryError, OSError):
        raise
    except Exception as error:
        frames = traceback.walk_tb(error.__traceback__)
        modules = [frame.f_globals.get("__name__", "") for frame, _ in frames]
        if not any(name.startswith(("numba.", "llvmlite.", *_USERS)) for name in modules):
            raise
        cause = str(error).strip().partition("\n")[0][:200]
        raise NumbaError(
            f"the search does not compile with numba {_installed()} "
            f"({type(error).__name__}: {cause}). Version {KNOWN_TO_WORK} is known to work: "
            f"pip install numba=={KNOWN_TO_WORK}"
        ) from error


def require_numba() -> None:
    """Import the modules that use its internals, so that a failure there names numba."""
    with blaming_numba():
        for name in _USERS:
            importlib.import_module(name)


def _installed() -> str:
    try:
        return metadata.version("numba")
    except metadata.PackageNotFoundError:
        return "missing"
