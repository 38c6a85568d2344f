"""What the LP reader can't take, and where: sections, related formats, and wrong syntax."""

from __future__ import annotations

import bisect
import re
from collections.abc import Callable

_INSTEAD = "write it as linear constraints"
# By the pattern that shows it: the thing, and what to do. dimod would drop an SOS in silence, and
# print a line of its own for an indicator.
_UNSUPPORTED = {
    r"\bS[12][ \t]*::": ("an SOS set", "for S1 on binaries, write that their sum is at most 1"),
    r"-\s*>": ("an indicator constraint", f"{_INSTEAD} with a big M, or as a product"),
    r"^[ \t]*lazy[ \t]+constraints\b": ("lazy constraints", "move them under 'Subject To'"),
    r"^[ \t]*user[ \t]+cuts\b": ("user cuts", "delete them, or move them under 'Subject To'"),
    r"^[ \t]*general[ \t]+constraints\b": ("a general constraint", _INSTEAD),
    r"^[ \t]*pwlobj[ \t]*$": ("a piecewise linear objective", _INSTEAD),
}
_OTHER_FORMATS = {
    "mps": re.compile(r"^ROWS[ \t]*\n[ \t]+[NLGE][ \t]", re.M),
    # Without the \b, each name could end at any digit, which takes exponential time to rule out.
    "opb": re.compile(
        r"\A\s*\* *#variable=|^(min:)?( *[+-]?\d+( +~?x\d+\b)+)+ *(>?= *[+-]?\d+ *)?;", re.M
    ),
}
_SEARCH_LENGTH = 10_000  # characters at the top, in which another format must show
# One of these completes a valid file that was cut off after any line.
_ENDINGS = [
    f"{term} {bracket} {bound}"
    for term in ("", "x", "0", "* x", "2")
    for bracket in ("", "]", "] / 2", "/ 2")
    for bound in ("", "<= 0")
]


def refuse_mps_and_opb(text: str, suffix: str) -> None:
    """Raise ``ValueError``, with a way to convert it, if the text is in one of these formats."""
    for name, pattern in _OTHER_FORMATS.items():
        if suffix == name or pattern.search(text[:_SEARCH_LENGTH]):
            raise ValueError(
                f"the {name.upper()} format is not read. Convert it to LP with SCIP, which is "
                'installed: python -c "import pyscipopt; m = pyscipopt.Model(); '
                f"m.readProblem('model.{name}'); m.writeProblem('model.lp')\""
            )


def refuse_unsupported(code: str) -> None:
    """Raise ``ValueError`` if LP code without comments has a part that dimod's models lack."""
    for pattern, (thing, advice) in _UNSUPPORTED.items():
        if found := re.search(pattern, code, re.I | re.M):
            line = code.count("\n", 0, found.start()) + 1
            raise ValueError(f"line {line} has {thing}, which can't be encoded: {advice}")


def find_wrong_line(code: str, is_valid: Callable[[str], bool]) -> int:
    """Return the number of the first line after which no ending makes invalid code valid."""
    lines = code.split("\n")

    def is_beyond_repair(count: int) -> bool:
        start = "\n".join(lines[:count])
        return count == len(lines) or not any(
            is_valid(f"{start}\n{ending}\nEnd") for ending in _ENDINGS
        )

    first = next(number for number, line in enumerate(lines, start=1) if line.strip())
    return bisect.bisect_left(range(len(lines) + 1), True, first, key=is_beyond_repair)
