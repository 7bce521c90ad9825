import json

import pytest

from resilience_graph.errors import ResilienceError
from resilience_graph.model.rules import Rules


def keys(reading):
    return (reading.table["source"] + ":" + reading.table["id"]).tolist()


@pytest.mark.parametrize(
    "headers",
    [
        ["Facility ID", "FACILITY_N", "Facility Type", "Lat", "Long"],
        ["Código", "Nombre del establecimiento", "Tipo", "Latitud", "Longitud"],
        ["cod_unidade", "Nome", "Categoria", "Latitude", "Longitude"],
        ["Identifiant", "Libellé", "Catégorie", "Latitude", "Longitude"],
        ["Anlagennummer", "Bezeichnung", "Art", "Breitengrad", "Längengrad"],
    ],
)
def test_usual_spellings_of_columns(read, headers):
    reading = read(
        "Owner ID,Owner Name," + ",".join(headers) + "\n9,Board,A1,North,hospital,48.1,11.5\n", asset_class=None
    )
    assert list(reading.columns.values()) == headers


def test_an_owners_id_is_never_the_assets_even_if_it_is_unique(read):
    reading = read("Utility ID,operator_id,name\n1,5,North\n2,6,South\n")
    assert "id" not in reading.columns


def test_an_id_column_that_mostly_repeats_is_passed_over(read):
    reading = read("id,OBJECTID,name\n" + "".join(f"{row % 2},{row},Site {row}\n" for row in range(6)))
    assert reading.columns["id"] == "OBJECTID"
    assert "'id' is not taken" in reading.notices[-2]


def test_a_real_id_beats_a_count_of_the_rows(read):
    rows = "".join(f"{row + 1},WRI{9 - row}\n" for row in range(3))
    assert read("No.,gppd_idnr\n" + rows).columns["id"] == "gppd_idnr"
    assert "only count the rows" in read("No.,remark\n" + rows).notices[-1]
    features = [{"id": str(row), "properties": {"site_id": 9 - row}, "geometry": None} for row in range(2)]
    assert keys(read(json.dumps({"features": features}))) == ["sites:9", "sites:8"]


def test_derived_ids_do_not_depend_on_row_order_and_tell_twins_apart(read):
    lines = ["North,18.1,-66,1", "South,18.2,-66,1", "South,18.2,-66,2"]
    forward, backward = (read("\n".join(["name,lat,lon,unit", *order])) for order in (lines, lines[::-1]))
    assert keys(forward) == keys(backward)[::-1]
    assert len(set(keys(forward))) == 3


def test_every_row_is_accounted_for(read):
    text = (
        "id,name,lat,lon,status\n1,A,18.1,-66,open\n1,A,18.1,-66,open\n1,B,18.2,-66,open\n"
        "2,C,18.3,-66,Closed\n3,D,918.3,-66,open\n4,E,,,open\n"
    )
    reading = read(text, exclude={"STATUS": ["CLOSED"]})
    assert (reading.rows_read, reading.loaded, reading.merged, reading.excluded, reading.set_aside) == (6, 2, 1, 1, 2)
    assert reading.rejects["line"].tolist() == [4, 6]
    assert "different asset, on line 2" in reading.rejects["reason"][0]
    assert (reading.set_aside_keys, reading.set_aside_unknown) == ({"sites:1", "sites:3"}, 0)
    with pytest.raises(ResilienceError, match=r"2 rows cannot be used: line 4.*--strict"):
        read(text, strict=True)


def test_a_set_aside_row_with_no_id_has_no_known_key(read):
    assert read("name,lat,lon\nA,18.1,-66\nB,918.1,-66\nC,18.2,-66\n").set_aside_unknown == 1


def test_ids_that_a_spreadsheet_rounded_are_set_aside(read):
    reading = read("id,name\n123456789012,A\n1.23457E+11,B\n")
    assert keys(reading) == ["sites:123456789012"]
    assert reading.set_aside_unknown == 1


