"""Which intensity is taken from a footprint, in which unit, and where."""

import zipfile

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

import resilience_graph as rg
from resilience_graph.errors import ResilienceError
from resilience_graph.model.fragility import ILLUSTRATIVE
from resilience_graph.studies.hazard.exposure import expose
from tests.support.footprints import write_footprint, write_raster

WEST, EAST, ALL = (-88.3, 40, -88.2, 40.1), (-88.2, 40, -88, 40.1), (-89, 39, -87, 41)


def substations(longitudes, latitude=40.05):
    ids = [f"s{number}" for number in range(len(longitudes))]
    return rg.Network(pd.DataFrame({"id": ids, "class": "substation", "latitude": latitude, "longitude": longitudes}))


ROW = substations([-88.25, -88.15, -88.05])
FIJI = substations([179.9, -179.9, 170], -16.8)
FLAT = pd.DataFrame({"class": ["substation"], "probability": 0.5})


def curve(median, unit=None):
    return pd.DataFrame({"class": ["substation"], "median": median, "beta": 0.5} | ({"unit": unit} if unit else {}))


def zones(tmp_path, **columns):
    """The western asset is in the first, and the other two in the second."""
    pd.DataFrame({**columns, "geometry": [shapely.box(*WEST), shapely.box(*EAST)]}).to_csv(
        tmp_path / "z.csv", index=False
    )
    return tmp_path / "z.csv"


def written(tmp_path, text, name="grid.csv"):
    (tmp_path / name).write_text(text)
    return tmp_path / name


@pytest.mark.parametrize(
    ("name", "values"),
    [
        *((name, [7, 3]) for name in ["OBJECTID_1", "FID_1", "zoneId", "GEOID10", "gridcode", "flood_id", "Year"]),
        *((name, [7.5, 3]) for name in ["Shape__Area", "SHAPE_Leng", "area_km2", "ACRES", "length_m", "perimeter"]),
        *((name, [7, 3]) for name in ["count", "Join_Count", "population", "return_period", "wind_dir", "STATIC_BFE"]),
        *((name, [7, 3]) for name in ["BEDS", "depth_class", "год"]),
        ("size_m2", [7.5, 3]),
        *(("v", values) for values in [[2019, 2011], [1, 2], [20190101, 20110305]]),
    ],
)
def test_what_is_no_intensity_is_never_taken(tmp_path, name, values):
    with pytest.raises(ResilienceError, match=f"Cannot tell which column.*{name}.*`intensity`"):
        expose(ROW, footprint=zones(tmp_path, **{name: values}), fragility=curve(1))
    found = expose(ROW, footprint=zones(tmp_path, **{name: values, "Depth": [2, 1]}), fragility=curve(1))
    assert found.intensity.tolist() == [2, 1, 1] and "the column Depth of z.csv" in found.about


def test_an_unknown_or_unlikely_column_is_taken_aloud(tmp_path, caplog):
    path = zones(tmp_path, fid=[1, 2], DN=[0.5, 3], rating=["EF5", "EF1"])
    assert expose(ROW, footprint=path, fragility=curve(1)).used.name == "DN" and "only column" in caplog.text
    assert expose(ROW, footprint=path, fragility=curve(1), intensity="rating").intensity.tolist() == [5, 1, 1]
    assert expose(ROW, footprint=path, fragility=curve(1), intensity="fid").used.name == "fid"
    assert "looks like an id" in caplog.text


@pytest.mark.parametrize(
    ("column", "value", "unit", "expected"),
    [
        ("depth_m", 1, "ft", 3.2808),
        ("Depth (ft)", 10, "m", 3.048),
        ("DEPTHFT", 10, "metres", 3.048),
        ("Water depth in cm", 150, "m", 1.5),
        ("depth_100yr_mm", 1500, "m", 1.5),
        ("depth", "18 in", "ft", 1.5),
        ("wind_mph", 115.078, "kt", 100),
        ("wind_10m_ms", 51.444, "km/h", 185.2),
        ("wind_kt", 100, "m/s gust", 63.277),
        ("gust_kt", 123, "kt sustained", 100),
        ("gust", 123, "kt sustained", 100),
        ("PGA (%g)", 35, "g", 0.35),
        ("pga", "35%", "g", 0.35),
        ("pga_gal", 490.33, "g", 0.5),
        ("PGA [m/s²]", 4.9033, "g", 0.5),
        ("ln_pga_g", -0.6931, "g", 0.5),
        ("ln_pga_g", 0, "g", 1),
    ],
)
def test_stated_units_are_converted_and_named(tmp_path, caplog, column, value, unit, expected):
    found = expose(ROW, footprint=write_footprint(tmp_path, [(*WEST, value)], column), fragility=curve(expected, unit))
    assert found.intensity == pytest.approx([expected, 0, 0], rel=1e-4)
    assert found.chances[0, 0] == pytest.approx(0.5, abs=1e-3)
    assert f"converted to {unit}" in found.about and f"converted to {unit}" in caplog.text and not found.cautions


