"""Unconstrained binary models in the LP format, through dimod's reader."""

from __future__ import annotations

import re

from dwave_lcge.readers.graph_files import reading_as
from dwave_lcge.readers.problem_files.reading import Reading, constrained, not_quadratic, several
from dwave_lcge.support.textfiles import MAX_ITEMS, require_few

_SENSE = r"(minimi[sz]e|maximi[sz]e|minimum|maximum|min|max)"
LP_START = re.compile(
    rf"(\s*\\[^\n]*\n)*\s*{_SENSE}(?=\s)(?=.*\n\s*(end|binar(y|ies)|subject to)\s*(\n|$))",
    re.I | re.S,
)


def read_lp(text: str) -> Reading:
    import dimod

    code = re.sub(r"\\.*", "", text)
    require_few(code, "+-*", MAX_ITEMS)
    if (ends := len(re.findall(r"(?im)^\s*end\s*$", code))) > 1:
        raise several(ends)
    if not ends or not re.search(r"(?i)\bend\s*$", code):
        raise ValueError("an LP file ends with the line 'End', so this one may be cut short")
    if found := re.search(r"[^\s*]+\s*\*\s*[^\s*]+\s*\*\s*[^\s*]+|\S+\s*\^\s*[3-9]", code):
        raise not_quadratic(found[0])
    with reading_as("an LP file"):
        model = dimod.lp.loads(code)
    if model.constraints:
        raise constrained()
    for variable in model.variables:
        if model.vartype(variable) is not dimod.BINARY:
            raise ValueError(
                f"variable {variable!r:.40} is not binary: make a BQM of the model first"
            )
    edges = [*((variable, variable) for variable in model.variables), *model.objective.quadratic]
    return Reading("lp", "an LP file", edges)
