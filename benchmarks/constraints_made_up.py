"""Made-up models with constraints, and their optima by SCIP."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable
from typing import Any

import dimod
import networkx as nx
import numpy as np
import pyscipopt

Random = np.random.Generator
_LARGE = 1e6  # stands for no bound, far beyond any value in these models


def dot(coefficients: Iterable[Any], variables: Iterable[Any]) -> Any:
    return dimod.quicksum(float(a) * x for a, x in zip(coefficients, variables, strict=True))


def binaries(*shape: int, name: str = "x") -> Any:
    made = np.empty(shape, dtype=object)
    for place in np.ndindex(shape):
        made[place] = dimod.Binary("_".join(map(str, [name, *place])))
    return made


def integers(count: int, most: int) -> list[Any]:
    return [dimod.Integer(f"n_{i}", upper_bound=most) for i in range(count)]


def model(objective: Any, constraints: Iterable[Any]) -> Any:
    cqm = dimod.CQM()
    cqm.set_objective(objective)
    for number, constraint in enumerate(constraints):
        cqm.add_constraint(constraint, label=f"c{number}")
    return cqm


def one_each(rows: Iterable[Any]) -> list[Any]:
    return [dimod.quicksum(row) == 1 for row in rows]


def integer_knapsack(random: Random) -> Any:
    n, sizes = integers(10, 7), random.integers(5, 40, (2, 10))
    values = sizes.mean(0) + random.integers(0, 20, 10)
    return model(-dot(values, n), [dot(row, n) <= 2.5 * row.sum() for row in sizes])


def shifts(random: Random) -> Any:
    """Staff start on one of 12 days and work for four."""
    n, needs = integers(12, 6), random.integers(5, 14, 12)
    days = [dimod.quicksum(n[day - k] for k in range(4)) >= needs[day] for day in range(12)]
    return model(dot(random.integers(8, 14, 12), n), days)


def lots(random: Random) -> Any:
    """A portfolio of whole lots, with a quadratic risk."""
    n, factors = integers(8, 15), random.normal(size=(8, 3))
    risk = factors @ factors.T / 30 + np.eye(8) / 10
    objective = dimod.quicksum(n[i] * dot(risk[i], n) for i in range(8))
    return model(objective - dot(random.uniform(2, 6, 8), n), [dimod.quicksum(n) == 40])


def packing(random: Random) -> Any:
    x = binaries(50)
    clashes = [dimod.quicksum(random.choice(x, 4, replace=False)) <= 1 for _ in range(40)]
    return model(-dot(random.integers(10, 50, 50), x), clashes)


def soft_budgets(random: Random) -> Any:
    x = binaries(30)
    cqm = model(-dot(random.integers(10, 60, 30), x), [dimod.quicksum(x) <= 14])
    for number, weight in enumerate([0.5, 2, 8]):
        sizes = random.integers(1, 20, 30)
        cqm.add_constraint(dot(sizes, x) <= 0.3 * sizes.sum(), f"soft{number}", weight=weight)
    return cqm


def multiple_choice(random: Random) -> Any:
    x, sizes = binaries(10, 5), random.uniform(1, 10, 50)
    budget = dot(sizes, x.flat) <= 42.5
    return model(-dot(3 * sizes + random.uniform(0, 15, 50), x.flat), [*one_each(x), budget])


def transport(random: Random) -> Any:
    n = np.empty(12, dtype=object)
    n[:] = integers(12, 6)
    supplies = [dimod.quicksum(row) <= 8 for row in n.reshape(3, 4)]
    demands = [dimod.quicksum(row) == random.integers(3, 7) for row in n.reshape(3, 4).T]
    return model(dot(random.integers(2, 20, 12), n), supplies + demands)


def fixed_charges(random: Random) -> Any:
    """A plant makes up to 10 units, but only if it is open."""
    n, is_open = integers(7, 10), binaries(7)
    costs = dot(random.integers(2, 9, 7), n) + dot(random.integers(15, 50, 7), is_open)
    links = [made - 10 * plant <= 0 for made, plant in zip(n, is_open, strict=True)]
    return model(costs, [*links, dot(random.uniform(0.8, 1.4, 7), n) >= 33])


def quadratic_knapsack(random: Random) -> Any:
    x, sizes = binaries(35), random.integers(1, 50, 35)
    pairs = [u * v for u, v in itertools.combinations(x, 2) if random.random() < 0.25]
    values = dot(random.integers(1, 100, 35 + len(pairs)), [*x, *pairs])
    return model(-values, [dot(sizes, x) <= 0.4 * sizes.sum()])


def bisection(random: Random) -> Any:
    spins = list(dimod.Spins(f"s_{i}" for i in range(32)))
    edges = nx.gnm_random_graph(32, 70, int(random.integers(1000))).edges
    cut = dimod.quicksum((1 - spins[u] * spins[v]) / 2 for u, v in edges)
    return model(cut, [dimod.quicksum(spins) == 0])


def colouring(random: Random) -> Any:
    x, edges = binaries(12, 4), nx.gnm_random_graph(12, 20, int(random.integers(1000))).edges
    clashes = [x[u, colour] + x[v, colour] <= 1 for u, v in edges for colour in range(4)]
    return model(dot(random.integers(1, 20, 48), x.flat), one_each(x) + clashes)


def dominating_set(random: Random) -> Any:
    x, graph = binaries(45), nx.gnm_random_graph(45, 80, int(random.integers(1000)))
    covered = [dimod.quicksum(x[[v, *graph[v]]]) >= 1 for v in graph]
    return model(dot(random.integers(5, 15, 45), x), covered)


def projects(random: Random) -> Any:
    """Some projects need others, and there are three budgets."""
    x, sizes = binaries(40), random.lognormal(2, 0.7, (3, 40))
    needs = [x[i] - x[random.integers(i)] <= 0 for i in range(15, 40)]
    budgets = [dot(row, x) <= 0.4 * row.sum() for row in sizes]
    return model(-dot(random.lognormal(3, 0.7, 40), x), needs + budgets)


def medians(random: Random) -> Any:
    x, is_open = binaries(8, 6), binaries(6, name="open")
    links = [x[i, j] - is_open[j] <= 0 for i, j in np.ndindex(8, 6)]
    limit = dimod.quicksum(is_open) == 2
    return model(dot(random.integers(5, 50, 48), x.flat), [*one_each(x), *links, limit])


# The tuning was developed on the first kinds. The others were only sampled once it was settled.
DEVELOPMENT = [integer_knapsack, shifts, lots, packing, soft_budgets, multiple_choice]
HELD_OUT = [
    transport,
    fixed_charges,
    quadratic_knapsack,
    bisection,
    colouring,
    dominating_set,
    projects,
    medians,
]


def made_up(kinds: Iterable[Callable[[Random], Any]], seed: int = 0) -> dict[str, Any]:
    return {kind.__name__: kind(np.random.default_rng(seed)) for kind in kinds}


def optimum(cqm: Any) -> float:
    """SCIP proves the least energy. Soft constraints must be inequalities with linear penalties."""
    scip, values = pyscipopt.Model(), {}
    scip.hideOutput()
    for v in cqm.variables:
        is_spin = cqm.vartype(v) is dimod.SPIN
        kind = "C" if cqm.vartype(v) is dimod.REAL else "I"
        lower = 0 if is_spin else max(cqm.lower_bound(v), -_LARGE)
        x = scip.addVar(vtype=kind, lb=lower, ub=min(cqm.upper_bound(v), _LARGE))
        values[v] = 2 * x - 1 if is_spin else x

    def expression(terms: Any) -> Any:
        linear = (bias * values[v] for v, bias in terms.iter_linear())
        quadratic = (bias * values[u] * values[v] for u, v, bias in terms.iter_quadratic())
        return pyscipopt.quicksum([*linear, *quadratic]) + terms.offset

    scip.addCons(expression(cqm.objective) <= scip.addVar(lb=None, obj=1))
    for comparison in cqm.constraints.values():
        lhs, sense = comparison.lhs, comparison.sense.value
        g = (expression(lhs) - comparison.rhs) * (-1 if sense == ">=" else 1)
        excess = scip.addVar(obj=lhs.weight()) if lhs.is_soft() else 0
        scip.addCons(g == 0 if sense == "==" else g <= excess)
    scip.optimize()
    assert scip.getStatus() == "optimal"
    return round(scip.getObjVal(), 4)
