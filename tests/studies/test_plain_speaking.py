"""Results that a planner could misread say how to read them."""

import dataclasses

import pandas as pd
import pytest

import resilience_graph as rg
from tests.support.footprints import write_footprint
from tests.support.valley import valley

EAST = rg.Region.bbox(0.25, -1, 1, 1)
WHOM = "all whom the region's assets serve, wherever they live"


def substations(*weights):
    table = pd.DataFrame({"id": range(len(weights)), "class": "substation", "weight": weights})
    return rg.Network(table.assign(source="s", latitude=0.0, longitude=0.0), rules="lifelines")


@pytest.mark.parametrize(
    "ask",
    [
        lambda **options: rg.analyze(valley(), k=1, **options),
        lambda **options: rg.what_if(valley(), "v:farm", **options),
        lambda **options: rg.harden(valley(), budget=1, k=1, steps=1, **options),
        lambda **options: rg.repair(valley(), "v:farm", **options),
        lambda **options: rg.repair(valley(), durations={"v:farm": "2h"}, failed="v:farm", **options),
        lambda **options: rg.timeline(valley(), durations={"v:farm": "2h"}, **options),
    ],
)
def test_a_region_says_once_whom_its_people_are(ask):
    assert repr(ask(region=EAST)).count(WHOM) == 1
    assert WHOM not in repr(ask())


def test_a_report_says_whom_a_regions_people_are(tmp_path):
    page = rg.report(valley(), rg.analyze(valley(), k=1, region=EAST), out=tmp_path / "east.html")
    assert "assets serve, wherever they live" in page.read_text(encoding="utf-8")


def test_a_comparison_opens_with_the_regions_that_differ():
    whole, east = (rg.analyze(valley(), k=1, region=region) for region in (None, EAST))
    opening = rg.compare(whole, east)._summary().sentences[0]
    assert opening.startswith("The regions differ") and "all assets, and the second the assets in the box" in opening
    assert "regions differ" not in repr(rg.compare(east, east))


def test_the_ranking_that_is_shown_keeps_to_the_classes_that_may_fail():
    found = rg.analyze(valley(), k=1, only="power_line")
    shown = found._summary().tables[-1].rows
    assert set(shown["Class"]) == {"power line"} < set(found.ranking["class"].str.replace("_", " "))
    assert shown["Rank"].tolist() == found.ranking.query("`class` == 'power_line'")["rank"].tolist()


@pytest.mark.parametrize(
    ("column", "winds", "is_banded"),
    [("wind_kt", (34, 50, 64), True), ("wind_mph", (39, 58, 74), True), ("wind_kt", (34, 64, 120), False)],
)
def test_wind_in_bands_draws_a_warning(tmp_path, caplog, column, winds, is_banded):
    boxes = [(-size, -size, size, size, wind) for size, wind in zip((3, 2, 1), winds, strict=True)]
    found = rg.hazard(substations(1), write_footprint(tmp_path, boxes, column), samples=1, k=0, workers=1)
    assert ("seems to be in bands" in caplog.text) == ("seems to be in bands" in repr(found)) == is_banded
    assert 'For the cited ones, give fragility="hurricane"' in caplog.text


def test_partial_losses_are_owned_to_once(tmp_path, caplog):
    footprint = write_footprint(tmp_path, [(-1, -1, 1, 1, 100)])
    found = rg.hazard(substations(1), footprint, fragility="hurricane", samples=1, k=0, workers=1)
    assert (caplog.text + repr(found)).count("through their local lines") == 1
    assert any("understate the loss" in note for note in found.to_dict()["notes"])


def test_a_plan_that_beats_the_ranking_by_a_hair_does_not_show_two_equal_figures():
    found = rg.harden(substations(10_000, 5_001, 5_000), budget=2, k=1, steps=1)
    close = dataclasses.replace(found, ranking_loss=found.loss_after * 1.0001)
    assert "would leave almost the same: under 0.1% of the service more." in repr(close)
    assert "would leave more: 50.0%" in repr(dataclasses.replace(found, ranking_loss=found.full_service / 2))


def test_a_column_of_times_has_one_unit():
    sites = pd.DataFrame({"source": "h", "id": ["a", "b"], "class": "health_care", "latitude": 0.0, "longitude": 0.0})
    found = rg.timeline(rg.Network(sites, rules="lifelines"), durations={"h:a": "30h", "h:b": "12d"}, crews=2)
    (rows,) = (table.rows for table in found._summary().tables if "Back at" in table.rows)
    assert sorted(rows["Back at"]) == ["day 1.2", "day 12"]


def test_the_longest_dependencies_have_names():
    found = rg.infer(rg.generate(60))
    names = found.network.assets.set_index("key")["name"]
    shown = found._summary().tables[-1].rows.iloc[0]
    assert names[found.longest["asset"][0]] in shown["Asset"]
    assert names[found.longest["supplier"][0]] in shown["Supplier"]
