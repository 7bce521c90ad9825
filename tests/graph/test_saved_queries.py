"""Every saved query, on a network whose answers can be worked out by hand (3 stages, δ = 0):

north (substation, 2) <- plant (1) -> half of south (substation, 2) -> pump (5)
north -> mast (4)          hospital (10) <- 30% north, 10% south, 60% pump
"""

import json
from importlib import resources

import pandas as pd
import pytest
from pytest import approx

from resilience_graph.cypher.browser import saved_queries
from resilience_graph.errors import ResilienceError
from resilience_graph.graph.groups import group
from resilience_graph.graph.inventory import load, load_areas, load_dependencies, load_network
from resilience_graph.graph.saved_queries import query
from resilience_graph.model.region import Region
from resilience_graph.studies.analyze.study import analyze
from tests.support.coast import LINES, load_coast
from tests.support.neo4j import run_cypher

HOSTILE = "a`}) DETACH DELETE n // [bold]'"
ASSETS = f"""id,name,class,latitude,longitude,weight
plant,Plant,thermal_generation,18.00,-66,1
north,North,substation,18.01,-66,2
mast,{HOSTILE},cell_tower,18.02,-66,4
south,,substation,17.50,-66,2
pump,Pump,water,17.51,-66,5
hospital,St Mary,health_care,17.52,-66,10
"""
DEPENDENCIES = """asset,supplier,share
north,plant,1
south,plant,0.5
mast,north,1
pump,south,1
hospital,north,0.3
hospital,south,0.1
hospital,pump,0.6
"""
KM_PER_DEGREE = 111.3195
# Someone else's nodes, which look like ours but for the label :Resilience.
STRANGERS = """
CREATE (:Analysis {id: 'x', created: datetime('2999-01-01')})-[:FOUND]->(:Contingency {k: 9, rank: 1})-[:FAILS]->
  (a:Asset {key: 'x:1', class: 'health_care', contingency_rank: 1, analysis_id: 'x', single_loss: 999, weight: 1,
            location: point({latitude: 17.5, longitude: -66})})-[:IN_AREA]->(:Area {key: 'x'}),
  (a)-[:NEEDS_POWER {share: 1.0, origin: 'stated'}]->(:Asset {key: 'x:2'}), (:AssetGroup {key: 'x'})
"""


def band(name, south, north):
    ring = [[-67, south], [-65, south], [-65, north], [-67, north], [-67, south]]
    return {"type": "Feature", "properties": {"name": name}, "geometry": {"type": "Polygon", "coordinates": [ring]}}


@pytest.fixture
def town(graph, workspace, tmp_path):
    (tmp_path / "t.csv").write_text(ASSETS, encoding="utf-8")
    (tmp_path / "links.csv").write_text(DEPENDENCIES, encoding="utf-8")
    load(graph, tmp_path / "t.csv")
    load_dependencies(graph, tmp_path / "links.csv")
    run_cypher(workspace, STRANGERS)
    return graph


def rows(graph, name, columns, **settings):
    table = query(graph, name, **settings).rows[columns.split()]
    return [tuple(row) for row in table.astype(object).where(table.notna(), None).itertuples(index=False)]


def test_the_files_are_the_tables_as_they_are_now():
    """If not, run `python -m tools.write_queries`."""
    files = [file for file in resources.files("resilience_graph.cypher.browser").iterdir() if ".cypher" in file.name]
    written = {file.name: file.read_text(encoding="utf-8") for file in files}
    assert written == {f"{name}.cypher": saved.text for name, saved in saved_queries().items()}


def test_every_query_explains_an_empty_answer(graph, workspace):
    run_cypher(workspace, STRANGERS)
    for name in saved_queries():
        answer = query(graph, name)
        assert answer.rows.empty, name
        assert "resilience" not in answer.notes[0] and answer.notes[0] in repr(answer)  # in Python's terms


def test_ranking_shows_the_latest_analysis_only(town):
    analyze(town, k=1, delta=0)
    assert rows(town, "ranking", "rank key single_loss worst_set_sizes", top=3) == [
        (1, "t:south", approx(36), [1]),
        (2, "t:plant", approx(35), []),
        (3, "t:pump", approx(33), []),
    ]
    northern = analyze(town, k=1, delta=0, region=Region.near(18.01, -66, 5))
    assert rows(town, "ranking", "key analysis_id") == [(f"t:{id}", northern.id) for id in ("north", "plant", "mast")]


