"""The report's cards in a real Chromium: they say what `what_if` says, and anyone can reach them."""

import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import resilience_graph as rg
from resilience_graph.output.report import cards
from resilience_graph.words import percent
from tests.support.reports import EXACT, HOSTILE_NAMES, SETTLED, grid, valley, valley_tables

FIGURE = re.compile(r"(?:under |over )?[\d.]+%|[\d,.]+ MW|stage \d+|\d+ consumers?")
# Opens each asset's card from the ranking, as a reader would, and reads it.
READ_CARDS = """keys => keys.map(key => {
  const [search, card] = ["#asset-ranking input", "#details"].map(name => document.querySelector(name));
  const texts = name => [...card.querySelectorAll(name)].map(each => each.textContent);
  search.value = key;
  search.dispatchEvent(new Event("input"));
  for (const button of document.querySelectorAll("#asset-ranking tbody button")) {
    button.click();
    if (texts("dd").includes(key)) break;
  }
  const facts = Object.fromEntries(texts("dt").map((name, row) => [name, texts("dd")[row]]));
  const [label] = texts("h3");
  return { label, facts, cause: texts(".cause")[0], chain: texts(".chain li"), passers: texts(".passers li") };
})"""


@pytest.fixture
def opened(page, tmp_path):
    def open_report(network, **options):
        analysis = rg.analyze(network, **options)
        page.goto(rg.report(network, analysis, out=tmp_path / "report.html").as_uri())
        return analysis

    yield open_report
    assert page.console_errors == []
    assert page.outside_requests == []


@pytest.fixture(scope="module")
def towns():
    return rg.generate(40)


def level_on(card):
    return next(value for name, value in card["facts"].items() if name.startswith("Service"))


def compare_cards(page, network, analysis, **assumptions):
    """Every ranked asset of the region under every set. Gives the longest chain."""
    longest = 0
    for position, failed in enumerate(analysis.contingencies["assets"]):
        page.locator("#scenario").select_option(str(position))
        inside = rg.what_if(network, failed, **assumptions).levels["key"]
        keys = analysis.ranking["key"][analysis.ranking["key"].isin(inside)].tolist()
        shown = dict(zip(keys, page.evaluate(READ_CARDS, keys), strict=True))
        for why in rg.what_if(network, failed, why=keys, **assumptions).why:
            card = shown[why.asset]
            assert card["facts"]["Key"] == why.asset
            if why.service_level == 1:
                assert card["chain"] == []
                if "State" not in card["facts"]:  # no link
                    assert (level_on(card), card["cause"][:27]) == ("100.0%", "It keeps all of its service")
                continue
            assert "State" in card["facts"] or level_on(card) == percent(why.service_level)
            assert FIGURE.findall(" ".join([card["cause"], *card["chain"]])) == FIGURE.findall(" ".join(why.sentences))
            assert len(card["chain"]) == len(why.chain)
            for step, key in zip(card["chain"][:-1], why.chain, strict=False):
                assert key not in shown or step.startswith(shown[key]["label"])
            passers = why.suppliers.head(5 if len(why.suppliers) > 1 else 0)
            for text, row in zip(card["passers"], passers.itertuples(), strict=True):
                assert row.key not in shown or text.startswith(shown[row.key]["label"])
                assert FIGURE.findall(text) == [percent(row.supplier_loss), percent(row.passed_on)]
            longest = max(longest, len(why.chain))
    return longest


@pytest.mark.parametrize(
    "assumptions",
    [{}, {"essential": "health_care:power", "backup": {"water": {"power": 1}}, "down": "town:3", "delta": 0.3}],
    ids=["plain", "with backup"],
)
def test_the_cards_of_a_whole_analysis_agree_with_what_if(page, opened, towns, assumptions):
    analysis = opened(towns, k="1-2", method="search", **assumptions)

    assert compare_cards(page, towns, analysis, **assumptions) >= 3


def test_the_cards_of_a_regional_analysis_agree_with_what_if(page, opened, towns):
    region = rg.Region.bbox(-180, -90, towns.assets["longitude"].median(), 90)
    analysis = opened(towns, k=2, method="search", region=region, outside=True)

    assert compare_cards(page, towns, analysis, region=region) >= 3


def test_the_cards_of_a_network_agree_with_what_if(page, opened):
    analysis = opened(grid(), k="1-2", top=2, **SETTLED)

    assert compare_cards(page, grid(), analysis, settled=True, delta=0) == 3


