"""A storm's track, and the greatest wind that it brings to each place.

Winds are in knots, sustained for one minute, 10 m above the sea. The profile is a modified Rankine vortex (Depperman
1947; Hughes 1952): wind rises in a straight line to its maximum, and then falls as a power of the distance. In each
quadrant, the powers are those that take it through the track's own wind radii.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd

from resilience_graph.errors import ResilienceError
from resilience_graph.model.problem import Flags, Floats
from resilience_graph.model.sphere import RADIUS_KM, arc_km, directions

KM_PER_MILE = 1.609344
KM_PER_NAUTICAL_MILE = 1.852
MS_PER_KT = KM_PER_NAUTICAL_MILE / 3.6
# Both from Harper, Kepert and Ginger 2010 (WMO/TD 1555).
GUST_FACTOR = 1.23  # a 3-second gust over the one-minute wind, where that comes off the sea
PART_OF_ONE_MINUTE = {1: 1.0, 2: 1.0, 3: 1.0, 10: 0.93}  # a storm's greatest wind, by the minutes that it averages

GALE_KT = 34  # a storm misses a place that gets less
THRESHOLDS_KT = (64, 50, GALE_KT)  # from the eye outwards
QUADRANTS = ("ne", "se", "sw", "nw")
RADII = tuple(f"r{kt}_{quadrant}_km" for kt in THRESHOLDS_KT for quadrant in QUADRANTS)

_STEP_HOURS = 0.25
_DECAY = 0.5  # the power where no radius gives one (Riehl 1963)
_REACH_KM = 1500  # there is no wind further from the centre
_BRIDGED_HOURS = 12  # a fix with no radii takes them from its neighbours, if those are no further apart
_EYE_WITHIN = 0.8  # an estimated radius of maximum wind is at most this part of a given wind radius


@dataclass(frozen=True, eq=False)
class Track:
    """`fixes` has time (UTC, rising), latitude, longitude, wind_kt, rmw_km and `RADII`, with NaN for unknown."""

    name: str
    fixes: pd.DataFrame
    notes: tuple[str, ...] = ()  # how it was read
    dated: bool = True  # False if the file gave lead hours alone, so that only differences of time mean anything
    averaging_minutes: int = 1  # of the winds that the radii are for; wind_kt is always for one minute

    @property
    def hours(self) -> Floats:
        """Of each fix, from the first."""
        return ((self.fixes["time"] - self.fixes["time"].iloc[0]) / pd.Timedelta(hours=1)).to_numpy()


def peak_wind_kt(track: Track, latitude: Floats, longitude: Floats) -> Floats:
    """The greatest wind at each place as the storm passes; 0 where there is no position."""
    placed, points = _placed(latitude, longitude)
    peaks, found = np.zeros(len(placed)), np.zeros(len(points))
    if not len(points):
        return peaks
    steps = _steps(track)
    centres = directions(steps["latitude"], steps["longitude"])
    middle = points[len(points) // 2]
    nearest_km = arc_km(centres @ middle) - arc_km(points @ middle).max()  # no place is nearer to that step
    wind, eye = steps["wind_kt"], steps["rmw_km"]
    radii = np.column_stack([steps[name] for name in RADII]).reshape(-1, len(THRESHOLDS_KT), len(QUADRANTS))
    thresholds = np.array(THRESHOLDS_KT) / PART_OF_ONE_MINUTE[track.averaging_minutes]

    # The nearest steps go first, so that most later ones can raise few peaks or none.
    for step in np.argsort(arc_km(centres @ middle), kind="stable"):
        if nearest_km[step] > _REACH_KM or wind[step] <= found.min():
            continue
        profiles = _profiles(wind[step], eye[step], thresholds, radii[step])
        cosines = points @ centres[step]
        beyond_eye = np.array([max(arc_km(cosines.max()), profiles[0][0][0])])
        ceiling = max(_wind_at(beyond_eye, profile)[0] for profile in profiles)
        rows = np.flatnonzero(found < ceiling)
        if len(rows):
            bearing = _bearing(steps["latitude"][step], steps["longitude"][step], points[rows])
            found[rows] = np.maximum(found[rows], _wind_around(arc_km(cosines[rows]), bearing, profiles))
    peaks[placed] = found
    return peaks


def track_distance_km(track: Track, latitude: Floats, longitude: Floats) -> Floats:
    """How near the storm's centre comes to each place; NaN where there is no position."""
    placed, points = _placed(latitude, longitude)
    distances = np.full(len(placed), np.nan)
    distances[placed] = _nearest(track, points)[0]
    return distances


