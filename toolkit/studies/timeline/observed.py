"""A run beside a record of what happened: totals by day, their error, and how well the places are ranked."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph.errors import ResilienceError, log
from resilience_graph.inputs.outages import Observed, read_observed
from resilience_graph.loaders.text import fold, words
from resilience_graph.model import Floats, Indices
from resilience_graph.model.names import AMBIGUOUS, UNKNOWN
from resilience_graph.model.storm import Track, track_distance_km
from resilience_graph.summary import PERCENT, Chart, Table, plain
from resilience_graph.words import command, counted, listed, service_name

__all__ = ["Observed", "Validation", "read_observed", "set_beside"]

_KIND_OF_PLACE = re.compile(r"^(?:municipio de|municipality of|county of) | (?:county|municipio|municipality|parish)$")
_FEWEST_RANKED = 5  # places
_RESAMPLES = 1000
_PLACES_SHOWN = 10
_VERDICTS = {
    "better": "The model ranks them better than distance does.",
    "no better": "The model does no better than distance: the difference is within what chance gives.",
    "worse": "The model does worse than distance.",
}


@dataclass(frozen=True, eq=False)
class Validation:
    """`observed` and `modelled` are the parts that are out, from 0 to 1. A correlation is NaN where there is none."""

    file: str
    service: str
    counts: str  # what the record counts, such as sites
    days: pd.DataFrame  # date, hour, places, observed, modelled, error_points, rank_correlation, distance_correlation
    places: pd.DataFrame  # key, name, observed, modelled and distance_km; means over the days
    mean_error_points: float  # whatever its sign
    largest_error_points: float
    rank_correlation: float  # Spearman's, of the places' means
    distance_correlation: float  # the same for nearness to the track
    against_distance: str | None  # better, no better or worse
    unmatched: tuple[str, ...]
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return plain(vars(self))

    @property
    def sentences(self) -> tuple[str, ...]:
        worst = self.days.loc[self.days["error_points"].abs().idxmax()]
        sentences = [
            f"Beside {self.file}, over {counted(len(self.days), 'day')}, the modelled share without "
            f"{service_name(self.service)} is off by {self.mean_error_points:.1f} points on average, and by "
            f"{self.largest_error_points:.1f} at most ({worst['date']}: {worst['modelled']:.0%} against "
            f"{worst['observed']:.0%} observed)."
        ]
        if len(self.places):
            sentences.append(self._ranking())
        if self.unmatched:
            sentences.append(f"No one area matches {listed(self.unmatched)}, so the comparison leaves that out.")
        return tuple(sentences)

    def _ranking(self) -> str:
        if len(self.places) < _FEWEST_RANKED:
            return f"There are too few places to rank: {len(self.places)}."
        if self.places["observed"].nunique() == 1:
            return "The record is the same in every place, so there is nothing to rank."
        by_model = f"Over {len(self.places):,} places the rank correlation is {self.rank_correlation:.2f}"
        if np.isnan(self.rank_correlation):
            by_model = "The model gives every place the same, so it ranks none"
        if self.against_distance is None:
            return f"{by_model}."
        return (
            f"{by_model}; plain distance from the track gives {self.distance_correlation:.2f}. "
            f"{_VERDICTS[self.against_distance]}"
        )

    @property
    def tables(self) -> tuple[Table, ...]:
        headings = {
            "date": "Date", "hour": "Hour", "observed": "Observed out", "modelled": "Modelled out",
            "error_points": "Error (points)", "rank_correlation": "Rank correlation",
            "distance_correlation": "By distance", "name": "Place", "distance_km": "From track (km)",
        }  # fmt: skip
        formats = {"Hour": ",.0f", "Error (points)": "+z.1f", "From track (km)": ",.0f"}
        formats |= dict.fromkeys(["Observed out", "Modelled out"], PERCENT)
        error = 100 * (self.places["modelled"] - self.places["observed"])
        furthest = self.places.assign(error_points=error).loc[error.abs().nlargest(_PLACES_SHOWN).index]
        titled = {
            f"Observed and modelled: {service_name(self.service)}": self.days.drop(columns="places"),
            "Places where the model is furthest off": furthest.drop(columns="key"),
        }
        return tuple(
            Table(title, rows.dropna(axis="columns", how="all").rename(columns=headings), formats)
            for title, rows in titled.items()
            if len(rows)
        )

    @property
    def charts(self) -> tuple[Chart, ...]:
        days = self.days
        rows = {"Day": days["hour"] / 24, "Observed": 100 * days["observed"], "Modelled": 100 * days["modelled"]}
        return (Chart(f"Observed and modelled: {service_name(self.service)}", pd.DataFrame(rows), "Out (%)"),)


def set_beside(
    observed: Observed,
    start: datetime | None,
    hours: Floats,
    areas: pd.DataFrame,
    levels: Mapping[str, Floats],
    people: Mapping[str, Floats],
    track: Track | None,
) -> Validation:
    """`levels` are by area and hour, and `people` by area. A record with no places is set beside all the areas."""
    service, notes = observed.service, list(observed.notes)
    if service not in levels:
        raise ResilienceError(
            f"{observed.name} is a record of {service}, and this run has {listed(levels) or 'no service'}. Name one "
            "of those in a column called service."
        )
    if not len(areas):
        raise ResilienceError(f"There are no areas to set {observed.name} beside. Load them: {command('load-areas')}.")
    rows = _in_the_run(observed, start, np.asarray(hours, dtype=float), notes)
    lost, weights = 1 - np.asarray(levels[service], dtype=float), np.nan_to_num(np.asarray(people[service], float))
    known = ~np.isnan(lost).any(axis=1) & (weights > 0)
    if not known.any():
        raise ResilienceError(f"No area of this run has {service_name(service)}. Give areas that hold its assets.")

    unmatched: tuple[str, ...] = ()
    if by_place := bool((rows["id"] + rows["name"] != "").any()):
        rows, unmatched = _matched(rows, areas, observed.name)
        if len(idle := rows["area"][~known[rows["area"]]].unique()):
            names = areas["name"].fillna(areas["key"]).iloc[idle]
            notes.append(f"The run has no {service_name(service)} in {listed(names)}, which the comparison leaves out.")
        if (rows := rows[known[rows["area"]]]).empty:
            raise ResilienceError(f"The run has no {service_name(service)} in any place of {observed.name}.")
        rows = rows.assign(modelled=lost[rows["area"], rows["step"]])
    else:
        rows = rows.assign(area=0, modelled=np.average(lost[known], axis=0, weights=weights[known])[rows["step"]])

    distance = np.full(len(areas), np.nan)
    if track is not None and by_place:
        distance = track_distance_km(track, areas["latitude"].to_numpy(float), areas["longitude"].to_numpy(float))
    cells = _by_day_and_area(rows)
    cells = cells.assign(distance_km=distance[cells["area"]], people=weights[cells["area"]] if by_place else 1.0)
    days = _days(cells, observed.counts)
    places = cells.groupby("area")[["observed", "modelled", "distance_km"]].mean().round(9)
    named = areas.iloc[places.index]
    places = pd.concat(
        [named[["key"]].assign(name=named["name"].fillna(named["key"])).set_axis(places.index), places], axis="columns"
    ).reset_index(drop=True)[: None if by_place else 0]
    by_model, by_distance = _correlations(places)
    return Validation(
        file=observed.name,
        service=service,
        counts=observed.counts,
        days=days,
        places=places,
        mean_error_points=float(days["error_points"].abs().mean()),
        largest_error_points=float(days["error_points"].abs().max()),
        rank_correlation=by_model,
        distance_correlation=by_distance,
        against_distance=None if np.isnan(by_distance) else _against_distance(places),
        unmatched=unmatched,
        notes=(_how_compared(observed.counts, by_place), *notes),
    )


def _in_the_run(observed: Observed, start: datetime | None, hours: Floats, notes: list[str]) -> pd.DataFrame:
    """The records that have an hour of the run, each with its `step` in `hours`."""
    observed.hours_from(start)
    rows = observed.rows.assign(hour=(observed.rows["time"] - pd.Timestamp(str(start))) / pd.Timedelta(hours=1))
    step = np.abs(rows["hour"].to_numpy()[:, None] - hours).argmin(axis=1)
    within = (rows["hour"] >= 0) & (np.abs(hours[step] - rows["hour"]) <= 0.5)
    if not within.any():
        raise ResilienceError(f"No record of {observed.name} falls within this run. Run it for more days.")
    if not within.all():
        dates = rows["day"][~within].drop_duplicates().sort_values().dt.strftime("%Y-%m-%d")
        notes.append(f"Records of {listed(dates, 3)} lie before hour 0 or after the run, and are left out.")
    return rows.assign(step=step)[within]


def _matched(rows: pd.DataFrame, areas: pd.DataFrame, file: str) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """The rows that have an `area`, and the places that have none. Where ids match, names are not tried."""
    places = rows[["id", "name", "state"]].drop_duplicates()
    by_id = _find(places["id"], areas["key"], str)
    by_id = np.where(by_id >= 0, by_id, _find(places["id"], areas["id"], _bare_id))
    by_name = _find(places["name"], areas["name"], fold)
    for known, form in ((areas["name"], _bare_name), (areas["key"], str), (areas["id"], _bare_id)):
        by_name = np.where(by_name == UNKNOWN, _find(places["name"], known, form), by_name)
    places["area"] = np.where((by_id < 0) & ((places["id"] == "") | (by_id < 0).all()), by_name, by_id)
    labels = (places["name"] + " " + places["state"] + (" (" + places["id"] + ")").where(places["id"] != "", "")).map(
        lambda text: " ".join(text.split())
    )
    labels = labels.where(places["name"] != "", places["id"])

    if (crossed := (by_id >= 0) & (by_name >= 0) & (by_id != by_name)).any():
        first = crossed.argmax()
        raise ResilienceError(
            f"In {file}, the id of {labels.iloc[first]} is that of {areas['key'].iloc[by_id[first]]}, and its name is "
            f"that of {areas['key'].iloc[by_name[first]]}. Correct it, or remove the column of ids."
        )
    found = places[(places["area"] >= 0) & (by_id < 0)]
    identity = found["id"].map(_bare_id) + found["state"].map(fold)
    if (shared := identity.groupby(found["area"]).transform("nunique") > 1).any():
        same = found.index[found["area"] == found["area"][shared].iloc[0]]
        raise ResilienceError(
            f"In {file}, {listed(labels[same])} match the same area. Keep one, or give each the id of its area in a "
            "column called geoid."
        )
    unmatched = tuple(dict.fromkeys(labels[places["area"] < 0]))
    if (places["area"] < 0).all():
        raise ResilienceError(
            f"No place in {file} ({listed(unmatched, 3)}) matches an area by id or by name. The areas are "
            f"{listed(areas['name'].fillna(areas['key']), 3)}. Load the record's areas: {command('load-areas')}."
        )
    if unmatched:
        log.warning("%s: no one area matches %s.", file, listed(unmatched))
    return rows.merge(places[places["area"] >= 0]), unmatched


def _find(wanted: pd.Series, known: pd.Series, form: Any) -> Indices:
    rows: dict[str, int] = {}
    for row, text in enumerate(known):
        if pd.notna(text) and (key := form(str(text))):
            rows[key] = AMBIGUOUS if key in rows else row
    return np.array([rows.get(form(text), UNKNOWN) for text in wanted])


def _bare_id(text: str) -> str:
    """Spreadsheets drop a code's leading zeros, and some programs add a decimal."""
    return re.sub(r"^0*(\d+)(?:\.0+)?$", r"\1", text)