def test_decimal_ids_stay_as_written(read):
    assert keys(read("id,name\n1.0,A\n1.1,B\n1.10,C\n")) == ["sites:1.0", "sites:1.1", "sites:1.10"]


def test_a_source_column_counts_only_where_it_names_inventories(read):
    assert keys(read("source,id,class\npower,1,water\ngas,1,water\n")) == ["power:1", "gas:1"]
    for provenance in ("ID,NAME,TYPE,SOURCE\n1,A,x,EIA\n", "id,class,source\n1,water,field survey 2021\n"):
        reading = read(provenance)
        assert (keys(reading), reading.source_named) == (["sites:1"], False)
    assert keys(read("source,id,class\npower,1,water\n", source="mine")) == ["mine:1"]


def test_other_columns_are_kept_as_text_without_placeholders(read):
    table = read("id,ZIP Code,Beds,Empty\n1,00698,-999,\n2,NOT AVAILABLE,12,\n").table
    assert table.filter(like="data_").fillna("").to_dict("list") == {
        "data_zip_code": ["00698", ""],
        "data_beds": ["", "12"],
    }


@pytest.mark.parametrize(
    ("column", "value", "expected"),
    [
        ("type", "General Hospital", "health_care"),
        ("type", "Fire Stations", "ems"),
        ("type", "Solar farm", "renewable_generation"),
        ("type", "Gas-fired power station", "thermal_generation"),
        ("type", "115kV Substation", "substation"),
        ("tipo", "Subestación", "substation"),
        ("class", "Cell Tower.", "cell_tower"),
        ("fuel", "Water", "renewable_generation"),
        ("fuel", "Gas", "thermal_generation"),
        ("type", "Gas station", None),
        ("type", "Animal hospital", None),
        ("type", "Hospital (animal)", None),
        ("type", "REHABILITATION HOSPITALS (EXCEPT ALCOHOLISM)", "health_care"),
        ("type", "Hospital parking", None),
        ("type", "Wastewater treatment plant", None),
        ("type", "Power plant", None),
        ("type", "Tower", None),
    ],
)
def test_everyday_words_are_classes_only_when_they_surely_are(read, column, value, expected):
    reading = read(f"id,{column}\n1,coal\n2,{value}\n", asset_class=None)
    assert reading.table["class"].tolist()[1:] == ([expected] if expected else [])
    assert reading.unknown_classes == ({} if expected else {value: 1})


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({"amenity": "clinic"}, "health_care"),
        ({"power": "plant", "plant:source": "gas;oil"}, "thermal_generation"),
        ({"power": "generator", "generator:source": "solar"}, "renewable_generation"),
        ({"man_made": "mast", "tower:type": "communication"}, "cell_tower"),
        ({"man_made": "pumping_station", "substance": "water"}, "water"),
        ({"power": "plant"}, None),
        ({"power": "tower"}, None),
        ({"man_made": "mast", "tower:type": "lighting"}, None),
        ({"man_made": "pumping_station", "substance": "sewage"}, None),
        ({"amenity": "fuel"}, None),
        ({"amenity": "drinking_water"}, None),
    ],
)
def test_openstreetmap_tags_by_their_real_meaning(read, tags, expected):
    elements = [
        {"type": "node", "id": n, "lat": 6, "lon": -75, "tags": t}
        for n, t in enumerate([{"amenity": "pharmacy"}, tags])
    ]
    reading = read(json.dumps({"elements": elements}), asset_class=None)
    assert reading.table["class"].tolist() == ["pharmacy", *([expected] if expected else [])]


def test_a_fuel_names_the_class_of_power_plants_only(read):
    reading = read("id,type,fuel\n1,hospital,diesel\n2,depot,diesel\n", asset_class=None)
    assert reading.table["class"].tolist() == ["health_care"]
    with pytest.raises(ResilienceError, match="--class"):
        read("id,backup fuel\n1,diesel\n", asset_class=None)


