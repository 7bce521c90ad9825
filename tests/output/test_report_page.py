"""The report in a real Chromium."""

import io

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

import resilience_graph as rg
from tests.support.reports import EXACT, valley, valley_tables, write_areas

DAM = "Big Dam (renewable power plant)"


@pytest.fixture
def opened(page, tmp_path):
    """Opens a report. Whatever the test then does must cause no error and no request."""

    def open_report(network, analysis=None, **options):
        analysis = analysis or rg.analyze(network, k=1, **EXACT)
        page.goto(rg.report(network, analysis, out=tmp_path / "report.html", **options).as_uri())
        return page

    yield open_report
    assert page.console_errors == []
    assert page.outside_requests == []


def loss_pixels(page):
    """How much of the map has the colour of lost service."""
    pixels = np.asarray(Image.open(io.BytesIO(page.locator("#map").screenshot())).convert("RGB"), dtype=int)
    red, green, blue = np.moveaxis(pixels, 2, 0)
    return int(((red > 230) & (red - green > 20) & (green - blue > 5)).sum())


def centre_of(locator):
    box = locator.bounding_box()
    return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])


def ranked_names(page):
    return [label.split(" (")[0] for label in page.locator("#asset-ranking tbody button").all_text_contents()]


def test_the_slider_spreads_the_cascade_and_a_click_shows_an_asset(opened, tmp_path):
    page = opened(valley(), areas=write_areas(tmp_path / "areas.geojson"))

    spread = []
    for stage, service in enumerate(["72.5%", "60.0%", "35.0%"]):
        page.locator("#stage").fill(str(stage))
        expect(page.locator("#stage-service")).to_have_text(service)
        spread.append(loss_pixels(page))
    assert spread[0] + 100 < spread[1] < spread[2] - 100

    # The dam is the map's south-west corner, and the hospital lies 2/3 of the way east, on its northern edge.
    middle, dam = centre_of(page.locator("#map")), centre_of(page.locator(".failure-mark"))
    page.mouse.click(*(middle + (middle - dam) * [1 / 3, 1]))
    details = page.locator("#details")
    expect(details.locator("h3")).to_have_text("Mercy Hospital (health care facility, Lower Valley)")
    expect(details).to_contain_text("Service at stage 250.0%")
    expect(details.locator(".suppliers li")).to_have_text(
        ["Río Substation (Upper Valley)power · 15.3 km · stated50.0%"]
    )

    details.get_by_role("button", name="Río Substation").first.click()
    expect(details.locator("h3")).to_have_text("Río Substation (Upper Valley)")
    page.keyboard.press("Escape")
    expect(details).to_be_hidden()

    page.get_by_role("checkbox", name="Health care").uncheck()
    assert loss_pixels(page) == pytest.approx(spread[1], rel=0.1)


def test_another_set_can_be_chosen_and_played(opened):
    page = opened(valley(), rg.analyze(valley(), k="1-2", **EXACT))
    expect(page.locator("#failures button")).to_have_text([DAM, "Mercy Hospital (health care facility)"])

    page.get_by_role("link", name="Show on map").first.click()
    expect(page.locator("#failures button")).to_have_text([DAM])
    expect(page.locator("#by-class tbody tr").last).to_have_text("All assets72.5%60.0%35.0%")

    page.clock.install()
    page.clock.pause_at("2100-01-01")
    page.locator("#play").click()
    expect(page.locator("#stage-name")).to_have_text("The first failures")
    page.clock.run_for(5000)
    expect(page.locator("#stage-name")).to_have_text("Stage 2 of 2")

    page.locator("#scenario").select_option(label="Single failures, ranked")
    expect(page.locator("#stage")).to_be_hidden()
    expect(page.locator("#failures li")).to_have_count(4)


