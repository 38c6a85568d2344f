"""Plain values out of JSON, or out of what Python prints. Nothing is run."""

from __future__ import annotations

import ast
import contextlib
import re
import warnings

from dwave_lcge.readers.problem_files.reading import has_constraints_error, several_problems_error
from dwave_lcge.support.textfiles import MAX_TREE_ITEMS, NUMPY_SCALAR, parse_data, require_few_items

# A line that starts a value, perhaps after a name or in a call such as BinaryQuadraticModel(...).
VALUE_START = re.compile(
    r"""^[ \t]*(?:[\w .]{1,80}[=:] *)?(?=(?:[\w.]{1,40}\((?:<class '\w+'>, )?)?"""
    r"""(?:\{\s*(?:["'(}\-\d]|np\.|frozenset)|\[\s*[\[({]|\(\s*[\[{(]))""",
    re.M,
)
_DEFAULTDICT_START = re.compile(r"defaultdict\((<class '\w+'>|\w+), ")
# Words before a value, such as "The couplings J: ". The last of them is taken for its name.
_CAPTION = re.compile(r"(?m)^[\w .]{1,80}?(\w+) *[=:] *(?=[\[({]|[\w.]+\()")
_GAP_BETWEEN_ITEMS = re.compile(r"(?<=[\d.\]])\s+(?=[\d.\[+-])")


def refuse_printed_cqm(text: str) -> None:
    """Raise ``ValueError`` if the text is what dimod prints for a constrained model."""
    if re.match(r"\s*Constrained quadratic model", text):
        raise has_constraints_error()


def parse_printed(text: str) -> object:
    """Return the value in the text, or a dictionary of the values that are assigned to names."""
    refuse_printed_cqm(text)
    try:
        return parse_data(text)
    except ValueError as error:
        require_few_items(text, ",[{(+-", MAX_TREE_ITEMS)
        with contextlib.suppress(SyntaxError, TypeError, MemoryError, RecursionError):
            return _parse_statements(_rewrite_as_python(text))
        if "..." in text:
            raise ValueError("the values were shortened in print: save them to a file") from None
        raise error from None


def _rewrite_as_python(text: str) -> str:
    """Return printed values in Python's syntax, with an assignment for each caption."""
    text = _DEFAULTDICT_START.sub("dict(", NUMPY_SCALAR.sub(r"\1", text)).strip()
    text = _CAPTION.sub(r"\1=", " " + text).strip()
    if "," not in text:  # as NumPy prints an array
        text = _GAP_BETWEEN_ITEMS.sub(",", text)
    return text


def _parse_statements(code: str) -> object:
    """Return the one value in the code, its named values, or its two dictionaries h and J.

    Raises:
        TypeError: The code holds anything else.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about odd escapes in strings
        body = ast.parse(code).body
    statements = [statement for statement in body if isinstance(statement, ast.Assign | ast.Expr)]
    if len(statements) < len(body):
        raise TypeError
    values = [_parse_value(statement.value) for statement in statements]
    if len(values) == 1:
        return values[0]
    names = [ast.unparse(one.targets[0]) for one in statements if isinstance(one, ast.Assign)]
    if len(set(names)) == len(values):  # each value has a name of its own
        return dict(zip(names, values, strict=True))
    if len(values) == 2 and all(isinstance(value, dict) for value in values):
        return tuple(values)
    if all(isinstance(value, dict | tuple) for value in values):
        raise several_problems_error(len(values))
    raise TypeError


def _parse_value(node: ast.expr) -> object:
    """Return a literal's value. A call, such as ``array([...])``, stands for its arguments."""
    if isinstance(node, ast.Call) and node.args:
        arguments = [_parse_value(argument) for argument in node.args]
        return arguments[0] if len(arguments) == 1 else tuple(arguments)
    try:
        return ast.literal_eval(node)
    except ValueError:
        raise TypeError from None