def test_worst_sets_and_the_cascade_of_the_largest(town):
    analyze(town, k=1, delta=0, top=2)
    assert rows(town, "cascade", "key fails service_level short_of main_cause") == [
        ("t:south", True, 0, None, None),
        ("t:pump", False, 0, "power", "t:south"),
        ("t:hospital", False, approx(0.3), "water", "t:pump"),
    ]
    analyze(town, k="1-2", delta=0, top=2)
    assert rows(town, "worst-sets", "k loss status keys names") == [
        (1, approx(36), "proved", ["t:south"], ["t:south"]),
        (2, approx(63), "proved", ["t:north", "t:south"], ["North", "t:south"]),
    ]
    assert [fails for (fails,) in rows(town, "cascade", "fails", top=1)] == [True, True, False]


def test_results_say_when_the_data_has_changed(town, tmp_path):
    analyze(town, k=1)
    assert "has changed" not in repr(query(town, "ranking"))
    (tmp_path / "t.csv").write_text(ASSETS.replace(",10\n", ",11\n"), encoding="utf-8")
    load(town, tmp_path / "t.csv")
    assert "has changed" in repr(query(town, "ranking"))


def test_depends_on_lists_direct_suppliers_then_the_strongest_chains(town):
    assert rows(town, "depends-on", "subject_key key hops service share through") == [
        ("t:hospital", "t:pump", 1, "water", approx(0.6), None),
        ("t:hospital", "t:north", 1, "power", approx(0.3), None),
        ("t:hospital", "t:south", 1, "power", approx(0.1), None),
        ("t:hospital", "t:plant", 2, "generation", approx(0.3), "t:north"),
    ]
    assert rows(town, "depends-on", "key", asset="pump", hops=1) == [("t:south",)]
    assert rows(town, "depends-on", "key", asset="st mary", top=1) == [("t:pump",)]


def test_dependants_follows_the_links_the_other_way(town):
    assert rows(town, "dependants", "subject_key key") == [("t:north", "t:mast"), ("t:north", "t:hospital")]
    assert rows(town, "dependants", "key hops share", asset="t:plant", hops=3) == [
        ("t:north", 1, approx(1)),
        ("t:south", 1, approx(0.5)),
        ("t:mast", 2, approx(1)),
        ("t:pump", 2, approx(0.5)),
        ("t:hospital", 2, approx(0.3)),
    ]


def test_single_points_of_supply(town):
    columns = "key service dependants with_no_other their_weight"
    assert rows(town, "single-points", columns) == [
        ("t:pump", "water", 1, 1, 10),
        ("t:south", "power", 1, 1, 5),
        ("t:north", "power", 1, 1, 4),
        ("t:plant", "generation", 2, 2, 4),
    ]
    assert rows(town, "single-points", columns, reliance=0.7, top=1) == [("t:north", "power", 2, 1, 14)]


def test_near_a_point_or_the_worst_asset(town):
    assert rows(town, "near", "key distance_km", near=(18.02, -66), km=2) == [
        ("t:mast", 0),
        ("t:north", approx(0.01 * KM_PER_DEGREE)),
    ]
    analyze(town, k=1, delta=0)
    assert rows(town, "near", "key") == [("t:south",), ("t:pump",), ("t:hospital",)]


def test_groups_come_by_weight_until_they_are_ranked(town):
    group(town, km=5)
    assert rows(town, "groups", "rank assets weight") == [(None, 3, 17), (None, 3, 7)]
    analyze(town, k=1, delta=0, groups=True)
    assert rows(town, "groups", "rank weight single_loss", top=1) == [(1, 17, approx(51))]


def test_totals_by_area(town, tmp_path):
    bands = [band("Coast", 17, 17.9), band("Hills", 17.9, 19), band("Sea", 19, 20)]
    (tmp_path / "areas.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": bands}))
    load_areas(town, tmp_path / "areas.geojson")
    assert rows(town, "areas", "name assets service_level") == [
        ("Coast", 3, None),
        ("Hills", 3, None),
        ("Sea", 0, None),
    ]
    analyze(town, k=1, delta=0)
    assert rows(town, "areas", "name weight critical service_level") == [
        ("Coast", 17, 1, approx(3 / 17)),
        ("Hills", 7, 0, 1),
        ("Sea", 0, None, None),
    ]


