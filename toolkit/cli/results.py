"""The commands that compare results and keep them."""

from pathlib import Path
from typing import Annotated, Any

import typer

import resilience_graph as rg
from resilience_graph.case.options import MODEL
from resilience_graph.cli.common import DataFlags, WorkspaceFolder
from resilience_graph.cli.flags import subcommand

app = typer.Typer()


@subcommand(app)
def compare(
    a: Annotated[
        str | None, typer.Argument(help="The earlier one's id, or its start. Default: the last but one.")
    ] = None,
    b: Annotated[str | None, typer.Argument(help="The later one's id. Default: the latest.")] = None,
    workspace: WorkspaceFolder = None,
) -> "rg.Comparison | rg.TimelineComparison":
    """Say what changed between two analyses, or what one timeline gains over another."""
    with rg.connect(workspace) as graph:
        return rg.compare(a, b, graph=graph)


@subcommand(app, {"region": MODEL["region"]})
def export(
    data: DataFlags,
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
            metavar="NAME", help="Only assets, links, dependencies, worst_sets, failures, groups, analysis or areas."
        ),
    ] = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Write the whole graph as an archive, for `resilience import`.")
    ] = False,
    **options: Any,
) -> "rg.Exported | rg.Transfer":
    """Write assets, dependencies and results for spreadsheets, GIS and graph tools."""
    if everything:
        if (data, options, analysis, format, table) != (DataFlags(data.workspace), {}, None, None, None):
            raise typer.BadParameter("--all writes the whole graph in its own format. Give it only --out.")
        with rg.connect(data.workspace) as graph:
            return rg.export_all(graph, out)
    with data.open() as source:
        return rg.export(source, out, format=format, analysis=analysis, table=table, **options)


@subcommand(app, name="import")
def import_graph(
    archive: Annotated[Path, typer.Argument(metavar="FILE", help="An archive that `resilience export --all` wrote.")],
    replace: Annotated[bool, typer.Option("--replace", help="Discard the assets and analyses that are there.")] = False,
    workspace: WorkspaceFolder = None,
) -> "rg.Transfer":
    """Restore a whole graph, with its analyses, from an archive."""
    with rg.connect(workspace) as graph:
        return rg.import_graph(graph, archive, replace=replace)