def _bare_name(text: str) -> str:
    return fold(re.sub(r"^saint ", "st ", _KIND_OF_PLACE.sub("", " ".join(words(text)))))


def _by_day_and_area(rows: pd.DataFrame) -> pd.DataFrame:
    """Several utilities may report on one area."""
    sums = rows.assign(modelled=rows["modelled"] * rows["served"], hour=rows["hour"] * rows["served"])
    sums = sums.groupby(["day", "area"], as_index=False)[["served", "out", "modelled", "hour"]].sum()
    means = sums[["out", "modelled", "hour"]].div(sums["served"], axis="index").round(9)
    return sums[["day", "area", "served"]].join(means.rename(columns={"out": "observed"}))


def _days(cells: pd.DataFrame, counts: str) -> pd.DataFrame:
    of_record = "people" if counts.startswith("percent") else "served"
    of_model = "people" if counts == "sites" else of_record
    rows = []
    for day, own in cells.groupby("day"):
        observed = np.average(own["observed"], weights=own[of_record])
        modelled = np.average(own["modelled"], weights=own[of_model])
        hour = round(np.average(own["hour"], weights=own["served"]), 2)
        error = 100 * (modelled - observed)
        rows.append((f"{day:%Y-%m-%d}", hour, len(own), observed, modelled, error, *_correlations(own)))
    columns = ["date", "hour", "places", "observed", "modelled", "error_points"]
    return pd.DataFrame(rows, columns=[*columns, "rank_correlation", "distance_correlation"])


