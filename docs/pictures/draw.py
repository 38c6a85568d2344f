"""Draw the manual's pictures into this folder."""

import os
import tempfile
from pathlib import Path

from matplotlib.figure import Figure

from dwave_lcge import CliqueTemplate, LCGECliqueEmbedder
from dwave_lcge.embeddings.clique_set import CliqueSet
from dwave_lcge.embeddings.cliques import Clique
from dwave_lcge.hardware.made_up import made_up_chip
from dwave_lcge.reports.busclique import busclique_cliques
from dwave_lcge.reports.pictures import make_template_figure, plot_clique

HERE = Path(__file__).parent


def kinds_of_chains() -> Figure:
    graph = made_up_chip("chimera:4", 0.12, seed=2)
    largest_of_busclique = Clique.from_whole_chains(busclique_cliques(graph)[-1])
    templates = {
        "busclique": CliqueTemplate(CliqueSet(graph, [largest_of_busclique])),
        'Crosses, method="exact"': LCGECliqueEmbedder(graph, "exact").template,
        'Several runs, method="largest"': LCGECliqueEmbedder(graph, "largest").template,
    }
    figure = Figure(figsize=(15, 5.8), layout="constrained")
    for ax, (name, template) in zip(figure.subplots(1, 3), templates.items(), strict=True):
        plot_clique(template, ax=ax).get_legend().remove()
        ax.set_title(f"{name}\n{ax.get_title().splitlines()[-1]}")
    return figure


def short_chains() -> Figure:
    template = LCGECliqueEmbedder(made_up_chip("zephyr:6", 0.04, 0.005)).template
    return make_template_figure(template, "both", template.sizes_by_length[8], compare=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as os.environ["DWAVE_LCGE_CACHE_DIR"]:
        kinds_of_chains().savefig(HERE / "chains.png", dpi=80)
        short_chains().savefig(HERE / "search.png", dpi=80)
