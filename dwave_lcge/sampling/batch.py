"""The jobs of several models, which share submissions. Pickles name this module."""

from __future__ import annotations

import collections
import functools
from collections.abc import Iterable
from concurrent.futures import Future

import dimod

from dwave_lcge.sampling.job import (
    Job,
    find_job_refusals,
    forecast_job,
    get_request,
    get_sampleset_class,
    require_compatible_chip,
    submit_job,
)
from dwave_lcge.sampling.joining import join_jobs, take_share
from dwave_lcge.support.notices import describe_error, warn, warn_about
from dwave_lcge.support.pickling import SavedState, Versioned

_MOST_NAMED = 8  # models or submissions in one line of trouble. The others are only counted

_Response = dimod.SampleSet | Future[dimod.SampleSet]  # a future holds the error of a failure


class Batch(Versioned):
    """Several models on their chains, ready to be submitted side by side.

    ``CliqueTemplateComposite.prepare_many`` returns one: the constructor is not public. Printing a
    batch shows its submissions, its QPU time beside that of one by one, and any trouble.

    Attributes:
        jobs: The :class:`Job` of each model, with its chains, strengths and scale.
        submissions: For each submission, the indices of its models. An empty model is in none.

    Examples:
        >>> from dwave_lcge import CliqueTemplateComposite
        >>> from dwave_lcge.testing import mock_sampler
        >>> qpu = mock_sampler("zephyr:2", simulate=True)
        >>> sampler = CliqueTemplateComposite(qpu, fit=True, cache=False)
        >>> batch = sampler.prepare_many([dimod.generators.ran_r(1, size) for size in (3, 6, 4)])
        >>> batch.submissions
        [[0, 1, 2]]
        >>> len(batch.sample())
        3
    """

    _REBUILT = ("_joined",)

    def __init__(self, jobs: list[Job], submissions: list[list[int]]) -> None:
        """Not public: call ``CliqueTemplateComposite.prepare_many``."""
        self.jobs = jobs
        self.submissions = submissions
        self._rebuild({})

    @property
    def qpu_access_time(self) -> float | None:
        """The estimated QPU access time of all submissions in microseconds, or None if unknown."""
        return _add_access_times(self._joined)

    def sample(self) -> list[dimod.SampleSet]:
        """Submit the batch, without waiting for the samples. Each call submits it again.

        Returns:
            The samples of each model, in order. Reading them waits for their submission, and raises
            its error if it failed. Their ``info["timing"]`` is that of the whole submission.

        Raises:
            ValueError: The QPU would refuse a submission, or the child has changed to a chip that
                one doesn't suit. Then none is sent.
        """
        self._require_acceptable()
        responses = _submit_in_turn(self._joined)
        self._report_failures(responses)
        samplesets = {}
        for indices, response in zip(self.submissions, responses, strict=True):
            for index in indices:
                job = self.jobs[index]
                read = functools.partial(_read_share, index, job)
                samplesets[index] = get_sampleset_class(job).from_future(response, read)
        return [
            samplesets[index] if index in samplesets else job.sample()
            for index, job in enumerate(self.jobs)
        ]

    def __repr__(self) -> str:
        """Return a few lines on the submissions, the QPU time and any trouble."""
        lines = [f"Models:   {len(self.jobs)}, in {_count('submission', len(self._joined))}"]
        for number, (indices, joined) in enumerate(
            zip(self.submissions, self._joined, strict=True)
        ):
            qubits = joined.model.num_variables
            fill = qubits / len(get_request(joined).graph.qubits)
            longest = max(len(c) for i in indices for c in self.jobs[i].embedding.values())
            lines.append(
                f"  Submission {number}: {_count('model', len(indices))} on "
                f"{_count('qubit', qubits)} ({fill:.0%} of the chip), in chains of up to {longest}"
            )
        together, one_by_one = self.qpu_access_time, _add_access_times(self.jobs)
        time = "unknown"
        if together is not None and one_by_one is not None:
            time = f"about {together / 1e3:.1f} ms, and {one_by_one / 1e3:.1f} ms one by one"
        lines.append(f"QPU time: {time}")
        return "\n".join(lines + [f"Trouble:  {trouble}" for trouble in self._list_troubles()])

    def _rebuild(self, state: SavedState) -> None:
        self._joined = [join_jobs([self.jobs[i] for i in indices]) for indices in self.submissions]

    def _list_troubles(self) -> list[str]:
        """Return each trouble with the models that have it, or else with its submissions."""
        models, submissions = collections.defaultdict(list), collections.defaultdict(list)
        for index, job in enumerate(self.jobs):
            for trouble in forecast_job(job, checks_duration=False).troubles:
                models[trouble].append(index)
        for number, joined in enumerate(self._joined):
            for refusal in find_job_refusals(joined):
                if refusal.is_about_duration:  # the one rule that depends on the other models
                    submissions[str(refusal)].append(number)
        return [
            *(f"{_name('model', indices)}: {trouble}" for trouble, indices in models.items()),
            *(f"{_name('submission', found)}: {trouble}" for trouble, found in submissions.items()),
        ]

    def _require_acceptable(self) -> None:
        """Raise for a fault in any submission, before QPU time is spent on the others."""
        for number, (indices, joined) in enumerate(
            zip(self.submissions, self._joined, strict=True)
        ):
            require_compatible_chip(joined)
            for refusal in find_job_refusals(joined):
                if not refusal.is_certain:
                    continue
                for index in () if refusal.is_about_duration else indices:
                    for own in find_job_refusals(self.jobs[index]):
                        if own.rule == refusal.rule:
                            raise ValueError(f"model {index}: {own}")
                raise ValueError(f"submission {number}: {refusal}")

    def _report_failures(self, responses: list[_Response]) -> None:
        """Warn of each submission that the child rejected at once, and raise if it took none."""
        errors = {
            number: error
            for number, response in enumerate(responses)
            if isinstance(response, Future) and (error := response.exception())
        }
        if errors and len(errors) == len(responses):
            raise errors[0]
        for number, error in errors.items():
            models = _name("model", self.submissions[number])
            warn(f"submission {number} failed, with {models}: {describe_error(error)}")


