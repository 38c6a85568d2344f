"""Which columns of a header hold the two variables of an edge, and which its weight."""

from __future__ import annotations

import re

# A heading such as "node_1" or "from_city" has a stem, and a word that says which end it is.
_STEM = r"(qubit|q|node|vertex|var|variable|spin|index|idx|id|label|name|end|item|city|x)s?"
_FIRST_END = r"source|src|from|u|i|row|tail|start|origin|parent|left|first|a|0|1"
_SECOND_END = r"target|tgt|dst|dest|destination|to|v|j|col|column|head|end|child|right|second|b|1|2"
# Without a stem, these are likelier to be variables than headings.
_ENDS_THAT_NEED_A_STEM = ("a", "b", "0", "1", "2")
_WEIGHT = re.compile(r"weight|w|value|val|bias|coupling|coeff\w*|j|q|data|cost|strength", re.I)


def find_variable_columns(header: list[str]) -> list[int]:
    """Return the columns of an edge's two variables, or none unless the names say so plainly."""
    names = [re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower() for name in header]  # snake case
    first_stems = [_find_stem(name, _FIRST_END) for name in names]
    second_stems = [_find_stem(name, _SECOND_END) for name in names]
    for first, stem in enumerate(first_stems):
        for second, second_stem in enumerate(second_stems):
            if stem is not None and stem == second_stem and names[first] != names[second]:
                numbered = [name for name in names if re.fullmatch(rf"{stem}[ _.]?\d+", name)]
                # x0, x1, x2 and so on are the labels of a matrix.
                return [] if stem and len(numbered) > 2 else [first, second]
    # Both columns may have the same bare stem, as in "node,node".
    columns = [column for column, name in enumerate(names) if re.fullmatch(_STEM, name)]
    return columns if len(columns) == 2 and names[columns[0]] == names[columns[1]] else []


def find_weight_column(header: list[str], variable_columns: list[int]) -> int:
    """Return the column named as a weight, or else the only other, or else one past the last."""
    others = [
        column for column, name in enumerate(header) if name and column not in variable_columns
    ]
    for column in others:
        if _WEIGHT.fullmatch(header[column]):
            return column
    return others[0] if len(others) == 1 else len(header)


def is_variable_and_weight(header: list[str]) -> bool:
    """Return whether two headings are of one variable and its weight, which pass for an edge."""
    first, second = header
    return bool(first and _WEIGHT.fullmatch(second) and not find_variable_columns(header))


def _find_stem(name: str, ends: str) -> str | None:
    """Return the name without its word from ``ends``, or None if it has no such word."""
    if re.fullmatch(ends, name):
        return None if name in _ENDS_THAT_NEED_A_STEM else ""
    for pattern in (rf"(?P<stem>{_STEM})[ _.]?(?:{ends})", rf"(?:{ends})[ _.](?P<stem>\w+)"):
        if found := re.fullmatch(pattern, name):
            return found["stem"]
    return None
