"""Networks in the report: its words, and then the page in a real Chromium."""

import io
import re

import numpy as np
import pandas as pd
import pytest
import shapely
from PIL import Image
from playwright.sync_api import expect
from scipy.spatial.distance import pdist

import resilience_graph as rg
from resilience_graph.output.report import diagram, links
from tests.support.reports import EXACT, HOSTILE_NAMES, SETTLED, grid, read, valley

FULL, CUT_OFF, FAILED = (0x5B, 0x2F, 0xB0), (0x8A, 0x15, 0x38), (0x16, 0x22, 0x2E)


@pytest.fixture
def written(tmp_path):
    def write(network, now=None, **options):
        analysis = rg.analyze(network, **{"k": 1, **SETTLED, **options})
        return rg.report(now or network, analysis, out=tmp_path / "report.html")

    return write


@pytest.fixture
def opened(page, written):
    def open_report(network, **options):
        page.goto(written(network, **options).as_uri())
        return page

    yield open_report
    assert page.console_errors == []
    assert page.outside_requests == []


def test_it_leads_with_people_and_unserved_power(written):
    words, _ = read(written(grid()))

    assert "Losing 1 asset would leave 3,000 people without power and 2,400 without care." in words
    assert "30 MW of generation unserved" in words
    assert "That asset is North (power line): Yard – Town." in words
    assert "It rests on guesses about 1 link" in words
    assert "South 1 (power line) its capacity, where it joins 1" in words
    assert "Worst loss of service found" in words
    assert "Junction" not in words


def test_sets_that_matter_only_together_are_pointed_out(written):
    assert "together" not in read(written(grid()))[0]
    words, _ = read(written(grid(), k=2))
    assert "together" in words[: words.index("Show")]


def test_a_settled_loss_is_never_called_a_sum(written):
    path = written(grid(), k="1-2")

    words, data = read(path)
    assert not re.search("summed|over all stages|over \\d+ stages|still growing", words)
    assert "over all stages" not in path.read_text(encoding="utf-8")  # nor in a chart
    assert "45.0% of service lost once it has settled" in read(written(grid()))[0]
    assert data["settles"]
    assert "summed over all stages" in read(written(grid(), settled=False))[0]


def test_a_loop_is_not_called_settled(written):
    loop = rg.Network(valley().assets, pd.DataFrame({"asset": ["v:01", "v:02"], "supplier": ["v:02", "v:01"]}))

    words, data = read(written(loop, only=()))

    assert "of service lost by stage 3" in words
    assert "Supply runs in a loop" in words
    assert not data["settles"]


def test_the_small_print_has_the_notes_the_time_and_the_limits(written):
    words, _ = read(written(grid(capacity={"dam": 55}), after="1d", backup={"ems": {"power": "2d"}}))

    assert "With nothing failed, 4.2% of service is lost already." in words
    assert re.search("Notes and limits .*5 MW.* neither Kirchhoff's laws .* after redispatch", words)
    assert "24 h into the outage. Backup that lasts longer holds" in words
    assert "48 h of power for EMS stations" in words
    assert "Of the 5 links, 1 has a guessed capacity, 1 was joined to what lies near it and 1 is a guessed" in words
    assert "Kirchhoff" not in read(written(valley(), **EXACT, only=()))[0]


def test_a_pool_has_its_shortage_but_no_lines(written):
    assets = grid().assets
    pool = rg.Network(assets[assets["from"].isna()], rules="lifelines")

    words, data = read(written(pool, only="renewable_generation"))

    assert "one shared pool" in words
    assert data["links"] is None
    assert "That leaves 2 consumers short of 60 MW." in str(data["cards"]["forms"])


def test_shapes_are_simplified_to_keep_the_file_small(written, monkeypatch):
    along = np.linspace(0, 1, 5000)
    wavy = shapely.linestrings(-66.2 + 0.2 * along, 18 + 0.01 * np.sin(40 * np.pi * along))
    monkeypatch.setattr(links, "_MOST_VERTICES", 150)

    _, data = read(written(grid(shape={"north": wavy.wkt})))

    drawn = np.reshape(data["links"]["steps"][0], (-1, 2)).cumsum(axis=0)[:, ::-1] / 1e5
    assert len(drawn) <= 160
    assert shapely.hausdorff_distance(shapely.linestrings(drawn), wavy) < 0.002


def test_a_line_over_the_antimeridian_stays_whole(written):
    east = {"dam": 179.8, "yard": 179.9, "fork": 179.99, "town": -179.9, "village": -179.8, "hospital": -179.85}
    shape = "LINESTRING (-179.9 18, -179.95 18.1, 179.95 18.1, 179.9 18)"

    _, data = read(written(grid(longitude=east, shape={"north": shape})))

    assert (np.cumsum(data["links"]["steps"][0][1::2]) / 1e5).tolist() == [180.1, 180.05, 179.95, 179.9]
    assert data["scenarios"][0]["failures"][0]["place"] == pytest.approx([18.1, 180])