def test_users_own_classes_and_values(read):
    rules = Rules.from_dict({"classes": {"data_centre": {}}})
    text = "id,Rubro\n1,Data Centre\n2,WTP\n3,other\n"
    reading = read(text, rules=rules, asset_class="hospital", class_values={"water": ["wtp"]})
    assert reading.table["class"].tolist() == ["data_centre", "water", "health_care"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"asset_class": "substaton"}, "no class 'substaton'. Did you mean 'substation'"),
        ({"asset_class": None}, "--class"),
        ({"columns": {"id": "Plant Cod"}}, "no column 'Plant Cod'. Did you mean 'Plant Code'"),
        ({"columns": {"nam": "MW"}}, "Did you mean 'name'"),
        ({"columns": {"latitude": "MW"}}, "both latitude and longitude"),
        ({"source": "a:b"}, "no colon"),
        ({"weight": -1}, "weight must be"),
        ({"weight": 1, "columns": {"weight": "MW"}}, "Give one"),
        ({"exclude": {"MW": 5}}, "every row is excluded"),
        ({"klass": "water"}, "unknown key 'klass'"),
    ],
)
def test_bad_options_name_cause_and_remedy(read, options, message):
    with pytest.raises(ResilienceError, match=message):
        read("Plant Code,MW\n1,5\n", **options)


def test_weights_come_only_from_a_column_meant_as_such(read):
    text = "id,population,weight limit\n1,500,40\n"
    assert read(text).table["weight"].isna().all()
    assert read(text, weight=1).table["weight"].tolist() == [1]
    chosen = {"columns": {"weight": "population"}}
    assert read(text, **chosen).table.loc[0, ["weight", "weight_unit"]].tolist() == [500, "population"]
    scaled = read(text, **chosen, weight_scale=2.5, weight_unit="people")
    assert scaled.table.loc[0, ["weight", "weight_unit"]].tolist() == [1250, "people"]


def test_a_missing_weight_takes_its_classs_median_and_is_listed(read):
    text = "id,class,beds\n1,clinic,10\n2,clinic,30\n3,clinic,-999\n4,clinic,0\n5,ems,100\n6,water,\n7,ems,-4\n"
    reading = read(text, asset_class=None, columns={"weight": "beds"})
    assert reading.table["weight"].tolist() == [10, 30, 20, 0, 100, 30]
    assert reading.weights_filled == ("sites:3", "sites:6")
    assert "sites:3" in reading.notices[1]
    assert reading.rejects["reason"].tolist() == ["its weight '-4' is negative"]


@pytest.mark.parametrize(
    ("latitude", "cells", "expected"),
    [
        ("18,25", ["1.234", "2"], [1234, 2]),
        ("18.25", ["1.234", "2"], [1.234, 2]),
        ("18.25", ["1,234", "2"], [1234, 2]),
        ("18.25", ["1,234", "2,5"], [1.234, 2.5]),
        ("18", ["1.234,5", "1 200"], [1234.5, 1200]),
        ("18", ["1,234,567.5", "1'200"], [1234567.5, 1200]),
    ],
)
def test_the_decimal_mark_follows_the_column_and_then_the_file(read, latitude, cells, expected):
    text = "id;lat;lon;weight\n" + "".join(f"{row};{latitude};-66;{cell}\n" for row, cell in enumerate(cells))
    assert read(text).table["weight"].tolist() == expected


@pytest.mark.parametrize("cell", ["1,234", "1.234"])
def test_an_ambiguous_number_names_the_flag_that_settles_it(read, cell):
    text = f"id;weight\n1;{cell}\n"
    with pytest.raises(ResilienceError, match=f"'{cell}'.*line 2.*--decimal"):
        read(text)
    assert read(text, decimal=cell[1]).table["weight"].tolist() == [1.234]
