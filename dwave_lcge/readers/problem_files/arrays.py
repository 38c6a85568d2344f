"""Matrices in the files of NumPy and SciPy, through their own readers. Nothing is unpickled."""

from __future__ import annotations

import io
import math
import zipfile
from typing import Any

import numpy as np

from dwave_lcge.readers.graph_files import reading_as, require_within_limits
from dwave_lcge.readers.problem_files.documents import read_array
from dwave_lcge.readers.problem_files.matrices import matrix_edges, require_square
from dwave_lcge.readers.problem_files.reading import Reading, constrained, several
from dwave_lcge.support.textfiles import require_small

NPY_MAGIC, ZIP_MAGIC = b"\x93NUMPY", b"PK\x03\x04"


def read_npy(data: bytes, format: str | None) -> Reading:
    reading = read_array(_array(data), format)
    return reading._replace(description=f"{reading.description} from NumPy")


def read_npz(data: bytes, format: str | None) -> Reading:
    """One sparse matrix, or one array of two dimensions beside any vectors and numbers."""
    with reading_as("a .npz file"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    if not all(name.endswith(".npy") for name in archive.namelist()):
        raise ValueError("this is a zip archive or a workbook: unpack it, or save the sheet as CSV")
    require_small(sum(member.file_size for member in archive.infolist()))
    with reading_as("a .npz file"):
        members = {name.removesuffix(".npy"): archive.read(name) for name in archive.namelist()}
    arrays = {name: _array(member) for name, member in members.items()}
    if {"format", "shape", "data"} <= arrays.keys():
        return Reading("matrix", "a sparse matrix from SciPy", matrix_edges(_sparse(data, arrays)))
    tables = [name for name, array in arrays.items() if array.ndim > 1]
    if {"A", "b"} <= arrays.keys() and len(tables) > 1:
        raise constrained()
    if len(tables) != 1:
        raise several(", ".join(tables)) if tables else ValueError("the archive has no matrix")
    reading = read_array(arrays[tables[0]], format or ("edges" if tables == ["edges"] else None))
    return reading._replace(description=f"{reading.description} from NumPy, named {tables[0]!r}")


def read_matrix_market(text: str) -> Reading:
    import scipy.io
    import scipy.sparse

    lines = [line.strip() for line in text.split("\n")]
    data = "".join(f"{line}\n" for line in lines if line).encode()
    if (count := data.lower().count(b"%%matrixmarket")) > 1:
        raise several(count)
    with reading_as("Matrix Market"):
        rows, columns, entries, layout, *_ = scipy.io.mminfo(io.BytesIO(data))
    require_square((rows, columns))
    # SciPy makes room for what the header claims.
    if entries > (len(data) if layout == "coordinate" else 2 * len(data)):
        raise ValueError(
            f"the header promises {entries} entries, and the file is too short for them"
        )
    with reading_as("Matrix Market"):
        matrix = scipy.sparse.coo_array(scipy.io.mmread(io.BytesIO(data)))
    size_line = next(n for n, line in enumerate(lines, start=1) if line and line[0] != "%")
    return Reading("mtx", "Matrix Market", matrix_edges(matrix), (), (size_line,))


def _array(data: bytes) -> Any:
    with reading_as("a .npy file"):
        stream = io.BytesIO(data)
        old = np.lib.format.read_magic(stream) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, _, kind = read(stream)
    if kind.hasobject:
        raise ValueError(
            "the array holds pickled objects, which could run code when opened: "
            "save numbers, or a sparse matrix with scipy.sparse.save_npz"
        )
    if math.prod(shape) * max(1, kind.itemsize) > len(data):
        raise ValueError("the array is cut short")
    with reading_as("a .npy file"):
        return np.load(io.BytesIO(data), allow_pickle=False)


def _sparse(data: bytes, arrays: dict[str, Any]) -> Any:
    import scipy.sparse

    require_square(np.ravel(arrays["shape"]).tolist())
    require_within_limits(0, int(np.count_nonzero(arrays["data"])) // 3)
    with reading_as("a sparse matrix"):
        matrix = scipy.sparse.load_npz(io.BytesIO(data))
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        return matrix.tocoo()
