"""Matrix Market files. SciPy reads them, after a check of all that it would pass over or die of."""

from __future__ import annotations

import io
import re

from dwave_lcge.readers.graph_files import reading_as
from dwave_lcge.readers.limits import require_within_limits
from dwave_lcge.readers.problem_files.matrices import matrix_edges, require_square
from dwave_lcge.readers.problem_files.reading import Reading, several

_NUMBER = r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|nan|inf(?:inity)?)"
_VALUES = {
    "integer": (r"[+-]?\d+(?:\.0*)?", "a whole number"),
    "complex": (rf"{_NUMBER}[ \t]+{_NUMBER}", "two numbers"),
    "pattern": (f"(?:{_NUMBER})?", "nothing"),
}
_BANNER = re.compile(r"(?m)^[ \t]*%%?matrixmarket([ \t]+(?:matrix|vector)\b.*)")
_FILLED = re.compile(r"(?m)^[ \t]*[^%\s].*")


def read_matrix_market(text: str) -> Reading:
    import scipy.io
    import scipy.sparse

    text = text.lower().replace("\xa0", " ")
    if not (banners := list(_BANNER.finditer(text))):
        raise ValueError("a Matrix Market file starts with a line '%%MatrixMarket matrix ...'")
    size_line = _FILLED.search(text)
    if later := [one for one in banners[1:] if size_line and one.start() > size_line.start()]:
        raise several(1 + len(later))
    # SciPy takes comments only above the size, and neither C's plus signs nor Fortran's exponents.
    text = re.sub(r"(?<=[\d.])d(?=[+-]?\d)", "e", re.sub(r"%.*|(?<!\S)\+(?=[\w.])", "", text))
    data = re.sub(r"(?m)^\s+", "", f"%%MatrixMarket{banners[0][1]}\n{text}").encode() + b"\n"
    with reading_as("Matrix Market"):
        rows, columns, entries, layout, field, symmetry = scipy.io.mminfo(io.BytesIO(data))
    if not rows or not columns or not (size_line := _FILLED.search(text)):
        raise ValueError("the matrix is empty")
    require_square((rows, columns))
    if layout == "array" and symmetry != "general":
        entries = rows * (rows + (-1 if symmetry == "skew-symmetric" else 1)) // 2
    _require_entries(text, size_line.end(), entries, layout, field)
    with reading_as("Matrix Market"):
        matrix = scipy.sparse.coo_array(scipy.io.mmread(io.BytesIO(data)))
    line = text.count("\n", 0, size_line.start()) + 1
    return Reading("mtx", "Matrix Market", matrix_edges(matrix), (), (line,))


def _require_entries(text: str, start: int, entries: int, layout: str, field: str) -> None:
    if (found := sum(1 for _ in _FILLED.finditer(text, start))) != entries:
        fault = "too short, and so incomplete" if found < entries else "too long"
        raise ValueError(
            f"the header's count is {entries} entries, and with {found} the file is {fault}"
        )
    require_within_limits(0, 0, entries)
    value, expected = _VALUES.get(field, (_NUMBER, "a number"))
    if layout == "coordinate":
        value, expected = rf"\d+[ \t]+\d+\b[ \t]*{value}", f"two indices and {expected}"
    if odd := re.compile(rf"\n(?![ \t]*(?:{value})?[ \t]*$)(.*)", re.M | re.A).search(text, start):
        line = text.count("\n", 0, odd.end()) + 1
        hint = ": write a point in place of the comma" * ("," in odd[1])
        raise ValueError(f"line {line}: expected {expected}, not {odd[1].strip()!r:.60}{hint}")
