"""Advice works where it is given. The `cli` fixture checks the flags in all that any test makes a command print."""

import ast
import re
import shlex
from pathlib import Path

import pytest

import resilience_graph as rg
from resilience_graph.loaders.terms import flag, in_terms, option
from tests.support.advice import known_flags, wrong_flags

ROOT = Path(__file__).parents[2]
TOWN = "id,class,latitude,longitude\nG,thermal_generation,50.1,8.1\nS,substation,50.2,8.1\nH,health_care,50.2,8.2\n"
READERS = {  # each command that reads files as they are, with what else it needs
    "analyze": "-k 1",
    "what-if": "S",
    "sweep": "",
    "harden": "--budget 1",
    "repair": "S",
    "timeline": "S",
    "sensitivity": "",
    "survey": "",
    "people": "town.csv",
    "hazard": "town.csv",
    "report": "",
    "export": "--out out",
}
BAD_FILES = [
    ("--assets", "id,name\n1,Mill\n"),
    ("--assets", "id,class,x,y\n1,water,500000,5500000\n"),
    ("--assets", 'id,class,weight\n1,water,"1,200"\n'),
    ("--assets town.csv --dependencies", "from,to\nG,S\n"),
    ("--assets town.csv --dependencies", "left,right\nG,S\n"),
    ("--assets town.csv --network", "left,right\nG,S\n"),
]


def test_the_check_can_fail():
    said = (
        "Give --crs, or --budget; see `resilience load --direction D` and resilience db stop --workspace x. Or --top."
    )
    assert wrong_flags(said, "harden") == [("load", "--direction"), ("harden", "--crs"), ("harden", "--top")]


def test_every_flag_and_command_in_the_source_exists():
    """Whether or not a test makes its message appear."""
    flags, wrong = set().union(*known_flags().values()), []
    for path in [*ROOT.glob("toolkit/**/*.py"), *ROOT.glob("loaders/**/*.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Constant) and isinstance(node.value, str) and " " in node.value:
                wrong += [(path.name, *each) for each in wrong_flags(node.value)]
            if not (isinstance(node, ast.Call) and node.args and isinstance(node.args[0], ast.Constant)):
                continue
            name, first = getattr(node.func, "id", None), node.args[0].value
            home = (
                next((each.value.value for each in node.keywords if each.arg == "of"), None)
                if name == "option"
                else None
            )
            if name == "option" and flag(first) not in (known_flags()[home] if home else flags):
                wrong.append((path.name, home, first))
            if name == "command":
                typed = f"`resilience {first} {' '.join(map(ast.unparse, node.args[1:]))}`"
                wrong += [(path.name, *each) for each in wrong_flags(typed)]
                wrong += [(path.name, first)] * (first.split()[0] not in known_flags())
    assert wrong == []


@pytest.mark.parametrize("command", READERS)
def test_a_file_that_cannot_be_read_gets_advice_that_the_command_can_take(cli, command):
    Path("town.csv").write_text(TOWN)
    for flags, text in BAD_FILES:
        Path("bad.csv").write_text(text)
        ran = cli(command, *READERS[command].split(), *flags.split(), "bad.csv")
        assert ran.exit_code == 1 and "bad.csv" in ran.stderr and "--" in ran.stderr, ran.stderr


def test_advice_by_way_of_check_works(cli):
    Path("wells.csv").write_text("id,name\n1,Mill\n")
    said = cli("analyze", "--assets", "wells.csv", "-k", 1).stderr
    assert "`resilience check --class" in said
    saving = re.search(r"`resilience (check FILE[^`]*)`", said)[1].replace("FILE", "wells.csv")
    assert cli(*shlex.split(saving.replace("…", "--class water"))).exit_code == 0
    assert cli("analyze", "--assets", "standard.csv", "-k", 1, "--json").json["ranking"][0]["key"] == "wells:1"


def test_advice_on_a_direction_works(cli):
    Path("town.csv").write_text(TOWN)
    Path("links.csv").write_text("from,to\nS,G\nH,S\n")
    analyze = ["analyze", "--assets", "town.csv", "--dependencies", "links.csv", "-k", 1, "--json"]
    assert "--direction from-needs-to" in cli(*analyze).stderr
    for advice in (["--direction", "from-needs-to"], ["--away-from", "thermal_generation"]):
        found = cli(*analyze, *advice).json
        assert (found["dependency_count"], found["ranking"][0]["key"]) == (2, "town:G")


def test_a_flag_of_another_command_comes_with_that_command():
    with in_terms(typed=True, command="infer", flags=known_flags()):
        assert option("rules", "planning") == "--rules planning"
        assert option("weight_scale") == "`resilience load --weight-scale`"
    assert option("crs", of="load") == "load() with `crs`"


@pytest.mark.neo4j
def test_advice_for_a_study_is_in_its_own_keys(graph, tmp_path):
    (tmp_path / "town.csv").write_text(TOWN)
    (tmp_path / "links.csv").write_text("from,to\nG,S\n")
    study = tmp_path / "study.toml"
    study.write_text('analysis = {k = 1}\n[[assets]]\nfile = "town.csv"\n[[dependencies]]\nfile = "links.csv"\n')
    with pytest.raises(rg.ResilienceError) as refusal:
        rg.run(graph, study)
    study.write_text(study.read_text() + re.search(r"`(direction = [^`]*)` in the study", str(refusal.value))[1])
    assert rg.run(graph, study).ranking["key"][0] == "town:G"


def test_the_research_options_have_a_panel_of_their_own(cli):
    for command, flags in {
        "analyze": "--follower --gap-on --polytopes published-benders",
        "what-if": "--static",
    }.items():
        panels = {part.split()[0]: part for part in cli(command, "--help").stdout.split("╭─ ")[1:]}
        for each in flags.split():
            assert [title for title, text in panels.items() if f" {each}" in text] == ["Research"]


@pytest.mark.parametrize("words", [(), ("analyze",), ("db",), ("db", "stop")])
def test_help_shows_no_value_after_a_switch(cli, words):
    assert re.search(r"--help +Show", shown := cli(*words, "--help").stdout) and "<bool>" not in shown
