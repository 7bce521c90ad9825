import gzip
import json
import lzma
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow
import pyarrow.parquet
import pyogrio.raw
import pyproj
import pytest
import shapely

from resilience_graph.errors import ResilienceError
from resilience_graph.inputs.assets import asset_reading
from resilience_graph.loaders import limits

SITES = pd.DataFrame({"id": ["007", "12"], "name": ["Añasco", "Łódź"], "lat": [18.25, 18.5], "lon": [-66.125, -66.5]})
CSV = SITES.to_csv(index=False)
MERCATOR = shapely.points(
    *pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform(SITES["lon"], SITES["lat"])
)


def assert_sites(path, **options):
    table = asset_reading(path, asset_class="water", **options).table
    assert table[["id", "name"]].to_numpy().tolist() == SITES[["id", "name"]].to_numpy().tolist()
    np.testing.assert_allclose(table[["latitude", "longitude"]], SITES[["lat", "lon"]])


def write_layer(path, layer=None, **options):
    fields = [SITES[name].to_numpy(dtype=object) for name in ("id", "name")]
    pyogrio.raw.write(
        path,
        shapely.to_wkb(MERCATOR),
        fields,
        ["id", "name"],
        layer=layer,
        crs="EPSG:3857",
        geometry_type="Point",
        **options,
    )
    return path


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def workbook(path, sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def features():
    return [
        {
            "type": "Feature",
            "id": site.id,
            "properties": {"name": site.name},
            "geometry": {"type": "Point", "coordinates": [site.lon, site.lat, 3]},
        }
        for site in SITES.itertuples()
    ]


def kml():
    folders = "".join(
        f'<Folder><name>f{site.id}</name><Placemark id="{site.id}"><name>{site.name}</name>'
        f"<Point><coordinates>{site.lon},{site.lat},0</coordinates></Point></Placemark></Folder>"
        for site in SITES.itertuples()
    )
    return f'<?xml version="1.0" encoding="UTF-8"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document>{folders}</Document></kml>'


def graphml():
    keys = "".join(f'<key id="k{name}" for="node" attr.name="{name}"/>' for name in ("name", "lat", "lon"))
    nodes = "".join(
        f'<node id="{site.id}"><data key="kname">{site.name}</data>'
        f'<data key="klat">{site.lat}</data><data key="klon">{site.lon}</data></node>'
        for site in SITES.itertuples()
    )
    return f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{keys}<graph>{nodes}</graph></graphml>'


def esri_json():
    fields = [{"name": name, "type": "esriFieldTypeString"} for name in ("id", "name")]
    sites = [
        {"attributes": {"id": site.id, "name": site.name}, "geometry": {"x": point.x, "y": point.y}}
        for site, point in zip(SITES.itertuples(), MERCATOR, strict=True)
    ]
    return json.dumps(
        {
            "geometryType": "esriGeometryPoint",
            "spatialReference": {"wkid": 102100, "latestWkid": 3857},
            "fields": fields,
            "features": sites,
        }
    )


CONTENTS = {
    "a.geojson": json.dumps({"type": "FeatureCollection", "features": features()}),
    "trailing-comma.json": "// by hand\n" + json.dumps({"features": features()}, indent=1).replace("\n ]", ",\n ]"),
    "a.geojsonl": "\n".join(map(json.dumps, features())),
    "a.jsonl": SITES.to_json(orient="records", lines=True),
    "records.json": SITES.to_json(orient="records"),
    "by-column.json": SITES.to_json(),
    "by-id.json": SITES.set_index("id").to_json(orient="index"),
    "nested.json": json.dumps(
        {
            "count": 2,
            "results": [
                {"id": s.id, "name": s.name, "location": {"lat": s.lat, "lng": s.lon}} for s in SITES.itertuples()
            ],
        }
    ),
    "esri.json": esri_json(),
    "a.kml": kml(),
    "a.graphml": graphml(),
    "a.csv.gz": gzip.compress(CSV.encode()),
    "a.csv.xz": lzma.compress(CSV.encode()),
    "really-text.xls": CSV,
    "odd! name;?#.kml": kml(),
}


@pytest.mark.parametrize("name", CONTENTS)
def test_formats_plain_and_zipped(write, tmp_path, name):
    assert_sites(write(CONTENTS[name], name))
    assert_sites(
        zipped(tmp_path / "a.zip", {f"data/{name}": CONTENTS[name], "README.txt": "About", f"__MACOSX/._{name}": "x"})
    )


@pytest.mark.parametrize(
    ("name", "options"),
    [("a.shp", {}), ("a.gpkg", {}), ("a.fgb", {"SPATIAL_INDEX": "NO"}), ("a.gdb", {"driver": "OpenFileGDB"})],
)
def test_gis_formats_in_a_declared_crs(tmp_path, name, options):
    assert_sites(write_layer(tmp_path / name, **options))


def test_a_zipped_shapefile_in_capitals_without_encoding_or_crs(tmp_path):
    write_layer(tmp_path / "a.shp")
    path = zipped(
        tmp_path / "a.zip",
        {f"x/A.{end.upper()}": (tmp_path / f"a.{end}").read_bytes() for end in ("shp", "shx", "dbf")},
    )
    with pytest.raises(ResilienceError, match="--crs"):
        assert_sites(path)
    assert_sites(path, crs="EPSG:3857")


def test_several_layers_sheets_or_files_need_a_choice(tmp_path):
    rows = [["A title"], list(SITES.columns), *SITES.to_numpy().tolist()]
    write_layer(tmp_path / "a.gpkg", "north")
    paths = [
        write_layer(tmp_path / "a.gpkg", "south"),
        workbook(tmp_path / "a.xlsx", {"north": rows[:3], "South": rows}),
        zipped(tmp_path / "a.zip", {"north.csv": "id\n1", "south.csv": CSV}),
        zipped(tmp_path / "b.zip", {"a.gpkg": (tmp_path / "a.gpkg").read_bytes()}),
    ]
    for path in paths:
        with pytest.raises(ResilienceError, match=r"north.*--layer"):
            assert_sites(path)
        with pytest.raises(ResilienceError, match="'west'"):
            assert_sites(path, layer="west")
        assert_sites(path, layer="south")


def test_a_workbooks_only_table_is_found_and_its_numbers_are_exact(tmp_path):
    rows = [
        [],
        [None, "id", "lat", "lon", "weight"],
        [None, 12.0, "18,5", -66.5, 1.234],
        [None, 13, 99, -66.5, 2],
        [None, 14, 18, -66, "2,5"],
    ]
    reading = asset_reading(
        workbook(tmp_path / "a.xlsx", {"Read me": [["About this"]], "Data": rows}), asset_class="water"
    )
    assert reading.table[["id", "latitude", "weight"]].to_numpy().tolist() == [["12", 18.5, 1.234], ["14", 18, 2.5]]
    assert reading.rejects["line"].tolist() == [4]


def test_an_opendocument_spreadsheet(tmp_path):
    pyogrio.raw.write(
        tmp_path / "a.ods",
        None,
        [np.array(SITES[name].tolist(), dtype=object if name in ("id", "name") else float) for name in SITES],
        list(SITES),
    )
    assert_sites(tmp_path / "a.ods")


def test_parquet_and_geoparquet(tmp_path, monkeypatch):
    SITES.to_parquet(tmp_path / "a.parquet")
    assert_sites(tmp_path / "a.parquet")
    geo = {"primary_column": "shape", "columns": {"shape": {"crs": pyproj.CRS(3857).to_json_dict()}}}
    table = pyarrow.table({"id": SITES["id"], "name": SITES["name"], "shape": shapely.to_wkb(MERCATOR)})
    pyarrow.parquet.write_table(table.replace_schema_metadata({"geo": json.dumps(geo)}), tmp_path / "b.parquet")
    assert_sites(tmp_path / "b.parquet")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(ResilienceError, match=r"pip install.*parquet"):
        assert_sites(tmp_path / "a.parquet")


def test_overpass_ways_are_placed_by_their_nodes_which_are_no_assets(read):
    corners = [{"type": "node", "id": n, "lat": 6 + n // 2, "lon": -75 - n % 2} for n in range(4)]
    way = {"type": "way", "id": 1, "nodes": [0, 1, 3, 2, 0], "tags": {"name": "Works"}}
    table = read(json.dumps({"elements": [way, *corners]})).table
    assert table[["id", "latitude", "longitude"]].to_numpy().tolist() == [["way/1", 6.5, -75.5]]


def test_one_broken_line_or_shape_is_set_aside(read):
    first, second = map(json.dumps, features())
    bad_shape = json.dumps({"id": 9, "properties": {}, "geometry": {"type": "Polygon", "coordinates": [[1]]}})
    reading = read("\n".join([first, second, bad_shape, first[:30]]))
    assert (reading.loaded, reading.rejects["line"].tolist()) == (2, [3, 4])
    assert (reading.set_aside_keys, reading.set_aside_unknown) == ({"sites:9"}, 1)


def test_a_zip_member_cannot_be_written_outside_its_folder(tmp_path):
    assert_sites(zipped(tmp_path / "a.zip", {f"../../../../../..{tmp_path}/escaped.csv": CSV}))
    assert not (tmp_path / "escaped.csv").exists()


@pytest.mark.parametrize(
    ("limit", "value", "content", "message"),
    [
        ("FILE_BYTES", 50, CSV, "file is over the limit"),
        ("FILE_BYTES", 500, gzip.compress(CSV.encode() * 100), "unzipped size"),
        ("ROWS", 2, CSV, "3 rows, over the limit"),
        ("COLUMNS", 3, CSV, "4 columns, over the limit"),
        ("CELLS", 7, CONTENTS["a.jsonl"], "8 cells, over the limit"),
        ("JSON_DEPTH", 50, '{"id":' * 60 + "1" + "}" * 60, "nested over the limit"),
        ("JSON_DEPTH", 50, "[" * 100_000, "nested over the limit"),
        ("ARCHIVE_DEPTH", 1, gzip.compress(gzip.compress(CSV.encode())), "nests archives"),
        ("ROWS", 10, '<!DOCTYPE g [<!ENTITY a "b">]><graphml/>', "XML entities"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_limits(read, monkeypatch, limit, value, content, message):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(ResilienceError, match=message):
        read(content)


def test_a_workbook_with_a_stray_cell_in_its_far_corner_is_refused_unread(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = "id"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(ResilienceError, match="over the limit"):
        assert_sites(tmp_path / "a.xlsx")


def test_missing_files_folders_and_damaged_files(tmp_path, write):
    whole = workbook(tmp_path / "a.xlsx", {"a": [["id"], [1]]}).read_bytes()
    cases = {
        tmp_path / "none.csv": "no such file",
        tmp_path: "a folder",
        write(whole[:900], "cut.xlsx"): "cannot be unpacked",
        write(b"SQLite format 3\0" + bytes(200), "cut.gpkg"): "cannot be read",
        write(CONTENTS["a.geojson"][:150], "cut.geojson"): "not valid JSON.*line 1",
    }
    for path, message in cases.items():
        with pytest.raises(ResilienceError, match=message):
            assert_sites(path)
