"""A template, or a fitted embedding, together with the effort that went into it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from dwave_lcge.catalog.options import MODELS, Options
from dwave_lcge.embeddings.clique_queries import CliqueRequest
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.fits import rank
from dwave_lcge.embeddings.template import CliqueTemplate
from dwave_lcge.search.annealing.cliques.plan import stages_for, total_steps
from dwave_lcge.support.budget import Budget

_STEPS_WORTH_DEFERRING = 3e6


class Effort(NamedTuple):
    stages: int = 0  # of the default search, counted from the first
    finished: bool = False  # all of them, or as much work against the clock
    seconds: float = 0.0  # the longest time limit that was run to its end
    changes: int = 0  # for a repaired template: the parts in which the old graph differed


@dataclass(frozen=True)
class TemplateRecord:
    template: CliqueTemplate
    effort: Effort = field(default_factory=Effort)

    @property
    def complete(self) -> bool:
        """Some run has come to its end."""
        certificate = self.template.certificate
        return bool(
            self.effort.finished or self.effort.seconds or (certificate and certificate.optimal)
        )

    def joined(self, other: TemplateRecord) -> TemplateRecord:
        """Return the better of two records of the same recipe, in every respect."""
        mine, theirs = self.template, other.template
        proofs = [t.certificate for t in (mine, theirs) if t.certificate]
        certificate = None
        if proofs:
            size, bound = max(p.size for p in proofs), min(p.bound for p in proofs)
            certificate = replace(proofs[0], size=size, bound=bound)
        cliques = mine.frontier.cliques + theirs.frontier.cliques
        effort = Effort(*map(max, self.effort, other.effort))  # type: ignore[arg-type]
        return TemplateRecord(CliqueTemplate(mine.graph, cliques, certificate), effort)

    def serves(self, options: Options, need: CliqueRequest) -> bool:
        """Tell whether running these options would add nothing for this need."""
        template, effort = self.template, self.effort
        if options.method in MODELS and template.certificate and template.certificate.optimal:
            return True
        if options.seconds is not None:
            return effort.seconds >= options.seconds
        if effort.finished or options.method != "auto":
            return effort.finished
        # A small graph is worked out in one go: there, late stages often improve early ones.
        if total_steps(stages_for(template.graph, options.method)) < _STEPS_WORTH_DEFERRING:
            return False
        settled = min(effort.stages, template.graph.topology.full_chain_length)
        if need.size is not None and need.size <= template.frontier.size_within(settled):
            return need.max_length is None or need.size <= template.frontier.size_within(
                need.max_length
            )
        # A cut of the next length's clique may still gain at this one.
        return need.max_length is not None and need.max_length < settled


class Fit(NamedTuple):
    """A fit holds the best chains for a request, which may be none."""

    chains: Chains
    finished: bool = False  # the default amount of work was done
    seconds: float = 0.0  # the longest time limit or timeout that was run to its end
    shortfall: str = ""  # without chains: how near the search got
    nearest: Chains | None = None  # and with which chains
    value: float = 0.0  # of a part

    def joined(self, other: Fit) -> Fit:
        if other is self:
            return self
        best = min(self, other, key=lambda fit: (-fit.value, rank(fit.chains)))
        return Fit(
            best.chains,
            self.finished or other.finished,
            max(self.seconds, other.seconds),
            other.shortfall or self.shortfall,
            other.nearest or self.nearest,
            best.value,
        )

    def serves(self, budget: Budget) -> bool:
        return self.seconds >= budget.seconds > 0 or (self.finished and not budget.timed)
