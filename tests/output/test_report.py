"""What the report says, read from the file without a browser."""

import dataclasses
import re

import numpy as np
import pytest

import resilience_graph as rg
from resilience_graph.model.result import Status
from resilience_graph.output.report import geography
from resilience_graph.words import percent
from tests.support.reports import EXACT, read, valley, valley_tables, write_areas


@pytest.fixture
def reported(tmp_path):
    def write(network, areas=None, **options):
        analysis = rg.analyze(network, **{"k": 1, **EXACT, **options})
        return read(rg.report(network, analysis, out=tmp_path / "report.html", areas=areas))

    return write


def test_it_opens_with_the_finding(reported, tmp_path):
    words, _ = reported(valley(), areas=write_areas(tmp_path / "areas.geojson"))

    assert "Losing 1 of the 4 assets would take 52.5% of overall service." in words
    assert "That asset is Big Dam (renewable power plant, Upper Valley)." in words
    assert "Hit hardest are the assets in Upper Valley, which keep 0.0%." in words
    assert "No other choice of 1 failure loses more in this model." in words
    assert "4 assets have no supplier of a needed service" in words


def test_the_cascade_is_the_recorded_one(reported, tmp_path):
    _, data = reported(valley(), areas=write_areas(tmp_path / "areas.geojson"))

    cascade = data["scenarios"][0]["cascade"]
    assert cascade["assets"] == [0, 1, 2]
    assert cascade["lost"] == [[1, 0, 0], [1, 1, 0], [1, 1, 0.5]]
    assert cascade["cause"] == [-1, 0, 1]
    assert cascade["service"] == pytest.approx([29 / 40, 24 / 40, 14 / 40])
    assert cascade["degraded"] == [1, 2, 3]
    assert cascade["byClass"] == [[0, 0, 0], [1, 0, 0], [1, 1, 0.5], [1, 1, 1]]
    by_area = {data["areas"][each["area"]]["name"]: each["levels"] for each in cascade["byArea"]}
    assert by_area == {"Upper Valley": [5 / 16, 0, 0], "Lower Valley": pytest.approx([1, 1, 14 / 24])}


def test_the_cascade_keeps_the_analysis_assumptions(tmp_path):
    towns = rg.generate(60)
    options = {"essential": "power", "backup": {"health_care": {"power": 1}}, "down": "town:3", "delta": 0.3}
    analysis = rg.analyze(towns, k="1-2", top=2, for_="health_care", method="search", **options)

    words, data = read(rg.report(towns, analysis, out=tmp_path / "report.html"))

    drawn = [scenario["cascade"]["service"][1:] for scenario in data["scenarios"]]
    assert np.array(drawn) == pytest.approx(np.array(analysis.contingencies["service_by_stage"].tolist()))
    assert "already down, would take" in words
    assert "of the service at health care facilities." in words
    assert "Nothing can stand in for power." in words
    assert "1 stage of power for health care facilities." in words


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"strike_km": 20}, "Losing everything within 20 km of 1 point would take 90.0% of overall service."),
        ({"only": "water"}, "What may fail Water facilities."),
        ({"protected": "Big Dam"}, "Protected Big Dam (renewable power plant)."),
        ({"at_most": {"water": 0}}, "At most 0 of the water facilities."),
        ({"k": None, "attack_budget": 2, "costs": {"water": 3}}, "No other set that costs 2 or less loses more"),
        ({"region": rg.Region.near(18.2, -66, 1), "outside": True}, "Within 1 km of 18.2, -66. The service of 1 asset"),
    ],
)
def test_it_states_the_threat(reported, options, said):
    assert said in reported(valley(), **options)[0]


def test_it_ranks_groups(reported):
    words, data = reported(valley(group=["hills", "hills", "town", "town"]), groups=True)

    assert "Losing 1 group of nearby assets, 2 in all, would take" in words
    assert (data["groups"]["name"], data["groups"]["loss"]) == (["hills", "town"], [52, 48])


def test_an_unproved_answer_is_never_called_proved(tmp_path):
    analysis = rg.analyze(valley(), k=1, **EXACT)
    stopped = dataclasses.replace(analysis.results[0], status=Status.TIME_LIMIT, bound=52.5, gap=0.25)

    words, _ = read(rg.report(valley(), dataclasses.replace(analysis, results=(stopped,)), out=tmp_path / "r.html"))

    assert "No choice of 1 failure can lose over 25.0% more." in words
    assert "Not proved: time ran out" in words
    assert not re.search("(?<!“)Proved", words)