def test_names_match_in_any_case_and_by_part(town):
    more = {"id": ["pena", "blanca", "2"], "name": ["Peña  Blanca", "PEÑA BLANCA II", "St Mary (old) 50%"]}
    load(town, pd.DataFrame(more).assign(**{"class": "pharmacy"}), source="u")

    def meant(words):
        return query(town, "depends-on", asset=words).notes[0]

    assert "(u:pena)" in meant("pena blanca")  # a whole name beats a part of another
    assert "(u:blanca)" in meant("Blanca ii")
    assert "(t:hospital)" in meant(" ST MARY ")
    assert "(u:2)" in meant("(old) 5") and "(u:2)" in meant(2)
    assert "(t:mast)" in meant("delete n // [BOLD]")
    assert "t:south" in meant("T:South")
    with pytest.raises(ResilienceError, match=r'(?s)2 assets match "mary".*St Mary \(t:hospital\), health care.*u:2'):
        meant("mary")
    for words in (".*", "\\E", "St Marry"):
        with pytest.raises(ResilienceError, match="There is no asset"):
            meant(words)


def test_a_cut_list_says_how_long_it_was(town):
    analyze(town, k=1, delta=0)
    cut = query(town, "ranking", top=3)
    assert (cut.total, cut.notes[0][:13]) == (6, "3 of 6 assets")
    assert "3 of 6 assets" in repr(cut) and "of the whole graph" in repr(cut)
    assert cut.rows["of_all_service"][0] == approx(36 / 72)
    assert query(town, "ranking").notes[0].startswith("All 6 assets")
    assert query(town, "cascade", top=1).notes[0].startswith("2 of 3 ")
    assert query(town, "depends-on", asset="st mary", top=1).notes[0].startswith("1 of 4 suppliers of St Mary")


def test_groups_and_strikes_are_named_and_drawn(town):
    group(town, km=5)
    by_groups = analyze(town, k=1, delta=0, groups=True)
    assert rows(town, "worst-sets", "fails keys") == [
        (["Group of 3: St Mary and 2 more"], ["t:hospital", "t:pump", "t:south"])
    ]
    assert "t:pump" in repr(query(town, "worst-sets"))
    assert {name for (name,) in rows(town, "cascade", "group")} == {"St Mary and 2 more"}
    for name in ("worst-sets", "cascade"):
        (drawn,) = town._store.query(saved_queries()[name].picture)[1]
        assert [node["size"] for node in set(drawn["picture"][0]) if "AssetGroup" in node.labels] == [3]

    struck = analyze(town, k=1, delta=0, strike_km=1.5)
    assert rows(town, "worst-sets", "fails") == [(["Strike of 1.5 km around Pump (t:pump)"],)]
    assert rows(town, "groups", "rank analysis_id") == [(1, by_groups.id), (2, by_groups.id)]
    assert "ranked none" in query(town, "groups", analysis=struck.id).notes[0]
    group(town, km=0.5)
    assert set(rows(town, "groups", "rank analysis_id")) == {(None, None)}


def test_a_users_text_stays_text(town, workspace, cli):
    ran = cli("query", "depends-on", "--asset", HOSTILE, "--workspace", workspace)
    assert f"{HOSTILE} (t:mast)" in ran.stdout
    assert run_cypher(workspace, "MATCH (a:Resilience:Asset) RETURN count(a) AS n") == [{"n": 6}]


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("rankings", {}, "Did you mean 'ranking'"),
        ("ranking", {"km": 3}, "does not take km. It takes top"),
        ("ranking", {"top": 0}, "top must be a whole number of 1 or more"),
        ("near", {"near": (95, 0)}, "latitude must be a number from -90 to 90"),
        ("near", {"near": "18,-66"}, r"must be \(latitude, longitude\)"),
        ("depends-on", {"hops": 4}, "hops must be at most 3"),
        ("depends-on", {"asset": "nowhere"}, "There is no asset 'nowhere'"),
        ("depends-on", {"asset": " "}, "is empty"),
    ],
)
def test_bad_settings_are_explained(graph, name, settings, message):
    with pytest.raises(ResilienceError, match=message):
        query(graph, name, **settings)


def test_the_command_prints_json(town, workspace, cli):
    answer = cli("query", "near", "--near", "17.5,-66", "--km", "0.5", "--json", "--workspace", workspace).json
    assert answer["rows"] == [
        {"key": "t:south", "name": None, "class": "substation", "distance_km": 0, "latitude": 17.5, "longitude": -66}
    ]


def test_listing_and_printing_need_no_server(cli, tmp_path):
    assert [entry["name"] for entry in cli("query", "--json").json["queries"]] == list(saved_queries())
    assert "What lies near this point?  [--near --km --top --analysis]" in cli("query").stdout
    assert cli("query", "cascade", "--cypher").stdout == saved_queries()["cascade"].text
    assert cli("query", "cascade", "--cypher", "--picture").stdout == saved_queries()["cascade"].picture
    assert cli("query", "cascade", "--picture").exit_code == 2
    assert cli("query", "cascades").exit_code == 1
    assert cli("query", "--top", "3").exit_code == 2
    assert list(tmp_path.iterdir()) == []