@pytest.mark.parametrize("said", [{"units": ("US survey foot",)}, {"descriptions": ("Depth in feet",)}, {}])
def test_a_bands_unit(tmp_path, said):
    path = write_raster(tmp_path / "flood.tif", [[10, 5, 0]], **said)
    found = expose(ROW, footprint=path, fragility="depth_m", intensity_unit=None if said else "ft")
    assert found.intensity.tolist() == [3.048, 1.524, 0] and found.used.unit == "ft"


def test_units_by_row_and_a_step_that_is_just_reached(tmp_path):
    steps = pd.DataFrame({"class": ["substation"], "intensity": 0.35, "probability": 1, "unit": "m"})
    found = expose(ROW, footprint=zones(tmp_path, depth=[35, 1], unit=["cm", "ft"]), fragility=steps)
    assert found.intensity.tolist() == [0.35, 0.3048, 0.3048] and found.chances[0].tolist() == [1, 0, 0]


def test_a_row_of_units(tmp_path):
    text = grid([-88.25, -88.15], [40.05, 40.15], lambda x, y: 10, "lon,lat,depth\ndegrees_east,degrees_north,ft")
    assert expose(ROW, footprint=written(tmp_path, text)).intensity.tolist() == [3.048, 3.048, 0]


def test_a_heading_chooses_its_curves_and_refuses_others(tmp_path):
    footprint = write_footprint(tmp_path, [(*ALL, 35)], column="pga_pctg")
    assert expose(ROW, footprint=footprint).chances[:, 0] == pytest.approx([0.5, 0.0416], abs=1e-4)
    assert expose(ROW, footprint=footprint, illustrative=True).curves.curves == ILLUSTRATIVE["pga_g"].curves
    for median in (0.35, 35):
        assert expose(ROW, footprint=footprint, fragility=curve(median)).chances[0, 0] == pytest.approx(0.5)
    assert "Nothing is converted" in expose(ROW, footprint=footprint, fragility=curve(7, "MMI")).cautions[0]
    for curves, complaint in [("hurricane", "for wind_kt"), (curve(1, "m/s"), "in m/s")]:
        with pytest.raises(ResilienceError, match=f"gives pga_pctg, but the curves are {complaint}"):
            expose(ROW, footprint=footprint, fragility=curves)
    with pytest.raises(ResilienceError, match="'cubits' is not known"):
        expose(ROW, footprint=footprint, intensity_unit="cubits")


@pytest.mark.parametrize(
    ("cells", "curves", "doubt", "unit", "mended"),
    [
        ([12, 12, 12], "pga_g", "reaches 12 g, which is implausible", "%g", 0.12),
        ([2, 2, 2, 40], "earthquake", "reaches 40 g", "%g", 0.02),
        ([-0.5, -1, -2], "pga_g", "Every value .* is negative", "ln(g)", 0.6065),
        ([-0.5, -1, 0.1], "pga_g", "Some values .* are negative", "ln(g)", 0.6065),
        ([150, 80, 0], "depth_m", "reaches 150 m.* centimetres", "cm", 1.5),
        ([250, 80, 0], "hurricane", "reaches 250 kt", "km/h", 134.99),
        ([3, 2, 1], "wind_kt", "no storm", None, None),
        ([150, 80, 0], curve(1), "implausible for curves that end near 1", None, None),
        ([0, 0, 0], "depth_m", "reaches 3 assets, but has no intensity above 0", None, None),
    ],
)
def test_implausible_values_are_questioned_with_a_remedy(tmp_path, caplog, cells, curves, doubt, unit, mended):
    path = write_raster(tmp_path / "map.tif", [cells])
    first = expose(ROW, footprint=path, fragility=curves).cautions[0]
    assert pd.Series([first]).str.contains(doubt)[0] and first in caplog.text and "Check its place" not in caplog.text
    if unit:
        found = expose(ROW, footprint=path, fragility=curves, intensity_unit=unit)
        assert unit in first and found.intensity[0] == pytest.approx(mended, rel=1e-3)
        assert all("illustrative" in caution for caution in found.cautions)


