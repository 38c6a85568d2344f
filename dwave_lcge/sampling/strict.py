"""Mock QPUs that refuse what a real one would. Pickles name this module."""

from __future__ import annotations

import dimod
from dimod.decorators import bqm_structured
from dwave.system.testing import MockDWaveSampler

from dwave_lcge.hardware.targets import working_graph
from dwave_lcge.sampling.mock import SimulatedQPU
from dwave_lcge.sampling.parameters import is_reverse
from dwave_lcge.sampling.rules import Submission, find_refusals
from dwave_lcge.support.notices import warn


class StrictQPU(MockDWaveSampler):
    """Ocean's mock behind the QPU's rules."""

    @bqm_structured
    def sample(self, bqm: dimod.BinaryQuadraticModel, **parameters: object) -> dimod.SampleSet:
        """Sample as the lenient mock does, and warn of what a QPU may refuse.

        Raises:
            ValueError: A QPU would refuse this. The message has every reason.
        """
        sent = Submission(bqm, parameters, working_graph(self), self.properties, self.parameters)
        refusals = find_refusals(sent)
        reasons = [refusal.reason for refusal in refusals if refusal.is_certain]
        if reasons:
            raise ValueError(f"a QPU would refuse this: {'; '.join(reasons)}")
        for refusal in refusals:
            warn(str(refusal))
        # Ocean's mock fails on what a QPU takes as not given, and on names with x_.
        known = {
            name: value
            for name, value in parameters.items()
            if value is not None and name in self.parameters
        }
        if is_reverse(known):
            known.setdefault("answer_mode", "raw")
        sampleset: dimod.SampleSet = super().sample(bqm, **known)
        return sampleset


class StrictSimulatedQPU(StrictQPU, SimulatedQPU):
    """The simulator behind the QPU's rules."""