def test_the_ranking_sorts_and_searches(opened):
    page = opened(valley())
    assert ranked_names(page) == ["Big Dam", "Mercy Hospital", "Río Substation", "Water facility 04"]

    page.locator("#asset-ranking").get_by_role("button", name="Loss if it alone fails").click()
    assert ranked_names(page) == ["Water facility 04", "Río Substation", "Mercy Hospital", "Big Dam"]
    page.locator("#asset-ranking input").fill("rio SUB")
    assert ranked_names(page) == ["Río Substation"]


def test_a_long_ranking_has_pages_and_studies_have_sections(opened):
    towns = rg.generate(40)
    analysis = rg.analyze(towns, k=1, strike_km=1, method="search")
    plan = rg.repair(towns, analysis.ranking["key"].head(3).tolist())
    page = opened(towns, analysis, studies=[plan])

    page.get_by_role("button", name="Next").click()
    expect(page.locator("#asset-ranking output")).to_have_text("16–30 of 40")
    expect(page.locator("#asset-ranking td").first).to_have_text("16")

    study = page.locator("#study-1")
    expect(study.locator("h2")).to_have_text(plan._summary().title)
    drawn = study.locator("canvas").evaluate("canvas => Chart.getChart(canvas).data.datasets[0].data.map(p => p.y)")
    assert drawn == pytest.approx(plan._summary().charts[0].rows.iloc[:, 1].tolist())
    for _ in ("rising", "falling"):
        study.get_by_role("button", name="Order").click()
    expect(study.locator("tbody td:first-child")).to_have_text(["3", "2", "1"])


def test_assets_with_no_positions_get_a_diagram(opened):
    page = opened(valley(latitude=np.nan, longitude=np.nan))

    expect(page.locator("#schematic")).to_be_visible()
    expect(page.locator("#tiles")).to_have_count(0)
    page.locator(".failure-mark").click()
    expect(page.locator("#details h3")).to_have_text(DAM)


@pytest.mark.parametrize(
    "network",
    [
        rg.Network(valley_tables()[0][:1]),
        valley(latitude=[None, 18.1, 18.2, 18.1], longitude=[None, -66.1, -66, -65.9]),
    ],
    ids=["one lone asset", "the worst has no position"],
)
def test_sparse_data_still_gives_a_working_page(opened, network, tmp_path):
    page = opened(
        network,
        rg.analyze(network, k=1, stages=1, only="Big Dam", method="enumerate"),
        areas=write_areas(tmp_path / "a.geojson"),
    )

    page.locator("#failures button").click()
    page.locator("#fit-loss").click()
    expect(page.locator("#details h3")).to_contain_text("Big Dam")


def test_a_stale_analysis_has_no_slider(opened):
    page = opened(valley(weight=1.0), rg.analyze(valley(), k=1, **EXACT))

    expect(page.locator("#stale")).to_be_visible()
    expect(page.locator("#stage")).to_be_hidden()
    page.locator(".failure-mark").click()
    expect(page.locator("#details")).to_contain_text(
        "Loss if it alone fails52.5% of all servicea weighted loss of 42.00"
    )


def test_a_script_added_to_the_file_does_not_run(page, tmp_path):
    path = rg.report(valley(), rg.analyze(valley(), k=1, **EXACT), out=tmp_path / "report.html")
    added = "<main><script>document.title = 1</script>"
    path.write_text(path.read_text(encoding="utf-8").replace("<main>", added), encoding="utf-8")

    page.goto(path.as_uri())

    assert page.title() == "The failures that would hurt most"
    assert "Content Security Policy" in page.console_errors[0]


def test_it_fits_a_phone_and_a_page(opened):
    page = opened(valley())
    width = page.locator("#map").bounding_box()["width"]

    printed = page.pdf(format="A4")
    assert printed.count(b"/Type /Page\n") in (2, 3, 4)
    assert b"/Width 2034" in printed  # the map's layers, as sharp images of its size on paper
    assert page.locator("#map").bounding_box()["width"] == width

    page.set_viewport_size({"width": 360, "height": 740})
    page.reload()
    assert page.evaluate("document.documentElement.scrollWidth") == 360
