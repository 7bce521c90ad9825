import json
import re

import pyproj
import pytest
import shapely

from resilience_graph.errors import ResilienceError

PLACE = (-22.91, -43.1625)  # 22°54'36"S 43°09'45"W
EAST, NORTH = pyproj.Transformer.from_crs(4326, 31983, always_xy=True).transform(PLACE[1], PLACE[0])
POINT = shapely.Point(PLACE[1], PLACE[0])
TOWN = "id,lat,lon\n" + "".join(f"{row},18.{row}1,-66.{row}2\n" for row in range(8))


def first_position(reading):
    return tuple(reading.table.loc[0, ["latitude", "longitude"]])


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Latitude;Longitude", "-22,91;-43,1625"),
        ("lng;lat", "-43.1625;-22.91"),
        ("Breitengrad;Längengrad", "-22,91;-43,1625"),
        ("POINT_Y;POINT_X", "-22.91;-43.1625"),
        ("decimalLatitude;decimalLongitude", "-22.91;-43.1625"),
        ("LATITUDE_D;LONGITUDE_", "-22.91;-43.1625"),
        ("Latitude (°S);Longitude (°W)", "22.91;43.1625"),
        ("lat;lon", "22.91S;43.1625 W"),
        ("lat;lon", "S 22.91°;W 43.1625°"),
        ("lat;lon", "22°54'36\"S;043°09'45.0\"W"),
        ("lat;lon", "22º 54′ 36″ Sul;43º 09′ 45″ Oeste"),
        ("latitud;longitud", "22°54'36,0''S;43°09'45,0''O"),
        ("lat;lon", "-22 54 36;-43 09 45"),
        ("lat;lon", "-22:54:36;-43:09:45"),
        ("lat;lon", "22-54-36.0S;043-09-45.0W"),
        ("lat;lon", "-22d54m36s;-43d9m45s"),
        ("lat;lon", "22°54.6'S;43°9.75'W"),
        ("lat;lon", "225436S;0430945W"),
        ("lat;lon", "43°09'45\"W;22°54'36\"S"),
        ("LAT_DMS;LATDIR;LON_DMS;LONDIR", "22,54,36;S;43,9,45;W"),
        ("lat_deg;lat_min;lat_sec;lat_dir;lon_deg;lon_min;lon_sec;lon_dir", "22;54;36;S;43;9;45;W"),
        ("LAT_D;LAT_M;LAT_S;LON_D;LON_M;LON_S", "-22;54;36;-43;9;45"),
        ("lat;lon", "2254.6S;04309.75W"),
        ("Lattitude;Longitude (decimal)", "-22.91;-43.1625"),
        ("coordxet;coordyet", "-43.1625;-22.91"),
        ("city_lat;city_lon;facility_lat;facility_lon", "-22;-43;-22.91;-43.1625"),
        ("Coordinates", "-22.91, -43.1625"),
        ("lon_lat", "(-43.1625 -22.91)"),
        ("GPS", "22°54'36\"S 43°09'45\"W"),
        ("outline", POINT.wkt),
        ("the_geom", POINT.wkb_hex),
        ("geo_shape", shapely.to_geojson(POINT)),
        ("wkt", POINT.buffer(0.01).wkt),
        ("wkt", "LINESTRING (-43.1625 -22.9, -43.1625 -22.92)"),
        ("geom", f'"SRID=31983;POINT ({EAST} {NORTH})"'),
        ("X;Y;lat;lon", f"{EAST};{NORTH};-22.91;-43.1625"),
        ("Breite;Länge;X;Y", "12,5;80;-43,1625;-22,91"),
    ],
)
def test_positions_however_they_are_written(read, header, cells):
    assert first_position(read(f"id;{header}\n1;{cells}\n")) == pytest.approx(PLACE, abs=1e-6)


def test_o_is_east_in_german_and_needs_a_flag_where_the_language_is_unclear(read):
    assert first_position(read("id;Breite;Länge\n1;52°30' N;13°24' O\n")) == pytest.approx((52.5, 13.4))
    unclear = "id;lat;lon\n1;48°24' N;4°30' O\n"
    with pytest.raises(ResilienceError, match="--hemisphere"):
        read(unclear)
    assert first_position(read(unclear, hemisphere="W")) == pytest.approx((48.4, -4.5))