@pytest.fixture
def grid(graph):
    load_coast(graph)
    return graph


def test_the_network_around_an_asset_or_the_worst_set(grid):
    assert rows(grid, "network", "key capacity unit state", asset="Village", hops=1) == [("l:d", 90, "MW", None)]
    assert rows(grid, "network", "key", asset="Village") == [("l:d",), ("l:c",)]
    assert rows(grid, "network", "key", asset="l:d", hops=1) == [("l:d",), ("l:c",)]
    analyze(grid, k=1, **LINES | {"only": "l:a"})
    assert rows(grid, "network", "key state flow", hops=1) == [
        ("l:b", "full", approx(-60)),
        ("l:a", "failed", 0),
        ("l:tie", "working", approx(60)),
        ("l:c", "working", approx(30)),
    ]
    line = query(grid, "network", asset="l:c", top=1)
    assert line.rows[["length_km", "shape"]].to_numpy().tolist() == [[44.5, "LINESTRING (-66 18.2, -66 17.8)"]]
    assert "LINESTRING" not in repr(line)


def test_what_the_worst_set_leaves_short(grid):
    analyze(grid, k=1, **LINES)
    assert rows(grid, "shortages", "key state demand unit") == [
        ("l:c", "failed", None, "MW"),
        ("v:south", "cut off", 20, "MW"),
        ("v:village", "cut off", 10, "MW"),
    ]
    assert rows(grid, "cascade", "key short_of state main_cause", top=2) == [
        ("l:c", None, None, None),
        ("v:hospital", "power", None, "v:south"),
        ("v:south", "generation", "cut off", None),
    ]
    assert "no dependency" in repr(query(grid, "dependants", asset="Plant"))
    assert rows(grid, "depends-on", "key") == [("v:south",)]


def test_routes_of_supply_and_what_a_line_cuts_off(graph):
    load_coast(graph)
    analyze(graph, k=1, **LINES | {"only": "l:d"})
    routes = rows(graph, "supply-routes", "subject_key source step reaches")
    assert routes == [("v:hospital", "v:plant", *each) for each in enumerate(["v:yard", "v:north", "v:south"], 1)]
    assert rows(graph, "supply-routes", "key state", asset="Mast")[-1] == ("l:d", "failed")
    assert rows(graph, "cuts-off", "subject_key key demand") == [("l:c", "v:south", 20), ("l:c", "v:village", 10)]
    assert rows(graph, "cuts-off", "key", asset="l:tie", top=2) == [("v:north",), ("v:south",)]
    assert rows(graph, "cuts-off", "key", asset="l:a") == []


def test_supply_does_not_go_back_along_a_one_way_link(graph):
    load_coast(graph, village={"class": "renewable_generation", "capacity": 50, "demand": None})
    analyze(graph, k=1, **LINES)
    assert set(rows(graph, "supply-routes", "source", asset="North")) == {("v:plant",)}
    assert rows(graph, "supply-routes", "source", asset="South", top=1) == [("v:village",)]
    assert rows(graph, "cuts-off", "key", asset="l:tie") == [("v:north",)]
    assert rows(graph, "cuts-off", "key", asset="l:c") == []


def test_a_mesh_has_more_paths_than_a_query_could_try(graph):
    side = range(9)
    sites = pd.DataFrame({"id": f"{x}-{y}", "latitude": 18 + y / 100, "longitude": x / 100} for x in side for y in side)
    sites["class"] = sites["id"].map({"0-0": "renewable_generation"}).fillna("substation")
    ends = [(f"m:{x}-{y}", f"m:{x + 1}-{y}") for x in side[:-1] for y in side]
    ends += [(f"m:{x}-{y}", f"m:{x}-{y + 1}") for x in side for y in side[:-1]]
    lines = pd.DataFrame(ends, columns=["from", "to"]).rename_axis("id").reset_index()
    load(graph, sites.assign(source="m"), rules="lifelines")
    load_network(graph, lines.assign(source="l", **{"class": "power_line"}))
    analyze(graph, k=1, **LINES)
    route = query(graph, "supply-routes", asset="m:8-8").rows
    assert (len(route), route["reaches"].iloc[-1]) == (16, "m:8-8")
    assert route["flow"].isna().all()  # only connection matters here
    assert query(graph, "cuts-off", asset="l:0").rows.empty