@pytest.mark.parametrize("fill", [9999, -9999, 3.4e38, None])
def test_a_polygons_fill_is_no_data(tmp_path, caplog, fill):
    found = expose(ROW, footprint=zones(tmp_path, depth_m=[fill, 1]))
    assert found.intensity.tolist() == [0, 1, 1] and "no data" in caplog.text and "1 polygon" in caplog.text


def test_zones_are_chosen(tmp_path, caplog):
    path = zones(tmp_path, FLD_ZONE=["AE", "X"], rp=[100.0, 500.0], DEPTH=[-9999, -9999])

    def covered(**options):
        return expose(ROW, footprint=path, fragility=FLAT, **options).intensity.tolist()

    assert covered() == covered(include={"rp": [100, 500]}) == [1, 1, 1]
    assert covered(include={"fld_zone": "ae"}) == covered(exclude={"FLD_ZONE": "X"}) == [1, 0, 0]
    assert covered(include={"FLD_ZONE": ["X", "VE"], "rp": 500}) == [0, 1, 1] and "No row has 'VE'" in caplog.text
    about = expose(ROW, footprint=path, fragility=FLAT, exclude={"FLD_ZONE": "X"}).about
    assert "1 of its 2 polygons: those where FLD_ZONE is not X" in about
    with pytest.raises(ResilienceError, match=r"no row is left.*values are 'AE', 'X'"):
        covered(include={"FLD_ZONE": "A"})
    with pytest.raises(ResilienceError, match="no value in DEPTH"):
        covered(intensity="DEPTH")


def grid(longitudes, latitudes, value=lambda column, row: 1 + column / 10 + row, heading="lon,lat,depth_m"):
    rows = (f"{x},{y},{value(column, row)}" for row, y in enumerate(latitudes) for column, x in enumerate(longitudes))
    return "\n".join([heading, *(row for row in rows if not row.endswith("None"))])


def test_a_point_holds_its_own_cell_and_no_more(tmp_path):
    text = grid([-88.26, -88.16, -88.06], [40.0, 40.2, 40.4], lambda x, y: None if (x, y) == (1, 0) else 1 + x / 10 + y)
    places = substations([-88.3, -88.15, -88.05, -88.0, -88.25, -88.25], [40.09, 40.05, 40.11, 40, 40.49, 40.51])
    assert expose(places, footprint=written(tmp_path, text)).intensity.tolist() == [1, 0, 2.2, 0, 3, 0]


@pytest.mark.parametrize("longitudes", [[179.85, 179.95, 180.05, 180.15], [179.85, 179.95, -179.95, -179.85]])
def test_a_point_grid_across_180(tmp_path, longitudes):
    found = expose(
        substations([179.94, -179.94, 170], -16.8), footprint=written(tmp_path, grid(longitudes, [-16.8, -16.7]))
    )
    assert found.intensity.tolist() == [1.1, 1.2, 0]


@pytest.mark.parametrize("form", ["projected", "in degrees", "rounded"])
def test_other_point_grids(tmp_path, form):
    x, y = (axis.ravel() for axis in np.meshgrid(390_000 + 2000 * np.arange(12), 4_430_000 + 2000 * np.arange(6)))
    east, north = pyproj.Transformer.from_crs(32616, 4326, always_xy=True).transform(x, y)
    if form == "rounded":
        east, north = -88.3 + (x - 390_000) / 240_000, 40 + (y - 4_430_000) / 240_000
    table = {"x": x, "y": y} if form == "projected" else {"lon": east.round(4), "lat": north.round(4)}
    pd.DataFrame({"id": range(72), **table, "depth_m": np.arange(1, 73) / 8}).to_csv(tmp_path / "g.csv", index=False)
    places = substations([*(east[[13, 40]] + 0.003), -87.9], [*(north[[13, 40]] + 0.003), 40.05])
    found = expose(places, footprint=tmp_path / "g.csv", crs="EPSG:32616" if form == "projected" else None)
    assert found.intensity.tolist() == [14 / 8, 41 / 8, 0]


