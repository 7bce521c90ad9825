"""The command that follows an outage through time."""

from pathlib import Path
from typing import Annotated, Any

import typer

import resilience_graph as rg
from resilience_graph.case.options import HOURS
from resilience_graph.cli.common import DataFlags, Seed, Write
from resilience_graph.cli.flags import panel, subcommand
from resilience_graph.cli.values import pairs
from resilience_graph.inputs.footprint_options import FOOTPRINT
from resilience_graph.inputs.table_options import TABLES, amended
from resilience_graph.studies.batch import BATCH

app = typer.Typer()
_named, _hazard, _time, _people = map(panel, ("Named failures", "A hazard", "Time", "What to count"))
_WHO = "CLASS|ASSET"


@subcommand(app, HOURS, FOOTPRINT, TABLES, BATCH)
def timeline(
    data: DataFlags,
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="ASSET…", help="The failed assets or classes. Default: those with a --duration."),
    ] = None,
    failed: Annotated[
        Path | None, _named(metavar="FILE", help="Or a table of them: asset, and optionally duration.")
    ] = None,
    duration: Annotated[
        list[str] | None,
        _named(metavar=f"{_WHO}=T", help="How long its repair takes: 30h or 4d. A bare number is hours. Repeatable."),
    ] = None,
    durations: Annotated[Path | None, _named(metavar="FILE", help="A table of asset or class, and duration.")] = None,
    crews: Annotated[
        list[str] | None,
        typer.Option(metavar="N|SECTOR=N", help="Repairs at once in each sector, or in that one. Repeatable."),
    ] = None,
    hazard: Annotated[
        Path | None, _hazard(metavar="FILE", help="A footprint: polygons, a raster, a grid of points or a ShakeMap.")
    ] = None,
    storm: Annotated[
        Path | None, _hazard(metavar="TRACK", help="A storm's track: HURDAT2, IBTrACS or a table of fixes.")
    ] = None,
    storm_name: Annotated[str | None, _hazard(metavar="NAME", help="Which storm, if the file has several.")] = None,
    fragility: Annotated[str | None, _hazard(metavar="FILE", help="Curves by class, or a shipped set's name.")] = None,
    protect: Annotated[list[str] | None, _hazard(metavar=_WHO, help="These take no damage. Repeatable.")] = None,
    samples: Annotated[int | None, _hazard(metavar="N", help="How often to draw the damage. Default: 100.")] = None,
    seed: Seed = 0,
    at: Annotated[
        list[str] | None,
        _time(metavar="T,T…", help="When to give levels: 36h, 3d or a timestamp (UTC unless it says). Repeatable."),
    ] = None,
    start: Annotated[str | None, _time(metavar="TIMESTAMP", help="The time of hour 0, if there is no storm.")] = None,
    days: Annotated[
        float | None, _time(metavar="N", help="How long to follow it. Default: 90, or until named repairs end.")
    ] = None,
    population: Annotated[
        Path | None, _people(metavar="FILE", help="Points, areas or a raster of people, to use as weights.")
    ] = None,
    population_column: Annotated[str | None, _people(metavar="NAME", help="Its column or band of people.")] = None,
    population_crs: Annotated[str | None, _people(metavar="EPSG:N", help="Its CRS, if it declares none.")] = None,
    population_layer: Annotated[str | None, _people(metavar="L", help="Its layer, if it has several.")] = None,
    areas: Annotated[
        Path | None, _people(metavar="FILE", help="Named polygons to give levels for. Default: the graph's areas.")
    ] = None,
    critical: Annotated[
        list[str] | None, _people(metavar=_WHO, help="List when these go dark. Default: health_care. Repeatable.")
    ] = None,
    outage_below: Annotated[float, _people(metavar="LEVEL", help="An asset with service under this is dark.")] = 0.5,
    rate: Annotated[
        list[str] | None,
        _people(metavar="SERVICE=DOLLARS", help="What a person-day without it is worth. Default: FEMA's. Repeatable."),
    ] = None,
    observed: Annotated[
        Path | None, _people(metavar="FILE", help="A record of outages by place and date, to set beside the run.")
    ] = None,
    write: Write = True,
    **options: Any,
) -> "rg.Timeline":
    """Follow an outage hour by hour: who is without what, when backup runs out, and when service returns."""
    if names and failed:
        raise typer.BadParameter("either name the failed assets, or give a table of them with --failed.")
    options["durations"] = amended(durations, pairs(duration, "--duration", "CLASS=30h or ASSET=4d", str))
    options |= {"crews": crew_flags(crews), "hazard": hazard, "storm": storm, "storm_name": storm_name}
    options |= {"fragility": fragility, "protected": protect}
    options |= {"samples": samples, "seed": seed, "at": at, "start": start, "days": days, "areas": areas}
    options |= {"population": population, "population_column": population_column, "population_crs": population_crs}
    options |= {
        "population_layer": population_layer,
        "critical": critical,
        "outage_below": outage_below,
        "observed": observed,
    }
    options["rates"] = pairs(rate, "--rate", "SERVICE=DOLLARS", float) or None
    with data.open() as source:
        return rg.timeline(source, failed or names, write=write, **options)


def crew_flags(texts: list[str] | None) -> int | dict[str, int] | None:
    """One number, or a number for each of some sectors."""
    if texts and len(texts) == 1 and texts[0].strip().isdecimal():
        return int(texts[0])
    return pairs(texts, "--crews", "one number, or SECTOR=N for each sector", int) or None
