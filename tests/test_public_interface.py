"""What ``help()`` shows is the manual's, is documented, and has examples that run."""

import doctest
import importlib
import inspect
import pkgutil
import re

import dimod
import grimp
import hybrid
import networkx as nx
import pytest

import dwave_lcge
import dwave_lcge.hybrid
import dwave_lcge.plot
import dwave_lcge.testing
from dwave_lcge import CliqueTemplateComposite, LCGECliqueEmbedder, NoEmbeddingError
from tests.helpers import ROOT

MODULES = [dwave_lcge, dwave_lcge.hybrid, dwave_lcge.plot, dwave_lcge.testing]
PUBLIC = {name: getattr(module, name) for module in MODULES for name in module.__all__}
MANUAL = "".join(
    (ROOT / "docs" / page).read_text(encoding="utf-8") for page in ("python.rst", "constraints.rst")
)
OCEANS = {*dir(dimod.ComposedSampler), *dir(hybrid.Runnable), *vars(hybrid.Identity())}


def own_members(kind):
    return {
        name: member
        for base in reversed(kind.__mro__)
        if base.__module__.startswith("dwave_lcge")
        for name, member in vars(base).items()
        if not name.startswith("_")
    }


@pytest.fixture(scope="module")
def instances():
    qpu = dwave_lcge.testing.mock_sampler("zephyr:1")
    sampler, bqm = CliqueTemplateComposite(qpu, fit=True, cache=False), dimod.generators.ran_r(1, 6)
    made = [
        sampler,
        sampler.template,
        sampler.prepare(bqm),
        sampler.prepare_many([bqm]),
        sampler.tune(bqm),
        sampler.embed_part(bqm),
        dwave_lcge.encode_cqm(dimod.CQM.from_bqm(bqm)),
        LCGECliqueEmbedder(qpu),
        NoEmbeddingError(),
        *(kind(qpu) for kind in map(vars(dwave_lcge.hybrid).get, dwave_lcge.hybrid.__all__)),
    ]
    return {type(instance).__name__: instance for instance in made}


@pytest.mark.parametrize("name", [name for name in PUBLIC if inspect.isclass(PUBLIC[name])])
def test_a_class_shows_only_what_the_manual_has(name, instances):
    members, attributes = own_members(PUBLIC[name]), vars(instances[name])
    shown = {one for one in {*members, *attributes} if not one.startswith("_")} - OCEANS
    assert {one for one in {name, *shown} if not re.search(rf"``[\w.]*\b{one}\b", MANUAL)} == set()
    for one in shown:
        member = members.get(one)
        if hasattr(member, "__get__"):  # a method or a property
            assert member.__doc__, one
        else:
            assert f" {one}: " in PUBLIC[name].__doc__, one


@pytest.mark.parametrize("name", PUBLIC)
def test_every_function_and_method_says_what_it_returns(name):
    thing = PUBLIC[name]
    assert thing.__doc__
    members = [getattr(thing, one) for one in own_members(thing)] if inspect.isclass(thing) else []
    for function in filter(inspect.isroutine, [thing, *members]):
        if hasattr(function, "__annotations__"):
            assert function.__doc__, function
            returns = function.__annotations__["return"] != "None"
            assert returns == ("Returns:" in function.__doc__), function


def test_sample_shows_its_real_arguments():
    sample, prepare = (
        inspect.signature(getattr(CliqueTemplateComposite, name)) for name in ("sample", "prepare")
    )
    assert set(sample.parameters) == set(prepare.parameters) - {"weights"}
    assert "SampleSet" in sample.return_annotation


def has_examples(module):
    source = ROOT.joinpath(*module.name.split(".")).with_suffix(".py")
    return not module.ispkg and ">>>" in source.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "module",
    [
        module.name
        for module in pkgutil.walk_packages(dwave_lcge.__path__, "dwave_lcge.")
        if has_examples(module)
    ],
)
def test_the_examples_in_docstrings_run(module):
    failed, attempted = doctest.testmod(importlib.import_module(module))
    assert attempted
    assert not failed


def test_no_imports_form_a_circle_not_even_for_types():
    imports = grimp.build_graph("dwave_lcge", cache_dir=None)
    graph = nx.DiGraph(
        {one: imports.find_modules_directly_imported_by(one) for one in imports.modules}
    )
    graph.remove_node("dwave_lcge")  # it lists the public names, and is imported with any module
    assert list(nx.simple_cycles(graph)) == []
