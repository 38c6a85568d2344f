"""Pickles of every release open whole, and today's hold only plain data."""

import importlib
import io
import pickle

import dimod
import networkx as nx
import pytest

from dwave_lcge import CliqueTemplateComposite, LCGECliqueEmbedder, earlier_names, read_graph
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


def test_a_pickle_names_only_its_own_class_and_keeps_its_cache_and_attributes(child, template):
    composite = CliqueTemplateComposite(child, template=template, cache="here", max_chain_length=2)
    composite.note = "mine"
    assert our_names_in(composite) == {"CliqueTemplateComposite"}
    assert our_names_in(template) == {"CliqueTemplate"}
    twin = pickle.loads(pickle.dumps(composite))
    assert (twin.note, twin.template, twin._cache.folder) == (
        "mine",
        template,
        composite._cache.folder,
    )
    assert twin.largest_clique() == template.largest_clique(2)


def test_a_later_version_is_refused():
    saved = LCGECliqueEmbedder(GRAPH).__getstate__() | {"pickle_version": 2}
    with pytest.raises(ValueError, match="later release"):
        object.__new__(LCGECliqueEmbedder).__setstate__(saved)


def test_the_names_of_earlier_pickles_stay():
    for module, names in earlier_names.IN_PLACE.items():
        assert set(names) <= set(vars(importlib.import_module(f"dwave_lcge.{module}")))
