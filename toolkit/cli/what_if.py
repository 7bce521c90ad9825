"""`resilience what-if`."""

from typing import Annotated

import typer

from resilience_graph.cli.options import DataFlags, Json, ModelFlags, grouped, panel

app = typer.Typer()
_solver = panel("Solver")


@app.command()
@grouped
def what_if(
    failed: Annotated[
        list[str], typer.Argument(metavar="ASSET…", help="What fails: keys, ids or names, or a whole class.")
    ],
    data: DataFlags,
    model: ModelFlags,
    why: Annotated[
        list[str] | None,
        typer.Option(metavar="ASSET|CLASS", help="Explain its loss, or that of the class's worst hit. Repeatable."),
    ] = None,
    write: Annotated[
        bool, typer.Option("--write", help="Put each asset's level in the graph as scenario_level.")
    ] = False,
    static: Annotated[bool, _solver("--static", help="One worst set of shares for all stages. Needs SCIP.")] = False,
    follower: Annotated[
        str | None, _solver(metavar="F", help="closed-form (the default), mccormick or bilinear. All agree.")
    ] = None,
    solver: Annotated[str | None, _solver(metavar="NAME", help="Another installed Pyomo solver.")] = None,
    time_limit: Annotated[float | None, _solver(metavar="S", help="Seconds allowed for --static.")] = None,
    as_json: Json = False,
) -> None:
    """Follow chosen failures through the stages: what is lost, where, and why."""
    from resilience_graph.model.result import Status
    from resilience_graph.output.terminal import show
    from resilience_graph.studies.what_if import what_if

    with data.open() as source:
        scenario = what_if(
            source,
            failed,
            why=why or (),
            static=static,
            follower=follower,
            solver=solver,
            time_limit=time_limit,
            write=write,
            **model.options(),
        )
    show(scenario, as_json=as_json)
    if scenario.status is Status.INTERRUPTED:
        raise typer.Exit(130)
