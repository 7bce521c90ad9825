"""Public names say what they take and give, and shared options are the same wherever they appear."""

import inspect
import re
import typing
from importlib import metadata

import pytest
import typer

import resilience_graph as rg
from resilience_graph import formulations
from resilience_graph.cli.main import app
from resilience_graph.studies import asset_columns
from tools import api_reference

PUBLIC = {name: getattr(module, name) for module in (rg, formulations) for name in module.__all__}
CLASSES = {name: each for name, each in PUBLIC.items() if isinstance(each, type)}
FUNCTIONS = {name: each for name, each in PUBLIC.items() if name not in CLASSES}
METHODS = {
    f"{name}.{method_name}": method
    for name, kind in CLASSES.items()
    if name != "Status"
    for method_name, method in api_reference.members(kind)[1].items()
}
CALLABLE = FUNCTIONS | METHODS | {"Network": rg.Network}


@pytest.mark.parametrize("name", CALLABLE)
def test_a_docstring_lists_every_parameter(name):
    taken = {each for each in inspect.signature(CALLABLE[name]).parameters if each != "self"}
    entries = api_reference.parameters(CALLABLE[name])
    assert {each for head, _ in entries for each in head.partition(" : ")[0].split(", ")} == taken
    assert all(text for _, text in entries)


@pytest.mark.parametrize("name", PUBLIC | METHODS)
def test_type_hints_resolve(name):
    public = (PUBLIC | METHODS)[name]
    hints = typing.get_type_hints(public)
    if name in CLASSES:
        typing.get_type_hints(public.__init__)
    else:
        assert "return" in hints
        assert all(
            each.annotation is not each.empty
            for each in inspect.signature(public).parameters.values()
            if each.name != "self"
        )


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_result_type_is_exported(name):
    returned = typing.get_type_hints(FUNCTIONS[name])["return"]
    ours = [each for each in typing.get_args(returned) or [returned] if "resilience_graph" in each.__module__]
    assert [each for each in ours if each not in CLASSES.values()] == []


def test_every_study_has_the_one_base():
    kinds = {kind._kind for kind in CLASSES.values() if issubclass(kind, rg.StudyResult) and kind is not rg.StudyResult}
    studies = {"harden", "hazard", "people", "repair", "sensitivity", "survey", "sweep", "timeline", "what-if"}
    assert kinds == {"analyze", "each-area", *studies}
    assert list(asset_columns())[:3] == ["scenario_level", "people_served", "hardened"]


def test_the_version():
    assert rg.__version__ == metadata.version("resilience-graph")


def test_a_flag_has_its_keywords_default():
    compared = 0
    for name, command in typer.main.get_command(app).commands.items():
        if function := FUNCTIONS.get(name.replace("-", "_")):
            keywords = inspect.signature(function).parameters
            for flag in command.params:
                if flag.default is not None and (keyword := keywords.get(flag.name)) and keyword.default is not None:
                    assert str(flag.default) == str(keyword.default), (name, flag.name)
                    compared += 1
    assert compared > 50


def test_an_unknown_option_is_refused_with_the_nearest():
    with pytest.raises(
        rg.ResilienceError, match=re.escape("harden() has the unknown key 'stage'. Did you mean 'stages'?")
    ):
        rg.harden(rg.generate(20), budget=1, stage=2)
