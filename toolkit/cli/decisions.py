"""The commands for studies that lead to decisions."""

from pathlib import Path
from typing import Annotated, Any

import typer

import resilience_graph as rg
from resilience_graph.case import MODEL, SINGLE_ASSETS
from resilience_graph.cli.common import DataFlags, SetSize, Write
from resilience_graph.cli.flags import amount, cost_flags, subcommand
from resilience_graph.model.options import without

app = typer.Typer()


@subcommand(app, without(MODEL, "columns"))
def people(
    population: Annotated[
        Path, typer.Argument(metavar="FILE", help="Points, areas or a raster, with how many live there.")
    ],
    data: DataFlags,
    fail: Annotated[list[str] | None, typer.Option(metavar="CLASS|ASSET", help="What fails. Repeatable.")] = None,
    k: Annotated[
        int | None, typer.Option("-k", metavar="K", help="Or find the worst K for people. Default: 5.")
    ] = None,
    column: Annotated[str | None, typer.Option(metavar="NAME", help="The column or band that counts people.")] = None,
    crs: Annotated[str | None, typer.Option(metavar="EPSG:N", help="The file's CRS, if it declares none.")] = None,
    layer: Annotated[str | None, typer.Option(metavar="L", help="Its layer or sheet, if it has several.")] = None,
    set_weights: Annotated[bool, typer.Option("--set-weights", help="Make people the assets' weights.")] = False,
    write: Write = True,
    **options: Any,
) -> "rg.People":
    """Count the people who would go without each service, by area."""
    options |= {"column": column, "crs": crs, "layer": layer, "set_weights": set_weights}
    with data.open() as source:
        return rg.people(source, population, failed=fail, k=k, write=write, **options)


@subcommand(app, MODEL, SINGLE_ASSETS)
def harden(
    budget: Annotated[
        float,
        typer.Option(
            metavar="B", parser=amount, help="What may be spent, such as 2.5M; with no costs, how many assets."
        ),
    ],
    data: DataFlags,
    k: SetSize = 5,
    cost: Annotated[
        list[str] | None, typer.Option(metavar="CLASS|ASSET=C", help="Its cost to protect. Default: 1.")
    ] = None,
    costs: Annotated[Path | None, typer.Option(metavar="FILE", help="A table of asset or class, and cost.")] = None,
    steps: Annotated[int, typer.Option(metavar="N", help="Steps in the curve of loss against budget.")] = 5,
    time_limit: Annotated[float | None, typer.Option(metavar="S", help="Seconds allowed in all.")] = None,
    write: Write = True,
    **options: Any,
) -> "rg.Hardening":
    """Find and prove the assets to protect so that the worst k failures hurt least."""
    options |= {"costs": cost_flags(cost, costs), "steps": steps, "time_limit": time_limit}
    with data.open() as source:
        return rg.harden(source, budget=budget, k=k, write=write, **options)
