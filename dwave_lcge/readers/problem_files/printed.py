"""Plain values out of JSON, or out of what Python prints. Nothing is run."""

from __future__ import annotations

import ast
import contextlib
import re
import warnings
from typing import Any

from dwave_lcge.readers.problem_files.reading import constrained, several
from dwave_lcge.support.textfiles import MAX_TREE_ITEMS, NUMPY_SCALAR, parse_data, require_few

# A value, perhaps after a name or inside a call such as BinaryQuadraticModel(...).
START = re.compile(
    r"""^[ \t]*(?:[\w .]{1,80}[=:] *)?(?=(?:[\w.]{1,40}\((?:<class '\w+'>, )?)?"""
    r"""(?:\{\s*(?:["'(}\-\d]|np\.|frozenset)|\[\s*[\[({]|\(\s*[\[{(]))""",
    re.M,
)
_FACTORY = re.compile(r"defaultdict\((<class '\w+'>|\w+), ")


def parse_printed(text: str) -> Any:
    """The value, or a dictionary of the values that are assigned to names."""
    if re.match(r"\s*Constrained quadratic model", text):
        raise constrained()
    try:
        return parse_data(text)
    except ValueError as error:
        require_few(text, ",[{(+-", MAX_TREE_ITEMS)
        with contextlib.suppress(SyntaxError, TypeError, MemoryError, RecursionError):
            return _statements(text)
        if "..." in text:
            raise ValueError("the values were shortened in print: save them to a file") from None
        raise error from None


def _statements(text: str) -> Any:
    text = _FACTORY.sub("dict(", NUMPY_SCALAR.sub(r"\1", text)).strip()
    text = re.sub(r"(?m)^[\w .]{1,80}?(\w+) *[=:] *(?=[\[({]|[\w.]+\()", r"\1=", " " + text).strip()
    if "," not in text:  # as NumPy prints an array
        text = re.sub(r"(?<=[\d.\]])\s+(?=[\d.\[+-])", ",", text)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about odd escapes in strings
        statements = ast.parse(text).body
    if not all(isinstance(statement, ast.Assign | ast.Expr) for statement in statements):
        raise TypeError
    values = [_value(statement.value) for statement in statements]  # type: ignore[attr-defined]
    if len(values) == 1:
        return values[0]
    if all(isinstance(statement, ast.Assign) for statement in statements):
        names = [ast.unparse(statement.targets[0]) for statement in statements]  # type: ignore[attr-defined]
        if len(set(names)) == len(names):
            return dict(zip(names, values, strict=True))
    if len(values) == 2 and all(isinstance(value, dict) for value in values):
        return tuple(values)
    if all(isinstance(value, dict | tuple) for value in values):
        raise several(len(values))
    raise TypeError


def _value(node: ast.expr) -> Any:
    """A call stands for its arguments, as in ``array([...])`` or a printed model."""
    if isinstance(node, ast.Call) and node.args:
        parts = [_value(argument) for argument in node.args]
        return parts[0] if len(parts) == 1 else tuple(parts)
    try:
        return ast.literal_eval(node)
    except ValueError:
        raise TypeError from None
