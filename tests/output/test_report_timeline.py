"""A timeline's section of the report, in a real Chromium."""

import io
import re

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

import resilience_graph as rg
from tests.support.reports import HOSTILE_NAMES, SETTLED, grid, grid_tables, read, write_areas

ALL_LOST, NONE_LOST = "rgb(232 112 66)", "rgb(253 252 249)"
STORM = """time,latitude,longitude,wind_kt
2030-09-01T00:00Z,17.0,{},110
2030-09-01T12:00Z,18.0,{},110
2030-09-02T00:00Z,19.0,{},90
"""


@pytest.fixture
def opened(page, tmp_path):
    """Opens a report. Whatever the test then does must cause no error and no request."""

    def open_report(network, study, **options):
        analysis = rg.analyze(network, k=1, **SETTLED)
        page.goto(rg.report(network, analysis, studies=[study], out=tmp_path / "report.html", **options).as_uri())
        return page

    yield open_report
    assert page.console_errors == []
    assert page.outside_requests == []


def town_dark(network, **options):
    """For four days. The village lies behind it, and the hospital has fuel for two."""
    return rg.timeline(network, durations={"g:town": "4d"}, **options)


def curve(page, service, label):
    return (
        page.locator("#timeline-curves figure", has_text=service)
        .locator("canvas")
        .evaluate("(canvas, label) => Chart.getChart(canvas).data.datasets.find(set => set.label == label).data", label)
    )


def ink(page):
    """How much of the map has the colour of what is out."""
    pixels = np.asarray(Image.open(io.BytesIO(page.locator("#timeline-map").screenshot())).convert("RGB"), dtype=int)
    return int((np.abs(pixels - [22, 34, 46]).sum(axis=2) < 6).sum())


def test_the_keyboard_moves_the_map_through_time(opened, tmp_path):
    areas = write_areas(tmp_path / "areas.geojson")
    page = opened(grid(), town_dark(grid(), areas=areas, at="1d,50h,4d", start="2030-09-01T06:00Z"), areas=areas)
    care, slider = page.locator("#timeline-services div", has_text="Care"), page.locator("#timeline-stage")

    def fills():
        return {path.get_attribute("fill") for path in page.locator("#timeline-map .leaflet-land-pane path").all()}

    expect(page.locator("#timeline-stale")).to_have_count(0)
    expect(slider).to_have_attribute("aria-valuetext", "Day 1, 2 Sep 2030, 06:00 UTC")
    page.get_by_role("radio", name="Power").focus()
    page.keyboard.press("ArrowDown")
    expect(care).to_have_text("Care0")
    assert fills() == {NONE_LOST}
    lit = ink(page)

    slider.press("ArrowRight")
    expect(page.locator("#timeline-stage-name")).to_have_text("Day 2 + 2 h")
    expect(care).to_have_text("Care6,000")
    expect(page.locator("#timeline-worst li").first).to_contain_text("Lower Valley")
    assert fills() == {ALL_LOST}
    assert ink(page) > lit + 15

    row, label = page.locator("#timeline-critical tbody tr"), "Hospital (health care facility, Lower Valley)"
    expect(row.locator("td")).to_have_text([label, "hour 48", "hour 96", ""])
    row.get_by_role("button").press("Enter")
    expect(page.locator("#timeline-chosen")).to_have_text(f"{label}: 0% of its service")
    slider.press("End")
    expect(page.locator("#timeline-chosen")).to_have_text(f"{label}: 100% of its service")

    # The curve has the hours between those that were asked for, and the first map has not moved.
    assert {point["y"] for point in curve(page, "Care", "Modelled") if point["x"] < 48} == {0}
    assert {"x": 48, "y": 6000} in curve(page, "Care", "Modelled")
    expect(page.locator("#stage-name")).to_have_text("Settled")
    expect(page.locator("#details")).to_be_hidden()


