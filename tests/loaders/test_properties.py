import csv
import io
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from resilience_graph.errors import ResilienceError
from resilience_graph.inputs.areas import read_areas
from resilience_graph.inputs.assets import asset_reading
from resilience_graph.inputs.check import check
from resilience_graph.inputs.dependencies import dependency_reading
from resilience_graph.inputs.spreadsheet import write_csv
from resilience_graph.inputs.study import read_study
from resilience_graph.loaders import delimited
from resilience_graph.loaders.text import PLACEHOLDERS, clean

EXAMPLES = 60
pieces = st.sampled_from([*'abXY 019,;|\t\n"/#:().-', "Peña", "São", "Straße"])
names = st.lists(pieces, max_size=8).map(lambda parts: f"Site {''.join(parts)}".strip())
sites = st.lists(
    st.tuples(
        st.text("0123456789", min_size=1, max_size=8),
        names,
        st.integers(1, 80_000_000).map(lambda micro: micro / 1e6),
        st.integers(-179_000_000, 179_000_000).map(lambda micro: micro / 1e6),
        st.integers(0, 10**7).map(lambda cents: cents / 100),
    ),
    min_size=1,
    max_size=6,
    unique_by=lambda site: site[0],
)
dialects = st.fixed_dictionaries(
    {
        "separator": st.sampled_from(",;\t|"),
        "decimal": st.sampled_from(".,"),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "line_end": st.sampled_from(["\n", "\r\n", "\r"]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
        "case": st.sampled_from([str.lower, str.upper, str.title]),
        "padding": st.sampled_from(["", " "]),
        "above": st.sampled_from([[], [["Inventory of sites"], []], [["Exported", "2024-01-31"]]]),
        "below": st.sampled_from([[], [[], []], [["Source: field survey"]]]),
        "seed": st.integers(0, 99),
    }
)


def written(header, rows, dialect):
    order = np.random.default_rng(dialect["seed"]).permutation(len(header))

    def cell(value):
        text = f"{value:f}".replace(".", dialect["decimal"]) if isinstance(value, float) else value
        return dialect["padding"] + text + dialect["padding"]

    table = [[cell(row[place]) for place in order] for row in [[dialect["case"](name) for name in header], *rows]]
    page = io.StringIO()
    writer = csv.writer(page, delimiter=dialect["separator"], quoting=dialect["quoting"], lineterminator="\n")
    writer.writerows(dialect["above"] + table + dialect["below"])
    return page.getvalue().replace("\n", dialect["line_end"]).encode(dialect["encoding"])


@settings(max_examples=EXAMPLES)
@given(sites, dialects)
def test_random_assets_in_random_dialects_read_back_equal(write, rows, dialect):
    header = ["id", "name", "latitude", "longitude", "weight"]
    reading = asset_reading(write(written(header, rows, dialect)), asset_class="water", strict=True)
    assert list(reading.table[header].itertuples(index=False, name=None)) == rows


@settings(max_examples=EXAMPLES)
@given(st.lists(st.tuples(names, st.integers(0, 1000)), min_size=1, max_size=6), dialects)
def test_random_dependencies_in_random_dialects_read_back_equal(write, links, dialect):
    header = ["asset", "supplier", "share"]
    rows = [(name, f"s:{row:03}", share / 1000) for row, (name, share) in enumerate(links)]
    reading = dependency_reading(write(written(header, rows, dialect)), strict=True)
    assert list(reading.table[header].itertuples(index=False, name=None)) == rows


@settings(max_examples=EXAMPLES)
@given(
    st.lists(st.text("=+-@'\"1a, \n", max_size=6).map(clean).filter(lambda text: text not in PLACEHOLDERS), min_size=1)
)
def test_what_we_write_holds_no_formula_and_reads_back_equal(tmp_path, texts):
    write_csv(pd.DataFrame({"id": range(len(texts)), "name": texts, "lat": 18.5, "lon": -66.5}), tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(newline="") as file:
        for row in csv.DictReader(file):
            assert not row["name"].startswith(("=", "+", "-", "@")) or row["name"][1:].isdigit()
    assert asset_reading(tmp_path / "a.csv", asset_class="water").table["name"].tolist() == texts


@settings(max_examples=3 * EXAMPLES)
@given(st.lists(st.sampled_from([",", ",", "\n", "a", " ", '"b,c"', '""', '"', "é"]), max_size=16).map("".join))
def test_the_fast_parser_agrees_with_the_general_one(text):
    def rows(grid):
        cells = {line: [cell.strip() for cell in grid.row(row)] for row, line in enumerate(grid.lines)}
        return {
            line: (row, length) for (line, row), length in zip(cells.items(), grid.lengths, strict=True) if any(row)
        }

    dialect = delimited._Dialect(",")
    if fast := delimited._split_regular(text, dialect):
        assert rows(fast) == rows(delimited._split_any(text, dialect))


SQUARE = {"type": "Polygon", "coordinates": [[[0, 1], [1, 1], [1, 2], [0, 1]]]}
SEEDS = [
    "Title\nid,name,class,lat,lon,weight\n1,\"A, a\",solar,18.1,-66.1,5\n2,B,water,18°2'N,66°1'W,\nTotal,,,,,5\n",
    'name;type;wkt\nA;clinic;POLYGON ((1 1, 2 1, 2 2, 1 1))\nB;ems;"SRID=4326;POINT (1 2)"\n',
    'source,id,class,gps\na,1,ems,"18.1, -66.1"\n',
    "asset,supplier,share,split,service\na,b,0.5,,power\na,c,,70%,\n",
    json.dumps(
        {
            "crs": {"properties": {"name": "EPSG:4269"}},
            "features": [{"properties": {"name": "A", "type": "ems"}, "geometry": SQUARE}],
        }
    ),
    '{"id": 1, "class": "ems", "lat": 1, "lon": 2}\n'
    '{"id": 2, "class": "ems", "at": {"type": "Point", "coordinates": [1, 2]}}\n',
    json.dumps(
        {
            "elements": [
                {"type": "way", "id": 1, "nodes": [2, 2], "tags": {"amenity": "clinic"}},
                {"type": "node", "id": 2, "lat": 1, "lon": 2},
            ]
        }
    ),
    '<graphml><key id="c" attr.name="class"/><graph><node id="1"><data key="c">ems</data></node>'
    '<edge source="1" target="2"/></graph></graphml>',
    'rules = "none"\n[[assets]]\nfile = "sites.csv"\nweight = 1\ncolumns = { id = "a" }\n',
]
KEYS = ["type", "features", "geometry", "geometries", "coordinates", "properties", "crs", "elements", "nodes", "lat"]
PIECES = [
    *"\"',;\n\t {}[]:<>-.0\0é°",
    "",
    "null",
    "1e999",
    "NaN",
    "99999",
    "[]",
    "{}",
    "\ud800",
    "\\ud800",
    "id",
    "lat",
]
edits = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 8), st.sampled_from(PIECES)), min_size=1, max_size=4)
json_values = st.recursive(
    st.sampled_from(
        [None, True, 0, -1.5, 10**400, float("nan"), "", "a", "Point", "Polygon", "node", "GeometryCollection"]
    ),
    lambda inner: (
        st.lists(inner, max_size=4)
        | st.dictionaries(
            st.sampled_from(KEYS),
            inner,
        )
    ),
    max_leaves=12,
)


def assert_table_or_clear_error(path):
    readers = [
        check,
        read_areas,
        read_study,
        lambda path: check(path, direction="two-way"),
        lambda path: check(path, asset_class="ems"),
    ]
    for reader in readers:
        try:
            found = reader(path)
        except ResilienceError as error:
            assert path.name in str(error)
        else:
            assert repr(found)
            assert reader in (read_areas, read_study) or (found.loaded and json.dumps(found.to_dict()))


@pytest.mark.parametrize("seed", SEEDS, ids=range(len(SEEDS)))
@settings(max_examples=EXAMPLES // 5)
@given(edits)
def test_damaged_files_give_a_table_or_a_clear_error(write, seed, changes):
    for place, length, piece in changes:
        start = int(place * len(seed))
        seed = seed[:start] + piece + seed[start + length :]
    assert_table_or_clear_error(write(seed.encode(errors="surrogatepass")))


@settings(max_examples=EXAMPLES)
@given(
    st.binary(max_size=40)
    | json_values.map(json.dumps)
    | json_values.map(lambda shape: json.dumps([{"properties": {}, "geometry": shape}]))
)
def test_any_bytes_and_any_json_give_a_table_or_a_clear_error(write, content):
    assert_table_or_clear_error(write(content))
