"""`resilience analyze`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from resilience_graph.cli.batch import BatchFlags
from resilience_graph.cli.decisions import Write, show_study
from resilience_graph.cli.options import (
    DataFlags,
    Json,
    ModelFlags,
    SolverFlags,
    ThreatFlags,
    grouped,
    pairs,
    panel,
    whole_numbers,
)

if TYPE_CHECKING:
    from resilience_graph.model.analysis import Analysis
    from resilience_graph.studies.scope import Data

app = typer.Typer()
_threat = panel("What may fail")


@app.command()
@grouped
def analyze(
    data: DataFlags,
    model: ModelFlags,
    threat: ThreatFlags,
    solver: SolverFlags,
    batch: BatchFlags,
    k: Annotated[str | None, typer.Option("-k", metavar="K", help="Failures: 5 (the default), 1-5 or 2,10.")] = None,
    top: Annotated[int, typer.Option(metavar="N", help="How many sets to give for each k.")] = 1,
    attack_budget: Annotated[float | None, _threat(metavar="B", help="Any set that costs no more fails.")] = None,
    cost: Annotated[list[str] | None, _threat(metavar="CLASS|ASSET=C", help="Its cost to fail. Default: 1.")] = None,
    costs: Annotated[Path | None, _threat(metavar="FILE", help="A table of asset or class, and cost.")] = None,
    each_area: Annotated[bool, typer.Option("--each-area", help="Analyse every loaded area on its own.")] = False,
    like: Annotated[str | None, typer.Option(metavar="ID", help="Repeat a recorded analysis on today's data.")] = None,
    write: Write = True,
    as_json: Json = False,
) -> None:
    """Find and prove the worst k failures, and rank every asset."""
    from resilience_graph.model.threat import checked_costs
    from resilience_graph.studies.analyze import analyze, repeat
    from resilience_graph.studies.scope import checked_graph

    if data.assets and (each_area or like):
        raise typer.BadParameter("--each-area and --like work on the graph, not on --assets.")
    chosen = (model, threat, solver, k, top, attack_budget, cost, costs, each_area)
    if like and chosen != (ModelFlags(), ThreatFlags(), SolverFlags(), None, 1, None, None, None, False):
        raise typer.BadParameter("--like takes every setting from the recorded analysis, so give no others.")
    options: dict[str, Any] = {**model.options(), **threat.options(), **solver.options(), "top": top, "write": write}
    options["k"] = None if k is None else whole_numbers(k, "-k")
    options["attack_budget"] = attack_budget
    options["costs"] = checked_costs(costs or {}) | pairs(cost, "--cost", "CLASS=COST or ASSET=COST", float)

    with data.open() as source:
        if each_area:
            from resilience_graph.studies.each_area import analyze_each_area

            show_study(analyze_each_area(checked_graph(source), **batch.options(), **options), as_json=as_json)
        else:
            analysis = repeat(checked_graph(source), like, write=write) if like else analyze(source, **options)
            show_analysis(analysis, source if write else None, as_json=as_json)


def show_analysis(analysis: "Analysis", written_to: "Data | None", *, as_json: bool) -> None:
    """Print an analysis and, if it went into a graph, how to see it there."""
    from resilience_graph.model.network import Network
    from resilience_graph.output.terminal import say, show
    from resilience_graph.studies.analyze import was_interrupted

    show(analysis, as_json=as_json)
    if was_interrupted(analysis):
        raise typer.Exit(130)
    if analysis.write_error:
        raise typer.Exit(1)
    if as_json or analysis.stale or written_to is None or isinstance(written_to, Network):
        return
    say(f"\nAnalysis {analysis.id} is in the graph at {written_to.address}.")
    if written_to.browser:
        say(f"Neo4j Browser: {written_to.browser}")
    say("To see the ranking there, paste:")
    say(
        f"  MATCH (a:Resilience:Asset {{analysis_id: '{analysis.id}'}}) "
        "RETURN a.contingency_rank AS rank, a.name, a.class, a.single_loss ORDER BY rank LIMIT 20"
    )
