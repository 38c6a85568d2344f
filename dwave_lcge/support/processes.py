"""Helper processes, for work that can't be stopped at short notice inside this one."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def python_module(name: str, *arguments: str, **streams: Any) -> Iterator[subprocess.Popen[str]]:
    """Run a module with this process's import path, and kill it on leaving the block."""
    path = [os.path.abspath(entry) for entry in sys.path]
    program = (
        f"import sys; sys.path[:] = {path!a}; "
        f"import runpy; runpy.run_module({name!r}, run_name='__main__')"
    )
    # In a session of its own, it is spared the terminal's Ctrl-C: its parent decides.
    process = subprocess.Popen(
        [sys.executable, "-c", program, *arguments], text=True, start_new_session=True, **streams
    )
    try:
        yield process
    finally:
        process.kill()
        process.wait()