def nearest_approach(track: Track, latitude: Floats, longitude: Floats, weights: Floats | None = None) -> datetime:
    """When the storm comes nearest to the weighted centre of the places, to the quarter of an hour."""
    placed, points = _placed(latitude, longitude)
    if not len(points):
        raise ResilienceError("No asset has a position, so a storm cannot reach any. Load assets with coordinates.")
    weight = np.ones(len(points)) if weights is None else np.nan_to_num(np.asarray(weights, dtype=float)[placed])
    centre = (weight if weight.sum() > 0 else np.ones(len(points))) @ points
    hour = _nearest(track, centre[None] / np.linalg.norm(centre))[1][0]
    return (track.fixes["time"].iloc[0] + pd.Timedelta(hours=hour)).round("15min").to_pydatetime()


def passage_cautions(track: Track, latitude: Floats, longitude: Floats, peaks_kt: Floats) -> Iterator[str]:
    """Whether the storm misses these places, or its track stops while it is still over them."""
    points = _placed(latitude, longitude)[1]
    if not len(points):
        return
    if peaks_kt.max() < GALE_KT:
        yield (
            f"{track.name} misses the assets: its centre comes no nearer than {_nearest(track, points)[0].min():,.0f} "
            f"km, and the greatest wind at any is {peaks_kt.max():.0f} kt. Check the storm, and the signs of its "
            "latitudes and longitudes."
        )
        return
    for verb, end in (("begins", track.fixes.head(1)), ("ends", track.fixes.tail(1))):
        alone = Track(track.name, end, averaging_minutes=track.averaging_minutes)
        winds = peak_wind_kt(alone, latitude, longitude)
        if ((winds >= GALE_KT) & (winds >= peaks_kt - 1e-6)).any():
            yield f"The track {verb} while some assets have their greatest wind, so that may be understated."


def profile_notes(track: Track) -> Iterator[str]:
    """How the wind is found, and what had to be estimated."""
    yield (
        "Wind is sustained for one minute at 10 m, from a modified Rankine vortex through the track's wind radii, "
        "every 15 minutes. It is wind over the sea: hills and rough ground are not modelled, nor are rain and surge."
    )
    gales = track.fixes["wind_kt"] > GALE_KT
    sizes = _sizes(track)[gales]
    if missing := int(sizes["rmw_km"].isna().sum()):
        yield (
            f"The radius of maximum wind is estimated from wind and latitude (Willoughby, Darling and Rahn 2006) at "
            f"{missing:,} of the {len(sizes):,} fixes above {GALE_KT} kt."
        )
    if missing := int((~(sizes[list(RADII)] > 0).any(axis="columns")).sum()):
        yield (
            f"There are no wind radii at {missing:,} of the {len(sizes):,} fixes above {GALE_KT} kt. There the storm "
            "is taken as round, and its wind falls with the square root of the distance (Riehl 1963)."
        )


def _sizes(track: Track) -> pd.DataFrame:
    """The radii at each fix. Archives leave them out at the extra fixes, such as landfalls."""
    sizes, hours = track.fixes.reindex(columns=["rmw_km", *RADII]).astype(float), track.hours
    for name in sizes:
        if (known := sizes[name].notna()).any():
            when = pd.Series(hours, index=sizes.index).where(known)
            between = np.interp(hours, hours[known], sizes[name][known])
            sizes[name] = np.where(when.bfill() - when.ffill() <= _BRIDGED_HOURS, between, np.nan)
    return sizes


def _path(track: Track) -> tuple[Floats, Floats, Floats]:
    """The hour, latitude and longitude of each step. Every fix is one."""
    hours = np.union1d(np.arange(0, track.hours[-1], _STEP_HOURS), track.hours)
    longitude = np.unwrap(track.fixes["longitude"].to_numpy(), period=360)
    return hours, np.interp(hours, track.hours, track.fixes["latitude"]), np.interp(hours, track.hours, longitude)


