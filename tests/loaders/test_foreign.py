"""Files from elsewhere: other separators, encodings, languages and lists of fuels."""

import numpy as np
import pyogrio.raw
import pytest
import shapely

from resilience_graph.errors import ResilienceError
from resilience_graph.inputs.assets import asset_reading


def places(reading):
    return reading.table[["latitude", "longitude"]].fillna(0).to_numpy().tolist()


ROWS = [["A1", "Ash, Block 2", "35.1011", "137.3011"], ["A2", "Old Mill", "35.2022", "137.4022"]]


@pytest.mark.parametrize("separator", [*"¦¬§þ^*@$=!#:~\\\x01\x1f•│、，；", "||", "|~|", "::", "~~", "<>", " ~ ", ";;"])
@pytest.mark.parametrize("header", ["code name lat lon", "tunnus kohde pohjoinen ita"])
def test_any_separator(read, separator, header):
    rows = [header.split(), *ROWS, *([f"B{n}", f"Elm {n}", "35.3033", "137.5033"] for n in range(12))]
    text = "".join(separator.join(row) + "\n" for row in rows)
    reading = read(text.encode("cp1252") if separator in "¦¬§þ" else text)
    assert reading.table["name"].tolist() == [row[1] for row in rows[1:]]
    assert places(reading)[:2] == [[35.1011, 137.3011], [35.2022, 137.4022]]


def test_columns_of_fixed_width(read):
    rows = [["code", "site name", "lat", "lon"], *ROWS, ["A3", "", "35.3", "137.5"]]
    reading = read("".join("".join(cell.ljust(14) for cell in row) + "\n" for row in rows))
    assert reading.table["name"].fillna("").tolist() == ["Ash, Block 2", "Old Mill", ""]
    assert places(reading)[2] == [35.3, 137.5]


def test_marks_in_every_row_of_an_ordinary_file_are_no_separator(read):
    text = "tunnus,kohde/osa\n" + "".join(f"N:{n}/1,Works #{n} ~ a/b\n" for n in range(5))
    assert read(text, columns={"id": "tunnus"}).table["id"][0] == "N:0/1"


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp932", ["青葉変電所", "みなと浄水場", "大阪港", "ﾎﾟﾝﾌﾟ場"]),
        ("euc_jp", ["若葉病院", "みなと浄水場"]),
        ("iso2022_jp", ["若葉病院"]),
        ("gbk", ["人民医院", "长江大桥", "上海港"]),
        ("big5", ["中正消防隊", "高雄港", "板橋變電所"]),
        ("euc_kr", ["중앙소방서", "부산", "대구역"]),
    ],
)
def test_short_files_in_asian_encodings(read, encoding, names, line_end):
    for chosen in ([name] for name in names) if line_end == "\n" else [names]:
        lines = ["id,name,lat,lon", *(f"{row},{name},35.1,137.3" for row, name in enumerate(chosen)), ""]
        assert read(line_end.join(lines).encode(encoding)).table["name"].tolist() == chosen


@pytest.mark.parametrize(
    ("name", "encoding", "stated", "is_noticed"),
    [
        ("Château Émeraude", "utf-8", "1252", True),
        ("Château Émeraude", "cp1252", "UTF-8", True),
        ("Городская больница", "cp1251", "ISO-8859-1", True),
        ("若葉病院", "cp932", "UTF-8", True),
        ("Château Émeraude", "cp1252", "System", True),
        ("Château Émeraude", "cp1252", "1252", False),
        ("Городская больница", "cp1251", "ANSI 1251", False),
        ("若葉病院", "cp932", "SJIS", False),
    ],
)
def test_a_cpg_is_believed_only_if_the_text_fits_it(tmp_path, name, encoding, stated, is_noticed):
    path, point = tmp_path / "a.shp", shapely.to_wkb([shapely.Point(4.3, 45.5)])
    fields = [np.array(["1"], dtype=object), np.array(["?" * 40], dtype=object)]
    pyogrio.raw.write(path, point, fields, ["id", "name"], crs="EPSG:4326", geometry_type="Point")
    table = path.with_suffix(".dbf")
    table.write_bytes(table.read_bytes().replace(b"?" * 40, name.encode(encoding).ljust(40)))
    path.with_suffix(".cpg").write_text(stated)
    reading = asset_reading(path, asset_class="water")
    assert (reading.table["name"][0], any(".cpg" in notice for notice in reading.notices)) == (name, is_noticed)
    table.write_bytes(table.read_bytes()[:-30])
    with pytest.raises(ResilienceError, match=r"\.dbf is cut short"):
        asset_reading(path, asset_class="water")


@pytest.mark.parametrize(
    "address",
    [
        "10 OAK AVE\nELMFORD, NE 68001\n(41.155, -96.125)",
        "10 Oak Ave (rear), Elmford (41.155°, -96.125°) USA",
        "10 Oak Ave [41.155,-96.125]",
        "10 Oak Ave, Elmford, 41.155, -96.125",
        "10 Oak Ave POINT (-96.125 41.155)",
        "10 Oak Ave; Lat: 41.155 Long: -96.125",
        "{'longitude': '-96.125', 'human_address': '10 Oak', 'latitude': '41.155'}",
        "10 Oak Ave 41°09'18''N 96°07'30''W",
        "https://maps.example.org/@41.155,-96.125,17z",
    ],
)
@pytest.mark.parametrize("header", ["SITE ADDRESS", "Location 1"])
def test_a_position_inside_an_address(read, header, address):
    text = f'name,{header}\nAsh,"{address}"\nBeech,"20 Oak Ave, Elmford"\nCedar,PO Box 4\n'
    reading = read(text)
    assert places(reading) == [pytest.approx([41.155, -96.125]), [0, 0], [0, 0]]
    assert reading.table.filter(like="data_").iloc[0, 0] == address
    assert "inside the text" in reading.notices[0]
    assert places(read(text, columns=reading.columns)) == places(reading)


