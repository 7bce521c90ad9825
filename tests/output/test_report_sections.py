"""The report's reasons, and its studies' sections: which are shown, and what each says of itself."""

import html
import re
from pathlib import Path

import pandas as pd
import pytest

import resilience_graph as rg
from resilience_graph.words import percent
from tests.support.footprints import write_footprint
from tests.support.neo4j import run_cypher
from tests.support.reports import EXACT, SETTLED, grid, read, valley, valley_tables, write_areas

MODEL = {"stages": 2, "delta": 0}
FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format-1.zip"
NOT_FOR_LAY_READERS = re.compile(
    r"--[a-z]|`|\w\(\)|\b[a-z]+_[a-z]+\b|\w=\S|\bresilience [a-z]|\.(?:csv|geojson|toml|png)\b|\b(?:town|v|g):\w|/tmp/"
)


def part(path, anchor, ending="</section>"):
    """The words of one element of the page."""
    page = path.read_text(encoding="utf-8")
    start = page.index(">", page.index(f'id="{anchor}"')) + 1
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", page[start : page.index(ending, start)])).split())


@pytest.fixture
def written(tmp_path):
    def write(network, studies=(), **options):
        analysis = rg.analyze(network, **{"k": 1, **EXACT, **options})
        return rg.report(network, analysis, studies=studies, out=tmp_path / "report.html")

    return write


@pytest.fixture
def gale(tmp_path):
    return write_footprint(tmp_path, [(-67, 17, -65, 19, 140)])


def clinics():
    """The yard alone feeds two clinics, and shares a third with the spare."""
    names = ["Yard", "Spare", "East", "West", "Both"]
    assets = pd.DataFrame({"source": "c", "id": names, "name": names, "weight": [1, 1, 5, 9, 5]})
    stated = {"asset": ["East", "West", "Both", "Both"], "supplier": ["Yard", "Yard", "Yard", "Spare"]}
    return rg.Network(assets.assign(**{"class": ["substation"] * 2 + ["health_care"] * 3}), pd.DataFrame(stated))


def test_the_opening_says_who_relies_on_the_top_assets_and_who_has_no_other_supplier(written):
    words = part(written(clinics(), only="substation", backup={"East": {"power": 2}}), "reasons", "</div>")

    assert "Yard (substation) 3 health care facilities rely on it for 83% of their power, on average." in words
    assert "2 of them have no other supplier, such as West (health care facility)." in words
    assert "Backup carries 1 of them through." in words


def test_it_says_who_has_no_supplier_outside_the_set(written):
    words = part(written(clinics(), only="substation", k=2), "reasons", "</div>")

    assert "Spare (substation) 1 health care facility relies on it for 50% of its power." in words
    assert "Both (health care facility) has no supplier left once the others fail too." in words


def test_a_line_matters_for_what_it_leaves_short(written):
    words = part(written(grid(), **SETTLED), "reasons", "</div>")

    assert "It carries up to 80 MW of generation. Its loss leaves 2 substations short of generation." in words
    assert "Failing alone, it would take 45.0% of service." in words


def test_a_site_matters_for_the_sources_that_only_it_connects(written):
    words = part(written(grid(), **SETTLED | {"only": "Yard"}), "reasons", "</div>")

    assert "Only through it can Dam (renewable power plant), with 100 MW, reach the wider network." in words
    assert "Its loss cuts 2 substations, serving 6,000 people, off from generation." in words


def test_a_group_is_explained_as_a_whole(written):
    words = part(written(valley(group=["hills", "hills", "town", "town"]), groups=True), "reasons", "</div>")

    assert "It holds 1 renewable power plant and 1 substation. 1 health care facility relies on it for power." in words


def test_protection_is_told_before_a_hazards_figures(written, gale):
    study = rg.hazard(valley(), gale, protected=["substation", "Big Dam"], down="v:04", samples=20, k=0, stages=3)

    words = part(written(valley(), [study]), "study-1")

    before = words[: words.index("%", words.index("In the headline: Nothing.", words.index("Protected")))]
    assert "Protected: Big Dam (renewable power plant) and substations. In the headline: Nothing." in before
    assert "Already down: Water facility 04. In the headline: Nothing." in before
    assert "Stages: 3. In the headline: 2." in before
    assert "off by 10% of itself (δ). In the headline: None" in before
    assert "Hazard's footprint From “footprint”." in words


def test_a_study_on_the_headlines_settings_says_so_and_gives_the_same_figure(written, gale):
    network = valley()
    studies = [
        rg.harden(network, budget=1, k=1, protected="04", **MODEL),
        rg.sensitivity(network, k=1, protected="v:04", vary_rules=[], weight_draws=0, workers=1, **MODEL),
        rg.hazard(network, gale, samples=5, k=1, protected="v:04", **MODEL),
    ]

    path = written(network, studies, protected="v:04")

    assert "would take 52.5% of overall service" in read(path)[0]
    assert "Protected: Water facility 04." in part(path, "unusual", "</p>")
    for anchor in ("study-1", "study-2", "study-3"):
        words = part(path, anchor)
        assert "52.5%" in words
        assert "Its region, data and model are the headline's." in words
        assert "a part of all weighted service, on average over the 2 stages" in words
        assert "Out of date" not in words


