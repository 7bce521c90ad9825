"""The command that writes the report."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import resilience_graph as rg
from resilience_graph.case.options import MODEL, UNPRICED
from resilience_graph.cli.common import DataFlags
from resilience_graph.cli.flags import subcommand
from resilience_graph.cli.values import whole_numbers

if TYPE_CHECKING:
    from resilience_graph.summary import Outcome

app = typer.Typer()


@subcommand(app, MODEL, UNPRICED)
def report(
    data: DataFlags,
    analysis: Annotated[
        str | None, typer.Argument(metavar="ID", help="A recorded analysis. Default: the latest.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The page to write.")] = Path("report.html"),
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="The page's heading.")] = None,
    areas: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Named polygons to draw. Default: the graph's areas.")
    ] = None,
    k: Annotated[str | None, typer.Option("-k", metavar="K", help="Failures, with files. Default: 1-5.")] = None,
    **options: Any,
) -> "Outcome":
    """Write an analysis and the latest studies as one HTML file with a map, which works offline.

    With --assets or --network, the files are analysed first, and the flags for the region, the model and what may
    fail apply.
    """
    from resilience_graph.workflow.report import Written, default_analysis

    if data.has_files and analysis:
        raise typer.BadParameter("an ID names an analysis in the graph, so it cannot go with --assets or --network.")
    if not data.has_files and (options or k):
        raise typer.BadParameter(
            "a report shows the graph's analysis as it was recorded. Give these flags to `resilience analyze` first."
        )
    sizes = None if k is None else whole_numbers(k, "-k")
    with data.open() as source:
        shown = default_analysis(source, sizes, **options) if data.has_files else analysis
        return Written(rg.report(source, shown, out=out, title=title, areas=areas))
