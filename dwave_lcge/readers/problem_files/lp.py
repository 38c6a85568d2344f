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
from dwave_lcge.readers.problem_files.lp_refusals import find_wrong_line, refuse_unsupported
from dwave_lcge.readers.problem_files.models import reading_from_cqm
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
_OTHER_SENSE = re.compile(r"=[<>]|[<>](?![ \t]*=)")  # the format allows these, and dimod doesn't
_CUBIC_TERM = re.compile(rf"{_NAME}\s*(?:\*\s*{_NAME}\s*\*\s*{_NAME}|\^\s*[3-9])")
_NUMBER_OR_NAME = re.compile(
    r"(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)"
    rf"|{_NAME_CHARACTER}+(?:(?:\[[^\s*^\[\]]*\])+[\w.]*)?"
)
# dimod splits a name at a bracket, and takes a number off its start wherever C's strtod finds one.
_MISREAD_NAME = re.compile(r"(?!inf(inity)?$)(inf|nan|.*\[)", re.I)


def read_lp(text: str) -> Reading:
    """Read an LP file, which may have constraints and integers."""
    code = re.sub(r"\\.*", "", text).replace("\xa0", " ").rstrip()  # a backslash starts a comment
    require_few_items(code, "+-*", MAX_ITEMS)
    num_ends = len(re.findall(r"(?im)^[ \t]*end[ \t]*$", code))
    if num_ends > 1:
        raise several_problems_error(num_ends)
    if not num_ends or code[-3:].lower() != "end":
        raise ValueError("an LP file ends with the line 'End', so this one may be cut short")
    require_within_limits(edges=code.count("*"))
    refuse_unsupported(code)
    code = _OTHER_SENSE.sub(lambda sense: sense[0].strip("=") + "=", code)
    code, real_names = _replace_misread_names(code)
    if cubic := _CUBIC_TERM.search(code):
        term = re.sub(r"\w+", lambda word: real_names.get(word[0], word[0]), cubic[0])
        raise not_quadratic_error(term)
    cqm = _parse_with_dimod(code, text)
    cqm.relabel_variables({v: real_names[v] for v in cqm.variables if v in real_names})
    cqm.relabel_constraints({c: real_names[c] for c in cqm.constraints if c in real_names})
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


def _parse_with_dimod(code: str, text: str) -> dimod.ConstrainedQuadraticModel:
    """Return the model that dimod reads from the code. An error quotes a line of the text."""
    with reading_as("an LP file"):
        if (cqm := _load_if_valid(code)) is not None:
            return cqm
        number = find_wrong_line(code, lambda start: _load_if_valid(start) is not None)
        line = text.split("\n")[number - 1].strip()
        raise ValueError(f"its syntax is wrong in line {number}, or just before: {line!r:.80}")


def _load_if_valid(code: str) -> dimod.ConstrainedQuadraticModel | None:
    import dimod

    try:
        return dimod.lp.loads(re.sub(r"\n\s*\n", "\n", code.strip()) + "\n")
    except ValueError as error:
        if str(error).startswith("File not existent"):  # dimod's words for any wrong syntax
            return None
        if str(error) == "unsupported vartype":
            raise ValueError("a semi-continuous variable can't be encoded") from None
        raise
