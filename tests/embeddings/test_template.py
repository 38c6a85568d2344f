import copy
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dwave_lcge import CliqueTemplate, LCGECliqueEmbedder, read_graph
from dwave_lcge.embeddings.clique_set import CliqueSet
from dwave_lcge.embeddings.cliques import Clique
from dwave_lcge.embeddings.template import get_cliques
from dwave_lcge.hardware.targets import working_graph
from dwave_lcge.testing import mock_sampler
from tests.helpers import (
    DATA,
    assert_clique,
    assert_every_size,
    broken_graph,
    graph_of,
    longest,
    run_python,
    write_json,
)


def test_cliques_by_labels_or_by_count(template):
    assert list(template.clique(["a", (1, 2), None])) == ["a", (1, 2), None]
    assert list(template.clique(np.int64(3))) == [0, 1, 2]
    assert template.clique(0) == template.clique([]) == {}


def test_bad_requests_name_their_cause(template):
    size = template.largest_clique_size
    with pytest.raises(ValueError, match=f"{size + 1} variables.* has {size}$"):
        template.clique(size + 1)
    with pytest.raises(ValueError, match="'a' is listed more than once"):
        template.clique("aba")
    with pytest.raises(ValueError, match="at least 0"):
        template.clique(-1)
    with pytest.raises(TypeError, match="whole number"):
        template.clique(2.5)
    with pytest.raises(ValueError, match="max_chain_length must be at least 1"):
        template.largest_clique(0)


def test_the_largest_clique_within_each_length(template):
    for length, size in template.sizes_by_length.items():
        embedding = template.largest_clique(max_chain_length=length)
        assert (len(embedding), longest(embedding)) == (size, length)
        assert size == template.largest_clique_size or longest(template.clique(size + 1)) > length


def test_a_template_survives_saving_pickling_and_copying(template, child):
    template.save("template.json")
    loaded = CliqueTemplate.load(Path("template.json"))
    assert loaded == template == pickle.loads(pickle.dumps(template)) == copy.deepcopy(template)
    assert_every_size(loaded, graph_of(child))


def test_a_clique_of_a_later_stage_leaves_earlier_sizes_alone():
    graph = working_graph(broken_graph("chimera", (1,)))
    early = Clique.from_whole_chains([[0, 4], [1, 5], [2, 6]])
    late = Clique([[3], [7], [0, 4], [1, 5]], [[1], [2], [3, 3], [4, 4]], made_for=3)
    CliqueTemplate(CliqueSet(graph, [early, late])).save("template.json")
    template = CliqueTemplate.load("template.json")
    assert template.clique(3) == CliqueTemplate(CliqueSet(graph, [early])).clique(3)
    assert_every_size(template, graph.to_networkx())
    assert template.largest_clique_size == 4


def test_labels_and_the_certificate_are_saved():
    graph = broken_graph("chimera", (2,), 0.1, coordinates=True)
    template = LCGECliqueEmbedder(graph, "heuristic", max_rectangle_ratio=0.25).template
    template.save("template.json")
    loaded = CliqueTemplate.load("template.json")
    assert loaded.certificate == template.certificate
    assert loaded.largest_clique() == template.largest_clique()
    assert_every_size(loaded, graph)


def test_a_failed_save_keeps_the_old_file(template, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    Path("template.json").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match=r"No space left.*template\.json"):
        template.save("template.json")
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"template.json": "old"}


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda d: d.update(version=2), "newer than this release"),
        (lambda d: d.pop("format"), "not a file of the format"),
        (lambda d: d["absent_qubits"].append(d["cliques"][0]["chains"][0][0]), "not working"),
        (lambda d: d["cliques"][-1]["chains"].reverse(), "needed_from|do not meet"),
        (lambda d: d.update(certificate={"model": "E", "size": 99, "bound": 99}), "certificate"),
    ],
)
def test_an_edited_file_is_refused(template, edit, message):
    template.save("template.json")
    document = json.loads(Path("template.json").read_text())
    edit(document)
    with pytest.raises(ValueError, match=rf"template\.json: .*({message})"):
        CliqueTemplate.load(write_json("template.json", document))


@given(st.data())
def test_any_edit_is_refused_or_leaves_valid_cliques(data):
    document = parent = json.loads((DATA / "v1" / "template.json").read_text())
    while True:
        key = data.draw(
            st.sampled_from(list(parent) if type(parent) is dict else range(len(parent)))
        )
        if (
            type(parent[key]) not in (list, dict)
            or not parent[key]
            or not data.draw(st.integers(0, 5))
        ):
            break
        parent = parent[key]
    parent[key] = data.draw(st.integers(-1, 40) | st.sampled_from([None, "x", 1.5, [], {}, 10**30]))
    try:
        loaded = CliqueTemplate.load(write_json("edited.json", document))
    except ValueError:
        return
    assert_every_size(loaded, get_cliques(loaded).graph.to_networkx())


def test_a_template_of_format_1_opens_whole():
    template = CliqueTemplate.load(DATA / "v1" / "template.json")
    assert str(template.certificate) == "10 is optimal for model (E)"
    assert template.largest_clique_size == 10
    assert_every_size(template, read_graph(DATA / "v1" / "chip.json"))


def test_a_template_keeps_the_length_that_a_clique_was_sought_at(child, tmp_path):
    path = DATA / "v1" / "template-made-for.json"
    template = CliqueTemplate.load(path)
    assert_every_size(template, graph_of(child))
    template.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text())["cliques"][-1]["made_for"] == 5


def test_a_cache_of_format_1_opens_whole(cache_folder, forbid_search):
    shutil.copytree(DATA / "v1" / "cache", cache_folder)
    forbid_search()
    graph = read_graph(DATA / "v1" / "chip.json")
    assert LCGECliqueEmbedder(graph, "exact").template.certificate.optimal
    assert LCGECliqueEmbedder(graph).largest_clique_size == 10
    assert_every_size(LCGECliqueEmbedder(graph), graph)


def test_a_pickled_result_of_the_first_release_opens_whole():
    result = pickle.loads((DATA / "v1" / "result.pickle").read_bytes())
    chains = result.info["embedding_context"]["embedding"]
    assert_clique(chains, graph_of(mock_sampler("chimera:2", 0.1)))
    assert (len(chains), result.record.sample.shape) == (6, (3, 6))
    saved = result.to_serializable()["info"]["warnings"]
    assert "ChainStrengthWarning" in [warning["type"] for warning in saved]


def test_a_pickled_template_of_the_first_release_opens_whole():
    path = DATA / "v1" / "template.pickle"
    run_python("-c", f"import pickle; pickle.load(open({str(path)!r}, 'rb'))")
    template = pickle.loads(path.read_bytes())
    assert template.certificate.optimal
    assert template.largest_clique_size == template.certificate.size
    assert_every_size(template, graph_of(mock_sampler("chimera:2", 0.1)))
