"""Compare the answers of Ocean's samplers and ours on your QPU, for a maximum cut or your model.

With --batch it measures what small models lose by sharing the chip: each is sampled alone, and then
all together on the same chains.

It uses the account from ``dwave config create``. It states the QPU time, and asks before it
submits anything.
"""

import click
import dimod
import networkx as nx
import numpy as np
from dwave.embedding.chain_strength import uniform_torque_compensation
from dwave.system import DWaveCliqueSampler, DWaveSampler, LazyFixedEmbeddingComposite

from dwave_lcge import CliqueTemplateComposite

SWEEP = (0.25, 0.5, 2)  # times Ocean's default strength


def contenders(qpu, bqm):
    """Each one's name, sampler and chain strength."""
    oceans = {
        "DWaveCliqueSampler": DWaveCliqueSampler(solver=qpu.solver.name),
        "EmbeddingComposite": LazyFixedEmbeddingComposite(qpu),  # one embedding for the sweep
    }
    default = uniform_torque_compensation(bqm.change_vartype("SPIN", inplace=False))
    for name, sampler in oceans.items():
        yield name, sampler, None
        for factor in SWEEP:
            yield f"{name}, strength x {factor}", sampler, factor * default
    yield "CliqueTemplateComposite", CliqueTemplateComposite(qpu), None
    yield "CliqueTemplateComposite, fit=True", CliqueTemplateComposite(qpu, fit=True), None


def report(name, sampleset):
    energies = np.repeat(sampleset.record.energy, sampleset.record.num_occurrences)
    mean, error = energies.mean(), energies.std() / np.sqrt(len(energies))
    broken = np.average(
        sampleset.record.chain_break_fraction, weights=sampleset.record.num_occurrences
    )
    print(
        f"{name:36} mean {mean:.6g} +- {error:.2g}, best {energies.min():.6g}, {broken:.1%} broken"
    )


def compare_batch(qpu, count, reads, yes):
    graphs = (nx.gnp_random_graph(12 + seed % 19, 0.4, seed) for seed in range(count))
    models = [dimod.generators.ran_r(7, graph, seed=seed) for seed, graph in enumerate(graphs)]
    batch = CliqueTemplateComposite(qpu, fit=True).prepare_many(models, num_reads=reads)
    print(batch)
    if not yes:
        click.confirm("Submit them both ways?", abort=True)
    results = {"Alone": [job.sample() for job in batch.jobs], "Together": batch.sample()}
    best = np.min([[one.first.energy for one in found] for found in results.values()], axis=0)
    for name, found in results.items():
        means = [np.average(one.record.energy, 0, one.record.num_occurrences) for one in found]
        gaps = 100 * (means - best) / np.abs(best)
        error = gaps.std() / np.sqrt(count)
        print(f"{name:8} {gaps.mean():.2f} +- {error:.2f} % above the best energy seen")


@click.command(help=__doc__)
@click.option("--model", type=click.File("rb"), help="A BQM in dimod's file format.")
@click.option("--variables", default=60, help="Of the maximum cut, if no model is given.")
@click.option("--batch", type=click.IntRange(1), help="Compare on this many small spin glasses.")
@click.option("--reads", default=100, help="For each problem that is submitted.")
@click.option("--solver", help="The QPU's name.")
@click.option("--yes", is_flag=True, help="Submit without asking.")
def main(model, variables, batch, reads, solver, yes):
    cut = dict.fromkeys(nx.gnp_random_graph(variables, 0.5, seed=0).edges, 1)
    bqm = dimod.BQM.from_file(model) if model else dimod.BQM({}, cut, 0, "SPIN")
    with DWaveSampler(solver=solver) as qpu:
        if batch:
            compare_batch(qpu, batch, reads, yes)
            return
        runs = list(contenders(qpu, bqm))
        # Reading out takes longest with every qubit in use.
        each = qpu.solver.estimate_qpu_access_time(len(qpu.nodelist), num_reads=reads) / 1e6
        print(
            f"{len(runs)} problems on {qpu.solver.name}: up to {len(runs) * each:.2f} s of QPU time"
        )
        if not yes:
            click.confirm("Submit them?", abort=True)
        for name, sampler, strength in runs:
            try:
                report(name, sampler.sample(bqm, chain_strength=strength, num_reads=reads))
            except ValueError as error:
                print(f"{name:36} no result: {error}")


if __name__ == "__main__":
    main()