def test_the_marks_of_parallel_lines_do_not_hide_each_other(written):
    _, data = read(written(grid(shape=None, **{"from": {"south1": "g:town"}}), k=2))

    places = sorted(each["place"][1] for each in data["scenarios"][0]["failures"])
    assert places == pytest.approx([-66.2 + 0.2 / 3, -66 - 0.2 / 3])


@pytest.mark.parametrize("count", [1, 2, 40])
def test_a_diagram_keeps_loose_assets_apart(count):
    points = np.transpose(diagram.by_ties(count, np.empty((2, 0), np.int64)))

    assert np.abs(points).max() <= 1
    assert (pdist(points) > 0.02).all()


def test_a_diagram_puts_what_is_joined_side_by_side():
    ring = np.random.default_rng(0).permutation(200)

    north, east = diagram.by_ties(200, np.array([ring, np.roll(ring, 1)]))

    points = (east + 1j * north)[ring]
    assert np.abs(points - np.roll(points, 1)).max() < 0.1
    assert np.abs(points - np.roll(points, 100)).min() > 1.5


def pixels_of(page, colour):
    pixels = np.asarray(Image.open(io.BytesIO(page.locator("#map").screenshot())).convert("RGB"), dtype=int)
    return np.argwhere(np.abs(pixels - colour).sum(axis=2) < 40)


def click_at(page, latitude, longitude):
    """The map is centred on the grid, whose northern line has its badge at 18.08, -66.1."""
    frame, badge = (page.locator(name).first.bounding_box() for name in ("#map", ".failure-mark"))
    middle, mark = (np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2]) for box in (frame, badge))
    px_north = (middle[1] - mark[1]) / (18.08 - 18.01)
    page.mouse.click(*(mark + px_north * np.array([(longitude + 66.1) * np.cos(np.radians(18)), 18.08 - latitude])))


def test_the_map_shows_what_failed_what_is_full_and_what_is_cut_off(opened):
    page = opened(grid(), k="1-2")
    expect(page.locator("#stage-name")).to_have_text("Settled")
    assert len(pixels_of(page, CUT_OFF)) > 50
    assert len(pixels_of(page, FULL)) == 0

    page.locator("#scenario").select_option("0")
    expect(page.locator("#outcome dd")).to_have_text(["3,000", "2,400", "30 MW"])
    assert len(pixels_of(page, CUT_OFF)) == 0
    assert len(pixels_of(page, FULL)) > 300

    page.locator("#stage").fill("0")
    expect(page.locator("#states-later")).to_be_visible()
    assert len(pixels_of(page, FULL)) == 0
    failed = len(pixels_of(page, FAILED))
    page.get_by_role("checkbox", name="Power line").uncheck()
    assert len(pixels_of(page, FAILED)) < failed - 1000
    expect(page.locator("#classes")).not_to_contain_text("Junction")


def test_a_link_is_picked_along_its_shape_and_a_consumer_says_why_it_is_short(opened):
    page = opened(grid(name={"south1": HOSTILE_NAMES[0]}, one_way=False))
    card = page.locator("#details")

    click_at(page, 18.0, -66.1)  # where the northern line would run if it were straight
    expect(card).to_be_hidden()
    click_at(page, 18.04, -66.175)
    expect(card.locator("h3")).to_have_text("North (power line)")
    expect(card).to_contain_text("FromYard (substation)ToTown (substation)Length31.3 kmStatefailed")

    expect(card.locator(".left-short button")).to_have_text(["Town (substation)", "Village (substation)"])

    card.get_by_role("button", name="Town").first.click()
    expect(card.locator(".chain li").last).to_have_text(
        f"This asset lies behind a full corridor: {HOSTILE_NAMES[0]} (power line) can carry no more generation after "
        "the loss of North (power line). That leaves 2 consumers short of 30 MW. It has lost 40% of its service. "
        "guessed"
    )
    expect(card).to_contain_text("Weight5,000 peopleDemand50 MW")

    card.locator(".chain").get_by_role("button", name=HOSTILE_NAMES[0]).press("Enter")
    expect(card).to_contain_text("StatefullFlow30 MW to Junction fork")
    expect(card).to_contain_text("Capacity30 MW")
    expect(card).to_contain_text("Its capacity is a guess. What it joins is a guess")


def test_a_network_with_no_positions_is_drawn_as_a_diagram(opened):
    page = opened(grid(latitude=np.nan, longitude=np.nan, shape=None))

    expect(page.locator("#schematic")).to_contain_text("A diagram of the network")
    assert len(pixels_of(page, FULL)) > 100
    page.locator(".failure-mark").click()
    expect(page.locator("#details h3")).to_have_text("North (power line)")

    page.set_viewport_size({"width": 360, "height": 740})
    page.reload()
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_stale_analysis_keeps_its_figures(opened):
    page = opened(grid(), now=grid(demand={"town": 40}))

    expect(page.locator("#stale")).to_be_visible()
    expect(page.locator(".headline")).to_contain_text("3,000 people without power")
    page.locator("#failures button").click()
    expect(page.locator("#details")).to_contain_text("Loss if it alone fails45.0% of all service5,400 person-services")
