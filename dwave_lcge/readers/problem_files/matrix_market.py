"""Matrix Market files. SciPy reads them, after a check for all that it would skip or crash on."""

from __future__ import annotations

import io
import re

from dwave_lcge.readers.graph_files import reading_as
from dwave_lcge.readers.limits import require_within_limits
from dwave_lcge.readers.problem_files.matrices import edges_from_matrix, require_square
from dwave_lcge.readers.problem_files.reading import Reading, several_problems_error

_NUMBER = r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|nan|inf(?:inity)?)"
# For the banner's field: the pattern of an entry's value, and how an error message describes it.
_VALUE_BY_FIELD = {
    "integer": (r"[+-]?\d+(?:\.0*)?", "a whole number"),
    "complex": (rf"{_NUMBER}[ \t]+{_NUMBER}", "two numbers"),
    "pattern": (f"(?:{_NUMBER})?", "nothing"),
}
_BANNER = re.compile(r"(?m)^[ \t]*%%?matrixmarket(?P<qualifiers>[ \t]+(?:matrix|vector)\b.*)")
_DATA_LINE = re.compile(r"(?m)^[ \t]*[^%\s].*")
_COMMENT_OR_PLUS_SIGN = re.compile(r"%.*|(?<!\S)\+(?=[\w.])")
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])d(?=[+-]?\d)")


def read_matrix_market(text: str) -> Reading:
    """Read a square matrix, whose variables are numbered from 0."""
    import scipy.io
    import scipy.sparse

    text = text.lower().replace("\xa0", " ")
    qualifiers = _find_banner(text)["qualifiers"]
    # SciPy takes comments only above the size, and neither C's plus signs nor Fortran's exponents.
    text = _FORTRAN_EXPONENT.sub("e", _COMMENT_OR_PLUS_SIGN.sub("", text))
    data = re.sub(r"(?m)^\s+", "", f"%%MatrixMarket{qualifiers}\n{text}").encode() + b"\n"
    with reading_as("Matrix Market"):
        rows, columns, num_entries, layout, field, symmetry = scipy.io.mminfo(io.BytesIO(data))
    size_line = _DATA_LINE.search(text)
    if not rows or not columns or not size_line:
        raise ValueError("the matrix is empty")
    require_square((rows, columns))
    if layout == "array" and symmetry == "skew-symmetric":  # a triangle without the diagonal
        num_entries = rows * (rows - 1) // 2
    elif layout == "array" and symmetry != "general":
        num_entries = rows * (rows + 1) // 2
    _require_entry_count(text, size_line.end(), num_entries)
    _require_valid_entries(text, size_line.end(), layout, field)
    with reading_as("Matrix Market"):
        matrix = scipy.sparse.coo_array(scipy.io.mmread(io.BytesIO(data)))
    header_line = text.count("\n", 0, size_line.start()) + 1
    return Reading("mtx", "Matrix Market", edges_from_matrix(matrix), header_lines=(header_line,))


def _find_banner(text: str) -> re.Match[str]:
    """Return the first banner. Another is a comment above the size, and a second problem below."""
    banners = list(_BANNER.finditer(text))
    if not banners:
        raise ValueError("a Matrix Market file starts with a line '%%MatrixMarket matrix ...'")
    first, *others = banners
    size_line = _DATA_LINE.search(text)
    if later := [banner for banner in others if size_line and banner.start() > size_line.start()]:
        raise several_problems_error(1 + len(later))
    return first


def _require_entry_count(text: str, start: int, num_entries: int) -> None:
    """Check that so many lines of data follow ``start``, and that the limit allows them."""
    num_lines = sum(1 for _ in _DATA_LINE.finditer(text, start))
    if num_lines != num_entries:
        fault = "too short, and so incomplete" if num_lines < num_entries else "too long"
        raise ValueError(
            f"the header's count is {num_entries} entries, and with {num_lines} the file is {fault}"
        )
    require_within_limits(items=num_entries)


def _require_valid_entries(text: str, start: int, layout: str, field: str) -> None:
    """Refuse the first line after ``start`` that is neither empty nor an entry."""
    entry, expected = _VALUE_BY_FIELD.get(field, (_NUMBER, "a number"))
    if layout == "coordinate":
        entry = rf"\d+[ \t]+\d+\b[ \t]*{entry}"
        expected = f"two indices and {expected}"
    invalid_line = re.compile(rf"\n(?![ \t]*(?:{entry})?[ \t]*$)(?P<content>.*)", re.M | re.A)
    if invalid := invalid_line.search(text, start):
        line = text.count("\n", 0, invalid.end()) + 1
        content = invalid["content"].strip()
        hint = ": write a point in place of the comma" if "," in content else ""
        raise ValueError(f"line {line}: expected {expected}, not {content!r:.60}{hint}")
