import json

import neo4j
import numpy as np
import pandas as pd
import pytest
import shapely

from resilience_graph.case.source import source_of
from resilience_graph.cypher import statement
from resilience_graph.errors import ResilienceError
from resilience_graph.graph import regions
from resilience_graph.graph.inventory import load, load_areas, load_dependencies
from resilience_graph.graph.regions import extract
from resilience_graph.model import sphere
from resilience_graph.model.network import Network, fingerprint, keys_named, rows_named
from resilience_graph.model.region import Region
from resilience_graph.server.workspace import Workspace
from tests.support.neo4j import run_cypher
from tests.support.networks import random_tables
from tests.support.towns import load_places, load_town


def assert_same(found, expected):
    pd.testing.assert_frame_equal(found.assets, expected.assets, check_exact=True)
    pd.testing.assert_frame_equal(found.dependencies, expected.dependencies, check_exact=True)
    assert fingerprint(found) == fingerprint(expected)


def inside(graph, region):
    assets = extract(graph, region, stages=1).assets
    return set(assets["key"][assets["inside"]])


def add_areas(graph, folder, source, **outlines):
    features = [
        {
            "type": "Feature",
            "properties": {"id": f"{source}{number}", "name": name},
            "geometry": shape.__geo_interface__,
        }
        for number, (name, shape) in enumerate(outlines.items())
    ]
    path = folder / f"{source}.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    load_areas(graph, path)


def test_a_region_is_the_same_from_the_graph_as_from_memory(graph):
    network = load_town(graph, 150)
    assert_same(extract(graph, None, stages=3), network)
    latitude, longitude = network.assets[["latitude", "longitude"]].iloc[0]
    ring = shapely.Point(longitude, latitude).buffer(0.1).difference(shapely.Point(longitude, latitude).buffer(0.03))
    box = Region.bbox(longitude - 0.05, latitude - 0.05, longitude + 0.05, latitude + 0.05)
    for region in (Region.near(latitude, longitude, 3), box, Region.within(ring)):
        for stages in (1, 2, 3, 100):
            found = extract(graph, region, stages=stages)
            assert_same(found, source_of(network).network(region, stages=stages))
            assert not found.assets["inside"].all()


def test_stated_shares_cycles_and_assets_with_no_position(graph):
    assets, dependencies = random_tables(3, 25)
    assets = assets.drop(columns="group").assign(name="")
    assets.loc[::4, ["latitude", "longitude"]] = np.nan
    load(graph, assets)
    load_dependencies(graph, dependencies)
    network, region = Network(assets, dependencies), Region.near(40.05, -88.05, 3)
    assert_same(extract(graph, None, stages=2), network)
    assert_same(extract(graph, region, stages=2), source_of(network).network(region, stages=2))


def test_the_antimeridian_the_poles_and_holes(graph):
    places = [(0, 179.99), (0, -179.99), (0, 180), (0, -180), (0, 0), (90, 0), (89.99, 120), (89.99, -60), (-90, 45)]
    load_places(graph, [*places, (10, 10), (10, 11), (10, 12), (10, 12.000001)])
    fiji = shapely.MultiPolygon([shapely.box(179, -1, 180, 1), shapely.box(-180, -1, -179, 1)])
    holed = shapely.box(8, 8, 12, 12).difference(shapely.box(9, 9, 11, 11))
    cases = [
        (Region.near(0, 180, 5), {0, 1, 2, 3}),
        (Region.near(0, -179.995, 1), {1, 2, 3}),
        (Region.bbox(179, -1, -179, 1), {0, 1, 2, 3}),
        (Region.bbox(-179.995, -1, 179.995, 1), {0, 1, 4}),
        (Region.within(fiji), {0, 1, 2, 3}),
        (Region.near(89.995, 10, 5), {5, 6, 7}),
        (Region.near(-90, 0, 1), {8}),
        (Region.bbox(-180, 89, 180, 90), {5, 6, 7}),
        (Region.bbox(10, 10, 10, 10), {9}),
        (Region.within(holed), {10, 11}),
        (Region.bbox(-180, -90, 180, 90), set(range(13))),
        (Region.near(0, 0, 19_000), set(range(4, 13))),
        (Region.near(0, 0, 100_000), set(range(13))),
    ]
    for region, numbers in cases:
        assert inside(graph, region) == {f"p:{number}" for number in numbers}, region


