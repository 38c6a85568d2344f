"""A damaged file of any format gives a graph or a one-line refusal, and kills no process."""

import json
import random
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from dwave_lcge.readers.problem_files import read_problem
from tests.helpers import run_python
from tests.readers.test_models import build_rich_cqm
from tests.readers.test_problem_files import (
    GUROBI,
    QPLIB,
    WRITERS,
    build_bqm,
    save,
    weighted,
    written,
)

TEXTS = [
    GUROBI,
    QPLIB,
    "p edge 4 3\ne 1 2\ne 2 3\ne 3 4\n",
    "p qubo 0 3 1 2\n0 0 1\n0 1 2\n1 2 -1\n",
    "1\n4 2\n1 2 1\n2 3 -1\n",
    "4 3 1\n2 5\n1 5 3 1\n2 1 4 2\n3 2\n",
]
NUMBERS = [b"0", b"-1", b"7", b"0.5", b"99999", b"-100000000", b"9" * 25, b"1e400"]
READ_ALL = """
import pathlib, resource, warnings
resource.setrlimit(resource.RLIMIT_DATA, (4 << 30, 4 << 30))
from dwave_lcge.embeddings.problems import LabelledProblem
from dwave_lcge.readers.problem_files import read_problem
warnings.simplefilter("ignore")
for path in sorted(pathlib.Path("damaged").iterdir()):
    print(path, end=" ", flush=True)
    try:
        print(LabelledProblem.from_edges(read_problem(path)).graph.size)
    except ValueError as error:
        print(error)
"""


def make_damaged_copies(data, rng):
    """Yield copies that are cut short, repeat a line, or have a wrong number or a wrong byte."""
    lines = data.splitlines(keepends=True)
    numbers = list(re.finditer(rb"\d+", data))
    for _ in range(6):
        yield data[: rng.randrange(len(data))]
        at = rng.randrange(len(lines))
        yield b"".join(lines[: at + 1] + lines[at:])
        for number in rng.sample(numbers, min(2, len(numbers))):
            yield data[: number.start()] + rng.choice(NUMBERS) + data[number.end() :]
        at = rng.randrange(len(data))
        yield data[:at] + bytes([rng.choice([0, 127, 255])]) + data[at + 1 :]


def test_damage_gives_a_graph_or_one_line():
    files = [text.encode() for text in TEXTS]
    for name in WRITERS:
        written(weighted(nx.relabel_nodes(nx.wheel_graph(6), "x{}".format)), name)
        files.append(Path("problem").read_bytes())
    np.savez("vectors.npz", i=[0, 1], j=[1, 2], value=[1.0, 2.0])
    files.append(Path("vectors.npz").read_bytes())
    files.append(build_rich_cqm().to_file().read())
    Path("damaged").mkdir()
    rng = random.Random(1)
    variants = [variant for data in files for variant in make_damaged_copies(data, rng)]
    for number, variant in enumerate(variants):
        save(variant, f"damaged/{number}")
    assert len(run_python("-c", READ_ALL).splitlines()) == len(variants)


@pytest.mark.parametrize(
    ("index_in_file", "index_in_json"), [(-100_000_000, -100_000_000.0), (3, 3.0), (2, 1.5)]
)
def test_a_model_with_a_wrong_index_is_refused(index_in_file, index_in_json):
    bqm = build_bqm(weighted(nx.path_graph(3)))
    data = bytearray(bqm.to_file().read())
    data[-12:-8] = index_in_file.to_bytes(4, "little", signed=True)
    document = bqm.to_serializable() | {"quadratic_head": [0, index_in_json]}
    for content in (bytes(data), json.dumps(document)):
        with pytest.raises(ValueError, match=r"index|indices"):
            read_problem(save(content))
