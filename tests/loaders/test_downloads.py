"""What people download: one page of many, an extract of OpenStreetMap, or something that is no inventory."""

import gzip
import io
import json
import struct
import zipfile

import pytest

from resilience_graph.errors import ResilienceError
from resilience_graph.inputs.areas import read_areas
from resilience_graph.loaders import limits

RECORDS = [{"id": n, "name": "Ash", "lat": 40 + n / 10, "lon": -88.1} for n in (1, 2)]
FEATURES = [{"properties": r, "geometry": {"type": "Point", "coordinates": [r["lon"], r["lat"]]}} for r in RECORDS]
ESRI = {
    "geometryType": "esriGeometryPoint",
    "fields": [{"name": "id", "type": "esriFieldTypeInteger"}],
    "features": [{"attributes": {"id": r["id"]}, "geometry": {"x": r["lon"], "y": r["lat"]}} for r in RECORDS],
}
NEXT = [{"rel": "self", "href": "?page=1"}, {"rel": "next", "href": "?page=2"}]
CSV = "id,name,lat,lon,beds\n1,Ash,40.1,-88.1,5\n2,Beech,40.2,-88.1,6\n"


@pytest.mark.parametrize(
    ("content", "is_partial"),
    [
        (ESRI | {"exceededTransferLimit": True}, True),
        (ESRI | {"exceededTransferLimit": False}, False),
        ({"features": [{"attributes": r} for r in RECORDS], "exceededTransferLimit": True}, True),
        ({"features": FEATURES, "properties": {"exceededTransferLimit": True}}, True),
        ({"features": FEATURES, "numberMatched": 90, "numberReturned": 2}, True),
        ({"features": FEATURES, "totalFeatures": "unknown", "links": NEXT}, True),
        ({"features": FEATURES, "numberMatched": 2, "links": NEXT}, False),
        ({"items": RECORDS, "links": NEXT}, True),
        ({"results": RECORDS, "count": 2, "next": None}, False),
        ({"results": RECORDS, "count": 2, "next": "?page=2"}, True),
        ({"value": RECORDS, "@odata.nextLink": "?skip=2"}, True),
        ({"data": RECORDS, "meta": {"pagination": {"total": 40}}}, True),
        ({"success": True, "result": {"fields": [{"id": "id"}], "records": RECORDS, "total": 40}}, True),
        ({"elements": [r | {"type": "node"} for r in RECORDS], "remark": "runtime error: Query timed out"}, True),
        ("\n".join(map(json.dumps, [*RECORDS, RECORDS[0]]))[:-9], True),
        (CSV + "3,Cedar,40.3,-8", True),
        (CSV + '3,"Ced', True),
        (CSV + "\0" * 100, True),
        (CSV.strip(), False),
        (CSV + "Source: the board", False),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_a_partial_download_is_warned_of_and_refused_if_strict(read, content, is_partial):
    content = content if isinstance(content, str) else json.dumps(content)
    reading = read(content, "sites.json")
    assert reading.table["id"].str.removeprefix("node/").tolist()[:2] == ["1", "2"]
    assert reading.partial == any("partial download" in notice for notice in reading.notices) == is_partial
    if is_partial:
        with pytest.raises(ResilienceError, match="partial download"):
            read(content, "sites.json", strict=True)


NODES = {
    1: (40.0, -88.0),
    2: (40.0, -88.002),
    3: (40.002, -88.002),
    4: (40.002, -88.0),
    5: (40.1, -88.1),
    6: (40.2, -88.1),
}
NODE_TAGS = {5: {"amenity": "pharmacy", "name": 'Ash "&" Sons'}, 6: {"natural": "tree"}}
WAYS = {
    1: ([1, 2, 3, 4, 1], {"power": "substation"}),
    2: ([1, 2, 3], {}),
    3: ([3, 4, 1], {}),
    4: ([5, 6], {"highway": "path"}),
    5: ([1, 5], {"power": "line"}),
}
RELATIONS = {
    1: ("way", [2, 3], {"type": "multipolygon", "amenity": "hospital"}),
    2: ("node", [1, 3], {"type": "site", "power": "plant", "plant:source": "wind"}),
    3: ("way", [2, 3], {"type": "boundary", "boundary": "administrative", "name": "Elmford"}),
}


def osm_xml():
    def tags(found):
        return "".join(f"<tag k='{key}' v='{value.replace('&', '&amp;')}'/>" for key, value in found.items())

    nodes = [f'<node id="{n}" lat="{y}" lon="{x}">{tags(NODE_TAGS.get(n, {}))}</node>' for n, (y, x) in NODES.items()]
    ways = [
        f'<way id="{n}">' + "".join(f'<nd ref="{r}"/>' for r in refs) + f"{tags(t)}</way>"
        for n, (refs, t) in WAYS.items()
    ]
    relations = [
        f'<relation id="{n}">'
        + "".join(f'<member type="{kind}" ref="{r}" role="outer"/>' for r in refs)
        + f"{tags(t)}</relation>"
        for n, (kind, refs, t) in RELATIONS.items()
    ]
    return f'<?xml version="1.0"?><osm version="0.6">{"".join(ways + relations + nodes)}</osm>'


def osm_pbf():
    strings = [""]

    def varint(number):
        return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)

    def field(key, value):
        return (
            varint(key << 3) + varint(value)
            if isinstance(value, int)
            else varint(key << 3 | 2) + varint(len(value)) + value
        )

    def zigzag(number):
        return number << 1 ^ number >> 63

    def words(key, texts):
        strings.extend(texts)
        return field(key, b"".join(varint(strings.index(text)) for text in texts)) if texts else b""

    def deltas(key, numbers):
        return field(key, b"".join(varint(zigzag(b - a)) for a, b in zip([0, *numbers], numbers, strict=False)))

    def tags(found):
        return words(2, list(found)) + words(3, list(found.values()))

    def blob(kind, block):
        body = field(1, block)
        header = field(1, kind) + field(3, len(body))
        return struct.pack(">I", len(header)) + header + body

    nodes = [
        field(
            1,
            field(1, zigzag(n))
            + tags(NODE_TAGS.get(n, {}))
            + field(8, zigzag(round(y * 1e7)))
            + field(9, zigzag(round(x * 1e7))),
        )
        for n, (y, x) in NODES.items()
    ]
    ways = [field(3, field(1, n) + tags(t) + deltas(8, refs)) for n, (refs, t) in WAYS.items()]
    relations = [
        field(
            4, field(1, n) + tags(t) + words(8, ["outer"] * 2) + deltas(9, refs) + field(10, bytes([kind == "way"] * 2))
        )
        for n, (kind, refs, t) in RELATIONS.items()
    ]
    groups = b"".join(field(2, b"".join(group)) for group in (nodes, ways, relations))
    table = field(1, b"".join(field(1, text.encode()) for text in strings))
    return blob(b"OSMHeader", field(4, b"OsmSchema-V0.6")) + blob(b"OSMData", table + groups)


@pytest.mark.parametrize("content", [osm_xml(), gzip.compress(osm_xml().encode()), osm_pbf()], ids=["xml", "gz", "pbf"])
def test_openstreetmap_nodes_ways_and_relations(read, write, content):
    reading = read(content, "map.dat", asset_class=None)
    table = reading.table.set_index("id").sort_index()
    assert table["class"].to_dict() == {
        "node/5": "pharmacy",
        "relation/1": "health_care",
        "relation/2": "renewable_generation",
        "way/1": "substation",
    }
    assert table["latitude"].tolist() == pytest.approx([40.1, 40.001, 40.001, 40.001], abs=0.0011)
    assert table.loc["way/1", ["latitude", "longitude"]].tolist() == pytest.approx([40.001, -88.001])
    assert (table["name"].iloc[0], reading.unknown_classes) == ('Ash "&" Sons', {"power=line": 1})
    assert read(content, "map.dat", layer="natural=tree").table["id"].tolist() == ["node/6"]
    assert read_areas(write(content, "map.dat"), layer="boundary")["name"].tolist() == ["Elmford"]
    with pytest.raises(ResilienceError, match="no element has the tag shop"):
        read(content, "map.dat", layer="shop")
    with pytest.raises(ResilienceError, match=r"cut short|cannot be unpacked"):
        read(content[:-40], "map.dat")


def test_overpass_xml_with_centres_a_remark_and_a_deleted_node(read):
    reading = read(
        '<osm><way id="7"><center lat="40.1" lon="-88.1"/><nd ref="1"/><tag k="shop" v="chemist"/></way>'
        '<node id="-1" action="delete" lat="1" lon="1"><tag k="shop" v="chemist"/></node>'
        "<remark> runtime error: out of memory </remark></osm>"
    )
    assert reading.table[["id", "latitude"]].to_numpy().tolist() == [["way/7", 40.1]]
    assert reading.partial


def zipped(members, level=6):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED, compresslevel=level) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