def test_a_study_of_other_data_or_another_region_says_so(written):
    near = rg.Region.near(18.2, -66, 1)
    earlier, elsewhere = (
        rg.repair(valley(weight=1.0), "v:01", **MODEL),
        rg.repair(valley(), "v:03", region=near, **MODEL),
    )

    path = written(valley(), [earlier, elsewhere])

    assert re.search(
        "Out of date.* Data: An earlier state of the data. In the headline: The current", part(path, "study-1")
    )
    assert "Region: Within 1 km of 18.2, -66. In the headline: Everywhere in the data." in part(path, "study-2")
    assert "Out of date" not in part(path, "study-2")


def test_a_studys_warning_is_in_its_own_section_without_its_flags(written):
    path = written(valley(), [rg.what_if(valley(), "Big Dam", **MODEL)], stages=6)

    assert "Take care. The cascade is still growing fast at stage 2, the last. Try more stages." in part(
        path, "study-1"
    )
    assert read(path)[0].count("Take care.") == 1
    assert "Try more `stages`." in part(path, "appendix", "</details>")


def test_the_warnings_of_reading_files_reach_the_page(cli, tmp_path):
    valley_tables()[0].drop(columns=["id", "source"]).to_csv("my_assets.csv", index=False)

    ran = cli("report", "--assets", "my_assets.csv", "-k", 1, "--study", "none", "--tiles", "none")

    assert "my_assets.csv: No column was recognised as an id" in ran.stderr
    words, data = read(tmp_path / "report.html")
    assert "“my assets”: No column was recognised as an id" in words
    assert not NOT_FOR_LAY_READERS.search(words)
    assert "no survey of which of those guesses matter most" in words
    assert data["tiles"] is None


def test_the_street_map_is_a_setting(tmp_path):
    address = "http://127.0.0.1:9/{z}/{x}/{y}.png"
    analysis = rg.analyze(valley(), k=1, **EXACT)

    path = rg.report(valley(), analysis, out=tmp_path / "report.html", tiles=address, tiles_credit="Our GIS")

    assert read(path)[1]["tiles"].items() >= {"address": address, "credit": "Our GIS"}.items()


def test_studies_that_only_a_graph_has_are_refused_on_files(written):
    with pytest.raises(rg.ResilienceError, match="Only a graph keeps studies"):
        written(valley(), "harden")
    with pytest.raises(rg.ResilienceError, match="name no other beside it"):
        written(valley(), ["none", rg.repair(valley(), "v:01")])


def test_the_terminal_names_every_failure():
    towns = rg.generate(60)
    down = towns.assets["key"].iloc[:5].tolist()
    analysis = rg.analyze(towns, k=22, down=down, method="greedy")

    text = repr(analysis)

    assert all(key in text for key in (*down, *analysis.results[0].contingencies[0].assets))
    assert not re.search(r"and \d+ more", text)


def test_a_regions_report_shows_its_own_studies_or_those_asked_for(graph, tmp_path, caplog):
    assets, dependencies = valley_tables()
    rg.load(graph, assets)
    rg.load_dependencies(graph, dependencies)
    rg.load_areas(graph, write_areas(tmp_path / "areas.geojson"))
    own = rg.harden(graph, budget=1, k=1, region=rg.Region.area("upper valley"))
    other = rg.harden(graph, budget=1, k=1, region=rg.Region.area("Lower Valley"))
    whole = rg.repair(graph, "v:01")
    analysis = rg.analyze(graph, k=1, region=rg.Region.area("Upper Valley"))
    out = tmp_path / "report.html"

    def shown(studies=None):
        words = read(rg.report(graph, studies=studies, out=out))[0]
        return [study for study in (own, other, whole) if study.id in words]

    assert shown() == [own]
    assert "differs from the headline" not in part(out, "study-1")
    for told in (caplog.text, part(out, "appendix", "</details>")):
        assert f"2 studies of other regions: repair of the whole graph ({whole.id}) and harden in Lower Valley" in told
    assert shown(["Harden", "repair", own.id]) == [own, whole]
    assert shown(other.id[:7]) == [other]
    assert "Region: In Lower Valley. In the headline: In Upper Valley." in part(out, "study-1")
    assert "Mercy Hospital (health care facility, Lower Valley)" in part(out, "study-1")
    assert shown("none") == shown([]) == []
    with pytest.raises(rg.ResilienceError, match=f"kind 'hazard'.*kind 'zz'.*{analysis.id} is an analysis.*{other.id}"):
        shown(["hazard", "zz", analysis.id])


