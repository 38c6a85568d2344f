"""Models in the LP format, through dimod's reader.

SCIP's reader is no substitute: it refuses names such as ``x[0,1]`` too, and turns a quadratic
objective into a constraint on a variable of its own.
"""

from __future__ import annotations

import re
from typing import Any

from dwave_lcge.readers.graph_files import reading_as
from dwave_lcge.readers.limits import require_within_limits
from dwave_lcge.readers.problem_files.models import reading_of
from dwave_lcge.readers.problem_files.reading import Reading, not_quadratic, several
from dwave_lcge.support.textfiles import MAX_ITEMS, require_few

_SENSE = r"(minimi[sz]e|maximi[sz]e|minimum|maximum|min|max)"
LP_START = re.compile(
    rf"(?:[ \t]*(?:\\[^\n]*)?\n)*[ \t]*{_SENSE}(?=\s)"
    r"(?=.*\n[ \t]*(end|binar(y|ies)|subject to)[ \t]*(\n|$))",
    re.I | re.S,
)
_LETTER = r"[^\s*+^\[\]/:<>=-]"
_NAME = rf"(?<!{_LETTER}){_LETTER}+"
_CUBIC = re.compile(rf"{_NAME}\s*(?:\*\s*{_NAME}\s*\*\s*{_NAME}|\^\s*[3-9])")
_TOKEN = re.compile(
    rf"((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)|{_LETTER}+(?:(?:\[[^\s*^\[\]]*\])+[\w.]*)?"
)
# dimod splits a name at a bracket, and takes a number off its start wherever C's strtod finds one.
_MISREAD = re.compile(r"(?!inf(inity)?$)(inf|nan|.*\[)", re.I)


def read_lp(text: str) -> Reading:
    import dimod

    code = re.sub(r"\\.*", "", text).replace("\xa0", " ").strip()
    require_few(code, "+-*", MAX_ITEMS)
    if (ends := len(re.findall(r"(?im)^[ \t]*end[ \t]*$", code))) > 1:
        raise several(ends)
    if not ends or code[-3:].lower() != "end":
        raise ValueError("an LP file ends with the line 'End', so this one may be cut short")
    require_within_limits(0, code.count("*"))
    stand_ins: dict[str, str] = {}

    def plainly(token: re.Match[str]) -> str:
        if token[1]:
            return f"{token[1]} "  # or else 0x1 is hexadecimal
        if _MISREAD.match(token[0]):
            return stand_ins.setdefault(token[0], f"v{len(stand_ins)}_stand_in")
        return token[0]

    code = _TOKEN.sub(plainly, code)
    names = {stand_in: name for name, stand_in in stand_ins.items()}
    if found := _CUBIC.search(code):
        raise not_quadratic(re.sub(r"\w+", lambda word: names.get(word[0], word[0]), found[0]))
    with reading_as("an LP file"):
        try:
            model = dimod.lp.loads(re.sub(r"\n\s*\n", "\n", code) + "\n")
        except ValueError as error:  # its words for any wrong syntax are "File not existent or ..."
            raise ValueError(
                re.sub("File not existent.*", "its syntax is wrong", str(error))
            ) from None
    model.relabel_variables({v: names[v] for v in model.variables if v in names})
    model.relabel_constraints({c: names[c] for c in model.constraints if c in names})
    _put_in_constants(model)
    return reading_of(model, "lp", "an LP file")


def _put_in_constants(model: Any) -> None:
    """Tools write a constant as a continuous variable that its bounds or a row of its own fix."""
    ends = {
        v: (model.lower_bound(v), model.upper_bound(v))
        for v in model.variables
        if model.vartype(v).name == "REAL"
    }
    for label, row in list(model.constraints.items()):
        if row.sense.value == "==" and row.lhs.shape == (1, 0):
            ((v, factor),) = row.lhs.linear.items()
            value = (row.rhs - row.lhs.offset) / factor if factor else None
            if v in ends and value is not None and ends[v][0] <= value <= ends[v][1]:
                ends[v] = value, value
                model.remove_constraint(label)
    model.fix_variables({v: low for v, (low, high) in ends.items() if low == high})
