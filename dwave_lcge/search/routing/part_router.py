"""The compiled router, set up to keep the most valuable part of a problem."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.requests import NO_PINS, Request
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.routing.distances import routing_graph
from dwave_lcge.search.routing.kernels.parts import PartRules, leave_out_faulty, move_part_chains
from dwave_lcge.search.routing.kernels.state import QUBIT, Prices
from dwave_lcge.search.routing.nets import build_nets, build_state, read_chains
from dwave_lcge.search.routing.router import WORK_PER_CALL
from dwave_lcge.search.routing.settings import PartRoutingSettings
from dwave_lcge.support.budget import Budget

_LEVELS = 24  # of cooling, each with fixed prices: more give a smoother schedule
_MIN_WORK_PER_CALL = 1000  # so that the first sweep gets on, even once the level's work is spent

# The last stage fills the spare qubits, while every rule holds.
_FILLING_SHARE = 0.08  # of the work: the rest is for cooling
_FILLING_WORTH_FACTOR = 4  # on all worths, since nothing else wants those qubits
_FORBIDDEN = 1e4  # in qubits: the price of an overlap or an unmet edge


def run_part_router(
    chip: Chip,
    request: Request,
    start: Chains,
    settings: PartRoutingSettings,
    work: float,
    seed: int,
    budget: Budget,
    report: Callable[[float], None] | None = None,
) -> Chains:
    """Return valid chains for a part of the problem. A variable that is left out has an empty one.

    Args:
        start: Chains that are connected or empty. They may overlap.
        work: The router's work, unless the budget has a time limit.
        report: Takes the share of the work that is done.
    """
    router = _PartRouter(chip, request, start, settings, seed)
    runs_until_deadline = budget.timed
    total_work = math.inf if runs_until_deadline else work
    level_share = (1 - _FILLING_SHARE) / _LEVELS
    budgets = budget.split(*[level_share] * _LEVELS, _FILLING_SHARE)
    for level in range(_LEVELS):
        router.anneal(level / (_LEVELS - 1), level_share * total_work, next(budgets))
        if report:
            report(level / _LEVELS)
    router.make_valid()
    router.fill(_FILLING_SHARE * total_work, next(budgets))
    router.make_valid()
    return router.current


class _PartRouter:
    """One run, in which variables leave and join."""

    def __init__(
        self, chip: Chip, request: Request, start: Chains, settings: PartRoutingSettings, seed: int
    ) -> None:
        assert request.max_length
        problem = request.problem
        self._max_length = request.max_length
        self._weights = request.weights
        self._settings = settings
        self._graph = routing_graph(chip)
        self._nets = build_nets(chip, problem, start, NO_PINS, request.max_length)
        self._state = build_state(chip, self._nets, start, seed)
        self._working_qubits = chip.graph.qubits.astype(np.int32)
        # Each edge's weight from both of its ends, in the order of Nets.
        sources, targets = np.concatenate([problem.edges, problem.edges[:, ::-1]]).T
        self._edge_weights = np.tile(request.weights.edges, 2)[np.lexsort((targets, sources))]

    @property
    def current(self) -> Chains:
        return read_chains(self._nets, self._state.nodes[:, QUBIT], self._state.length)

    def anneal(self, progress: float, work: float, budget: Budget) -> None:
        """Do this much work, at the prices that the settings give after this share of a run."""
        rules = self._build_rules(self._settings.worth, self._settings.fine.at(progress**2))
        self._sweep(self._prices_at(progress), rules, work, budget)

    def fill(self, work: float, budget: Budget) -> None:
        """Let further variables join on the spare qubits, with every rule enforced."""
        self._state.history[:] = 1
        self._state.status["num_priced"] = 0
        rules = self._build_rules(_FILLING_WORTH_FACTOR * self._settings.worth, _FORBIDDEN)
        self._sweep(self._prices_at(1)._replace(overlap=_FORBIDDEN), rules, work, budget)

    def make_valid(self) -> None:
        """Leave out the variables that break a rule, the least valuable first."""
        order = np.argsort(self._weights.variables, kind="stable")
        drops_couplings = self._weights.drops_couplings
        leave_out_faulty(self._state, self._nets, self._prices_at(1), order, drops_couplings)

    def _prices_at(self, progress: float) -> Prices:
        return self._settings.routing.prices_at(
            progress, mean_length=1, target_length=self._max_length, max_length=self._max_length
        )

    def _build_rules(self, worth: float, fine: float) -> PartRules:
        return PartRules(
            variable_worth=worth * self._weights.variables,
            edge_worth=worth * self._edge_weights,
            fine=0.0 if self._weights.drops_couplings else fine,
            leaving_chance=self._settings.leaving_chance,
            working_qubits=self._working_qubits,
        )

    def _sweep(self, prices: Prices, rules: PartRules, work: float, budget: Budget) -> None:
        """Move chains until this much more work is done or the budget is over."""
        status = self._state.status
        end = status["work"] + work
        # Without the first sweep no edge would be met, and every variable would be left out.
        while (status["work"] < end and not budget.over) or not status["sweeps"]:
            done = status["work"]
            until_work = math.ceil(min(max(end, done + _MIN_WORK_PER_CALL), done + WORK_PER_CALL))
            move_part_chains(self._state, self._graph, self._nets, prices, rules, until_work)
