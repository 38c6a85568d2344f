import networkx as nx
import pytest
from matplotlib import pyplot

from dwave_lcge import LCGECliqueEmbedder
from dwave_lcge.plot import plot_clique, plot_embedding, plot_sizes


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_clique_is_drawn_with_the_broken_parts(template):
    ax = plot_clique(template, 12)
    unused, used = (len(lines.get_segments()) for lines in ax.collections[:2])
    assert used == sum(map(len, template.clique(12).values())) == 152 - unused
    assert "12 variables" in ax.get_title()
    assert "broken qubit (8)" in legend(ax)


def test_the_sizes_are_drawn_beside_buscliques(template):
    ax = plot_sizes(template)
    assert dict(ax.lines[1].get_xydata()) == template.sizes_by_length
    assert [label.split()[0] for label in legend(ax)] == ["dwave-lcge", "busclique"]


def test_a_part_is_drawn_with_its_vacancies(child, hurried):
    lattice = nx.grid_2d_graph(13, 13)  # more sites than qubits
    part = LCGECliqueEmbedder(child).embed_part(lattice, 1)
    amid = [
        v
        for v in part.missing_variables
        if 2 * len(part.embedding.keys() & lattice[v]) >= len(lattice[v])
    ]
    ax = plot_embedding(part, child)
    assert amid and f"vacancy ({len(amid)})" in legend(ax)
    assert f"{len(part.embedding)} of 169 variables" in ax.get_title()
