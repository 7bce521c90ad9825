"""`resilience export`."""

from pathlib import Path
from typing import Annotated

import typer

from resilience_graph.cli.options import DataFlags, Json, RegionFlags, connected, grouped

app = typer.Typer()


@app.command()
@grouped
def export(
    data: DataFlags,
    where: RegionFlags,
    out: Annotated[
        Path, typer.Option(metavar="FILE|FOLDER", help="A .csv, .xlsx, .geojson, .gpkg or .graphml file, or a folder.")
    ],
    analysis: Annotated[
        str | None, typer.Argument(metavar="ID", help="The analysis whose results to give. Default: the latest.")
    ] = None,
    format: Annotated[
        str | None, typer.Option(metavar="F", help="csv, xlsx, geojson, gpkg or graphml. Default: as --out ends.")
    ] = None,
    table: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="Only assets, dependencies, worst_sets, failures, groups, analysis or areas."
        ),
    ] = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Write the whole graph as an archive, for `resilience import`.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Write assets, dependencies and results for spreadsheets, GIS and graph tools."""
    from resilience_graph.output.terminal import show

    if everything:
        from resilience_graph.graph.archive import export_all

        if (data, where, analysis, format, table) != (DataFlags(data.workspace), RegionFlags(), None, None, None):
            raise typer.BadParameter("--all writes the whole graph in its own format. Give it only --out.")
        with connected(data.workspace) as graph:
            show(export_all(graph, out), as_json=as_json)
        return

    from resilience_graph.output.export import export

    region = where.region()
    with data.open() as source:
        show(export(source, out, format=format, analysis=analysis, region=region, table=table), as_json=as_json)
