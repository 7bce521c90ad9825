"""`resilience sweep`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from resilience_graph.cli.batch import BatchFlags
from resilience_graph.cli.options import (
    DataFlags,
    DependenceFlags,
    Json,
    SolverFlags,
    ThreatFlags,
    grouped,
    numbers,
    panel,
    whole_numbers,
)

app = typer.Typer()
_grid, _paper = panel("Grid"), panel("The paper")


@app.command()
@grouped
def sweep(
    data: DataFlags,
    model: DependenceFlags,
    threat: ThreatFlags,
    solver: SolverFlags,
    batch: BatchFlags,
    k: Annotated[str | None, _grid("-k", metavar="K", help="Failures: 1-5 (the default), or 2,10.")] = None,
    stages: Annotated[str | None, _grid(metavar="N", help="Stages: 1-3 (the default), or 2,4.")] = None,
    delta: Annotated[str | None, _grid(metavar="δ", help="Uncertainties: 0.1 (the default), or 0,0.1,0.3.")] = None,
    focus: Annotated[str | None, _grid(metavar="STAGES,K", help="The cell that the detailed plots show.")] = None,
    paper: Annotated[
        int | None,
        _paper(metavar="SIZE", help="Run the paper's grid and methods on a generated network: it has 128 and 210."),
    ] = None,
    seed: Annotated[int | None, _paper(metavar="N", help="Another generated network.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Write the tables and the plots here.")] = None,
    plots: Annotated[str, typer.Option(metavar="FORMAT", help="png, pdf, svg or none.")] = "png",
    as_json: Json = False,
) -> None:
    """Find the worst sets over a grid of k, stages and δ, with tables and plots."""
    from resilience_graph.model.result import Settings
    from resilience_graph.output.terminal import show
    from resilience_graph.studies.paper import reproduce_paper
    from resilience_graph.studies.sweep import sweep

    solving, grid = dict(solver.options()), _grid_options(k, stages, delta, focus)
    running = {**batch.options(), "out": out, "plots": plots}
    if solving.pop("threads") is not None:
        raise typer.BadParameter("each cell of a sweep takes one core. Use --workers in place of --threads.")
    if paper is not None:
        if grid or (data, model, threat) != (DataFlags(), DependenceFlags(), ThreatFlags()):
            raise typer.BadParameter("--paper sets the data, the model and the grid, so give no flags for those.")
        swept = reproduce_paper(paper, Settings(**solving), seed=seed or 0, **running)
    elif seed is not None:
        raise typer.BadParameter("--seed goes with --paper.")
    else:
        with data.open() as source:
            swept = sweep(source, **grid, **model.options(), **threat.options(), **solving, **running)
    show(swept, as_json=as_json)
    if swept.interrupted:
        raise typer.Exit(130)


def _grid_options(k: str | None, stages: str | None, delta: str | None, focus: str | None) -> dict[str, Any]:
    grid: dict[str, Any] = {}
    if k is not None:
        grid["k"] = whole_numbers(k, "-k")
    if stages is not None:
        grid["stages"] = whole_numbers(stages, "--stages")
    if delta is not None:
        grid["delta"] = [numbers(part, "--delta", "a number such as 0.1")[0] for part in delta.split(",")]
    if focus is not None:
        grid["focus"] = numbers(focus, "--focus", "STAGES,K")
    return grid