def test_projected_numbers_need_a_crs(read):
    text = f"id;Este;Norte\n1;{EAST:,.2f};{NORTH:,.2f}\n"
    with pytest.raises(ResilienceError, match="--crs"):
        read(text)
    assert first_position(read(text, crs="EPSG:31983")) == pytest.approx(PLACE, abs=1e-6)


def test_a_crs_that_does_not_fit_is_refused_or_warned_of(read):
    with pytest.raises(ResilienceError, match="look like degrees"):
        read(TOWN, crs="EPSG:31983")
    with pytest.raises(ResilienceError, match="no known map"):
        read(TOWN, crs="EPSG:0")
    assert "outside the area" in read(f"id,x,y\n1,{NORTH},{EAST}\n", crs=31983).notices[0]


def test_rows_of_another_utm_zone_are_set_aside(read):
    reading = read(f"id,fuso,x,y\n1,23S,{EAST},{NORTH}\n2,24S,{EAST},{NORTH}\n", crs="EPSG:31983")
    assert reading.rejects["id"].tolist() == ["2"]


def test_a_header_that_names_both_sides_gives_no_sign(read):
    assert first_position(read("id,Lat (N/S),Lon (E/W)\n1,52.5,13.4\n")) == (52.5, 13.4)


def test_a_doubtful_choice_of_columns_is_said(read):
    assert "'end_lat'" in read("id,start_lat,start_lon,end_lat,end_lon\n1,52,13,53,14\n").notices[0]


def test_packed_degrees_need_their_flag_and_a_hemisphere(read):
    text = "id,LAT_016,LONG_017\n1,22543600,043094500\n"
    with pytest.raises(ResilienceError, match="--packed-degrees"):
        read(text)
    with pytest.raises(ResilienceError, match="--hemisphere"):
        read(text, packed_degrees=True)
    assert first_position(read(text, packed_degrees=True, hemisphere="SW")) == pytest.approx(PLACE)
    assert first_position(read("id,lat,lon\n1,-225436,-430945\n", packed_degrees=True)) == pytest.approx(PLACE)


def test_a_swap_that_the_numbers_prove_is_undone(read):
    reading = read("id,lat,lon\n1,-118.2,34.05\n2,-118.3,34.1\n")
    assert first_position(reading) == (34.05, -118.2)
    assert "swapped back" in reading.notices[0]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (TOWN.replace("lat,lon", "lon,lat"), "Antarctica"),
        (TOWN.replace("-", ""), "--hemisphere"),
        (TOWN + "8,-66.3,18.3\n", "line 10 .*look swapped"),
        (TOWN + "8,18.3,66.3\n", "line 10 .*check the signs"),
    ],
)
def test_unlikely_positions_are_warned_of(read, text, warning):
    (notice,) = read(text).notices
    assert re.search(warning, notice)


def test_an_ordinary_town_draws_no_warning(read):
    assert read(TOWN).notices == ()


def test_no_position_loads_as_unlocated_and_an_impossible_one_is_set_aside(read):
    reading = read(TOWN + "a,,\nb,0,0\nc,-999,N/A\nd,18.2,\ne,425.2,-66\nf,about 18,-66\ng,18°61'N,66°W\nh,18.2E,66W\n")
    assert reading.table["id"][reading.table["latitude"].isna()].tolist() == ["a", "b", "c", "d"]
    assert reading.table["longitude"].count() == 8
    assert reading.rejects["id"].tolist() == ["e", "f", "g", "h"]


def test_a_shape_beats_columns_unless_they_are_named_or_it_is_missing(read):
    point = {"type": "Point", "coordinates": [-66.1, 18.1]}
    features = [
        {"properties": {"lat": 18.2, "lon": -66.2, "id": n}, "geometry": g} for n, g in enumerate([point, None])
    ]
    text = json.dumps({"features": features})
    assert read(text).table["latitude"].tolist() == [18.1, 18.2]
    assert read(text, columns={"latitude": "lat", "longitude": "lon"}).table["latitude"].tolist() == [18.2, 18.2]


def test_a_representative_position_lies_on_its_shape(read):
    horseshoe = shapely.box(10, 10, 13, 13) - shapely.box(11, 11, 12, 13)
    latitude, longitude = first_position(read(f"id;wkt\n1;{horseshoe.wkt}\n"))
    assert horseshoe.contains(shapely.Point(longitude, latitude))
    across = "POLYGON ((179.8 -17, -179.6 -17, -179.6 -16, 179.8 -16, 179.8 -17))"
    assert first_position(read(f"id;wkt\n1;{across}\n")) == pytest.approx((-16.5, -179.9))