OTHER_FILES = [
    ("EPANET.*load-network", "[TITLE]\nValley\n[JUNCTIONS]\n;ID Elev\n J1 210\n"),
    ("MATPOWER.*load-network", "function mpc = grid\nmpc.baseMVA = 100;\nmpc.bus = [\n1 3 0;\n];\n"),
    ("pandapower.*load-network", '{"_module": "pandapower.auxiliary", "_class": "pandapowerNet", "_object": {}}'),
    ("PSS/E.*load-network", "0, 100.00, 33, 0, 0, 60.00\nValley\n\n1,'ASH', 138.0,1\n2,'ELM', 138.0,1\n0\n"),
    ("PSS/E", "@!IC,SBASE,REV\n0,100.0,35\n\n\n@! I,'NAME',BASKV,IDE,ID\n1,'ASH',138.0,1,1\n0 / END OF BUS DATA\n"),
    ("OpenDSS", "Clear\nNew Circuit.valley basekv=115\nNew Line.a bus1=1 bus2=2\n"),
    ("CIM", '<?xml version="1.0"?><rdf:RDF xmlns:cim="http://iec.ch/TC57/CIM100#"></rdf:RDF>'),
    ("PDF", "%PDF-1.7\n1 0 obj"),
    ("web page", "<table><tr><td>id</td><td>name</td></tr></table>"),
    ("Word", zipped({"word/document.xml": "<w/>", "docProps/app.xml": "<a/>"})),
    ("raster.*hazard", b"II*\0" + bytes(40)),
    ("raster", "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2\n3 4\n"),
    ("ShakeMap", '<?xml version="1.0"?><shakemap_grid event_id="a"><grid_data>1 2 3</grid_data></shakemap_grid>'),
    ("source code", "import csv\n\ndef sites(path):\n    id, name = row\n    return csv.reader(path)\n"),
    ("source code", "const name = 'a';\nfunction go(id, name) {\n  run(id);\n}\n"),
    ("SQL", "CREATE TABLE sites (\nid,\nname\n);\nINSERT INTO sites (id, name) VALUES (1, 'Ash');\n"),
    ("log", "2024-01-31 10:00:00,123 INFO started\n2024-01-31 10:00:01,456 ERROR no name\n"),
    ("log", '10.0.0.1 - - [31/Jan/2024:10:00:00 +0000] "GET / HTTP/1.1" 200 5\n' * 2),
    ("prose", "Dear colleague,\n\nThe list of sites that you asked for is not ready yet.\nI will send it on Monday.\n"),
    ("settings", 'name = "Valley"\n[analysis]\nk = 2\n'),
    ("settings", "name: Valley\nsteps:\n  - run: make\n"),
    ("notebook", '{"cells": [{"id": "a", "source": []}], "nbformat": 4}'),
    ("error message.*Token Required", '{"error": {"code": 499, "message": "Token Required", "details": []}}'),
    ("error message.*No layer", '<?xml version="1.0"?><ows:ExceptionReport><a>No layer</a></ows:ExceptionReport>'),
    ("cut short", json.dumps({"features": FEATURES})[:-30]),
]


