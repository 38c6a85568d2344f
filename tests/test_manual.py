"""The examples, and the code in the README, the docs and the docstrings, all run."""

import re
import runpy
import shlex
import subprocess
import sys
import textwrap

import pytest

from tests.helpers import ROOT, run_python

PAGES = [ROOT / "README.rst", *sorted((ROOT / "docs").glob("*.rst"))]


def blocks(page, language):
    pattern = rf"\.\. code-block:: {language}\n((?:\n|   .*\n)+)"
    return list(map(textwrap.dedent, re.findall(pattern, page.read_text(encoding="utf-8"))))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("dense_problem", "55 variables"),
        ("dense_problem_on_qpu", "variables on Lab_1"),
        ("fitted_problem", "80 variables"),
        ("boltzmann_machine", "24 visible and 12 hidden units"),
        ("lattice", "512 sites"),
        ("filled_lattice", "of 300 sites"),
        ("larger_than_the_chip", "Submission 10"),
        ("many_copies", "samples in 10 anneals"),
        ("paper_models", "is optimal for model (E)"),
    ],
)
def test_examples(cloud, capsys, name, expected):
    cloud.add("Lab_1", "zephyr:2")
    runpy.run_path(ROOT / "examples" / f"{name}.py", run_name="__main__")
    assert expected in capsys.readouterr().out


@pytest.mark.parametrize(("answer", "problems"), [("n", 0), ("y", 10)])
def test_the_comparison_states_the_qpu_time_and_asks_first(cloud, answer, problems):
    cloud.add("Lab_1", "pegasus:3")
    command = [sys.executable, ROOT / "examples" / "compare_on_qpu.py", "--variables", "12"]
    output = subprocess.run(command, input=answer, capture_output=True, text=True).stdout
    assert output.startswith("10 problems on Lab_1: up to 0.20 s of QPU time\nSubmit them?")
    assert len(cloud.problems) == output.count("% broken") == problems


@pytest.mark.parametrize(("answer", "problems"), [("n", 0), ("y", 4)])
def test_the_comparison_of_a_batch_does_too(cloud, answer, problems):
    cloud.add("Lab_1", "pegasus:3")
    command = [sys.executable, ROOT / "examples" / "compare_on_qpu.py", "--batch", "3"]
    output = subprocess.run(command, input=answer, capture_output=True, text=True).stdout
    assert "QPU time: about 20.0 ms, and 60.0 ms one by one\n" in output
    assert len(cloud.problems) == problems == 2 * output.count("above the best energy")


def test_the_offline_test():
    example = ROOT / "examples" / "test_offline.py"
    assert "1 passed" in run_python("-m", "pytest", "-p", "no:cacheprovider", example)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_snippets(cloud, capsys, page):
    cloud.add("Lab_1", "zephyr:3")
    program = "\n".join([*blocks(page, "python"), "print('end')"])
    if page.name == "README.rst":  # as a new user would, with nothing imported yet
        output = run_python("-c", program)
    else:
        exec(program, {})
        output = capsys.readouterr().out
    assert output.endswith("end\n")


def test_the_readmes_commands():
    lines = "".join(blocks(ROOT / "README.rst", "bash")).splitlines()
    commands = [shlex.split(line)[1:] for line in lines if line.startswith("dwave-lcge ")]
    assert commands
    for arguments in commands:
        assert run_python("-m", "dwave_lcge", *arguments)
