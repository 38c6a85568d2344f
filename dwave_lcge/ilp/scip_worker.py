"""The process that runs SCIP: a set packing problem in, solutions and bounds out, as JSON lines."""

from __future__ import annotations

import json
import os
import sys
import threading
from typing import Any

from pyscipopt import SCIP_EVENTTYPE, SCIP_PARAMSETTING, Model, quicksum

_BRIEF_LIMITS = {"limits/totalnodes": 20, "lp/iterlim": 5000, "lp/rootiterlim": 5000}


def _report(**message: Any) -> None:
    print(json.dumps(message), flush=True)


def _exit_with_parent() -> None:
    sys.stdin.read()
    os._exit(1)


def main() -> None:
    search = json.loads(sys.stdin.readline())
    model = Model()
    model.hideOutput()
    variables = [model.addVar(vtype="B", obj=1) for _ in range(search["variables"])]
    model.setMaximize()
    for _ in range(search["sets"]):
        members = json.loads(sys.stdin.readline())
        model.addCons(quicksum(variables[index] for index in members) <= 1)
    threading.Thread(target=_exit_with_parent, daemon=True).start()

    if search["start"]:
        start = model.createSol()
        for index in search["start"]:
            model.setSolVal(start, variables[index], 1)
        model.addSol(start)
    model.setParam("limits/memory", search["megabytes"])
    if search["brief"]:
        model.setPresolve(SCIP_PARAMSETTING.OFF)
        model.setSeparating(SCIP_PARAMSETTING.OFF)
        model.setParams(_BRIEF_LIMITS)

    def report_solution(*_: object) -> None:
        best = model.getBestSol()
        _report(chosen=[i for i, x in enumerate(variables) if model.getSolVal(best, x) > 0.5])

    def report_bound(*_: object) -> None:
        _report(bound=model.getDualbound())

    model.attachEventHandlerCallback(report_solution, [SCIP_EVENTTYPE.BESTSOLFOUND], "solutions")
    model.attachEventHandlerCallback(report_bound, [SCIP_EVENTTYPE.DUALBOUNDIMPROVED], "bounds")
    model.optimizeNogil()
    if model.getNSols():
        report_solution()
    report_bound()
    # SCIP returns as usual when it runs out of memory or gets a signal.
    stopped_early = model.getStatus() in ("memlimit", "userinterrupt", "terminate")
    if stopped_early:
        print(f"its status is {model.getStatus()}", flush=True)
    os._exit(int(stopped_early))  # without the wait for SCIP to free its model


if __name__ == "__main__":
    main()