def _submit_in_turn(submissions: list[Job]) -> list[_Response]:
    """Return the child's samples for each. Ctrl-C stops the rest, and keeps what is paid for."""
    responses: list[_Response] = []
    for joined in submissions:
        try:
            responses.append(submit_job(joined))
        except Exception as error:
            responses.append(_fail_when_read(error))
        except KeyboardInterrupt:
            if all(isinstance(response, Future) for response in responses):
                raise
            unsent = _fail_when_read(RuntimeError("Ctrl-C stopped the batch before it"))
            return responses + [unsent] * (len(submissions) - len(responses))
    return responses


def _fail_when_read(error: Exception) -> _Response:
    failure: Future[dimod.SampleSet] = Future()
    failure.set_exception(error)
    return failure


def _read_share(index: int, job: Job, response: _Response) -> dimod.SampleSet:
    samples = response.result() if isinstance(response, Future) else response
    with warn_about(f"model {index}"):
        return job.unembed(take_share(samples, job))


def _add_access_times(jobs: Iterable[Job]) -> float | None:
    times = [job.qpu_access_time for job in jobs]
    return None if None in times else sum(filter(None, times), 0.0)


def _count(noun: str, count: int) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _name(noun: str, numbers: list[int]) -> str:
    """Return "model 3", or "models 3, 5" with a count of any beyond the first few."""
    listed = ", ".join(map(str, numbers[:_MOST_NAMED]))
    more = f" and {len(numbers) - _MOST_NAMED} more" if len(numbers) > _MOST_NAMED else ""
    return f"{noun}{'' if len(numbers) == 1 else 's'} {listed}{more}"
