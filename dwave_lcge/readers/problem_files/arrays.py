"""Matrices in the files of NumPy and SciPy, through their own readers. Nothing is unpickled."""

from __future__ import annotations

import io
import math
import zipfile
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from dwave_lcge.readers.graph_files import reading_as
from dwave_lcge.readers.limits import require_within_limits
from dwave_lcge.readers.problem_files.documents import read_array
from dwave_lcge.readers.problem_files.headings import find_variable_columns
from dwave_lcge.readers.problem_files.matrices import edges_from_matrix, require_square
from dwave_lcge.readers.problem_files.reading import (
    Reading,
    has_constraints_error,
    parse_bias,
    several_problems_error,
)
from dwave_lcge.support.textfiles import require_small_file

if TYPE_CHECKING:
    from scipy.sparse import coo_array

NPY_MAGIC = b"\x93NUMPY"
ZIP_MAGIC = b"PK\x03\x04"
# With the others, zipfile may unpack far more than it is asked for.
_BOUNDED_COMPRESSIONS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


def read_npy(data: bytes, format: str | None) -> Reading:
    """Read one array, as a matrix or as rows of edges."""
    reading = read_array(_load_array(data), format)
    return reading._replace(description=f"{reading.description} from NumPy")


def unzip(data: bytes, format_name: str) -> dict[str, bytes]:
    """Return the members of a zip archive by their names, if they are within the limits."""
    with reading_as(format_name):
        archive = zipfile.ZipFile(io.BytesIO(data))
    members = archive.infolist()
    require_small_file(sum(member.file_size for member in members))
    if any(member.compress_type not in _BOUNDED_COMPRESSIONS for member in members):
        raise ValueError("a member is packed in a way that can expand without limit: use deflate")
    with reading_as(format_name):  # with a size, no more is unpacked than was declared
        return {member.filename: archive.open(member).read(member.file_size) for member in members}


def read_npz(data: bytes, format: str | None) -> Reading:
    """Read a sparse matrix, the only array of two dimensions, or vectors of edges."""
    members = unzip(data, "a .npz file")
    if not all(name.endswith(".npy") for name in members):
        raise ValueError("this is a zip archive or a workbook: unpack it, or save the sheet as CSV")
    arrays = {name.removesuffix(".npy"): _load_array(member) for name, member in members.items()}
    if {"format", "shape", "data"} <= arrays.keys():
        edges = edges_from_matrix(_load_sparse_matrix(data, arrays))
        return Reading("matrix", "a sparse matrix from SciPy", edges)
    table_names = [name for name, array in arrays.items() if array.ndim > 1]
    if not table_names:
        return _read_vectors({name: array for name, array in arrays.items() if array.ndim == 1})
    if len(table_names) > 1:
        if {"A", "b"} <= arrays.keys():  # as in A x = b
            raise has_constraints_error()
        raise several_problems_error(", ".join(table_names))
    (name,) = table_names
    reading = read_array(arrays[name], format or ("edges" if name == "edges" else None))
    return reading._replace(description=f"{reading.description} from NumPy, named {name!r}")


def _read_vectors(vectors: dict[str, NDArray[np.generic]]) -> Reading:
    """Read edges from two vectors of their ends, and their biases from a third if there is one."""
    u_name, v_name = _find_end_vectors(vectors)
    other_names = [name for name in vectors if name not in (u_name, v_name)]
    biases = vectors[other_names[0]] if len(other_names) == 1 else None
    num_edges = len(vectors[u_name])
    if len(vectors[v_name]) != num_edges or (biases is not None and len(biases) != num_edges):
        raise ValueError(f"the vectors {', '.join(vectors)} have different lengths")
    require_within_limits(items=num_edges)
    reading = read_array(np.column_stack([vectors[u_name], vectors[v_name]]), "edges")
    edges = reading.edges
    if biases is not None:
        with_biases = zip(reading.pairs, biases.tolist(), strict=False)
        edges = [(u, v, parse_bias(bias)) for (u, v), bias in with_biases]
    description = f"edges from NumPy, in the vectors {u_name!r} and {v_name!r}"
    return reading._replace(description=description, edges=edges)


def _find_end_vectors(vectors: dict[str, NDArray[np.generic]]) -> list[str]:
    """Return the two names that say they are an edge's ends, or else the first two of three."""
    names = list(vectors)
    if columns := find_variable_columns([name.removesuffix("s") for name in names]):
        return [names[column] for column in columns]
    if len(names) == 3 and all(vectors[name].dtype.kind in "iu" for name in names[:2]):
        return names[:2]
    raise ValueError("the archive has no matrix")


def _load_array(data: bytes) -> NDArray[np.generic]:
    """Load a ``.npy`` file, unless it holds objects or its header claims more than it has."""
    with reading_as("a .npy file"):
        stream = io.BytesIO(data)
        if np.lib.format.read_magic(stream) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
    if dtype.hasobject:
        raise ValueError(
            "the array holds pickled objects, which could run code when opened: "
            "save numbers, or a sparse matrix with scipy.sparse.save_npz"
        )
    if math.prod(shape) * max(1, dtype.itemsize) > len(data):
        raise ValueError("the array is cut short")
    with reading_as("a .npy file"):
        array: NDArray[np.generic] = np.load(io.BytesIO(data), allow_pickle=False)
    return array


def _load_sparse_matrix(data: bytes, arrays: dict[str, NDArray[np.generic]]) -> coo_array:
    """Load what ``scipy.sparse.save_npz`` wrote. ``arrays`` are its members, for the limits."""
    import scipy.sparse

    require_square(np.ravel(arrays["shape"]).tolist())
    # An edge may stand twice, and some entries are on the diagonal. The exact count follows later.
    require_within_limits(edges=int(np.count_nonzero(arrays["data"])) // 3)
    with reading_as("a sparse matrix"):
        matrix = scipy.sparse.load_npz(io.BytesIO(data))
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        return matrix.tocoo()