@pytest.mark.parametrize(
    "header", ["Код;Наименование;Широта;Долгота", "ID;名称;緯度;経度", "Kod;Adı;Enlem;Boylam", "No;이름;위도;경도"]
)
def test_names_and_positions_in_more_languages(read, header):
    reading = read(f"{header}\n1;Ash;55,1;37,3\n")
    assert (reading.table["name"][0], places(reading)) == ("Ash", [[55.1, 37.3]])


@pytest.mark.parametrize(
    ("header", "cells", "place"),
    [
        ("ID,სახელი,განედი,გრძედი", "35.2,137.4", [35.2, 137.4]),
        ("ID,jina,mashariki,kaskazini", "137.42,35.21", [35.21, 137.42]),
        ("ID,jina,a,b", "-88.1042,40.1012", [40.1012, -88.1042]),  # the other way round is Antarctica
        ("ID,jina,a,b", "37°18'E,55°06'N", [55.1, 37.3]),
        ("ID,jina,mahali", '"35.21, 137.42"', [35.21, 137.42]),
        ("ID,jina,uwezo,a,b", "12.5,35.2123,137.4123", [35.2123, 137.4123]),
        ("ID,name,a,b", "35.21234,137.41234", [35.21234, 137.41234]),
    ],
)
def test_positions_and_names_by_their_values(read, header, cells, place):
    reading = read(f"{header}\n1,Ash,{cells}\n2,Beech,{cells}\n")
    assert (reading.table["name"].tolist(), places(reading)[0]) == (["Ash", "Beech"], pytest.approx(place))
    assert any("by their values" in notice or "does not say which" in notice for notice in reading.notices)


def test_an_order_that_the_values_leave_open_is_never_guessed(read):
    reading = read("ID,სახელი,ა,ბ\n1,Ash,41.7151,44.8271\n2,Beech,41.6938,44.8015\n")
    assert (reading.located, reading.table["name"][0]) == (0, "Ash")
    assert read("Tunnus;Kohde;Pohj;Ita\n1;Ash;60,1712;24,9411\n").table["name"].tolist() == ["Ash"]
    assert "--column 'latitude=ა' --column 'longitude=ბ'" in reading.notices[0]


@pytest.mark.parametrize("header", ["id,name,intake,outlet", "ID,Flow,Pressure,Age", "ID,jina,a (MW),b"])
def test_measures_are_not_taken_for_positions(read, header):
    assert read(f"{header}\n1,Ash,45.2,120.5\n2,Beech,45.9,121.5\n").located == 0


@pytest.mark.parametrize(
    "header",
    ["facility_n,facility_t", "FACILITYNA,FACILITYTY", "asset_name,asset_clas", "plant_name,primary_fu", "name,Kind"],
)
def test_cut_headers_and_a_class_known_by_its_values(read, header):
    reading = read(f"{header},station_la,station_lo\nAsh,Solar,40.1,-88.1\nBeech,Coal,40.2,-88.1\n", asset_class=None)
    assert list(reading.columns.values()) == [*header.split(","), "station_la", "station_lo"]
    assert reading.table["class"].tolist() == ["renewable_generation", "thermal_generation"]


@pytest.mark.parametrize(
    ("header", "thermal", "renewable", "neither"),
    [
        ("Energy Source 1", "NG|BIT|SUB|DFO|NUC|PC", "SUN|WND|WAT|GEO|LFG|WDS", "MWH|OTH|PUR"),
        (
            "Technology",
            "Natural Gas Fired Combined Cycle|Conventional Steam Coal|Petroleum Liquids|Municipal Solid Waste",
            "Onshore Wind Turbine|Conventional Hydroelectric|Landfill Gas|Solar Thermal with Energy Storage",
            "Batteries|Flywheels|Waste stabilisation pond|Water cooled",
        ),
        ("primary_fuel", "Gas|Oil|Petcoke|Cogeneration|Waste", "Hydro|Wave and Tidal|Biomass", "Storage|Other"),
        (
            "Production Type",
            "Fossil Brown coal/Lignite|Fossil Coal-derived gas|Fossil Oil shale|Fossil Peat|B04",
            "Hydro Run-of-river and poundage|Hydro Pumped Storage|Wind Offshore|Marine|Other renewable|B16",
            "Other|Energy storage|B20",
        ),
        ("plant:source", "gas;oil|uranium|Coal/NG", "run_of_river|solar;battery|wind;solar", "battery|coal;biomass"),
        ("Type", "Coal|Gas|Fossil Gas", "Wind Onshore|Solar", "Gas station|Depot"),
    ],
)
def test_the_usual_lists_of_fuels(read, header, thermal, renewable, neither):
    kinds = {"thermal_generation": thermal, "renewable_generation": renewable, None: neither}
    expected = {fuel: kind for kind, fuels in kinds.items() for fuel in fuels.split("|")}
    reading = read(f"name,{header}\n" + "".join(f"{fuel},{fuel}\n" for fuel in expected), asset_class=None)
    assert dict.fromkeys(reading.unknown_classes) | reading.table.set_index("name")["class"].to_dict() == expected


def test_a_fuels_code_means_nothing_in_a_column_of_classes(read):
    assert read("id,type\n1,clinic\n2,SUB\n3,Waste\n4,Gas\n", asset_class=None).loaded == 1
