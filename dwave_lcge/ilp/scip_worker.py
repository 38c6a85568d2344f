"""The process that runs SCIP on a set packing problem. It reads and writes lines of JSON.

The first line in is the task that ``scip.py`` describes, with the number of ``"sets"``. Each
further line lists the variables of one set. Each line out has a ``"chosen"`` solution or a
``"bound"``.
"""

from __future__ import annotations

import json
import os
import sys
import threading

from pyscipopt import SCIP_EVENTTYPE, SCIP_PARAMSETTING, Model, Variable, quicksum

# The work of a brief run. Higher limits may find more, and take longer.
_BRIEF_LIMITS = {
    "limits/totalnodes": 20,  # nodes of the branching tree
    "lp/iterlim": 5000,  # iterations for each linear program
    "lp/rootiterlim": 5000,  # the same at the root
}
# SCIP returns as usual when it runs out of memory or gets a signal. Only its status tells.
_STOPPED_EARLY = ("memlimit", "userinterrupt", "terminate")


def main() -> None:
    """Read the problem, solve it while reporting each improvement, and end the process."""
    task = json.loads(sys.stdin.readline())
    model, variables = _read_model(task["variables"], task["sets"])
    threading.Thread(target=_exit_with_parent, daemon=True).start()

    if task["start"]:
        start = model.createSol()
        for index in task["start"]:
            model.setSolVal(start, variables[index], 1)
        model.addSol(start)
    model.setParam("limits/memory", task["megabytes"])
    if task["brief"]:
        model.setPresolve(SCIP_PARAMSETTING.OFF)
        model.setSeparating(SCIP_PARAMSETTING.OFF)
        model.setParams(_BRIEF_LIMITS)

    _solve_and_report(model, variables)
    exit_code = 0
    if model.getStatus() in _STOPPED_EARLY:
        print(f"its status is {model.getStatus()}", flush=True)
        exit_code = 1
    os._exit(exit_code)  # without the wait for SCIP to free its model


def _read_model(num_variables: int, num_sets: int) -> tuple[Model, list[Variable]]:
    """Read the sets from the input, and return the model that sets the most variables."""
    model = Model()
    model.hideOutput()
    variables = [model.addVar(vtype="B", obj=1) for _ in range(num_variables)]
    model.setMaximize()
    for _ in range(num_sets):
        members = json.loads(sys.stdin.readline())
        model.addCons(quicksum(variables[index] for index in members) <= 1)
    return model, variables


def _solve_and_report(model: Model, variables: list[Variable]) -> None:
    """Run SCIP. Report each better solution and bound at once, and the final ones again."""

    def report_solution(*_: object) -> None:
        best = model.getBestSol()
        _report(chosen=[i for i, x in enumerate(variables) if model.getSolVal(best, x) > 0.5])

    def report_bound(*_: object) -> None:
        _report(bound=model.getDualbound())

    model.attachEventHandlerCallback(report_solution, [SCIP_EVENTTYPE.BESTSOLFOUND], "solutions")
    model.attachEventHandlerCallback(report_bound, [SCIP_EVENTTYPE.DUALBOUNDIMPROVED], "bounds")
    model.optimizeNogil()  # without the GIL, so that the thread that watches the parent can run
    if model.getNSols():
        report_solution()
    report_bound()


def _report(**message: object) -> None:
    print(json.dumps(message), flush=True)


def _exit_with_parent() -> None:
    """End this process when its input is closed, as happens when the parent dies."""
    sys.stdin.read()
    os._exit(1)


if __name__ == "__main__":
    main()