def test_a_circle_holds_the_asset_on_its_rim_and_not_the_next(graph):
    rng = np.random.default_rng(0)
    table = load_places(graph, np.column_stack([rng.uniform(-90, 90, 300), rng.uniform(-180, 180, 300)]))
    for latitude, longitude, count in [(0, 0, 3), (70, 175, 20), (-85, -10, 9), (45, -100, 150), (-30, 20, 290)]:
        km = sphere.distance_km(table["latitude"], table["longitude"], latitude, longitude).sort_values()
        nearest, rim = table["key"][km.index], km.iloc[count - 1]
        assert inside(graph, Region.near(latitude, longitude, rim)) == set(nearest[:count])
        assert inside(graph, Region.near(latitude, longitude, np.nextafter(rim, 0))) == set(nearest[: count - 1])


def test_areas_by_name_id_or_key(graph, tmp_path):
    load_places(graph, [(18, -66), (18, -65), (18, -64)])
    with pytest.raises(ResilienceError, match=r"no areas.*load_areas"):
        extract(graph, Region.area("Bayamón"), stages=1)
    west, east = shapely.box(-67, 17, -65, 19), shapely.box(-65, 17, -63, 19)
    add_areas(graph, tmp_path, "towns", **{"Bayamón": west, "Centro": east, "Sea": shapely.box(0, 0, 1, 1)})
    add_areas(graph, tmp_path, "wards", Centro=west)

    for name in ("Bayamón", " BAYAMON", "towns0", "towns:towns0", "area/towns/towns0"):
        assert inside(graph, Region.area(name)) == {"p:0", "p:1"}
    assert source_of(graph).outlined(Region.area("bayamon")).shape.equals(west)
    for name, complaint in [
        ("Centro", "could mean area/towns/towns1 and area/wards/wards0"),
        ("Bayamonn", "no area 'Bayamonn'. Did you mean 'Bayamón'"),
        ("Sea", "no asset in Sea"),
    ]:
        with pytest.raises(ResilienceError, match=complaint):
            extract(graph, Region.area(name), stages=1)

    areas = regions.read_areas(graph)
    assert areas["name"].tolist() == ["Bayamón", "Centro", "Sea", "Centro"]
    assert areas["geometry"][1].equals(east)
    members = regions.extract_with_areas(graph, stages=1, groups=False)[2].groupby("area")["asset"].agg(list)
    assert members.tolist() == [["p:0", "p:1"], ["p:1", "p:2"], ["p:0", "p:1"]]


def test_an_empty_graph_and_an_empty_region(graph):
    with pytest.raises(ResilienceError, match="has no assets"):
        extract(graph, None, stages=3)
    assert regions.read_areas(graph).empty
    with pytest.raises(ResilienceError, match="has no areas"):
        regions.extract_with_areas(graph, stages=3, groups=False)
    load_places(graph, [(18, -66)])
    with pytest.raises(ResilienceError, match="no asset within 5 km of -66, 18"):
        extract(graph, Region.near(-66, 18, 5), stages=3)


def test_names_mean_the_same_in_every_region(graph):
    table = load_places(graph, [(0, 0), (10, 10), (20, 20)])
    table["name"] = ["Twin", "Twin", "Añasco"]
    load(graph, table)
    network = extract(graph, Region.near(0, 0, 1), stages=3)
    assert rows_named(network, ["p:0", "p:2"]).tolist() == [0, -1]
    assert keys_named(network, ["anasco", "1", "p:0"]) == ["p:2", "p:1", "p:0"]
    for name in ("Twin", "Anasko", "substaton"):
        with pytest.raises(ResilienceError) as in_memory:
            rows_named(Network(table), [name])
        with pytest.raises(ResilienceError) as in_graph:
            rows_named(network, [name])
        assert str(in_graph.value) == str(in_memory.value)


