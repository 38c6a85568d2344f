"""Models with constraints as binary quadratic models, with penalties that are sized for a QPU.

Bounds follow from the constraints with dimod's tolerances, and from the objective only where the
model has none. A coefficient of a hard inequality that exceeds its greatest violation is cut down
to that, as in a solver's presolve. Ocean's presolver isn't used, because in version 0.6.11 it loses
feasible states to rounding, and drops some constraints.
"""
