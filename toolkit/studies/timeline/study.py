"""An outage through time: backup that runs out, repairs, and service that returns."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph.case import Case, Data, source_of
from resilience_graph.case.hours import HourlyCase, prepare_hours
from resilience_graph.case.options import HOURS, with_polytopes_read
from resilience_graph.errors import ResilienceError, log
from resilience_graph.inputs.footprint_options import FOOTPRINT, FootprintOptions
from resilience_graph.inputs.population import read_population
from resilience_graph.inputs.table_options import TABLES, TableOptions
from resilience_graph.inputs.tracks import read_track
from resilience_graph.model import Flags, Floats, Rules, checks, matching, public
from resilience_graph.model.storm import Track
from resilience_graph.studies.batch import BATCH
from resilience_graph.studies.result import NAMING_COLUMNS, save
from resilience_graph.studies.timeline import causes, small_print, times
from resilience_graph.studies.timeline.observed import Observed, Validation, read_observed, set_beside
from resilience_graph.studies.timeline.residents import Residents, areas_of, populated, residents_of
from resilience_graph.studies.timeline.result import Timeline
from resilience_graph.studies.timeline.sampling import Courses, Trial, medians, sampled, with_events
from resilience_graph.words import either, option

# Dollars of 2023 for a person-day without each: FEMA's Standard Economic Values, version 13, read at second hand.
RATES = {"power": 213.0, "water": 150.0, "wastewater": 71.0, "comms": 151.0}
SAMPLES = 100  # of a hazard, unless others are asked for
_CRITICAL = "health_care"
_PERCENTILES = (5, 95)


@public(HOURS, FOOTPRINT, TABLES, BATCH)
def timeline(
    data: Data,
    failed: str | Sequence[str] | Path | None = None,
    *,
    durations: Mapping[str, str | float] | str | Path | None = None,
    crews: int | Mapping[str, int] | None = None,
    hazard: str | Path | None = None,
    storm: str | Path | None = None,
    storm_name: str | None = None,
    fragility: str | Path | pd.DataFrame | None = None,
    protected: str | Sequence[str] | None = None,
    at: str | float | datetime | Sequence[str | float | datetime] | None = None,
    start: str | datetime | None = None,
    days: float | None = None,
    samples: int | None = None,
    seed: int = 0,
    population: str | Path | None = None,
    population_column: str | None = None,
    population_crs: str | None = None,
    population_layer: str | None = None,
    areas: str | Path | None = None,
    critical: str | Sequence[str] | None = None,
    outage_below: float = 0.5,
    rates: Mapping[str, float] | None = None,
    observed: str | Path | None = None,
    write: bool = True,
    **options: Any,
) -> Timeline:
    """Follow an outage hour by hour, from named failures, a footprint or a storm. Ctrl-C returns the finished samples.

    Parameters
    ----------
    failed : str, sequence of str or Path, optional
        The assets or classes that fail at hour 0, or the Path of a table of them. Default: those with a duration.
    durations : mapping, str or Path, optional
        By class or asset, how long its repair takes, as "30h" or "4d"; or a table of them. A bare number is hours.
    crews : int or mapping, optional
        How many repairs can go on at once in each sector, or that by sector. Named failures otherwise have a crew each.
    hazard : str or Path, optional
        A footprint: polygons, a raster, a grid of points or a ShakeMap.
    storm, storm_name : str or Path, and str, optional
        A storm's track, and which storm if the file has several. Hour 0 is its nearest approach.
    fragility : str, Path or DataFrame, optional
        A table of curves, or the name of a shipped set.
    protected : str or sequence of str, optional
        Classes or assets that the hazard does not damage.
    at : str, float, datetime or a sequence of them, optional
        When to give the levels: hours ("36h" or 36), days ("3d") or timestamps, which are UTC unless they say.
    start : str or datetime, optional
        The time of hour 0, if there is no storm to give it.
    days : float, optional
        How long to follow it. Default: 90 for a hazard, and otherwise until the repairs end; or longer to reach `at`.
    samples : int, optional
        How many times to draw a hazard's damage. Default: 100.
    population : str or Path, optional
        Points, polygons or a raster of people. They become the weights, and a region counts its own residents.
    population_column, population_crs, population_layer : str, optional
        That file's column or band of people; its coordinate system, if it declares none; its layer, if it has several.
    areas : str or Path, optional
        Named polygons to give levels for. Default: the graph's areas.
    critical : str or sequence of str, optional
        The classes or assets whose hours of going dark and coming back are listed. Default: health_care.
    outage_below : float, default 0.5
        The service level under which an asset is dark.
    rates : mapping, optional
        By service, dollars for a person-day without it. Default: FEMA's, for power, water, wastewater and comms.
    observed : str or Path, optional
        A record of outages by place and date, to set beside the run.
    """
    tables, options = TableOptions.among(options), with_polytopes_read(options)
    names, durations = causes.named_and_timed(failed, durations, tables)
    harming: dict[str, Any] = {"fragility": fragility, "protected": checks.words(protected or (), "protected")}
    reading = FootprintOptions.among(options).stated()
    homes: dict[str, Any] = {"population_column": population_column, "population_crs": population_crs}
    homes |= {"population_layer": population_layer}
    _require_one_cause(names, hazard, storm)
    _only_with(not names, f"{option('hazard')} or {option('storm')}", harming | {"samples": samples})
    _only_with(hazard, option("hazard"), reading)
    _only_with(storm, option("storm"), {"storm_name": storm_name})
    _only_with(population, option("population"), homes)
    crews, seed = causes.checked_crews(crews), checks.seed(seed)
    samples = checks.whole_number(SAMPLES if samples is None else samples, "The number of samples", most=10_000_000)
    outage_below = checks.number(outage_below, "The service level of an outage", most=1, exclusive=True)
    days = days if days is None else checks.number(days, "The number of days", most=times.MOST_DAYS, exclusive=True)
    moments = None if at is None else times.read_moments(at)
    began = None if start is None else times.timestamp(start, option("start"))
    track = None if storm is None else read_track(storm, name=storm_name, options=tables)
    is_dated = track is not None and track.dated
    _only_with(not is_dated, "a cause that has no dates: a storm's hour 0 is its nearest approach", {"start": start})
    record = _read_record(observed, began or is_dated, tables)

    source, region = source_of(data), HOURS["region"].checked("region", options.get("region"))
    if population is None:
        case, served = prepare_hours(data, options), None
    else:
        people = read_population(
            population,
            tables,
            column=population_column,
            crs=population_crs,
            layer=population_layer,
            prefix="population_",
        )
        network, served = populated(source, region, people, population)
        case = HourlyCase(network, {**options, "region": None})
        case.checked()
    residents = residents_of(case, areas_of(source, areas), region and source.outlined(region), served)
    if record and residents.areas.empty and (record.rows["id"] + record.rows["name"] != "").any():
        raise ResilienceError(f"{observed} is a record by place, but no area is served. Give some: {option('areas')}.")
    is_critical, worth = _critical(case, critical), _rates(rates, residents, case.network.rules)

    if names:
        cause = causes.named_failures(case, names, durations, crews)
    else:
        cause = causes.hazard_of(
            case, track, crews, footprint=hazard and Path(hazard), tables=tables, **harming, **reading
        )
    began = cause.nearest if is_dated else began
    asked = None if moments is None else times.hours_of(moments, began)
    recorded = record.hours_from(began) if record else np.empty(0)
    until = _until(days, cause.end, asked, recorded)
    hours = np.unique([*times.usual_hours(until), *recorded[recorded <= until], *([] if asked is None else asked)])
    trial = Trial(case.clock, cause.harm, seed, hours, until, outage_below, residents.shares)
    trial = trial if cause.harm.is_random else with_events(trial)
    shown = np.isin(trial.hours, trial.hours if asked is None else asked)

    courses, interrupted = sampled(trial, samples if cause.harm.is_random else 1, options)
    curves = pd.DataFrame(residents.levels(courses.lost), index=pd.Index(trial.hours, name="hour"))
    area_levels = residents.area_levels(courses.lost)
    validation = _set_beside(record, began, curves, residents, area_levels, track) if record else None

    notes = [*cause.notes, *small_print.on_people(case), *small_print.on_backup(case), *case.notes, *residents.notes]
    notes += small_print.on_figures(courses, cause.harm.is_random, seed, trial.hours[shown], outage_below)
    notes += [*small_print.on_dollars(residents, worth, rates or {}), *(validation.notes if validation else ())]
    stated: dict[str, Any] = {"failed": names, "durations": durations, "crews": crews, "hazard": hazard, "storm": storm}
    stated |= {"storm_name": storm_name, **harming, **reading, "at": at, "start": start, "days": days}
    stated |= {"samples": None if names else samples, "seed": seed, "population": population, **homes, "areas": areas}
    stated |= {"critical": critical, "outage_below": outage_below, "rates": rates, "observed": observed}
    stated |= tables.given()
    inside, assets = case.network.assets["inside"].to_numpy(), _asset_table(case, courses)
    study = Timeline(
        cause=cause.words,
        start=began,
        until=until,
        samples=courses.count,
        services=curves[shown],
        intervals=_intervals(courses, curves, shown) if courses.count > 1 else None,
        people=residents.people,
        days_lost=dict(zip(curves, (courses.lost_hours @ trial.shares / 24).tolist(), strict=True)),
        person_days_intervals=_person_days_intervals(courses, residents.people) if courses.count > 1 else None,
        rates=worth,
        assets=assets[inside].reset_index(drop=True),
        levels=pd.DataFrame((1 - courses.lost[shown].T[inside]).round(12), assets["key"][inside], curves.index[shown]),
        critical=assets[is_critical].sort_values(["dark_at", "hours_lost"], ascending=[True, False], ignore_index=True),
        track=_fixes(track, cause.nearest, began) if track and cause.nearest else None,
        observed=validation,
        notes=tuple(dict.fromkeys(notes)),
        _areas=residents.areas[["key", "name"]],
        _area_levels={name: levels[:, shown] for name, levels in area_levels.items()},
        _area_people=residents.area_weights if residents.in_people else {},
        _curves=curves,
        _cautions=cause.cautions,
        interrupted=interrupted,
        _provenance=case.provenance(stated, region=region),
    )
    return save(study, data, write)


def _require_one_cause(names: Sequence[str], hazard: Any, storm: Any) -> None:
    named = either("failed assets with --duration WHO=30h", "failed assets with their `durations`")
    choices = f"{named}, a footprint with {option('hazard')}, or a track with {option('storm')}"
    count = bool(names) + (hazard is not None) + (storm is not None)
    if count != 1:
        raise ResilienceError(f"{'A timeline has one cause' if count else 'Nothing fails'}. Give {choices}.")


def _only_with(present: Any, what: str, given: Mapping[str, Any]) -> None:
    for keyword, value in given.items():
        if not present and value is not None and not (isinstance(value, tuple) and not value):
            raise ResilienceError(f"{option(keyword)} goes only with {what}. Leave it out.")


def _read_record(path: str | Path | None, has_start: Any, tables: TableOptions) -> Observed | None:
    if path is None:
        return None
    if not has_start:
        raise ResilienceError(f"A record has dates, so hour 0 needs one too. Add {option('start')}.")
    return read_observed(path, options=tables)


def _set_beside(
    record: Observed,
    start: datetime | None,
    curves: pd.DataFrame,
    residents: Residents,
    area_levels: Mapping[str, Floats],
    track: Track | None,
) -> Validation:
    """A record of totals needs no areas."""
    hours = curves.index.to_numpy()
    if len(residents.areas):
        return set_beside(record, start, hours, residents.areas, area_levels, residents.area_weights, track)
    everywhere = pd.DataFrame({"key": ["all"], "id": "all", "name": "all", "latitude": np.nan, "longitude": np.nan})
    levels = {name: curves[[name]].to_numpy().T for name in residents.overall}
    return set_beside(record, start, hours, everywhere, levels, dict.fromkeys(levels, np.ones(1)), track)


def _fixes(track: Track, nearest: datetime, start: datetime | None) -> pd.DataFrame:
    """A forecast with lead hours alone has no times, unless the user gave a start."""
    fixes = track.fixes[["latitude", "longitude", "wind_kt"]].reset_index(drop=True)
    fixes.insert(0, "hour", times.hours_after(nearest, track.fixes["time"]))
    fixes.insert(0, "time", [start and times.stamped(start, hour) for hour in fixes["hour"]])
    return fixes


def _until(days: float | None, end: float, asked: Floats | None, recorded: Floats) -> float:
    last = 0 if asked is None else asked.max()
    if days is None:
        return float(max(end, last, *recorded))
    if last > 24 * days:
        raise ResilienceError(
            f"{option('at')} reaches day {last / 24:g}, but {option('days')} ends at day {days:g}. Leave "
            f"{option('days')} out, or raise it."
        )
    return 24 * days


def _intervals(courses: Courses, curves: pd.DataFrame, shown: Flags) -> dict[str, pd.DataFrame]:
    high, low = np.clip(1 - np.percentile(courses.curves, _PERCENTILES, axis=0).astype(float), 0, 1).round(6)
    return {
        name: pd.DataFrame({"low": low[:, column], "high": high[:, column]}, curves.index)[shown]
        for column, name in enumerate(curves)
    }


def _person_days_intervals(courses: Courses, people: Mapping[str, float]) -> dict[str, tuple[float, float]]:
    low, high = (np.percentile(courses.totals.astype(float), _PERCENTILES, axis=0) / 24).tolist()
    return {name: (count * low[column], count * high[column]) for column, (name, count) in enumerate(people.items())}


def _asset_table(case: Case, courses: Courses) -> pd.DataFrame:
    digits = 2 if courses.count > 1 else 9
    return case.network.assets[NAMING_COLUMNS].assign(
        dark_at=medians(courses.dark_at).round(digits),
        back_at=medians(courses.back_at).round(digits),
        dark_chance=courses.dark.round(12),
        still_dark_chance=courses.still_dark.round(12),
        hours_lost=courses.lost_hours,
    )


def _critical(case: Case, critical: str | Sequence[str] | None) -> Flags:
    network, inside = case.network, case.network.assets["inside"].to_numpy()
    if critical is None:
        return inside & (network.assets["class"] == _CRITICAL).to_numpy()
    names = checks.words(critical, "critical")
    for name in names:
        if not (matching(network, [name]) & inside).any():
            raise ResilienceError(f"No {name} lies in the region. Change {option('critical')} or the region.")
    return inside & matching(network, names)


def _rates(stated: Mapping[str, float] | None, residents: Residents, rules: Rules) -> dict[str, float | None]:
    own = checks.table_of(checks.number)({} if stated is None else stated, "rates")
    if own and not residents.in_people:
        raise ResilienceError(f"A rate is for a person-day, but no people are counted. Add {option('population')}.")
    for name in own:
        if checks.choice(name, "service", rules.services) not in residents.overall:
            log.warning("Nobody here is counted as using %s, so its rate is not used.", name)
    return {name: (RATES | own).get(name) for name in residents.overall if residents.in_people}