def test_points_that_are_no_grid(tmp_path, caplog):
    random = np.random.default_rng(0)
    scattered = pd.DataFrame({"lon": -88 + random.random(30), "lat": 40 + random.random(30), "pga_g": 0.3})
    with pytest.raises(ResilienceError, match="no even grid fits its 30 points"):
        expose(ROW, footprint=written(tmp_path, scattered.to_csv(index=False)))
    track = "time,lat,lon,wind_kt\n" + "".join(f"2030-09-01 0{n}:00,40.05,{-88 - n / 10},90\n" for n in range(4))
    with pytest.raises(ResilienceError, match="storm's track"):
        expose(ROW, footprint=written(tmp_path, track))
    twice = "lon,lat,depth_m,rp\n" + "".join(
        f"{x},40.05,{rp / 50},{rp}\n" for rp in (50, 100) for x in (-88.25, -88.15)
    )
    assert (
        expose(ROW, footprint=written(tmp_path, twice)).intensity.tolist() == [2, 2, 0]
        and "2 points have" in caplog.text
    )
    assert expose(ROW, footprint=tmp_path / "grid.csv", include={"rp": 50}).intensity.tolist() == [1, 1, 0]


SHAKEMAP = """<?xml version="1.0" encoding="US-ASCII" standalone="yes"?>
<shakemap_grid xmlns="http://earthquake.usgs.gov/eqcenter/shakemap" event_id="made-up">
<grid_specification lon_min="179.9" lat_min="-16.9" lon_max="180.1" lat_max="-16.8" nlon="3" nlat="2"/>
<grid_field index="1" name="LON" units="dd"/><grid_field index="2" name="LAT" units="dd"/>
<grid_field index="3" name="MMI" units="intensity"/><grid_field index="4" name="PGA" units="pctg"/>
<grid_field index="5" name="PSA03" units="pctg"/>
<grid_data>
179.9 -16.8 7.1 35 70
180.0 -16.8 7 30 60
180.1 -16.8 5 2 4
179.9 -16.9 6 10 20
180.0 -16.9 6 10 20
180.1 -16.9 6 10 20
</grid_data></shakemap_grid>"""


def test_shakemap(tmp_path):
    path = written(tmp_path, SHAKEMAP, "grid.xml")
    with zipfile.ZipFile(tmp_path / "grid.xml.zip", "w") as archive:
        archive.writestr("grid.xml", SHAKEMAP)
        archive.writestr("uncertainty.xml", SHAKEMAP.replace("PGA", "STDPGA"))
    for file in (path, tmp_path / "grid.xml.zip"):
        found = expose(FIJI, footprint=file)
        assert found.intensity.tolist() == [0.35, 0.02, 0] and found.chances[0, 0] == pytest.approx(0.5)
        assert f"the field PGA of {file.name}, in %g, converted to g" in found.about
    assert expose(FIJI, footprint=path, intensity="mmi", fragility=curve(7)).intensity.tolist() == [7.1, 5, 0]
    assert "spectral" in expose(FIJI, footprint=path, intensity="PSA03", fragility="earthquake").cautions[0]
    with pytest.raises(ResilienceError, match=r"Cannot read .* as a ShakeMap"):
        expose(FIJI, footprint=written(tmp_path, SHAKEMAP[:-60], "grid.xml"))


def test_the_result_names_its_intensity_and_so_does_a_timeline(tmp_path):
    path = zones(tmp_path, zone=["AE", "X"], depth=[10, 5])
    options = {"fragility": "depth_m", "intensity_unit": "ft", "include": {"zone": "AE"}, "samples": 2, "workers": 1}
    found = rg.hazard(ROW, path, k=0, **options)
    stated = {"source": "column", "name": "depth", "unit": "ft", "used_unit": "metres of water"}
    assert found.to_dict()["intensity"] == stated and found.parameters["include"] == {"zone": ["AE"]}
    for result in (found, rg.timeline(ROW, hazard=path, days=1, **options)):
        text = " ".join(repr(result).split())
        assert "the column depth of z.csv, in ft, converted to metres of water" in text and "zone is AE" in text
