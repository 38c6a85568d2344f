"""Unconstrained binary models in the LP format, through dimod's reader."""

from __future__ import annotations

import re

from dwave_lcge.readers.graph_files import reading_as
from dwave_lcge.readers.limits import require_within_limits
from dwave_lcge.readers.problem_files.reading import (
    Edges,
    Reading,
    constrained,
    not_quadratic,
    several,
)
from dwave_lcge.support.textfiles import MAX_ITEMS, require_few

_SENSE = r"(minimi[sz]e|maximi[sz]e|minimum|maximum|min|max)"
LP_START = re.compile(
    rf"(?:[ \t]*(?:\\[^\n]*)?\n)*[ \t]*{_SENSE}(?=\s)"
    r"(?=.*\n[ \t]*(end|binar(y|ies)|subject to)[ \t]*(\n|$))",
    re.I | re.S,
)
_NAME = r"(?<![^\s*+^\[\]/:<>=-])[^\s*+^\[\]/:<>=-]+"
_INDEXED_NAME = re.compile(rf"{_NAME}(?:\[[^\s*^\[\]]*\])+[\w.]*")  # as Gurobi has them: x[0,1]
_CUBIC = re.compile(rf"{_NAME}\s*(?:\*\s*{_NAME}\s*\*\s*{_NAME}|\^\s*[3-9])")


def read_lp(text: str) -> Reading:
    import dimod

    code = re.sub(r"\\.*", "", text).strip()
    require_few(code, "+-*", MAX_ITEMS)
    if (ends := len(re.findall(r"(?im)^[ \t]*end[ \t]*$", code))) > 1:
        raise several(ends)
    if not ends or code[-3:].lower() != "end":
        raise ValueError("an LP file ends with the line 'End', so this one may be cut short")
    require_within_limits(0, code.count("*"))
    stand_ins: dict[str, str] = {}
    if re.search(r"\w\[", code):
        code = _INDEXED_NAME.sub(
            lambda name: stand_ins.setdefault(name[0], f"v{len(stand_ins)}_indexed"), code
        )
    name_of = {stand_in: name for name, stand_in in stand_ins.items()}
    if found := _CUBIC.search(code):
        raise not_quadratic(re.sub(r"\w+", lambda word: name_of.get(word[0], word[0]), found[0]))
    with reading_as("an LP file"):
        model = dimod.lp.loads(re.sub(r"\n\s*\n", "\n", code) + "\n")
    if model.constraints:
        raise constrained()
    free = {}
    for variable in model.variables:
        name, bounds = (
            name_of.get(variable, variable),
            (model.lower_bound(variable), model.upper_bound(variable)),
        )
        if bounds == (0, 1) and model.vartype(variable) is not dimod.REAL:
            free[variable] = name
        elif bounds[0] != bounds[1]:  # Gurobi writes the offset as a variable that is fixed
            raise ValueError(f"variable {name!r:.40} is not binary: make a BQM of the model first")
    edges: Edges = [(name, name) for name in free.values()]
    edges += [
        (free[u], free[v], bias)
        for u, v, bias in model.objective.iter_quadratic()
        if u in free and v in free
    ]
    return Reading("lp", "an LP file", edges)
