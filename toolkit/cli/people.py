"""`resilience people`."""

from pathlib import Path
from typing import Annotated

import typer

from resilience_graph.cli.decisions import Write, show_study
from resilience_graph.cli.options import DataFlags, Json, ModelFlags, grouped

app = typer.Typer()


@app.command()
@grouped
def people(
    population: Annotated[Path, typer.Argument(metavar="FILE", help="Points or areas, with how many live there.")],
    data: DataFlags,
    model: ModelFlags,
    fail: Annotated[list[str] | None, typer.Option(metavar="CLASS|ASSET", help="What fails. Repeatable.")] = None,
    k: Annotated[
        int | None, typer.Option("-k", metavar="K", help="Or find the worst K for people. Default: 5.")
    ] = None,
    column: Annotated[str | None, typer.Option(metavar="NAME", help="The column that counts people.")] = None,
    crs: Annotated[str | None, typer.Option(metavar="EPSG:N", help="The file's CRS, if it declares none.")] = None,
    set_weights: Annotated[bool, typer.Option("--set-weights", help="Make people the assets' weights.")] = False,
    write: Write = True,
    as_json: Json = False,
) -> None:
    """Count the people who would go without each service, by area."""
    from resilience_graph.studies.people import people

    with data.open() as source:
        result = people(
            source,
            population,
            failed=fail,
            k=k,
            column=column,
            crs=crs,
            set_weights=set_weights,
            write=write,
            **model.options(),
        )
    show_study(result, as_json=as_json)
