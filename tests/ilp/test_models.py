"""Models (E) and (H), against crosses that are built here from Ocean's coordinates."""

import itertools

import dwave.graphs
import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dwave_lcge import LCGECliqueEmbedder, read_graph
from dwave_lcge.hardware.made_up import made_up_chip
from dwave_lcge.hardware.runs import Runs
from dwave_lcge.hardware.targets import working_graph
from dwave_lcge.ilp import scip
from dwave_lcge.ilp.crossroads import Crossroads
from dwave_lcge.ilp.sets import all_sets
from dwave_lcge.support.budget import Budget
from tests.helpers import assert_clique, assert_every_size, broken_graph, shared

chimeras = st.builds(
    broken_graph,
    st.just("chimera"),
    st.sampled_from([(4, 5, 1), (5, 3, 1), (3, 4, 2), (4, 2, 2), (3, 2, 3), (2, 3, 4), (1, 2, 4)]),
    st.sampled_from([0.1, 0.2, 0.3, 0.4]),
    st.sampled_from([0.0, 0.05, 0.15]),
    st.integers(0, 10**6),
    coordinates=st.just(True),
)


def line_key(graph, qubit):
    """Return a key for the qubit's line. Its first entry is the orientation."""
    if graph.graph["family"] != "chimera":
        return qubit[:-1]
    row, column, orientation, lane = qubit
    return orientation, row if orientation else column, lane


def are_perpendicular(graph, u, v):
    return line_key(graph, u)[0] != line_key(graph, v)[0]


def most_crosses(graph, allowed=lambda *_: True):
    """Return the size of a maximum clique over the real crosses, by brute force."""
    along = nx.Graph((u, v) for u, v in graph.edges if line_key(graph, u) == line_key(graph, v))
    along.add_nodes_from(graph)
    crosses = [
        nx.node_connected_component(along, u) | nx.node_connected_component(along, v)
        for u, v in graph.edges
        if are_perpendicular(graph, u, v) and allowed(u, v)
    ]
    crossed = [
        {v for u in cross for v in graph[u] if are_perpendicular(graph, u, v)} for cross in crosses
    ]
    compatible = nx.empty_graph(len(crosses))
    compatible.add_edges_from(
        (a, b)
        for a, b in itertools.combinations(range(len(crosses)), 2)
        if crosses[a].isdisjoint(crosses[b]) and crossed[a] & crosses[b]
    )
    return nx.max_weight_clique(compatible, weight=None)[1]


def optimum(graph, method, **options):
    """Return the size that the method proves optimal, after checking its cliques."""
    template = LCGECliqueEmbedder(graph, method, cache=False, **options).template
    assert template.certificate.optimal
    assert template.certificate.size == template.largest_clique_size
    assert_every_size(template, graph)
    return template.largest_clique_size


@settings(max_examples=30)
@given(chimeras, st.booleans())
def test_exact_branching_and_brute_force_agree(graph, warm_start):
    expected = most_crosses(graph)
    assert optimum(graph, "exact", warm_start=warm_start) == expected
    assert optimum(graph, "branching", warm_start=warm_start) == expected


@settings(max_examples=150)
@given(chimeras)
def test_branching_from_nothing_agrees_with_brute_force(graph):
    assert optimum(graph, "branching", warm_start=False) == most_crosses(graph)


@settings(max_examples=12)
@given(chimeras)
def test_the_heuristic_grows_with_m_up_to_the_exact_optimum(graph):
    sizes = [optimum(graph, "heuristic", max_rectangle_ratio=m) for m in (0, 0.25, 1)]
    assert sizes == sorted(sizes)
    assert sizes[-1] == most_crosses(graph)


@settings(max_examples=15)
@given(chimeras, st.sampled_from([0, 0.2, 0.5]))
def test_the_heuristic_drops_the_crossroads_that_the_paper_does(graph, ratio):
    rows, columns, depth = (graph.graph[key] for key in ("rows", "columns", "tile"))
    broken = set(dwave.graphs.chimera_graph(rows, columns, depth, coordinates=True)) - set(graph)

    def allowed(*ends):
        vertical, horizontal = sorted(ends, key=lambda qubit: qubit[2])
        row, column = vertical[:2]
        heights = [
            i + 1 if i < row else rows - i for i in range(rows) if (i, *vertical[1:]) in broken
        ]
        widths = [
            j + 1 if j < column else columns - j
            for j in range(columns)
            if (row, j, *horizontal[2:]) in broken
        ]
        return all(h * w / (rows * columns) < ratio for h in heights for w in widths)

    found = optimum(graph, "heuristic", max_rectangle_ratio=ratio, warm_start=False)
    assert found == most_crosses(graph, allowed)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("family", "shape"), [("pegasus", (3,)), ("zephyr", (2, 1))])
