"""The command that orders repairs."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import resilience_graph as rg
from resilience_graph.case.options import HOURS, MODEL
from resilience_graph.cli.common import DataFlags, Write
from resilience_graph.cli.flags import subcommand
from resilience_graph.cli.values import pairs, time_or
from resilience_graph.inputs.table_options import amended

app = typer.Typer()


@subcommand(app, MODEL, {"refuelled": HOURS["refuelled"]})
def repair(
    context: typer.Context,
    data: DataFlags,
    names: Annotated[list[str] | None, typer.Argument(metavar="ASSET…", help="The failed assets or classes.")] = None,
    failed: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Or a table of them: asset, and optionally duration.")
    ] = None,
    crews: Annotated[int, typer.Option(metavar="N", help="How many repairs can go on at once.")] = 1,
    duration: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CLASS|ASSET=T", help="How long its repair takes. Default: 1. A time (30h, 2d) implies --timeline."
        ),
    ] = None,
    durations: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of asset or class, and duration.")
    ] = None,
    timeline: Annotated[
        bool,
        typer.Option("--timeline", help="Let backup run out meanwhile. Bare durations are then hours, and δ is 0."),
    ] = False,
    write: Write = True,
    **options: Any,
) -> "rg.Repair":
    """Order the repairs of failed assets so that the least service is lost over time."""
    if bool(names) == bool(failed):
        raise typer.BadParameter("either name the failed assets, or give a table of them with --failed.")
    stated = pairs(duration, "--duration", "CLASS=TIME or ASSET=TIME", partial(time_or, float))
    for name in ("delta", "stages"):  # their usual defaults are not a timeline's, so one that was typed must count
        if (origin := context.get_parameter_source(name)) and origin.name == "COMMANDLINE":
            options[name] = context.params[name]
    options |= {"crews": crews, "durations": amended(durations, stated), "timeline": timeline}
    with data.open() as source:
        return rg.repair(source, failed or names or (), write=write, **options)
