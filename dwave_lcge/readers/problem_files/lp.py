"""Models in the LP format, through dimod's reader.

SCIP's reader is no substitute: it refuses names such as ``x[0,1]`` too, and turns a quadratic
objective into a constraint on a variable of its own.
"""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import TYPE_CHECKING

from dwave_lcge.readers.graph_files import reading_as
from dwave_lcge.readers.limits import require_within_limits
from dwave_lcge.readers.problem_files.models import Bounds, reading_from_cqm
from dwave_lcge.readers.problem_files.reading import (
    Reading,
    not_quadratic_error,
    several_problems_error,
)
from dwave_lcge.support.textfiles import MAX_ITEMS, require_few_items

if TYPE_CHECKING:
    import dimod

_SENSE = r"(minimi[sz]e|maximi[sz]e|minimum|maximum|min|max)"
# The sense below any comments, and a later line that only an LP file has.
LP_START = re.compile(
    rf"(?:[ \t]*(?:\\[^\n]*)?\n)*[ \t]*{_SENSE}(?=\s)"
    r"(?=.*\n[ \t]*(end|binar(y|ies)|subject to)[ \t]*(\n|$))",
    re.I | re.S,
)
_NAME_CHARACTER = r"[^\s*+^\[\]/:<>=-]"
_NAME = rf"(?<!{_NAME_CHARACTER}){_NAME_CHARACTER}+"
_CUBIC_TERM = re.compile(rf"{_NAME}\s*(?:\*\s*{_NAME}\s*\*\s*{_NAME}|\^\s*[3-9])")
_NUMBER_OR_NAME = re.compile(
    r"(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)"
    rf"|{_NAME_CHARACTER}+(?:(?:\[[^\s*^\[\]]*\])+[\w.]*)?"
)
# dimod splits a name at a bracket, and takes a number off its start wherever C's strtod finds one.
_MISREAD_NAME = re.compile(r"(?!inf(inity)?$)(inf|nan|.*\[)", re.I)


def read_lp(text: str) -> Reading:
    """Read an LP file, which may have constraints and integers."""
    code = re.sub(r"\\.*", "", text).replace("\xa0", " ").strip()  # a backslash starts a comment
    require_few_items(code, "+-*", MAX_ITEMS)
    num_ends = len(re.findall(r"(?im)^[ \t]*end[ \t]*$", code))
    if num_ends > 1:
        raise several_problems_error(num_ends)
    if not num_ends or code[-3:].lower() != "end":
        raise ValueError("an LP file ends with the line 'End', so this one may be cut short")
    require_within_limits(edges=code.count("*"))
    code, real_names = _replace_misread_names(code)
    if cubic := _CUBIC_TERM.search(code):
        term = re.sub(r"\w+", lambda word: real_names.get(word[0], word[0]), cubic[0])
        raise not_quadratic_error(term)
    cqm = _parse_with_dimod(code)
    cqm.relabel_variables({v: real_names[v] for v in cqm.variables if v in real_names})
    cqm.relabel_constraints({c: real_names[c] for c in cqm.constraints if c in real_names})
    _substitute_constants(cqm)
    return reading_from_cqm(cqm, "lp", "an LP file")


def _replace_misread_names(code: str) -> tuple[str, dict[Hashable, str]]:
    """Return the code with stand-ins for names that dimod would misread, and the name for each."""
    stand_ins: dict[str, str] = {}

    def rewrite(token: re.Match[str]) -> str:
        text = token.group()
        if token["number"]:
            return f"{text} "  # or else 0x1 is hexadecimal
        if _MISREAD_NAME.match(text):
            return stand_ins.setdefault(text, f"v{len(stand_ins)}_stand_in")
        return text

    code = _NUMBER_OR_NAME.sub(rewrite, code)
    return code, {stand_in: name for name, stand_in in stand_ins.items()}


def _parse_with_dimod(code: str) -> dimod.ConstrainedQuadraticModel:
    """Return the model that dimod reads from the code, without its empty lines."""
    import dimod

    with reading_as("an LP file"):
        try:
            return dimod.lp.loads(re.sub(r"\n\s*\n", "\n", code) + "\n")
        except ValueError as error:  # its words for any wrong syntax are "File not existent or ..."
            message = re.sub("File not existent.*", "its syntax is wrong", str(error))
            raise ValueError(message) from None


def _substitute_constants(cqm: dimod.ConstrainedQuadraticModel) -> None:
    """Replace each continuous variable that is fixed by its value.

    Tools write a constant as such a variable, fixed by its bounds or by a constraint of its own.
    """
    bounds = {
        variable: Bounds.from_cqm(cqm, variable)
        for variable in cqm.variables
        if cqm.vartype(variable).name == "REAL"
    }
    for label, constraint in list(cqm.constraints.items()):
        # The shape counts the variables and the interactions.
        if constraint.sense.value != "==" or constraint.lhs.shape != (1, 0):
            continue
        ((variable, factor),) = constraint.lhs.linear.items()
        if variable not in bounds or not factor:
            continue
        value = (constraint.rhs - constraint.lhs.offset) / factor
        if bounds[variable].lower <= value <= bounds[variable].upper:
            bounds[variable] = Bounds(value, value)
            cqm.remove_constraint(label)
    cqm.fix_variables({variable: own.lower for variable, own in bounds.items() if own.is_fixed})