def _steps(track: Track) -> dict[str, Floats]:
    at_fixes = _sizes(track).assign(wind_kt=track.fixes["wind_kt"])
    # Willoughby, Darling and Rahn 2006, equation 7a.
    estimate = 46.4 * np.exp(-0.0155 * MS_PER_KT * at_fixes["wind_kt"] + 0.0169 * track.fixes["latitude"].abs())
    for kt in THRESHOLDS_KT:
        widest = at_fixes[[name for name in RADII if name.startswith(f"r{kt}")]].max(axis="columns")
        estimate = np.fmin(estimate, _EYE_WITHIN * widest.where(widest > 0))
    at_fixes["rmw_km"] = at_fixes["rmw_km"].fillna(estimate)
    hours, latitude, longitude = _path(track)
    steps = {str(name): np.interp(hours, track.hours, values) for name, values in at_fixes.items()}
    return steps | {"latitude": latitude, "longitude": longitude}


_Profile = tuple[list[float], list[float]]  # km and kt, from the radius of maximum wind to the storm's reach


def _profiles(wind: float, eye_km: float, thresholds: Floats, radii: Floats) -> list[_Profile]:
    """One for each quadrant. A quadrant with no radius for a wind that others have never reaches that wind."""
    usable = (thresholds < wind) & (radii > eye_km).any(axis=1)
    profiles = []
    for own in radii[usable].T.tolist():
        km, kt = [eye_km], [wind]
        for threshold, radius in zip(thresholds[usable].tolist(), own, strict=True):
            if km[-1] < radius < _REACH_KM:
                km.append(radius)
                kt.append(threshold)
            elif radius <= eye_km and len(km) == 1:
                kt[0] = threshold
        decay = max(_DECAY, np.log(kt[-2] / kt[-1]) / np.log(km[-1] / km[-2])) if len(km) > 1 else _DECAY
        profiles.append(([*km, _REACH_KM], [*kt, kt[-1] * (km[-1] / _REACH_KM) ** min(decay, 2)]))
    return profiles


def _wind_at(km: Floats, profile: _Profile) -> Floats:
    radii, winds = np.log(profile)
    outside = np.exp(np.interp(np.log(np.maximum(km, 1e-9)), radii, winds, right=-np.inf))
    return outside * np.minimum(km / profile[0][0], 1)


def _wind_around(km: Floats, bearing: Floats, profiles: list[_Profile]) -> Floats:
    """A quadrant's profile holds along its middle, and blends into the next one's."""
    winds = np.zeros(len(km))
    for number, profile in enumerate(profiles):
        weight = 1 - np.abs((bearing - 45 - 90 * number + 180) % 360 - 180) / 90
        near = weight > 0
        winds[near] += weight[near] * _wind_at(km[near], profile)
    return winds


def _nearest(track: Track, points: Floats) -> tuple[Floats, Floats]:
    """Each point's distance from the track in km, and the hour at which the storm is there."""
    from scipy.spatial import KDTree

    hours, latitude, longitude = _path(track)
    centres = directions(latitude, longitude)
    step = KDTree(centres).query(points)[1]
    chords, when = np.full(len(points), np.inf), np.zeros(len(points))
    for other in (np.maximum(step - 1, 0), np.minimum(step + 1, len(hours) - 1)):
        leg, offset = centres[other] - centres[step], points - centres[step]
        along = ((leg * offset).sum(axis=1) / np.maximum((leg**2).sum(axis=1), 1e-30)).clip(0, 1)
        chord = np.linalg.norm(offset - along[:, None] * leg, axis=1)
        when = np.where(chord < chords, hours[step] + along * (hours[other] - hours[step]), when)
        chords = np.minimum(chord, chords)
    return 2 * RADIUS_KM * np.arcsin(np.minimum(chords / 2, 1)), when


def _placed(latitude: Floats, longitude: Floats) -> tuple[Flags, Floats]:
    """Which places have a position, and their directions."""
    points = directions(np.asarray(latitude, dtype=float), np.asarray(longitude, dtype=float))
    placed = np.isfinite(points.sum(axis=1))
    return placed, points[placed]


def _bearing(latitude: float, longitude: float, points: Floats) -> Floats:
    """Degrees clockwise from north."""
    phi, lam = np.radians([latitude, longitude])
    east = np.array([-np.sin(lam), np.cos(lam), 0])
    north = np.array([-np.sin(phi) * np.cos(lam), -np.sin(phi) * np.sin(lam), np.cos(phi)])
    return np.degrees(np.arctan2(points @ east, points @ north))
