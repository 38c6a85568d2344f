"""Helper processes, for work that can't be stopped at short notice inside this one."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_CREATE_NEW_PROCESS_GROUP = 0x200  # subprocess defines this flag only on Windows


@contextmanager
def run_python_module(
    name: str, *arguments: str, **options: Any
) -> Iterator[subprocess.Popen[str]]:
    """Run a module in a new process with this one's import path. Leaving the block kills it.

    The ``options`` go to ``subprocess.Popen``.
    """
    path = [os.path.abspath(entry) for entry in sys.path]
    program = (
        f"import sys; sys.path[:] = {path!a}; "
        f"import runpy; runpy.run_module({name!r}, run_name='__main__')"
    )
    command = [sys.executable, "-c", program, *arguments]
    process = subprocess.Popen(
        command, text=True, **_options_against_ctrl_c(sys.platform), **options
    )
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def _options_against_ctrl_c(platform: str) -> dict[str, Any]:
    """Return the options that keep the terminal's Ctrl-C from a process, so its parent decides."""
    if platform == "win32":
        return {"creationflags": _CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}
