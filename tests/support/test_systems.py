"""What differs on Windows, as far as any system can test it."""

import subprocess
from pathlib import Path

import pytest

from dwave_lcge.support import processes, textfiles


def refuse_at_first(monkeypatch, method, times):
    """Make a method of ``Path`` fail this many times, as on Windows while the file is open."""
    original = getattr(Path, method)
    refusals_left = times

    def shared_with_a_reader(*arguments, **options):
        nonlocal refusals_left
        if refusals_left:
            refusals_left -= 1
            raise PermissionError(13, "The file is being used by another process")
        return original(*arguments, **options)

    monkeypatch.setattr(Path, method, shared_with_a_reader)
    monkeypatch.setattr(textfiles.time, "sleep", lambda _: None)


def test_a_file_that_is_being_read_is_replaced_a_moment_later(monkeypatch):
    refuse_at_first(monkeypatch, "replace", 3)
    textfiles.write_atomically("entry.json", "new")
    assert Path("entry.json").read_text() == "new"


def test_a_lasting_refusal_leaves_the_old_file(monkeypatch):
    Path("entry.json").write_text("old")
    refuse_at_first(monkeypatch, "replace", 1000)
    with pytest.raises(PermissionError, match=r"entry\.json"):
        textfiles.write_atomically("entry.json", "new")
    assert [path.read_text() for path in Path().iterdir()] == ["old"]


def test_helpers_get_a_process_group_of_their_own_on_windows():
    flag = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200)
    assert processes._options_against_ctrl_c("win32") == {"creationflags": flag}
    assert processes._options_against_ctrl_c("linux") == {"start_new_session": True}
