"""Which cells of a header name the two variables of an edge."""

from __future__ import annotations

import re

_STEM = r"(qubit|q|node|vertex|var|variable|spin|index|idx|id|label|name|end|item|city|x)s?"
_FIRST = r"source|src|from|u|i|row|tail|start|origin|parent|left|first|a|0|1"
_SECOND = r"target|tgt|dst|dest|destination|to|v|j|col|column|head|end|child|right|second|b|1|2"
_WEIGHT = re.compile(r"weight|w|value|val|bias|coupling|coeff\w*|j|q|data|cost|strength", re.I)


def variable_columns(header: list[str]) -> list[int]:
    """The two columns, or none unless the names say so plainly."""
    names = [re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower() for name in header]
    firsts, seconds = ([_stem(name, ends) for name in names] for ends in (_FIRST, _SECOND))
    for one, stem in enumerate(firsts):
        for other, twin in enumerate(seconds):
            if stem is not None and stem == twin and names[one] != names[other]:
                # x0, x1, x2 and so on are the labels of a matrix.
                alike = [name for name in names if re.fullmatch(rf"{stem}[ _.]?\d+", name)]
                return [one, other] if len(alike) < 3 or not stem else []
    same = [index for index, name in enumerate(names) if re.fullmatch(_STEM, name)]
    return same if len(same) == 2 and names[same[0]] == names[same[1]] else []


def weight_column(header: list[str], variables: list[int]) -> int:
    """The one that is named so, or the only other, or else one past the last."""
    others = [index for index, name in enumerate(header) if name and index not in variables]
    named = [index for index in others if _WEIGHT.fullmatch(header[index])]
    return (named or others * (len(others) == 1) or [len(header)])[0]


def names_one_variable(header: list[str]) -> bool:
    """Whether it heads a variable and its weight, which would pass for an edge."""
    first, second = header
    return bool(_WEIGHT.fullmatch(second) and not variable_columns(header) and first)


def _stem(name: str, ends: str) -> str | None:
    """What is left of a name without the word that says which end it is, or None."""
    if re.fullmatch(ends, name):
        return None if name in "ab012" else ""
    for pattern in (rf"(?P<stem>{_STEM})[ _.]?(?:{ends})", rf"(?:{ends})[ _.](?P<stem>\w+)"):
        if found := re.fullmatch(pattern, name):
            return found["stem"]
    return None