def test_a_graphs_warnings_reach_the_page_whenever_they_arose(graph, workspace, tmp_path):
    assets, out = valley_tables()[0], tmp_path / "report.html"
    warning = "The dependencies were inferred before the last load"
    rg.load(graph, assets[:3])
    rg.infer(graph)
    before = rg.analyze(graph, k=1)
    rg.load(graph, assets)
    assert warning in read(rg.report(graph, before.id, out=out))[0]  # true only now

    after, _ = rg.analyze(graph, k=1), rg.repair(graph, "v:01")
    rg.infer(graph)
    assert warning not in read(rg.report(graph, before.id, studies="none", out=out))[0]
    rg.report(graph, after.id, out=out)  # true only then
    assert f"When it was worked out: {warning}" in part(out, "finding", "</header>")
    assert warning in part(out, "study-1")

    rg.load_dependencies(graph, pd.DataFrame({"asset": ["v:03"], "supplier": ["v:04"]}))
    rg.load(graph, assets[:3], replace=True)
    run_cypher(workspace, "MATCH (a:Asset {key: 'v:01'}) SET a.weight = 3.0")
    words = read(rg.report(graph, after.id, out=out))[0]
    assert "1 stated dependency names an asset that is not in the data" in words
    assert "the weight of Big Dam (renewable power plant) went from 11 to 3" in words


def test_no_flag_command_key_or_file_reaches_a_lay_reader(graph, workspace, cli, tmp_path):
    rg.import_graph(graph, FORMAT_1)  # which holds a hardening plan of the first release
    places = graph.network().assets[["latitude", "longitude"]]
    places.assign(population=100).to_csv("people_2020.csv", index=False)
    (south, west), (north, east) = places.min() - 1, places.max() + 1
    write_footprint(tmp_path, [(west, south, east, north, 120)])
    for command in (
        "analyze --each-area -k 1 --workers 1",
        "analyze -k 1-2 --stages 2 --after 72h",
        "hazard footprint.geojson --protect cell_tower --samples 10 -k 1 --workers 1",
        "people people_2020.csv -k 1",
        "repair town:1 town:6",
        "sensitivity -k 1 --weight-draws 1 --workers 1",
        "timeline town:1 --duration town:1=30h",
        "survey --top 3 --out sheet.csv",
        "report",
    ):
        ran = cli(*command.split(), "--workspace", workspace)
        assert ran.exit_code == 0, ran.stderr

    words, _ = read(tmp_path / "report.html")
    assert words.count("Reference") == 9
    assert "Protecting Birchdale cell tower 1 (Birchdale) and" in words
    assert "Out of date" not in words
    assert [words[found.start() - 60 : found.end() + 30] for found in NOT_FOR_LAY_READERS.finditer(words)] == []
    assert 'footprint = "footprint.geojson"' in part(tmp_path / "report.html", "appendix", "</details>")


def test_nor_does_any_python_name(tmp_path, gale):
    network = grid()
    in_time = [rg.timeline(network, hazard=gale, fragility="hurricane", samples=2, workers=1) for _ in range(2)]
    studies = [
        *in_time,
        rg.what_if(network, "North", why="Hospital"),
        rg.sweep(network, k=1, stages=2, workers=1, out=tmp_path / "sweep", plots="none"),
        rg.repair(network, "g:town", durations={"g:town": "4d"}, timeline=True),
        rg.analyze(network, k=1),
    ]

    words, _ = read(rg.report(network, rg.analyze(network, k=1, **SETTLED), studies=studies, out=tmp_path / "r.html"))

    assert "Out of date" not in words
    assert [words[found.start() - 60 : found.end() + 30] for found in NOT_FOR_LAY_READERS.finditer(words)] == []


def test_the_survey_is_listed_and_marks_what_rests_on_it(tmp_path):
    towns = rg.generate(40)
    analysis, other = rg.analyze(towns, k=2), rg.analyze(towns, k=2, stages=2)
    survey = rg.survey(towns, analysis=analysis, top=5)
    first = survey.guesses.iloc[0]

    path = rg.report(towns, analysis, studies=[survey], out=tmp_path / "report.html")

    words, data = read(path)
    assert f"at {first['supplier_latitude']:.5f}, {first['supplier_longitude']:.5f}" in part(path, "survey")
    assert percent(first["change"]) in part(path, "survey")
    marked = {data["assets"]["key"][int(row)] for row in data["toCheck"]}
    assert marked == {key for keys in survey.guesses["findings"] for key in keys} != set()
    assert "to check: no. 1" in part(path, "reasons", "</div>")
    assert f"could move a worst set's loss by {percent(first['change'])} of all service" in words
    assert "no survey" not in words

    words, data = read(rg.report(towns, other, studies=[survey], out=path))
    assert "This list is for another analysis" in words
    assert "to check: no." not in words
    assert data["toCheck"] == {}