def test_a_storm_has_its_track_bands_and_record_on_a_phone_and_on_paper(opened, tmp_path):
    (tmp_path / "storm.csv").write_text(STORM.format(-65.8, -66, -66.2))
    (tmp_path / "seen.csv").write_text("date,percent_out,service\n2030-09-04T12:00Z,25,power\n")
    study = rg.timeline(grid(), storm=tmp_path / "storm.csv", observed=tmp_path / "seen.csv", samples=8, workers=1)
    page = opened(grid(), study)

    for label, levels in {"Mean": study.services["power"], "5th percentile": study.intervals["power"]["high"]}.items():
        drawn = [point["y"] for point in curve(page, "Power", label)]
        assert drawn == pytest.approx((6000 * (1 - levels)).tolist(), abs=0.01)
    assert curve(page, "Power", "Observed") == [{"x": pytest.approx(3, abs=0.05), "y": 1500}]
    expect(page.locator("#timeline .figures")).to_contain_text(f"{sum(study.person_days.values()):,.0f}")
    expect(page.locator("#timeline-tables")).not_to_contain_text("Dark at")
    expect(page.locator("#timeline-assumptions")).to_contain_text("means of 8 samples")
    assert str(tmp_path) not in page.content()

    page.locator("#timeline-stage").press("Home")
    page.locator("#timeline-fit-track").click()
    page.locator("#timeline-map .leaflet-interactive").last.hover()
    expect(page.locator(".leaflet-tooltip")).to_have_text("2 Sep 2030, 00:00 UTC · 90 kt")
    expect(page.locator(".storm-centre")).to_be_in_viewport()
    page.locator("#timeline-stage").press("End")
    expect(page.locator(".storm-centre")).to_have_count(0)

    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    assert page.locator("#timeline-map").bounding_box()["width"] == 678
    expect(page.locator("#timeline-stage")).to_be_hidden()
    expect(page.locator("#timeline-stage-name")).to_be_visible()

    page.emulate_media(media="screen")
    page.set_viewport_size({"width": 360, "height": 740})
    page.reload()
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_track_across_the_antimeridian_passes_over_the_assets(tmp_path):
    (tmp_path / "storm.csv").write_text(STORM.format(-179, 179.9, 179))
    network = grid(longitude=grid_tables()[0]["longitude"] + 245.8, shape=None)
    study = rg.timeline(network, storm=tmp_path / "storm.csv", samples=1, workers=1)
    path = rg.report(network, rg.analyze(network, k=1, **SETTLED), studies=[study], out=tmp_path / "report.html")
    assert [fix["place"][1] for fix in read(path, "timeline-data")[1]["track"]] == [181, 179.9, 179]


def test_names_stay_text(opened, tmp_path):
    network = grid(name={"town": HOSTILE_NAMES[0], "hospital": HOSTILE_NAMES[0] + "2"})
    areas = write_areas(tmp_path / "areas.geojson", (HOSTILE_NAMES[2], HOSTILE_NAMES[0]))
    page = opened(network, town_dark(network, areas=areas), areas=areas)

    page.locator("#timeline-critical tbody button").click()
    for part in (" h2", "-worst", "-critical", "-chosen", "-tables"):
        expect(page.locator(f"#timeline{part}")).to_contain_text(HOSTILE_NAMES[0])
    expect(page.locator("b", has_text=re.compile("^x"))).to_have_count(0)


def test_a_line_is_drawn_out_until_mended_even_with_no_positions_or_people(opened):
    network = grid(latitude=np.nan, longitude=np.nan, shape=None, weight_unit=None)
    page = opened(network, rg.timeline(network, durations={"North": "1d"}))

    expect(page.locator("#timeline-schematic")).to_be_visible()
    expect(page.locator("#timeline-services div").first).to_have_text("Power50.0%")
    expect(page.locator("#timeline .figures")).to_have_text("50.0%of power lost at hour 0")
    broken = ink(page)
    page.locator("#timeline-stage").press("End")
    assert broken > ink(page) + 200


def test_missing_outlines_are_asked_for(tmp_path, caplog):
    study = town_dark(grid(), areas=write_areas(tmp_path / "areas.geojson"))
    path = rg.report(grid(), rg.analyze(grid(), k=1, **SETTLED), studies=[study], out=tmp_path / "report.html")
    assert "2 areas with no outline" in read(path)[0]
    assert "Give their file with `areas`" in caplog.text


def test_a_graph_with_only_timelines_shows_the_latest_and_marks_it_when_stale(graph, page, tmp_path):
    town = tmp_path / "town"
    rg.generate(40, out=town)
    rg.load(graph, town / "assets.csv", rules="lifelines")
    rg.load_areas(graph, town / "areas.geojson")
    rg.infer(graph)
    out = tmp_path / "report.html"
    area = graph._source().areas()["name"][0]
    for options in ({}, {"population": town / "population.csv"}):
        study = rg.timeline(graph, durations={"substation": "5d"}, region=rg.Region.area(area), **options)
        words = read(rg.report(graph, out=out))[0]
        assert study.id in words
        assert "Out of date" not in words

    assets = (town / "assets.csv").read_text().splitlines()
    gone = study.assets["name"][0]
    (town / "assets.csv").write_text("\n".join(row for row in assets if f",{gone}," not in row))
    rg.load(graph, town / "assets.csv", replace=True)
    page.goto(rg.report(graph, out=out).as_uri())
    assert page.title() == study._summary().title
    expect(page.locator("#timeline-stale")).to_contain_text("leaves out 1 asset no longer there")
    expect(page.locator("#timeline-map")).to_be_visible()

    rg.remove(graph, source=study.assets["key"][0].partition(":")[0])
    page.goto(rg.report(graph, out=out).as_uri())
    expect(page.locator("#timeline-stale")).to_contain_text("with no map")
    assert curve(page, "Power", "Modelled")[0]["y"] == pytest.approx(study.people["power"], abs=0.01)
    assert page.console_errors == []
