import json

import pytest
import shapely

from resilience_graph.errors import ResilienceError
from resilience_graph.inputs.areas import read_areas
from resilience_graph.inputs.tables import find_column, numbers, read_table, text_frame
from resilience_graph.loaders.files import read_sheet
from resilience_graph.loaders.shapes import shapes_of


def collection(folder, *features, **members):
    listed = [
        {"properties": properties, "geometry": shape and shapely.geometry.mapping(shape)}
        for properties, shape in features
    ]
    (folder / "zones.geojson").write_text(json.dumps({"features": listed, **members}))
    return folder / "zones.geojson"


def test_areas_are_valid_polygons_and_parts_are_joined(tmp_path):
    bow_tie = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    north = {"COUNTY_NAM": "North"}
    path = collection(
        tmp_path,
        (north, shapely.box(5, 5, 6, 6)),
        (north, shapely.box(7, 5, 8, 6)),
        ({"COUNTY_NAM": "South"}, bow_tie),
        ({"COUNTY_NAM": "Label"}, shapely.Point(1, 1)),
        ({"COUNTY_NAM": "Nowhere"}, None),
    )
    areas = read_areas(path)
    assert areas[["source", "id", "name"]].to_numpy().tolist() == [
        ["zones", "North", "North"],
        ["zones", "South", "South"],
    ]
    assert shapely.area(areas["geometry"]).tolist() == [2, 2]
    assert shapely.is_valid(areas["geometry"]).all()


def test_projected_areas_need_a_crs(tmp_path):
    square = ({"name": "A"}, shapely.box(0, 0, 111_319.49, 111_325.14))
    with pytest.raises(ResilienceError, match=r"feature 1.*crs="):
        read_areas(collection(tmp_path, square))
    path = collection(tmp_path, square, crs={"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}})
    assert read_areas(path)["geometry"][0].bounds == pytest.approx((0, 0, 1, 1), abs=1e-6)


def test_a_table_with_a_very_long_outline(tmp_path):
    circle = shapely.Point(10, 50).buffer(1, quad_segs=2000)
    (tmp_path / "zones.csv").write_text(f'WKT,Municipio\n"{circle.wkt}","Round, very"\n')
    areas = read_areas(tmp_path / "zones.csv")
    assert areas["name"].tolist() == ["Round, very"]
    assert areas["geometry"][0].area == pytest.approx(circle.area)


def test_areas_need_polygons_and_names(tmp_path):
    with pytest.raises(ResilienceError, match="no polygons"):
        read_areas(collection(tmp_path, ({"name": "A"}, shapely.Point(1, 1))))
    with pytest.raises(ResilienceError, match=r'columns={"name":'):
        read_areas(collection(tmp_path, ({"colour": "red"}, shapely.box(0, 0, 1, 1))))


def test_shapes_from_a_table_of_positions(tmp_path):
    path = tmp_path / "people.csv"
    path.write_text("lat;lon;Población\n18,5;-66,25;1.200\n;;5\n18,75;-66,5;\n", encoding="utf-8")
    sheet = shapes_of(read_sheet(path), None)
    shapes = text_frame(sheet, "geometry").set_axis(sheet.lines)
    assert sheet.geometry.tolist() == [shapely.Point(-66.25, 18.5), shapely.Point(-66.5, 18.75)]
    assert numbers(shapes, find_column(shapes, "poblacion"), path).fillna(-1).to_dict() == {2: 1200, 4: -1}


def test_a_plain_table_names_the_line_of_a_bad_number(tmp_path):
    path = tmp_path / "costs.csv"
    path.write_text("Costs\n\n Asset ;Cost\na;2,5\nb;lots\n")
    table = read_table(path)
    assert table.to_dict("list") == {"Asset": ["a", "b"], "Cost": ["2,5", "lots"], "line": [4, 5]}
    with pytest.raises(ResilienceError, match=r"costs.csv: line 5.*'lots'"):
        numbers(table, "Cost", path)
