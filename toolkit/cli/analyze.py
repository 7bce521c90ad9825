"""`resilience analyze`, `what-if` and `sweep`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import resilience_graph as rg
from resilience_graph.case.options import MODEL, THREAT, UNPRICED
from resilience_graph.cli.common import DataFlags, Write
from resilience_graph.cli.flags import Json, finish, panel, subcommand
from resilience_graph.cli.values import numbers, whole_numbers
from resilience_graph.errors import log
from resilience_graph.loaders.terms import command, current_terms, flag
from resilience_graph.model import SOLVER
from resilience_graph.model.options import RESEARCH, without
from resilience_graph.output.terminal import say
from resilience_graph.studies.batch import BATCH

app = typer.Typer()
_grid, _research = panel("Grid"), panel(RESEARCH)


@subcommand(app, MODEL, THREAT, SOLVER, BATCH)
def analyze(
    data: DataFlags,
    k: Annotated[str | None, typer.Option("-k", metavar="K", help="Failures: 5 (the default), 1-5 or 2,10.")] = None,
    each_area: Annotated[bool, typer.Option("--each-area", help="Analyse every loaded area on its own.")] = False,
    like: Annotated[str | None, typer.Option(metavar="ID", help="Repeat a recorded analysis on today's data.")] = None,
    write: Write = True,
    as_json: Json = False,
    **options: Any,
) -> "rg.AreaAnalyses | None":
    """Find and prove the worst k failures, and rank every asset."""
    from resilience_graph.studies.analyze.study import repeat

    workers = {keyword: options.pop(keyword) for keyword in BATCH if keyword in options}
    if data.has_files and (each_area or like):
        raise typer.BadParameter("--each-area and --like work on the graph, not on --assets or --network.")
    if workers and not each_area:
        log.warning("--workers and --scheduler divide the runs of --each-area, and are not used. --threads sets cores.")
    if like and (options or k or each_area):
        raise typer.BadParameter("--like takes every setting from the recorded analysis, so give no others.")
    options |= {"k": None if k is None else whole_numbers(k, "-k"), "write": write}
    with data.open() as source:
        graph = source if isinstance(source, rg.Graph) else None
        if graph and each_area:
            return rg.analyze_each_area(graph, **options, **workers)
        analysis = repeat(graph, like, write=write) if graph and like else rg.analyze(source, **options)
        show_analysis(analysis, graph if write else None, as_json=as_json)
    return None


def show_analysis(analysis: "rg.Analysis", written_to: "rg.Graph | None", *, as_json: bool) -> None:
    """Print an analysis and, if it went into a graph, how to see it there."""
    finish(analysis, as_json=as_json)
    if as_json or analysis.stale or written_to is None:
        return
    say(f"\nAnalysis {analysis.id} is in the graph at {written_to.address}.")
    if current_terms().command != "analyze" and (flags := _flags_of(analysis)):
        say(
            "Later commands do not remember the study's [analysis]. For figures that compare, repeat its assumptions, "
            f"as in {command('analyze', flags)}."
        )
    if written_to.browser:
        from resilience_graph.graph.browsing import how_to_log_in

        say(f"Neo4j Browser: {written_to.browser}")
        say(how_to_log_in(written_to))
    say("To see the ranking there, paste:")
    say(
        f"  MATCH (a:Resilience:Asset {{analysis_id: '{analysis.id}'}}) "
        "RETURN a.contingency_rank AS rank, a.name, a.class, a.single_loss ORDER BY rank LIMIT 20"
    )


def _flags_of(analysis: "rg.Analysis") -> str:
    """The assumptions that are not the usual ones. An ellipsis stands for a value that is no single word."""
    flags = []
    for keyword, value in analysis._assumptions.to_dict().items():
        if keyword == "region" or value in (MODEL[keyword].default, None, {}):
            continue
        is_word = isinstance(value, int | float | str) and " " not in str(value)
        flags.append(flag(keyword) if value is True else f"{flag(keyword)} {value if is_word else '…'}")
    return " ".join(flags)


@subcommand(app, MODEL)
def what_if(
    failed: Annotated[
        list[str], typer.Argument(metavar="ASSET…", help="What fails: keys, ids or names, or a whole class.")
    ],
    data: DataFlags,
    why: Annotated[
        list[str] | None,
        typer.Option(metavar="ASSET|CLASS", help="Explain its loss, or that of the class's worst hit. Repeatable."),
    ] = None,
    write: Annotated[
        bool, typer.Option("--write", help="Put each asset's level in the graph as scenario_level.")
    ] = False,
    static: Annotated[bool, _research("--static", help="One worst set of shares for all stages. Needs SCIP.")] = False,
    follower: Annotated[
        str | None, _research(metavar="F", help="closed-form (the default), mccormick or bilinear. All agree.")
    ] = None,
    solver: Annotated[str | None, _research(metavar="NAME", help="Another installed Pyomo solver.")] = None,
    time_limit: Annotated[float | None, _research(metavar="S", help="Seconds allowed for --static.")] = None,
    **options: Any,
) -> "rg.Scenario":
    """Follow chosen failures through the stages: what is lost, where, and why."""
    options |= {"static": static, "follower": follower, "solver": solver, "time_limit": time_limit}
    with data.open() as source:
        return rg.what_if(source, failed, why=why or (), write=write, **options)


@subcommand(app, without(MODEL, "stages", "delta"), UNPRICED, without(SOLVER, "top"), BATCH)
def sweep(
    data: DataFlags,
    k: Annotated[str | None, _grid("-k", metavar="K", help="Failures: 1-5 (the default), or 2,10.")] = None,
    stages: Annotated[str | None, _grid(metavar="N", help="Stages: 1-3 (the default), or 2,4.")] = None,
    delta: Annotated[str | None, _grid(metavar="δ", help="Uncertainties: 0.1 (the default), or 0,0.1,0.3.")] = None,
    focus: Annotated[str | None, _grid(metavar="STAGES,K", help="The cell that the detailed plots show.")] = None,
    paper: Annotated[
        int | None,
        _research(metavar="SIZE", help="Run the paper's grid and methods on a generated network: it has 128 and 210."),
    ] = None,
    seed: Annotated[int | None, _research(metavar="N", help="Another generated network.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Write the tables and the plots here.")] = None,
    plots: Annotated[str, typer.Option(metavar="FORMAT", help="png, pdf, svg or none.")] = "png",
    **options: Any,
) -> "rg.Sweep":
    """Find the worst sets over a grid of k, stages and δ, with tables and plots."""
    from resilience_graph.studies.sweep.paper import reproduce_paper

    if "threads" in options:
        raise typer.BadParameter("each cell of a sweep takes one core. Use --workers in place of --threads.")
    options |= _grid_options(k, stages, delta, focus)
    if paper is not None:
        if data != DataFlags() or options.keys() - {*SOLVER, *BATCH}:
            raise typer.BadParameter("--paper sets the data, the model and the grid, so give no flags for those.")
        return reproduce_paper(paper, seed=seed or 0, out=out, plots=plots, **options)
    if seed is not None:
        raise typer.BadParameter("--seed goes with --paper.")
    with data.open() as source:
        return rg.sweep(source, out=out, plots=plots, **options)


def _grid_options(k: str | None, stages: str | None, delta: str | None, focus: str | None) -> dict[str, Any]:
    grid: dict[str, Any] = {}
    if k is not None:
        grid["k"] = whole_numbers(k, "-k")
    if stages is not None:
        grid["stages"] = whole_numbers(stages, "--stages")
    if delta is not None:
        grid["delta"] = numbers(delta, "--delta")
    if focus is not None:
        grid["focus"] = numbers(focus, "--focus", "STAGES,K")
    return grid
