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
    study: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID|KIND",
            help="A study to show, such as hazard; or none. Repeatable. Default: the region's latest of each kind.",
        ),
    ] = None,
    tiles: Annotated[
        str | None,
        typer.Option(metavar="URL", help="The street map, with {z}, {x} and {y}; or none. Default: OpenStreetMap."),
    ] = None,
    tiles_credit: Annotated[str | None, typer.Option(metavar="TEXT", help="Whom that map credits.")] = None,
    k: Annotated[str | None, typer.Option("-k", metavar="K", help="Failures, with files. Default: 1-5.")] = None,
    **options: Any,
) -> "Outcome":
    """Write an analysis and its region's studies as one HTML file with a map, which works offline.

    With --assets or --network, the files are analysed first, and the flags for the region, the model and what may
    fail apply.
    """
    from resilience_graph.model.notices import listening
    from resilience_graph.output.report.tiles import tiles_of
    from resilience_graph.workflow.report import Written, default_analysis, require_a_page

    if data.has_files and analysis:
        raise typer.BadParameter("an ID names an analysis in the graph, so it cannot go with --assets or --network.")
    if not data.has_files and (options or k):
        raise typer.BadParameter(
            "a report shows the graph's analysis as it was recorded. Give these flags to `resilience analyze` first."
        )
    if data.has_files and {each.lower() for each in study or ()} - {"none"}:
        raise typer.BadParameter("--study names a study in the graph, so it cannot go with --assets or --network.")
    require_a_page(out)  # these two would else be refused only after the analysis
    tiles_of(tiles, tiles_credit)
    sizes = None if k is None else whole_numbers(k, "-k")
    with listening(), data.open() as source:  # the page tells of what the files' readers warned
        shown = default_analysis(source, sizes, **options) if data.has_files else analysis
        page: dict[str, Any] = {"title": title, "areas": areas, "tiles": tiles, "tiles_credit": tiles_credit}
        return Written(rg.report(source, shown, out=out, studies=study or None, **page))
