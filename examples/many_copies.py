"""Fill a broken mock chip with copies of a small problem, for many samples in each anneal."""

import dimod

from dwave_lcge import CliqueTemplateComposite
from dwave_lcge.testing import mock_sampler

chip = mock_sampler("zephyr:3", broken=0.04, simulate=True, strict=True)
bqm = dimod.generators.ran_r(1, 10, seed=0)

record = CliqueTemplateComposite(chip, fit=True).sample(bqm, copies="all", num_reads=10).record
print(
    f"{record['copy'].max() + 1} copies gave {record.num_occurrences.sum()} samples in 10 anneals"
)
