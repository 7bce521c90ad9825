import pandas as pd
import pyproj
import pytest
import shapely

import resilience_graph as rg
from resilience_graph.inputs.areas import read_areas
from resilience_graph.model.polygons import centres, points_in
from resilience_graph.studies.hazard.exposure import expose

LONGITUDES, LATITUDES = [179.9, -179.9, 170, 0], [-16.8] * 4
MERCATOR = pyproj.Transformer.from_crs(4326, 3832, always_xy=True).transform
OUTLINES = {
    "past 180": shapely.box(179, -18, 181, -16),
    "past -180": shapely.box(-181, -18, -179, -16),
    "wrapped": shapely.Polygon([(179, -18), (-179, -18), (-179, -16), (179, -16)]),
    "with corners on the line": shapely.Polygon(
        [(179, -18), (180, -18), (-180, -18), (-179, -18), (-179, -16), (-180, -16), (180, -16), (179, -16)]
    ),
    "crossing itself as drawn": shapely.Polygon([(179, -18), (-179, -17.5), (-178.9, -17), (-179, -16), (179, -16.5)]),
    "cut already": shapely.MultiPolygon([shapely.box(179, -18, 180, -16), shapely.box(-180, -18, -179, -16)]),
}
NETWORK = rg.Network(
    pd.DataFrame({"id": list("abcd"), "class": "substation", "latitude": LATITUDES, "longitude": LONGITUDES})
)


def written(tmp_path, shape):
    (tmp_path / "fiji.csv").write_text(f'name,wind_kt,geometry\nFiji,100,"{shape.wkt}"\n')
    return tmp_path / "fiji.csv"


@pytest.mark.parametrize("form", OUTLINES)
def test_an_outline_holds_both_sides(tmp_path, caplog, form):
    path, inside = written(tmp_path, OUTLINES[form]), [True, True, False, False]
    assert expose(NETWORK, footprint=path).intensity.tolist() == [100, 100, 0, 0]
    assert ("short way" in caplog.text) == form.startswith(("wrapped", "with", "crossing"))
    for region in (rg.Region.within(path), rg.Region.within(OUTLINES[form])):
        assert region.contains(LATITUDES, LONGITUDES).tolist() == inside
        assert rg.Region.from_dict(region.to_dict()).shape.equals(region.shape)
    shapes = read_areas(path)["geometry"]
    assert points_in(shapes, LATITUDES, LONGITUDES)[1].tolist() in ([0, 1], [1, 0])
    assert abs(centres(shapes)[1][0]) == pytest.approx(180, abs=0.1)


def test_a_projected_outline_with_a_hole(tmp_path):
    ring = OUTLINES["past 180"].difference(shapely.box(179.95, -16.9, 180.2, -16.7))
    path = written(tmp_path, shapely.transform(ring, MERCATOR, interleaved=False))
    assert expose(NETWORK, footprint=path, crs="EPSG:3832").intensity.tolist() == [100, 0, 0, 0]


@pytest.mark.parametrize(
    ("shape", "inside", "said"),
    [
        (shapely.box(-180, -50, 180, 50), [1, 1, 1, 1], ""),
        (shapely.box(-180, -50, 175, 50), [0, 1, 1, 1], ""),
        (shapely.box(-175, -80, 175, 80), [0, 0, 1, 1], "as it is drawn"),
        (shapely.box(-130, -50, 60, 50), [0, 0, 0, 1], "as it is drawn"),
        (shapely.box(100, -50, 300, 50), [1, 1, 1, 0], ""),
        (shapely.box(1, -50, 359, 50), [0, 0, 0, 1], "short way"),
        (shapely.Polygon([(-170, -10), (-60, -10), (60, -10), (170, -10)]), [1, 1, 1, 1], "short way"),
    ],
)
def test_wide_outlines(caplog, shape, inside, said):
    assert rg.Region.within(shape).contains(LATITUDES, LONGITUDES).tolist() == inside
    assert said in caplog.text and bool(said) == bool(caplog.text)


def test_in_the_graph(graph, tmp_path):
    rg.load(graph, NETWORK.assets[["id", "class", "latitude", "longitude"]])
    for form in ("past 180", "wrapped"):
        path = written(tmp_path, OUTLINES[form])
        rg.load_areas(graph, path)
        for region in (rg.Region.area("Fiji"), rg.Region.within(path)):
            assets = graph.network(region).assets
            assert assets["key"][assets["inside"]].str[-1].tolist() == ["a", "b"]