def test_a_search_that_found_nothing_still_gives_the_ranking(tmp_path):
    analysis = rg.analyze(valley(), k=1, **EXACT)
    empty = dataclasses.replace(analysis.results[0], status=Status.TIME_LIMIT, bound=None, gap=None, contingencies=())

    words, data = read(rg.report(valley(), dataclasses.replace(analysis, results=(empty,)), out=tmp_path / "r.html"))

    assert "stopped before it found a set of failures. The asset whose failure alone loses most is Big Dam (" in words
    assert data["assets"]["rank"] == [1, 3, 2, 4]


@pytest.mark.parametrize(
    "changed",
    [
        valley(weight=1.0),
        rg.Network(valley_tables()[0][1:]),
        rg.Network(*valley_tables(), rules="planning"),
    ],
    ids=["weights", "assets", "rules"],
)
def test_no_cascade_is_drawn_on_changed_data(changed, tmp_path):
    words, data = read(rg.report(changed, rg.analyze(valley(), k=1, **EXACT), out=tmp_path / "report.html"))

    assert "Out of date." in words
    assert "would take 52.5% of overall service." in words
    assert data["scenarios"][0]["cascade"] is None
    assert data["assets"]["name"][data["scenarios"][0]["failed"][0]] == "Big Dam"


def test_a_graph_gives_its_latest_analysis_and_studies(graph, tmp_path):
    assets, dependencies = valley_tables()
    rg.load(graph, assets)
    rg.load_dependencies(graph, dependencies)
    rg.load_areas(graph, write_areas(tmp_path / "areas.geojson"))
    out = tmp_path / "report.html"
    with pytest.raises(rg.ResilienceError, match="no analysis to report on"):
        rg.report(graph, out=out)

    earlier, later = (rg.repair(graph, failed) for failed in (["v:01"], ["v:01", "v:02"]))
    words, data = read(rg.report(graph, out=out))
    assert later.id in words
    assert earlier.id not in words
    assert data["assets"] is None

    first = rg.analyze(graph, k=1, **EXACT)
    rg.group(graph, km=16)
    by_groups = rg.analyze(graph, k=1, groups=True, **EXACT)
    words, data = read(rg.report(graph, out=out))
    assert by_groups.id in words
    assert data["scenarios"][0]["cascade"] is not None
    assert all(name.startswith("Around ") for name in data["groups"]["name"])
    assert {area["name"] for area in data["areas"]} == {"Upper Valley", "Lower Valley"}
    assert f"resilience analyze --like {first.id}" in rg.report(graph, first.id, out=out).read_text(encoding="utf-8")

    rg.load(graph, assets.assign(weight=1.0))
    words, _ = read(rg.report(graph, out=out))
    assert "The data or the rules have changed since this analysis" in words
    assert "The data has changed since this study" in words


def test_assets_on_both_sides_of_the_antimeridian_are_drawn_together(reported):
    _, data = reported(valley(longitude=[179.8, 179.9, -179.9, -179.8]), region=rg.Region.bbox(179, 17, -179, 19))

    assert data["assets"]["longitude"] == [179.8, 179.9, 180.1, 180.2]
    assert {longitude for _, longitude in data["outline"][0]} == {179, 181}
    assert geography.western_edge(np.array([-3.0, 2.0, np.nan])) == -180


def test_a_real_loss_never_rounds_away():
    assert [percent(level) for level in (0, 1e-6, 0.5, 1 - 1e-6, 1)] == [
        "0.0%",
        "under 0.1%",
        "50.0%",
        "over 99.9%",
        "100.0%",
    ]


def test_the_command_analyses_files(cli, tmp_path):
    for name, table in zip(("assets", "dependencies"), valley_tables(), strict=True):
        table.to_csv(f"{name}.csv", index=False)
    files = "--assets", "assets.csv", "--dependencies", "dependencies.csv"

    written = cli("report", *files, "--only", "Big Dam", "--stages", 2, "--delta", 0, "--title", "Valley", "--json")

    assert written.json == {"file": "report.html", "bytes": (tmp_path / "report.html").stat().st_size}
    assert re.match(
        r"Valley .* Losing 1 of the 4 assets would take 52.5% of overall service", read(tmp_path / "report.html")[0]
    )
    assert "End the name in .html" in cli("report", *files, "--out", "assets.csv").stderr
    assert cli("report", *files, "abc123").exit_code == 2
    assert cli("report", "--stages", 2).exit_code == 2