def test_exact_on_the_other_topologies(family, shape, seed):
    broken = 0.55 if family == "pegasus" else 0.25
    graph = broken_graph(family, shape, broken, 0.1, seed, coordinates=True)
    assert optimum(graph, "exact", warm_start=False) == most_crosses(graph)


@given(chimeras)
def test_the_sets_forbid_exactly_the_conflicts_and_none_is_dominated(graph):
    working = working_graph(graph)
    crossroads = Crossroads(working, Runs.from_graph(working))
    sets = all_sets(crossroads, Budget())
    everything = range(len(crossroads))
    forbidden = {pair for members in sets for pair in itertools.permutations(members, 2)}
    conflicts = crossroads.conflicts(everything, everything).nonzero()
    assert forbidden == set(zip(*conflicts, strict=True))
    assert not any(a <= b for a, b in itertools.permutations(map(set, sets), 2))


@pytest.mark.parametrize("seed", range(2))
def test_lazy_sets_reach_the_same_optimum(monkeypatch, seed):
    monkeypatch.setattr(scip, "MAX_ENTRIES_AT_ONCE", 0)
    graph = broken_graph("chimera", (3, 3, 2), 0.25, 0.05, seed, coordinates=True)
    assert optimum(graph, "exact", warm_start=False) == most_crosses(graph)


def test_scip_is_skipped_when_the_start_meets_the_matching_bound(monkeypatch):
    monkeypatch.setattr(scip, "_run_scip", lambda *_: pytest.fail("SCIP was started"))
    assert optimum(broken_graph("chimera", (6,), 0.01), "exact") == 24


@pytest.mark.parametrize("warm_start", [True, False])
@pytest.mark.parametrize("method", ["exact", "heuristic", "branching"])
def test_a_time_limit_leaves_a_clique_and_an_honest_bound(method, warm_start):
    graph = broken_graph("chimera", (12,), 0.08)
    template = LCGECliqueEmbedder(graph, method, time_limit=0.001, warm_start=warm_start).template
    certificate = template.certificate
    assert_clique(template.largest_clique(), graph)
    assert template.largest_clique_size == certificate.size < certificate.bound <= 48
    assert not certificate.optimal
    assert "optimal" not in str(certificate)


def test_an_optimum_of_h_is_not_called_one_of_e():
    graph = broken_graph("chimera", (4,), 0.2, seed=1)
    certificate = LCGECliqueEmbedder(graph, "heuristic").template.certificate
    assert certificate.size < optimum(graph, "exact")
    assert str(certificate) == f"{certificate.size} is optimal for model (H) with m = 0"


@pytest.mark.parametrize("method", ["heuristic", "branching"])
def test_chimeras_methods_name_the_others_elsewhere(child, method):
    with pytest.raises(ValueError, match=r"Chimera only.*auto, largest, exact"):
        LCGECliqueEmbedder(child, method)


@pytest.mark.parametrize(
    ("name", "method", "size"),
    [
        ("paper/c3-very-broken", "exact", 4),
        ("paper/c3-six-broken", "exact", 12),
        ("chips/DW_2000Q_6", "exact", 64),
        ("chips/DW_2000Q_6", "heuristic", 64),
        ("chips/DW_2000Q_6", "branching", 64),
    ],
)
def test_the_papers_optima(name, method, size):
    assert optimum(read_graph(shared(f"{name}.json")), method) == size


@pytest.mark.parametrize(("name", "size"), [("c3-very-broken", 5), ("c3-six-broken", 13)])
def test_largest_goes_past_the_papers_examples(name, size):
    graph = read_graph(shared(f"paper/{name}.json"))
    embedding = LCGECliqueEmbedder(graph, "largest").largest_clique()
    assert len(embedding) == size
    assert_clique(embedding, graph)


@pytest.mark.parametrize("seed", range(4))
def test_largest_is_not_behind_the_best_crosses_on_a_small_graph(seed):
    graph = made_up_chip("chimera:4", 0.12, seed=seed).to_networkx()
    assert LCGECliqueEmbedder(graph, "largest").largest_clique_size >= optimum(graph, "exact")


def test_largest_splits_a_cross_on_an_ideal_chip():
    graph = dwave.graphs.chimera_graph(16)
    embedding = LCGECliqueEmbedder(graph, "largest").largest_clique()
    assert len(embedding) == 65
    assert_clique(embedding, graph)
