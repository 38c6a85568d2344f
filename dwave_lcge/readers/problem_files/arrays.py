"""Matrices in the files of NumPy and SciPy, through their own readers. Nothing is unpickled."""

from __future__ import annotations

import io
import math
import zipfile
from typing import Any

import numpy as np

from dwave_lcge.readers.graph_files import reading_as
from dwave_lcge.readers.limits import require_within_limits
from dwave_lcge.readers.problem_files.documents import read_array
from dwave_lcge.readers.problem_files.headings import variable_columns
from dwave_lcge.readers.problem_files.matrices import matrix_edges, require_square
from dwave_lcge.readers.problem_files.reading import Reading, constrained, several, with_bias
from dwave_lcge.support.textfiles import require_small

NPY_MAGIC, ZIP_MAGIC = b"\x93NUMPY", b"PK\x03\x04"
_BOUNDED_PACKINGS = zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED


def read_npy(data: bytes, format: str | None) -> Reading:
    reading = read_array(_array(data), format)
    return reading._replace(description=f"{reading.description} from NumPy")


def unzipped(data: bytes, name: str) -> dict[str, bytes]:
    """Return the members of a zip archive, if they are within the limits."""
    with reading_as(name):
        archive = zipfile.ZipFile(io.BytesIO(data))
    require_small(sum(member.file_size for member in archive.infolist()))
    if any(member.compress_type not in _BOUNDED_PACKINGS for member in archive.infolist()):
        raise ValueError("a member is packed in a way that can expand without limit: use deflate")
    with reading_as(name):  # with a size, no more is unpacked than was declared
        return {m.filename: archive.open(m).read(m.file_size) for m in archive.infolist()}


def read_npz(data: bytes, format: str | None) -> Reading:
    """One sparse matrix, one array of two dimensions beside any others, or vectors of edges."""
    members = unzipped(data, "a .npz file")
    if not all(name.endswith(".npy") for name in members):
        raise ValueError("this is a zip archive or a workbook: unpack it, or save the sheet as CSV")
    arrays = {name.removesuffix(".npy"): _array(member) for name, member in members.items()}
    if {"format", "shape", "data"} <= arrays.keys():
        return Reading("matrix", "a sparse matrix from SciPy", matrix_edges(_sparse(data, arrays)))
    tables = [name for name, array in arrays.items() if array.ndim > 1]
    if {"A", "b"} <= arrays.keys() and len(tables) > 1:
        raise constrained()
    if not tables and (reading := _from_vectors(arrays)):
        return reading
    if len(tables) != 1:
        raise several(", ".join(tables)) if tables else ValueError("the archive has no matrix")
    reading = read_array(arrays[tables[0]], format or ("edges" if tables == ["edges"] else None))
    return reading._replace(description=f"{reading.description} from NumPy, named {tables[0]!r}")


def _from_vectors(arrays: dict[str, Any]) -> Reading | None:
    """The ends of each edge, which their names tell, or else the first two of three."""
    names = [name for name, array in arrays.items() if array.ndim == 1]
    unnamed = len(names) == 3 and all(arrays[name].dtype.kind in "iu" for name in names[:2])
    singular = [name.removesuffix("s") for name in names]
    if not (
        ends := [names[column] for column in variable_columns(singular)] or names[:2] * unnamed
    ):
        return None
    if len({len(arrays[name]) for name in (names if len(names) == 3 else ends)}) > 1:
        raise ValueError(f"the vectors {', '.join(names)} have different lengths")
    require_within_limits(0, 0, len(arrays[ends[0]]))
    reading = read_array(np.column_stack([arrays[name] for name in ends]), "edges")
    if len(others := [name for name in names if name not in ends]) == 1:
        reading = reading._replace(
            edges=list(map(with_bias, reading.edges, arrays[others[0]].tolist()))
        )
    return reading._replace(
        description=f"edges from NumPy, in the vectors {ends[0]!r} and {ends[1]!r}"
    )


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