def _how_compared(counts: str, by_place: bool) -> str:
    where = "the record's places" if by_place else "all the areas"
    if counts == "sites":
        totals = f"The record counts sites, and the model people, in {where}; the two need not agree."
    elif counts.startswith("percent"):
        totals = f"The record gives percentages, and totals are weighted by the people of {where}."
    else:
        totals = f"Totals are over {where}, weighted by the record's {counts}."
    ranks = (
        " Rank correlation is Spearman's: 1 is the observed order, and 0 no skill. In all, it is of each place's mean."
    )
    return totals + ranks * by_place


def _spearman(first: Floats, second: Floats) -> Floats:
    """Along the last axis; NaN where either is the same throughout."""
    from scipy.stats import rankdata

    a, b = (rankdata(values, axis=-1) - (values.shape[-1] + 1) / 2 for values in (first, second))
    with np.errstate(invalid="ignore"):
        return (a * b).sum(axis=-1) / np.sqrt((a * a).sum(axis=-1) * (b * b).sum(axis=-1))


def _correlations(places: pd.DataFrame) -> tuple[float, float]:
    """Of the record with the model, and with nearness to the track."""
    if len(places) < _FEWEST_RANKED:
        return np.nan, np.nan
    observed, modelled, distance = places[["observed", "modelled", "distance_km"]].to_numpy(dtype=float).T
    return float(_spearman(observed, modelled)), float(_spearman(observed, -distance))


def _against_distance(places: pd.DataFrame) -> str:
    """Better or worse only if it is so in 95% of resamplings of the places. A model that ranks nothing scores 0."""
    picks = np.random.default_rng(0).integers(len(places), size=(_RESAMPLES, len(places)))
    observed, modelled, distance = places[["observed", "modelled", "distance_km"]].to_numpy(dtype=float).T[:, picks]
    gain = np.nan_to_num(_spearman(observed, modelled)) - np.nan_to_num(_spearman(observed, -distance))
    low, high = np.quantile(gain, [0.05, 0.95])
    return "better" if low > 0 else "worse" if high < 0 else "no better"