def test_a_group_has_its_radius_members_and_own_loss_and_its_cards_agree_with_what_if(page, opened, towns):
    groups = [f"group/2.5km/town/{int(each) // 4 * 4}" for each in towns.assets["id"]]
    network = rg.Network(towns.assets.assign(group=groups), infer=True)
    analysis = opened(network, k=2, method="search", groups=True)
    key = next(key for key in analysis.group_ranking["key"] if key in analysis.results[0].contingencies[0].chosen)
    members = network.assets[network.assets["group"] == key]
    alone = rg.what_if(network, members["key"].tolist())
    loss = f"{percent(alone.loss / alone.full_service)} of all service"

    expect(page.locator("#failures small").first).to_have_text(
        f"4 assets within 2.5 km · Loss if it alone fails: {loss}"
    )
    expect(page.locator("#map .radius")).to_have_count(2)
    page.locator("#failures button").first.click()
    expect(page.locator("#details dl")).to_contain_text(re.compile(f"Radius2.5 km.*Assets4.*{loss}.*{alone.loss:,.2f}"))
    listed = page.locator("#details .members button").all_text_contents()
    assert sorted(label.split(" (")[0] for label in listed) == sorted(members["name"])
    page.locator("#details .members button").first.click()
    expect(page.locator("#details")).to_contain_text("Fails withAround ")

    page.locator("#group-ranking tbody button").last.click()
    expect(page.locator("#details .members li")).to_have_count(4)
    expect(page.locator("#map .radius")).to_have_count(3)
    assert compare_cards(page, network, analysis) >= 3


def test_a_strike_has_its_radius_members_and_own_loss(page, opened):
    analysis = opened(valley(), k=2, strike_km=16, **EXACT)
    assert len(analysis.results[0].contingencies[0].assets) == 4

    for position in range(2):
        page.locator(".failure-mark").nth(position).click()
        names = [label.split(" (")[0] for label in page.locator("#details .members button").all_text_contents()]
        alone = rg.what_if(valley(), [name.replace("Water facility ", "v:") for name in names], stages=2, delta=0)
        assert 1 < len(names) < 4
        expect(page.locator("#details dl")).to_contain_text("Radius16 km")
        expect(page.locator("#details dl")).to_contain_text(f"{percent(alone.loss / 80)} of all service")


def test_an_asset_outside_the_region_has_its_true_level_or_none(page, opened):
    """The hospital feels the substation only up to stage 1, so the dam's own supplier, the well, is not read."""
    assets, dependencies = valley_tables()
    more = pd.DataFrame({"asset": ["v:01", "v:04"], "supplier": ["v:04", "v:03"], "share": 1.0})
    network = rg.Network(assets, pd.concat([dependencies, more]))
    opened(network, k=1, region=rg.Region.near(18.2, -66, 1), **EXACT)
    truth = rg.what_if(network, "v:03", stages=2, delta=0).levels.set_index("key")
    assert truth.loc["v:01", ["stage_1", "stage_2"]].tolist() == [1, 0]

    page.locator("#failures button").click()
    for levels in (["100.0%", "100.0%", "not known"], ["100.0%", "not known", "not known"]):  # substation, dam
        page.locator("#details .suppliers button").click()
        expect(page.locator("#details .cause")).to_contain_text("its own loss is not known here")
        for stage, level in enumerate(levels):
            page.locator("#stage").fill(str(stage))
            expect(page.locator("#details dl")).to_contain_text(f"Service at stage {stage}{level}")


def test_a_region_that_is_served_first_says_so_and_gives_no_level_for_those_it_puts_last(page, opened):
    region = rg.Region.near(18.0, -65.9, 1)
    opened(grid(), k=1, region=region, settled=True, delta=0, method="enumerate", only="substation")

    expect(page.locator("#served-first")).to_be_visible()
    page.locator("#failures button").click()
    page.locator("#details").get_by_role("button", name="Spur").click()
    page.locator("#details").get_by_role("button", name="Town").click()
    expect(page.locator("#details dl")).to_contain_text("Service once settlednot known")
    assert "served first" in repr(rg.what_if(grid(), "g:north", region=region))


def test_a_guessed_step_is_marked_and_dependants_are_listed(page, opened):
    assets, dependencies = valley_tables(("Big Dam", HOSTILE_NAMES[0], "Mercy Hospital"))
    assets.loc[0, "longitude"], assets.loc[0, "latitude"] = -66.11, 18.1
    network = rg.Network(assets[:3], dependencies[1:], infer=True)
    assert network.dependencies["origin"].tolist() == ["inferred", "stated"]
    opened(network, k=1, only="Big Dam", **EXACT)

    page.locator("#failures button").click()
    expect(page.locator("#details .dependants li")).to_contain_text(["generation · 1.1 km · guessed · ends at 0.0%"])
    page.locator("#details .dependants button").click()
    expect(page.locator("#details .dependants li")).to_contain_text(["stated · ends at 50.0%"])
    page.locator("#details .dependants button").click()
    steps = page.locator("#details .chain li")
    expect(steps).to_contain_text(["Big Dam (renewable power plant) fails.", HOSTILE_NAMES[0], "This asset gets"])
    assert [step.locator(".guessed").count() for step in steps.all()] == [0, 1, 0]
    expect(page.locator("#details")).to_contain_text("No other asset depends on it.")