@pytest.mark.parametrize(("name", "content"), OTHER_FILES, ids=[name for name, _ in OTHER_FILES])
def test_what_is_no_inventory_is_refused_by_name(read, name, content):
    with pytest.raises(ResilienceError, match=f"sites.txt: .*{name}"):
        read(content, "sites.txt")


def test_a_table_of_times_or_of_sentences_is_still_a_table(read):
    times = "seen,kohde\n" + "".join(f"2024-01-31 10:00:0{n} UTC,Ash {n}\n" for n in range(5))
    assert read(times, columns={"name": "kohde"}).loaded == 5
    assert read("name\nThe old works on the far side of the river.\nAsh Water Company Inc.\n").loaded == 2


ZEROS = bytes(1 << 20)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"id,name\n1," + b"ab,c" * 50_000, "a line or a value over the limit"),
        (b'{"name": "' + b"a" * 200_000 + b'"}', "a line or a value over the limit"),
        (zipped({"a.csv": ZEROS}), "times its size"),
        (zipped({"doc.kml": ZEROS}, 1), "same few bytes"),
        (zipped({"xl/workbook.xml": "<a/>", "xl/sharedStrings.xml": ZEROS}, 1), "same few bytes"),
        (gzip.compress(b"0,0,0\n" * 100_000), "same few bytes"),
    ],
    ids=["line", "value", "zip", "kmz", "xlsx", "gz"],
)
def test_long_lines_and_filler_are_refused_before_they_are_read(read, monkeypatch, content, message):
    monkeypatch.setattr(limits, "LINE_BYTES", 1 << 16)
    with pytest.raises(ResilienceError, match=message):
        read(content)


def test_json_may_be_one_long_line(read, monkeypatch):
    monkeypatch.setattr(limits, "LINE_BYTES", 1 << 13)
    assert read(gzip.compress(json.dumps([{"id": n * n} for n in range(2000)]).encode())).loaded == 2000
