"""Pickles of every release open whole, and today's hold only plain data."""

import importlib
import io
import pickle
import shutil
from pathlib import Path

import dimod
import networkx as nx
import pytest

from dwave_lcge import (
    CliqueTemplate,
    CliqueTemplateComposite,
    LCGECliqueEmbedder,
    earlier_names,
    read_graph,
)
from tests.helpers import DATA, assert_embeds, assert_every_size, run_python

WHEEL = nx.wheel_graph(8)
GRAPH = read_graph(DATA / "v1" / "chip.json")


def sample(kind, release):
    path = DATA / "v1" / f"{kind}-{release}.pickle"
    run_python("-c", f"import pickle; pickle.load(open({str(path)!r}, 'rb'))")
    return pickle.loads(path.read_bytes())


def our_names_in(thing):
    names = set()

    class Noting(pickle.Unpickler):
        def find_class(self, module, name):
            names.update([name] * module.startswith("dwave_lcge"))
            return super().find_class(module, name)

    Noting(io.BytesIO(pickle.dumps(thing))).load()
    return names


@pytest.mark.parametrize("release", ["8e61d89", "versioned"])
def test_the_samples_open_whole(release, forbid_search):
    forbid_search()
    template, embedder, composite = (
        sample(k, release) for k in ("template", "embedder", "composite")
    )
    assert template.certificate.optimal
    for source in (template, embedder, composite):
        assert_every_size(source, GRAPH)
    assert embedder.embed(WHEEL)[0] == (0, 5, 24)
    assert embedder.largest_balanced_biclique()
    result = composite.sample(dimod.generators.ran_r(1, WHEEL), return_embedding=True)
    notes = result.info["embedding_context"]
    assert_embeds(notes["embedding"], WHEEL, GRAPH)
    assert (notes["embedding"][0], notes["embedding_parameters"]) == (
        (49, 25, 54),
        {"random_seed": 5},
    )
    assert our_names_in(embedder) == {"LCGECliqueEmbedder"}
    assert our_names_in(composite) == {"CliqueTemplateComposite", "SimulatedQPU"}


def test_the_samples_of_version_0_1_0_open_whole(forbid_search):
    forbid_search()
    kinds = "template", "embedder", "composite", "decomposing", "part", "result", "strength"
    template, embedder, composite, decomposing, part, result, strength = (
        pickle.loads((DATA / "v1" / f"{kind}-b3f725d.pickle").read_bytes()) for kind in kinds
    )
    for source in (template, embedder, composite):
        assert_every_size(source, GRAPH)
    assert embedder.embed(WHEEL)[0] == (24, 31, 0)
    assert len(embedder.copies(WHEEL, 2)) == 2
    assert embedder.embed_part(nx.circulant_graph(70, [1, 5, 9])) == part
    bqm, chains = (
        dimod.generators.ran_r(1, WHEEL, seed=1),
        result.info["embedding_context"]["embedding"],
    )
    job = composite.prepare(bqm, strength)
    assert (job.embedding, chains[0]) == (chains, (26, 31))
    assert float(job.chain_strength) == pytest.approx(float(strength))
    assert len(decomposing.sample(bqm).info["calls"]) == 1


def stored(kind):
    return pickle.loads((DATA / "v1" / f"{kind}-a0d8e8d.pickle").read_bytes())


@pytest.mark.parametrize("source", ["pickle", "cache"])
def test_what_version_0_2_0_found_is_served(source, cache_folder, forbid_search):
    forbid_search()
    shutil.copytree(DATA / "v1" / "cache-a0d8e8d", cache_folder)
    embedder = stored("embedder") if source == "pickle" else LCGECliqueEmbedder(GRAPH)
    saved = CliqueTemplate.load(DATA / "v1" / "template-a0d8e8d.json")
    assert embedder.template == stored("template") == saved
    assert_every_size(embedder, GRAPH)
    assert embedder.embed(WHEEL)[0] == (25, 28)
    assert embedder.embed(nx.grid_2d_graph(4, 5))[0, 0] == (27,)
    assert len(embedder.copies(WHEEL, 2)) == 2
    assert embedder.largest_balanced_biclique()
    assert embedder.embed_part(nx.circulant_graph(70, [1, 5, 9])) == stored("part")


def test_the_samplers_and_results_of_version_0_2_0_open_whole(forbid_search):
    forbid_search()
    bqm, strength = dimod.generators.ran_r(1, WHEEL, seed=1), stored("strength")
    job = stored("composite").prepare(bqm, strength)
    assert job.embedding == stored("result").info["embedding_context"]["embedding"]
    assert job.embedding[0] == (28, 27, 3)
    assert float(job.chain_strength) == pytest.approx(float(strength))
    assert len(stored("decomposing").sample(bqm).info["calls"]) == 1
    assert len(stored("copies-result").info["embedding_context"]["embeddings"]) == 2
    assert "is_feasible" in stored("cqm-result").data_vectors
    (call,) = stored("parts-result").info["calls"]
    assert set(call["embedding_context"]["embedding"]) == {(v, "a") for v in WHEEL}


def test_a_pickle_names_only_its_own_class_and_keeps_its_cache_and_attributes(child, template):
    composite = CliqueTemplateComposite(child, template=template, cache="here", max_chain_length=2)
    composite.note = "mine"
    assert our_names_in(composite) == {"CliqueTemplateComposite"}
    assert our_names_in(template) == {"CliqueTemplate"}
    twin = pickle.loads(pickle.dumps(composite))
    assert (twin.note, twin.template, twin._backend.last_service.catalog.cache.folder) == (
        "mine",
        template,
        Path("here").absolute(),
    )
    assert twin.largest_clique() == template.largest_clique(2)


def test_a_later_version_is_refused():
    saved = LCGECliqueEmbedder(GRAPH).__getstate__() | {"pickle_version": 2}
    with pytest.raises(ValueError, match="later release"):
        object.__new__(LCGECliqueEmbedder).__setstate__(saved)


def test_the_names_of_earlier_pickles_stay():
    for module, names in earlier_names.IN_PLACE.items():
        assert set(names) <= set(vars(importlib.import_module(f"dwave_lcge.{module}")))