def test_warnings_about_inference(graph, caplog):
    def warnings():
        caplog.clear()
        extract(graph, None, stages=3)
        return " ".join(record.message for record in caplog.records if record.levelname == "WARNING")

    load_places(graph, [(41, -96)])
    assert "no dependencies" in warnings()
    load_town(graph)
    assert not warnings()
    load_places(graph, [(41, -96), (41.01, -96)])
    assert "inferred before the last load" in warnings()


def test_what_others_added_is_not_read(graph, workspace):
    network = load_town(graph)
    run_cypher(
        workspace,
        """MATCH (a:Asset {key: 'town:0'}), (b:Asset {key: 'town:1'})
        CREATE (a)-[:NEEDS_POWER {share: 1}]->(b), (a)-[:NEAR {share: 1, origin: 'stated'}]->(b),
          (a)-[:NEEDS_POWER {share: 1, origin: 'stated'}]->(:Asset {key: 'theirs:1', location: a.location})""",
    )
    assert_same(extract(graph, Region.near(41, -96, 500), stages=3), network)


def test_an_impossible_edit_in_browser_is_named(graph, workspace):
    load_town(graph, 20)
    run_cypher(workspace, "MATCH (a:Asset {key: 'town:3'}) SET a.weight = 'high'")
    with pytest.raises(ResilienceError, match=r"weight of town:3 went from .* to 'high'"):
        extract(graph, None, stages=1)
    run_cypher(workspace, "MATCH (:Asset {key: 'town:4'})-[need]->() SET need.share = 70")
    with pytest.raises(ResilienceError, match=r"town:4 on town:\d+ .* to 70"):
        extract(graph, None, stages=1)


def test_units_and_data_columns(graph, tmp_path):
    (tmp_path / "wells.csv").write_text("id,lat,lon,people,Owner\n1,18,-66,500,=1+1\n2,18,-65,700,\n")
    load(graph, tmp_path / "wells.csv", asset_class="water", columns={"weight": "people"}, weight_unit="people")
    assert extract(graph, None, stages=1).assets["weight_unit"].tolist() == ["people", "people"]
    data = source_of(graph).described(None, stages=1, results={}).assets
    (owner,) = [column for column in data if column.lower() == "data_owner"]
    assert data[["key", owner]].fillna("").to_numpy().tolist() == [["wells:1", "=1+1"], ["wells:2", ""]]
    east = source_of(graph).described(Region.near(18, -65, 1), stages=1, results={})
    assert east.assets["key"].tolist() == ["wells:2"]


def test_a_region_costs_the_same_in_a_larger_graph(graph, workspace):
    load_town(graph)
    server = Workspace(workspace)
    keys = [f"town:{number}" for number in range(10)]
    statements = {
        "regions/any_asset": {},
        "regions/near": {"latitude": 41, "longitude": -96, "metres": 15_000},
        "regions/in_boxes": {"boxes": [[-96.2, 40.9, -95.9, 41.1]]},
        "regions/assets": {"rows": keys, "groups": True, "more": []},
        "regions/dependencies": {"rows": keys},
        "records/list": {},
    }

    def hits(plan):
        return plan["dbHits"] + sum(map(hits, plan.get("children", [])))

    def costs():
        with neo4j.GraphDatabase.driver(server.bolt, auth=(server.username, server.password)) as driver:
            driver.execute_query("CALL db.clearQueryCaches()")
            return {
                name: hits(driver.execute_query(f"PROFILE {statement(name)}", parameters).summary.profile)
                for name, parameters in statements.items()
            }

    small = costs()
    load_places(graph, np.random.default_rng(0).uniform(0, 30, (2000, 2)))
    for name, cost in costs().items():
        assert cost <= 2 * small[name] + 10 < 2000, name
