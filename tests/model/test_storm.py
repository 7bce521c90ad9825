import json
import pickle

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

from resilience_graph.errors import ResilienceError
from resilience_graph.inputs.tracks import read_track
from resilience_graph.model import sphere
from resilience_graph.model.storm import (
    GUST_FACTOR,
    MS_PER_KT,
    QUADRANTS,
    RADII,
    Track,
    nearest_approach,
    passage_cautions,
    peak_wind_kt,
    track_distance_km,
)

GLOBE = pyproj.Geod(a=1000 * sphere.RADIUS_KM, f=0)
START = pd.Timestamp("2030-09-01", tz="UTC")
SIZES = {f"r{kt}_{quadrant}_km": km * (1 + place / 4)
         for kt, km in {64: 40, 50: 90, 34: 200}.items() for place, quadrant in enumerate(QUADRANTS)}  # fmt: skip


def track_of(latitude, longitude, wind_kt=120.0, hours=6, **radii):
    times = START + pd.to_timedelta(hours * np.arange(len(latitude)), unit="h")
    fixes = {"time": times, "latitude": latitude, "longitude": longitude, "wind_kt": wind_kt}
    return Track("Test", pd.DataFrame(fixes | radii).reindex(columns=[*fixes, "rmw_km", *RADII]))


def away(latitude, longitude, bearing, km):
    bearing, km = np.broadcast_arrays(np.atleast_1d(bearing), km)
    east, north, _ = GLOBE.fwd(np.full(len(km), longitude), np.full(len(km), latitude), bearing, 1000.0 * km)
    return north, east


@pytest.mark.parametrize("centre", [(18, -66), (-17, 179.9), (-30, -179.9)])
def test_the_profile_passes_through_each_quadrant_s_radii(centre):
    track = track_of([centre[0]] * 2, [centre[1]] * 2, rmw_km=20, **SIZES)
    for place, quadrant in enumerate(QUADRANTS):
        radii = [0, 10, 20, *(SIZES[f"r{kt}_{quadrant}_km"] for kt in (64, 50, 34)), 1600]
        winds = peak_wind_kt(track, *away(*centre, 45 + 90 * place, radii))
        assert winds == pytest.approx([0, 60, 120, 64, 50, 34, 0], abs=0.01)
    between = peak_wind_kt(track, *away(*centre, 45, (40 * 90) ** 0.5))
    assert between == pytest.approx((64 * 50) ** 0.5)
    north_east, north, north_west = peak_wind_kt(track, *away(*centre, [45, 0, -45], 100))
    assert north == pytest.approx((north_east + north_west) / 2) and north_west > north_east + 5


def test_a_track_with_no_radii_takes_the_published_relations():
    eye = 46.4 * np.exp(-0.0155 * 100 * 0.514444 + 0.0169 * 20)
    winds = peak_wind_kt(track_of([-20, -20], [60, 60], 100), *away(-20, 60, [10, 100, 250], [eye, 4 * eye, eye / 2]))
    assert winds == pytest.approx([100, 50, 50], abs=0.01)


def test_a_quadrant_with_no_radius_never_reaches_that_wind():
    track = track_of([20, 20], [0, 0], 80, rmw_km=20, **SIZES | {"r64_sw_km": 0})
    assert peak_wind_kt(track, *away(20, 0, [45, 225], 20)) == pytest.approx([80, 64], abs=0.01)


def test_a_landfall_fix_takes_its_radii_from_its_neighbours():
    path, places = ([20, 20.2, 20.4], [0, 0, 0]), away(20.2, 0, [90, 270], 150)
    holed = {name: [km, np.nan, km] for name, km in SIZES.items()}
    whole = peak_wind_kt(track_of(*path, hours=3, **SIZES), *places)
    assert peak_wind_kt(track_of(*path, hours=3, **holed), *places) == pytest.approx(whole)
    assert peak_wind_kt(track_of(*path, hours=3), *places) != pytest.approx(whole, abs=2)


def test_the_peak_is_the_greatest_of_every_quarter_hour():
    rng = np.random.default_rng(0)
    track = track_of([17, 18, 18.5], [-64, -66, -67], [140, 90, 120], hours=1.5, rmw_km=[15, 40, 25], **SIZES)
    latitude, longitude = rng.uniform(15, 21, 200), rng.uniform(-70, -62, 200)
    steps = track.fixes.set_index("time").resample("15min").interpolate().reset_index()
    each = [peak_wind_kt(Track("Step", steps[row : row + 1]), latitude, longitude) for row in range(len(steps))]
    assert peak_wind_kt(pickle.loads(pickle.dumps(track)), latitude, longitude) == pytest.approx(np.max(each, axis=0))


def test_crossing_180_degrees_changes_nothing():
    latitude, east = np.array([-17.5, -16, -17, np.nan]), np.array([-0.3, 0.4, 180, 0])
    usual, crossing = track_of([-17, -17], [1, -1], **SIZES), track_of([-17, -17], [-179, 179], **SIZES)
    beyond = (east + 360) % 360 - 180
    winds = peak_wind_kt(crossing, latitude, beyond)
    assert winds == pytest.approx(peak_wind_kt(usual, latitude, east)) and (winds > 0).tolist() == [1, 1, 0, 0]
    distances = track_distance_km(crossing, latitude, beyond)
    assert distances[:2] == pytest.approx([55.66, 111.32], abs=0.02) and np.isnan(distances[3])


def test_the_nearest_approach_is_to_the_weighted_centre():
    track, latitude, longitude = track_of([0, 0], [178, -178], hours=8), [1, 1, np.nan], [179, -179, 0]
    hours = [
        (nearest_approach(track, latitude, longitude, weights) - START) / pd.Timedelta(hours=1)
        for weights in ([1, 1, 9], [3, 1, 0], [0, 0, 0])
    ]
    assert hours == [4, 3, 4]
    with pytest.raises(ResilienceError, match="No asset has a position"):
        nearest_approach(track, [np.nan], [np.nan], [1])


@pytest.mark.parametrize(
    ("longitude", "said"), [(0, ""), (3.2, "The track ends"), (-3.2, "The track begins"), (12, "Test misses")]
)
def test_says_when_the_track_misses_or_stops_short(longitude, said):
    track, place = track_of([20] * 3, [-3, 0, 3], **SIZES), (np.array([20.5]), np.array([longitude]))
    cautions = list(passage_cautions(track, *place, peak_wind_kt(track, *place)))
    assert [caution[: len(said)] for caution in cautions] == [said] * bool(said)


def test_gusts():
    assert abs(100 * MS_PER_KT * GUST_FACTOR - 63.28) <= 0.01


@pytest.mark.parametrize(
    ("file", "expected"),
    [("puerto-rico/maria_hurdat2.txt", (105, 68, 132)), ("observed/irma_hurdat2.txt", (51, 39, 71))],
)
def test_winds_over_puerto_rico(shared, file, expected):
    features = json.loads((shared / "data/puerto-rico/municipios.geojson").read_text(encoding="utf-8"))["features"]
    centres = shapely.get_coordinates([shapely.geometry.shape(each["geometry"]).centroid for each in features])
    winds = peak_wind_kt(read_track(shared / "data" / file), centres[:, 1], centres[:, 0])
    assert (winds.mean(), winds.min(), winds.max()) == pytest.approx(expected, rel=0.03)
