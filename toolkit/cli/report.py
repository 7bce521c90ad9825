"""`resilience report`."""

from pathlib import Path
from typing import Annotated

import typer

from resilience_graph.cli.options import DataFlags, Json, ModelFlags, ThreatFlags, grouped, whole_numbers

app = typer.Typer()


@app.command()
@grouped
def report(
    data: DataFlags,
    model: ModelFlags,
    threat: ThreatFlags,
    analysis: Annotated[
        str | None, typer.Argument(metavar="ID", help="A recorded analysis. Default: the latest.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The page to write.")] = Path("report.html"),
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="The page's heading.")] = None,
    areas: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Named polygons to draw. Default: the graph's areas.")
    ] = None,
    k: Annotated[str | None, typer.Option("-k", metavar="K", help="Failures, with --assets. Default: 1-5.")] = None,
    as_json: Json = False,
) -> None:
    """Write an analysis and the latest studies as one HTML file with a map, which works offline.

    With --assets, the files are analysed first, and the flags for the region, the model and what may fail apply.
    """
    from resilience_graph.output.report.document import Written, default_analysis, report
    from resilience_graph.output.terminal import show

    if data.assets and analysis:
        raise typer.BadParameter("an ID names an analysis in the graph, so it cannot go with --assets.")
    if not data.assets and (model, threat, k) != (ModelFlags(), ThreatFlags(), None):
        raise typer.BadParameter(
            "a report shows the graph's analysis as it was recorded. Give these flags to `resilience analyze` first."
        )
    sizes = None if k is None else whole_numbers(k, "-k")
    with data.open() as source:
        shown = default_analysis(source, sizes, **model.options(), **threat.options()) if data.assets else analysis
        show(Written(report(source, shown, out=out, title=title, areas=areas)), as_json=as_json)