def test_what_the_survey_doubts_is_marked_in_the_ranking_and_on_the_card(page, towns, tmp_path):
    analysis = rg.analyze(towns, k=2)
    survey = rg.survey(towns, analysis=analysis, top=5)
    page.goto(rg.report(towns, analysis, studies=[survey], out=tmp_path / "report.html").as_uri())

    page.locator("#asset-ranking tr:has(.guessed) button").first.click()

    key = page.locator("#details dd").last.text_content()
    ranks = [str(row.rank) for row in survey.guesses.itertuples() if key in row.findings]
    expect(page.locator("#details .to-check")).to_contain_text(f"see no. {', '.join(ranks)} under")


def test_a_loss_that_the_page_has_no_room_for_keeps_its_figure(page, opened, monkeypatch):
    monkeypatch.setattr(cards, "_MOST_ACCOUNTS", 0)
    monkeypatch.setattr(cards, "_LEAST_FOR_A_SET", 2)
    opened(valley(), k=1, **EXACT)

    substation, hospital = page.evaluate(READ_CARDS, ["v:02", "v:03"])

    assert len(substation["chain"]) == 2
    assert (level_on(hospital), hospital["chain"]) == ("50.0%", [])
    assert "room to trace only those hit hardest" in hospital["cause"]


def test_a_slight_loss_is_not_shown_as_none(page, opened):
    assets, dependencies = valley_tables()
    opened(rg.Network(assets, dependencies.assign(share=[1, 1e-5])), k=1, only="Big Dam", **EXACT)

    assert level_on(*page.evaluate(READ_CARDS, ["v:03"])) == "over 99.9%"


def test_back_and_forward_keep_the_chooser_and_the_map_together(page, opened):
    opened(valley(), k="1-3", **EXACT)

    def shows(size):
        expect(page.locator("#scenario")).to_have_value(str(size - 1))
        expect(page.locator(".failure-mark")).to_have_count(size)

    page.locator("#scenario").select_option("1")
    page.get_by_role("link", name="Worst sets").click()
    page.get_by_role("link", name="Show on map").last.click()
    shows(3)
    page.go_back()
    shows(2)
    page.go_forward()
    shows(3)

    page.locator("#scenario").select_option("0")
    page.locator("#stage").fill("1")
    page.get_by_role("checkbox", name="Water").uncheck()
    page.goto("about:blank")
    page.go_back()
    shows(1)
    expect(page.locator("#stage-name")).to_have_text(f"Stage {page.locator('#stage').input_value()} of 2")
    expect(page.get_by_role("checkbox", name="Water")).to_be_checked()


@pytest.mark.parametrize("width", [1440, 360])
def test_the_keyboard_opens_a_card_and_reaches_only_what_is_seen(page, opened, width):
    page.set_viewport_size({"width": width, "height": 740})
    opened(valley(), k="1-2", **EXACT)
    badge, card = page.get_by_role("button", name="1: Big Dam"), page.locator("#details")

    for key in ("Space", "Enter"):
        badge.press(key)
        expect(card).to_be_focused()
        expect(card.locator("h3")).to_be_in_viewport()
        page.keyboard.press("Escape")
        expect(badge).to_be_focused()

    badge.press("Enter")
    page.keyboard.press("Shift+Tab")
    expect(page.locator("#scenario")).to_be_focused()
    page.locator("#scenario").click(trial=True)  # nothing covers it
    page.locator("#scenario").select_option("0")
    expect(card.locator("h3")).to_contain_text("Big Dam")
    assert page.evaluate("document.documentElement.scrollWidth") == width

    page.get_by_role("button", name="Close").press("Enter")
    page.locator("#failures button").press("Enter")
    page.keyboard.press("Escape")
    expect(page.locator("#failures button")).to_be_focused()


def test_badges_at_one_place_do_not_cover_each_other(page, opened):
    opened(valley(latitude=[18.0, 18.0, 18.0, 18.1], longitude=[-66.0, -66.0, -66.0, -65.9]), k=4, **EXACT)

    for badge in page.locator(".failure-mark").all():
        badge.click()
        expect(page.locator("#details h3")).to_have_text(badge.get_attribute("title"))


@pytest.mark.parametrize(("threat", "facts"), [({"strike_km": 16}, "Radius16 km"), ({"groups": True}, "Assets2")])
def test_a_stale_group_or_strike_has_what_was_recorded(page, tmp_path, threat, facts):
    analysis = rg.analyze(valley(group=["hills", "hills", "town", "town"]), k=1, **threat, **EXACT)
    page.goto(rg.report(valley(weight=1.0), analysis, out=tmp_path / "report.html").as_uri())

    page.locator("#failures button").click()

    expect(page.locator("#details")).to_contain_text(facts)
    assert page.console_errors == []


def test_a_phone_shows_each_class_and_paper_shows_the_card(page, opened):
    page.set_viewport_size({"width": 360, "height": 740})
    opened(valley(name=np.array(["PONCE", "PONCE", "Mercy Hospital", ""])), k=1, **EXACT)

    page.locator("#asset-ranking").get_by_role("button", name="PONCE (substation)").click()
    page.emulate_media(media="print")

    expect(page.locator("#details .chain")).to_be_visible()
    expect(page.locator("#failures").get_by_text("PONCE (renewable power plant)")).to_be_visible()
