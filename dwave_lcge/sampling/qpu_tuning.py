"""``tune``: make and submit the jobs that ``strength/by_submission.py`` asks for.

This stays outside ``strength/``, because preparing a job needs that folder.
"""

from __future__ import annotations

import functools

from dwave_lcge.embeddings.problems import sorted_labels
from dwave_lcge.sampling.destination import effective_ranges
from dwave_lcge.sampling.job import find_job_refusals, submit_job
from dwave_lcge.sampling.job_chains import JobChains
from dwave_lcge.sampling.preparation import choose_strengths, prepare_job, read_spin_model
from dwave_lcge.sampling.request import SampleRequest
from dwave_lcge.sampling.strength.by_submission import TrialAnswer, tune_by_submission
from dwave_lcge.sampling.tuned_strength import TunedStrength
from dwave_lcge.support.notices import warn


def tune(request: SampleRequest) -> TunedStrength:
    """Find the best strength on the request's child, starting from the one that it asks for.

    What the QPU would refuse gets a warning before the first submission.
    """
    for refusal in find_job_refusals(prepare_job(request)):
        warn(str(refusal))
    variables = sorted_labels(request.bqm.variables)
    chains = JobChains.from_embeddings(request.graph, request.embeddings, variables)
    ranges = effective_ranges(request.child, request.parameters)
    start = choose_strengths(request, read_spin_model(request, variables), chains, ranges)
    return tune_by_submission(start, functools.partial(_submit_with_strength, request))


def _submit_with_strength(request: SampleRequest, strength: TunedStrength) -> TrialAnswer:
    """Submit the request at this strength, and wait for the answer."""
    # Only the encoded model's energy tells how well the QPU has sampled it, so nothing is decoded.
    options = request.options._replace(chain_strength=strength, encoding=None)
    job = prepare_job(request._replace(options=options))
    response = submit_job(job)
    sampleset = job.unembed(response)
    return TrialAnswer(sampleset, num_reads=response.record.num_occurrences.sum())
