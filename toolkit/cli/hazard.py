"""The command for storms, floods and earthquakes."""

from pathlib import Path
from typing import Annotated, Any

import typer

import resilience_graph as rg
from resilience_graph.case import MODEL
from resilience_graph.cli.common import DataFlags, Seed, Write
from resilience_graph.cli.flags import subcommand
from resilience_graph.inputs.footprint_options import FOOTPRINT
from resilience_graph.studies.batch import BATCH

app = typer.Typer()


@subcommand(app, FOOTPRINT, MODEL, BATCH)
def hazard(
    data: DataFlags,
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="The footprint: polygons, a raster, a grid of points or a ShakeMap."),
    ] = None,
    storm: Annotated[
        Path | None, typer.Option(metavar="TRACK", help="Or a storm's track: HURDAT2, IBTrACS or a table of fixes.")
    ] = None,
    storm_name: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which storm, if the file has several.")
    ] = None,
    fragility: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="Curves by class; hurricane or earthquake; or the illustrative wind_kt, depth_m or pga_g.",
        ),
    ] = None,
    samples: Annotated[int, typer.Option(metavar="N", help="How many times to draw the failures.")] = 10_000,
    seed: Seed = 0,
    outage_below: Annotated[float, typer.Option(metavar="LEVEL", help="Service under this is an outage.")] = 0.5,
    k: Annotated[int, typer.Option("-k", metavar="K", help="Find the worst K in the footprint; 0 skips it.")] = 5,
    time_limit: Annotated[float | None, typer.Option(metavar="S", help="Seconds allowed for the worst K.")] = None,
    protect: Annotated[list[str] | None, typer.Option(metavar="CLASS|ASSET", help="These take no damage.")] = None,
    write: Write = True,
    **options: Any,
) -> "rg.Hazard":
    """Estimate what a storm, flood or earthquake would cost, and each asset's chance of outage."""
    if (file is None) == (storm is None):
        raise typer.BadParameter("give either a footprint FILE, or a storm's track with --storm.")
    options |= {"fragility": fragility, "protected": protect}
    options |= {"samples": samples, "seed": seed, "outage_below": outage_below, "k": k, "time_limit": time_limit}
    with data.open() as source:
        return rg.hazard(source, file, storm=storm, storm_name=storm_name, write=write, **options)
